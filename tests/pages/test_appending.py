"""An appended file changes no stored value unasked, and can be taken out again."""

import io

import pandas as pd
import pytest

from services.storage import catalogue
from services.storage.config import Config
from services.storage.site import Site
from tests.support.client import send
from tests.support.commands import by_month, csv
from tests.support.files import xlsx
from tests.support.samples import balances_csv, registry_csv

HISTORY = b"period,x\n2020Q1,1\n2020Q2,2\n2020Q3,3"
REVISED = b"period,x\n2020Q3,3.5\n2020Q4,4"
BANKS = by_month("banco,A,E", ["Alba", 900, 20], ["Brisa", 400, 9], ["Delta", 100, 5]).encode()


def stored(client, identity):
    return pd.read_csv(io.BytesIO(client.http.get(f"download/dataset/{identity}").content))


def april(*names):
    sizes = zip(names, (930, 410, 104), strict=False)
    return csv(["fecha", "banco", "A", "E"], *(["2022-04", name, size, 7] for name, size in sizes)).encode()


def buttons(shown):
    return {each["data-action"] for each in shown.props("button") if "data-action" in each}


def choosing(shown, name):
    (files,) = (each["data"] for each in shown.props(kind="Select") if each["id"] == {"value": "file"})
    return shown.set({"file": next(each["value"] for each in files if name in each["label"])})


def question(shown):
    return " ".join(shown.texts("notice question"))


@pytest.mark.parametrize("way", ["into", "known"])
def test_a_revision_waits_for_an_answer_and_can_be_undone(client, way):
    identity = client.add("a.csv", HISTORY)
    client.store("a.csv", REVISED, **{way: identity if way == "into" else "append"})
    asked = client.open("data")
    assert "revises: 1" in question(asked) and "2020Q4" in question(asked)
    assert ["Q3 2020", "x", "3", "3.5"] in asked.props(kind="Table")[0]["rows"]
    assert stored(client, identity)["x"].tolist() == [1, 2, 3]
    assert "waiting for an answer" in client.upload("c.csv", b"period,x\n2021Q1,5", into=identity).json()["error"]
    done = asked.press("append")
    assert stored(client, identity)["x"].tolist() == [1, 2, 3.5, 4] and not question(done)
    assert "no longer waiting" in asked.press("append").errors[0]
    assert done.press("undo_append").errors == [] and stored(client, identity)["x"].tolist() == [1, 2, 3]


def test_a_file_that_is_declined_leaves_nothing(client, tmp_path):
    identity = client.add("a.csv", HISTORY)
    before = sorted(tmp_path.glob(f"data/workspaces/*/{identity}/*"))
    client.store("b.csv", REVISED, into=identity)
    elsewhere = client.open("data").set({"@data": client.store("other.csv", HISTORY)})
    assert "waiting for your answer in: a.csv" in elsewhere.everything
    assert not question(elsewhere.set({"@data": identity}).press("discard"))
    assert before and sorted(tmp_path.glob(f"data/workspaces/*/{identity}/*")) == before


def test_a_pure_extension_is_not_asked_about_and_says_what_it_added(client):
    identity = client.add("b.csv", BANKS)
    client.store("april.csv", april("Alba", "Brisa", "Detla"), into=identity)
    shown = client.open("data")
    assert not question(shown) and len(stored(client, identity)) == 12
    assert "New periods: 2022-04" in shown.everything and "New lenders: Detla" in shown.everything


@pytest.mark.parametrize("way", ["append_whole", "take_out"])
def test_a_corrected_month_leaves_no_misspelt_lender(client, way):
    identity = client.add("b.csv", BANKS)
    client.store("wrong.csv", april("Alba", "Brisa", "Detla"), into=identity)
    client.store("right.csv", april("Alba", "Brisa", "Delta"), into=identity)
    shown = client.open("data")
    assert "Detla" in question(shown) and "Delta" in question(shown)
    if way == "take_out":
        shown = choosing(shown.press("append"), "wrong.csv")
    shown = shown.press(way)
    for _ in range(2):
        assert stored(client, identity).query("period == '2022-04'")["lender"].tolist() == ["Alba", "Brisa", "Delta"]
        shown = shown.press("again")
        assert shown.errors == []


def test_a_registrys_date_is_asked_about_replaced_whole_and_brought_back(client):
    identity = client.add("r.csv", registry_csv(40))
    before = stored(client, identity)
    client.store("fix.csv", registry_csv(10, ["North"], ["2021-12"], seed=1), into=identity)
    asked = client.open("data")
    assert stored(client, identity).equals(before) and "South" in question(asked)
    assert ["Dec 2021", "North - Number of loans", "20", "10"] in asked.props(kind="Table")[0]["rows"]
    done = asked.press("append_whole")
    assert stored(client, identity).groupby("period").size().tolist() == [40, 10]
    done.press("undo_append")
    assert stored(client, identity).equals(before)


def test_a_question_that_a_correction_has_outdated_is_put_again(client):
    identity = client.add("a.csv", b"Fecha;x\n2020-01;1.234\n2020-02;1.240")
    client.open("data").set({"decimal": "."})
    client.store("b.csv", b"Fecha;x\n2020-02;1.250", into=identity)
    asked = client.open("data").set({"decimal": ","}).press("append")
    assert question(asked) and stored(client, identity)["x"].tolist() == [1234, 1240]
    asked.press("append")
    assert stored(client, identity)["x"].tolist() == [1234, 1250]


def test_a_new_file_that_comes_with_a_replacement_is_asked_about_too(client):
    identity = client.add("x 2020.csv", HISTORY)
    send(client, {"x 2020.csv": HISTORY.replace(b",1\n", b",9\n"), "x 2021.csv": REVISED}, known="replace")
    assert stored(client, identity)["x"].tolist() == [9, 2, 3] and question(client.open("data"))


def test_the_first_of_several_files_can_be_taken_out_but_not_the_only_one(client):
    files = {f"2023-0{n}.csv": csv(["banco", "A", "E"], ["Alba", 900, n], ["Brisa", 100, 5]) for n in (1, 2)}
    identity = send(client, files)["id"]
    shown = choosing(client.open("data").set({"@data": identity}), "2023-01.csv")
    done = shown.press("take_out")
    assert set(stored(client, identity)["period"]) == {"2023-02"} and "take_out" not in buttons(done)
    assert shown.press("take_out").errors


def test_restoring_a_replaced_version_brings_its_results_back(client):
    client.add("b.csv", balances_csv())
    first = client.open("indicator")
    first.do("add_to_report", {"tab": "", "key": "indicator"})
    report = client.open("report").texts("card")
    client.store("b.csv", balances_csv(scale=2), known="replace")
    second = client.open("indicator")
    assert second.exhibits != first.exhibits
    assert client.open("bin").press("restore").errors == []
    assert client.open("indicator").exhibits == first.exhibits and client.open("report").texts("card") == report
    client.open("bin").press("restore")
    assert client.open("indicator").exhibits == second.exhibits


def test_a_version_of_a_deleted_dataset_brings_the_dataset_back(client):
    client.add("b.csv", balances_csv())
    first = client.open("indicator")
    client.store("b.csv", balances_csv(scale=2), known="replace")
    version = client.open("bin").argument("restore")
    client.open("data").press("delete")
    client.open("bin").do("restore", version)
    assert client.open("indicator").exhibits == first.exhibits


def test_deleting_names_the_studies_and_reports_that_use_it(client):
    client.start("March", client.store("b.csv", balances_csv()))
    client.open("indicator").do("add_to_report", {"tab": "", "key": "indicator"})
    (asked,) = (each["data-confirm"] for each in client.open("data").props() if each.get("data-action") == "delete")
    assert "March" in asked and "Financial stability report" in asked


def test_an_imported_study_reads_next_months_file_as_the_original_does(client):
    def month(*numbers):
        rows = (
            [f"2022-{n:02d}", bank, money, f"{n}.{size}", f"1.{n:03d}"]
            for n in numbers
            for bank, size in (("Alba", 900), ("Brisa", 400))
            for money in ("NIO", "USD")
        )
        return "\n".join(";".join(row) for row in [["fecha", "banco", "moneda", "A", "E"], *rows]).encode()

    original = client.store("saldos.csv", month(1, 2, 3))
    shown = client.open("data").set({"decimal": ","}).set({"money": "convert"}).set({"rate:USD": 2})
    shown.set({"leaving": "Brisa"}).set({"join:Brisa": "Alba"}).set({"label:A": "Normal"})
    client.use(original)
    zipped = client.http.post("download/study", json={}).content
    client.store("april.csv", month(4), into=original)
    client.study = client.http.put("upload/study", content=zipped).json()["id"]
    imported = client.store("saldos.csv", month(4), known="append")
    assert imported != original and stored(client, imported).equals(stored(client, original))
    assert stored(client, imported)["A"].iloc[-1] == 3 * (4_900 + 4_400)
    assert "Normal" in client.open("data").set({"@data": imported}).everything


def test_a_lender_spelled_in_another_way_revises_its_own_rows(client):
    balances = client.store("b.csv", BANKS)
    client.store("marzo.csv", csv(["fecha", "banco", "A", "E"], ["2022-03", "BRISA", 555, 9]).encode(), into=balances)
    assert "revises: 2" in question(client.open("data").set({"@data": balances}))
    client.open("data").press("append")
    march = stored(client, balances).query("period == '2022-03'")
    assert march["lender"].tolist() == ["Alba", "Brisa", "Delta"] and march["A"].iloc[1] == 555

    registry = client.store("r.csv", registry_csv(40))
    before = stored(client, registry)
    corrected = before.query("period == '2021-12' and lender == 'South'").assign(lender="SOUTH", balance=7)
    client.store("south.csv", corrected.to_csv(index=False).encode(), into=registry)
    shown = client.open("data").set({"@data": registry}).press("append")
    for _read_again in range(2):
        after = stored(client, registry)
        assert after.groupby(["period", "lender"]).size().equals(before.groupby(["period", "lender"]).size())
        assert set(after.query("period == '2021-12' and lender == 'South'")["balance"]) == {7}
        shown = shown.press("again")


def test_an_append_asks_if_this_release_reads_the_stored_files_in_another_way(client, tmp_path):
    sheets = {
        f"y{year}": [["period", "x"], *([f"{year}Q{quarter}", year + quarter] for quarter in range(1, 5))]
        for year in (2019, 2020)
    }
    identity = client.store("x.xlsx", xlsx(states={"y2019": "hidden"}, **sheets))
    client.open("data").set({"sheets": list(sheets)})
    site = Site(Config(tmp_path / "data"))
    body = site.row(catalogue.datasets.select()).body  # as a release that read hidden sheets unasked left it
    site.write(catalogue.datasets.update().values(body=body | {"read_by": "", "options": {}}))
    client.store("next.csv", b"period,x\n2021Q1,1\n2021Q2,2", into=identity)
    asked = client.open("data")
    assert "gave 8 rows (2019Q1 – 2020Q4), and now give 4" in question(asked) and len(stored(client, identity)) == 8
    asked.press("append")
    assert len(stored(client, identity)) == 6
    client.open("bin").press("restore")
    assert len(stored(client, identity)) == 8


def test_replacing_loses_no_month_of_the_same_name_and_asks_about_a_later_correction(client):
    identity = client.store("w.csv", HISTORY)
    for quarter in (b"2020Q4,4", b"2021Q1,5"):
        client.store("mes.csv", b"period,x\n" + quarter, into=identity)
    assert "2020Q4" in client.upload("mes.csv", b"period,x\n2021Q1,6", known="replace").json()["error"]
    client.store("fix.csv", b"period,x\n2020Q2,2.5", into=identity)
    client.open("data").press("append")
    client.store("w.csv", b"period,x\n2020Q1,10\n2020Q2,20\n2020Q3,30", known="replace")
    asked = client.open("data")
    assert "revises: 1" in question(asked) and stored(client, identity)["x"].tolist() == [10, 2.5, 30, 4, 5]
    asked.press("append")
    assert stored(client, identity)["x"].tolist() == [10, 20, 30, 4, 5]


def test_replacing_loses_no_lender_of_a_file_of_the_same_name(client):
    def bank(name):
        return by_month("banco,A,E", [name, 900, 20], [f"Caja {name}", 400, 9]).encode()

    client.store("b.csv", bank("Sur"), into=client.store("b.csv", bank("Alba")))
    client.open("data").press("append")
    assert "would lose Alba - 2022-01" in client.upload("b.csv", bank("Sur"), known="replace").json()["error"]

    identity = client.store("history.csv", BANKS)
    for name in ("Alba", "Brisa"):
        client.store("april.csv", april(name), into=identity)
    client.open("data").set({"@data": identity}).press("append")
    assert "would lose Alba - 2022-04." in client.upload("april.csv", april("Brisa"), known="replace").json()["error"]


def test_an_earlier_month_of_a_registry_is_replaced(client):
    identity = client.store("march.csv", registry_csv(30, dates=("2021-02", "2021-03")))
    for month in ("04", "05"):
        client.store(f"{month}.csv", registry_csv(30, dates=(f"2021-{month}",)), into=identity)
    client.store("04.csv", registry_csv(28, dates=("2021-04",)), known="replace")
    assert stored(client, identity).groupby("period").size().tolist() == [30, 30, 28, 30]
    assert not question(client.open("data"))
