"""Where a chart's numbers are on its sheet."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_rowcol_to_cell

FIRST_ROW = 4  # of the headings, from 0


class Formula(NamedTuple):
    text: str
    value: float  # for a program that shows the sheet without working it out


class Cells:
    """The table of numbers, and after it the working columns that only the drawing needs, which are folded away."""

    def __init__(self, sheet: Any, rows: int, columns: int) -> None:
        self.sheet, self.rows, self.columns = sheet, rows, columns

    def address(self, row: int, column: int) -> str:
        """As in "B6". Rows count from the first under the headings."""
        return str(xl_rowcol_to_cell(FIRST_ROW + 1 + row, column))

    def span(self, column: int, first: int = 0, count: int | None = None) -> list[Any]:
        """So many rows of a column, or all, as XlsxWriter takes a range."""
        top = FIRST_ROW + 1 + first
        return [self.sheet.name, top, column, top + (count or self.rows) - 1, column]

    def series(self, column: int) -> dict[str, Any]:
        """A column's values under its heading, against the first column's labels."""
        return {"name": [self.sheet.name, FIRST_ROW, column], "categories": self.span(0), "values": self.span(column)}

    def write(self, row: int, column: int, content: Formula | float | None, look: Any = None) -> None:
        if isinstance(content, Formula):
            self.sheet.write_formula(FIRST_ROW + 1 + row, column, content.text, look, content.value)
        else:
            self.sheet.write(FIRST_ROW + 1 + row, column, content, look)

    def add_working(self, heading: str, contents: Sequence[Formula | float | None]) -> int:
        """Gives the new column's number."""
        column, self.columns = self.columns, self.columns + 1
        self.sheet.set_column(column, column, 14, None, {"level": 1, "hidden": True})
        self.sheet.write_string(FIRST_ROW, column, heading)
        for row, content in enumerate(contents):
            self.write(row, column, content)
        return column
