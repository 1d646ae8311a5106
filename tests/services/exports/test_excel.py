import io
import re

import openpyxl

from services.exports.single import export
from tests.support.charts import BOXES, CAPITAL, HEAT, HISTOGRAM, WATERFALL


def sheet_of(chart, data_only=False):
    return openpyxl.load_workbook(io.BytesIO(export(chart, "xlsx", "page", {}, "")), data_only=data_only).active


def worked_out(sheet, address):
    """A cell's value, with its formula calculated here."""
    content = sheet[address].value
    if not str(content).startswith("="):
        return content
    python = re.sub(r"[A-Z]\d+", lambda cell: f"({worked_out(sheet, cell[0])})", content[1:].replace(":", ","))
    return eval(python, {"MAX": max, "MIN": min, "IF": lambda test, yes, no: yes if test else no})


def values(sheet, reference):
    return [worked_out(sheet, cell.coordinate) for (cell,) in sheet[reference.f.partition("!")[2].replace("$", "")]]


def visible_bars(sheet):
    """Each row's ends and colour, with the series stacked as Excel does: up from zero, and apart from that, down."""
    (chart,) = sheet._charts
    assert (chart.grouping, chart.overlap) == ("stacked", 100)
    bars = []
    for row in zip(*(values(sheet, series.val.numRef) for series in chart.series), strict=True):
        reach, ends, colours = {True: 0, False: 0}, [], set()
        for series, length in zip(chart.series, row, strict=True):
            if length:
                foot = reach[length > 0]
                reach[length > 0] += length
                if fill := series.graphicalProperties.solidFill:
                    ends += [foot, foot + length]
                    colours.add(WATERFALL.palette.index(f"#{fill.srgbClr.lower()}"))
        bars.append((min(ends), max(ends), *colours))
    return bars


def test_a_waterfalls_bars_float_cross_zero_and_follow_an_edit():
    expected = [(0, 4, 0), (4, 6, 1), (-3, 6, 2), (-5, -3, 2), (-5, 1, 1), (0, 1, 3)]
    sheet = sheet_of(WATERFALL)
    assert visible_bars(sheet) == visible_bars(sheet_of(WATERFALL, data_only=True)) == expected
    assert [cell.value for cell in sheet[7][:2]] == ["a", 2]
    sheet["B7"] = -1
    assert visible_bars(sheet) == [(0, 4, 0), (3, 4, 2), (-6, 3, 2), (-8, -6, 2), (-8, -2, 1), (-2, 0, 3)]


def test_an_interval_runs_between_its_ends_and_no_outlier_is_lost():
    sheet = sheet_of(BOXES)
    (chart,) = sheet._charts
    assert chart.tagname == "lineChart"
    assert [values(sheet, each.val.numRef) for each in chart.series] == [[-1, 2], [3, 7], [8, 10], [9, None]]
    assert values(sheet, chart.series[0].errBars.plus.numRef) == [4, 5]
    assert BOXES.numbers()[1:] == [["a", -1, 3, 8, 9], ["b", 2, 7, 10, None]]


def test_thresholds_are_drawn_and_so_is_a_series_with_no_two_values_in_a_row():
    sheet = sheet_of(CAPITAL)
    *_, quarterly, minimum = sheet._charts[0]._charts[1].series
    assert values(sheet, minimum.val.numRef) == [10, 10, 10] and quarterly.marker.symbol == "circle"
    sheet = sheet_of(HISTOGRAM)
    rule = sheet._charts[0].series[-1]
    assert (values(sheet, rule.xVal.numRef), values(sheet, rule.yVal.numRef)) == ([2.5, 2.5], [0, 70])


def test_a_heat_maps_colours_have_the_pages_scale():
    ((rule,),) = (each.rules for each in sheet_of(HEAT).conditional_formatting)
    assert [(each.type, each.val) for each in rule.colorScale.cfvo] == [("num", -1), ("num", 0), ("num", 1)]
