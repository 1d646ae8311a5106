"""Residual tests for a VAR, as in R's `vars`. A test that the sample is too short for has no statistic."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy


class _ChiSquared(NamedTuple):
    statistic: float
    df: float
    lags: float = np.nan


_TOO_SHORT = _ChiSquared(np.nan, np.nan)


def residual_tests(residuals: np.ndarray, lags: int) -> pd.DataFrame:
    """One row a test, for the `residuals` (row, equation) of a VAR with that many lags."""
    rows, k = residuals.shape
    names = ["portmanteau", "portmanteau_adjusted", "arch", "jarque_bera", "skewness", "kurtosis"]
    results = [_TOO_SHORT] * len(names)
    scaled = residuals / residuals.std(axis=0)
    if rows >= k + 8 and np.linalg.cond(scaled - scaled.mean(axis=0)) < 1e6:
        results = [*_portmanteau(scaled, lags), _arch(scaled), *_normality(scaled)]
    table = pd.DataFrame(results).assign(test=names)
    table["p_value"] = scipy.stats.chi2.sf(table["statistic"], table["df"])
    return table[["test", "statistic", "df", "p_value", "lags"]].astype({"df": "Int64", "lags": "Int64"})


def _whiten(values: np.ndarray) -> np.ndarray:
    """Each row u as inv(P) u, where P P' = U'U / T: columns with no cross products and mean squares of 1."""
    return np.linalg.solve(np.linalg.cholesky(values.T @ values / len(values)), values.T).T


def portmanteau_lags(rows: int, k: int, lags: int) -> int:
    """h, or 0 if the sample is too short. It is 16 for one or two lags, as in R.

    The chi-squared law needs h well beyond the VAR's lags, and many rows for each regressor. In simulations of correct
    models with fewer than five, the adjusted test rejected up to 60% of the time at the 5% level.
    """
    if lags <= 2:
        return min(16, rows // 2)
    h = min(3 * lags + 10, rows // 2)
    return h if h >= 2 * lags + 10 and rows >= 5 * (k * lags + 1) else 0


def _portmanteau(residuals: np.ndarray, lags: int) -> list[_ChiSquared]:
    """Tests of no autocorrelation up to lag h: plain, and adjusted for small samples. Both have K^2 (h - p) df.

        Q = T sum_j tr(C[j]' C[j]),    adjusted Q = T^2 sum_j tr(C[j]' C[j]) / (T - j),    j = 1 .. h

    C[j] is the autocovariance at lag j of the whitened residuals.
    """
    rows, k = residuals.shape
    if not (h := portmanteau_lags(rows, k, lags)):
        return [_TOO_SHORT, _TOO_SHORT]
    white = _whiten(residuals)
    steps = np.arange(1, h + 1)
    squares = np.array([((white[j:].T @ white[:-j]) ** 2).sum() for j in steps])
    return [
        _ChiSquared(float((squares / divisor).sum()), df=k**2 * (h - lags), lags=h) for divisor in (rows, rows - steps)
    ]


def _arch(residuals: np.ndarray) -> _ChiSquared:
    """Multivariate ARCH LM at q = 5 lags, or as many as leave two rows for each regressor.

    The w = K (K + 1) / 2 squares and cross products of the residuals are regressed on their own q lags. With Omega0
    their covariance and Omega that of what the regression leaves:

        LM = (T - q) (w - tr(inv(Omega0) Omega)),    df = q w^2
    """
    rows, k = residuals.shape
    width = k * (k + 1) // 2
    q = min(5, (rows - 2) // (2 * width + 1))
    if q < 1:
        return _TOO_SHORT
    centred = residuals - residuals.mean(axis=0)
    i, j = np.tril_indices(k)
    products = centred[:, i] * centred[:, j]
    x = np.column_stack([np.ones(rows - q), *(products[q - lag : -lag] for lag in range(1, q + 1))])
    total = products[q:] - products[q:].mean(axis=0)
    left = total - x @ np.linalg.lstsq(x, total)[0]
    unexplained = np.trace(np.linalg.lstsq(total.T @ total, left.T @ left)[0])
    return _ChiSquared((rows - q) * (width - unexplained), df=q * width**2, lags=q)


def _normality(residuals: np.ndarray) -> list[_ChiSquared]:
    """Jarque-Bera, then the two parts that it adds up. With b1 and b2 the third and fourth moments of each whitened
    residual, skewness = T sum(b1^2) / 6 and kurtosis = T sum((b2 - 3)^2) / 24.
    """
    rows, k = residuals.shape
    white = _whiten(residuals - residuals.mean(axis=0))
    skewness = rows * ((white**3).mean(axis=0) ** 2).sum() / 6
    kurtosis = rows * (((white**4).mean(axis=0) - 3) ** 2).sum() / 24
    return [_ChiSquared(skewness + kurtosis, df=2 * k), _ChiSquared(skewness, df=k), _ChiSquared(kurtosis, df=k)]
