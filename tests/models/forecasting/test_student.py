"""Student-t errors, and the logit transform."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from models.forecasting import VarSpec, fit, forecast
from tests.support.data import dated, var_data


def test_the_posterior_mean_matches_numerical_integration():
    """One series and one lag, so that the posterior of its slope, constant and variance fits on a grid."""
    table = var_data(60, 1)
    table.loc[[20, 41], "y0"] += [9, -7]
    model = fit(table, VarSpec(variables=["y0"], lags=1, student_t=4, lambda1=0.5, iterations=4_000, chains=2))
    y = table["y0"].to_numpy()
    slope, constant, variance = np.meshgrid(
        np.linspace(-0.4, 1, 60), np.linspace(-0.8, 1.4, 50), np.linspace(0.2, 5, 80)
    )
    density = stats.norm.logpdf(slope, 1, 0.5) + stats.invgamma.logpdf(
        variance, 3 / 2, scale=model.prior.scales[0] ** 2 / 2
    )
    for before, now in pairwise(y):
        density += -2.5 * np.log1p((now - constant - slope * before) ** 2 / (4 * variance)) - np.log(variance) / 2
    weights = np.exp(density - density.max()) / np.exp(density - density.max()).sum()
    expected = [(weights * each).sum() for each in (slope, constant, variance)]
    assert [*model.estimate[0], (model.factors**2).mean()] == pytest.approx(expected, abs=0.02)


def test_with_many_degrees_it_is_the_normal_sampler():
    keys = {
        "variables": ["y0", "y1", "y2"],
        "foreign": ["y2"],
        "sum_of_coefficients": 1.0,
        "iterations": 3_000,
        "chains": 2,
    }
    normal, student = (fit(var_data(correlation=0.6), VarSpec(student_t=each, **keys)) for each in (None, 100))
    assert student.estimate == pytest.approx(normal.estimate, abs=0.02)
    assert student.std_errors == pytest.approx(normal.std_errors, rel=0.08)
    covariances = [
        np.einsum("dij,dkj->ik", each.factors, each.factors) / len(each.factors) for each in (student, normal)
    ]
    assert covariances[0] == pytest.approx(covariances[1], rel=0.05)


def test_its_shocks_are_student_t():
    model = fit(var_data(), VarSpec(variables=["y0"], student_t=4, iterations=100))
    assert stats.kstest(model.noise(5_000).ravel(), stats.t(4).cdf).pvalue > 0.01


@pytest.mark.parametrize("centre", [-4, 4])
def test_a_logit_keeps_a_percentage_within_its_bounds_and_meets_conditions(centre):
    index = centre + var_data(k=1)["y0"]
    keys = {"variables": ["x"], "method": "ols", "conditions": {"x": {"2016-03": 50}}}
    result = forecast(dated({"x": 100 * expit(index)}), VarSpec(transform={"x": "logit"}, **keys))
    plain = forecast(dated({"x": index}), VarSpec(variables=["x"], method="ols"))
    assert result.forecast_original["q95"].tolist() == pytest.approx(list(100 * expit(plain.forecast["q95"])), rel=0.05)
    assert result.conditional_original["q05"][2] == pytest.approx(50)
