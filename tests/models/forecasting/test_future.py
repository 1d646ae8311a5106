"""Where a forecast starts from, and what it takes as given."""

import numpy as np
import pandas as pd
import pytest

from models.core.seasons import seasons_of
from models.forecasting import VarSpec, backtest, forecast, prepare
from models.forecasting.residuals import residual_tests
from tests.support.data import dated, var_data
from tests.support.economies import persistent, said

KINDS = ["level", "log", "diff", "growth", "yoy", "yoy_diff"]


def ols(table, **keys):
    return forecast(table, VarSpec(**{"variables": ["y0"], "method": "ols", "lags": 1} | keys))


def positive(rows=96, k=2, **keys):
    table = var_data(rows, k, **keys)
    return table.assign(**{name: table[name] + 20 for name in table.columns[1:]})


@pytest.mark.parametrize("kind", KINDS)
def test_a_held_series_keeps_its_level(kind):
    table = positive()
    table.loc[95, "y1"] += 3
    supplied = pd.concat([table, dated({"y1": [table["y1"][95]] * 12}, "2018-01")])
    keys = {"exogenous": ["y1"], "transform": {"y1": kind}}
    assert ols(table, **keys).forecast["mean"].tolist() == pytest.approx(
        ols(supplied, **keys).forecast["mean"].tolist()
    )


def test_a_held_seasonal_series_keeps_its_seasons():
    table = positive()
    table["y1"] = (100 + table["y1"] / 100) * np.where(table["period"].dt.month == 12, 1.2, 1)
    sample = prepare(table, VarSpec(variables=["y0"], exogenous=["y1"], transform={"y1": "yoy"}))
    assert sample.future["y1"].abs().max() < 0.1


@pytest.mark.parametrize("kind", ["level", "diff", "yoy"])
def test_a_condition_on_an_exogenous_series_is_its_supplied_path(kind):
    table, keys = positive(), {"exogenous": ["y1"], "transform": {"y1": kind}}
    stated = ols(table, conditions={"y1": {"2018-02": 25}}, **keys).conditional["mean"]
    supplied = pd.concat([table, dated({"y1": [table["y1"][95], 25]}, "2018-01")])
    assert stated.tolist() == pytest.approx(ols(supplied, **keys).forecast["mean"].tolist())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("place", [95, 90])
def test_an_outlier_is_replaced_before_any_transform(kind, place):
    table, spoiled = positive(), positive()
    table.loc[place, "y0"] = table["y0"].reindex([place - 1, place + 1]).mean()
    spoiled.loc[place, "y0"] = -50
    mended = ols(spoiled, outliers={"y0": [str(table["period"][place])]}, transform={"y0": kind})
    expected = ols(table, transform={"y0": kind}).forecast_original["q50"]
    assert mended.forecast_original["q50"].tolist() == pytest.approx(expected.tolist())


def test_an_outlier_in_a_peak_month_is_replaced_by_a_peak():
    table = positive()
    table["y0"] += 30 * (table["period"].dt.month == 12)
    table.loc[83, "y0"] = 500
    replaced = prepare(table, VarSpec(variables=["y0"], outliers={"y0": ["2016-12"]})).original["y0"]["2016-12"]
    assert replaced == pytest.approx(50, abs=3)


@pytest.mark.parametrize("kind", ["level", "growth", "yoy"])
def test_later_values_are_known_only_if_asked_and_never_after_end(kind):
    table = positive(correlation=0.9)
    table.loc[93:, "y1"] = [24.0, 25.0, 26.0]
    ragged, keys = table.assign(y0=table["y0"][:93]), {"variables": ["y0", "y1"], "transform": {"y1": kind}}
    without, known = ols(ragged, **keys), ols(ragged, later_values=True, **keys)
    rows = known.forecast_original.set_index("variable")
    assert pytest.approx(np.tile([24, 25, 26], (2, 1))) == rows.loc["y1", ["q05", "q95"]][:3].to_numpy().T
    assert rows.loc["y0", "q50"].iloc[0] > without.forecast_original["q50"][0] + 0.5
    assert "taken as known" in said(known) and "Some series run to 2017-12" in said(without)
    fixed = ols(table, later_values=True, end="2017-09", **keys)
    assert fixed.forecast.equals(without.forecast) and fixed.model.sample.outturn["y1"].tolist() == [24, 25, 26]


def test_an_exogenous_series_outturn_is_not_used():
    table = positive()
    assert ols(table, exogenous=["y1"], end="2016-12").forecast.equals(ols(table[:84], exogenous=["y1"]).forecast)


@pytest.mark.parametrize("term", ["seasonal", "pandemic", "exogenous"])
def test_prior_scales_leave_out_what_the_extra_terms_explain(term):
    rng = np.random.default_rng(0)
    table = dated({"y0": rng.normal(0, 0.5, 72), "y1": rng.normal(size=72)}, "2018-01")
    months = table["period"].dt.month
    effects = {"seasonal": months == 12, "pandemic": table["period"] == "2020-04", "exogenous": table["y1"] / 5}
    table["y0"] += 25 * effects[term]
    keys = {term: ["y1"] if term == "exogenous" else True, "method": "bayes", "prior_mean": 0.0, "iterations": 500}
    first = ols(table, **keys).forecast.iloc[0]
    assert (first["q84"] - first["q16"]) / 2 == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("k", "lags", "rows"), [(3, 12, 120), (3, 12, 300), (1, 12, 120), (3, 5, 120), (5, 4, 80)])
def test_the_portmanteau_test_keeps_its_size_or_declines(k, lags, rows):
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        y = np.column_stack([persistent(rng, rows, 0.5) for _ in range(k)])
        x = np.column_stack([np.ones(rows - lags), *(y[lags - lag : -lag] for lag in range(1, lags + 1))])
        found.append(residual_tests(y[lags:] - x @ np.linalg.lstsq(x, y[lags:])[0], lags)["p_value"][:2])
    is_short = rows < 5 * k * lags
    assert np.isnan(found).all() if is_short else np.mean(np.array(found) < 0.05, axis=0).max() <= 0.12
    assert not np.isnan(found).any() or is_short
    table = var_data(rows, k)
    assert ("too short for the portmanteau" in said(ols(table, variables=list(table)[1:], lags=lags))) == is_short


def test_no_mean_where_a_few_draws_decide_it():
    table = dated(
        dict(zip("abc", np.exp(np.random.default_rng(0).normal(0, 0.2, (3, 25)).cumsum(axis=1)), strict=True))
    )
    keys = {"variables": list("abc"), "method": "bayes", "lags": 2, "horizon": 24, "iterations": 500}
    result = ols(table, transform=dict.fromkeys("abc", "log"), **keys)
    rows = result.forecast_original
    assert (rows["mean"].between(rows["q05"], rows["q95"]) | rows["mean"].isna()).all()
    assert rows["mean"][::24].notna().all() and rows["mean"][23::24].isna().any() and "left blank" in said(result)


@pytest.mark.parametrize("freq", ["M", "Q"])
def test_seasons_are_found_through_a_crash_and_seldom_where_there_are_none(freq):
    rng, year = np.random.default_rng(0), {"M": 12, "Q": 4}[freq]

    def series(peak):
        logs = rng.normal(0, 0.004, 8 * year).cumsum() + peak * (np.arange(8 * year) % year == year - 1)
        logs[5 * year + 1] -= 0.3
        return dated({"x": 100 * np.exp(logs)}, freq=freq).set_index("period")["x"]

    adjusted = seasons_of(seasonal := series(0.03)).removed(seasonal)
    assert np.log(adjusted).diff()[year - 1 :: year].mean() == pytest.approx(0, abs=0.005)
    assert sum(seasons_of(series(0)).exist for _ in range(100)) <= 8


def test_a_seasonal_series_without_dummies_is_noted():
    table = positive()
    table["y0"] += 10 * (table["period"].dt.month == 12)
    notes = [said(ols(table, **keys)) for keys in ({}, {"seasonal": True}, {"transform": {"y0": "yoy"}})]
    assert ["are seasonal" in each for each in notes] == [True, False, False]


@pytest.mark.parametrize("kind", ["level", "yoy"])
def test_rows_after_the_origin_change_no_backtest_forecast(kind):
    """Even with an outlier at the origin, an exogenous series, seasons, tuning and later values."""
    table, origin = positive(k=3), pd.Period("2016-06")
    spec = VarSpec(
        variables=["y0", "y1"],
        exogenous=["y2"],
        transform={"y0": kind},
        outliers={"y0": ["2016-06"]},
        seasonal=True,
        later_values=True,
        tune="out_of_sample",
        lags=1,
    )
    other = table.assign(
        **{name: table[name].mask(table["period"] > origin, table[name] * 3) for name in list(table)[1:]}
    )
    first, second = (
        backtest._forecasts(each, spec, prepare(each, spec), origin, None, True) for each in (table, other)
    )
    assert set(first) == set(backtest.MODELS) and all((first[name] == second[name]).all() for name in first)


def test_a_held_staircase_stays_flat():
    table = positive().assign(y1=100 * 1.08 ** (np.arange(96) // 12))
    assert prepare(table, VarSpec(variables=["y0"], exogenous=["y1"])).future["y1"].tolist() == [table["y1"][95]] * 12
