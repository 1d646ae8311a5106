"""The Forecasts page and the Overview draw what they say, and say what it rests on."""

import pandas as pd
import pytest

from tests.support.economies import balances_with, simulated

OLS = {"method": "ols"}


def upload(client, series, balances):
    client.add("b.csv", balances.to_csv(index=False).encode())
    client.add("s.csv", series.to_csv(index=False).encode())


def marks(exhibit):
    assert {x for mark in exhibit["marks"] for x in mark["x"]} <= set(exhibit["categories"])
    return {mark["name"]: mark for mark in exhibit["marks"]}


@pytest.mark.parametrize(("series_rows", "balance_rows", "variable"), [(120, 84, "activity"), (84, 120, None)])
def test_a_series_that_outlasts_the_others_has_its_automatic_forecast(client, series_rows, balance_rows, variable):
    series, rates = simulated()
    upload(client, series[:series_rows], balances_with(rates)[:balance_rows])
    shown = client.open_with("forecasts", OLS | {"shown": variable, "tab": "all"})
    fan = shown.exhibits["fan"]
    assert marks(fan)["Observed"]["x"][-1] == "2019-12" and marks(fan)["Median forecast"]["x"][-1] == "2020-12"
    assert "automatic forecast" in fan["title"] and "another series ends in Dec 2016" in fan["note"]
    assert "in Dec 2020" in shown.texts("sentence")[0]
    assert list(marks(shown.exhibits[f"fan-{variable or 'share_in_default'}"])) == ["Observed"]
    assert client.http.post("export", json={"exhibit": fan, "format": "svg", "record": {}}).status_code == 200

    early = marks(shown.set({"later_values": False}).exhibits["fan"])
    assert early["Automatic forecast"]["x"] == early["Median forecast"]["x"]
    assert early["No change"]["y"][-1] == early["Observed"]["y"][-1]


def test_only_what_follows_a_scenario_is_labelled_with_it(client):
    series, rates = simulated()
    upload(client, series.assign(unemployment=series["unemployment"][:117]), balances_with(rates)[:117])
    grid = {"variables_set": ["activity", "unemployment"], "cell:2019-11:activity": 5}
    shown = client.open_with("forecasts", OLS | grid)
    assert not any("Scenario" in each["basis"] for each in shown.exhibits.values())
    assert "conditional" not in shown.exhibits and "Conditional" not in marks(shown.exhibits["fan"])
    assert "Values stated for Activity are passed over" in shown.exhibits["fan"]["note"]

    shown = shown.set({"cell:2019-11:unemployment": 7, "cell:2020-02:unemployment": 8})
    for key in ("fan", "conditional"):
        assert shown.exhibits[key]["basis"].endswith("Scenario: a stated path for Unemployment (Nov 2019 – Feb 2020).")
    assert "Scenario" not in shown.exhibits["forecast"]["basis"]
    for tab in ("automatic", "data", "responses"):
        labelled = [key for key, each in shown.set({"tab": tab}).exhibits.items() if "Scenario" in each["basis"]]
        assert labelled == ["fan"]


def test_the_overview_and_its_exports_have_the_indicators_warnings(client):
    series, rates = simulated(48)
    balances = balances_with(rates)
    balances.loc[30:, ["A", "D"]] *= 1.3
    upload(client, series, balances)
    warning = "Total loans jump by more than a quarter in Jul 2012"
    assert warning in client.open("indicator").texts("notes")[0]
    shown = client.open("overview")
    assert warning in shown.texts("notes")[0] and warning in shown.exhibits["heat-map"]["caution"]
    assert "The exit rate is assumed" in shown.texts("notes")[0]
    shown.do("add_to_report", {"tab": "", "key": "heat-map"})
    assert warning in client.open("report").everything


def test_the_overview_forecasts_bad_loans_whatever_the_forecasts_page_shows(client):
    series, rates = simulated(72)
    rising = series.assign(activity=series["activity"] + pd.Series(range(72)) ** 2 / 50)
    upload(client, rising, balances_with(rates))
    usual = client.open("overview").exhibits["fan"]
    for changes in (
        {"variables": ["activity", "unemployment"]},
        {"variables": []},
        {"variables": ["activity", "unemployment", "share_in_default"], "end": "2014-06"},
    ):
        client.open_with("forecasts", OLS | changes)
        shown = client.open("overview")
        fan = shown.exhibits["fan"]
        assert fan["title"] == usual["title"] == "Share in default: automatic forecast"
        assert marks(fan)["Median forecast"]["y"] == pytest.approx(marks(usual)["Median forecast"]["y"])
        assert "Activity’ is likely to rise" not in shown.everything


def test_a_rising_macro_series_is_no_alert(client):
    series, _rates = simulated(72)
    client.add(
        "s.csv", series[["period"]].assign(activity=100 * 1.01**series.index + series["activity"]).to_csv(index=False)
    )
    shown = client.open("overview")
    band = marks(shown.exhibits["fan"])["68% band"]
    assert band["low"][-1] > band["low"][0] and "likely to rise" not in shown.everything
