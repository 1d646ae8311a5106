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
    forecast = client.open_with("forecasts", {"shown": "unemployment"})
    for exhibit in (shown.exhibits["macro-unemployment"], forecast.exhibits["fan"]):
        assert drawn(exhibit, "Outturn, not used") == pytest.approx(list(series["unemployment"][108:]))


def test_the_forecast_pages_start_from_the_latest_value(client):
    series, rates = simulated()
    upload(client, series.assign(activity=series["activity"][:117]), rates)
    shown = client.open_with("forecasts", {"method": "ols", "variables": ["unemployment", "activity"]})
    assert (
        shown.texts("detail")[0].startswith("Dec 2019") and len(drawn(shown.exhibits["fan"], "Median forecast")) == 10
    )
    assert "by Dec 2020" in " ".join(client.open("overview").texts("detail"))
    assert shown.set({"later_values": False}).texts("detail")[0].startswith("Sep 2019")


def test_applying_a_search_keeps_its_check_honest(client):
    upload(client, *simulated(lag=2))
    shown = client.open_with(
        "macro", {"regressors": ["unemployment", "activity"], "search_drop": True, "tab": "search"}
    )
    applied = shown.do("apply_search", {"unemployment": 2})
    assert applied.errors == [] and "repeats the search on the periods before" in applied.everything


def test_a_new_study_starts_automatic_and_its_model_can_be_taken_over(client):
    upload(client, *simulated())
    shown = client.open_with("stress", {"draws": 1_000, "tab": "model"})
    assert (shown.control("models"), shown.control("scenario:way")) == ("automatic", "recession")
    assert shown.exhibits["choice"]["rows"][0][0] == "Unemployment"
    assert "past origins, given the economy" in shown.set({"tab": "backtest"}).exhibits["backtest"]["note"]
    own = client.open("stress").do("take_over")
    assert (own.control("models"), own.control("macro/regressors")) == ("own", ["unemployment"])
    before, after = (float(each.texts("value")[0].rstrip("%")) for each in (shown, own))
    assert after == pytest.approx(before, rel=0.03) and client.open("macro").control("sign:unemployment") == "+"
    assert "default rate ×2" in own.set({"scenario:way": "multiple"}).exhibits["losses"]["basis"]


def test_the_forecasts_page_suggests_its_settings_and_draws_its_rivals(client):
    series, rates = simulated()
    series = series.assign(rainfall=series["activity"][::-1].to_numpy(), activity=100 + series["activity"].cumsum())
    upload(client, series, rates)
    shown = client.open("forecasts")
    spec, fan = shown.reply["record"]["spec"], shown.exhibits["fan"]
    assert spec["method"] == "bayes"
    assert spec["transform"] == {"share_in_default": "logit", "activity": "growth", "unemployment": "level"}
    assert drawn(fan, "No change") == pytest.approx([balances_with(rates)["D"].iloc[-1] / 10] * 13)
    assert drawn(fan, "Automatic forecast") == drawn(client.open("overview").exhibits["fan"], "Median forecast")
    assert "past origins" in fan["note"] and "track-record" in shown.set({"tab": "automatic"}).exhibits
    assert shown.set({"student_t": True, "iterations": 300}).reply["record"]["spec"]["student_t"] == 5


def test_a_constant_series_or_one_with_a_gap_is_not_suggested(client):
    series, rates = simulated()
    upload(client, series.assign(inflation=3.0, activity=series["activity"].drop(50)), rates)
    shown = client.open("forecasts")
    assert shown.errors == [] and shown.control("variables") == ["share_in_default", "unemployment"]


def test_the_history_before_a_fan_can_be_chosen(client):
    upload(client, *simulated())  # ten years
    for page, key in (("forecasts", "fan"), ("stress", "default-rate")):
        shown = client.open_with(page, {"method": "ols", "draws": 1_000})
        lengths = [len(drawn(shown.set({"history": each}).exhibits[key], "Observed")) for each in ("2", "5", "all")]
        assert lengths[:2] == [24, 60] and lengths[2] >= 119
