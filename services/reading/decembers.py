"""Some publishers write the year where December should be: "Oct, Nov, 2020, Ene"."""

import numpy as np

from models.core.messages import msg
from services.reading.dates import Stamp
from services.reading.grid import Grid, Log
from services.reading.numbers import MISSING, number

NOTE = msg("{sheet}, {cells}: labelled with the year alone, and read as its last month or quarter, which has no row.")


def with_decembers(
    grid: Grid, rows: list[int], stamps: list[Stamp | None], columns: list[int], log: Log
) -> list[Stamp | None]:
    """A year's own row is its end if no year has another, and its values are neither the year's sums nor its means."""
    dates = [date for date in stamps if date]
    last_but_one = 9 if all(date.month % 3 == 0 for date in dates) else 11  # September, among quarters' last months
    before_last = {date.year: date for date in dates if date.month == last_but_one or date.quarter == 3}
    places = [
        place
        for place, date in enumerate(stamps)
        if date and date.frequency == "Y" and date.year in before_last and grid.filled[rows[place], columns].any()
    ]
    if not places or any(date.month == 12 or date.quarter == 4 for date in dates):
        return stamps
    goes_on = any(date.year > min(before_last) for date in dates)
    if not goes_on or any(_is_a_summary(grid, rows, stamps, columns, place) for place in places):
        return stamps
    settled = list(stamps)
    for place in places:
        year = (stamps[place] or Stamp()).year
        settled[place] = Stamp(year, month=12) if before_last[year].month else Stamp(year, quarter=4)
    log.cells(grid.sheet, (grid.address(rows[place], column) for place in places for column in columns), NOTE)
    return settled


def _is_a_summary(grid: Grid, rows: list[int], stamps: list[Stamp | None], columns: list[int], place: int) -> bool:
    def values(row: int) -> list[float]:
        return [(number(cell) or MISSING).value(".") for cell in grid.cells[row, columns]]

    year = (stamps[place] or Stamp()).year
    within = [
        row for row, date in zip(rows, stamps, strict=True) if date and date.year == year and date.frequency != "Y"
    ]
    parts, own = np.nan_to_num([values(row) for row in within]), np.nan_to_num(values(rows[place]))
    moves = (np.ptp(parts, axis=0) > 0) & (own != 0)
    is_sum = np.abs(own) > 0.8 * len(parts) * np.abs(parts).mean(axis=0)
    is_mean = np.abs(own - parts.mean(axis=0)) < 0.02 * np.ptp(parts, axis=0)
    return bool(moves.any() and (is_sum | is_mean)[moves].mean() > 0.5)
