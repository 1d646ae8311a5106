"""A stress test whose models are chosen from the data."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import cartera
from models.core.messages import InputError
from models.core.specs import build
from models.stress import StressSpec
from services.analyses.stress import chain_backtest, output, stress_test
from tests.support.analyses import inputs
from tests.support.data import dated
from tests.support.economies import SPEC, balances_with, losses, median_path, persistent, said, warned


def economy(seed=0, effect=-0.04, rows=180):
    """A seasonal index with a recession from 2009-01, and a policy rate that climbs from 2012-01. Only the index's
    yearly growth moves default, a quarter later."""
    rng, months = np.random.default_rng(seed), np.arange(rows)
    steps = rng.normal(0.003, 0.003, rows) - 0.012 * ((months >= 48) & (months < 58))
    columns = {
        "imae": 100 * np.exp(steps.cumsum()) * np.where(months % 12 == 11, 1.1, 1),
        "policy_rate": 5 + persistent(rng, rows, 0.9, 0.1) + np.interp(months, [83, 88, 100, 130], [0, 4, 4, 0]),
        "inflation": 4 + persistent(rng, rows),
        "rainfall": 9 + persistent(rng, rows),
    }
    series = dated(columns, "2005-01")
    growth = 100 * series["imae"].pct_change(12).shift(3).fillna(0.036).to_numpy()
    return series, ndtr(-2.5 + effect * growth + rng.normal(0, 0.05, rows))


def run(series, rates, scenario=None, **keys):
    spec = build(StressSpec, {"pd": SPEC["pd"], "draws": 1_000} | keys)
    return stress_test(inputs(series, balances_with(rates, "2005-01"), scenario=scenario), spec)


@pytest.mark.parametrize("seed", range(3))
def test_the_true_regressor_lag_and_recession_are_found(seed):
    series, rates = economy(seed)
    result = run(series, rates, ready="recession")
    chosen = result.averaging.table.set_index("regressor")
    assert list(result.averaging.supported) == ["imae"] and "rainfall" not in chosen.index and not warned(result)
    assert chosen.loc["imae", ["transform", "lag"]].tolist() == ["yoy", 3]
    assert abs((pd.Period(said(result).partition("began in ")[2][:7]) - pd.Period("2009-01")).n) <= 2
    growth = 100 * (np.r_[series["imae"][-3:], median_path(result, "imae")[:9]] / series["imae"][-15:-3] - 1)
    assert result.outcomes["scenario"].rates.mean() == pytest.approx(ndtr(-2.5 - 0.04 * growth).mean(), rel=0.1)
    assert losses(result)[1] > 1.3 * losses(result)[0]


def test_no_link_or_a_perverse_one_is_said_and_a_direct_scenario_still_works():
    warnings = [warned(run(*economy(seed, effect), ready="recession")) for effect in (0, 0.04) for seed in range(3)]
    assert sum("no clear link" in each for each in warnings[:3]) == 3 and all("no clear" in each for each in warnings)
    doubled = run(*economy(effect=0), default_multiple=2)
    assert doubled.outcomes["scenario"].rates == pytest.approx(2 * doubled.outcomes["baseline"].rates)
    assert not warned(doubled) and doubled.drivers["extra_loss"].sum() == pytest.approx(np.diff(losses(doubled))[0])


def test_the_worst_year_is_repeated_for_a_year():
    series, rates = economy()
    result = run(series, rates, worst_year=True, horizon=18)
    baseline, scenario = (outcome.rates.mean(axis=0) for outcome in result.outcomes.values())
    assert scenario[:12].sum() == pytest.approx(np.convolve(rates[1:], np.ones(12), "valid").max())
    assert scenario[12:] == pytest.approx(baseline[12:])


def test_a_ready_rise_in_rates_is_the_largest_and_a_missing_series_is_named():
    series, rates = economy()
    result = run(series, rates, ready="rates")
    assert median_path(result, "policy_rate")[6] - series["policy_rate"].iloc[-1] == pytest.approx(4, abs=0.7)
    assert "no clear effect of policy_rate" in warned(result)
    with pytest.raises(InputError, match="needs a series of the exchange rate"):
        run(series, rates, ready="depreciation")


def test_doubt_about_the_model_is_in_the_draws():
    result = run(*economy(1, effect=-0.002), ready="recession", draws=4_000)
    chances = result.averaging.table["chance_included"]
    assert (result.rate_model.coefficients[:, 1:-1] != 0).mean(axis=0) == pytest.approx(chances, abs=0.03)
    assert 0.05 < chances[0] < 0.95 and len(set(result.rate_model.lags[:, 0])) == 3


def test_the_scenarios_series_are_preferred_and_either_table_may_be_given():
    series, rates = economy()
    series["gdp"] = series["imae"] * (1 + persistent(np.random.default_rng(5), 180, sd=0.002))
    assert "gdp" not in run(series, rates).spec.var.variables
    from_file = run(series, rates, scenario=dated({"gdp": [150.0, 145.0]}, "2020-01"))
    assert list(from_file.averaging.supported) == ["gdp"]
    assert "rainfall" in run(series, rates, shocks=[{"variable": "rainfall", "size": 1}]).spec.var.variables
    own_macro = run(series, rates, macro={"regressors": {"gdp": 3}, "transform": {"gdp": "yoy"}})
    assert own_macro.averaging is None and "gdp" in own_macro.spec.var.variables
    assert list(run(series, rates, var={"variables": ["inflation"]}).spec.macro.regressors) == ["inflation"]


def test_the_pandemic_is_left_out_of_the_fit():
    series, rates = economy(rows=228)
    usual = run(series, rates).rate_model.fit.coefficients
    rates[182:202] /= 10
    assert run(series, rates).rate_model.fit.coefficients[:2] == pytest.approx(usual[:2], rel=1e-3)


def test_the_backtest_follows_the_truth_and_sees_no_later_default():
    def record(series, rates):
        given = inputs(series, balances_with(rates, "2005-01"))
        return chain_backtest(given, run(series, rates)).set_index("period")

    series, rates = economy()
    rows = record(series, rates)
    sums = dated({"y": rates}, "2005-01").set_index("period")["y"].rolling(12).sum()
    assert rows["no_change"].tolist() == pytest.approx(sums[rows.index].tolist())
    assert rows["actual"].tolist() == pytest.approx(sums[rows.index + 12].tolist())
    assert (rows["projected"] - rows["actual"]).abs().mean() < 0.6 * (rows["no_change"] - rows["actual"]).abs().mean()
    other = record(series, np.r_[rates[:120], 2 * rates[120:]])
    assert other.loc[:"2014-12", "projected"].tolist() == pytest.approx(rows.loc[:"2014-12", "projected"].tolist())


def test_the_us_files_with_only_the_classes_and_the_scenario(real):
    classes = {"performing": ["current", "late_30", "late_60"], "default": ["late_90", "late_120", "derogatory"]}
    data = [real / "clean/us_household_balances.csv", real / "published/us_fed_2022_historic_domestic.csv"]
    scenario = real / "published/us_fed_2022_severely_adverse_domestic.csv"
    result = cartera.run({"kind": "stress", "data": data, "scenario": scenario, "pd": classes})
    baseline, adverse = result.tables["stress_summary"]["cumulative_default_rate"]
    assert adverse == pytest.approx(0.212, rel=0.25) and adverse > 1.6 * baseline  # 2008-2010 had 21.2%
    assert "default-rate" in result.figures


def test_indias_data_show_no_link(real):
    data = [real / "clean/india_banks.csv", real / "clean/india_macro.csv"]
    assert "no clear link" in " ".join(cartera.run({"kind": "stress", "data": data, "ready": "recession"}).notes)


def test_a_ready_recession_leaves_out_the_rebound():
    series, rates = economy()
    series.loc[62:, "imae"] *= np.exp(0.03 * np.minimum(np.arange(118), 8))
    stated = run(series, rates, ready="recession", horizon=24).paths.stated["imae"]
    assert stated.notna().tolist() == [True] * 12 + [False] * 12


def test_a_series_that_is_not_tried_is_named():
    series, rates = economy()
    series.loc[90, "imae"] = np.nan
    given = inputs(series, balances_with(rates, "2005-01"))
    notes = output(given, build(StressSpec, {"pd": SPEC["pd"], "draws": 200})).notes
    assert "has not tried imae, rainfall." in str(notes[-1])


def test_a_quarters_own_growth_is_found():
    growth = np.random.default_rng(0).normal(0.7, 1, 60)
    series = dated({"gdp": 500 * np.cumprod(1 + growth / 100)}, "2005Q1", "Q")
    balances = balances_with(
        ndtr(-2.3 - 0.1 * growth + persistent(np.random.default_rng(1), 60, 0, 0.05)), "2005Q1", "Q"
    )
    chosen = stress_test(inputs(series, balances), build(StressSpec, {"pd": SPEC["pd"], "draws": 200})).averaging.table
    assert chosen["transform"][0] == "growth" and chosen["chance_included"][0] > 0.99
