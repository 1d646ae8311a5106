"""Tables with years one way, and months or quarters the other."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.core.names import fold
from services.reading.axis import to_periods
from services.reading.blocks import Block, title_over
from services.reading.dates import Stamp, stamp
from services.reading.grid import Address, Grid, Log, text_of
from services.reading.headers import is_label, label
from services.reading.vocabulary import unit_in

_SHORT_WORDS = re.compile(r"^(?=.*[^\W\d]).{1,47}$", re.MULTILINE)


class _Matrix(NamedTuple):
    """A row of month or quarter names, with years under it."""

    header: int  # that row
    parts: dict[int, Stamp]  # its months or quarters, by column
    year_column: int
    years: dict[int, int]  # by row


def _matrix_header(cells: np.ndarray) -> dict[int, Stamp]:
    """A row's months or quarters by column, if it names three or more, or counts from 1 to 12 after a label."""
    texts = {column: cell for column, cell in enumerate(cells) if isinstance(cell, str)}
    may_name_months = len(_SHORT_WORDS.findall("\n".join(texts.values()))) >= 3  # spares most rows a closer look
    stamps = {column: stamp(cell) for column, cell in texts.items()} if may_name_months else {}
    parts = {column: part for column, part in stamps.items() if part and not part.numeric}
    if len(parts) >= 3 and len(set(parts.values())) == len(parts) and not any(part.year for part in parts.values()):
        return parts
    months = range(1, 13)
    if [text_of(cell) for cell in cells[1:13]] == [str(month) for month in months] and is_label(cells[0]):
        return {month: Stamp(month=month) for month in months}
    return {}


def matrix_parts(grid: Grid) -> Iterator[_Matrix]:
    headers = {row: parts for row, cells in enumerate(grid.cells[:, :60]) if (parts := _matrix_header(cells))}
    for header, end in pairwise([*headers, len(grid.cells)]):
        parts = headers[header]
        for column in range(min(parts)):
            stamps = {row: stamp(grid.cells[row, column]) for row in range(header + 1, end)}
            dated = {row: part for row, part in stamps.items() if part and part.year}
            years = {
                row: part.year
                for row, part in dated.items()
                if part.frequency == "Y" and grid.filled[row, list(parts)].any()
            }
            if len(years) > len(dated) / 2:
                yield _Matrix(header=header, parts=parts, year_column=column, years=years)
                break


def matrices(grid: Grid, used: np.ndarray, log: Log) -> Iterator[Block]:
    top = 0
    for header, parts, year_column, years in matrix_parts(grid):
        log.budget.table(min(parts))
        labels = [c for c in range(min(parts)) if c != year_column and any(is_label(grid.cells[r, c]) for r in years)]
        places = [(row, column) for row in years for column in parts if grid.cells[row, column] is not None]
        periods, totals = to_periods([parts[column]._replace(year=years[row]) for row, column in places])
        places = [place for place, total in zip(places, totals, strict=True) if not total]
        used[np.ix_([header, *years], [year_column, *labels])] = used[header, list(parts)] = True
        used[tuple(zip(*places, strict=True))] = True
        upright = grid.turn() if grid.turned else grid
        above = range(year_column) if grid.turned else range(top, header)
        title = title_over(upright, above, range(upright.cells.shape[1]))
        if not above or _is_date_word(title):
            title = label(grid.cells[header, year_column]) if not _is_date_word(grid.cells[header, year_column]) else ""
        names = [*(label(grid.cells[header, c]) or f"label {c + 1}" for c in labels), title or "value"]
        cells = np.array([[*grid.cells[row, labels], grid.cells[row, column]] for row, column in places], dtype=object)
        yield Block(
            sheet=grid.sheet,
            title=title,
            periods=periods[~totals],
            names=names,
            cells=cells,
            address=_locator(grid, places, labels),
            units={names[-1]: unit_in(text_of(cell) for cell in upright.cells[above][:20, :20].flat)},
        )
        top = max(years) + 1


def _is_date_word(cell: object) -> bool:
    return bool(
        re.fullmatch(r"(none|years?|anos?|anio|mes|meses|months?|periodo?|trimestres?|quarters?|y|e|_)*", fold(cell))
    )


def _locator(grid: Grid, places: list[tuple[int, int]], labels: list[int]) -> Callable[[int, int], Address]:
    """Addresses for a matrix read as a list: each row holds its labels, and then the value from one of `places`."""

    def address(row: int, column: int) -> Address:
        grid_row, value_column = places[row]
        return grid.address(grid_row, [*labels, value_column][column])

    return address
