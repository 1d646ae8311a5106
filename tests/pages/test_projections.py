"""What the pages say and draw of later values, the outturn and scenarios that do not bite."""

import pytest

from tests.support.economies import balances_with, simulated

QUICK = {"draws": 1_000, "forecasts/iterations": 500, "macro/regressors": ["unemployment"], "horizon": 12}
SHOCK = {"scenario:way": "shocks", "scenario:shocked": ["unemployment"]}


def upload(client, series, rates):
    client.add("b.csv", balances_with(rates).to_csv(index=False).encode())
    client.add("s.csv", series.to_csv(index=False).encode())


def drawn(exhibit, name):
    return next(mark["y"] for mark in exhibit["marks"] if mark["name"] == name)


def test_a_milder_scenario_is_said_at_the_headline_and_in_the_report(client):
    upload(client, *simulated(slope=-0.1))
    shown = client.open_with("stress", QUICK | SHOCK)
    assert "loses less than the baseline" in shown.texts("sentence")[0] and shown.texts("value bad")
    assert "median path" in shown.texts("detail")[1]
    shown.do("add_to_report", {"tab": "", "key": "default-rate"})
    assert "is higher in it" in client.open("report").everything


def test_the_outturn_is_drawn_after_the_studys_last_date(client):
    series, rates = simulated()
    upload(client, series, rates)
    shown = client.open_with("stress", QUICK | SHOCK | {"scope/end": "2018-12", "tab": "economy"})
    assert drawn(shown.exhibits["default-rate"], "Outturn, not used") == pytest.approx(100 * rates[108:])
    for exhibit in (shown.exhibits["macro-unemployment"], client.open("forecasts").exhibits["fan"]):
        assert drawn(exhibit, "Outturn, not used") == pytest.approx(list(series["unemployment"][108:]))


def test_the_forecast_pages_start_from_the_latest_value(client):
    series, rates = simulated()
    upload(client, series.assign(activity=series["activity"][:117]), rates)
    shown = client.open_with("forecasts", {"method": "ols"})
    assert shown.texts("detail")[0] == "Dec 2019" and len(drawn(shown.exhibits["fan"], "Median forecast")) == 10
    assert "by Dec 2020" in " ".join(client.open("overview").texts("detail"))
    assert shown.set({"later_values": False}).texts("detail")[0] == "Sep 2019"


def test_applying_a_search_keeps_its_check_honest(client):
    upload(client, *simulated(lag=2))
    shown = client.open_with(
        "macro", {"regressors": ["unemployment", "activity"], "search_drop": True, "tab": "search"}
    )
    applied = shown.do("apply_search", {"unemployment": 2})
    assert applied.errors == [] and "repeats the search on the periods before" in applied.everything
