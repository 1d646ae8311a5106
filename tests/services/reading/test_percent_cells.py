"""A cell that shows 4.5% holds 0.045. Either may be read, and a series has one scale that its meaning states."""

import pytest

from services.analyses.published_ratios import doubts_on_scale, published_ratios
from services.analyses.spec_files import load_values
from services.datasets.sources import Sources
from tests.support import xls
from tests.support.files import Formatted, notes_of, series_of, xlsx
from tests.support.hostile_files import ods_with, rezipped

BOTH = pytest.mark.parametrize(("scale", "times"), [("fraction", 1), ("percent", 100)])


def monthly(*cells, year=2020, heading="x"):
    return [["period", heading], *([f"{year}-{month:02d}", cell] for month, cell in enumerate(cells, start=1))]


def values_of(reading, name="x"):
    return list(series_of(reading)[name].values())


@pytest.mark.parametrize("code", ["0%", "0.00%", "0.0\\ %", '[Red]0.0%;(0.0%);"-"', '"a;b" #,##0.0%_)', '[=0]"-";0.0%'])
def test_a_percent_format_is_read_as_shown_or_as_held(reading, code):
    book = xlsx(a=monthly(Formatted(0.07, code), Formatted(0.045, code)))
    shown, held = reading(book, percent_cells="percent"), reading(book)
    assert (values_of(shown), shown.meanings["x"].unit, shown.meanings["x"].scale) == ([7, 4.5], "%", "percent")
    assert (values_of(held), held.meanings["x"].scale) == ([0.07, 0.045], "fraction")
    assert "B2:B3: percentages, read as fractions" in notes_of(held)
    assert held.guesses["raw"]["cells"][2] == ["2020-02", "4.5%"]


@pytest.mark.parametrize("code", ['0.0"%"', "0.0\\%", "0.0_%", "0.0*%", "[$%-409]0.0", '0.0" % of loans"'])
def test_a_sign_that_is_only_text_does_not_scale(reading, code):
    book = xlsx(a=monthly(Formatted(7.5, code), Formatted(4.5, code)))
    assert values_of(reading(book, percent_cells="percent")) == [7.5, 4.5]


def test_only_the_styles_of_cells_count(reading):
    rule = b'<dxfs><dxf><numFmt numFmtId="0" formatCode="0%"/></dxf></dxfs></styleSheet>'
    book = rezipped(xlsx(a=monthly(1.5, 2.5)), "xl/styles.xml", lambda xml: xml.replace(b"</styleSheet>", rule))
    assert values_of(reading(book, percent_cells="percent")) == [1.5, 2.5]


def test_xls_and_ods(reading):
    cells = {(row, 0): 202001 + row for row in range(3)} | {(0, 1): xls.number(0.045, 1), (0, 2): xls.number(7, 2)}
    cells |= {(row, 1): xls.hundredths((1, 5), (2, 800)) for row in (1, 2)}
    table = reading(xls.xls(cells, formats=["0.0%", '0.0"%"']), percent_cells="percent").table
    assert table.iloc[:, 1:].to_numpy().tolist() == [[4.5, 7], [5, 8], [5, 8]]
    book = ods_with('<table:table-cell office:value-type="percentage" office:value="0.03"/>')
    assert values_of(reading(book, percent_cells="percent")) == [1, 2, 3]


@BOTH
def test_a_typed_percentage_takes_the_scale_of_the_rest(reading, scale, times):
    found = reading(xlsx(a=monthly(Formatted(0.031), "3.28%", Formatted(0.034))), percent_cells=scale)
    assert values_of(found) == pytest.approx([0.031 * times, 0.0328 * times, 0.034 * times])
    assert not found.warnings


@BOTH
@pytest.mark.parametrize("plain", [0.0328, 3.28])
def test_so_does_a_plain_number_with_a_warning_if_it_changes(reading, scale, times, plain):
    found = reading(xlsx(a=monthly(Formatted(0.031), plain, Formatted(0.034))), percent_cells=scale)
    assert values_of(found) == pytest.approx([0.031 * times, 0.0328 * times, 0.034 * times])
    assert any("B3: plain numbers" in str(each) for each in found.warnings) == (values_of(found)[1] != plain)


@pytest.mark.parametrize("scale", ["fraction", "percent"])
@pytest.mark.parametrize("plain", [0.03, 3.0])
def test_one_percent_cell_never_rescales_a_column_of_plain_numbers(reading, scale, plain):
    found = reading(xlsx(a=monthly(plain, Formatted(0.03), plain)), percent_cells=scale)
    assert (values_of(found), found.meanings["x"].scale) == ([plain] * 3, "")


@BOTH
def test_each_series_of_a_long_table_has_its_own_scale(reading, scale, times):
    cells = {"mora": Formatted(0.04), "cartera": 25.0, "cambio": 0.05}
    rows = [[f"2020-0{month}", name, cell] for month in (1, 2) for name, cell in cells.items()]
    found = reading(xlsx(a=[["period", "indicator", "value"], *rows]), percent_cells=scale)
    assert [values_of(found, name)[0] for name in cells] == [0.04 * times, 25, 0.05]
    assert [found.meanings[name].scale for name in cells] == [scale, "", ""]


def test_dates_across_and_lenders_across(reading):
    across = [["", "2020-01", "2020-02", "2020-03"], ["x", *[Formatted(0.04)] * 3], ["y", 5, 6, 7]]
    assert reading(xlsx(a=across), percent_cells="percent").table.iloc[0].tolist()[1:] == [4, 5]
    lenders = [
        ["", "Banco Alba", "Banco Sur"],
        ["Cartera vencida", Formatted(0.04), Formatted(0.02)],
        ["Cartera", 9e3, 8e3],
    ]
    found = reading(xlsx(a=lenders), "2020-03.xlsx", percent_cells="percent")
    assert found.table["Cartera vencida"].tolist() == [4, 2]
    assert [each.nature for each in found.meanings.values()] == ["ratio", "stock"]


def test_lgd_is_a_fraction_whatever_is_chosen(reading):
    rows = [["period", "exposure", "default", "lgd"], ["2020-01", 5, 0, Formatted(0.45)], ["2020-01", 6, 1, "30%"]]
    assert reading(xlsx(a=rows), percent_cells="percent").table["lgd"].tolist() == [0.45, 0.3]


def test_a_later_sheet_or_file_takes_the_scale_of_the_first(reading, printed):
    first, second = monthly(*[Formatted(0.03)] * 3), monthly(0.04, 0.04, 0.04, year=2021)
    found = reading(xlsx(a=first, b=second), percent_cells="percent")
    assert values_of(found) == [3, 3, 3, 4, 4, 4]
    assert "scale that it has in the first" in str(found.warnings[0])
    both = printed({"a 2019.xlsx": xlsx(a=monthly(2.0, 2.0, 2.0, year=2019)), "a 2020.xlsx": xlsx(a=first)})
    assert both.table["x"].tolist() == [2, 2, 2, 3, 3, 3]


def test_a_spec_reads_fractions_and_a_heading_does_not_make_them_percent(tmp_path):
    rows = [[f"2020-0{month}", bank, Formatted(0.155), 9e3] for month in (1, 2) for bank in ("Banco Alba", "Banco Sur")]
    (tmp_path / "a.xlsx").write_bytes(xlsx(a=[["Fecha", "Banco", "Solvencia (%)", "Cartera"], *rows]))
    for read, value, unit in (({}, 0.155, 1), ({"percent_cells": "percent"}, 15.5, 0.01)):
        loaded = load_values({"kind": "lenders", "data": "a.xlsx", "read": read}, tmp_path)
        ratio = published_ratios(Sources(loaded.sources), [])["Solvencia (%)"]
        assert (ratio.by_lender.iloc[0, 0], ratio.unit) == (value, unit)
        assert not any("look like fractions" in str(note) for note in loaded.notes)


def test_plain_fractions_under_a_percent_heading_are_doubted(tmp_path):
    rows = [[f"2020-0{month}", bank, 0.155, Formatted(0.002)] for month in (1, 2) for bank in ("Banco A", "Banco B")]
    (tmp_path / "a.xlsx").write_bytes(xlsx(a=[["Fecha", "Banco", "Solvencia (%)", "Mora (%)"], *rows]))
    spec = {"kind": "lenders", "data": "a.xlsx", "read": {"percent_cells": "percent"}}
    sources = Sources(load_values(spec, tmp_path).sources)
    doubts = doubts_on_scale(sources, published_ratios(sources, []))
    assert [doubt.values["name"] for doubt in doubts] == ["Solvencia (%)"]
