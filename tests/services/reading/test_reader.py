import datetime as dt
import io
import zipfile

import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

from models.core.messages import InputError
from services.reading import formats
from services.reading.options import Ambiguous
from services.reading.templates import TEMPLATES
from tests.support.files import notes_of, ods, series_of, xlsx

THREE = {"2020-01": 1.5, "2020-02": 2.5, "2020-03": 3.5}
ROWS = [["period", "x"], *map(list, THREE.items())]
FRAME = pd.DataFrame({"date": pd.to_datetime(list(THREE)), "x": THREE.values()})


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("inside/data.txt", FRAME.to_csv(index=False, sep="\t"))


@pytest.mark.parametrize(
    "content",
    [
        ods(ROWS),
        xlsx(
            Portada=[["Informe"], ["Junio 2024"]],
            Datos=[["Fecha", "x"], *([dt.date(2020, m, 28), m + 0.5] for m in (1, 2, 3))],
        ),
        written(lambda buffer: FRAME.to_stata(buffer, write_index=False, version=118, convert_dates={"date": "tm"})),
        written(lambda buffer: FRAME.set_index("date").to_period("M").to_parquet(buffer)),
        written(zipped),
        "year,month,x\n2020,1,1.5\n2020,2,2.5\n2020,3,3.5",
        "sep=;\nperiod;x\n2020-01;1,5\nfeb-20;2,5\n31/03/2020;3,5",
        "period   x\n2020-01  1.5\n2020-02  2.5\n2020-03  3.5",
        "period,x\n,(%)\n2020-01,1.5\n2020-02,2.5\n2020-03,3.5",
    ],
    ids=["ods", "cover", "stata", "parquet", "zip", "year and month", "spellings change", "spaces", "units row"],
)
def test_formats_and_dates(reading, content):
    assert series_of(reading(content)) == {"x": THREE}


def test_october_keeps_its_zero_in_a_spreadsheet(reading):
    rows = [["Fecha", "x"], [2018.09, 1], [2018.1, 2], [2018.11, 3]]
    assert list(series_of(reading(xlsx(a=rows)))["x"]) == ["2018-09", "2018-10", "2018-11"]


def test_merged_headers(reading):
    rows = [
        ["Mes", "Públicos", None, "Privados", None],
        [None, "Mora", "Saldo", "Mora", "Saldo"],
        ["2020-01", 1, 2, 3, 4],
        ["2020-02", 5, 6, 7, 8],
    ]
    found = series_of(reading(xlsx(["B1:C1", "D1:E1", "A1:A2"], a=rows)))
    assert list(found) == ["Públicos - Mora", "Públicos - Saldo", "Privados - Mora", "Privados - Saldo"]


@pytest.mark.parametrize("across", [False, True])
def test_one_sheet_a_year(reading, across):
    def sheet(first):
        rows = [["Mes", "x"], *([month, first + place] for place, month in enumerate(["Enero", "Febrero", "Marzo"]))]
        return list(map(list, zip(*rows, strict=True))) if across else rows

    found = series_of(reading(xlsx(**{"2019": sheet(1), "Año 2020": sheet(4)})))["x"]
    assert (found["2019-02"], found["2020-03"], len(found)) == (2, 6, 6)


@pytest.mark.parametrize(
    ("content", "option", "answers"),
    [
        ("period;x\n2020-01;1.234\n2020-02;987", "decimal", {".": ("2020-01", 1.234), ",": ("2020-01", 1234)}),
        ("date,x\n01/02/2020,7\n01/03/2020,8", "date_order", {"dmy": ("2020-02", 7), "mdy": ("2020-01-02", 7)}),
    ],
)
def test_a_truly_ambiguous_file_is_a_question(reading, content, option, answers):
    with pytest.raises(Ambiguous, match=r"cell [AB]2") as asked:
        reading(content)
    assert asked.value.option == option
    for answer, first in answers.items():
        assert next(iter(series_of(reading(content, **{option: answer}))["x"].items())) == first


def test_other_cells_settle_the_decimal_mark(reading):
    assert series_of(reading("period;x;y\n2020-01;1.234;0,5\n2020-02;987;1"))["x"]["2020-01"] == 1234


def test_every_change_has_a_note_with_its_cell(reading):
    rows = [
        ["Título"],
        ["Fecha", "x", "y"],
        ["2020-01", 1, "n.d."],
        ["2020-02", "2 p/", 5],
        ["2020-02", "2 p/", 5],
        ["2020-13", 9, 9],
        ["2020-03", "tres", 6],
        ["2020", 6, 11],
    ]
    found = reading(xlsx(Hoja=rows))
    assert series_of(found) == {"x": {"2020-01": 1, "2020-02": 2}, "y": {"2020-02": 5, "2020-03": 6}}
    for words in (
        "A1: left out",
        "C3: marked as not",
        "B4:B5: a footnote",
        "B5:C5: left out as exact",
        "A6:C6: left out because",
        "B7: not a number (tres)",
        "B8:C8: left out as totals",
    ):
        assert f"Hoja, {words}" in notes_of(found)


def test_a_number_split_by_its_comma_is_refused(reading):
    with pytest.raises(InputError, match="more fields than the header"):
        reading("period,x\n2020-01,1,5\n2020-02,2,5")


def test_frequencies(reading):
    months = "period,x\n" + "\n".join(f"2020-{m:02d},{m * m}" for m in range(1, 8))
    for aggregate, expected in (("mean", 14 / 3), ("last", 9), ("sum", 14)):
        found = reading(months, frequency="quarterly", aggregate=aggregate)
        assert series_of(found)["x"]["2020Q1"] == pytest.approx(expected)
        assert "2020Q3" not in series_of(found)["x"] and "2020Q3" in notes_of(found)
    days = "date,x\n" + "\n".join(f"{day:%Y-%m-%d},{day.day}" for day in pd.date_range("2021-01-01", "2021-02-28"))
    assert series_of(reading(days, frequency="monthly"))["x"] == {"2021-01": 16, "2021-02": 14.5}
    splined = reading("period,x\n2020Q1,1\n2020Q2,4\n2020Q3,2\n2020Q4,8", frequency="monthly", aggregate="last")
    assert list(series_of(splined)["x"].values()) == pytest.approx(
        CubicSpline([3, 6, 9, 12], [1, 4, 2, 8])(range(3, 13))
    )
    assert splined.guesses["interpolated"]


@pytest.mark.parametrize(
    ("heading", "aggregate", "quarters", "first"),
    [("x", "mean", (2, 5, 8, 11), 1), ("x", "sum", (6, 15, 24, 33), 1), ("cartera bruta", "mean", (3, 6, 9, 12), 3)],
)
def test_a_quarters_mean_or_sum_stands_at_its_middle_and_a_stock_at_its_end(
    reading, heading, aggregate, quarters, first
):
    """Each month's true value is its number, in thousands."""
    rows = "".join(f"\n2020Q{number},{1000 * value}" for number, value in enumerate(quarters, start=1))
    found = series_of(reading(f"period,{heading}{rows}", frequency="monthly", aggregate=aggregate))[heading]
    assert found == pytest.approx({f"2020-{month:02d}": 1000 * month for month in range(first, 13)})


@pytest.mark.parametrize("kind", TEMPLATES)
def test_each_template_is_its_kind(reading, kind):
    assert reading(TEMPLATES[kind]).kind == kind


def test_roles_from_spanish_names_and_ids_as_text(reading):
    table = reading(
        "N° Crédito;FECHA DE CORTE;Saldo;Días de Mora;Entidad\n007;31/01/2020;1.200,5;0;1\n7;31/01/2020;9;45;1"
    ).table
    assert list(table) == ["period", "loan_id", "balance", "days_past_due", "lender"]
    assert table[["loan_id", "balance"]].to_numpy().tolist() == [["007", 1200.5], ["7", 9]]


def test_a_mapping_and_a_date_from_the_files_name(reading):
    table = reading(
        "k,v,g\n1,10,A\n2,20,B", "cartera_2021-06.csv", columns={"loan_id": "k", "balance": "V", "rating": "g"}
    ).table
    assert table.astype(str).to_numpy().tolist() == [["2021-06", "1", "10.0", "A"], ["2021-06", "2", "20.0", "B"]]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_streamed_file_reads_as_a_small_one_does(reading, monkeypatch, form):
    rows = [
        (
            f"{n % 900:04d}",
            f"28/{1 + n // 900:02d}/2020",
            str(n) if n < 7000 else f"{n:,}".replace(",", ".") + ",5",
            " B" if n % 7 else "A",
        )
        for n in range(8100)
    ]
    rows[7500], rows[7600] = (*rows[7500][:2], "oops", "A"), (rows[7600][0], "never", *rows[7600][2:])
    frame = pd.DataFrame(rows, columns=["id", "fecha", "saldo", "calificación"])
    content = (
        ("Registro\n\n" + frame.to_csv(index=False, sep=";")).encode("cp1252")
        if form == "csv"
        else written(frame.to_parquet)
    )
    small = reading(content)
    monkeypatch.setattr(formats, "LARGE_BYTES", 150_000)
    monkeypatch.setattr(formats, "LARGE_CELLS", 100)
    large = reading(content)
    pd.testing.assert_frame_equal(large.table.astype(str), small.table.astype(str))
    assert large.table["balance"].iloc[-1] == 8099.5
    first = 4 if form == "csv" else 2
    assert f"C{7500 + first}" in notes_of(large) and f"A{7600 + first}:D" in notes_of(large)


def test_spellings_of_one_segment_are_joined_and_a_stray_byte_spoils_no_accent(reading):
    rows = "".join(
        f"2020,{name},5,0\n" for name in ["Microcrédito", "Microcrédito", "MICROCREDITO.", "Microcre\u0301dito"]
    )
    found = reading(f"period,segment,exposure,default\n{rows}".encode() + b"2020,Peque\xf1a,5,1")
    assert found.table["segment"].tolist() == ["Microcrédito"] * 4 + ["Pequeña"]
    assert "B4: other spellings" in notes_of(found)
