"""How good a forecast was. Errors are forecasts less outcomes, in the series' own units."""

from typing import NamedTuple

import numpy as np
import scipy


class Comparison(NamedTuple):
    statistic: float  # negative favours the first model
    p_value: float


def rmse(errors: np.ndarray) -> float:
    """sqrt(mean(error^2))."""
    return float(np.sqrt((errors**2).mean()))


def mape(errors: np.ndarray, actual: np.ndarray) -> float:
    """mean(|error / actual|), as a fraction; blank if any outcome is zero."""
    return float(np.abs(errors / actual).mean()) if actual.all() else np.nan


def crps(ordered: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score, E|X - y| - E|X - X'| / 2, from draws sorted along the first axis.

    For n sorted draws the second term is sum_i (2 i - n - 1) X[i] / n^2.
    """
    weights = (2 * np.arange(1, len(ordered) + 1) - len(ordered) - 1) / len(ordered) ** 2
    return np.abs(ordered - actual).mean(axis=0) - np.tensordot(weights, ordered, 1)


def coverage(draws: np.ndarray, actual: np.ndarray, percent: int) -> float:
    """The share of outcomes inside the central band that holds `percent` of the draws (along the first axis)."""
    rank = (draws < actual).mean(axis=0)
    return float((np.abs(rank - 0.5) <= percent / 200).mean())


def diebold_mariano(differences: np.ndarray, overlap: int) -> Comparison:
    """Test that two models are equally accurate, from the first's loss less the second's at each of n origins.

        statistic = c mean(differences) / sqrt(V / n),    c = sqrt((n + 1 - 2 h + h (h - 1) / n) / n)

    h is `overlap`, how many successive origins share a period; V is the long-run variance; and c is the small-sample
    correction of Harvey, Leybourne and Newbold. The p-value is two-sided, from Student's t with n - 1 df.
    """
    n = len(differences)
    variance = _long_run_variance(differences, overlap)
    if n < overlap + 2 or not variance > 0:
        return Comparison(np.nan, np.nan)
    correction = np.sqrt((n + 1 - 2 * overlap + overlap * (overlap - 1) / n) / n)
    statistic = correction * differences.mean() / np.sqrt(variance / n)
    return Comparison(statistic, 2 * scipy.stats.t.sf(abs(statistic), n - 1))


def _long_run_variance(values: np.ndarray, overlap: int) -> float:
    """g[0] + 2 sum_l (1 - l / overlap) g[l] for 0 < l < overlap: the autocovariances g with Bartlett's weights."""
    n = len(values)
    centred = values - values.mean()
    variance = 0.0
    for lag in range(min(overlap, n)):
        weight = 1.0 if lag == 0 else 2 * (1 - lag / overlap)
        variance += weight * centred[lag:] @ centred[: n - lag] / n
    return variance
