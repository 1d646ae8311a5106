"""Find the columns that date a grid's rows, and turn their cells into periods."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.names import fold
from services.reading.dates import Stamp, stamp
from services.reading.grid import Grid, Log, cell_name, letters, text_of
from services.reading.numbers import MISSING, number
from services.reading.options import Ambiguous, ReadOptions

LOOK_AHEAD = 600  # rows searched for dates
_DATE_WORDS = "date|fecha|period|periodo|year|ano|anio|anos|mes|meses|month|trimestre|quarter|cohorte?|vintage|corte"
DATE_HEADER = re.compile(rf"(^|_)({_DATE_WORDS})(_|$)|^(data|dt|time|tiempo|yyyymm|anomes)(_|$)")
_OTHER_DATE = re.compile("venc|matur|origin|desembols|otorg|birth|nacim|apertura|concess|updat|actualiz")
_PART_HEADERS = {"month": "mes|meses|month|mm", "quarter": "trimestre|trim|quarter|qtr", "day": "dia|day|dd"}


@dataclass(frozen=True)
class Axis:
    columns: dict[int, str]  # column: the part that a bare number there stands for ("" for none)
    year: int  # from the sheet's name or title, for a table that gives only months
    strength: float

    @property
    def first(self) -> int:
        return min(self.columns)


def find_axes(grid: Grid, wanted: str | None = None) -> list[Axis]:
    """Every column, or group of year, month and day columns, that reads as dates; the likeliest first."""
    head = grid.cells[:LOOK_AHEAD]
    stamps = [[stamp(cell) for cell in column] for column in head.T]
    axes: list[Axis] = []
    for column, found in enumerate(stamps):
        named = bool(wanted) and (
            wanted == letters(int(grid.columns[column])) or fold(wanted) in map(fold, head[:30, column])
        )
        if (named or not wanted) and (axis := _axis(grid, stamps, column, found, named)):
            axes.append(axis)
    chosen: list[Axis] = []
    for axis in sorted(axes, key=lambda axis: (-axis.strength, axis.first)):
        if not any(axis.columns.keys() & other.columns.keys() for other in chosen):
            chosen.append(axis)
    return chosen


def _heading(grid: Grid, column: int, found: Sequence[Stamp | None]) -> str:
    """The text above a column's first date."""
    first = next((row for row, part in enumerate(found) if part), 0)
    above = [cell for cell in grid.cells[max(0, first - 3) : first, column] if cell is not None]
    return fold(above[-1]) if above and len(text_of(above[-1])) < 40 else ""


def _axis(
    grid: Grid, stamps: list[list[Stamp | None]], column: int, found: list[Stamp | None], named: bool
) -> Axis | None:
    rows = [row for row, part in enumerate(found) if part and part.open != "count"]
    parts = [part for part in found if part and part.open != "count"]
    if not parts:
        return None
    heading = _heading(grid, column, found)
    headed = named or bool(DATE_HEADER.search(heading))
    written = sum(cell is not None for cell in grid.cells[rows[0] : rows[-1] + 1, column])
    if all(part.numeric for part in parts):
        amounts = sum(number(cell) not in (None, MISSING) for cell in grid.cells[rows[0] : len(found), column])
        if len(parts) < 0.8 * amounts:
            return None
    elif len(parts) < 0.3 * written:
        return None
    columns, year, count = {column: ""}, 0, len(parts)
    if not any(part.month or part.quarter for part in parts):
        for other, kind in _partners(grid, stamps, column).items():
            columns[other], headed = kind, True
            count = max(count, sum(part is not None for part in stamps[other]))
    elif not any(part.year for part in parts):
        year = _stated_year(grid, rows[0])
        if not year or len(set(parts)) < 2:
            return None
    if not headed and sum(part.numeric for part in parts) > len(parts) / 2 and not _is_calendar(parts):
        return None
    if not headed and count < 2:
        return None
    finer = len(columns) > 1 or any(part.month or part.quarter for part in parts)
    weight = (1.2 if headed else 1) * (1 if finer else 0.7) * (0.5 if _OTHER_DATE.search(heading) else 1)
    return Axis(columns, year, count * weight * (0.9 if year else 1))


def _is_calendar(parts: list[Stamp]) -> bool:
    """Whether bare numbers advance like months, quarters or years."""
    months = np.array([12 * part.year + part.month for part in dict.fromkeys(parts)])
    steps = np.diff(months)
    if len(steps) < 2:
        return len(steps) == 1 and not parts[0].day and abs(steps[0]) in (1, 3, 12)
    step, count = Counter(steps).most_common(1)[0]
    return abs(step) in (1, 3, 6, 12) and count >= 0.6 * len(steps)


def _partners(grid: Grid, stamps: list[list[Stamp | None]], years: int) -> dict[int, str]:
    """The month or quarter column, and the day column, that go with a column of years."""
    partners: dict[str, int] = {}
    for column in sorted(range(len(stamps)), key=lambda other: (abs(other - years), -other))[1:]:
        parts = [part for part in stamps[column] if part and not part.year]
        written = sum(cell is not None for cell in grid.cells[: len(stamps[column]), column])
        if not parts or len(parts) < 0.5 * (written - 3):
            continue
        heading, near = _heading(grid, column, stamps[column]), abs(column - years) == 1
        kind = next((name for name, words in _PART_HEADERS.items() if re.fullmatch(words, heading)), "")
        if not kind and near and sum(not part.numeric for part in parts) > len(parts) / 2:
            kind = "month"
        elif not kind and near and len(parts) > 3:
            counts = np.array([part.day for part in parts])
            cycle = 4 if counts.max() <= 4 else 12
            if counts.max() <= 12 and np.mean(np.isin(np.diff(counts) % cycle, (1, cycle - 1))) > 0.9:
                kind = "quarter" if cycle == 4 else "month"
        if kind:
            partners.setdefault(kind, column)
    if "month" in partners:
        partners.pop("quarter", None)
    else:
        partners.pop("day", None)
    return {column: kind for kind, column in partners.items()}


def _stated_year(grid: Grid, first_row: int) -> int:
    """The one year in the sheet's name, or else in the titles near the first date."""
    titles = grid.cells[:, :8] if grid.turned else grid.cells[:first_row]
    for texts in ([grid.sheet], [cell for cell in titles.flat if isinstance(cell, str) and re.search("[a-z]", cell)]):
        years = {year for text in texts for year in re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d|\s*=)", text)}
        if len(years) == 1:
            return int(years.pop())
    return 0


def row_stamps(grid: Grid, axis: Axis, options: ReadOptions, log: Log) -> list[Stamp | None]:
    """Each row's date. A year written once carries down to the months under it."""
    merged: list[Stamp | None] = [None] * len(grid.cells)
    spoiled = np.zeros(len(merged), dtype=bool)  # such as "2018 | Total"
    for column, kind in axis.columns.items():
        for row, part in enumerate(_settle(grid, column, options, log)):
            if part and part.open == "count":
                fits = kind and part.day <= {"month": 12, "quarter": 4, "day": 31}[kind]
                part = Stamp()._replace(**{kind: part.day}) if fits else None  # type: ignore[arg-type]
            if part is None:
                spoiled[row] |= not kind and grid.cells[row, column] is not None
            elif known := merged[row]:
                merged[row] = Stamp(*(a or b for a, b in zip(known[:4], part[:4], strict=True)))  # type: ignore[arg-type]
            else:
                merged[row] = part
    year, last = axis.year, 0
    for row, part in enumerate(merged):
        place = (part.month or 3 * part.quarter) if part else 0
        if part and part.year:
            year, last = part.year, part.month
        elif part and year and place and not spoiled[row]:
            year += part.month == 1 and last == 12  # a January whose year was not written
            merged[row], last = part._replace(year=year), part.month
        else:
            merged[row] = None
    return merged


def _settle(grid: Grid, column: int, options: ReadOptions, log: Log) -> list[Stamp | None]:
    """A column's stamps, with day-month order and one-digit months decided for the column as a whole."""
    parts = [stamp(cell) for cell in grid.cells[:, column]]
    if any(part and part.open == "order" for part in parts) and _month_first(grid, column, parts, options, log):
        parts = [p._replace(month=p.day, day=p.month) if p and p.open == "order" else p for p in parts]
    if digits := [part.month for part in parts if part and part.open == "digit"]:
        padded = [part.month for part in parts if part and part.month and not part.open and not part.day]
        quarters = max(digits) <= 4 and not padded and len({part.year for part in parts if part}) > 1
        neighbours = [part.month if part else 0 for part in (None, *parts, None)]
        for row, part in enumerate(parts):
            if not part or part.open != "digit":
                continue
            if quarters:
                parts[row] = Stamp(part.year, quarter=part.month)
            elif part.numeric and part.month == 1:
                beside = {neighbours[row], neighbours[row + 2]}
                if (max(digits) == 1 and min(padded, default=10) < 10) or beside & {9, 11}:
                    parts[row] = Stamp(part.year, 10)
    return [None if part and part.month > 12 else part for part in parts]


def _month_first(grid: Grid, column: int, parts: list[Stamp | None], options: ReadOptions, log: Log) -> bool:
    rows = {part: row for row, part in reversed(list(enumerate(parts))) if part and part.open == "order"}
    order = options.date_order
    day_first, month_first = (
        [row for p, row in rows.items() if p.day > 12],
        [row for p, row in rows.items() if p.month > 12],
    )
    if (day_first and month_first) or (order == "mdy" and day_first) or (order == "dmy" and month_first):
        row = min(month_first if order == "dmy" or (not order and len(month_first) <= len(day_first)) else day_first)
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
        order = "dmy" if len(days) == 1 < len(months) else "mdy" if len(months) == 1 < len(days) else None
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


def to_periods(stamps: Sequence[Stamp | None], infer_years: bool = True) -> tuple[pd.PeriodIndex, np.ndarray]:
    """Periods at the column's own frequency, and which rows are totals for a longer one. Both those and undated
    rows have no period. Month ends become months; months three apart become quarters."""
    distinct = {part for part in stamps if part}
    days = {part[:4] for part in distinct if part.day}
    months = sorted({12 * part.year + part.month - 1 for part in distinct if part.month})
    kinds = Counter("M" if part.month else "Q" if part.quarter else "Y" for part in distinct)
    freq = next((kind for kind in "MQ" if kinds[kind] >= min(3, max(kinds.values()))), "Y")
    spelled, step = freq, int(np.gcd.reduce(np.diff(months))) if len(months) > 2 else 1
    if freq == "M" and len(days) > 1.3 * len(months) and (len(months) == 1 or min(d[3] for d in days) < 25):
        freq = "D"
    elif freq == "M" and (step == 3 or (step == 12 and infer_years)):
        freq = "Q" if step == 3 else "Y"

    def ordinal(part: Stamp | None) -> int:
        kind = "" if part is None else "M" if part.month else "Q" if part.quarter else "Y"
        if part is None or kind not in (freq, spelled) or (freq == "D" and not part.day):
            return pd.NaT.value
        month = part.month or 3 * part.quarter or 12
        return pd.Period(year=part.year, month=month, day=part.day or 1, freq=freq).ordinal

    known = {part: ordinal(part) for part in {*distinct, None}}
    periods = pd.PeriodIndex.from_ordinals([known[part] for part in stamps], freq=freq)
    return periods, periods.isna() & np.array([part is not None for part in stamps], dtype=bool)
