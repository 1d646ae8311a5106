"""A chart as Excel's own, drawn from the cells of its sheet."""

import math
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from services.exhibits.description import DIVERGING, SEQUENTIAL, Chart, Column, Heat, Mark, Rule
from services.exports.excel.cells import FIRST_ROW, Cells, Formula
from services.exports.excel.waterfall import waterfall

MOST_SERIES = 250  # Excel draws 255
_PIXELS = {"column": (420, 340), "page": (720, 400), "slide": (1180, 640)}
_PLAIN = {"size": 9, "bold": False}


def add_chart(book: Workbook, cells: Cells, exhibit: Chart, size: str) -> None:
    """Its titles refer to the sheet's cells, so they follow any edit there."""
    if exhibit.is_waterfall:
        chart = waterfall(book, cells, exhibit)
        chart.set_legend({"none": True})
    elif exhibit.categories is None:
        chart = _by_point(book, cells, exhibit)
    else:
        chart = _by_category(book, cells, exhibit)
    _set_axes(chart, cells.sheet.name, exhibit)
    chart.set_title({"name": [cells.sheet.name, 0, 0], "name_font": {"size": 11}})
    chart.show_hidden_data()  # the working columns
    width, height = _PIXELS[size]
    labels = len(exhibit.categories or {}) if _lies_down(exhibit) else 0
    chart.set_size({"width": width, "height": max(height, 120 + 20 * labels)})
    cells.sheet.insert_chart(FIRST_ROW, cells.columns + 1, chart)


def _lies_down(exhibit: Chart) -> bool:
    """Excel can lay only bars on their side, so a chart of intervals and points stands upright."""
    return exhibit.horizontal and all(mark.kind == "bars" for mark in exhibit.marks)


def _look(exhibit: Chart, mark: Mark, has_lone_values: bool = False) -> dict[str, Any]:
    """A band is drawn by its edges. A line through a value with no neighbour would not show, so it gets dots."""
    colour = exhibit.hex(mark.colour)
    dots = {"type": "circle", "size": 6, "fill": {"color": colour}, "border": {"none": True}}
    if mark.kind == "points":
        return {"line": {"none": True}, "marker": dots}
    if mark.kind == "range":
        return {"line": {"none": True}, "marker": dots | {"type": "long_dash", "size": max(6, round(mark.width))}}
    edge = mark.low is not None
    line = {
        "color": colour,
        "width": 0.75 if edge else mark.width * 0.8,
        "dash_type": "dash" if mark.dashed or edge else "solid",
    }
    return {"line": line, "marker": dots | {"size": 4} if has_lone_values else {"type": "none"}}


def _tint(exhibit: Chart, mark: Mark) -> dict[str, Any]:
    return {"color": exhibit.hex(mark.colour), "transparency": round(100 * (1 - mark.opacity))}


def _rule_look(exhibit: Chart, rule: Rule) -> dict[str, Any]:
    line = {"color": exhibit.hex(rule.colour), "width": 1.25, "dash_type": "dash" if rule.dashed else "solid"}
    return {"line": line, "marker": {"type": "none"}}


def _rules(exhibit: Chart) -> list[Rule]:
    """Without a plain line at zero, which Excel draws as an axis."""
    return [rule for rule in exhibit.rules if rule.at or rule.label]


def _set_legend(chart: Any, is_named: list[bool]) -> None:
    unnamed = [place for place, each in enumerate(is_named) if not each]
    chart.set_legend({"position": "bottom", "font": _PLAIN, "delete_series": unnamed})


def _by_point(book: Workbook, cells: Cells, exhibit: Chart) -> Any:
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    row = 0
    for mark in (each for each in exhibit.marks if each.x):
        for _ in exhibit.parts(mark):
            x, y = (cells.span(column, row, len(mark.x)) for column in (1, 2))
            ranges = {"name": [cells.sheet.name, FIRST_ROW + 1 + row, 0], "categories": x, "values": y}
            chart.add_series(ranges | _look(exhibit, mark, has_lone_values=len(mark.x) == 1))
            row += len(mark.x)
    is_named = [True] * len(chart.series)
    every_x = [float(x) for mark in exhibit.marks for x in mark.x]
    every_y = [y for mark in exhibit.marks for y in (*mark.y, *(mark.low or [])) if y is not None]
    for rule in _rules(exhibit) if every_y else []:
        is_upright = rule.axis == "x"
        x_ends = [rule.at] * 2 if is_upright else [min(every_x), max(every_x)]
        y_ends = [min(every_y), max(every_y)] if is_upright else [rule.at] * 2
        along, across = cells.add_working(rule.label, x_ends), cells.add_working(rule.label, y_ends)
        ends = {"categories": cells.span(along, count=2), "values": cells.span(across, count=2)}
        chart.add_series(cells.series(across) | ends | _rule_look(exhibit, rule))
        is_named.append(bool(rule.label))
    _set_legend(chart, is_named)
    return chart


def _by_category(book: Workbook, cells: Cells, exhibit: Chart) -> Any:
    kind = {"type": "bar" if _lies_down(exhibit) else "column"}
    bars = book.add_chart(kind | {"subtype": "stacked"} if exhibit.stacked else kind)
    lines = book.add_chart({"type": "line"})
    columns, named_lines = exhibit.columns[:MOST_SERIES], []
    for number, column in enumerate(columns, start=1):
        mark = column.mark
        if mark.kind == "bars":
            bars.add_series(cells.series(number) | {"fill": _tint(exhibit, mark), "gap": 50})
            continue
        series = cells.series(number) | _look(exhibit, mark, _has_lone_values(column))
        if mark.kind == "range" and column.is_lower:
            series["y_error_bars"] = _interval(cells, exhibit, number, column, upper=exhibit.columns[number])
        lines.add_series(series)
        named_lines.append(not column.is_repeat)
    for rule in _rules(exhibit):
        if rule.axis == "y" and not _lies_down(exhibit):
            level = cells.add_working(rule.label, [rule.at] * cells.rows)
            lines.add_series(cells.series(level) | _rule_look(exhibit, rule))
            named_lines.append(bool(rule.label))
    if exhibit.heat:
        _colour_cells(cells, exhibit.heat)
    if bars.series and lines.series:
        bars.combine(lines)
    chart = bars if bars.series else lines
    _set_legend(chart, [True] * len(bars.series) + named_lines)
    return chart


def _has_lone_values(column: Column) -> bool:
    """As a quarterly series has among months."""
    known = "".join(" " if value is None else "x" for value in column.values)
    return "x" in known.split()


def _interval(cells: Cells, exhibit: Chart, number: int, lower: Column, upper: Column) -> dict[str, Any]:
    """An error bar, from the values of this column to those of the next."""
    lengths = [
        None
        if low is None or high is None
        else Formula(f"={cells.address(row, number + 1)}-{cells.address(row, number)}", high - low)
        for row, (low, high) in enumerate(zip(lower.values, upper.values, strict=True))
    ]
    sheet, *corners = cells.span(cells.add_working(lower.mark.name, lengths))
    mark, address = lower.mark, f"={quote_sheetname(sheet)}!{xl_range_abs(*corners)}"
    line = _tint(exhibit, mark) | {"width": 0.75 * mark.width}
    ends = {"direction": "plus", "plus_values": address, "minus_values": address, "end_style": 0}
    return {"type": "custom", "line": line, **ends}


def _colour_cells(cells: Cells, heat: Heat) -> None:
    """A heat map is its cells, on the page's scale of colours. Its chart has a line for each of its rows."""
    low, middle, high = DIVERGING if heat.diverging else SEQUENTIAL
    scale: dict[str, Any] = {"min_color": low, "mid_color": middle, "max_color": high, "mid_type": "percent"}
    if heat.limits:
        scale |= {"min_type": "num", "mid_type": "num", "max_type": "num"}
        scale |= {"min_value": heat.limits[0], "mid_value": sum(heat.limits) / 2, "max_value": heat.limits[1]}
    corners = FIRST_ROW + 1, 1, FIRST_ROW + cells.rows, len(heat.rows)
    cells.sheet.conditional_format(*corners, {"type": "3_color_scale", **scale})


def _set_axes(chart: Any, sheet: str, exhibit: Chart) -> None:
    both = {"label_position": "low", "num_font": _PLAIN, "name_font": _PLAIN, "num_format": "General"}
    along = both | {"major_gridlines": {"visible": False}, "reverse": _lies_down(exhibit)}
    across = both | {
        "name": [sheet, 1, 0],
        "line": {"none": True},
        "major_gridlines": {"visible": True, "line": {"color": "#e2e6eb"}},
    }
    if exhibit.ticks and exhibit.categories:
        along["interval_unit"] = along["interval_tick"] = math.ceil(len(exhibit.categories) / 8)
    if exhibit.categories is None:
        along["name"] = [sheet, FIRST_ROW, 1]
        if exhibit.log_x:
            along["log_base"] = 10
    elif exhibit.x_label and not exhibit.ticks:
        along["name"] = [sheet, FIRST_ROW, 0]
    if _lies_down(exhibit):
        across["label_position"] = "high"  # the foot, since the categories run downwards
    chart.set_x_axis(across if _lies_down(exhibit) else along)
    chart.set_y_axis(along if _lies_down(exhibit) else across)
