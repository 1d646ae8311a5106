"""Least-squares VAR with a constant. Conventions follow R's `vars`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from models.core.messages import InputError


@dataclass(frozen=True)
class LeastSquares:
    coefficients: np.ndarray  # equation, regressor
    std_errors: np.ndarray
    residuals: np.ndarray
    sigma: np.ndarray  # divided by the residual degrees of freedom
    inverse: np.ndarray  # inv(X'X) X'


def design(data: np.ndarray, lags: int, extra: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Y and X = [lag 1 of every variable, lag 2, ..., constant, extra]. `extra` ends where the data end."""
    rows = len(data) - lags
    columns = [*(data[lags - lag : -lag] for lag in range(1, lags + 1)), np.ones(rows)]
    return data[lags:], np.column_stack(columns if extra is None else [*columns, extra[-rows:]])


def terms(variables: list[str], lags: int) -> list[str]:
    return [f"{name}.l{lag}" for lag in range(1, lags + 1) for name in variables] + ["const"]


def most_lags(rows: int, k: int, extra: int = 0) -> int:
    """The most lags that leave as many residual degrees of freedom as there are variables."""
    return (rows - 1 - k - extra) // (k + 1)


def fit(data: np.ndarray, lags: int, extra: np.ndarray | None = None) -> LeastSquares:
    (rows, k), others = data.shape, 0 if extra is None else extra.shape[1]
    most = most_lags(rows, k, others)
    if most < 1:
        raise InputError(
            "Too few rows: least squares needs at least {needed} for these variables, and there are {rows}. "
            "Use a longer sample, fewer variables or the Bayesian model.",
            needed=2 * k + 2 + others,
            rows=rows,
        )
    if lags > most:
        raise InputError(
            "Too many lags: with {rows} rows and these variables, least squares allows at most {most}, not {lags}. "
            "Lower the lags, remove variables or use the Bayesian model.",
            rows=rows,
            most=most,
            lags=lags,
        )
    y, x = design(data, lags, extra)
    both = np.column_stack([x, y])
    norms = np.linalg.norm(both, axis=0)
    if not norms.all() or np.linalg.cond(both / norms) > 1e11:
        raise InputError(
            "One variable is an exact function of the lags in the model, such as a trend or a lagged copy. Remove it."
        )
    inverse = np.linalg.pinv(x / norms[:-k]) / norms[:-k, None]
    coefficients = (inverse @ y).T
    residuals = y - x @ coefficients.T
    sigma = residuals.T @ residuals / (len(y) - x.shape[1])
    std_errors = np.sqrt(np.outer(np.diag(sigma), (inverse**2).sum(axis=1)))
    return LeastSquares(coefficients, std_errors, residuals, sigma, inverse)


def flat_prior_draws(model: LeastSquares, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and factors of Sigma from the posterior under a flat prior, for bands on impulse responses."""
    (k, m), rows = model.coefficients.shape, len(model.residuals)
    scale = np.sqrt(np.diag(model.sigma))
    standard = stats.invwishart.rvs(rows - m, (rows - m) * model.sigma / np.outer(scale, scale), count, rng)
    factors = scale[:, None] * np.linalg.cholesky(standard.reshape(count, k, k))
    root = np.linalg.qr(model.inverse.T, mode="r")
    return model.coefficients + factors @ rng.standard_normal((count, k, m)) @ (
        root * np.sign(np.diag(root))[:, None]
    ), factors


def companion(coefficients: np.ndarray, lags: int) -> np.ndarray:
    k = len(coefficients)
    return np.vstack([coefficients[:, : k * lags], np.eye(k * (lags - 1), k * lags)])


def roots(coefficients: np.ndarray, lags: int) -> np.ndarray:
    """Moduli of the companion matrix's eigenvalues, largest first. The VAR is stable if all are below 1."""
    return np.sort(np.abs(np.linalg.eigvals(companion(coefficients, lags))))[::-1]


def forecast_sd(model: LeastSquares, lags: int, horizon: int) -> np.ndarray:
    """Forecast standard errors (step, variable) from the shocks alone, the coefficients taken as known."""
    k, step = len(model.sigma), companion(model.coefficients, lags)
    power, variances = np.eye(k, k * lags), []
    for _ in range(horizon):
        variances.append(np.diag(power[:, :k] @ model.sigma @ power[:, :k].T))
        power = power @ step
    return np.sqrt(np.cumsum(variances, axis=0))


def lag_order(data: np.ndarray, max_lags: int, extra: np.ndarray | None = None) -> pd.DataFrame:
    """Information criteria for 1 to `max_lags` lags, all on the rows that the longest model can use."""
    k, n = data.shape[1], len(data) - max_lags
    extra = np.empty((n, 0)) if extra is None else extra[-n:, np.ptp(extra[-n:], axis=0) > 0]
    rows = []
    for lags in range(1, max_lags + 1):
        residuals = fit(data[max_lags - lags :], lags, extra).residuals
        log_det = np.linalg.slogdet(residuals.T @ residuals / n)[1]
        share = k * (k * lags + 1 + extra.shape[1]) / n
        criteria = (log_det + share * penalty for penalty in (2, 2 * np.log(np.log(n)), np.log(n)))
        with np.errstate(over="ignore"):
            rows.append((lags, *criteria, ((k + share) / (k - share)) ** k * np.exp(log_det)))
    return pd.DataFrame(rows, columns=["lags", "aic", "hq", "bic", "fpe"])
