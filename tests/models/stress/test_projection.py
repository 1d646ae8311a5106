import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

from models.core.messages import InputError
from models.core.specs import build
from models.core.threads import stream
from models.stress import Segment, StressSpec
from models.stress.segments import default_shares, exposures_of
from services.analyses.stress import stress_test
from services.datasets import demo_economy
from tests.support.analyses import inputs
from tests.support.data import dated, var_data
from tests.support.economies import balances_with, said

REGRESSORS = {name: lag for name, (lag, _) in demo_economy.PROBIT.items()}
DEMO = {
    "pd": {"performing": list("ABC"), "default": list("DE")},
    "macro": {"regressors": REGRESSORS},
    "var": {"variables": demo_economy.MACRO, "lags": 1, "iterations": 700, "chains": 1},
    "draws": 500,
}
SHOCK = {"shocks": [{"variable": "activity_growth", "size": -4, "length": 8}]}


def run(*tables, scenario=None, **keys):
    return stress_test(inputs(*tables, scenario=scenario), build(StressSpec, DEMO | keys))


TWO_CLASSES = {"performing": ["A"], "default": ["D"]}


def test_no_conditions_is_the_baseline(economy):
    rows = run(economy.series, economy.balances, economy.registry).summary.set_index("scenario")
    assert rows.loc["baseline"].tolist() == rows.loc["scenario"].tolist()


def test_a_case_with_no_noise_by_hand():
    series = var_data(60, 1)
    rates = ndtr(-2 + 0.1 * series["y0"].shift(fill_value=0).to_numpy())
    balances, path = balances_with(rates, "2010-01"), [2.0, 3.0, 1.0]
    keys = {
        "pd": TWO_CLASSES,
        "macro": {"regressors": {"y0": 1}, "own_lag": False},
        "var": {"variables": ["y0"]},
        "horizon": 3,
    }
    result = run(series, balances, scenario=dated({"y0": path}, "2015-01"), lgd=0.5, loan_growth=12, **keys)
    defaulted, loans, loss = balances["D"].iloc[-1], 1000.0, 0.0
    for driver in [series["y0"].iloc[-1], *path[:2]]:
        new = ndtr(-2 + 0.1 * driver) * (loans - defaulted)
        defaulted, loans, loss = 0.8 * defaulted + new, loans * 1.12 ** (1 / 12), loss + 0.5 * new
    assert result.summary.iloc[1][["expected_loss", "var", "expected_shortfall"]].tolist() == pytest.approx(
        [loss / 1000] * 3, rel=1e-7
    )


def test_draws_meet_their_conditions_and_everything_adds_up(economy):
    wanted = {"inflation": {"2025-03": 9.0}, "lending_rate": {"2025-01": 13.0, "2025-12": 15.0}}
    result = run(economy.series, economy.balances, conditions=wanted, transform={"lending_rate": "diff"})
    outcome = result.outcomes["scenario"]
    assert outcome.macro[:, [2, 0, 11], [1, 2, 2]] == pytest.approx(np.tile([9, 13, 15], (500, 1)))
    stock = np.hstack([np.full((500, 1), result.start.defaulted_share), outcome.book.defaulted])
    assert np.diff(stock) == pytest.approx(outcome.book.new_defaults - 0.2 * stock[:, :-1])
    assert outcome.book.new_defaults == pytest.approx(outcome.rates * (1 - stock[:, :-1]))
    assert result.drivers["extra_loss"].sum() == pytest.approx(result.summary["expected_loss"].diff().iloc[1])
    parts = result.segments.query("scenario == 'scenario'")
    assert result.start.performing_share * parts["share"] @ parts["expected_loss"] == pytest.approx(
        result.summary["expected_loss"][1]
    )


def test_the_true_loss_lies_inside_the_bands_at_their_rate():
    periods, ranks = pd.period_range("2000-01", periods=180, freq="M", name="period"), []
    for seed in range(120):
        series, rates = demo_economy.macro_history(stream(seed), periods)
        balances = balances_with(rates.to_numpy(), "2000-01")
        losses = run(series.reset_index(), balances, pd=TWO_CLASSES, end="2013-12", start="2000-06", lgd=1).losses[
            "baseline"
        ]
        truth = (rates.to_numpy()[168:] * balances["A"].to_numpy()[167:-1]).sum() / 1000
        ranks.append(np.mean(losses < truth))
    distance = np.abs(np.array(ranks) - 0.5)
    assert np.mean(distance < 0.34) == pytest.approx(0.68, abs=0.128)  # three standard errors
    assert np.mean(distance < 0.45) == pytest.approx(0.90, abs=0.083)


def test_shocks_tails_and_replays_are_in_original_units(economy):
    series = economy.series.set_index("period")["activity_growth"]

    def path(**keys):
        outcomes = run(economy.series, economy.balances, draws=4000, **keys).outcomes
        return outcomes["baseline"].macro[:, :, 0], outcomes["scenario"].macro[:, :, 0]

    free, shocked = path(shocks=[{"variable": "activity_growth", "size": -2, "start": 3, "length": 2}])
    assert shocked[0, 2:4] == pytest.approx(np.median(free, axis=0)[2:4] - 2)
    assert shocked[:, [1, 4]].std(axis=0).min() > 0.1
    assert path(tail={"activity_growth": 0.05})[1][0] == pytest.approx(np.quantile(free, 0.05, axis=0))
    assert path(replay="2018-04")[1][0] == pytest.approx(
        series.iloc[-1] + series["2018-04":"2019-03"].to_numpy() - series["2018-03"]
    )


def test_severity_and_the_reverse_stress_test(economy):
    def loss(**keys):
        return run(economy.series, economy.balances, **SHOCK, **keys).summary["expected_loss"]

    assert loss(severity=0)[1] == pytest.approx(loss()[0], rel=0.02)
    assert loss()[0] < loss()[1] < loss(severity=2)[1]
    assert run(economy.series, economy.balances, **SHOCK, limit=loss(severity=1.6)[1]).reverse.breach == pytest.approx(
        1.6, abs=0.01
    )
    assert run(economy.series, economy.balances, **SHOCK, limit=0.9).reverse.breach is None


def test_concentration_keeps_the_mean_and_widens_the_tail():
    lumpy = exposures_of(np.r_[0.3, 0.2, np.full(5000, 0.5 / 5000)])
    fine = exposures_of(np.ones(5000))
    expected, drawn = default_shares(
        np.full(40_000, 0.1), [Segment("a", 1, 0.01, lumpy), Segment("b", 3, 0.04, fine)], 0
    )
    odds = expected[:, 0] / (1 - expected[:, 0])
    assert expected[:, 0] @ [0.25, 0.75] == pytest.approx(0.1, rel=1e-4)
    assert odds[1] / odds[0] == pytest.approx((0.04 / 0.96) / (0.01 / 0.99))
    assert drawn.mean(axis=1) == pytest.approx(expected[:, 0], rel=0.04)
    assert drawn.var(axis=1) == pytest.approx(expected[:, 0] * (1 - expected[:, 0]) * [0.13, 1 / 5000], rel=0.08)


def test_quarterly_balances_with_monthly_series_are_refused(economy):
    with pytest.raises(InputError, match=r"is quarterly and .* is monthly"):
        run(economy.series, balances_with(np.full(40, 0.01), "2010Q1", "Q"), pd=TWO_CLASSES)


def test_an_explosive_macro_model_is_named_and_the_other_lag_is_offered():
    series, rng, index = var_data(200, 1), np.random.default_rng(0), [-1.5]
    for driver in series["y0"][1:]:
        index.append(-0.06 + 0.96 * index[-1] + 0.02 * driver + 0.01 * rng.standard_normal())
    keys = {"pd": TWO_CLASSES, "macro": {"regressors": {"y0": 0}}, "var": {"variables": ["y0"]}, "horizon": 36}
    keys["shocks"] = [{"variable": "y0", "size": 1.5, "length": 36}]
    tables = series, balances_with(ndtr(np.array(index)), "2010-01")
    with pytest.raises(InputError, match=r"explosive.*inverse of the curve"):
        run(*tables, **keys, lag_form="rate")
    result = run(*tables, **keys)
    assert "explosive" in said(result)
    assert result.rate_model.persistence == pytest.approx(0.96, abs=0.02)
    assert result.rate_model.last == pytest.approx(ndtri(result.history.rates["default_rate"].iloc[-1]))
