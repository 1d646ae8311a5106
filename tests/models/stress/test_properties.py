"""Seeded properties of the whole chain, from series and balances to losses."""

import numpy as np
import pytest
from scipy.special import ndtr

from tests.support.economies import losses, simulated, stressed

BOTH = {"regressors": {"unemployment": 1, "activity": 0}, "own_lag": True}
WAYS = [
    {"replay": "2013-05"},
    {"tail": {"unemployment": 0.95}},
    {"shocks": [{"variable": "unemployment", "size": 1, "length": 6}]},
]


@pytest.mark.parametrize("way", WAYS[:2])
@pytest.mark.parametrize("kind", ["level", "log", "diff", "yoy"])
@pytest.mark.parametrize(("method", "rel"), [("ols", 1e-4), ("bayes", 0.01)])  # the draws are not quite the same
def test_results_do_not_depend_on_units(way, kind, method, rel):
    series, rates = simulated(season=1, lag=1)
    keys = {"macro": BOTH, "var": {"seasonal": True, "method": method}, "transform": {"unemployment": kind}} | way
    rescaled = series.assign(unemployment=series["unemployment"] / 100, activity=series["activity"] * 1e6)
    assert losses(stressed(rescaled, rates, **keys)) == pytest.approx(losses(stressed(series, rates, **keys)), rel=rel)


@pytest.mark.parametrize("way", WAYS)
def test_results_do_not_depend_on_the_order_of_columns(way):
    series, rates = simulated(lag=1)
    usual = losses(stressed(series, rates, macro=BOTH, **way))
    assert losses(stressed(series[series.columns[::-1]], rates, macro=BOTH, **way)) == usual
    backward = {
        "macro": BOTH | {"regressors": {"activity": 0, "unemployment": 1}},
        "var": {"variables": ["activity", "unemployment"]},
    }
    assert losses(stressed(series, rates, **backward, **way)) == pytest.approx(usual, rel=0.03)  # other random numbers


@pytest.mark.parametrize("start", ["2010-02", "2010-07", "2010-12"])
def test_results_do_not_depend_on_the_month_in_which_the_data_start(start):
    def run(first):
        series, rates = simulated(115, season=1.5, start=first)
        return losses(
            stressed(series, rates, var={"seasonal": True, "method": "ols"}, replay=str(series["period"][40]))
        )

    assert run(start) == pytest.approx(run("2010-01"), rel=1e-6)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(3))
def test_severity_zero_is_close_to_the_baseline(way, seed):
    series, rates = simulated(122, seed, noise=0.05, season=1)
    baseline, central = losses(stressed(series, rates[:120], var={"seasonal": True}, severity=0, **way))
    assert central == pytest.approx(baseline, rel=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_replay_of_an_average_year_is_close_to_the_baseline(seed):
    """The average year is the one whose mean change, without the season, is nearest the baseline's."""
    series, rates = simulated(117, seed, season=1.5)
    adjusted = simulated(117, seed)[0]["unemployment"]
    expected_change = ((6 - adjusted[116]) * (1 - 0.8 ** np.arange(1, 13))).mean()
    changes = adjusted.rolling(12).mean().shift(-12) - adjusted
    first = series["period"][(changes - expected_change).abs().idxmin() + 1]
    baseline, replayed = losses(stressed(series, rates, var={"seasonal": True}, replay=str(first)))
    assert replayed == pytest.approx(baseline, rel=0.1)


@pytest.mark.parametrize("way", WAYS[1:])
@pytest.mark.parametrize("kind", ["level", "growth"])
def test_more_severity_never_lowers_the_loss(way, kind):
    series, rates = simulated(122, noise=0.05)
    keys = {"macro": {"own_lag": True}, "var": {"transform": {"unemployment": kind}}} | way
    rows = [stressed(series, rates[:120], severity=each, **keys).summary.iloc[1] for each in (0, 0.3, 1, 1.5, 3)]
    for measure in ("expected_loss", "var", "expected_shortfall"):
        assert (np.diff([row[measure] for row in rows]) > 0).all()


def test_projections_are_unbiased_and_their_bands_cover():
    """A hundred economies with a season, a noisy rate, a wrong value that is marked, and ragged ends."""
    errors, inside = [], []
    for seed in range(100):
        series, rates = simulated(132, seed, noise=0.15, season=1)
        series.loc[119 - seed % 5, "unemployment"] = 40
        outliers = {"unemployment": [str(series["period"][119 - seed % 5])]}
        macro_rows, balance_rows = (120 + seed % 4, 120) if seed % 2 else (120, 120 + seed % 4)
        var = {"variables": ["unemployment"], "seasonal": True, "outliers": outliers, "lambda1": 1}
        drawn = (
            stressed(series[:macro_rows], rates[:balance_rows], var=var, draws=400, seed=seed)
            .outcomes["baseline"]
            .rates
        )
        errors.append((drawn.sum(axis=1).mean() - rates[120:].sum()) / (12 * ndtr(-2.5)))
        totals = np.quantile(drawn.sum(axis=1), [0.05, 0.95])
        lasts = np.quantile(drawn[:, -1], [0.05, 0.95])
        inside.append([totals[0] < rates[120:].sum() < totals[1], lasts[0] < rates[-1] < lasts[1]])
    assert abs(np.mean(errors)) < 2.5 * np.std(errors) / 10 < 0.05
    assert np.mean(inside, axis=0) == pytest.approx(0.9, abs=0.07)
