import pytest

from services.datasets.reading_process import run_apart
from tests.support.files import xlsx
from tests.support.samples import balances_csv, registry_csv, series_csv


def table_of(client, dataset):
    return client.http.get(f"download/dataset/{dataset}").content.decode("utf-8-sig")


def test_a_question_is_answered_and_remembered(client):
    dataset = client.add("a.csv", b"Fecha;Saldo\n2020-01;1.234\n2020-02;1.240")
    asked = client.open("data")
    assert "decimals or thousands" in asked.errors[0] and "1.234" in asked.everything
    assert asked.set({"decimal": ","}).errors == []
    assert table_of(client, dataset) == "period,Saldo\n2020-01,1234.0\n2020-02,1240.0\n"
    assert "2021-01,2500.0" in table_of(client, client.add("b.csv", b"Fecha;Saldo\n2021-01;2.500\n2021-02;2.510"))


def test_unknown_columns_are_mapped_one_at_a_time(client):
    rows = "\n".join(f"2020,{100 + n},{int(n % 4 == 0)},{n % 2}" for n in range(80))
    dataset = client.store("a.csv", f"Año,Importe,Malo,Grupo\n{rows}".encode())
    shown = client.open("data").set({"kind": "cohorts"}).set({"role:exposure": "Importe"}).set({"role:default": "Malo"})
    assert "Cohort table" in shown.set({"role:segment": "Grupo"}).texts("figure")[0]
    client.use(dataset)
    assert [row[1:4] for row in client.open("losses").exhibits["losses"]["rows"][:2]] == [["0", 40, 20], ["1", 40, 0]]
    assert "Time series" in client.open("data").set({"kind": "series"}).texts("figure")[0]
    assert (
        "Cohort table"
        in client.open("data")
        .set({"kind": "cohorts"})
        .set({"role:exposure": "Importe", "role:default": "Malo"})
        .texts("figure")[0]
    )


def test_a_sheet_is_chosen_and_a_failed_correction_changes_nothing(client):
    rows = [["2020-01", 1], ["2020-02", 2]]
    dataset = client.add("a.xlsx", xlsx(One=[["Mes", "x"], *rows], Two=[["Mes", "y"], *rows]))
    shown = client.open("data").set({"sheets": ["Two"]})
    assert "no time series" in shown.set({"layout": "matrix"}).errors[0]
    assert table_of(client, dataset).startswith("period,y\n")


def test_appending_shows_what_was_revised(client):
    dataset = client.add("a.csv", b"period,x\n2020Q1,1\n2020Q2,2\n2020Q3,3")
    client.add("b.csv", b"Fecha,X\n30/09/2020,3.5\n31/12/2020,4", into=dataset)
    client.open("data").press("append")
    assert table_of(client, dataset) == "period,x\n2020Q1,1.0\n2020Q2,2.0\n2020Q3,3.5\n2020Q4,4.0\n"
    assert client.open("data").exhibits["revisions"]["rows"] == [["Q3 2020", "x", 3, 3.5]]
    assert "another kind" in client.upload("c.csv", registry_csv(), into=dataset).json()["error"]
    assert table_of(client, dataset).count("\n") == 5


def test_a_registry_comes_as_one_file_a_date(client):
    dataset = client.add("a.csv", registry_csv(dates=["2020-12"]))
    assert "single date" in client.open("losses").errors[0]
    for _ in range(2):
        client.add("b.csv", registry_csv(dates=["2021-12"], seed=1), into=dataset)
    client.open("data").press("append")
    assert table_of(client, dataset).count("\n") == 801
    assert client.open("losses").errors == []


def test_paste_rename_and_delete(client, tmp_path):
    shown = client.open("data").set({"pasted": "Mes\tMora\nene-20\t1,5\nfeb-20\t2,5\n"}).do("paste_table")
    dataset = shown.reply["showing"]
    assert "2020-02,2.5" in table_of(client, dataset)
    assert "Mi tabla" in shown.set({"name": "Mi tabla"}).everything
    client.open("data").press("delete")
    assert client.http.get(f"download/dataset/{dataset}").status_code == 400
    client.open("bin").press("purge")
    assert not list((tmp_path / "data/workspaces").rglob("*.*"))


def test_deleting_removes_cached_results(client, tmp_path):
    client.add("r.csv", registry_csv())
    client.open("losses")
    assert list((tmp_path / "data/cache").rglob("*.pickle"))
    client.open("data").press("delete")
    assert not list((tmp_path / "data/cache").rglob("*.pickle"))


@pytest.mark.parametrize("page", ["macro", "forecasts"])
def test_datasets_join_on_period(client, page):
    client.add(
        "b.csv",
        b"period,oil\n" + "\n".join(f"{2010 + n // 12}-{n % 12 + 1:02d},{n * n % 17}" for n in range(72)).encode(),
    )
    client.add("a.csv", series_csv())
    shown = client.open(page).set({"regressors": ["oil"], "variables": ["npl", "oil"]})
    assert (
        shown.errors == [] and len(shown.reply["record"]["data"]) == 2 and "oil" in str(shown.reply["record"]["spec"])
    )


def test_cancelling_a_second_reading_keeps_the_first(client, monkeypatch):
    def cancelled_meanwhile(*arguments, **options):
        assert not waiting.press("stop_reading").reply["shown"]["frequency"]
        return run_apart(*arguments, **options)

    dataset = client.add("b.csv", balances_csv())
    before = table_of(client, dataset)
    monkeypatch.setattr("services.datasets.record.LONG_READ", 0)
    monkeypatch.setattr("services.datasets.store.run_apart", cancelled_meanwhile)
    waiting = client.open("data").set({"frequency": "quarterly"})
    assert "was cancelled" in waiting.press("apply").errors[0]
    assert table_of(client, dataset) == before


def test_a_new_file_inherits_how_to_read_but_not_what_was_said_of_another(client):
    client.add("ni.csv", b"Fecha;Saldo\n2020-01;1.234\n2020-02;1.240")
    said = {"label:Saldo": "Cartera nica", "unit:Saldo": "cordobas", "publisher:Saldo": "SIBOIF"}
    assert "SIBOIF" in client.open("data").set({"decimal": ","}).set(said).everything
    other = client.store("cr.csv", b"Fecha;Saldo\n2021-01;2.500\n2021-02;2.510")
    shown = client.open("data").set({"@data": other})
    assert "2500.0" in table_of(client, other) and not any(text in shown.everything for text in said.values())


def test_quick_changes_from_one_tab_are_all_kept_and_another_tabs_are_not_overwritten(client):
    dataset = client.add("b.csv", balances_csv())
    first, other = client.open("data"), client.open("data")
    first.set({"label:A": "Normal"})
    client.store("next.csv", balances_csv(73).splitlines()[0] + b"\n2016-01,920,35,20,15,10,28", into=dataset)
    assert first.set({"unit:A": "pesos"}).errors == [] and first.set({"name": "Mine"}).errors == []
    assert "Someone else" in other.set({"label:A": "Theirs"}).errors[0]
    shown = client.open("data")
    assert [shown.control(key) for key in ("label:A", "unit:A", "name")] == ["Normal", "pesos", "Mine"]


@pytest.mark.parametrize("then", ["column", "dataset", "paste"])
def test_what_is_typed_just_before_moving_on_is_kept(client, then):
    dataset = client.add("b.csv", balances_csv())
    shown, typed = (
        client.open("data"),
        {"label:A": "Normal", "name": "Mine", "pasted": "Mes\tx\n2020-01\t1\n2020-02\t2"},
    )
    if then == "paste":
        shown.reply["values"] |= typed
        assert shown.do("paste_table").reply["showing"] != dataset
    else:
        moved = shown.set(typed | ({"column": "B"} if then == "column" else {"@data": "demo-series"}))
        assert moved.control("pasted") == typed["pasted"]
    shown = client.open("data").set({"@data": dataset})
    assert (shown.control("label:A"), shown.control("name")) == ("Normal", "Mine")


def test_a_column_that_is_given_a_role_gives_up_its_other(client):
    client.store("r.csv", registry_csv(20))
    shown = client.open("data").set({"role:collateral": "lender"}).set({"role:segment": "lender"})
    assert (shown.errors, shown.control("role:collateral"), shown.control("role:segment")) == ([], None, "lender")
    assert "unexpected" not in shown.set({"role:lgd": "lender"}).everything
