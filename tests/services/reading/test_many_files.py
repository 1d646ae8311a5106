"""A file or a sheet a month, read as one table."""

import datetime as dt
import io
import zipfile

import pytest

from tests.support.commands import command, csv, written
from tests.support.files import xlsx

NAMES = ["enero", "febrero", "marzo"]


def month(number, heading="banco"):
    return [
        [heading, "A", "E"],
        ["Banco Alba", 900 + number, 20],
        ["Banco Brisa", 400, 5],
        ["Total", 1300 + number, 25],
    ]


def zip_of(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def across(number):
    return [list(row) for row in zip(*month(number, ""), strict=True)]


def in_cells(number):
    return [["entidad_mes", "A", "E"], *([f"{row[0]} No. 1 0{number}/2023", *row[1:]] for row in month(number)[1:3])]


def in_two_blocks(number):
    head, alba, brisa, _ = month(number)
    return [[*head, None, *head], [*alba, None, *brisa]]


WAYS = {
    "name": lambda n: (f"saldos_2023-0{n}.csv", csv(*month(n))),
    "glued name": lambda n: (f"saldos20230{n}.csv", csv(*month(n))),
    "month first": lambda n: (f"B 0{n}2023.csv", csv(*month(n))),
    "words": lambda n: (f"Cartera {NAMES[n - 1]} 2023.xlsx", xlsx(Hoja1=month(n))),
    "folder": lambda n: (f"2023/{NAMES[n - 1]}.csv", csv(*month(n))),
    "title": lambda n: (
        f"r{n}.csv",
        csv(["Publicado el 5 de mayo de 2024"], [f"Al 28 de {NAMES[n - 1]} de 2023"], *month(n)),
    ),
    "after a number": lambda n: (f"anexo 5 r_2023-0{n}.csv" if n > 1 else "cuadro 12 2023-01.csv", csv(*month(n))),
    "span": lambda n: (
        f"r{n}.csv",
        csv(['"Managua, 9 de mayo de 2024"'], [f"Del 1 de enero al 28 de {NAMES[n - 1]} de 2023"], *month(n)),
    ),
    "named like dates": lambda n: (
        f"2023-0{n}.csv",
        csv(*month(n)).replace("Banco Alba", "29 DE OCTUBRE").replace("Banco Brisa", "23 DE JULIO"),
    ),
    "written once": lambda n: (
        f"2023-0{n}.csv",
        csv(
            ["banco", "modalidad", "A", "E"],
            ["Alba", "x", 600, 9],
            ["", "y", 300 + n, 11],
            ["Brisa", "x", 100, 1],
            ["", "y", 300, 4],
        ),
    ),
    "date cell": lambda n: (f"r{n}.xlsx", xlsx(a=[["Cartera"], [dt.date(2023, n, 28)], [], *month(n, "")])),
    "sheet": lambda n: (f"r{n}.xlsx", xlsx(**{f"{NAMES[n - 1][:3]}-23": month(n)})),
    "across": lambda n: (f"2023-0{n}.xlsx", xlsx(a=across(n))),
    "labels": lambda n: (f"r-20240501-10150{n}.txt", csv(*in_cells(n))),
    "blocks": lambda n: (f"2023-0{n}.xlsx", xlsx(a=in_two_blocks(n))),
    "date column": lambda n: (
        f"r{n}.csv",
        csv(["fecha", *month(n)[0]], *([f"2023-0{n}", *row] for row in month(n)[1:])),
    ),
    "no lender": lambda n: (f"2023-0{n}.csv", csv(["A", "E"], month(n)[3][1:])),
    "classes down": lambda n: (f"2023-0{n}.csv", csv(["categoria", "saldo"], ["A", 1300 + n], ["E", 25])),
}
RIGHT = {f"2023-0{number}": {"A": 1300 + number, "E": 25} for number in (1, 2, 3)}


@pytest.mark.parametrize("way", WAYS)
def test_the_date_may_stand_anywhere(printed, way):
    shown = printed(dict(map(WAYS[way], (1, 2, 3))))
    assert shown.table.to_dict("index") == RIGHT and "warning" not in shown.said


def test_a_list_a_zip_and_a_sheet_a_month_give_the_same(tmp_path, printed):
    files = dict(map(WAYS["name"], (3, 1, 2)))
    listed = command("read", *(written(tmp_path, files) / name for name in files))
    book = xlsx(Notas=[["Cifras preliminares"]], **{NAMES[n - 1]: [["Año 2023"], *month(n)] for n in (1, 2, 3)})
    for shown in (listed, printed(zip_of(files | {"__MACOSX/._a": "x"})), printed(book)):
        assert shown.table.to_dict("index") == RIGHT and "warning" not in shown.said


def test_a_file_a_quarter_makes_quarters(printed):
    assert list(printed({f"2023-{n:02d}.csv": csv(*month(n)) for n in (3, 6, 9)}).table.index) == [
        "2023Q1",
        "2023Q2",
        "2023Q3",
    ]


def test_the_time_of_a_download_is_no_date(printed):
    assert "give no date" in printed(csv(*month(1)), name="reporte-20170305-114254.txt").said


def test_a_month_that_comes_twice_counts_once_and_a_different_one_is_a_question(printed):
    files = dict(map(WAYS["name"], (1, 2, 3)))
    same = printed(files | {"z copia 2023-02.csv": csv(*month(2)).replace("Banco Alba", "BANCO ALBA")})
    assert same.table.to_dict("index") == RIGHT and "counts once" in same.said
    files["z copia 2023-02.csv"] = csv(*month(50))
    asked = printed(files)
    assert asked.code == 2
    assert all(words in asked.said for words in ("saldos_2023-02.csv", "z copia", "902.0 and 950.0", "--overlap"))
    assert [printed(files, "--overlap", which).table["A"].iloc[1] for which in ("first", "last")] == [1302, 1350]


def test_series_of_one_name_can_be_kept_apart(printed):
    files = {
        f"{name}.csv": csv(["fecha", "valor"], ["2023-01", n], ["2023-02", n], ["2023-03", n])
        for n, name in enumerate(("ipc", "pib"))
    }
    assert printed(files, "--overlap", "apart").table.iloc[0].to_dict() == {"ipc - valor": 0, "pib - valor": 1}


@pytest.mark.parametrize("packed", [False, True])
def test_a_bad_file_is_named_and_the_rest_are_read(printed, packed):
    files = dict(map(WAYS["name"], (1, 2, 3)))
    files |= {
        "a.xlsx": xlsx(a=month(4))[:-200],
        "leeme.txt": "Cifras en millones.",
        "huge.html": "<table><tr><td colspan=99999 rowspan=99999>1",
    }
    files["otra.csv"] = "fecha,pib\n2020,1\n2021,2\n2022,3"
    shown = printed(zip_of(files) if packed else files)
    assert shown.table.to_dict("index") == RIGHT
    assert all(f"'{name}' was left out" in shown.said for name in ("a.xlsx", "leeme.txt", "huge.html"))
    assert "another kind of table or frequency than the rest: otra.csv" in shown.said


def test_one_file_settles_the_decimal_mark_of_another(printed):
    files = {
        "2023-01.csv": "banco;A;E\nAlba;1.500;20\nBrisa;2.000;3",
        "2023-02.csv": "banco;A;E\nAlba;1.500,5;20\nBrisa;2.000;3",
    }
    assert printed(files).table["A"].tolist() == [3500, 3500.5]


def test_a_unit_that_changes_between_files_is_a_warning(printed):
    files = {f"2023-0{n}.csv": csv([f"En {unit} de pesos"], *month(n)) for n, unit in ((1, "miles"), (2, "millones"))}
    assert "changes from file to file" in printed(files).said


def test_a_zip_of_many_sprawling_files_is_refused_as_a_whole(printed):
    sprawling = "<table><tr><td colspan=600 rowspan=600>2020" + "<tr>" * 600
    assert "too many cells" in printed(zip_of({f"{n}.html": sprawling for n in range(300)})).said


def test_a_label_loses_its_date_and_nothing_else(printed):
    text = csv(["entidad", "A", "E"], ["BANCO BCT S A 01/2023", 9, 1], ["3004045055 01/2023", 8, 1])
    assert list(printed(text, "--by-lender").table.loc["2023-01"].index) == ["3004045055", "BANCO BCT S A"]


def test_blocks_on_one_sheet_and_a_file_for_each_type_of_lender(printed):
    rows = [row for n in (1, 2, 3) for row in ([f"Al 28 de {NAMES[n - 1]} de 2023"], *month(n), [])]
    assert printed(xlsx(a=rows)).table.to_dict("index") == RIGHT
    files = {
        f"{row[0]} 2023-0{n}.csv": csv(month(n)[0], row, ["Total", *row[1:]])
        for n in (1, 2, 3)
        for row in month(n)[1:3]
    }
    assert printed(files).table.to_dict("index") == RIGHT


def test_accounts_down_and_bare_names_across(printed):
    rows = [
        ["CODIGO", "CUENTA", "GUAYAQUIL", "LOJA", "TOTAL"],
        [1, "ACTIVO", 7000, 800, 7800],
        [14, "CARTERA TOTAL", 4500, 500, 5000],
    ]
    table = printed({"2023-01.csv": csv(*rows)}, "--by-lender").table.loc["2023-01"]
    assert table.to_dict("index") == {
        "GUAYAQUIL": {"ACTIVO": 7000, "CARTERA TOTAL": 4500},
        "LOJA": {"ACTIVO": 800, "CARTERA TOTAL": 500},
    }


def test_a_title_that_disagrees_with_the_name_and_a_heading_that_changes_are_warnings(printed):
    files = dict(map(WAYS["name"], (1, 2))) | {
        "x 2023-04.csv": csv(["Marzo 2023"], ["banco", "A", "Mora"], *month(3)[1:])
    }
    said = printed(files).said
    assert "'Marzo 2023', but 'x 2023-04.csv' gives another" in said and "'E' ends just where 'Mora' begins" in said
