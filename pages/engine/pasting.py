"""Where each value of a block pasted from Excel belongs in a grid of periods and series."""

import calendar

import pandas as pd

from components.i18n import period_label
from components.words import name, with_unit
from models.core.messages import InputError
from models.core.periods import parse_period
from services.datasets.sources import FREQUENCIES
from services.reading.dates import Stamp, stamp
from services.reading.numbers import decimal_mark, number
from services.reading.roles import find_column

Rows = list[list[str]]
FINEST_FIRST = "MQY"
FAR = 5  # times the last value, or that part of it: a doubtful number is not taken to be beyond this


def pasted_values(
    text: str, top: int, left: int, latest: dict[str, float], periods: list[str]
) -> dict[tuple[str, str], float | None]:
    """The values by period and variable; None for a blank cell. `latest` has each variable's last value.

    A row with a date goes to that date, and a column with a name to that series. Those without run on from the cell
    at `top` and `left`. If any value has no place, the whole block is refused.
    """
    rows, variables = _rows(text), list(latest)
    headings = rows.pop(0) if rows and any(map(_is_a_name, rows[0])) else []
    if not rows or not periods:
        raise _does_not_fit()
    named = [_series_named(heading, variables) for heading in headings]
    width = max(map(len, rows))
    if headings:
        has_dates = any(_is_a_date(row[0]) or _year(row[0]) for row in rows)
        is_dated = has_dates and (not named[0] or width > len(headings))
    else:
        is_dated = _begins_with_dates(rows, len(variables[left:]), periods)
    if is_dated:
        rows = [row for row in rows if any(row)]
        if headings and not named[0]:  # the heading of the dates
            headings, named = headings[1:], named[1:]
        dates, rows = _periods_of([row[0] for row in rows], periods), [row[1:] for row in rows]
    else:
        dates = periods[top : top + len(rows)]
    columns = _checked(headings, named, variables) if headings else variables[left:]
    if len(dates) < len(rows) or not 0 < max(map(len, rows), default=0) <= len(columns):
        raise _does_not_fit()
    decimal = decimal_mark(number(cell) for row in rows for cell in row)
    return {
        (period, variable): _value(cell, decimal, latest[variable])
        for period, row in zip(dates, rows, strict=True)
        for variable, cell in zip(columns, row, strict=False)
    }


def _does_not_fit() -> InputError:
    return InputError(
        "The pasted block does not fit the grid's series and periods. Check its names and dates, or add series or "
        "periods first."
    )


def _rows(text: str) -> Rows:
    """The cells, a row a period. A block whose dates run across the top is turned."""
    rows = [[cell.strip() for cell in line.split("\t")] for line in text.rstrip("\r\n").splitlines()]
    if rows and len(rows[0]) > 1 and all(map(_is_a_date, rows[0][1:])):
        return [[row[place] if place < len(row) else "" for row in rows] for place in range(len(rows[0]))]
    return rows


def _is_a_date(cell: str) -> bool:
    """Whether it can only be one, unlike 2018 or 201803."""
    return stamp(cell) is not None and number(cell) is None


def _year(cell: str) -> int:
    """Zero if the cell gives none."""
    return date.year if (date := stamp(cell)) else 0


def _is_a_name(cell: str) -> bool:
    return bool(cell) and stamp(cell) is None and number(cell) is None


def _series_named(heading: str, variables: list[str]) -> str:
    """Empty if it is none of the grid's."""
    labels = {spelled(each): each for spelled in (with_unit, name, str) for each in variables}
    return labels.get(find_column(heading, labels) or "", "") if heading else ""


def _checked(headings: list[str], named: list[str], variables: list[str]) -> list[str]:
    for heading, variable in zip(headings, named, strict=True):
        if not variable or named.count(variable) > 1:
            raise InputError(
                "The pasted heading '{text}' is repeated, or is none of the grid's series: {names}. Correct it, or add "
                "that series first.",
                text=heading,
                names=[name(each) for each in variables],
            )
    return named


def _begins_with_dates(rows: Rows, room: int, periods: list[str]) -> bool:
    """Whether the first column of a block with no headings holds dates. The grid has `room` for so many series."""
    first = [row[0] for row in rows if any(row)]
    if any(map(_is_a_date, first)):
        return True
    years = list(map(_year, first))
    width = max(map(len, rows))
    if width == 1 or not all(years) or set(years).isdisjoint(int(period[:4]) for period in periods):
        return False
    if width <= room:
        raise InputError(
            "'{text}' may be a date or a value. Paste the block with a row of headings above it.", text=first[0]
        )
    return True


def _periods_of(texts: list[str], periods: list[str]) -> list[str]:
    """The grid's period for each date."""
    frequency = parse_period(periods[0]).freqstr[0]
    dates = _with_months_or_quarters(texts, _with_day_and_month(texts, list(map(_date, texts))), frequency)
    found: dict[str, str] = {}
    for text, date in zip(texts, dates, strict=True):
        if FINEST_FIRST.index(date.frequency) > FINEST_FIRST.index(frequency):
            raise InputError(
                "'{text}' covers several periods, since the grid is {frequency}. Give each value the date of one "
                "period, such as {example}.",
                text=text,
                frequency=FREQUENCIES[frequency],
                example=periods[-1],
            )
        month = date.month or 3 * date.quarter or 12
        period = str(pd.Period(year=date.year, month=month, freq="M").asfreq(frequency))
        if period in found:
            raise InputError(
                "The pasted dates '{one}' and '{other}' both fall in {period}. Keep one row a period.",
                one=found[period],
                other=text,
                period=period_label(period),
            )
        if period not in periods:
            raise InputError(
                "The pasted date '{text}' does not fit the grid, which runs from {first} to {last}. Leave that row "
                "out, or lengthen the horizon.",
                text=text,
                first=period_label(periods[0]),
                last=period_label(periods[-1]),
            )
        found[period] = text
    return list(found)


def _date(text: str) -> Stamp:
    if (date := stamp(text)) is None or not date.year:
        raise InputError(
            "The pasted block has '{text}' where a date with its year is expected. Write it as 2018-06, 2018Q2 or "
            "2018.",
            text=text,
        )
    return date


def _unclear(text: str) -> InputError:
    return InputError("The pasted date '{text}' can be read in two ways. Write it as 2018-06 or 2018Q2.", text=text)


def _with_day_and_month(texts: list[str], dates: list[Stamp]) -> list[Stamp]:
    """Dates such as 01/03/2018, in the one order that the calendar allows, or else in which all are a month's first
    day."""
    unsettled = [place for place, date in enumerate(dates) if date.open == "order"]
    swapped = [date._replace(month=date.day, day=date.month) if date.open == "order" else date for date in dates]
    if swapped == dates:
        return dates

    def exists(date: Stamp) -> bool:
        return date.month <= 12 and date.day <= calendar.monthrange(date.year, date.month)[1]

    readings = [each for each in (dates, swapped) if all(exists(each[place]) for place in unsettled)]
    if len(readings) > 1:
        readings = [each for each in readings if all(each[place].day == 1 for place in unsettled)]
    if len(readings) != 1:
        raise _unclear(texts[unsettled[0]])
    return readings[0]


def _with_months_or_quarters(texts: list[str], dates: list[Stamp], frequency: str) -> list[Stamp]:
    """Dates such as 2018-3 are months if any goes past 4, and otherwise quarters if the grid has quarters. The number
    2018.1 may also be October."""
    for text, date in zip(texts, dates, strict=True):
        if date.open != "digit":
            continue
        has_months = any(each.month > 4 for each in dates)
        if frequency == "Q" and not has_months:
            return [Stamp(each.year, quarter=each.month) if each.open == "digit" else each for each in dates]
        if not has_months or (date.numeric and date.month == 1):
            raise _unclear(text)
    return dates


def _value(cell: str, decimal: str | None, latest: float) -> float | None:
    """Where no cell shows the decimal mark, 10.125 is ten or ten thousand: whichever is near the series' last value
    in size. If neither is, the block is refused."""
    if not cell:
        return None
    if (found := number(cell)) is None:
        raise InputError("The pasted block has '{text}', which is not a number. Correct it and paste again.", text=cell)
    if found.mark == "missing":
        return None
    if decimal or not found.doubtful:
        return found.value(decimal or ".")
    size = max(abs(latest), 1)
    likely = [value for value in map(found.value, ".,") if size / FAR < abs(value) < size * FAR]
    if len(likely) != 1:
        raise InputError(
            "The pasted number '{text}' can be read in two ways. Paste it with no mark for thousands, and with more or "
            "fewer than three decimals.",
            text=cell,
        )
    return likely[0]
