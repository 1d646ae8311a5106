"""Groups side by side on the Forecasts page: compared, or pinned one and then scoped to the other."""

import re

import pandas as pd
import pytest

from tests.support.economies import balances_with, simulated
from tests.support.sharing import owner_and_viewer

BANKS = {"Banco Alba": ("State", 5), "Banco Brisa": ("Private", 3), "Caja Cumbre": ("Union", 1)}
QUICK = {"iterations": 200, "chains": 1}


def book(rows=60):
    tables = []
    for seed, (lender, (kind, size)) in enumerate(BANKS.items()):
        own = balances_with((1 + seed) * simulated(61, seed)[1])[:rows]
        tables.append(own.assign(A=size * own["A"], D=size * own["D"], lender=lender, lender_type=kind))
    return pd.concat(tables, ignore_index=True)


def upload(client, balances):
    identity = client.add("b.csv", balances.to_csv(index=False).encode())
    client.add("s.csv", simulated(60)[0].to_csv(index=False).encode())
    return identity


def lines(exhibit):
    return {mark["name"]: mark["y"] for mark in exhibit["marks"]}


def test_each_group_has_the_forecast_of_the_page_scoped_to_it(client):
    upload(client, book())
    shown = client.open_with("forecasts", QUICK | {"compare_by": "lender_type"})
    chart = shown.exhibits["compared"]
    assert shown.control("groups:lender_type") == ["State", "Private"]  # the two largest
    assert [mark["name"] for mark in chart["marks"] if mark["legend"]][::2] == ["State", "Private"]
    for kind, end in zip(("State", "Private"), shown.exhibits["compared-ends"]["rows"], strict=True):
        scoped = shown.set({"lender_type": kind})
        own, rows = lines(scoped.exhibits["fan"]), book().query("lender_type == @kind")
        assert lines(chart)[kind] == own["Observed"] == pytest.approx(list(100 * rows["D"] / (rows["A"] + rows["D"])))
        assert lines(chart)[f"{kind}, forecast"] == own["Median forecast"]
        assert lines(chart)[f"{kind}, forecast, 90% band"] == own["90% band"]
        assert end[4] == own["Median forecast"][-1]
        assert scoped.exhibits["compared"] == chart and "Scope" not in chart["basis"]
    exported = client.http.post("export", json={"exhibit": chart, "format": "csv", "record": {}})
    assert "Private, forecast" in exported.text
    scoped.do("add_to_report", {"tab": "", "key": "compared"})
    assert re.search(r"State: from [\d.]+% in Dec 2014 to [\d.]+% in Dec 2015", client.open("report").everything)


def test_a_group_with_no_forecast_is_named_and_lenders_keep_their_codes(client):
    upload(client, book().query("lender != 'Caja Cumbre' or period > '2014-08'"))
    shown = client.open_with("forecasts", QUICK | {"compare_by": "lender", "groups:lender": list(BANKS)})
    assert "There is no forecast for Caja Cumbre" in shown.exhibits["compared"]["note"] and shown.errors == []
    coded = shown.set({"lenders": ["Banco Alba"]}).do("pin").set({"lenders": [], "scope/codes": True})
    said = str([coded.exhibits, coded.texts("notice"), coded.reply["record"]])
    assert not re.search("Alba|Brisa|Cumbre", said) and "Pinned forecast: L-" in said


def test_a_pin_keeps_its_data_scope_and_definitions(client):
    identity = upload(client, book())
    state = client.open_with("forecasts", QUICK | {"lender_type": "State"}).do("pin")
    then = lines(state.exhibits["fan"])
    assert then["Pinned forecast"] == then["Median forecast"][1:]

    private = state.set({"lender_type": "Private"})
    now = lines(private.exhibits["fan"])
    assert now["Pinned forecast: State"] == then["Pinned forecast"] != now["Median forecast"][1:]
    assert now["Pinned forecast: State, observed"] == then["Observed"] != now["Observed"]
    assert "on data up to Dec 2014: State; in default: D; VAR(2), Bayesian." in private.exhibits["fan"]["basis"]

    client.add("more.csv", book(61).to_csv(index=False).encode(), into=identity)
    later = client.open_with("forecasts", {"performing": ["D"], "default": ["A"], "scope/start": "2011-01"})
    assert lines(later.exhibits["fan"])["Pinned forecast: State"] == then["Pinned forecast"]
    assert "in default: D" in later.exhibits["fan"]["basis"] and "earlier version" in later.exhibits["fan"]["basis"]
    assert "Pinned" not in later.do("unpin").everything


def test_a_pin_of_format_2_opens_and_says_that_it_follows_the_scope(client):
    upload(client, book())
    shown = client.open_with("forecasts", QUICK)
    spec = {key: value for key, value in shown.reply["record"]["spec"].items() if key != "kind"}
    fan = shown.set({"pinned": spec, "lags": 1}).exhibits["fan"]
    assert lines(fan)["Pinned forecast"] == lines(shown.exhibits["fan"])["Median forecast"][1:]
    assert "kept only its settings" in fan["basis"]
    lacking = client.open_with("forecasts", {"pinned": {"variables": ["gone"]}})
    assert "cannot be made" in lacking.everything and lacking.reply["values"]["forecasts/pinned"]


def test_a_viewer_has_no_small_group_and_no_pin_of_loan_level_data(make_client, tmp_path):
    owner, viewer = owner_and_viewer(make_client, tmp_path)
    loans = [
        balances_with(simulated(40, seed)[1]).assign(lender=f"SECRET{seed:03}", lender_type=kind)
        for seed, kind in enumerate(["State"] * 5 + ["Private"] * 5 + ["SECRET kind"])
    ]
    identity = upload(owner, pd.concat(loans))
    values = {"method": "ols", "compare_by": "lender_type", "groups:lender_type": ["SECRET kind", "State"]}
    pinned = owner.open_with("forecasts", values | {"data": [identity], "variables": ["D"]}).do("pin")
    assert "SECRET kind" in lines(pinned.exhibits["compared"]) and "Pinned forecast" in lines(pinned.exhibits["fan"])
    shown = viewer.open("forecasts")
    assert "SECRET" not in shown.everything and "forecasts/pin" not in shown.reply["values"]
    assert {"State", "Private"} < set(lines(shown.exhibits["compared"]))
    assert "SECRET" not in str(shown.set({"groups:lender_type": ["SECRET kind", "State"]}).exhibits)
