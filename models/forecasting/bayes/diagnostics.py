"""Convergence statistics for one parameter's draws (chain, draw), as in R's coda and posterior."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from scipy import fft, special

from models.core import progress
from models.forecasting.bayes.convergence import geweke, pooled_geweke


def gelman_rubin(draws: np.ndarray) -> float:
    """R-hat = sqrt((n - 1) / n + variance of the chains' means / mean variance within a chain), for chains of n."""
    if len(draws) < 2:
        return np.nan
    n = draws.shape[1]
    within = draws.var(axis=1, ddof=1).mean()
    return float(np.sqrt((n - 1) / n + draws.mean(axis=1).var(ddof=1) / within)) if within else np.nan


def _split(draws: np.ndarray) -> np.ndarray:
    """Each chain's two halves as chains of their own, so that a drift shows as a disagreement."""
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Each draw as the normal quantile of (its rank - 3/8) / (all draws + 1/4)."""
    return special.ndtri((scipy.stats.rankdata(draws).reshape(draws.shape) - 3 / 8) / (draws.size + 1 / 4))


def rank_rhat(draws: np.ndarray) -> float:
    """The larger of the split R-hats of the ranks and of the ranks of distances from the median."""
    return max(gelman_rubin(_normal_scores(_split(part))) for part in (draws, np.abs(draws - np.median(draws))))


def autocovariance(draws: np.ndarray) -> np.ndarray:
    """At lags 0 to n - 1 along the last axis, with divisor n, by Fourier transform."""
    n = draws.shape[-1]
    size = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(draws - draws.mean(axis=-1, keepdims=True), size)
    return fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :n] / n


def effective_size(draws: np.ndarray) -> float:
    """How many independent draws these are worth: all draws / tau, with tau = 1 + 2 sum of the autocorrelations.

    The sum is Geyer's initial monotone sequence, over split chains: it takes the lags in pairs, lets no pair exceed the
    one before, and stops at the first that is not positive.
    """
    halves = _split(draws)
    n = halves.shape[1]
    covariance = autocovariance(halves).mean(axis=0)
    total = covariance[0] + halves.mean(axis=1).var(ddof=1)
    if not total > 0:
        return np.nan
    rho = 1 - (covariance[0] * n / (n - 1) - covariance) / total
    rho[0] = 1
    pairs = rho[: n // 2 * 2].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    tau = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + max(rho[2 * last], 0)
    return float(halves.size / max(tau, 1 / np.log10(halves.size)))


def bulk_size(draws: np.ndarray) -> float:
    """The effective size of the ranks, which speaks for the centre of the distribution."""
    return effective_size(_normal_scores(draws))


def tail_size(draws: np.ndarray) -> float:
    """The smaller effective size of being below the 5% quantile and of being below the 95% one."""
    return min(effective_size((draws <= limit).astype(float)) for limit in np.quantile(draws, [0.05, 0.95]))


class RunLength(NamedTuple):
    burn_in: float  # draws to discard
    total: float  # draws needed, with the burn-in
    minimum: int  # draws needed if they were independent
    dependence: float  # total / minimum


def raftery_lewis(chain: np.ndarray, q: float = 0.025, r: float = 0.005, s: float = 0.95) -> RunLength:
    """Draws needed to place the `q` quantile within `r` with probability `s`; blank if the chain is too short.

    Being below that quantile is thinned until it is a two-state Markov chain, which enters that state with
    probability alpha and leaves it with beta. With z the normal quantile of (1 + s) / 2, in thinned draws:

        burn-in = log(0.001 (alpha + beta) / max(alpha, beta)) / log|1 - alpha - beta|
        further draws = (2 - alpha - beta) alpha beta z^2 / ((alpha + beta)^3 r^2)
    """
    z = special.ndtri((1 + s) / 2)
    minimum = int(np.ceil(q * (1 - q) * z**2 / r**2))
    blank = RunLength(burn_in=np.nan, total=np.nan, minimum=minimum, dependence=np.nan)
    if len(chain) < minimum:
        return blank
    below = (chain <= np.quantile(chain, q)).astype(int)
    thin = next((every for every in range(1, len(chain) // 50) if _is_first_order(below[::every])), None)
    if thin is None:
        return blank
    kept = below[::thin]
    moves = np.bincount(2 * kept[:-1] + kept[1:], minlength=4).reshape(2, 2)  # from, to
    if not (moves[0, 1] and moves[1, 0]):
        return blank
    alpha = moves[0, 1] / moves[0].sum()
    beta = moves[1, 0] / moves[1].sum()
    memory = max(abs(1 - alpha - beta), 1e-12)
    burn_in = thin * np.ceil(np.log(0.001 * (alpha + beta) / max(alpha, beta)) / np.log(memory))
    total = burn_in + thin * np.ceil((2 - alpha - beta) * alpha * beta * z**2 / ((alpha + beta) ** 3 * r**2))
    return RunLength(burn_in=burn_in, total=total, minimum=minimum, dependence=total / minimum)


def _is_first_order(states: np.ndarray) -> bool:
    """Whether BIC prefers a first-order Markov chain to a second-order one for these zeros and ones. Over the counts
    of each three in a row, that is 2 sum(count log(count / expected)) < 2 log(n - 2)."""
    counts = np.bincount(4 * states[:-2] + 2 * states[1:-1] + states[2:], minlength=8).reshape(2, 2, 2)
    expected = counts.sum(axis=2)[:, :, None] * counts.sum(axis=0) / np.maximum(counts.sum(axis=(0, 2)), 1)[:, None]
    seen = counts > 0
    return bool(2 * counts[seen] @ np.log(counts[seen] / expected[seen]) < 2 * np.log(len(states) - 2))


def diagnose(chains: np.ndarray, equations: list[str], terms: list[str]) -> pd.DataFrame:
    """Every statistic for every coefficient that the prior leaves free. Geweke's Z pools the chains;
    Raftery-Lewis uses the first."""
    z = pooled_geweke(geweke(chains))
    rows = []
    for place, (equation, term) in enumerate(product(equations, terms)):
        progress.report(place / chains.shape[2])
        draws = np.ascontiguousarray(chains[:, :, place])
        if np.ptp(draws) > 0:
            length = raftery_lewis(draws[0])
            statistics = gelman_rubin(draws), rank_rhat(draws), bulk_size(draws), tail_size(draws)
            rows.append((equation, term, z[place], *statistics, length.total, length.dependence))
    names = ["geweke_z", "gelman_rubin", "rank_rhat", "ess_bulk", "ess_tail", "raftery_total", "raftery_dependence"]
    return pd.DataFrame(rows, columns=["equation", "term", *names])
