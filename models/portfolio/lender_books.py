"""Each lender's loans and defaulted loans over time, from balances by class or from its accounts."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from models.core.names import lender_key
from models.portfolio.accounts import Accounts, with_usual_signs
from models.portfolio.balances import amounts_of, select, unbalanced_lenders
from models.portfolio.mergers import Merger, mergers_in
from models.portfolio.spec import PortfolioSpec


@dataclass(frozen=True)
class LenderBooks:
    """Period by lender, on an unbroken calendar, and blank where a lender has no loans or does not report."""

    loans: pd.DataFrame
    defaulted: pd.DataFrame
    by_class: pd.DataFrame | None = (
        None  # a row a period, lender and segment; the classes, and any provisions and write_offs
    )
    performing: tuple[str, ...] = ()  # those of the classes that are not in default

    @cached_property
    def mergers(self) -> list[Merger]:
        return mergers_in(self.loans)

    @property
    def taking_over(self) -> pd.DataFrame:
        """Where a lender seems to have taken in the loans of others."""
        marked = pd.DataFrame(False, index=self.loans.index, columns=self.loans.columns)
        for merger in self.mergers:
            marked.loc[merger.period, merger.buyer] = True
        return marked

    def spelled_as(self, lenders: pd.Series) -> "LenderBooks":
        """With each name as `lenders` has it, if they differ only in case, accents, punctuation or a closing S.A."""
        spelling = {lender_key(name): name for name in lenders.unique()}
        names = {name: spelling.get(lender_key(name), name) for name in self.loans}
        if len(set(names.values())) < len(names):
            return self
        by_class = None if self.by_class is None else self.by_class.assign(lender=self.by_class["lender"].map(names))
        return LenderBooks(
            self.loans.rename(columns=names), self.defaulted.rename(columns=names), by_class, self.performing
        )


def from_balances(table: pd.DataFrame, spec: PortfolioSpec) -> LenderBooks:
    rows = amounts_of(select(table, spec), spec, notes=[])
    rows = rows[rows["lender"].notna()]
    if spec.balanced:
        rows = rows[~rows["lender"].isin(unbalanced_lenders(rows, spec.classes))]
    labels = [name for name in ("lender", "lender_type", "segment") if name in rows]
    named = {"provisions": spec.provisions, "write_offs": spec.write_offs}
    extras = {role: rows[name] for role, name in named.items() if name in rows and role not in spec.classes}
    rows = rows[["period", *labels, *spec.classes]].assign(**extras).astype(dict.fromkeys(labels, "str"))
    rows = with_usual_signs(rows, notes=[]) if extras else rows
    sums = rows.groupby(["period", "lender"])[spec.classes].sum()
    calendar = pd.period_range(rows["period"].min(), rows["period"].max(), name="period")
    loans = sums.sum(axis=1).unstack().reindex(calendar)
    defaulted = sums[spec.default].sum(axis=1).unstack().reindex(calendar)
    return LenderBooks(loans.where(loans > 0), defaulted.where(loans > 0), rows, tuple(spec.performing))


def from_accounts(accounts: Accounts, freq: pd.offsets.BaseOffset) -> LenderBooks:
    """On a calendar of this frequency, with the accounts that fall at the end of its periods."""
    loans, defaulted = (on_calendar(accounts.wide(role), freq) for role in ("loans", "npl"))
    return LenderBooks(loans.where(loans > 0), defaulted.where(loans > 0))


def on_calendar(frame: pd.DataFrame, freq: pd.offsets.BaseOffset) -> pd.DataFrame:
    months = frame.index.asfreq("M", "end")
    calendar = pd.period_range(months[0].asfreq(freq), months[-1].asfreq(freq), name="period")
    return frame.set_axis(months).reindex(calendar.asfreq("M", "end")).set_axis(calendar)
