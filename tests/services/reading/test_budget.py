"""A small file cannot ask for much work, whichever way it is spread."""

import struct

import pytest

from models.core.messages import InputError
from tests.support.files import notes_of, series_of, xlsx, zipped
from tests.support.hostile_files import ROWS, stray_cell
from tests.support.sprawling_files import HEAD, SPRAWLING, sheets
from tests.support.xls import xls


@pytest.mark.parametrize("name", SPRAWLING)
def test_a_sprawling_file_is_refused(reading, name):
    cause = "no time series" if name == "diagonal.csv.gz" else "stray cells|unpacks to"  # only its first rows are read
    with pytest.raises(InputError, match=cause):
        reading(SPRAWLING[name](2500), name)


def test_the_limit_holds_for_all_sheets_together(reading):
    stray = b'<row r="2000"><c r="ALL2000"><v>1</v></c></row></sheetData>'
    with pytest.raises(InputError, match="too many cells"):
        reading(book := sheets(stray, count=12))
    assert series_of(reading(book, sheets=["s3"])) == {"x": {"2020-01": 1, "2020-02": 2}}


def test_a_stray_cell_in_the_last_row_of_a_narrow_sheet_is_noted(reading):
    assert "I1048576" in notes_of(reading(stray_cell("I1048576")))


def test_a_sheet_a_month_for_ten_years_is_read(reading):
    months = [f"{year}-{month:02d}" for year in range(2010, 2020) for month in range(1, 13)]
    book = xlsx(**{month: [["period", *"stuvwxyz"], [month, *range(8)]] for month in months})
    assert reading(book).table.shape == (120, 9)


def test_interpolation_between_far_dates_counts(reading):
    rows = "".join(f"{year}Q1,b{lender},1,2\n" for lender in range(3000) for year in (1900, 2100))
    with pytest.raises(InputError, match="too many cells"):
        reading("period,lender,A,E\n" + rows, frequency="monthly")


@pytest.mark.parametrize("cell", ["*" * 90 + "x)", "1" + " " * 100_000 + "x", "9" * 400, "periode" * 11 + "x"])
def test_no_text_makes_a_pattern_hang(reading, cell):
    assert series_of(reading(f"{HEAD}2020-03,{cell}\n")) == {"x": {"2020-01": 1, "2020-02": 2}}
    assert len(reading(f"{cell}\nyear,Jan,Feb,Mar\n2020,1,2,3\n2021,4,5,6\n").table) == 6


def test_an_xls_whose_sectors_run_in_a_circle_is_damaged(reading):
    good = xls({(row, column): 202001 + row if column == 0 else 0.5 for row in range(5) for column in range(2)})
    assert len(reading(good).table) == 5
    last_link = 512 + 4 * 9
    with pytest.raises(InputError, match="damaged"):
        reading(good[:last_link] + struct.pack("<I", 2) + good[last_link + 4 :])


def test_a_packed_workbook_is_measured_too(reading):
    assert len(reading(zipped("a.xlsx", xlsx(a=ROWS))).table) == 2
    with pytest.raises(InputError, match="too many cells"):
        reading(zipped("a.xlsx", SPRAWLING["stray cells.xlsx"](2500)))
