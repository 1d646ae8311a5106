"""Layouts and formats that hide what their cells are."""

import io

import pandas as pd
import pyreadstat
import pytest
import rdata

from tests.support.commands import csv
from tests.support.files import series_of, xlsx

MONTHS = ["ENE", "FEB", "MAR", "ABR", "MAY", "JUN", "JUL", "AGO", "SEP", "OCT", "NOV"]


def years_ending_in(last):
    rows = [["A fin de", "Comercial"]]
    for year, start in ((2020, 1000), (2021, 1120)):
        values = [start + 10 * place for place in range(11)]
        rows += [[year], *map(list, zip(MONTHS, values, strict=True)), [year, last(values)]]
    return xlsx(a=rows)


def test_a_december_labelled_as_its_year_is_december_but_a_sum_or_mean_is_not(reading):
    found = series_of(reading(years_ending_in(lambda values: values[-1] + 10)))["Comercial"]
    assert (len(found), found["2020-12"], found["2021-12"]) == (24, 1110, 1230)
    for summary in (sum, lambda values: sum(values) / 11):
        assert len(reading(years_ending_in(summary)).table) == 22


@pytest.mark.parametrize("marker", ["no data", "Sin dato", "pendiente"])
def test_a_series_that_is_mostly_missing_keeps_its_values(reading, marker):
    rows = [["Debt", *range(2008, 2018)], ["Norland", *range(30, 40)], ["Ostland", *[marker] * 7, 50.5, 51.5, 52.5]]
    assert series_of(reading(xlsx(a=rows)))["Ostland"] == {"2015": 50.5, "2016": 51.5, "2017": 52.5}


def test_names_come_from_the_label_columns_that_identify_a_series(reading):
    subjects = [
        ("G", "Output", "", "Percent change", ""),
        ("L", "Output", "", "Dollars", "Billions"),
        ("P", "Prices", "A note.", "Percent change", ""),
    ]
    rows = [
        [code, country, *rest, 5 + n, 6, 7]
        for country in ("Norland", "Sudland")
        for n, (code, *rest) in enumerate(subjects)
    ]
    found = reading(csv(["Code", "Country", "Subject", "Notes", "Units", "Scale", 2012, 2013, 2014], *rows))
    assert series_of(found)["Sudland - Prices - Percent change"]["2012"] == 7
    assert found.meanings["Norland - Output - Dollars"].unit == "Dollars, Billions"


@pytest.mark.parametrize("heading", ["apr", "activos_ponderados_por_riesgo"])
def test_amounts_are_not_taken_for_excels_dates(reading, heading):
    rows = [
        ["Alba", 36000, 200, 800, 6500, 41000],
        ["Brisa", 40000, 100, 420, 4100, 42000],
        ["Cedro", 10000, 300, 1220, 10600, 44000],
    ]
    found = reading(csv(["banco", "cartera", "provisiones", "capital", heading, "utilidad_del_periodo"], *rows))
    assert found.kind == "lenders" and found.table["rwa"].tolist() == [6500, 4100, 10600]


def test_a_file_with_no_headings_asks_for_them(printed, reading):
    text = "\n".join(f"{loan}|2023-0{month}-01|{900 - month}|0" for loan in (700_000, 700_001) for month in (1, 2, 3))
    assert "no row of headings" in printed(text).said and "--headings" in printed(text).said
    found = reading(text, headings=["loan_id", "period", "balance", "days_past_due"])
    assert (found.kind, len(found.table), found.table["balance"][0]) == ("registry", 6, 899)
    assert "4 columns with values, but 2 headings" in printed(text, "--headings", "a,b").said


@pytest.mark.parametrize(
    ("start", "program"),
    [(b"New MicroTSP Workfile", "EViews"), (b"HEADER RECORD*******LIBRARY", "SAS"), (b"Rar!\x1a\x07", "RAR")],
)
def test_another_programs_file_is_named(printed, start, program):
    shown = printed(start + bytes(range(256)) * 9, name="data")
    assert shown.code == 2 and program in shown.said and "Excel" in shown.said


FRAME = pd.DataFrame({"fecha": ["2023-01-31", "2023-02-28", "2023-03-31"], "mora": [2.5, None, 2.75]}).astype(
    {"fecha": object}
)
RIGHT = {"mora": {"2023-01": 2.5, "2023-03": 2.75}}


def test_spss(reading, tmp_path):
    frame = FRAME.assign(fecha=pd.to_datetime(FRAME["fecha"]).dt.date, pais=1.0)
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels={"pais": {1: "Norland"}})
    content = (tmp_path / "a.sav").read_bytes()
    assert series_of(reading(content)) == RIGHT | {"pais": dict.fromkeys(["2023-01", "2023-02", "2023-03"], "Norland")}


@pytest.mark.parametrize("compression", ["gzip", "xz", "bzip2", None])
def test_r(reading, tmp_path, compression):
    rdata.write_rds(tmp_path / "a.rds", FRAME, compression=compression)
    rdata.write_rda(tmp_path / "a.rda", {"n": 3, "datos": FRAME}, compression=compression)
    for name in ("a.rds", "a.rda"):
        assert series_of(reading((tmp_path / name).read_bytes())) == RIGHT


def test_rs_dates_are_days_from_1970(reading):
    stored = rdata.conversion.convert_python_to_r_data(FRAME.assign(fecha=[19388.0, 19416.0, 19447.0]))
    classed = rdata.conversion.convert_python_to_r_data({"class": "Date"}, file_type="rda")
    stored.object.value[0].attributes = classed.object
    stored.object.value[0].info.attributes = stored.object.value[0].info.object = True
    rdata.unparser.unparse_fileobj(file := io.BytesIO(), stored)
    assert series_of(reading(file.getvalue())) == RIGHT


def test_a_fourth_quarter_labelled_as_its_year(reading):
    rows = [
        [f"{month} {year}".strip(), 1000 + 100 * n + year]
        for year in (2020, 2021)
        for n, month in enumerate(("Mar", "Jun", "Sep", ""))
    ]
    assert series_of(reading(csv(["fecha", "x"], *rows)))["x"]["2020Q4"] == 3320
