import numpy as np
import pytest
from scipy import stats

from models.core.messages import InputError
from models.forecasting import VarSpec, backtest, evaluate, prepare
from models.forecasting.scores import crps, diebold_mariano
from tests.support.data import var_data

SPEC = VarSpec(variables=["y0", "y1"], lags=1, horizon=3, backtest_origins=4, prior_mean=0.5)


def test_crps_of_a_normal():
    draws = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    exact = 0.7 * (2 * stats.norm.cdf(0.7) - 1) + 2 * stats.norm.pdf(0.7) - 1 / np.sqrt(np.pi)
    assert crps(draws, 0.7) == pytest.approx(exact, rel=1e-4)


def test_diebold_mariano_without_overlap_is_a_t_test():
    gaps = np.random.default_rng(0).normal(0.3, 1, 30)
    assert diebold_mariano(gaps, 1) == pytest.approx(tuple(stats.ttest_1samp(gaps, 0)))


def test_no_change_by_hand_and_distant_values_worsen_every_score():
    table = var_data(50, 2)
    table[["y0", "y1"]] += 10
    before = evaluate(table, SPEC)
    errors = [table["y0"][origin + step] - table["y0"][origin] for origin in range(43, 47) for step in (1, 2, 3)]
    assert before.scores.set_index(["variable", "model"])["rmse"]["y0", "no_change"] == pytest.approx(
        np.sqrt(np.mean(np.square(errors)))
    )
    table.loc[44:, ["y0", "y1"]] += np.array([[3e1, -3e2, -9e3, 2e5, 9e6, -3e8], [-3e1, -4e2, 9e3, 3e5, -8e6, -2e8]]).T
    after = evaluate(table, SPEC)
    assert set(after.scores["model"]) == {"bayes", "ols", "ar1", "no_change", "combination"}
    assert (after.scores[["rmse", "mae", "mape", "crps"]] > before.scores[["rmse", "mae", "mape", "crps"]]).all(
        axis=None
    )
    assert (after.scores[["coverage_68", "coverage_90"]] < before.scores[["coverage_68", "coverage_90"]]).all(axis=None)
    assert (after.by_size[["rmse", "mape"]] > before.by_size[["rmse", "mape"]]).all(axis=None)


def test_nothing_after_the_origin_reaches_a_forecast():
    keys = {"tune": "marginal_likelihood", "outliers": {"y0": ["2013-05"]}, "exogenous": ["y2"]}
    table, spec = var_data(50), SPEC.model_copy(update=keys)
    moved = table.copy()
    moved.loc[41:, ["y0", "y1", "y2"]] *= 100
    one, other = (
        backtest._forecasts(t, spec, prepare(t, spec), table["period"][40], rows=None, rivals=True)
        for t in (table, moved)
    )
    assert len(one) == 4
    for model, draws in one.items():
        np.testing.assert_array_equal(draws, other[model])


def test_too_short_a_sample_is_refused():
    with pytest.raises(InputError, match="Too few rows for a backtest"):
        evaluate(var_data(18, 2), SPEC)


def test_a_horizon_longer_than_the_sample_is_refused():
    with pytest.raises(InputError, match="Too few rows for a backtest"):
        evaluate(var_data(rows=34, k=2), VarSpec(variables=["y0", "y1"], lags=1, horizon=36))
