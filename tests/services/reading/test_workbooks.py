"""Formulas without results, errors and hidden sheets."""

import io

import pytest
import xlsxwriter

from models.core.messages import InputError
from tests.support import xls
from tests.support.files import notes_of, series_of, xlsx
from tests.support.hostile_files import ROWS, ods_with, rezipped

X = {"x": {"2020-01": 1, "2020-02": 2}}
LATER = [["period", "x"], ["2020-03", 3], ["2020-04", 4]]


def with_results(*results, asks_for_calculation=True):
    """Column C has formulas, and their writer saves 0 unless it is given a result."""
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        book.calc_on_load = asks_for_calculation
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["period", "x", "y"])
        for row, result in enumerate(results, start=1):
            sheet.write_row(row, 0, [f"2020-{row:02d}", row])
            sheet.write_formula(row, 2, f"=B{row + 1}*2", None, result)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("book", "cells"),
    [
        (with_results(0, 0, 0), "C2:C4"),
        (xlsx(a=[*ROWS, ["2020-03", "=B3+1"]]), "B4"),
        (xlsx(a=[["period", "x"], ["2020-01", "=1"], ["2020-02", "=2"]]), "B2:B3"),
        (xlsx(a=[*ROWS, ["=EDATE(A3,1)", 3]]), "A4"),
        (ods_with('<table:table-cell table:formula="of:=[.B3]+1"/>'), "B4"),
    ],
    ids=["zeros", "one value", "every value", "a date", "ods"],
)
def test_formulas_that_were_never_calculated_are_refused(reading, book, cells):
    with pytest.raises(InputError, match=f"{cells}: these formulas were never calculated"):
        reading(book)


def test_a_zero_among_other_results_is_a_result(reading):
    found = reading(with_results(2, 0, 6))
    assert (list(series_of(found)["y"].values()), found.warnings) == ([2, 0, 6], [])


def test_nothing_but_zeros_is_a_warning_if_the_file_does_not_say_why(reading):
    old = xls.xls({(row, 0): 202001 + row for row in range(3)} | {(row, 1): xls.formula(0) for row in range(3)})
    for book in (with_results(0, 0, 0, asks_for_calculation=False), old):
        assert "as if they had never been calculated" in str(reading(book).warnings[0])


def test_a_title_a_total_or_another_sheet_needs_no_result(reading):
    rows = [["=TODAY()"], [], *ROWS, ["Total", "=SUM(B4:B5)"]]
    found = reading(xlsx(a=rows, b=[["Check", "=a!B6"]]))
    assert series_of(found) == X
    assert "A1, B6: left out as formulas that were never calculated" in notes_of(found)


@pytest.mark.parametrize(
    "book",
    [
        xlsx(a=[*ROWS, ["2020-03", "#DIV/0!"]]),
        ods_with(
            '<table:table-cell table:formula="of:=1/0" office:value-type="float" office:value="0">'
            "<text:p>#DIV/0!</text:p></table:table-cell>"
        ),
        xls.xls({(row, 0): 202000 + row for row in (1, 2, 3)} | {(1, 1): 1, (2, 1): 2, (3, 1): xls.DIVISION_BY_ZERO}),
    ],
    ids=["xlsx", "ods", "xls"],
)
def test_an_error_is_missing_and_noted(reading, book):
    found = reading(book)
    assert list(series_of(found).values()) == [X["x"]]
    assert "B4: an error such as" in notes_of(found)


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_copy_does_not_double_the_loans(reading, state):
    loans = [["period", "exposure", "default"], ["2020-01", 5, 0], ["2020-02", 6, 1]]
    book = xlsx(Datos=loans, Respaldo=loans, states={"Respaldo": state})
    found = reading(book)
    assert (len(found.table), found.warnings) == (2, [])
    assert "Hidden sheets were left out: Respaldo" in notes_of(found)
    assert found.guesses["all_sheets"] == ["Datos", "Respaldo"]
    assert len(reading(book, sheets=["Datos", "respaldo"]).table) == 4


def test_a_hidden_sheet_of_an_xls_file(reading):
    shown, hidden = (
        {(row, column): 202001 + row if column == 0 else value for row in range(3) for column in (0, 1)}
        for value in (1.5, 2.5)
    )
    assert reading(xls.xls(hidden, shown, hidden=[0])).table.iloc[:, 1:].to_numpy().tolist() == [[1.5]] * 3


def test_hidden_periods_are_a_warning(reading):
    found = reading(xlsx(new=LATER, old=ROWS, states={"old": "hidden"}))
    assert len(found.table) == 2
    assert "further periods of the same table" in str(found.warnings[0])


def test_the_only_table_is_read_though_it_is_hidden(reading):
    found = reading(xlsx(Portada=[["Informe mensual"]], Datos=ROWS, states={"Datos": "hidden"}))
    assert series_of(found) == X
    assert "the hidden ones were read: Datos" in notes_of(found)


def test_a_fault_in_a_hidden_sheet_does_not_matter(reading):
    undated = [["loan_id", "balance", "rating"], ["a", 1, "A"], ["b", "=B2", "A"]]
    assert series_of(reading(xlsx(a=ROWS, b=undated, states={"b": "hidden"}))) == X


def test_styles_count_against_the_budget(reading):
    book = rezipped(xlsx(a=ROWS), "xl/styles.xml", lambda xml: xml.replace(b"<fonts", b"<a/>" * 2_000_000 + b"<fonts"))
    with pytest.raises(InputError, match="too many cells"):
        reading(book)
