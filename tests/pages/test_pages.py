import re

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from app import PAGES
from tests.support.data import dated
from tests.support.legibility import columns_without_unit, raw_texts, texts_of
from tests.support.samples import balances_csv, registry_csv, series_csv


def every_tab(shown):
    return [shown, *(shown.set({"tab": tab}) for tab in shown.tabs[1:])]


@pytest.mark.parametrize("page", ["overview", "indicator", "macro", "losses", "forecasts", "stress"])
def test_every_tab_of_the_demo_has_titled_sourced_and_exportable_exhibits(client, page):
    values = {"replicates": 1_000, "backtest_origins": 3, "search_max_lag": 1, "draws": 1_000}
    client.open_with("losses", values)
    done = set()
    for shown in every_tab(client.open(page).set(values)):
        assert shown.errors == []
        assert "Synthetic demo data" in shown.texts("badge")
        for key, exhibit in shown.exhibits.items():
            assert exhibit["title"] and exhibit["source"]
            assert raw_texts(texts_of(exhibit)) == columns_without_unit(exhibit) == [], key
            for form in [] if key in done else ["xlsx", "svg" if exhibit["type"] == "chart" else "csv"]:
                response = client.http.post(
                    "export", json={"exhibit": exhibit, "format": form, "record": shown.reply["record"]}
                )
                assert response.status_code == 200, key
                assert form == "xlsx" or "synthetic demo data" in response.text
            done.add(key)
    assert len(done) >= 3


@pytest.mark.parametrize(
    ("page", "values"),
    [
        (
            "forecasts",
            {
                "method": "ols",
                "variables": ["npl", "y0"],
                "exogenous": ["y1"],
                "seasonal": True,
                "transform:npl": "level",
                "compare": "npl",
                "compare_with": "y2",
            },
        ),
        ("forecasts", {"variables": ["npl"], "lags": 1, "chains": 1, "transform:npl": "yoy_diff", "units": "model"}),
        (
            "forecasts",
            {
                "lags": 12,
                "start": "2013-01",
                "foreign": ["y0"],
                "sum_of_coefficients": True,
                "exogenous": [],
                "iterations": 500,
            },
        ),
        ("macro", {"target": "@pd", "link": "logit", "own_lag": False, "errors": "newey_west", "transform:y1": "diff"}),
        ("indicator", {"performing": ["A"], "default": ["E"], "scope/end": "2010-03"}),
        ("losses", {"default_rule": "ever", "sample_size": 50, "lenders": ["North"], "replicates": 1_000}),
        ("stress", {"scenario:way": "tail", "draws": 1_000, "loan_growth": "2,5"}),
        ("stress", {"scenario:way": "shocks", "scenario:shocked": ["y0"], "draws": 1_000, "horizon": 1}),
    ],
)
def test_every_tab_under_unusual_settings(client, page, values):
    for name, content in {"s.csv": series_csv(), "b.csv": balances_csv(), "r.csv": registry_csv()}.items():
        client.add(name, content)
    tabs = every_tab(client.open(page).set(values | {"backtest_origins": 3, "search_max_lag": 1}))
    assert len(tabs) > 4
    assert [error for shown in tabs for error in shown.errors if "Too few rows for a backtest" not in error] == []


def test_an_empty_page_says_what_it_needs_and_offers_a_template(client):
    client.open("data").press("demo")
    for page in PAGES.keys() - {"data", "report", "workspaces", "bin", "study", "new_study"}:
        shown = client.open(page)
        assert "This page needs" in shown.texts("notice")[0]
        template = next(each["href"] for each in shown.props() if "/template/" in each.get("href", ""))
        assert "period" in client.http.get(template).text


def test_a_refusal_leaves_the_settings_in_place(client):
    client.add("s.csv", series_csv(30))
    good = client.open("forecasts").set({"method": "ols", "horizon": 5})
    bad = good.set({"lags": 9})
    assert "Too many lags" in bad.errors[0] and not bad.exhibits
    assert client.open("forecasts").set({"lags": 2}).exhibits == good.exhibits


def test_presets_search_suggest_and_pin(client):
    macro = client.open("macro").set({"regressors": ["inflation"], "lag:inflation": 0})
    searching = macro.set({"tab": "search"})
    applied = searching.do("apply_search", searching.props(kind="Table")[-1]["choice"]["targets"][0])
    assert applied.exhibits["effects"]["rows"][0][1] == searching.exhibits["search"]["rows"][0][3] > 0
    assert "optimistic" in applied.texts("notes")[-1]
    assert [row[1] for row in macro.do("published").exhibits["effects"]["rows"]] == [0, 3, 2, 1, 3, 1]

    pinned = client.open("forecasts").do("pin")
    suggested = pinned.do("suggest")
    assert f"λ1 = {suggested.control('lambda1'):g}," in suggested.exhibits["surface"]["note"]
    before, after = (
        {mark["name"]: mark["y"] for mark in each.exhibits["fan"]["marks"]} for each in (pinned, suggested)
    )
    assert after["Pinned forecast"] == before["Median forecast"][1:] != after["Median forecast"][1:]
    assert "chosen again at each origin" in suggested.set({"tab": "evaluation", "backtest_origins": 2}).everything
    assert suggested.do("published").reply["record"]["spec"]["iterations"] == 50_000


def test_a_pasted_scenario_is_saved_and_compared(client):
    shown = client.open("stress").set(
        {"scenario:way": "grid", "scenario:variables_set": ["inflation", "lending_rate"], "horizon": 6, "draws": 1_000}
    )
    assert "equals the baseline" in shown.texts("sentence")[0]
    pasted = shown.do("paste", {"text": "Fecha\tlending_rate\nfeb-25\t15,5\nmar-25\t16,5\n", "cell": [0, 0]})
    assert pasted.reply["record"]["spec"]["conditions"]["lending_rate"] == {"2025-02": 15.5, "2025-03": 16.5}
    assert "does not fit" in shown.do("paste", {"text": "1\t2\t3\n4\t5\t6", "cell": [0, 0]}).errors[0]
    compared = pasted.set({"@name": "Rates up"}).do("save_scenario").set({"scenario:way": "replay", "tab": "compare"})
    rows = {row[0]: row[1] for row in compared.exhibits["compared"]["rows"]}
    assert rows["Rates up"] == pasted.exhibits["summary"]["rows"][1][1] != rows["The one on screen"]
    assert compared.press("open_scenario").reply["record"] == pasted.reply["record"]


def test_the_stress_test_adds_its_regressors_to_the_var(client):
    client.open("forecasts").set({"variables": ["inflation"]})
    spec = client.open("stress").reply["record"]["spec"]
    assert set(spec["var"]["variables"]) == set(spec["macro"]["regressors"]) > {"inflation"}
    assert client.open("forecasts").reply["record"]["spec"]["variables"] == ["inflation"]


def test_changing_the_confidence_does_not_simulate_again(client, monkeypatch):
    client.add("r.csv", registry_csv())
    first = client.open("losses")
    monkeypatch.delattr("models.losses.bootstrap.Book.draw")
    assert first.set({"confidence": 0.95}).exhibits["losses"]["rows"][0][6] < first.exhibits["losses"]["rows"][0][6]


def test_loan_ids_reach_the_page_only_when_asked_for(client):
    client.add("r.csv", registry_csv())
    tabs = every_tab(client.open("losses").set({"replicates": 1_000}))
    assert not any("SECRET" in shown.everything for shown in tabs)
    assert "SECRET" in tabs[0].set({"tab": "concentration", "show_ids": True}).everything


def test_the_overview_keeps_the_demo_apart_and_flags_replaced_data(client):
    dataset = client.add("b.csv", balances_csv())
    shown = client.open("overview")
    assert shown.everything.count("The study has no data for it") == 1 and "Synthetic demo data" not in shown.everything
    assert shown.reply["record"]["specs"][0]["seed"] == 1
    client.add("b2.csv", balances_csv(73, scale=1.1), into=dataset)
    client.open("data").press("append")
    assert "rest on replaced data" in client.open("overview").texts("notes")[0]


def test_a_levels_effect_is_stated_for_one_percent_of_its_mean_and_its_trend_is_warned_of(client):
    gdp = 2e7 * np.exp(np.linspace(0, 0.4, 60))
    rate = ndtr(-1 - 5e-8 * gdp) + np.random.default_rng(0).normal(0, 1e-5, 60)
    client.add("s.csv", dated({"npl": 100 * rate, "gdp_real": gdp}).to_csv(index=False).encode())
    shown = client.open_with("macro", {"own_lag": False})
    true_points = 100 * stats.norm.pdf(-1 - 5e-8 * gdp.mean()) * -5e-8 * gdp.mean() / 100
    assert shown.exhibits["effects"]["rows"][0][2] == pytest.approx(true_points, rel=0.01)
    said = re.search(r"of 1% of its mean lowers .* by (\d\.\d\d) basis points", shown.texts("sentence")[0])
    assert float(said[1]) == pytest.approx(-100 * true_points, rel=0.01)
    assert "may be spurious: Real GDP" in shown.texts("grave")[0]
    response = shown.set({"tab": "responses"}).exhibits["response-gdp_real"]
    assert response["x_label"] == "Percent of its mean" and 70 < response["marks"][0]["x"][0] < 100


def test_an_amount_of_unknown_unit_is_an_index_among_all_the_fans(client):
    noisy = 2e7 * np.random.default_rng(1).normal(1, 0.01, 60)
    client.start("Noisy", client.store("n.csv", dated({"gdp_real": noisy}).to_csv(index=False).encode()))
    forecast = client.open_with(
        "forecasts", {"method": "ols", "variables": ["gdp_real"], "lags": 1, "tab": "all"}
    ).exhibits
    own, index = forecast["fan"]["marks"], forecast["fan-gdp_real"]["marks"]
    assert own[0]["y"][-1] == pytest.approx(noisy[-1]) and "= 100" in forecast["fan-gdp_real"]["units"]
    assert index[1]["low"] == pytest.approx(100 * np.array(own[1]["low"]) / noisy[-1], rel=1e-5)
