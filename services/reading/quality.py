"""What looks wrong in a table that was read correctly. Findings change no value."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import frequency
from models.portfolio.outline import BLANK, NEGATIVE, REPEATS, outline_of
from models.portfolio.registry import rating_labels
from models.portfolio.scales import fitting
from services.reading import roles
from services.reading.accounts import columns_by_role, kind_of
from services.reading.breaks import breaks
from services.reading.classes import classes
from services.reading.currencies import currencies_in
from services.reading.findings import Finding, about
from services.reading.finishing import Reading
from services.reading.incomplete import incomplete_periods, size_columns
from services.reading.lender_names import likely_renames, reported_twice
from services.reading.meanings import Meanings, amounts
from services.reading.panels import is_panel, without_totals
from services.reading.presence import absences, entries_and_exits, loans_by_lender
from services.reading.system import time_series
from services.reading.year_to_date import likely_year_to_date

MOST_PER_CHECK = 12
MOST_PERIODS = 200  # that a finding lists; with more, it is taken to concern them all


def check(table: pd.DataFrame, meanings: Meanings) -> list[Finding]:
    """Every finding, however many."""
    return [finding for found in _checks(table, meanings) for finding in found]


def findings_of(reading: Reading) -> list[Finding]:
    """For a report on the whole file, with the first few of each kind."""
    renamed = _first(list(_handovers(reading.table))) if len(reading.files) > 1 and reading.meanings else []
    warned = [about(each, "reading", _named(each, reading.table)) for each in [*reading.warnings, *renamed]]
    return [*warned, *(finding for found in _checks(reading.table, reading.meanings) for finding in _first(found))]


def _checks(table: pd.DataFrame, meanings: Meanings) -> Iterator[list[Finding]]:
    for found in _messages(table, meanings):
        yield [each if isinstance(each, Finding) else about(each, columns=_named(each, table)) for each in found]


def _named(message: Message, table: pd.DataFrame) -> list[str]:
    """The column that a message is about, if it names one."""
    name = message.values.get("name")
    return [name] if isinstance(name, str) and name in table else []


def _messages(table: pd.DataFrame, meanings: Meanings) -> Iterator[Iterable[Message]]:
    kind = kind_of(table, meanings)
    table = outline_of(table) if kind == "registry" else table
    parts = without_totals(table)
    accounts = [name for role, name in columns_by_role(meanings).items() if role in ("loans", "provisions", "rwa")]
    yield _currencies(table)
    if kind == "lenders":
        yield from (_negatives(parts, accounts), _rivals(meanings))
    if "period" not in table:
        return
    cut_off = list(incomplete_periods(parts, kind, meanings))
    coming_and_going = _lenders(parts, [] if kind == "cohorts" else size_columns(parts, kind, meanings), len(cut_off))
    yield from (_gaps(parts), cut_off, coming_and_going)
    if kind in roles.LOAN_LEVEL:
        yield _records(table, kind)
        return
    try:
        series = time_series(table, meanings).table.set_index("period")
    except InputError as error:
        yield [error.message]
        return
    unpublished, series = _trailing_zeros(series)
    yield from (unpublished, _holes(series), _fractions(series, meanings), likely_year_to_date(series, meanings))
    whole = series.iloc[: len(series) - len(cut_off)]
    explained = {period for each in coming_and_going if each.kind == "absent" for period in each.periods}
    steps = breaks(whole, only_of_units=len(series) != len(table) and kind != "balances")
    yield [each for each in steps if each.since not in explained]
    if "lender" in table:
        yield from (likely_renames(table, meanings), reported_twice(parts))
    if is_panel(parts):
        yield from (_doubtful_sums(meanings), _partial_sums(parts, meanings))
    if kind == "balances":
        numbers = roles.numeric_columns(table)
        in_classes = classes(numbers).names
        yield from (_negatives(parts, in_classes), _totals(parts, in_classes, numbers))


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


def _rivals(meanings: Meanings) -> Iterator[Message]:
    """Columns whose headings would do as well for an account."""
    unused = [name for name, meaning in meanings.items() if not meaning.role and meaning.is_amount]
    for role, name in columns_by_role(meanings).items():
        if others := roles.matching(unused, rf"({roles.ROLES[role]})(_\d)?"):
            yield msg(
                "'{name}' is used, and not {names}. If that is the wrong one, map the other.", name=name, names=others
            )


def _doubtful_sums(meanings: Meanings) -> Iterator[Message]:
    if names := [name for name in amounts(meanings) if meanings[name].by_size]:
        text = msg(
            "These were added up as amounts, but their values could be ratios: {names}. If they are, correct their "
            "meanings.",
            names=some(names),
        )
        yield about(text, columns=names)


def _partial_sums(parts: pd.DataFrame, meanings: Meanings) -> Iterator[Message]:
    """Blanks of a lender that has the amount at other dates, where other lenders have it."""
    if "lender" not in parts:
        return
    known = parts[amounts(meanings)].notna().groupby([parts["period"], parts["lender"]], observed=True).any()
    holes = ~known & known.groupby("period").transform("any") & known.groupby("lender", observed=True).transform("any")
    for name in holes.columns[holes.any()]:
        text = msg(
            "The sum of '{name}' is partial, since it is blank for: {which}.",
            name=name,
            which=some(f"{lender} ({period})" for period, lender in holes.index[holes[name]]),
        )
        yield about(text, columns=[name], periods=holes.index[holes[name]].unique("period"))


def _first(findings: Sequence[Message]) -> list[Finding]:
    shown = [each if isinstance(each, Finding) else about(each) for each in findings[:MOST_PER_CHECK]]
    if len(findings) > MOST_PER_CHECK:
        shown.append(about(msg("More findings like the last: {count}.", count=len(findings) - MOST_PER_CHECK)))
    return shown


def _some(periods: pd.Index) -> list[str]:
    """As `some`, without spelling out the thousands that it would only count."""
    return some([*periods[:6], *[""] * (len(periods) - 6)])


def _gaps(table: pd.DataFrame) -> Iterator[Message]:
    present = np.sort(pd.unique(table["period"].array.asi8))
    if frequency(table["period"]) != "D" and len(present) > 2:
        calendar = np.arange(present[0], present[-1], np.gcd.reduce(np.diff(present)))
        if (missing := np.setdiff1d(calendar, present)).size:
            periods = pd.PeriodIndex.from_ordinals(missing, freq=table["period"].dt.freq)
            text = msg("Gap in the dates: no rows for {periods}.", periods=some(periods))
            yield about(text, periods=periods if len(periods) <= MOST_PERIODS else ())


def _lenders(table: pd.DataFrame, columns: list[str], incomplete: int) -> list[Finding]:
    """`columns` add up to a row's loans; a table of ratios has none, and no sums that an absence would upset."""
    if "lender" not in table or table.empty:
        return []
    loans = loans_by_lender(table, columns)
    return [*entries_and_exits(loans, incomplete), *(absences(loans) if columns else [])]


def _records(table: pd.DataFrame, kind: str) -> Iterator[Message]:
    if kind == "registry":
        amount, negatives, blanks = "balance", int(table[NEGATIVE].sum()), int(table[BLANK].sum())
    else:
        amount, negatives, blanks = "exposure", int((table["exposure"] < 0).sum()), int(table["exposure"].isna().sum())
    if negatives:
        yield msg("Negative balances in '{name}': {count:,}.", name=amount, count=negatives)
    if blanks:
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
    if repeats := int(table[REPEATS].sum()):
        yield msg("Rows that repeat a loan and date: {count:,}.", count=repeats)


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
    findings: list[Message] = []
    for start, names in sorted(starts.groupby(starts), key=lambda group: -len(group[1])):
        text = msg(
            "Zeros from {period} on look like periods not yet published, in: {names}. End the data before then.",
            period=str(start),
            names=some(names.index, 4),
        )
        findings.append(about(text, "zeros", names.index, series.index[series.index >= start]))
    return findings, series.mask(tail & suspect)


def _holes(series: pd.DataFrame) -> Iterator[Finding]:
    inside = series.isna() & series.ffill().notna() & series.bfill().notna()
    for name in series.columns[inside.any()]:
        blank = series.index[inside[name]]
        text = msg("Gap in '{name}': no value for {periods}.", name=name, periods=_some(blank))
        yield about(text, columns=[name], periods=blank if len(blank) <= MOST_PERIODS else ())


def _fractions(series: pd.DataFrame, meanings: Meanings) -> Iterator[Finding]:
    known = {name for name, meaning in meanings.items() if meaning.scale}
    for name, column in series.items():
        if name in known or name.rpartition(" - ")[0] in known:  # the second, for "ratio - lender"
            continue
        if ("%" in name or "percent" in name.lower() or "porcent" in name.lower()) and 0 < column.abs().max() < 0.3:
            text = msg("'{name}' is labelled as a percentage, but its values look like fractions.", name=name)
            yield about(text, columns=[name])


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
        periods = table["period"][off].unique()
        text = msg("The classes do not add up to '{name}' in {periods}.", name=total, periods=some(periods))
        yield about(text, columns=in_classes, periods=periods)
