"""Marginal effects of a fitted macro model, with delta-method errors. A 0/1 regressor gets its discrete change."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from models.macro.fitting import Fit, cdf, density, density_slope

OWN_LAG = "own_lag"


class _Effects(NamedTuple):
    values: np.ndarray  # one a regressor: the change in the rate, as a fraction, for one unit of it
    gradient: np.ndarray  # regressor, coefficient: the derivatives of `values`


def is_dummy(values: np.ndarray) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def effects(fit: Fit, terms: list[str], covariance: np.ndarray) -> dict[str, pd.DataFrame]:
    """Tables `at_means`, `average` and `long_run`.

    By the delta method, effects with gradient G have covariance G V G', where V is the coefficients' `covariance`.
    """

    def table(found: _Effects) -> pd.DataFrame:
        return estimates(terms, found.values, found.gradient @ covariance @ found.gradient.T)

    at_means = _effects_over(fit, fit.x.mean(axis=0, keepdims=True))
    long_run = table(_long_run(at_means, terms))
    return {
        "at_means": table(at_means),
        "average": table(_effects_over(fit, fit.x)),
        "long_run": long_run.loc[long_run["term"] != OWN_LAG],
    }


def _long_run(short_run: _Effects, terms: list[str]) -> _Effects:
    """g[j] / (1 - g[y]), with g[y] the effect of the own lag; blank unless |g[y]| < 1."""
    if OWN_LAG not in terms:
        return short_run
    own = terms.index(OWN_LAG)
    persistence = short_run.values[own]
    multiplier = 1 / (1 - persistence) if abs(persistence) < 1 else np.nan
    values = short_run.values * multiplier
    gradient = (short_run.gradient + np.outer(values, short_run.gradient[own])) * multiplier
    return _Effects(values, gradient)


def estimates(terms: list[str], values: np.ndarray, covariance: np.ndarray, name: str = "effect") -> pd.DataFrame:
    """Estimates with normal p-values and 95% intervals."""
    errors = np.sqrt(np.diag(covariance))
    reach = scipy.stats.norm.ppf(0.975) * errors
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * scipy.stats.norm.sf(np.abs(values / errors))
    columns = {"std_error": errors, "p_value": p_values, "lower": values - reach, "upper": values + reach}
    return pd.DataFrame({"term": terms, name: values, **columns})


def _effects_over(fit: Fit, points: np.ndarray) -> _Effects:
    """Each regressor's effect averaged over `points`, which are rows like those of x. With z = x'b and f the density:

        g = mean f(z) b
        dg/db = mean f(z) I + b mean(f'(z) x)'

    A 0/1 regressor has instead the mean of F(z with it at 1) - F(z with it at 0).
    """
    b, link = fit.coefficients, fit.link
    z = points @ b
    slope = density(z, link).mean()
    values = slope * b
    gradient = slope * np.eye(len(b)) + np.outer(b, density_slope(z, link) @ points / len(points))
    for j in range(1, len(b)):
        if is_dummy(fit.x[:, j]):
            on, off = points.copy(), points.copy()
            on[:, j] = 1
            off[:, j] = 0
            values[j] = (cdf(on @ b, link) - cdf(off @ b, link)).mean()
            gradient[j] = (density(on @ b, link) @ on - density(off @ b, link) @ off) / len(points)
    return _Effects(values[1:], gradient[1:])  # the constant has no effect


def response_curves(fit: Fit, terms: list[str], covariance: np.ndarray) -> pd.DataFrame:
    """The fitted rate over each regressor's observed range, the others at their means.

    Its 95% band is F(x'b ± 1.96 sqrt(x'Vx)), with V the coefficients' `covariance`.
    """
    curves = []
    for j, term in enumerate(terms, start=1):
        grid = np.linspace(fit.x[:, j].min(), fit.x[:, j].max(), 2 if is_dummy(fit.x[:, j]) else 40)
        points = np.tile(fit.x.mean(axis=0), (len(grid), 1))
        points[:, j] = grid
        z = points @ fit.coefficients
        reach = scipy.stats.norm.ppf(0.975) * np.sqrt(((points @ covariance) * points).sum(axis=1).clip(0))
        rates = {"rate": cdf(z, fit.link), "lower": cdf(z - reach, fit.link), "upper": cdf(z + reach, fit.link)}
        curves.append(pd.DataFrame({"term": term, "value": grid, **rates}))
    return pd.concat(curves, ignore_index=True)


def contributions(fit: Fit, terms: list[str]) -> pd.DataFrame:
    """The latest change in the rate, split by each regressor's share of the change in x'b. It adds up exactly."""
    moves = (fit.x[-1] - fit.x[-2]) * fit.coefficients
    if abs(moves.sum()) > 1e-9:
        slope = (fit.fitted[-1] - fit.fitted[-2]) / moves.sum()
    else:
        slope = density(fit.x[-1] @ fit.coefficients, fit.link)
    unexplained = fit.residuals[-1] - fit.residuals[-2]
    return pd.DataFrame({"term": [*terms, "residual"], "contribution": [*(slope * moves[1:]), unexplained]})
