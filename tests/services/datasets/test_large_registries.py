"""A registry is kept, and worked on, a date at a time."""

import io
import weakref

import numpy as np
import pandas as pd
import pytest

import cartera
from services.reading import shelf
from tests.support.client import send

MONTHS = pd.period_range("2022-01", periods=8, freq="M")


def month(date, lenders=("Alba", "Brisa"), seed=0):
    rng, ids = np.random.default_rng([seed, date.ordinal]), np.arange(300) + 10 * (date - MONTHS[0]).n
    rows = {
        "loan_id": ids,
        "period": str(date),
        "balance": rng.integers(1, 900, 300),
        "rating": rng.choice(list("AAAAABCDE"), 300),
    }
    rows = pd.DataFrame(rows).assign(
        lender=np.where(ids % 2, "Alba", "Brisa"), currency=np.where(ids % 5, "NIO", "USD")
    )
    return rows[rows["lender"].isin(lenders)]


def csv(table):
    return table.drop(columns="currency").to_csv(index=False).encode()


@pytest.fixture
def as_large(monkeypatch):
    monkeypatch.setattr(shelf, "LARGE_BYTES", 0)
    monkeypatch.setattr("services.datasets.record.KEPT_FROM", 0)


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "losses", "horizon": 3, "replicates": 200, "default_rule": "ever"},
        {"kind": "losses", "horizon": 3, "replicates": 200, "read": {"frequency": "quarterly"}},
        {"kind": "pd", "exit_rate_from": "registry", "scope": {"lenders": ["Alba"]}},
    ],
)
def test_files_that_are_put_aside_give_what_one_table_gives(tmp_path, monkeypatch, keys):
    keys = keys | {"exchange_rates": {"USD": 36}}
    whole = cartera.run(keys | {"data": pd.concat(map(month, MONTHS))})
    for date in MONTHS[1:]:
        month(date).to_csv(tmp_path / f"{date}.csv", index=False)
    for name in ("Alba", "Brisa", "Brisa again"):
        month(MONTHS[0], [name.split()[0]]).to_csv(tmp_path / f"first {name}.csv", index=False)
    monkeypatch.setattr(shelf, "LARGE_BYTES", 0)
    alive, most, load = weakref.WeakValueDictionary(), [], shelf._report

    def watched(outline, date):
        table = load(outline, date)
        alive[len(most)] = table["balance"].to_numpy().base
        most.append(len(alive))
        return table

    monkeypatch.setattr(shelf, "_report", watched)
    by_date = cartera.run(keys | {"data": tmp_path})
    assert len(most) > 3 and max(most) <= 3 and "counts once" in " ".join(by_date.notes)
    for name in whole.tables.keys() - {"largest", "book_contributions"}:  # ties there follow the rows' order
        pd.testing.assert_frame_equal(
            by_date.tables[name],
            whole.tables[name],
            check_categorical=False,
            rtol=0.1 if "book" in name else 1e-9,
            atol=0.01 if "book" in name else 1e-12,
        )


def test_a_new_month_is_the_only_one_that_is_read_and_worked_on(client, as_large, monkeypatch, tmp_path):
    dataset = send(client, {f"{date}.csv": csv(month(date)) for date in MONTHS[:-1]})["id"]
    client.use(dataset)
    settings = {"replicates": 1_000, "horizon": 3, "cohorts": "all"}
    assert len(client.open_with("losses", settings).exhibits["losses"]["rows"]) == 5
    client.open("indicator")
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.glob(f"data/workspaces/*/{dataset}/*.parquet")}
    client.store("next.csv", csv(month(MONTHS[-1])), into=dataset)
    assert sum(path.exists() and path.stat().st_mtime_ns == time for path, time in stored.items()) == 2 * 7
    loaded, load = [], shelf._report
    monkeypatch.setattr(shelf, "_report", lambda outline, date: loaded.append(str(date)) or load(outline, date))
    assert len(client.open("losses").exhibits["losses"]["rows"]) == 6 and client.open("indicator").errors == []
    assert set(loaded) == {"2022-05", "2022-07", "2022-08"}


def test_an_appended_file_replaces_only_its_own_lenders_and_dates(client):
    dataset = client.add("r.csv", csv(pd.concat(map(month, MONTHS[:3]))))
    client.store("fix.csv", csv(month(MONTHS[1], ["Brisa"], seed=1)), into=dataset)
    client.open("data").press("append")
    found = pd.read_csv(io.BytesIO(client.http.get(f"download/dataset/{dataset}").content))
    expected = pd.concat(
        [month(MONTHS[0]), month(MONTHS[1], ["Alba"]), month(MONTHS[1], ["Brisa"], seed=1), month(MONTHS[2])]
    )
    assert sorted(found[expected.columns[:-1]].to_numpy().tolist()) == sorted(expected.iloc[:, :-1].to_numpy().tolist())
    assert "replaces: 150" in client.open("data").everything
