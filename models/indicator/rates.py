"""The default indicator and the default rate, from balances by risk class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, grave, minor, msg, some
from models.core.periods import per_year, within
from models.indicator.flows import Flows, flows
from models.indicator.leading import granger_table, lead_lag
from models.indicator.provisions import lgd_table
from models.indicator.spec import PdSpec
from models.portfolio.balances import prepare, select, unbalanced_lenders
from models.portfolio.migration import Migration

PUBLISHED_EXIT_RATE = 0.2  # a month
SENSITIVITY = 0.10  # the band moves the exit rate by this much either way


@dataclass(frozen=True, kw_only=True)
class PdResult:
    """Rates and shares are fractions; a flow's rate is for one period."""

    balances: pd.DataFrame  # by period: the classes and the spec's optional columns, in currency
    rates: pd.DataFrame  # by period: pd (the indicator), default_rate, pd_<class>, exit_rate and their bands
    classes: pd.DataFrame  # a row a performing class: its mean and highest PD, and the share of periods clipped
    share_change: pd.DataFrame  # by period: each class's share of loans, less its share at `since`
    granger: pd.DataFrame  # a row a test
    lead_lag: pd.DataFrame  # lead, correlation
    lgd: pd.DataFrame | None  # by period; None without provisions
    true_rates: pd.DataFrame | None  # by period, as a registry shows them; None without one
    has_past_due: bool  # if not, `past_due_ratio` is the share of the classes in default
    notes: list[Message]

    def tables(self) -> dict[str, pd.DataFrame]:
        dated = {"pd": self.rates, "share_change": self.share_change, "lgd": self.lgd, "migration": self.true_rates}
        tables = {name: frame.reset_index() for name, frame in dated.items() if frame is not None}
        return {**tables, "granger": self.granger, "classes": self.classes, "lead_lag": self.lead_lag}


def indicator(tables: Sequence[pd.DataFrame], spec: PdSpec, migration: Migration | None = None) -> PdResult:
    """`migration` is what a registry shows, if there is one; its balances serve when no table has the classes."""
    tables = _with_registry(tables, migration)
    if spec.past_due is None and any("past_due" in table and spec.classes[0] in table for table in tables):
        spec = spec.model_copy(update={"past_due": "past_due"})
    prepared = prepare(tables, spec)
    balances = prepared.frame
    notes = list(prepared.notes)
    if migration:
        notes += migration.notes
    exit_rate = _exit_rate(balances, spec, migration, notes)
    central = _flows(balances, spec, exit_rate)
    low = _flows(balances, spec, exit_rate - SENSITIVITY)
    high = _flows(balances, spec, exit_rate + SENSITIVITY)
    if central.indicator.isna().all():
        raise InputError("The performing classes are empty in every period. Choose the columns that hold the loans.")
    total = balances[spec.classes].sum(axis=1)
    overdue = balances[spec.past_due] if spec.past_due else balances[spec.default].sum(axis=1)
    rates = pd.DataFrame(
        {
            "pd": central.indicator,
            "default_rate": central.default_rate,
            **{f"pd_{name}": central.by_class[name] for name in spec.performing},
            "average_3": central.indicator.rolling(3).mean(),
            "past_due_ratio": overdue / total,
            "exit_rate": exit_rate,
            "indicator_low": low.indicator,
            "indicator_high": high.indicator,
            "default_rate_low": low.default_rate,
            "default_rate_high": high.default_rate,
        }
    ).loc[central.indicator.index]
    pair = _longest_run(rates[["pd", "past_due_ratio"]])
    return PdResult(
        balances=balances,
        rates=rates,
        classes=_class_summary(central),
        share_change=_share_change(balances[spec.classes].div(total, axis=0), spec.since),
        granger=granger_table(pair),
        lead_lag=lead_lag(pair["pd"], pair["past_due_ratio"], per_year(rates.index)),
        lgd=lgd_table(balances, central.default_rate, spec) if spec.provisions else None,
        true_rates=migration.rates.reindex(rates.index).dropna(how="all") if migration else None,
        has_past_due=bool(spec.past_due),
        notes=notes + _notes(central, total, overdue) + _assumed_exit(balances, spec),
    )


class ByGroup(NamedTuple):
    """Period by lender, or by type of lender; blank where it does not report."""

    indicator: pd.DataFrame
    default_rate: pd.DataFrame


def by_group(
    tables: Sequence[pd.DataFrame], spec: PdSpec, result: PdResult, migration: Migration | None, column: str
) -> ByGroup:
    """The rates of each value of `column`, at the selection's exit rate."""
    main = next(table for table in _with_registry(tables, migration) if spec.classes[0] in table)
    if column not in main:
        return ByGroup(pd.DataFrame(index=result.rates.index), pd.DataFrame(index=result.rates.index))
    chosen = select(main, spec)
    if spec.balanced and "lender" in chosen:
        chosen = chosen[~chosen["lender"].isin(unbalanced_lenders(chosen, spec.classes))]
    are_shares = spec.total and not np.isclose(
        (chosen[spec.classes].sum(axis=1) / chosen[spec.total]).median(), 1, 0.02
    )
    found = {}
    for label, rows in chosen.groupby(column, observed=True):
        amounts = rows[spec.classes]
        if are_shares:
            shares = amounts.div(amounts.sum(axis=1), axis=0)
            amounts = shares.mul(rows[spec.total], axis=0)
        balances = amounts.groupby(rows["period"]).sum().reindex(result.balances.index)
        balances = balances.where(balances.sum(axis=1) > 0)
        defaulted = balances[spec.default].sum(axis=1, min_count=1)
        found[label] = flows(balances[spec.performing], defaulted, result.rates["exit_rate"])
    indicators = pd.DataFrame({label: each.indicator for label, each in found.items()})
    indicators = indicators.dropna(axis=1, how="any" if spec.balanced else "all")
    return ByGroup(indicators, pd.DataFrame({label: found[label].default_rate for label in indicators}))


def _with_registry(tables: Sequence[pd.DataFrame], migration: Migration | None) -> list[pd.DataFrame]:
    return [*tables, migration.balances] if migration else list(tables)


def _flows(balances: pd.DataFrame, spec: PdSpec, exit_rate: pd.Series) -> Flows:
    return flows(balances[spec.performing], balances[spec.default].sum(axis=1), exit_rate.clip(0, 1))


def _exit_rate(balances: pd.DataFrame, spec: PdSpec, migration: Migration | None, notes: list[Message]) -> pd.Series:
    """r[t], the share of the defaulted balance that leaves in each period. From write-offs it is theirs over D[t-1]."""
    if spec.exit_rate_from == "fixed":
        return pd.Series(spec.exit_rate, index=balances.index)
    if spec.exit_rate_from == "registry" and migration:
        rate = migration.rates["exit_rate"].reindex(balances.index)
    elif spec.exit_rate_from == "write_offs" and spec.write_offs:
        defaulted_before = balances[spec.default].sum(axis=1).shift()
        rate = balances[spec.write_offs] / defaulted_before.where(defaulted_before > 0)
    elif spec.exit_rate_from == "column" and spec.exit_rate_column:
        rate = balances[spec.exit_rate_column]
    else:
        raise InputError(
            "The chosen source of the exit rate is missing. Choose its column or registry, or a fixed rate."
        )
    rate = rate.iloc[1:]
    if rate.isna().all() or (rate < 0).any() or rate.median() > 1:
        raise InputError(
            "The exit rates from that source are missing, negative or above 1. They must be fractions of the "
            "defaulted balance in each period; check the column and its units."
        )
    if (odd := rate.isna() | (rate > 1)).any():
        notes.append(
            msg(
                "The exit rate is missing or above 1 in {periods}; its mean, or 1, stands in there.",
                periods=some(rate.index[odd]),
            )
        )
    capped = rate.clip(upper=1)
    return capped.fillna(capped.mean()).reindex(balances.index)


def _longest_run(frame: pd.DataFrame) -> pd.DataFrame:
    """The longest stretch of consecutive rows with no blank; the latest, if several are as long."""
    complete = frame.notna().all(axis=1)
    if not complete.any():
        return frame.iloc[:0]
    blanks_so_far = (~complete).cumsum()
    run = blanks_so_far[complete]  # the rows of one stretch share a number
    longest = run.mode().iloc[-1]
    return frame.loc[run.index[run == longest]]


def _class_summary(central: Flows) -> pd.DataFrame:
    rates = central.by_class
    columns = {"mean": rates.mean(), "maximum": rates.max(), "share_clipped": central.clipped.sum() / rates.count()}
    return pd.DataFrame(columns).rename_axis("class").reset_index()


def _share_change(shares: pd.DataFrame, since: str | None) -> pd.DataFrame:
    shares = shares[within(shares.index, since, None).to_numpy()]
    return shares - shares.iloc[0]


def _notes(central: Flows, total: pd.Series, overdue: pd.Series) -> list[Message]:
    notes = [
        minor(
            "Class '{name}' is empty before {periods}, so it has no PD there and no weight in the indicator.",
            name=name,
            periods=some(rates.index[rates.isna()], 3),
        )
        for name, rates in central.by_class.items()
        if rates.isna().any()
    ]
    if (share := central.clipped.to_numpy().mean()) > 0.2:
        notes.append(
            grave(
                "{share:.0%} of the class PDs fell outside 0 to 1 and were clipped: cures or jumps of several classes "
                "break the method's assumptions here. Read the level with care.",
                share=share,
            )
        )
    if (jumps := total.pct_change().abs() > 0.25).any():
        notes.append(
            grave(
                "Total loans jump by more than a quarter in {periods}. If reporting changed or the period is "
                "incomplete, the flows there are false.",
                periods=some(total.index[jumps]),
            )
        )
    if (overdue > total).any():
        notes.append(grave("Past-due loans exceed total loans. Check that both are amounts in the same unit."))
    return notes


def _assumed_exit(balances: pd.DataFrame, spec: PdSpec) -> list[Message]:
    """The published exit rate is a month's, and is never rescaled. Say what it amounts to, and what hangs on it."""
    year = per_year(balances.index)
    if spec.exit_rate_from != "fixed" or (year == 12 and spec.exit_rate != PUBLISHED_EXIT_RATE):
        return []

    def yearly_default_rate(exit_rate: float) -> float:
        return year * _flows(balances, spec, pd.Series(exit_rate, index=balances.index)).default_rate.mean()

    values = {"rate": spec.exit_rate, "yearly": 1 - (1 - spec.exit_rate) ** year}
    values["level"] = yearly_default_rate(spec.exit_rate)
    if year == 12:
        return [
            msg(
                "The exit rate is assumed: {rate:.0%} a month, or {yearly:.0%} a year. The default rate then averages "
                "{level:.1%} a year; with half that exit rate it would be {other:.1%}.",
                other=yearly_default_rate(spec.exit_rate / 2),
                **values,
            )
        ]
    published = 1 - (1 - PUBLISHED_EXIT_RATE) ** (12 / year)
    return [
        msg(
            "The exit rate is assumed: {rate:.0%} every {months} months, or {yearly:.0%} a year. The default rate "
            "then averages {level:.1%} a year. The Nicaraguan study's 20% is a month's, which is {published:.0%} every "
            "{months} months and would give {other:.1%}.",
            months=12 // year,
            published=published,
            other=yearly_default_rate(published),
            **values,
        )
    ]
