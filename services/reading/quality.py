"""What looks wrong in a table that was read correctly. Findings change no value."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import frequency
from models.portfolio.registry import rating_labels
from models.portfolio.scales import fitting
from services.reading import roles
from services.reading.accounts import columns_by_role, kind_of
from services.reading.classes import classes
from services.reading.currencies import currencies_in
from services.reading.finishing import Reading
from services.reading.lender_names import likely_renames, reported_twice
from services.reading.meanings import Meanings, amounts
from services.reading.panels import is_panel, without_totals
from services.reading.system import time_series
from services.reading.year_to_date import likely_year_to_date

BREAK_SIZE = 8  # robust standard deviations
MOST_PER_CHECK = 12


def check(table: pd.DataFrame, meanings: Meanings) -> list[Message]:
    kind, parts = kind_of(table, meanings), without_totals(table)
    accounts = [name for role, name in columns_by_role(meanings).items() if role in ("loans", "provisions", "rwa")]
    findings = list(_currencies(table))
    if kind == "lenders":
        findings += _negatives(parts, accounts)
    if "period" not in table:
        return findings
    cut_off = list(_cut_off(parts, kind))
    findings += [*_gaps(parts), *cut_off, *_lenders(parts, last_is_whole=not cut_off)]
    if kind in roles.LOAN_LEVEL:
        return [*findings, *_records(table, kind)]
    try:
        series = time_series(table, meanings).table.set_index("period")
    except InputError as error:
        return [*findings, error.message]
    unpublished, series = _trailing_zeros(series)
    checks = [_holes(series), _units(series), likely_year_to_date(series, meanings)]
    if len(series) == len(table) or kind == "balances":
        checks.append(_breaks(series))
    if "lender" in table:
        checks += [likely_renames(table, meanings), reported_twice(parts)]
    if is_panel(parts):
        checks += [_doubtful_sums(meanings), _partial_sums(parts, meanings)]
    if kind == "balances":
        numbers = roles.numeric_columns(table)
        in_classes = classes(numbers).names
        checks += [_negatives(parts, in_classes), _totals(parts, in_classes, numbers)]
    return findings + unpublished + [finding for found in checks for finding in _first(list(found))]


def findings_of(reading: Reading) -> list[Message]:
    renamed = _first(list(_handovers(reading.table))) if len(reading.files) > 1 and reading.meanings else []
    return [*reading.warnings, *renamed, *check(reading.table, reading.meanings)]


def _handovers(table: pd.DataFrame) -> Iterator[Message]:
    """A column that ends just where another begins, as when the publisher changes a heading."""
    if "period" not in table:
        return
    known = table[roles.numeric_columns(table)].notna().groupby(table["period"]).any().reset_index(drop=True)
    known = known.loc[:, known.any()]
    first, last = known.idxmax(), known[::-1].idxmax()
    for old, end in last.items():
        for new in first.index[first == end + 1][:1]:
            yield msg(
                "'{old}' ends just where '{new}' begins. If they are one column, give them one heading.",
                old=old,
                new=new,
            )


def _currencies(table: pd.DataFrame) -> Iterator[Message]:
    if "currency" in table and len(found := currencies_in(table)) > 1:
        yield msg(
            "The amounts are in several currencies, and will not be added: {currencies}. Keep one, or give exchange "
            "rates.",
            currencies=some(sorted(found), 12),
        )


def _doubtful_sums(meanings: Meanings) -> Iterator[Message]:
    if names := [name for name in amounts(meanings) if meanings[name].by_size]:
        yield msg(
            "These were added up as amounts, but their values could be ratios: {names}. If they are, correct their "
            "meanings.",
            names=some(names),
        )


def _partial_sums(parts: pd.DataFrame, meanings: Meanings) -> Iterator[Message]:
    """Blanks of a lender that has the amount at other dates, where other lenders have it."""
    if "lender" not in parts:
        return
    known = parts[amounts(meanings)].notna().groupby([parts["period"], parts["lender"]], observed=True).any()
    holes = ~known & known.groupby("period").transform("any") & known.groupby("lender", observed=True).transform("any")
    for name in holes.columns[holes.any()]:
        yield msg(
            "The sum of '{name}' is partial, since it is blank for: {which}.",
            name=name,
            which=some(f"{lender} ({period})" for period, lender in holes.index[holes[name]]),
        )


def _first(findings: list[Message]) -> list[Message]:
    if len(findings) <= MOST_PER_CHECK:
        return findings
    return [
        *findings[:MOST_PER_CHECK],
        msg("More findings like the last: {count}.", count=len(findings) - MOST_PER_CHECK),
    ]


def _some(periods: pd.Index) -> list[str]:
    """As `some`, without spelling out the thousands that it would only count."""
    return some([*periods[:6], *[""] * (len(periods) - 6)])


def _gaps(table: pd.DataFrame) -> Iterator[Message]:
    present = np.sort(pd.unique(table["period"].array.asi8))
    if frequency(table["period"]) != "D" and len(present) > 2:
        calendar = np.arange(present[0], present[-1], np.gcd.reduce(np.diff(present)))
        if (missing := np.setdiff1d(calendar, present)).size:
            periods = pd.PeriodIndex.from_ordinals(missing, freq=table["period"].dt.freq)
            yield msg("Gap in the dates: no rows for {periods}.", periods=some(periods))


def _cut_off(table: pd.DataFrame, kind: str) -> Iterator[Message]:
    rows = table["period"].value_counts().sort_index()
    usual = rows.iloc[-7:-1].median() if len(rows) > 2 else 0
    if kind != "cohorts" and usual >= 3 and rows.iloc[-1] < 0.8 * usual:
        yield msg(
            "The last period, {period}, looks cut off: it has {rows:,} rows against a usual {usual:,.0f}. "
            "End the data one period earlier.",
            period=str(rows.index[-1]),
            rows=int(rows.iloc[-1]),
            usual=float(usual),
        )


def _lenders(table: pd.DataFrame, last_is_whole: bool) -> Iterator[Message]:
    if "lender" not in table:
        return
    spans = table.groupby("lender", observed=True)["period"].agg(["min", "max"])
    start = spans["min"].min()
    if entering := [f"{name} ({first})" for name, first in spans["min"].items() if first > start]:
        yield msg("Lenders that enter after the start: {lenders}.", lenders=some(entering, 12))
    end = spans["max"].max() - (0 if last_is_whole else 1)
    if leaving := [f"{name} ({last})" for name, last in spans["max"].items() if last < end]:
        yield msg("Lenders that leave before the end: {lenders}.", lenders=some(leaving, 12))


def _records(table: pd.DataFrame, kind: str) -> Iterator[Message]:
    amount = "balance" if kind == "registry" else "exposure"
    yield from _negatives(table, [amount])
    if blanks := int(table[amount].isna().sum()):
        yield msg("Rows with no value in '{name}': {count:,}.", name=amount, count=blanks)
    if "lgd" in table and table["lgd"].max() > 1:
        yield msg(
            "'{name}' reaches {value:g}, so it looks like a percentage; it must be a fraction.",
            name="lgd",
            value=float(table["lgd"].max()),
        )
    if kind != "registry":
        return
    if (labels := rating_labels(table)) and not fitting(labels):
        yield msg(
            "The ratings fit no known scale: {ratings}. Correct them, or give their order.", ratings=some(labels, 20)
        )
    if repeats := _repeated_loans(table):
        yield msg("Rows that repeat a loan and date: {count:,}.", count=repeats)


def _repeated_loans(table: pd.DataFrame) -> int:
    """Rows that repeat a date, lender and loan. The three are packed into one number a row, to spare memory."""
    keys = table["period"].array.asi8 - table["period"].min().ordinal
    for name in ("lender", "loan_id"):
        if name in table:
            keys *= len(table[name].cat.categories) + 1
            keys += table[name].cat.codes.to_numpy()
    keys.sort()
    return int(np.count_nonzero(keys[1:] == keys[:-1]))


def _negatives(table: pd.DataFrame, names: list[str]) -> Iterator[Message]:
    for name in names:
        if count := int((table[name] < 0).sum()):
            yield msg("Negative balances in '{name}': {count:,}.", name=name, count=count)


def _trailing_zeros(series: pd.DataFrame) -> tuple[list[Message], pd.DataFrame]:
    """Zeros that end a series which seldom had any; and the series without them."""
    tail = (series.fillna(0) == 0)[::-1].cummin()[::-1]  # nothing but zeros and blanks from here on
    zeros = tail & (series == 0)
    suspect = zeros.any() & ((~tail).sum() >= 4) & ((series == 0)[~tail].sum() <= 0.1 * (~tail).sum())
    starts = zeros.loc[:, suspect].idxmax()
    findings = [
        msg(
            "Zeros from {period} on look like periods not yet published, in: {names}. End the data before then.",
            period=str(start),
            names=some(names.index, 4),
        )
        for start, names in sorted(starts.groupby(starts), key=lambda group: -len(group[1]))
    ]
    return _first(findings), series.mask(tail & suspect)


def _holes(series: pd.DataFrame) -> Iterator[Message]:
    inside = series.isna() & series.ffill().notna() & series.bfill().notna()
    for name in series.columns[inside.any()]:
        yield msg("Gap in '{name}': no value for {periods}.", name=name, periods=_some(series.index[inside[name]]))


class _Jump(NamedTuple):
    at: int  # the place of the first value at the new level
    ratio: float  # of that value to the one before


def _jumps(values: pd.Series) -> Iterator[_Jump]:
    """Where a positive series steps to a new level and stays.

    In logs, the step must exceed 0.04 and BREAK_SIZE robust standard deviations, and the median of five values must
    move by 0.6 to 1.6 times as much. That deviation is the 80% quantile of |step - median step| over 1.28, which is
    the same quantile for a standard normal.
    """
    if len(values) < 8 or (values <= 0).any():
        return
    logs = np.log(values.to_numpy())
    steps = np.diff(logs)
    spread = np.quantile(np.abs(steps - np.median(steps)), 0.8) / 1.28
    for at in np.flatnonzero(np.abs(steps) > max(BREAK_SIZE * spread, 0.04)) + 1:
        shift = np.median(logs[at : at + 5]) - np.median(logs[max(0, at - 5) : at])
        if 0.6 < shift / steps[at - 1] < 1.6:
            yield _Jump(int(at), float(np.exp(steps[at - 1])))


def _is_hundredfold(ratio: float) -> bool:
    return 50 < max(ratio, 1 / ratio) < 200


def _breaks(series: pd.DataFrame) -> Iterator[Message]:
    for name, column in series.items():
        values = column.dropna()
        places = [at for at, ratio in _jumps(values) if not _is_hundredfold(ratio)]
        if len(places) > 3:  # a series that moves in steps
            continue
        for at in places:
            yield msg(
                "Possible break in '{name}': from {before:g} ({first}) to {after:g} ({second}). If the base or "
                "coverage changed, splice the series or start after it.",
                name=name,
                before=float(values.iloc[at - 1]),
                first=str(values.index[at - 1]),
                after=float(values.iloc[at]),
                second=str(values.index[at]),
            )


def _units(series: pd.DataFrame) -> Iterator[Message]:
    for name, column in series.items():
        values = column.dropna()
        for at, ratio in _jumps(values):
            if _is_hundredfold(ratio):
                yield msg(
                    "'{name}' changes about a hundredfold in {period}: it may mix percentages and fractions.",
                    name=name,
                    period=str(values.index[at]),
                )
        if ("%" in name or "percent" in name.lower() or "porcent" in name.lower()) and 0 < values.abs().max() < 0.3:
            yield msg("'{name}' is labelled as a percentage, but its values look like fractions.", name=name)


def _totals(table: pd.DataFrame, in_classes: list[str], numbers: list[str]) -> Iterator[Message]:
    """The classes should add up, within 0.5%, to the total; or if they are shares, to 1 or 100."""
    totals = roles.matching(numbers, roles.BALANCE_EXTRAS["total"])
    if not totals:
        return
    total = totals[0]
    added = table[in_classes].sum(axis=1)
    whole = next((whole for whole in (1, 100) if abs(added.median() / whole - 1) < 0.02), None)
    expected = table[total] if whole is None or np.allclose(added, table[total], rtol=0.005) else whole
    off = (added - expected).abs() > 0.005 * abs(expected)
    if off.any():
        periods = some(table["period"][off].unique())
        yield msg("The classes do not add up to '{name}' in {periods}.", name=total, periods=periods)
