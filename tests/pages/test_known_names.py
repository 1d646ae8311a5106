"""A file that is uploaded under a name that a dataset has."""

import io

import pandas as pd

from tests.support.client import send
from tests.support.commands import csv
from tests.support.samples import balances_csv, registry_csv


def stored(client, identity):
    return pd.read_csv(io.BytesIO(client.http.get(f"download/dataset/{identity}").content))


def question(client, *names):
    return client.http.post("upload/known", json={"names": names}).json()["question"]


def month(number, defaulted=20):
    return {f"saldos/2023-0{number}.csv": csv(["banco", "A", "E"], ["Alba", 900, defaulted], ["Brisa", 100, 5])}


def test_replacing_reaches_the_study_and_keeps_the_old_file_in_the_bin(client):
    identity = client.add("b.csv", balances_csv(80))
    before = client.open("indicator").set({"exit_rate": 0.3})
    assert "b.csv" in question(client, "B.CSV") and question(client, "c.csv") is None
    assert client.store("b.csv", balances_csv(scale=2), known="replace") == identity
    assert stored(client, identity).equals(pd.read_csv(io.BytesIO(balances_csv(scale=2))))
    after = client.open("indicator")
    assert after.texts("value") != before.texts("value") and after.control("exit_rate") == 0.3
    client.open("bin").press("restore")
    assert len(stored(client, identity)) == 80 and client.open("indicator").exhibits == before.exhibits


def test_appending_keeps_earlier_periods_and_keeping_both_changes_nothing(client):
    identity = client.add("a.csv", b"period,x\n2020Q1,1\n2020Q2,2\n2020Q3,3")
    client.store("a.csv", b"period,x\n2020Q3,3.5\n2020Q4,4", known="append")
    client.open("data").press("append")
    other = client.store("a.csv", b"period,x\n2020Q1,7\n2020Q2,8", known="both")
    assert stored(client, identity)["x"].tolist() == [1, 2, 3.5, 4]
    names = {each["value"]: each["label"] for each in client.open("data").props(kind="Select")[0]["data"]}
    assert (names[identity], names[other]) == ("a.csv", "a.csv (2)")
    whole = b"period,x\n2020Q1,5\n2020Q2,6\n2020Q3,7\n2020Q4,8"
    assert client.store("a.csv", whole, known="replace") == identity  # the study's
    assert stored(client, identity)["x"].tolist() == [5, 6, 7, 8]


def test_one_month_of_a_folder_is_replaced_and_a_new_one_joins_it(client):
    identity = send(client, month(1) | month(2) | month(3))["id"]
    client.store("2023-02.csv", month(2, 21)["saldos/2023-02.csv"].encode(), known="replace")
    assert send(client, month(3, 22) | month(4, 23), known="replace")["id"] == identity
    assert stored(client, identity).query("lender == 'Alba'")["E"].tolist() == [20, 21, 22, 23]


def test_a_replacement_that_is_refused_changes_nothing(client, tmp_path):
    identity = client.add("b.csv", balances_csv())
    before = sorted((tmp_path / "data/workspaces").rglob("*"))
    assert "another kind" in client.upload("b.csv", registry_csv(), known="replace").json()["error"]
    assert client.upload("b.csv", b"%PDF-1.4", known="replace").status_code == 400
    assert sorted((tmp_path / "data/workspaces").rglob("*")) == before and len(stored(client, identity)) == 72


def test_replacing_a_history_by_its_last_month_is_refused_and_fewer_lost_periods_are_named(client):
    identity, rows = client.add("b.csv", balances_csv()), balances_csv().splitlines()
    refused = client.upload("b.csv", b"\n".join([rows[0], rows[-1]]), known="replace").json()["error"]
    assert "would lose 71 of the dataset's 72 periods" in refused and len(stored(client, identity)) == 72
    client.store("b.csv", b"\n".join(rows[:-1]), known="replace")
    assert "which are now gone: 2015-12" in client.open("data").set({"@data": identity}).everything
