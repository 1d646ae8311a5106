"""A workbook's sheets: an exhibit's titles and numbers, or lines of text."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from xlsxwriter import Workbook

from services.exhibits.description import Chart, Table
from services.exports.excel.cells import FIRST_ROW, Cells
from services.exports.excel.charts import add_chart


@contextmanager
def workbook(buffer: io.BytesIO) -> Iterator[Workbook]:
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with Workbook(buffer, options) as book:
        yield book


def add_sheet(book: Workbook, title: str) -> Any:
    name = re.sub(r"[^\w -]+", " ", title).strip()[:27].strip()
    sheet = book.add_worksheet(f"{len(book.worksheets()) + 1} {name}".strip())
    # Text is always written as text. Without this, "{=1}" would become an array formula.
    sheet.add_write_handler(str, lambda sheet, row, column, *rest: sheet.write_string(row, column, *rest))
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    return sheet


def add_record(book: Workbook, title: str, lines: list[str]) -> None:
    sheet = add_sheet(book, title)
    sheet.set_column(0, 0, 120)
    sheet.write_column(0, 0, lines)


def add_exhibit(book: Workbook, exhibit: Chart | Table, size: str = "page") -> None:
    sheet = add_sheet(book, exhibit.title)
    headings, *rows = exhibit.numbers()
    faint = book.add_format({"font_color": "#566270"})
    sheet.write(0, 0, exhibit.title, book.add_format({"bold": True, "font_size": 13}))
    about = [exhibit.units, exhibit.note if isinstance(exhibit, Table) else "", exhibit.basis]
    sheet.write_column(1, 0, [" · ".join(filter(None, about)), exhibit.source, exhibit.caution], faint)
    forms = exhibit.formats if isinstance(exhibit, Table) else ["text", *["g"] * (len(headings) - 1)]
    for column, (heading, form) in enumerate(zip(headings, forms, strict=False)):
        cells = [row[column] for row in rows]
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        sheet.set_column(column, column, min(max(14, longest + 2), 60))
        look = {"bold": True, "bottom": 1, "text_wrap": True, "align": "left" if form == "text" else "right"}
        sheet.write(FIRST_ROW, column, heading, book.add_format(look))
        sheet.write_column(FIRST_ROW + 1, column, cells, book.add_format({"num_format": _number_format(form)}))
    sheet.set_row(FIRST_ROW, 15 * min(5, max(len(str(heading)) for heading in headings) // 13 + 1))
    sheet.freeze_panes(FIRST_ROW + 1, 0)
    if isinstance(exhibit, Chart) and rows:
        add_chart(book, Cells(sheet, len(rows), len(headings)), exhibit, size)


def _number_format(form: str) -> str:
    """Excel's pattern for one of a table's formats."""
    if form == "p":
        return "#,##0.000"
    if not form.isdigit():
        return "#,##0.0000##"
    decimals = int(form)
    return "#,##0." + "0" * decimals if decimals else "#,##0"
