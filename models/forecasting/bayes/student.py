"""Gibbs sampler for the same VAR with Student-t errors, so that a crisis or a pandemic weighs little in the estimate.

A t error with v degrees of freedom is a normal one with covariance Sigma / w[t], where w[t] ~ Gamma(v / 2, rate v / 2).
Given the weights w, the rows are reweighted and each equation is drawn as in `gibbs`. The weights change at every
iteration, so the data cannot be reduced beforehand, and this sampler is several times slower.
"""

import math

import numpy as np

from models.core import progress
from models.core.compiled import njit
from models.core.threads import parallel, stream
from models.forecasting.bayes.gibbs import MOST_DRAWS, MOST_NUMBERS, SLICE, Posterior
from models.forecasting.bayes.minnesota import Prior


def cost(k: int, m: int, rows: int, iterations: int) -> float:
    """Rough seconds on one core."""
    return iterations * (rows * m * (m + 4 * k) + k * (m**3 + 40_000)) / 4e9


def sample(
    y: np.ndarray,
    x: np.ndarray,
    prior: Prior,
    *,
    degrees: float,
    dummies: int,
    iterations: int,
    burn_in: int,
    chains: int,
    seed: int,
    threads: int | None = None,
) -> Posterior:
    """The first `dummies` rows are part of the prior, and keep their weight of 1."""
    k, m = prior.mean.shape
    thin = math.ceil((iterations - burn_in) / (min(MOST_DRAWS, MOST_NUMBERS // (k * m)) // chains))
    length = math.ceil((iterations - burn_in) / thin)
    draws, factors = np.empty((chains, length, k, m)), np.empty((chains, length, k, k))
    streams = [stream(seed, 0, number) for number in range(chains)]
    x, at_prior = np.ascontiguousarray(x), np.ascontiguousarray(y.T - prior.mean @ x.T)
    residuals, weights = [at_prior.copy() for _ in streams], np.ones((chains, len(y)))
    precisions = [np.diag(1 / (prior.scales * np.exp(rng.uniform(-1, 2, k))) ** 2) for rng in streams]
    progress.expect(cost(k, m, len(y), iterations * chains))
    step = max(1, int(SLICE / cost(k, m, len(y), chains)))

    def advance(task: tuple[int, int]) -> None:
        chain, first = task
        for iteration in range(first, min(first + step, iterations)):
            state = (residuals[chain], weights[chain], precisions[chain], streams[chain])
            departures = _coefficients(x, at_prior, prior.sd, *state)
            factor = _covariance_and_weights(prior.scales, degrees, dummies, *state)
            if iteration >= burn_in and (iteration - burn_in) % thin == 0:
                draws[chain, (iteration - burn_in) // thin] = prior.mean + departures
                factors[chain, (iteration - burn_in) // thin] = factor

    for first in range(0, iterations, step):
        progress.report(first / iterations)
        parallel(advance, [(chain, first) for chain in range(chains)], threads)
    return Posterior(coefficients=draws, shock_factors=factors)


@njit(nogil=True, cache=True)
def _coefficients(
    x: np.ndarray,
    at_prior: np.ndarray,
    sd: np.ndarray,
    residuals: np.ndarray,
    weights: np.ndarray,
    precision: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each equation's departure from its prior mean, sd * theta, given the others' `residuals`, which are updated.

    With P = inv(Sigma) and W the weights, theta has precision I + P[i,i] (X sd)' W (X sd).
    """
    k, m = sd.shape
    weighted = np.ascontiguousarray(x.T * weights)
    gram, departures = weighted @ x, np.empty((k, m))
    for i in range(k):
        residuals[i] = at_prior[i]
        root = np.linalg.cholesky(np.eye(m) + precision[i, i] * gram * np.outer(sd[i], sd[i]))
        theta = sd[i] * (weighted @ (precision[i] @ residuals))
        for a in range(m):  # forward through the root; then, with the noise added, back through its transpose
            theta[a] = (theta[a] - (root[a, :a] * theta[:a]).sum()) / root[a, a]
        theta += rng.standard_normal(m)
        for a in range(m - 1, -1, -1):
            theta[a] = (theta[a] - (root[a + 1 :, a] * theta[a + 1 :]).sum()) / root[a, a]
        departures[i] = sd[i] * theta
        residuals[i] -= x @ departures[i]
    return departures


@njit(nogil=True, cache=True)
def _covariance_and_weights(
    scales: np.ndarray,
    degrees: float,
    dummies: int,
    residuals: np.ndarray,
    weights: np.ndarray,
    precision: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A factor of the new Sigma. `precision` and `weights` are updated:

    Sigma ~ IW(diag(s^2) + E'WE, T + K + 2),    w[t] ~ Gamma((v + K) / 2, rate (v + e[t]' P e[t]) / 2)
    """
    k, rows = residuals.shape
    root = np.linalg.cholesky(np.diag(scales**2) + (residuals * weights) @ residuals.T)
    bartlett = np.zeros((k, k))
    for i in range(k):
        bartlett[i, :i] = rng.standard_normal(i)
        bartlett[i, i] = np.sqrt(rng.chisquare(rows + k + 2 - i))
    whitening = bartlett.T @ np.linalg.inv(root)
    precision[:] = whitening.T @ whitening
    distances = ((whitening @ residuals) ** 2).sum(axis=0)
    for t in range(dummies, rows):
        weights[t] = rng.gamma((degrees + k) / 2, 2 / (degrees + distances[t]))
    return root @ np.linalg.inv(bartlett).T
