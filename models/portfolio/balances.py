"""Balances by risk class for the system, a group of lenders or one portfolio, one row a period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from models.core.messages import InputError, Message, minor, msg, some
from models.core.periods import frequency, window
from models.core.series import common_span, indexed, regular, require_columns, require_no_gaps, require_numbers
from models.portfolio.spec import PortfolioSpec

FALSE_JUMPS = msg(
    "Lenders enter or leave, which causes false jumps: {lenders}. A constant set of lenders leaves them out."
)


@dataclass(frozen=True)
class Balances:
    frame: pd.DataFrame  # the classes and the optional columns that the spec names, indexed by period
    notes: list[Message]


def select(table: pd.DataFrame, spec: PortfolioSpec) -> pd.DataFrame:
    """The rows of the chosen window, lenders, lender type and portfolio."""
    return filtered(window(table, spec.start, spec.end), spec.lenders, spec.lender_type, spec.segment)


def filtered(
    table: pd.DataFrame, lenders: list[str], lender_type: str | None, segment: str | None = None
) -> pd.DataFrame:
    for column, chosen in (("lender", lenders), ("lender_type", [lender_type]), ("segment", [segment])):
        if not any(chosen):
            continue
        require_columns(table, [column])
        present = set(table[column].dropna().unique())
        if unknown := [name for name in chosen if name not in present]:
            raise InputError(
                "No rows have '{name}' in the column '{column}' with the other filters. Choose among: {present}.",
                name=unknown[0],
                column=column,
                present=some(sorted(present), 20),
            )
        table = table[table[column].isin(chosen)]
    return table


def unbalanced_lenders(table: pd.DataFrame, classes: Sequence[str]) -> list[str]:
    """Lenders that have no loans in some period."""
    if "lender" not in table:
        return []
    has_loans = table[list(classes)].sum(axis=1) > 0
    periods_active = table[has_loans].groupby("lender", observed=True)["period"].nunique()
    return sorted(periods_active.index[periods_active < table["period"].nunique()])


def prepare(tables: Sequence[pd.DataFrame], spec: PortfolioSpec) -> Balances:
    """The first table that has the classes gives the balances; the others may supply the optional columns."""
    main = next((table for table in tables if spec.classes[0] in table), tables[0])
    optional = [spec.past_due, spec.provisions, spec.write_offs, spec.consumer_share, spec.exit_rate_column]
    named = [name for name in optional if name and name not in spec.classes]
    elsewhere = {name: table for name in named if name not in main for table in tables if name in table}
    columns = list(dict.fromkeys([*spec.classes, *(name for name in named if name not in elsewhere)]))
    require_numbers(main, columns)

    notes: list[Message] = []
    rows = amounts_of(select(main, spec), spec, notes)
    rows = _balanced(rows, spec, notes)
    frame = regular(_summed(rows, columns, spec, notes), columns)
    for name, table in elsewhere.items():
        require_numbers(table, [name])
        frame[name] = _aligned(indexed(table)[name], frame.index, is_share=name == spec.consumer_share)
    frame = frame.loc[common_span(frame[spec.classes]).index]
    _require_usable(frame[spec.classes])
    if spec.consumer_share:
        frame[spec.consumer_share] = _filled_share(frame[spec.consumer_share], notes)
    return Balances(frame, notes)


def _require_usable(classes: pd.DataFrame) -> None:
    """Refuse balances that have a gap, a negative value or a single period."""
    require_no_gaps(classes)
    for name, balance in classes.items():
        if (balance < 0).any():
            raise InputError(
                "'{name}' is negative in {periods}. A balance cannot be; correct the file.",
                name=name,
                periods=some(classes.index[balance < 0]),
            )
    if len(classes) < 2:
        raise InputError("Too few rows: flows need balances for at least two periods running. Add more periods.")


def amounts_of(rows: pd.DataFrame, spec: PortfolioSpec, notes: list[Message]) -> pd.DataFrame:
    """With a total, the classes are shares of it (adding to 1 or to 100), unless nine rows in ten add up to it."""
    if not spec.total:
        return rows
    require_numbers(rows, [spec.total])
    added = rows[spec.classes].sum(axis=1)
    added = added[added > 0]
    off = added.index[~np.isclose(added, rows.loc[added.index, spec.total], rtol=0.02)]
    if len(off) <= 0.1 * len(added):
        if len(off):
            periods = some(rows.loc[off, "period"].unique())
            notes.append(msg("The classes do not add up to '{name}' in {periods}.", name=spec.total, periods=periods))
        return rows
    for whole in (1, 100):
        if np.allclose(added, whole, rtol=0.02):
            return rows.assign(**{name: rows[name] / whole * rows[spec.total] for name in spec.classes})
    raise InputError(
        "The classes add up to neither 1, 100 nor '{total}'. Choose every class, or clear the total.", total=spec.total
    )


def _balanced(rows: pd.DataFrame, spec: PortfolioSpec, notes: list[Message]) -> pd.DataFrame:
    """Note the lenders that enter or leave and, for a balanced panel, leave them out."""
    moving = unbalanced_lenders(rows, spec.classes)
    if moving and spec.balanced:
        notes.append(msg("Left out because they enter or leave: {lenders}.", lenders=some(moving)))
        rows = rows[~rows["lender"].isin(moving)]
        if rows.empty:
            raise InputError("No lender reports in every period. Shorten the window or turn off the balanced panel.")
    elif moving:
        notes.append(Message(FALSE_JUMPS.text, {"lenders": some(moving)}))
    return rows


def _summed(rows: pd.DataFrame, columns: list[str], spec: PortfolioSpec, notes: list[Message]) -> pd.DataFrame:
    """Amounts add up over lenders and portfolios; shares and rates are averaged, weighted by loans."""
    if not rows["period"].duplicated().any():
        return rows
    labels = [name for name in rows if not pd.api.types.is_numeric_dtype(rows[name])]
    if (repeated := rows.duplicated(labels)).any():
        raise InputError(
            "These periods have more than one row: {periods}. Keep one row a period.",
            periods=some(rows["period"][repeated].unique()),
        )
    if blanks := int(rows[spec.classes].isna().sum().sum()):
        notes.append(minor("Blank balances counted as zero when adding up lenders: {count:,}.", count=blanks))
    totals = rows.groupby("period")[columns].sum(min_count=1)
    for name in {spec.consumer_share, spec.exit_rate_column} & set(columns):
        weight = rows[spec.classes].sum(axis=1).where(rows[name].notna())
        totals[name] = (rows[name] * weight).groupby(rows["period"]).sum() / weight.groupby(rows["period"]).sum()
    return totals.reset_index()


def _aligned(series: pd.Series, periods: pd.PeriodIndex, is_share: bool) -> pd.Series:
    """Another table's series on these periods. Only a share may be less frequent: it is put at its period's end."""
    if frequency(series.index) != frequency(periods):
        series = series.set_axis(series.index.asfreq(periods.freq, "end"))
        if not is_share or series.index.has_duplicates:
            raise InputError("The files have different frequencies. Convert them to the same one before joining them.")
    return series.reindex(periods)


def _filled_share(share: pd.Series, notes: list[Message]) -> pd.Series:
    """A share as a fraction in every period: a cubic spline between its values, level beyond them."""
    known = share.dropna()
    if known.empty or known.min() < 0 or known.max() > 100:
        raise InputError("'{name}' is not a share of loans in these periods. Choose another column.", name=share.name)
    if known.max() > 1:
        known = known / 100
        notes.append(msg("'{name}' was read as a percentage.", name=share.name))
    if len(known) == len(share):
        return known
    notes.append(msg("'{name}' is interpolated by cubic spline where it has no value.", name=share.name))
    if len(known) == 1:
        return pd.Series(known.iloc[0], index=share.index)
    knots = known.index.asi8  # periods as consecutive whole numbers
    wanted = np.clip(share.index.asi8, knots[0], knots[-1])
    return pd.Series(scipy.interpolate.CubicSpline(knots, known)(wanted).clip(0, 1), index=share.index)
