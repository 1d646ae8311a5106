"""The lenders' indicators over time, and their tables at one date."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from models.core.messages import Message, minor, msg, some
from models.lenders import peers
from models.lenders.indicators import STANDARD, Indicator
from models.lenders.spec import LendersSpec
from models.lenders.watch import Standing, watch_list
from models.stress.solvency.spec import Thresholds


def _months(periods: pd.PeriodIndex | pd.Period) -> pd.PeriodIndex | pd.Period:
    return periods.asfreq("M", "end")


@dataclass(frozen=True, kw_only=True)
class LendersResult:
    spec: LendersSpec
    indicators: dict[str, Indicator]  # on one calendar, which ends at the date
    date: pd.Period
    is_dated: bool  # if not, the date stands in for that of a table that has none
    types: pd.Series  # by lender, where they are known
    loans: pd.Series  # each lender's last, likewise
    earlier_notes: list[Message]

    @cached_property
    def current(self) -> dict[str, Indicator]:
        """Those with values in the year to the date."""
        found = self.indicators.items()
        return {name: each for name, each in found if _months(each.by_lender.index[-1]) > _months(self.date) - 12}

    @cached_property
    def _at_the_date(self) -> pd.DataFrame:
        return pd.DataFrame({name: each.by_lender.iloc[-1] for name, each in self.current.items()}).dropna(how="all")

    @cached_property
    def table(self) -> pd.DataFrame:
        """Lender by indicator. Where a lender that still reports has left a figure blank, its last in the year stands.
        The largest come first, and the order says nothing of names."""
        table = self._at_the_date.copy()
        for name, each in self.current.items():
            recent = _months(each.by_lender.index) > _months(self.date) - 12
            last = each.by_lender[recent].ffill().iloc[-1]
            is_blank = True if each.below is None else each.below.iloc[-1].isna()  # and not a division by zero
            table[name] = table[name].fillna(last.where(pd.Series(is_blank, last.index)))
        table = table.sort_values(list(table), ascending=False)
        return table.loc[self.loans.reindex(table.index).sort_values(ascending=False, kind="stable").index]

    @cached_property
    def groups(self) -> pd.Series:
        """Those by type include the lenders that have left, so that a group's history is whole."""
        everyone = pd.Index([name for each in self.indicators.values() for name in each.by_lender]).unique()
        return peers.groups_of(everyone, self.spec.peers, self.types, self.loans.reindex(self.table.index))

    @property
    def group_names(self) -> list[str]:
        return sorted(set(self.groups[self.table.index]) - {peers.ALL})

    def members(self, group: str) -> list[str]:
        return list(self.groups.index if group == peers.ALL else self.groups.index[self.groups == group])

    @cached_property
    def against_peers(self) -> dict[str, pd.DataFrame]:
        return {name: peers.compared(self.table[name], self.groups) for name in self.table}

    def standing_for(self, standard: str) -> str | None:
        """The indicator of that name or, failing it, the plainest published ratio that is like it."""
        alike = sorted((name for name, each in self.current.items() if each.like == standard), key=len)
        return standard if standard in self.current else next(iter(alike), None)

    @property
    def capital_measure(self) -> str:
        return "leverage" if "leverage" in self.current and not self.standing_for("capital_ratio") else "capital_ratio"

    @property
    def thresholds(self) -> Thresholds:
        return self.spec.thresholds(is_leverage=self.capital_measure == "leverage")

    def _standing(self, name: str) -> Standing:
        indicator, lenders = self.indicators[name], self.table.index
        by_month = indicator.by_lender.set_axis(_months(indicator.by_lender.index))
        before = by_month.reindex([by_month.index[-1] - 12]).iloc[0]
        parts = (self.table[name], self.against_peers[name]["peer_median"], before)
        return Standing(*(indicator.unit * each.reindex(lenders).astype(float) for each in parts))

    @cached_property
    def watch_list(self) -> pd.DataFrame:
        standings = {each: self._standing(name) for each in STANDARD if (name := self.standing_for(each))}
        return watch_list(standings, self.spec.watch, self.thresholds, self.capital_measure)

    @property
    def notes(self) -> list[Message]:
        notes = list(self.earlier_notes)
        recent = [
            each.by_lender[_months(each.by_lender.index) > _months(self.date) - 12] for each in self.current.values()
        ]
        seen = pd.Index([name for frame in recent for name in frame.columns[frame.notna().any()]]).unique()
        if len(absent := seen.difference(self.table.index)):
            text = minor(
                "These lenders reported in the last year, but not at the date: {lenders}.", lenders=some(absent, 20)
            )
            notes.append(text)
        if (carried := self.table.count(axis=1) > self._at_the_date.count(axis=1)[self.table.index]).any():
            text = minor(
                "These lenders have a blank at the date, and keep an earlier value: {lenders}.",
                lenders=some(carried.index[carried], 20),
            )
            notes.append(text)
        if earlier := {each.by_lender.index[-1] for each in self.current.values()} - {self.date}:
            text = msg(
                "Some indicators end earlier, and stand at their last value: {periods}.", periods=some(sorted(earlier))
            )
            notes.append(text)
        if any(each.below is None for each in self.indicators.values()):
            text = msg(
                "Published ratios are not added up. The system has the publisher's total where there is one, and "
                "otherwise a group has the median of its lenders."
            )
            notes.append(text)
        return notes

    def tables(self) -> dict[str, pd.DataFrame]:
        def over_time(series: dict[str, pd.Series], keys: list[str]) -> pd.DataFrame:
            return pd.DataFrame(series).dropna(how="all").sort_index().rename_axis(keys).reset_index()

        found = self.indicators.items()
        at_date = self.table.rename_axis("lender")
        at_date.insert(0, "peer_group", self.groups)
        tables = {
            "lender_table": at_date.reset_index(),
            "peers": pd.concat(self.against_peers, names=["indicator"]).swaplevel().reset_index(),
            "watch_list": self.watch_list,
            "system_indicators": over_time({name: each.system for name, each in found}, ["period"]),
            "lender_indicators": over_time(
                {name: each.by_lender.stack() for name, each in found}, ["period", "lender"]
            ),
        }
        if groups := {group: self.members(group) for group in self.group_names}:
            by_group = {name: pd.DataFrame({key: each.of(own) for key, own in groups.items()}) for name, each in found}
            stacks = {name: frame.stack() for name, frame in by_group.items()}
            tables["group_indicators"] = over_time(stacks, ["period", "peer_group"])
        return (
            tables
            if self.is_dated
            else {name: each.drop(columns="period", errors="ignore") for name, each in tables.items()}
        )
