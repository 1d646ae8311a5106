"""Least-squares VAR with a constant. Conventions follow R's `vars`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from models.core.messages import InputError


@dataclass(frozen=True, kw_only=True)
class LeastSquares:
    coefficients: np.ndarray  # equation, regressor
    std_errors: np.ndarray  # equation, regressor
    residuals: np.ndarray  # row, equation
    sigma: np.ndarray  # K, K; the residuals' covariance, E'E / (T - M)
    inverse: np.ndarray  # regressor, row; inv(X'X) X'


class Draws(NamedTuple):
    """Draws of a VAR's parameters."""

    coefficients: np.ndarray  # draw, equation, regressor
    factors: np.ndarray  # draw, K, K; Sigma = F F'


def design(data: np.ndarray, lags: int, extra: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Y and X = [lag 1 of every variable, lag 2, ..., constant, extra]. `extra` ends where the data end."""
    rows = len(data) - lags
    columns = [*(data[lags - lag : -lag] for lag in range(1, lags + 1)), np.ones(rows)]
    if extra is not None:
        columns.append(extra[-rows:])
    return data[lags:], np.column_stack(columns)


def terms(variables: list[str], lags: int) -> list[str]:
    """The names of X's columns up to the constant, such as `npl.l2` for the second lag of npl."""
    return [f"{name}.l{lag}" for lag in range(1, lags + 1) for name in variables] + ["const"]


def most_lags(rows: int, k: int, extra: int = 0) -> int:
    """The most lags that leave as many residual degrees of freedom as there are variables."""
    return (rows - 1 - k - extra) // (k + 1)


def _require_rows(rows: int, k: int, lags: int, others: int) -> None:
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


def fit(data: np.ndarray, lags: int, extra: np.ndarray | None = None) -> LeastSquares:
    """Regress each column of `data` (row, variable) on the same X.

        B' = inv(X'X) X'Y,    Sigma = E'E / (T - M),    se(B[i,j]) = sqrt(Sigma[i,i] inv(X'X)[j,j])

    Columns are scaled to length 1 before the inversion, so that their units do not affect its accuracy.
    """
    rows, k = data.shape
    _require_rows(rows, k, lags, others=0 if extra is None else extra.shape[1])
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
    return LeastSquares(
        coefficients=coefficients, std_errors=std_errors, residuals=residuals, sigma=sigma, inverse=inverse
    )


def flat_prior_draws(model: LeastSquares, count: int, rng: np.random.Generator) -> Draws:
    """Draws from the posterior under a flat prior, for bands on impulse responses.

        Sigma ~ IW(E'E, T - M),    B = estimate + F Z R

    where F F' = Sigma, R'R = inv(X'X), and Z (K, M) is standard normal.
    """
    k, m = model.coefficients.shape
    degrees = len(model.residuals) - m
    scale = np.sqrt(np.diag(model.sigma))
    standard = scipy.stats.invwishart.rvs(
        df=degrees, scale=degrees * model.sigma / np.outer(scale, scale), size=count, random_state=rng
    )
    factors = scale[:, None] * np.linalg.cholesky(standard.reshape(count, k, k))
    root = np.linalg.qr(model.inverse.T, mode="r")
    root = root * np.sign(np.diag(root))[:, None]  # a QR leaves each row's sign open
    return Draws(model.coefficients + factors @ rng.standard_normal((count, k, m)) @ root, factors)


def companion(coefficients: np.ndarray, lags: int) -> np.ndarray:
    """The matrix (K p, K p) that writes the VAR with one lag: [A1 ... Ap] on top, and under it [I 0]."""
    k = len(coefficients)
    return np.vstack([coefficients[:, : k * lags], np.eye(k * (lags - 1), k * lags)])


def roots(coefficients: np.ndarray, lags: int) -> np.ndarray:
    """Moduli of the companion matrix's eigenvalues, largest first. The VAR is stable if all are below 1."""
    return np.sort(np.abs(np.linalg.eigvals(companion(coefficients, lags))))[::-1]


def forecast_sd(model: LeastSquares, lags: int, horizon: int) -> np.ndarray:
    """Forecast standard errors (step, variable) from the shocks alone, the coefficients taken as known.

        variance[h] = diag(sum over j < h of Psi[j] Sigma Psi[j]')

    Psi[j] is the top left (K, K) block of the companion matrix to the power j.
    """
    k = len(model.sigma)
    step = companion(model.coefficients, lags)
    power = np.eye(k, k * lags)
    variances = []
    for _ in range(horizon):
        variances.append(np.diag(power[:, :k] @ model.sigma @ power[:, :k].T))
        power = power @ step
    return np.sqrt(np.cumsum(variances, axis=0))


def information_criteria(residuals: np.ndarray, regressors: int) -> dict[str, float]:
    """Fit against size, for `residuals` (row, equation); lower is better. With S = E'E / T:

    criterion = log det(S) + penalty K M / T,    penalty = 2 (AIC), 2 log log T (HQ) or log T (BIC)
    final prediction error = ((T + M) / (T - M))^K det(S)
    """
    n, k = residuals.shape
    log_det = np.linalg.slogdet(residuals.T @ residuals / n).logabsdet
    share = k * regressors / n
    penalties = {"aic": 2, "hq": 2 * np.log(np.log(n)), "bic": np.log(n)}
    criteria = {name: log_det + share * penalty for name, penalty in penalties.items()}
    with np.errstate(over="ignore"):
        criteria["fpe"] = ((k + share) / (k - share)) ** k * np.exp(log_det)
    return criteria


def lag_order(data: np.ndarray, max_lags: int, extra: np.ndarray | None = None) -> pd.DataFrame:
    """Information criteria for 1 to `max_lags` lags, all on the rows that the longest model can use."""
    k = data.shape[1]
    n = len(data) - max_lags
    extra = np.empty((n, 0)) if extra is None else extra[-n:, np.ptp(extra[-n:], axis=0) > 0]
    rows = []
    for lags in range(1, max_lags + 1):
        residuals = fit(data[max_lags - lags :], lags, extra).residuals
        rows.append({"lags": lags, **information_criteria(residuals, regressors=k * lags + 1 + extra.shape[1])})
    return pd.DataFrame(rows, columns=["lags", "aic", "hq", "bic", "fpe"])
