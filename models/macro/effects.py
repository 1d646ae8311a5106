"""Marginal effects of a fitted macro model, with delta-method errors. A 0/1 regressor gets its discrete change."""

import numpy as np
import pandas as pd
from scipy import stats

from models.macro.fitting import Fit, cdf, density, density_slope

OWN_LAG = "own_lag"


def is_dummy(values: np.ndarray) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def effects(fit: Fit, terms: list[str], covariance: np.ndarray) -> dict[str, pd.DataFrame]:
    """Tables `at_means`, `average` and `long_run`. The long run is g[j] / (1 - g[y]), blank unless |g[y]| < 1."""
    at_means, gradient = _effects_over(fit, fit.x.mean(axis=0, keepdims=True))
    long_run, long_gradient = at_means, gradient
    if OWN_LAG in terms:
        own = terms.index(OWN_LAG)
        multiplier = 1 / (1 - at_means[own]) if abs(at_means[own]) < 1 else np.nan
        long_run = at_means * multiplier
        long_gradient = (gradient + np.outer(long_run, gradient[own])) * multiplier
    return {
        "at_means": estimates(terms, at_means, gradient @ covariance @ gradient.T),
        "average": estimates(terms, (average := _effects_over(fit, fit.x))[0], average[1] @ covariance @ average[1].T),
        "long_run": estimates(terms, long_run, long_gradient @ covariance @ long_gradient.T).loc[
            lambda rows: rows["term"] != OWN_LAG
        ],
    }


def estimates(terms: list[str], values: np.ndarray, covariance: np.ndarray, name: str = "effect") -> pd.DataFrame:
    """Estimates with normal p-values and 95% intervals."""
    errors = np.sqrt(np.diag(covariance))
    reach = stats.norm.ppf(0.975) * errors
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * stats.norm.sf(np.abs(values / errors))
    columns = {"std_error": errors, "p_value": p_values, "lower": values - reach, "upper": values + reach}
    return pd.DataFrame({"term": terms, name: values, **columns})


def _effects_over(fit: Fit, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each regressor's effect averaged over `points`, and its gradient in the coefficients."""
    b, link = fit.coefficients, fit.link
    z = points @ b
    slope = density(z, link).mean()
    values = slope * b
    gradient = slope * np.eye(len(b)) + np.outer(b, density_slope(z, link) @ points / len(points))
    for j in range(1, len(b)):
        if is_dummy(fit.x[:, j]):
            on, off = points.copy(), points.copy()
            on[:, j], off[:, j] = 1, 0
            values[j] = (cdf(on @ b, link) - cdf(off @ b, link)).mean()
            gradient[j] = (density(on @ b, link) @ on - density(off @ b, link) @ off) / len(points)
    return values[1:], gradient[1:]


def response_curves(fit: Fit, terms: list[str], covariance: np.ndarray) -> pd.DataFrame:
    """The fitted rate over each regressor's observed range, the others at their means, with a 95% band."""
    curves = []
    for j, term in enumerate(terms, start=1):
        grid = np.linspace(fit.x[:, j].min(), fit.x[:, j].max(), 2 if is_dummy(fit.x[:, j]) else 40)
        points = np.tile(fit.x.mean(axis=0), (len(grid), 1))
        points[:, j] = grid
        z = points @ fit.coefficients
        reach = stats.norm.ppf(0.975) * np.sqrt(((points @ covariance) * points).sum(axis=1).clip(0))
        rates = {name: cdf(z + side * reach, fit.link) for name, side in (("rate", 0), ("lower", -1), ("upper", 1))}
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
