"""Find the columns that date a grid's rows, and turn their cells into periods."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.names import fold
from services.reading import roles
from services.reading.dates import Stamp, stamp
from services.reading.grid import Grid, Log, cell_name, letters, text_of
from services.reading.numbers import MISSING, number
from services.reading.options import Ambiguous, ReadOptions
from services.reading.vocabulary import is_amount

LOOK_AHEAD = 600  # rows searched for dates
_DATE_WORDS = "date|fecha|period|periodo|year|ano|anio|anos|mes|meses|month|trimestre|quarter|cohorte?|vintage|corte"
DATE_HEADER = re.compile(rf"(^|_)({_DATE_WORDS})(_|$)|^(data|dt|time|tiempo|yyyymm|anomes)(_|$)")
_OTHER_DATE = re.compile("venc|matur|origin|desembols|otorg|birth|nacim|apertura|concess|updat|actualiz")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d|\s*=)")
_PART_HEADERS = {"month": "mes|meses|month|mm", "quarter": "trimestre|trim|quarter|qtr", "day": "dia|day|dd"}


@dataclass(frozen=True)
class Axis:
    columns: dict[int, str]  # column: the part that a bare number there stands for ("" for none)
    year: int  # from the sheet's name or title, for a table that gives only months
    strength: float  # its count of dates, weighted by how sure they are to date the table

    @property
    def first(self) -> int:
        return min(self.columns)


class _Search:
    """A grid's first stamps by column, and what all the columns ask of the others, worked out once."""

    def __init__(self, grid: Grid, stamps: list[list[Stamp | None]]) -> None:
        self.grid = grid
        self.stamps = stamps

    @cached_property
    def yearless(self) -> dict[int, list[Stamp]]:
        """The columns that may hold months, quarters or days, and those cells."""
        written = self.grid.filled[:LOOK_AHEAD].sum(axis=0)
        found = {column: [part for part in parts if part and not part.year] for column, parts in enumerate(self.stamps)}
        return {column: parts for column, parts in found.items() if parts and len(parts) >= 0.5 * (written[column] - 3)}

    @cached_property
    def headed(self) -> dict[str, list[int]]:
        """Those of them, in order, whose heading says which they hold."""
        headings = {column: _heading(self.grid, column, self.stamps[column]) for column in self.yearless}
        return {
            kind: [column for column, heading in headings.items() if re.fullmatch(words, heading)]
            for kind, words in _PART_HEADERS.items()
        }

    @cached_property
    def _years_in_text(self) -> dict[int, int]:
        """Each year that a title may state, and the first row where it stands."""
        rows: dict[int, int] = {}
        for row, cells in enumerate(self.grid.cells[:, :8] if self.grid.turned else self.grid.cells[:LOOK_AHEAD]):
            for cell in cells:
                if isinstance(cell, str) and re.search("[a-z]", cell):
                    for year in _YEAR.findall(cell):
                        rows.setdefault(int(year), row)
        return rows

    def stated_year(self, first_row: int) -> int:
        """The one year in the sheet's name, or else in the titles near the first date."""
        years = {int(year) for year in _YEAR.findall(self.grid.sheet)}
        if len(years) != 1:
            years = {year for year, row in self._years_in_text.items() if self.grid.turned or row < first_row}
        return years.pop() if len(years) == 1 else 0


def find_axes(grid: Grid, wanted: str | None = None) -> list[Axis]:
    """Every column, or group of year, month and day columns, that reads as dates; the likeliest first."""
    head = grid.cells[:LOOK_AHEAD]
    stamps = [[stamp(cell) for cell in column] for column in head.T]
    search = _Search(grid, stamps)
    axes: list[Axis] = []
    for column in range(len(stamps)):
        named = bool(wanted) and (
            wanted == letters(int(grid.columns[column])) or fold(wanted) in map(fold, head[:30, column])
        )
        if (named or not wanted) and (axis := _axis(search, column, named)):
            axes.append(axis)
    chosen: list[Axis] = []
    taken: set[int] = set()
    for axis in sorted(axes, key=lambda axis: (-axis.strength, axis.first)):
        if taken.isdisjoint(axis.columns):
            taken.update(axis.columns)
            chosen.append(axis)
    return chosen


def _heading(grid: Grid, column: int, found: Sequence[Stamp | None]) -> str:
    """The text above a column's first date."""
    first = next((row for row, part in enumerate(found) if part), 0)
    above = [cell for cell in grid.cells[max(0, first - 3) : first, column] if cell is not None]
    return fold(above[-1]) if above and len(text_of(above[-1])) < 40 else ""


def _axis(search: _Search, column: int, named: bool) -> Axis | None:
    """The axis that `column` makes, if its cells read as dates. `named` says that the user chose it."""
    grid, stamps, found = search.grid, search.stamps, search.stamps[column]
    rows = [row for row, part in enumerate(found) if part and part.open != "count"]
    parts = [part for part in found if part and part.open != "count"]
    if not parts:
        return None
    heading = _heading(grid, column, found)
    if not named and _dates_a_loan(grid, rows[0], heading):
        return None
    if len(parts) > 1 and not parts[0].year and all(part.numeric for part in parts[1:]) and parts[1].day:
        return None  # a heading such as APR, over amounts that could be Excel's dates
    are_bare = all(part.numeric for part in parts)
    headed = named or bool(DATE_HEADER.search(heading) and not (are_bare and is_amount(heading)))
    written = sum(cell is not None for cell in grid.cells[rows[0] : rows[-1] + 1, column])
    if are_bare:
        amounts = sum(number(cell) not in (None, MISSING) for cell in grid.cells[rows[0] : len(found), column])
        if len(parts) < 0.8 * amounts:
            return None
    elif len(parts) < 0.3 * written:
        return None
    columns = {column: ""}
    year = 0
    count = len(parts)
    if not any(part.month or part.quarter for part in parts):
        for other, kind in _partners(search, column).items():
            columns[other] = kind
            headed = True
            count = max(count, sum(part is not None for part in stamps[other]))
    elif not any(part.year for part in parts):
        year = search.stated_year(rows[0])
        if not year or len(set(parts)) < 2:
            return None
    if not headed and sum(part.numeric for part in parts) > len(parts) / 2 and not _is_calendar(parts):
        return None
    if not headed and count < 2:
        return None
    finer = len(columns) > 1 or any(part.month or part.quarter for part in parts)
    weight = 1.2 if headed else 1.0
    if not finer:
        weight *= 0.7
    if _OTHER_DATE.search(heading):  # such as a maturity
        weight *= 0.5
    strength = count * weight
    if year:
        strength *= 0.9
    return Axis(columns=columns, year=year, strength=strength)


def _dates_a_loan(grid: Grid, first_row: int, heading: str) -> bool:
    """In a registry, when a loan was made or falls due is never the date of the report."""
    if not re.fullmatch(f"{roles.ROLES['origination']}|.*(vencimiento|vencimento|maturity).*", heading):
        return False
    rows = (
        [text_of(cell) for cell in row if isinstance(cell, str)]
        for row in grid.cells[max(0, first_row - 3) : first_row]
    )
    return any(roles.record_kind(roles.suggest(headings, {})) == "registry" for headings in rows)


def _is_calendar(parts: list[Stamp]) -> bool:
    """Whether bare numbers advance like months, quarters or years."""
    months = np.array([12 * part.year + part.month for part in dict.fromkeys(parts)])
    steps = np.diff(months)
    if len(steps) < 2:
        return len(steps) == 1 and not parts[0].day and abs(steps[0]) in (1, 3, 12)
    step, count = Counter(steps).most_common(1)[0]
    return abs(step) in (1, 3, 6, 12) and count >= 0.6 * len(steps)


def _partners(search: _Search, years: int) -> dict[int, str]:
    """The month or quarter column, and the day column, that go with a column of years."""
    kinds: dict[int, str] = {}
    for kind, columns in search.headed.items():
        place = bisect_left(columns, years)
        kinds |= dict.fromkeys(columns[max(0, place - 1) : place + 2], kind)  # the nearest on each side
    for column in (years - 1, years + 1):
        if column in search.yearless and column not in kinds:
            kinds[column] = _unheaded_kind(search.yearless[column])
    partners: dict[str, int] = {}
    for column in sorted(kinds, key=lambda other: (abs(other - years), -other)):
        if kinds[column] and column != years:
            partners.setdefault(kinds[column], column)
    if "month" in partners:
        partners.pop("quarter", None)
    else:
        partners.pop("day", None)
    return {column: kind for kind, column in partners.items()}


def _unheaded_kind(parts: list[Stamp]) -> str:
    """What a column beside the years holds: "month" for names, "month" or "quarter" for numbers that cycle, or ""."""
    if sum(not part.numeric for part in parts) > len(parts) / 2:
        return "month"
    counts = np.array([part.day for part in parts])
    if len(counts) <= 3 or counts.max() > 12:
        return ""
    kind, cycle = ("quarter", 4) if counts.max() <= 4 else ("month", 12)
    moves_by_one = np.isin(np.diff(counts) % cycle, (1, cycle - 1))
    return kind if moves_by_one.mean() > 0.9 else ""


def row_stamps(grid: Grid, axis: Axis, options: ReadOptions, log: Log) -> list[Stamp | None]:
    """Each row's date. A year written once carries down to the months under it."""
    merged: list[Stamp | None] = [None] * len(grid.cells)
    spoiled = np.zeros(len(merged), dtype=bool)  # such as "2018 | Total"
    for column, kind in axis.columns.items():
        for row, part in enumerate(_settle(grid, column, options, log)):
            if part and part.open == "count":
                part = _counted(part.day, kind)
            if part is None:
                if not kind and grid.cells[row, column] is not None:
                    spoiled[row] = True
            elif known := merged[row]:
                merged[row] = known.completed_by(part)
            else:
                merged[row] = part
    return _with_years(merged, spoiled, axis.year)


def _counted(count: int, kind: str) -> Stamp | None:
    """A bare number in a column of months, quarters or days."""
    if kind == "month" and count <= 12:
        return Stamp(month=count)
    if kind == "quarter" and count <= 4:
        return Stamp(quarter=count)
    if kind == "day" and count <= 31:
        return Stamp(day=count)
    return None


def _with_years(parts: list[Stamp | None], spoiled: np.ndarray, year: int) -> list[Stamp | None]:
    """A month or quarter with no year takes the last one above it, or at first `year` (0 if there is none)."""
    dated: list[Stamp | None] = []
    last_month = 0
    for part, is_spoiled in zip(parts, spoiled, strict=True):
        if part and part.year:
            year = part.year
        elif part and year and (part.month or part.quarter) and not is_spoiled:
            if part.month == 1 and last_month == 12:  # a January whose year was not written
                year += 1
        else:
            dated.append(None)
            continue
        dated.append(part._replace(year=year))
        last_month = part.month
    return dated


def _settle(grid: Grid, column: int, options: ReadOptions, log: Log) -> list[Stamp | None]:
    """A column's stamps, with day-month order and one-digit months decided for the column as a whole."""
    parts = [stamp(cell) for cell in grid.cells[:, column]]
    if any(part and part.open == "order" for part in parts) and _month_first(grid, column, parts, options, log):
        parts = [p._replace(month=p.day, day=p.month) if p and p.open == "order" else p for p in parts]
    return [None if part and part.month > 12 else part for part in _settle_digits(parts)]


def _settle_digits(parts: list[Stamp | None]) -> list[Stamp | None]:
    """Decide whether the 1 of 2024.1 is January, the first quarter, or October that lost its zero as a number."""
    digits = [part.month for part in parts if part and part.open == "digit"]
    if not digits:
        return parts
    padded = [part.month for part in parts if part and part.month and not part.open and not part.day]
    quarters = max(digits) <= 4 and not padded and len({part.year for part in parts if part}) > 1
    others_are_padded = max(digits) == 1 and min(padded, default=10) < 10
    neighbours = [part.month if part else 0 for part in (None, *parts, None)]
    settled = list(parts)
    for row, part in enumerate(parts):
        if not part or part.open != "digit":
            continue
        if quarters:
            settled[row] = Stamp(part.year, quarter=part.month)
        elif part.numeric and part.month == 1:
            beside = {neighbours[row], neighbours[row + 2]}
            if others_are_padded or beside & {9, 11}:
                settled[row] = Stamp(part.year, month=10)
    return settled


def _month_first(grid: Grid, column: int, parts: list[Stamp | None], options: ReadOptions, log: Log) -> bool:
    """Whether the column writes the month before the day. Its stamps come read with the day first."""
    rows = {part: row for row, part in reversed(list(enumerate(parts))) if part and part.open == "order"}
    order = options.date_order
    day_first = [row for part, row in rows.items() if part.day > 12]
    month_first = [row for part, row in rows.items() if part.month > 12]
    if (day_first and month_first) or (order == "mdy" and day_first) or (order == "dmy" and month_first):
        expects_day_first = order == "dmy" if order else len(day_first) >= len(month_first)
        row = min(month_first if expects_day_first else day_first)
        raise Ambiguous(
            "date_order",
            "{sheet}, cell {cell}: '{text}' has its day and month in another order than the rest. Correct the cell, "
            "or the chosen order.",
            sheet=grid.sheet,
            cell=cell_name(grid.address(row, column)),
            text=grid.cells[row, column],
        )
    if not order and (day_first or month_first):
        order = "dmy" if day_first else "mdy"
    days, months = {part.day for part in rows}, {part.month for part in rows}
    dated = [part for part in parts if part and part.month]
    if not order and (len({part.year for part in dated}) > 1 or len(dated) > len(rows) + 12):
        # The first of each month, or the first days of January year after year: only one is a calendar.
        if len(days) == 1 and len(months) > 1:
            order = "dmy"
        elif len(months) == 1 and len(days) > 1:
            order = "mdy"
    if not order and (doubtful := [row for part, row in rows.items() if part.day != part.month]):
        raise Ambiguous(
            "date_order",
            "{sheet}, cell {cell}: '{text}' may have the day or the month first, and no other date settles it. "
            "Choose the order.",
            sheet=grid.sheet,
            cell=cell_name(grid.address(min(doubtful), column)),
            text=grid.cells[min(doubtful), column],
        )
    log.guesses["date_order"] = order or "dmy"
    return order == "mdy"


class Dated(NamedTuple):
    periods: pd.PeriodIndex  # one a row; blank for a total or an undated row
    totals: np.ndarray  # whether each row is a total for a longer period


def to_periods(stamps: Sequence[Stamp | None], infer_years: bool = True) -> Dated:
    """Periods at the column's own frequency. Month ends become months; months three apart become quarters."""
    distinct = {part for part in stamps if part}
    kinds = Counter(part.frequency for part in distinct)
    spelled = next((kind for kind in "MQ" if kinds[kind] >= min(3, max(kinds.values()))), "Y")
    freq = _frequency_of_months(distinct, infer_years) if spelled == "M" else spelled

    def ordinal(part: Stamp | None) -> int:
        if part is None or part.frequency not in (freq, spelled) or (freq == "D" and not part.day):
            return pd.NaT.value
        month = part.month or 3 * part.quarter or 12
        return pd.Period(year=part.year, month=month, day=part.day or 1, freq=freq).ordinal

    known = {part: ordinal(part) for part in {*distinct, None}}
    periods = pd.PeriodIndex.from_ordinals([known[part] for part in stamps], freq=freq)
    return Dated(periods, totals=periods.isna() & np.array([part is not None for part in stamps], dtype=bool))


def _frequency_of_months(distinct: set[Stamp], infer_years: bool) -> str:
    """Dates that name their month may stand for days, months, quarters or years."""
    days = {(part.year, part.month, part.quarter, part.day) for part in distinct if part.day}
    months = sorted({12 * part.year + part.month - 1 for part in distinct if part.month})
    not_all_month_ends = any(0 < part.day < 25 for part in distinct)
    if len(days) > 1.3 * len(months) and (len(months) == 1 or not_all_month_ends):
        return "D"
    step = int(np.gcd.reduce(np.diff(months))) if len(months) > 2 else 1
    if step == 3:
        return "Q"
    return "Y" if step == 12 and infer_years else "M"
