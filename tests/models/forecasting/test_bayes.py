from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models.forecasting import VarSpec, condition, conditional, fit, forecast, kernels, ols, structure
from models.forecasting.bayes import diagnostics, gibbs
from models.forecasting.bayes.convergence import check, geweke
from models.forecasting.bayes.minnesota import minnesota
from models.forecasting.bayes.tuning import log_marginal
from tests.support import plain
from tests.support.data import ROOT, names, reference, var_data

QUICK = {"iterations": 2_500, "chains": 2}


def spec_for(table, **keys):
    return VarSpec(**{"variables": names(table)} | QUICK | keys)


def bayes(table, **keys):
    return forecast(table, spec_for(table, **keys))


def monte_carlo_error(chains):
    flat = chains.reshape(*chains.shape[:2], -1)
    sizes = np.array([diagnostics.effective_size(flat[:, :, place]) for place in range(flat.shape[2])])
    return flat.std(axis=(0, 1)) / np.sqrt(sizes)


@pytest.mark.parametrize(("rows", "k", "lags", "correlation"), [(72, 3, 2, 0.3), (72, 3, 2, 0.98), (14, 4, 4, 0.3)])
def test_the_posterior_is_that_of_a_plain_joint_sampler(rows, k, lags, correlation):
    table = var_data(rows, k, correlation=correlation)
    prior = {"lambda1": 0.3, "lambda2": 0.6, "lambda3": 2}
    table["y1"] *= 40
    model = fit(table, spec_for(table, lags=lags, iterations=20_000, **prior))
    theirs = plain.joint_gibbs(table[names(table)].to_numpy(), lags, 6_000, **prior)
    sigmas = model.factors @ model.factors.transpose(0, 2, 1)
    for ours, expected in zip((model.coefficients, sigmas), (draws[500:] for draws in theirs), strict=True):
        squares = [(draws - expected.mean(axis=0)) ** 2 for draws in (ours, expected)]
        for a, b in ((ours, expected), squares):
            error = np.hypot(monte_carlo_error(a.reshape(2, -1, *a.shape[1:])), monte_carlo_error(b[None]))
            assert (np.abs(a.mean(axis=0) - b.mean(axis=0)).ravel() < 4.5 * error).all()


@pytest.mark.parametrize(("correlation", "foreign", "is_rotated"), [(0.3, [], 0), (0.98, [], 1), (0.98, ["y0"], 0)])
def test_only_strongly_tied_equations_are_rotated_and_they_then_mix_well(monkeypatch, correlation, foreign, is_rotated):
    """A foreign block's prior is so tight that it would tie the rotated equations more."""
    table, found, choose = var_data(72, 3, correlation=correlation), [], gibbs.better_rotation
    monkeypatch.setattr(gibbs, "better_rotation", lambda *given: found.append(choose(*given)) or found[-1])
    result = bayes(table, foreign=foreign)
    assert bool(found[0]) == is_rotated
    if is_rotated:
        monkeypatch.setattr(gibbs, "better_rotation", lambda *_given: None)
        assert result.convergence.least_effective > 2 * bayes(table).convergence.least_effective


def test_threads_and_progress_slices_do_not_change_the_draws(monkeypatch):
    table = var_data(correlation=0.97)
    one = fit(table, spec_for(table, chains=4), threads=1).coefficients
    monkeypatch.setattr(gibbs, "SLICE", 1e-4)
    np.testing.assert_array_equal(one, fit(table, spec_for(table, chains=4), threads=3).coefficients)


def test_a_loose_prior_gives_least_squares_and_a_tight_one_its_mean():
    table = var_data(150)
    terms = {"seasonal": True, "pandemic": True, "variables": ["y0", "y1"], "exogenous": ["y2"]}
    loose = bayes(table, lambda1=1e4, lambda2=1, iterations=10_000, **terms).model
    exact = bayes(table, method="ols", **terms).model
    assert (np.abs(loose.estimate - exact.estimate) < 0.05 * exact.std_errors).all()
    tight = bayes(table, lambda1=1e-7, prior_mean={"y1": 0.3}, transform={"y2": "diff"}).model
    assert tight.estimate[:, :6] == pytest.approx(np.hstack([np.diag([1, 0.3, 0]), np.zeros((3, 3))]), abs=1e-6)


@pytest.mark.parametrize(
    "keys", [{}, {"sum_of_coefficients": 1, "initial_observation": 1, "tune": "marginal_likelihood"}]
)
def test_multiplying_a_series_changes_only_its_own_results(keys):
    table = var_data()
    before, after = (
        bayes(each, **keys).forecast.set_index(["variable", "period"])
        for each in (table, table.assign(y1=1000 * table["y1"]))
    )
    after.loc["y1"] = after.loc["y1"].to_numpy() / 1000
    pd.testing.assert_frame_equal(before, after, atol=1e-5)


def test_bands_cover_at_their_stated_rate():
    inner, outer = [], []
    for seed in range(250):
        table = var_data(104, 2, seed)
        rows = forecast(
            table,
            VarSpec(variables=["y0", "y1"], lags=1, horizon=4, end="2018-04", prior_mean=0.5, iterations=500, chains=1),
        ).forecast.iloc[[0, 7]]
        actual = np.array([table["y0"][100], table["y1"][103]])
        inner.append((rows["q16"] < actual) & (actual < rows["q84"]))
        outer.append((rows["q05"] < actual) & (actual < rows["q95"]))
    assert np.mean(inner) == pytest.approx(0.68, abs=0.063)  # three standard errors
    assert np.mean(outer) == pytest.approx(0.90, abs=0.04)


@pytest.mark.parametrize(
    ("k", "lags", "rows", "freq"), [(1, 1, 30, "M"), (1, 12, 40, "Q"), (20, 1, 60, "Q"), (20, 12, 60, "M")]
)
def test_every_size_works(k, lags, rows, freq):
    result = bayes(var_data(rows, k, freq=freq), lags=lags, iterations=150)
    assert len(result.coefficients) == k * (k * lags + 1)
    assert (result.forecast["q05"] < result.forecast["q50"]).all()
    assert (result.forecast["q50"] < result.forecast["q95"]).all()
    shares = structure.impulse_responses(result.model).variance_shares
    assert shares.groupby(["step", "variable"])["estimate"].sum().to_numpy() == pytest.approx(1)


def test_the_extra_priors_do_what_they_say():
    table = var_data()
    table[names(table)] += 20
    b = bayes(table, sum_of_coefficients=1e-4).model.estimate
    assert b[:, :3] + b[:, 3:6] == pytest.approx(np.eye(3), abs=1e-3)
    start = table[names(table)].head(2).mean().to_numpy()
    assert bayes(table, initial_observation=1e-4).model.estimate @ np.r_[start, start, 1] == pytest.approx(
        start, abs=1e-3
    )
    draws = bayes(table, foreign=["y0"]).model.coefficients
    assert not draws[:, 0, [1, 2, 4, 5]].any()
    assert draws[:, 1, 0].std() > 0.01


def test_explosive_draws_are_counted_and_dropped():
    table = var_data(40, own=0.85)
    kept, dropped = bayes(table).model, bayes(table, drop_explosive=True).model
    by_roots = np.array([ols.roots(draw, 2)[0] >= 1 for draw in kept.coefficients])
    np.testing.assert_array_equal(kernels.explosive(kept.coefficients, 2, kept.prior.scales), by_roots)
    assert 0.05 < dropped.explosive_share == by_roots.mean()
    np.testing.assert_array_equal(dropped.coefficients, kept.coefficients[~by_roots])


def test_the_marginal_likelihood_is_a_normal_density_and_finds_the_truth():
    table = var_data(40)
    data = table.set_index("period")
    prior = minnesota(data, spec_for(table, lambda4=10))
    y, x = ols.design(data.to_numpy(), 2)
    normals = [
        stats.multivariate_normal(x @ m, s**2 * np.eye(38) + x * sd**2 @ x.T)
        for m, sd, s in zip(prior.mean, prior.sd, prior.scales, strict=True)
    ]
    assert log_marginal(y, x, prior) == pytest.approx(
        sum(normal.logpdf(column) for normal, column in zip(normals, y.T, strict=True))
    )
    for method in ("marginal_likelihood", "out_of_sample"):
        right, wrong = (bayes(var_data(150), tune=method, prior_mean=mean).model.spec.lambda1 for mean in (0.5, -0.5))
        assert right < 0.3 <= wrong


def test_conditional_hand_check():
    table = var_data(k=1)
    table.loc[71, "y0"] = 0
    model = fit(table, spec_for(table, method="ols", lags=1, horizon=2))
    model = replace(model, coefficients=np.array([[[0.5, 0.0]]]), factors=np.ones((1, 1, 1)))
    paths = condition(model, {"y0": {"2016-02": 1.0}}, 100_000).met[:, :, 0]
    assert paths[:, 1] == pytest.approx(1)
    assert (paths[:, 0].mean(), paths[:, 0].var()) == pytest.approx((0.4, 0.8), abs=0.015)


@pytest.mark.parametrize("kind", ["level", "log", "diff", "growth", "yoy", "yoy_diff"])
def test_every_draw_meets_scattered_conditions_in_original_units(kind):
    table = var_data(90)
    table[names(table)] += 50
    model = fit(table, spec_for(table, horizon=18, transform={"y0": kind}))
    wanted = {"y0": {"2017-07": 51.0, "2017-12": 47.0, "2018-12": 55.0}, "y2": {"2018-01": 49.0}}
    paths = model.in_original_units(condition(model, wanted, 400).met)
    assert paths[:, [0, 5, 17, 6], [0, 0, 0, 2]] == pytest.approx(np.tile([51, 47, 55, 49], (400, 1)), rel=1e-8)
    assert paths[:, 3, 0].std() > 0.1


@pytest.mark.parametrize("kind", ["level", "diff", "yoy"])
def test_a_path_for_every_variable_gets_the_shocks_of_the_general_solution(kind, monkeypatch):
    table = var_data(90)
    table[names(table)] += 50
    model = fit(table, spec_for(table, horizon=6, transform={"y0": kind}))
    wanted = {name: {f"2017-{month:02d}": 49 + month / 4 for month in (7, 8, 9, 10)} for name in names(table)}
    direct = condition(model, wanted, 40)
    monkeypatch.setattr(conditional._Rows, "fix_whole_steps", lambda *_given: False)
    general = condition(model, wanted, 40)
    assert direct.met == pytest.approx(general.met, abs=1e-8) and direct.met[:, 4].std(axis=0).min() > 0.1
    assert direct.neutral == pytest.approx(general.neutral, abs=1e-8)


def test_convergence_statistics_match_r():
    expected, draws = reference("convergence"), pd.read_csv(ROOT / "tests/reference/chains.csv").to_numpy().T
    assert geweke(draws[:, :, None]).ravel().tolist() == pytest.approx(expected["geweke_z"], rel=1e-6)
    found = {
        "gelman_rubin_plain": diagnostics.gelman_rubin,
        "rank_split_rhat": diagnostics.rank_rhat,
        "ess_bulk": diagnostics.bulk_size,
        "ess_tail": diagnostics.tail_size,
    }
    for key, statistic in found.items():
        assert statistic(draws) == pytest.approx(expected[key], rel=1e-6)
    length = diagnostics.raftery_lewis(draws[0])._asdict()
    assert length == pytest.approx({key: expected["raftery_lewis_chain_1"][key] for key in length}, rel=0.005)


def test_the_verdict_allows_for_chance_but_not_for_trouble():
    draws = np.random.default_rng(0).standard_normal((4, 4000, 105))
    assert (np.abs(geweke(draws)) > 2).sum() > 10
    assert check(draws).settled
    apart, drifting = draws.copy(), draws.copy()
    apart[0, :, 7] += 0.6
    drifting[:, :400, 7] += 0.3
    assert not check(apart).settled
    assert not check(drifting).settled
    assert "not settled" in str(bayes(var_data(), iterations=40).notes[-1])
