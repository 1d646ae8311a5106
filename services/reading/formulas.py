"""Formulas that were never calculated. Cartera reads the results that a spreadsheet saved, and works out none."""

from collections.abc import Sequence

import numpy as np

from models.core.messages import InputError, msg, some
from services.reading.blocks import Block
from services.reading.cell_marks import Place
from services.reading.grid import Address, Grid, Log, ranges
from services.reading.vocabulary import is_grand_total, is_total


def check_formulas(grid: Grid, blocks: Sequence[Block], is_tableless: bool, log: Log) -> None:
    """Refuse a table with formulas that were never calculated, and tell of the other cells that have no value.

    Titles and totals can do without a result. `is_tableless` says that no sheet of the file holds a table.
    """
    note = msg("{sheet}, {cells}: an error such as #DIV/0! or #N/A, so read as missing.")
    log.cells(grid.sheet, (Address(*place) for place in grid.errors if blocks), note)
    needed = _in_tables(grid, blocks, grid.uncalculated)
    if needed and (blocks or is_tableless):
        raise InputError(
            "{sheet}, {cells}: these formulas were never calculated, so the file holds no values for them. Open it in "
            "Excel and save it; in LibreOffice, press Ctrl+Shift+F9 before saving.",
            sheet=grid.sheet,
            cells=_named(needed),
        )
    if grid.uncalculated:
        tell, cells = log.warn if needed else log.add, _named(grid.uncalculated)
        tell(msg("{sheet}, {cells}: left out as formulas that were never calculated.", sheet=grid.sheet, cells=cells))
    if blocks and (doubtful := _in_tables(grid, blocks, grid.perhaps_uncalculated)):
        log.warn(
            msg(
                "{sheet}, {cells}: all these formulas give zero or nothing, as if they had never been calculated. "
                "If that is not their result, check that the workbook was recalculated before it was saved.",
                sheet=grid.sheet,
                cells=_named(doubtful),
            )
        )


def _in_tables(grid: Grid, blocks: Sequence[Block], places: Sequence[Place]) -> list[Place]:
    """Those from the first table's headings down, outside the rows of totals."""
    if not places:
        return []
    headings = min((block.address(0, 0).row - 1 for block in blocks), default=0)
    has_formulas = np.isin(grid.rows, [row for row, _ in places])
    labels = grid.cells[has_formulas, :3]
    are_series = any(block.is_snapshot or block.address(0, 0).row == block.address(-1, 0).row for block in blocks)
    is_a_sum = is_grand_total if are_series else is_total  # where rows may be series, "Total assets" is one
    totals = {cell for cell in set(labels.flat) if isinstance(cell, str) and is_a_sum(cell)}
    of_totals = {row for row, cells in zip(grid.rows[has_formulas], labels, strict=True) if totals & set(cells)}
    return [(row, column) for row, column in places if row >= headings and row not in of_totals]


def _named(places: Sequence[Place]) -> list[str]:
    return some(ranges(Address(*place) for place in places), 6)
