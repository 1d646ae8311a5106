"""Residual tests for a VAR, as in R's `vars`. A test that the sample is too short for has no statistic."""

import numpy as np
import pandas as pd
from scipy import stats

_TOO_SHORT = (np.nan, np.nan, np.nan)


def residual_tests(residuals: np.ndarray, lags: int) -> pd.DataFrame:
    rows, k = residuals.shape
    names = ["portmanteau", "portmanteau_adjusted", "arch", "jarque_bera", "skewness", "kurtosis"]
    results: list[tuple[float, float, float]] = [_TOO_SHORT] * len(names)
    scaled = residuals / residuals.std(axis=0)
    if rows >= k + 8 and np.linalg.cond(scaled - scaled.mean(axis=0)) < 1e6:
        results = [*_portmanteau(scaled, lags), _arch(scaled), *_normality(scaled)]
    table = pd.DataFrame(results, columns=["statistic", "df", "lags"])
    table.insert(0, "test", names)
    table.insert(3, "p_value", stats.chi2.sf(table["statistic"], table["df"]))
    return table.astype({"df": "Int64", "lags": "Int64"})


def _whiten(values: np.ndarray) -> np.ndarray:
    return np.linalg.solve(np.linalg.cholesky(values.T @ values / len(values)), values.T).T


def _portmanteau(residuals: np.ndarray, lags: int) -> list[tuple[float, float, float]]:
    rows, k = residuals.shape
    h = min(max(16, lags + 4), rows // 2)
    if h <= lags:
        return [_TOO_SHORT] * 2
    white, steps = _whiten(residuals), np.arange(1, h + 1)
    squares = np.array([((white[j:].T @ white[:-j]) ** 2).sum() for j in steps])
    return [(float((squares / divisor).sum()), k**2 * (h - lags), h) for divisor in (rows, rows - steps)]


def _arch(residuals: np.ndarray) -> tuple[float, float, float]:
    """Multivariate ARCH LM at 5 lags, or as many as leave two rows for each regressor."""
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
    return (rows - q) * (width - unexplained), q * width**2, q


def _normality(residuals: np.ndarray) -> list[tuple[float, float, float]]:
    rows, k = residuals.shape
    white = _whiten(residuals - residuals.mean(axis=0))
    skewness = rows * ((white**3).mean(axis=0) ** 2).sum() / 6
    kurtosis = rows * (((white**4).mean(axis=0) - 3) ** 2).sum() / 24
    return [(skewness + kurtosis, 2 * k, np.nan), (skewness, k, np.nan), (kurtosis, k, np.nan)]
