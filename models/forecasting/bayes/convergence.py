"""Quick checks that the chains agree and have explored the posterior, cheap enough for every redraw."""

from dataclasses import dataclass

import numpy as np
import scipy

from models.core.compiled import njit
from models.core.threads import parallel

RHAT_LIMIT = 1.02
LEAST_EFFECTIVE_DRAWS = 400
FALSE_ALARMS = 0.001  # the chance that Geweke's test fails a settled run, over all its coefficients


@dataclass(frozen=True, kw_only=True)
class Convergence:
    draws: int  # over all chains
    worst_rhat: float  # the largest split R-hat of any coefficient
    least_effective: float  # the fewest effective draws
    worst_geweke: float = 0.0  # the largest |Z|
    geweke_limit: float = np.inf  # the |Z| that chance passes with probability FALSE_ALARMS

    @property
    def settled(self) -> bool:
        enough = self.least_effective >= LEAST_EFFECTIVE_DRAWS
        return enough and self.worst_rhat < RHAT_LIMIT and self.worst_geweke < self.geweke_limit


def check(draws: np.ndarray) -> Convergence:
    """Split R-hat, batch-means effective size and pooled Geweke Z over `draws` (chain, draw, parameter).

    Each chain is cut into two halves of n draws, and each half into batches. With W the mean variance within a half:

        pooled variance = (n - 1) / n W + the variance of the halves' means
        R-hat = sqrt(pooled variance / W)
        effective draws = the number of batches * pooled variance / the variance of the batches' means
    """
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
        return Convergence(draws=chains * length, worst_rhat=1.0, least_effective=chains * length)
    pooled = ((n - 1) / n * within + means.var(axis=0, ddof=1))[moving]
    effective = 2 * chains * batches * pooled / batch_means.reshape(-1, width).var(axis=0, ddof=1)[moving]
    z = pooled_geweke(geweke(draws)[:, moving])
    return Convergence(
        draws=chains * length,
        worst_rhat=float(np.sqrt(pooled / within[moving]).max()),
        least_effective=float(min(effective.min(), chains * length)),
        worst_geweke=float(np.abs(np.nan_to_num(z)).max()),
        geweke_limit=float(scipy.stats.norm.isf(FALSE_ALARMS / 2 / moving.sum())),
    )


def pooled_geweke(z: np.ndarray) -> np.ndarray:
    """One Z for each parameter from each chain's (chain, parameter): their sum over sqrt(chains), standard normal."""
    return z.sum(axis=0) / np.sqrt(len(z))


def geweke(draws: np.ndarray) -> np.ndarray:
    """Z (chain, parameter) for the mean of the first 10% of the draws against that of the last 50%.

    With S a window's spectrum at zero and n its length, Z = (mean1 - mean2) / sqrt(S1 / n1 + S2 / n2).
    """
    length = draws.shape[1]
    early_end = int(np.ceil(1 + 0.1 * (length - 1)))
    late_start = int(length - 0.5 * (length - 1)) - 1

    def one(chain: np.ndarray) -> np.ndarray:
        early = np.ascontiguousarray(chain[:early_end].T)
        late = np.ascontiguousarray(chain[late_start:].T)
        variance = _spectrum_at_zero(early) / early.shape[1] + _spectrum_at_zero(late) / late.shape[1]
        with np.errstate(invalid="ignore", divide="ignore"):
            return (early.mean(axis=1) - late.mean(axis=1)) / np.sqrt(variance)

    return np.array(parallel(one, draws))


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _spectrum_at_zero(series: np.ndarray) -> np.ndarray:
    """For each row, variance / (1 - sum(phi))^2 of an autoregression whose order AIC picks, as in R's coda.

    Levinson and Durbin's recursion solves the Yule-Walker equations for phi, one order after another.
    """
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
                before = phi.copy()
                for j in range(1, order):
                    phi[j] -= partial * before[order - j]
                phi[order], variance = partial, variance * (1 - partial**2)
            if not variance > 0:
                break
            aic = n * np.log(variance) + 2 * order
            if aic < best:
                best, result[row] = aic, variance * n / (n - order - 1) / (1 - phi.sum()) ** 2
    return result
