"""Saved scenarios, their comparison, and the reverse test, on the Stress test page."""

import pandas as pd
import pytest

from tests.support.samples import balances_csv, series_csv

QUICK = {"draws": 1_000, "horizon": 6}


def column(shown, key, heading):
    table = shown.exhibits[key]
    return {row[0]: row[table["headings"].index(heading)] for row in table["rows"]}


def losses(shown, key):
    return column(shown, key, "Expected loss (%)")


def test_scenarios_are_compared_from_one_start_or_left_out_with_the_reason(client):
    future = pd.DataFrame({"period": pd.period_range("2015-01", periods=18, freq="M"), "y0": 2})
    files = {"b.csv": balances_csv(), "s.csv": series_csv(), "adverse.csv": future.to_csv(index=False).encode()}
    balances, series, scenario = (client.store(name, content) for name, content in files.items())
    client.start("Two starts", balances, series)
    settings = QUICK | {"data/scenarios": [scenario], "forecasts/method": "ols"}
    shown = client.open_with("stress", settings | {"@name": "File"}).do("save_scenario")
    shown = shown.set({"scenario:way": "multiple", "@name": "Double", "tab": "compare"}).do("save_scenario")
    assert list(losses(shown, "compared")) == ["Baseline", "The one on screen", "Double"]
    assert "‘File’ is not compared. Its file starts in Jan 2015" in shown.everything

    opened = shown.do("open_scenario", "File")
    compared = losses(opened, "compared")
    assert "‘Double’ is run here from the start" in opened.everything and "‘File’ is run" not in opened.everything
    alone = losses(opened.do("open_scenario", "Double").set({"scope/end": "2014-12", "tab": "losses"}), "summary")
    assert [compared["Baseline"], compared["Double"]] == pytest.approx(list(alone.values()))
    assert compared["File"] == compared["The one on screen"]


def test_the_automatic_model_has_one_baseline_whatever_is_shocked(client):
    client.start(
        "Automatic",
        client.store("b.csv", balances_csv()),
        client.store("s.csv", series_csv(y0="unemployment", y1="lending_rate", y2="inflation")),
    )
    shown = client.open_with("stress", QUICK | {"scenario:way": "multiple"})
    assert shown.control("models") == "automatic"
    shocked = shown.set({"scenario:way": "shocks", "scenario:shocked": ["unemployment"]})
    assert losses(shocked, "summary")["Baseline"] == losses(shown, "summary")["Baseline"]


def test_a_saved_scenario_keeps_its_lgd_and_its_haircut_on_income(client):
    severe = {"capital/downturn_lgd": 90, "capital/income_haircut": 50}
    shown = client.open_with("stress", QUICK | {"@name": "Mild", "registry": False}).do("save_scenario")
    shown = shown.set(severe | {"@name": "Severe"}).do("save_scenario")
    shown = shown.set({"scenarios/Old": {"scenario:way": "replay"}, "tab": "compare"})
    loss, ratio = losses(shown, "compared"), column(shown, "compared-capital", "The system's final ratio (%)")
    assert loss["Severe"] == pytest.approx(2 * loss["Mild"]) and ratio["Severe"] < ratio["Mild"]
    assert loss["Old"] == loss["Severe"] and "‘Old’ was saved without an LGD" in shown.everything
    assert "In the scenario" not in shown.exhibits["compared"]["basis"]
    for name, settings in (("Mild", ["", 0]), ("Severe", [90, 50])):
        shown = shown.do("open_scenario", name)
        assert [shown.control(key) for key in severe] == settings

    for kind, whose in (("capital_ratio", "the weakest lender"), ("system_capital_ratio", "the system")):
        shown = shown.set({"tab": "reverse", "limit_on": kind})
        assert all(f"Capital ratio of {whose}" in shown.exhibits["reverse"][part] for part in ("title", "note"))
