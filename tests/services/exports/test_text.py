import csv
import io

import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from models.core.messages import msg
from services.exports.text import frame_csv, rows_csv


def formulas(text):
    """The cells that a spreadsheet would run, whichever separator it is told to use."""
    cells = [
        cell
        for separator in ",;\t"
        for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        for cell in row
    ]
    return [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


@settings(max_examples=200)
@given(st.text("=+-@;,\t\r\n\"' a5", max_size=8))
@example("Banco;=5+5;")
@example('Banco;"=5+5')
@example("Banco\r=5+5")
def test_no_text_becomes_a_formula_under_any_separator(name):
    table = pd.DataFrame({"text": [name], "label": pd.Categorical([name]), f"x{name}": [1.5]})
    for written in (
        frame_csv(table),
        frame_csv(table.set_axis([name] * 3, axis=1)),
        rows_csv([[name, msg(name), name]], remarks=[name]),
    ):
        assert formulas(written) == []
        assert len(next(csv.reader(io.StringIO(written, newline="")))) == 3


def test_ordinary_names_and_numbers_are_written_as_they_are():
    names = ["Banco Sur - Norte", "A+; B-", "ana@banco.org", 'El "Sol", S.A.', "two\nlines"]
    table = pd.DataFrame({"lender": names, "change": [-1.5, 2, -3e-9, 0, None]})
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(frame_csv(table))), table)
    assert rows_csv([["x", -1, -0.5, None]]) == "x,-1,-0.5,\n"


def test_a_remark_keeps_its_commas_and_can_be_skipped():
    remarks = ['R² de 0,6991; entidades: Alba, "Brisa".', "two\nlines", "a,=1"]
    written = rows_csv([["period", "rate"], ["2020", 0.5]], remarks)
    assert list(csv.reader(io.StringIO(written)))[2:] == [["#", remarks[0]], ["#", "two lines"], ["#", "a,=1"]]
    assert pd.read_csv(io.StringIO(written), comment="#").to_dict("list") == {"period": [2020], "rate": [0.5]}
