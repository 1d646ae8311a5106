"""Exhibits as Excel sheets: the numbers, and a native chart that follows them."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from xlsxwriter import Workbook

from services.exhibits.description import DIVERGING, SEQUENTIAL, Chart, Mark, Table

FIRST_ROW = 4  # of the headings, from 0
_PIXELS = {"column": (420, 340), "page": (720, 400), "slide": (1180, 640)}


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
        chart = (
            _by_point(book, sheet.name, exhibit)
            if exhibit.categories is None
            else _by_category(book, sheet, exhibit, len(rows))
        )
        _finish(chart, exhibit, size)
        sheet.insert_chart(FIRST_ROW, len(headings) + 1, chart)


def _number_format(form: str) -> str:
    """Excel's pattern for one of a table's formats."""
    if form == "p":
        return "#,##0.000"
    if not form.isdigit():
        return "#,##0.0000##"
    decimals = int(form)
    return "#,##0." + "0" * decimals if decimals else "#,##0"


def _look(chart: Chart, mark: Mark) -> dict[str, Any]:
    colour = chart.hex(mark.colour)
    if mark.kind == "points":
        return {
            "line": {"none": True},
            "marker": {"type": "circle", "size": 6, "fill": {"color": colour}, "border": {"none": True}},
        }
    edge = mark.low is not None
    line = {
        "color": colour,
        "width": 0.75 if edge else mark.width * 0.8,
        "dash_type": "dash" if mark.dashed or edge else "solid",
    }
    return {"line": line, "marker": {"type": "none"}}


def _by_point(book: Workbook, sheet: str, exhibit: Chart) -> Any:
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    row = FIRST_ROW + 1
    for mark in exhibit.marks:
        if not mark.x:
            continue
        for _ in exhibit.parts(mark):
            last = row + len(mark.x) - 1
            ranges = {
                "name": [sheet, row, 0],
                "categories": [sheet, row, 1, last, 1],
                "values": [sheet, row, 2, last, 2],
            }
            chart.add_series(ranges | _look(exhibit, mark))
            row = last + 1
    return chart


def _by_category(book: Workbook, sheet: Any, exhibit: Chart, rows: int) -> Any:
    """Bands are drawn by their edges. A heat map is coloured cells, with a line for each of its rows."""
    first, last = FIRST_ROW + 1, FIRST_ROW + rows
    marks = [mark for mark in exhibit.marks for _ in exhibit.parts(mark)]
    if exhibit.heat:
        marks = [Mark(kind="line", name="", x=[], y=[], colour=place) for place in range(len(exhibit.heat.rows))][:250]
        low, middle, high = DIVERGING if exhibit.heat.diverging else SEQUENTIAL
        scale = {"type": "3_color_scale", "min_color": low, "mid_color": middle, "max_color": high}
        sheet.conditional_format(first, 1, last, len(marks), scale)
    kind = {"type": "bar" if exhibit.horizontal else "column"}
    if exhibit.stacked:
        kind["subtype"] = "stacked"
    bars = book.add_chart(kind)
    lines = book.add_chart({"type": "line"})
    for column, mark in enumerate(marks, start=1):
        ranges = {
            "name": [sheet.name, FIRST_ROW, column],
            "categories": [sheet.name, first, 0, last, 0],
            "values": [sheet.name, first, column, last, column],
        }
        if mark.kind == "bars" or exhibit.horizontal:
            fill = {"color": exhibit.hex(mark.colour), "transparency": 0 if mark.low is None else 55}
            bars.add_series({**ranges, "fill": fill, "gap": 50})
        else:
            lines.add_series(ranges | _look(exhibit, mark))
    if bars.series and lines.series:
        bars.combine(lines)
    return bars if bars.series else lines


def _finish(chart: Any, exhibit: Chart, size: str) -> None:
    """Set the axes, legend and size. Titles refer to the sheet's cells, so they follow any edit there."""
    sheet = chart.series[0]["values"].lstrip("=").rsplit("!", 1)[0]
    plain = {"size": 9, "bold": False}
    along = {
        "label_position": "low",
        "num_font": plain,
        "major_gridlines": {"visible": False},
        "reverse": exhibit.horizontal,
    }
    if exhibit.ticks and exhibit.categories:
        along["interval_unit"] = along["interval_tick"] = math.ceil(len(exhibit.categories) / 8)
    if exhibit.categories is None:
        along.update(name=f"={sheet}!$B${FIRST_ROW + 1}", name_font=plain)
        if exhibit.log_x:
            along["log_base"] = 10
    across = {
        "name": f"={sheet}!$A$2",
        "name_font": plain,
        "num_font": plain,
        "line": {"none": True},
        "major_gridlines": {"visible": True, "line": {"color": "#e2e6eb"}},
    }
    chart.set_title({"name": f"={sheet}!$A$1", "name_font": {"size": 11}})
    chart.set_x_axis(across if exhibit.horizontal else along)
    chart.set_y_axis(along if exhibit.horizontal else across)
    chart.set_legend({"position": "bottom", "font": plain})
    width, height = _PIXELS[size]
    chart.set_size({"width": width, "height": height})
