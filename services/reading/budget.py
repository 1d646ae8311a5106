"""How much work one file may cause. It is counted in cells, not seconds, so every machine gives the same answer.

A few bytes can stand for millions of cells: a span, a repeat, a far cell, a compressed run. So a file has a fixed
allowance and a further one for each of its bytes, which real data never use up.
"""

from models.core import progress
from models.core.messages import InputError
from services.reading.options import MOST_BYTES, MOST_CELLS, MOST_SHEET_CELLS

FREE_WORK, WORK_A_BYTE, MOST_WORK = 400_000, 2, 20_000_000  # in cells that are read one by one
FREE_STREAMED, STREAMED_A_BYTE = 30_000_000, 20  # in cells that are read by columns
FREE_UNPACKED, UNPACKED_A_BYTE = 2**25, 100  # in bytes
MOST_AREA = 20_000_000  # cells in the rectangles of all sheets
MOST_REPEATS = 1_000_000  # cells under spans and merged ranges
MOST_TABLES = 2_000

# What each thing costs, in cells
BLANK = 1 / 50
LETTER = 1 / 100
TAG = 1 / 4  # of a workbook's XML
COLUMN = 50
SHEET = 200
TABLE = 1_000


def too_much() -> InputError:
    return InputError(
        "The file spreads over too many cells, sheets or tables. Delete stray cells, merged ranges and the sheets "
        "that you do not need, or save the table alone as CSV."
    )


def require_cells(sheet: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_SHEET_CELLS:
        raise InputError(
            "'{sheet}' reaches row {rows:,} and column {columns:,}, and the limit is {most:,} cells. Delete any stray "
            "cells beyond the table, or save a large table as CSV.",
            sheet=sheet,
            rows=rows,
            columns=columns,
            most=MOST_SHEET_CELLS,
        )


class Budget:
    """What a file of `size` bytes has left. Each method is called before the work that it counts."""

    def __init__(self, size: int = MOST_BYTES) -> None:
        self.work: float = min(FREE_WORK + WORK_A_BYTE * size, MOST_WORK)
        self.allowed = self.work
        self.streamed: float = FREE_STREAMED + STREAMED_A_BYTE * size
        self.unpacked = FREE_UNPACKED + UNPACKED_A_BYTE * size
        self.area = MOST_AREA
        self.repeats = MOST_REPEATS
        self.tables = MOST_TABLES

    @property
    def spent(self) -> float:
        return self.allowed - max(self.work, 0)

    def spend(self, cells: float) -> None:
        self.work -= cells
        if min(self.work, self.area, self.repeats, self.tables) < 0:
            raise too_much()

    def sheet(self, name: str, rows: int, columns: int) -> None:
        """A rectangle from A1, however little it holds."""
        progress.check()
        require_cells(name, rows, columns)
        self.area -= rows * columns
        self.spend(SHEET + rows * (columns + 5) * BLANK)  # a row takes as long as five blank cells

    def repeat(self, cells: int) -> None:
        self.repeats -= cells
        self.spend(cells / 2)

    def table(self, columns: int) -> None:
        progress.check()
        self.tables -= 1
        self.spend(TABLE + columns * COLUMN)

    def stream(self, cells: float) -> None:
        self.streamed -= cells
        if self.streamed < 0:
            raise too_much()

    def unpack(self, size: int) -> None:
        """`size` is all that the file has unpacked to so far."""
        if size > self.unpacked:
            raise InputError(
                "The file unpacks to over {times} times its size. Upload the table itself, saved as CSV.",
                times=UNPACKED_A_BYTE,
            )


def require_streamable(rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            "The file has more than {most:,} cells. Split it, or keep fewer columns or dates.", most=MOST_CELLS
        )
