"""Quick checks that the chains agree and have explored the posterior, cheap enough for every redraw."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import stats

from models.core.threads import parallel

RHAT_LIMIT = 1.02
LEAST_EFFECTIVE_DRAWS = 400
FALSE_ALARMS = 0.001  # the chance that Geweke's test fails a settled run, over all its coefficients


@dataclass(frozen=True)
class Convergence:
    draws: int
    worst_rhat: float
    least_effective: float
    worst_geweke: float = 0.0
    geweke_limit: float = np.inf

    @property
    def settled(self) -> bool:
        enough = self.least_effective >= LEAST_EFFECTIVE_DRAWS
        return enough and self.worst_rhat < RHAT_LIMIT and self.worst_geweke < self.geweke_limit


def check(draws: np.ndarray) -> Convergence:
    """Split R-hat, batch-means effective size and pooled Geweke Z over `draws` (chain, draw, parameter)."""
    chains, length, width = draws.shape
    batches = max(2, int(np.sqrt(length) / 2))
    size = length // (2 * batches)
    centred = draws[:, length - 2 * batches * size :] - draws[0, -1]
    halves = centred.reshape(2 * chains, batches, size, width)
    n = batches * size
    batch_means = halves.mean(axis=2)
    means = batch_means.mean(axis=1)
    within = ((np.einsum("cbsp,cbsp->cp", halves, halves) - n * means**2) / (n - 1)).mean(axis=0)
    moving = within > 0  # a prior can be so tight that a coefficient is one number
    if not moving.any():
        return Convergence(chains * length, 1.0, chains * length)
    pooled = ((n - 1) / n * within + means.var(axis=0, ddof=1))[moving]
    effective = 2 * chains * batches * pooled / batch_means.reshape(-1, width).var(axis=0, ddof=1)[moving]
    z = geweke(draws)[:, moving].sum(axis=0) / np.sqrt(chains)
    return Convergence(
        draws=chains * length,
        worst_rhat=float(np.sqrt(pooled / within[moving]).max()),
        least_effective=float(min(effective.min(), chains * length)),
        worst_geweke=float(np.abs(np.nan_to_num(z)).max()),
        geweke_limit=float(stats.norm.isf(FALSE_ALARMS / 2 / moving.sum())),
    )


def geweke(draws: np.ndarray) -> np.ndarray:
    """Z (chain, parameter) for the mean of the first 10% against that of the last 50%, with spectral variances."""
    length = draws.shape[1]
    windows = slice(int(np.ceil(1 + 0.1 * (length - 1)))), slice(int(length - 0.5 * (length - 1)) - 1, None)

    def one(chain: np.ndarray) -> np.ndarray:
        early, late = (np.ascontiguousarray(chain[window].T) for window in windows)
        variance = _spectrum_at_zero(early) / early.shape[1] + _spectrum_at_zero(late) / late.shape[1]
        with np.errstate(invalid="ignore", divide="ignore"):
            return (early.mean(axis=1) - late.mean(axis=1)) / np.sqrt(variance)

    return np.array(parallel(one, draws))


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _spectrum_at_zero(series: np.ndarray) -> np.ndarray:
    """For each row, from a Yule-Walker autoregression whose order AIC picks, as in R's coda."""
    n = series.shape[1]
    most = min(n - 2, int(10 * np.log10(n)))
    result = np.zeros(len(series))
    for row in range(len(series)):
        x = series[row] - series[row].mean()
        covariance = np.empty(most + 1)
        for lag in range(most + 1):
            covariance[lag] = x[lag:] @ x[: n - lag] / n
        variance, phi, best = covariance[0], np.zeros(most + 1), np.inf
        for order in range(most + 1):
            if order:
                partial = covariance[order]
                for j in range(1, order):
                    partial -= phi[j] * covariance[order - j]
                partial /= variance
                phi[1:order] = phi[1:order] - partial * phi[1:order][::-1]
                phi[order], variance = partial, variance * (1 - partial**2)
            if not variance > 0:
                break
            aic = n * np.log(variance) + 2 * order
            if aic < best:
                best, result[row] = aic, variance * n / (n - order - 1) / (1 - phi.sum()) ** 2
    return result
