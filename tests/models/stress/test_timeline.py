"""What is observed is never forecast, and the outturn is never used."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import cartera
from models.core.messages import InputError
from tests.support.data import dated
from tests.support.economies import SPEC, balances_with, losses, median_path, said, simulated, stressed, warned

SHOCK = [{"variable": "unemployment", "size": 2, "length": 2}]


@pytest.fixture
def ragged():
    """Unemployment climbs for six months after the balances end."""
    series, rates = simulated(126, noise=0)
    series.loc[120:, "unemployment"] = series["unemployment"][119] + 0.8 * np.arange(1, 7)
    return series, rates[:120]


@pytest.mark.parametrize("kind", ["level", "log", "diff", "growth", "yoy", "yoy_diff"])
def test_later_macro_values_are_known_in_every_draw(ragged, kind):
    result, later = stressed(*ragged, var={"transform": {"unemployment": kind}}), ragged[0]["unemployment"][120:]
    for outcome in result.outcomes.values():
        assert outcome.macro[:, :6, 0] == pytest.approx(np.tile(later, (1_000, 1)))
        assert outcome.rates[0, :6] == pytest.approx(ndtr(-2.5 + 0.1 * (later - 6)), rel=1e-5)
        assert outcome.macro[:, 6, 0].std() > 0.1
    assert "the last from 2020-06, are taken as known" in said(result)


def test_one_series_that_ends_later_is_known_and_the_other_is_forecast(ragged):
    series, rates = ragged
    result = stressed(series.assign(activity=series["activity"][:120]), rates)
    known, forecast = result.outcomes["baseline"].macro[:, 0].std(axis=0)
    assert known < 1e-9 and forecast > 0.25  # its shocks have 0.3


@pytest.mark.parametrize("lag_form", ["rate", "index"])
def test_later_balances_are_known_and_the_projection_goes_on_from_them(lag_form):
    series, rates = simulated(123, noise=0.03)
    rates = pd.Series(rates).ewm(alpha=0.4).mean().to_numpy(copy=True)
    keys = {"macro": {"own_lag": True}, "lag_form": lag_form}
    calm = stressed(series[:120], rates, **keys).outcomes["baseline"]
    rates[120:] = [0.009, 0.010, 0.011]
    result = stressed(series[:120], rates, **keys)
    outcome = result.outcomes["baseline"]
    assert outcome.rates[:, :3] == pytest.approx(np.tile(rates[120:], (1_000, 1)))
    assert outcome.book.defaulted[0, :3] == pytest.approx(balances_with(rates)["D"][120:] / 1000)
    assert outcome.rates[:, 3].mean() > 1.2 * calm.rates[:, 3].mean() and "observed up to 2020-03" in said(result)


@pytest.mark.parametrize("way", [{"shocks": SHOCK}, {"tail": {"unemployment": 0.95}}, {"replay": "2012-01"}])
def test_a_scenario_starts_after_the_known_values(ragged, way):
    result = stressed(*ragged, **way)
    gap = median_path(result, "unemployment") - median_path(result, "unemployment", "baseline")
    assert gap[:6] == pytest.approx(0, abs=1e-9) and "starts in 2020-07" in said(result)
    past = ragged[0]["unemployment"]
    if "replay" in way:
        assert median_path(result, "unemployment")[6:] == pytest.approx(past[125] + past[24:30] - past[23])
    else:
        assert gap[6:8].min() > 0.4


def test_a_condition_on_an_observed_period_gives_way(ragged):
    result = stressed(*ragged, conditions={"unemployment": {"2020-02": 5, "2020-08": 12}})
    assert median_path(result, "unemployment")[[1, 7]] == pytest.approx([ragged[0]["unemployment"][121], 12])
    assert "in 2020-02 are passed over" in said(result)


def test_a_scenario_with_no_room_runs_from_the_origin_and_warns(ragged):
    result = stressed(*ragged, shocks=SHOCK, horizon=6)
    assert losses(result) == losses(stressed(ragged[0][:120], ragged[1], shocks=SHOCK, horizon=6))
    assert "observed over the whole horizon" in warned(result)


@pytest.mark.parametrize(
    "fixing",
    [
        {"end": "2018-12", "shocks": SHOCK},
        {"pd": {"end": "2018-12"}, "replay": "2012-01"},
        {"var": {"end": "2018", "variables": ["unemployment"], "exogenous": ["activity"]}},
        {"scenario": dated({"unemployment": [7.0, 8.0]}, "2019-01"), "macro": {"search": "aic", "search_max_lag": 2}},
    ],
)
def test_rows_after_a_fixed_origin_change_nothing(fixing):
    series, rates = simulated()
    other = series.assign(unemployment=series["unemployment"].mask(series.index >= 108, 9.0))
    other = other.assign(activity=series["activity"].mask(series.index >= 108, -3.0))
    first, second = stressed(series, rates, **fixing), stressed(other, np.r_[rates[:108], 3 * rates[108:]], **fixing)
    assert str(first.periods[0]) == "2019-01" and first.summary.equals(second.summary)


def test_a_scenario_file_may_start_after_the_later_macro_values(ragged):
    result = stressed(*ragged, scenario=dated({"unemployment": [12.0, 13.0]}, "2020-07"))
    assert median_path(result, "unemployment")[:8] == pytest.approx([*ragged[0]["unemployment"][120:], 12, 13])


def test_the_outturn_is_written_and_lenders_start_from_the_origin(tmp_path):
    series, rates = simulated()
    accounts = dated({"capital": np.arange(100.0, 220)}).assign(lender="Alba", loans=900, provisions=9, rwa=1000)
    for name, table in {"s": series, "b": balances_with(rates), "l": accounts}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    tables = cartera.run(SPEC | {"kind": "stress", "data": sorted(tmp_path.glob("*.csv")), "end": "2018-12"}).tables
    outturn = tables["outturn"].groupby("variable")["value"].agg(list)
    assert outturn["default_rate"] == pytest.approx(rates[108:])
    assert outturn["unemployment"] == pytest.approx(list(series["unemployment"][108:]))
    assert tables["lenders"]["capital_ratio"][0] == 0.207


def test_a_series_waits_for_its_shock_and_a_later_shock_keeps_its_date(ragged):
    series, rates = ragged
    shocks = [*SHOCK, {"variable": "activity", "size": -3, "start": 10}]
    result = stressed(series.assign(unemployment=series["unemployment"][:120]), rates, shocks=shocks)
    gaps = {name: median_path(result, name) - median_path(result, name, "baseline") for name in series.columns[1:]}
    assert gaps["unemployment"][:8] == pytest.approx([0] * 6 + [2, 2], abs=0.03)
    assert gaps["activity"][9] == pytest.approx(-3, abs=0.03)
    with pytest.raises(InputError, match="starts after the horizon"):
        stressed(series, rates, shocks=[*SHOCK, SHOCK[0] | {"start": 10}])


def test_an_exogenous_series_observed_values_stand(ragged):
    series, rates = ragged
    var = {"variables": ["activity"], "exogenous": ["unemployment"]}
    result = stressed(series.assign(activity=series["activity"][:120]), rates, var=var, shocks=SHOCK)
    later = series["unemployment"][120:].tolist()
    assert median_path(result, "unemployment")[:7] == pytest.approx([*later, later[-1] + 2])


@pytest.mark.parametrize("rows", [41, 42, 43, 44])
def test_a_replay_after_known_values_keeps_seasons_that_the_var_lacks(rows):
    series, rates = simulated(rows + 1, season=3, freq="Q", noise=0)
    series["unemployment"] = 6 + (series["unemployment"] - 6) / 30 + 2 * (series.index % 4 == 0)
    result = stressed(
        series.assign(unemployment=series["unemployment"][:rows]), rates[:rows], replay="2013Q2", horizon=8
    )
    assert median_path(result, "unemployment") == pytest.approx(6 + 2.1 * (np.arange(rows, rows + 8) % 4 == 0), abs=0.1)
