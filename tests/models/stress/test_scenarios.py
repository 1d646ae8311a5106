"""Scenarios mean what they say, and the result says when they do not."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, ndtr

from models.macro import fitting
from models.stress.cautions import notes_on_tables
from models.stress.noise import noise_of
from tests.support.data import dated
from tests.support.economies import losses, median_path, persistent, said, simulated, stressed, warned

RISE = [{"variable": "unemployment", "size": 1, "length": 12}]


@pytest.mark.parametrize("kind", ["level", "diff", "growth", "yoy"])
@pytest.mark.parametrize(("freq", "year", "rows"), [("M", 12, 111), ("M", 12, 115), ("M", 12, 120), ("Q", 4, 40)])
def test_a_replayed_recession_is_one_from_any_month(kind, freq, year, rows):
    """Activity peaks by 12% at each year's end, and falls by 8% over the year from the second quarter of year 5."""
    steps, first = np.full(rows, 0.0), 4 * year + year // 4
    steps[first : first + year] = -0.08 / year
    noise = np.random.default_rng(0).normal(0, 0.001, rows)
    activity = 100 * np.exp(steps.cumsum() + noise) * np.where(np.arange(rows) % year == year - 1, 1.12, 1)
    series = dated({"activity": activity}, freq=freq)
    growth = 100 * series["activity"].pct_change(year).fillna(0).to_numpy()
    result = stressed(
        series,
        ndtr(-2.5 - 0.04 * growth),
        macro={"regressors": {"activity": 0}, "transform": {"activity": "yoy"}},
        var={"variables": ["activity"], "transform": {"activity": kind}, "seasonal": True},
        replay=str(series["period"][first]),
        horizon=year,
    )
    true_growth = 100 * np.expm1(-0.08 * np.arange(1, year + 1) / year)
    if kind in ("level", "diff"):  # the same amounts, off a level that is now lower
        true_growth /= np.exp(-0.08)
    assert result.outcomes["scenario"].regressors[0, 0] == pytest.approx(true_growth, abs=0.6)
    assert losses(result)[1] > 1.3 * losses(result)[0]


@pytest.mark.parametrize("severity", [1, 2])
@pytest.mark.parametrize(
    ("name", "is_floored"), [("policy_rate", True), ("loan_rate", True), ("gdp", False), ("wage_growth", False)]
)
def test_a_replay_keeps_an_interest_rate_from_going_below_zero(name, is_floored, severity):
    series, rates = simulated()
    series[name] = np.interp(series.index, [24, 36, 119], [9, 3, 1.5]) + persistent(np.random.default_rng(1), 120) / 5
    result = stressed(series, rates, var={"variables": ["unemployment", name]}, replay="2012-02", severity=severity)
    assert (median_path(result, name).min() == 0) == is_floored == ("stops there" in said(result))


@pytest.mark.parametrize(("link", "curve"), [("probit", ndtr), ("logit", expit)])
def test_noise_keeps_the_mean_and_the_scatter_of_the_rate(link, curve):
    rng = np.random.default_rng(0)
    rates = rng.gamma(2, 0.003, 400)
    fit = fitting.fit(np.ones((400, 1)), rates, link)
    drawn = curve(noise_of(fit).added(fit.coefficients, stats.norm.ppf((np.arange(10**5) + 0.5) / 10**5)))
    assert (drawn.mean(), drawn.std()) == pytest.approx((rates.mean(), rates.std()), rel=2e-3)


@pytest.mark.parametrize("own_lag", [False, True])
def test_a_noisy_rate_is_projected_at_its_mean(own_lag):
    series, _ = simulated()
    rates = np.random.default_rng(0).gamma(2, 0.003, 120)
    result = stressed(series, rates, macro={"own_lag": own_lag}, draws=4_000)
    assert result.summary["cumulative_default_rate"][0] == pytest.approx(12 * rates[1:].mean(), rel=0.06)


@pytest.mark.parametrize("horizon", [1, 12, 36])
@pytest.mark.parametrize("kind", ["level", "growth"])
def test_few_paths_go_as_far_as_a_tail_path_and_many_as_far_as_a_mild_one(horizon, kind):
    def share(level):
        keys = {"var": {"transform": {"unemployment": kind}}, "tail": {"unemployment": level}, "horizon": horizon}
        return stressed(*simulated(), **keys).paths.as_far

    assert share(0.99) < 0.02 and share(0.01) < 0.02 and 0.25 < share(0.6) < 0.45


def test_a_scenarios_var_is_compared_with_the_baseline_on_its_median_path():
    result = stressed(*simulated(), tail={"unemployment": 0.7})
    baseline, scenario = (row for _, row in result.summary.iterrows())
    assert scenario["comparable_var"] < scenario["var"] < baseline["var"] == baseline["comparable_var"]
    assert (
        scenario["comparable_var"] == stressed(*simulated(), tail={"unemployment": 0.7}, severity=0).summary["var"][1]
    )
    limited = stressed(*simulated(), tail={"unemployment": 0.7}, limit=0.98 * baseline["var"], limit_on="var")
    assert limited.reverse.breach == 0 and "baseline already breaches" in str(notes_on_tables(limited)[-1])


@pytest.mark.parametrize(
    ("slope", "keys", "words"),
    [
        (-0.1, {"shocks": RISE, "macro": {"signs": {"unemployment": "+"}}}, "cause is that the effect of unemployment"),
        (-0.1, {"macro": {"signs": {"unemployment": "+"}}}, "has the wrong sign"),
        (-0.1, {"shocks": RISE}, "'unemployment' is higher in it"),
        (0.1, {"tail": {"unemployment": 0.1, "activity": 0.01}}, "is lower in it, and in the macro model that means "),
        (0.1, {"tail": {"unemployment": 0.1, "activity": 0.01}}, "leaves out activity"),
        (0.5, {"tail": {"unemployment": 0.52}}, "it barely moves"),
        (0.1, {"shocks": RISE, "macro": {"regressors": {"unemployment": 6}}, "horizon": 6}, "falls after the horizon"),
        (0.1, {"shocks": [RISE[0] | {"start": 11}], "macro": {"regressors": {"unemployment": 2}}}, "after the horizon"),
    ],
)
def test_a_scenario_that_does_not_bite_is_explained_at_the_headline(slope, keys, words):
    assert words in warned(stressed(*simulated(slope=slope), **keys))


def test_a_sound_scenario_has_no_warning_and_a_partly_late_one_a_note():
    result = stressed(
        *simulated(lag=6), shocks=RISE, macro={"regressors": {"unemployment": 6}, "signs": {"unemployment": "+"}}
    )
    assert not warned(result) and "50% of its path in the scenario takes effect after the horizon" in said(result)


@pytest.mark.parametrize("kind", ["level", "diff", "growth"])
def test_a_scenario_sets_an_exogenous_series(kind):
    series, rates = simulated(noise=0)
    var = {"variables": ["activity"], "exogenous": ["unemployment"], "transform": {"unemployment": kind}}
    result, now = stressed(series, rates, var=var, shocks=[RISE[0] | {"length": 3}]), series["unemployment"].iloc[-1]
    path = np.r_[[now + 1] * 3, [now] * 9]
    assert median_path(result, "unemployment") == pytest.approx(path)
    assert median_path(result, "unemployment", "baseline") == pytest.approx(now)
    assert result.outcomes["scenario"].rates[0] == pytest.approx(ndtr(-2.5 + 0.1 * (path - 6)), rel=1e-5)


def test_a_replaced_outlier_does_not_return_through_the_macro_model():
    series, rates = simulated(lag=2)
    keys = {"macro": {"regressors": {"unemployment": 2}}}
    series.loc[119, "unemployment"] = series["unemployment"][118]
    clean = losses(stressed(series, rates, **keys))[0]
    series.loc[119, "unemployment"] = 60
    mended = stressed(series, rates, var={"outliers": {"unemployment": ["2019-12"]}}, **keys)
    assert losses(mended)[0] == pytest.approx(clean)


@pytest.mark.parametrize("place", [35, 38])  # on the episode's eve, and within it
def test_a_replay_takes_a_marked_outlier_as_replaced(place):
    series, rates = simulated()
    series.loc[place, "unemployment"] = series["unemployment"][[place - 1, place + 1]].mean()
    clean = losses(stressed(series, rates, replay="2013-01"))
    series.loc[place, "unemployment"] = 16
    outliers = {"unemployment": [str(series["period"][place])]}
    assert losses(stressed(series, rates, replay="2013-01", var={"outliers": outliers})) == pytest.approx(clean)


def test_a_replay_that_outruns_the_data_says_so():
    assert "after 2020-02 the series follow the VAR" in said(stressed(*simulated(), replay="2019-11"))
