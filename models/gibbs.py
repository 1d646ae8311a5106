"""Gibbs sampler for a VAR with independent normal and inverse-Wishart priors.

Each equation is drawn given the residuals of the others. With W = inv(Sigma), equation i has posterior precision
inv(H[i]) + W[i,i] X'X. Writing b = b0 + sqrt(H[i]) V theta, from the SVD X sqrt(H[i]) = U S V', makes that diagonal:
1 + W[i,i] S^2. A QR of X first reduces the data to as many rows as there are regressors, so that no step in the
loop depends on the sample's length.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from models.minnesota import Prior
from models.threads import parallel, stream

MOST_DRAWS = 40_000  # over all chains; longer runs are thinned
MOST_NUMBERS = 25_000_000  # 200 MB of coefficients


@dataclass(frozen=True)
class Posterior:
    coefficients: np.ndarray  # chain, draw, equation, regressor
    shock_factors: np.ndarray  # chain, draw, K, K; Sigma = F F'


def sample(
    y: np.ndarray,
    x: np.ndarray,
    prior: Prior,
    *,
    iterations: int,
    burn_in: int,
    chains: int,
    seed: int,
    threads: int | None = None,
) -> Posterior:
    (rows, k), m = y.shape, x.shape[1]
    q, r = np.linalg.qr(x)
    projected = q.T @ y
    unexplained = y - q @ projected
    scale = np.diag(prior.scales**2) + unexplained.T @ unexplained
    r, projected = (np.pad(a, ((0, m - len(a)), (0, 0))) for a in (r, projected))  # more regressors than rows
    u, s, vt = np.linalg.svd(r * prior.sd[:, None, :])
    loadings = np.ascontiguousarray(u * s[:, None, :])
    at_prior = np.ascontiguousarray(projected.T - prior.mean @ r.T)
    kept = min(MOST_DRAWS, MOST_NUMBERS // (k * m)) // chains
    thin = -(-(iterations - burn_in) // kept)

    def chain(number: int) -> tuple[np.ndarray, np.ndarray]:
        rng = stream(seed, 0, number)
        dispersed = np.diag(1 / (prior.scales * np.exp(rng.uniform(-1, 2, k))) ** 2)
        theta, factors = _chain(
            loadings, s**2, at_prior, scale, rows + k + 2, dispersed, iterations, burn_in, thin, rng
        )
        return (theta.transpose(1, 0, 2) @ vt).transpose(1, 0, 2) * prior.sd + prior.mean, factors

    coefficients, factors = zip(*parallel(chain, range(chains), threads), strict=True)
    return Posterior(np.stack(coefficients), np.stack(factors))


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _chain(
    loadings: np.ndarray,
    squares: np.ndarray,
    at_prior: np.ndarray,
    scale: np.ndarray,
    degrees: int,
    precision: np.ndarray,
    iterations: int,
    burn_in: int,
    thin: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    k, m = at_prior.shape
    kept = (iterations - burn_in + thin - 1) // thin
    thetas, factors = np.empty((kept, k, m)), np.empty((kept, k, k))
    transposed = loadings.transpose(0, 2, 1).copy()
    theta, residuals, pull = np.empty((k, m)), at_prior.copy(), np.empty(m)
    root, bartlett, half = np.zeros((k, k)), np.zeros((k, k)), np.empty((k, k))
    for iteration in range(iterations):
        for i in range(k):
            for a in range(m):
                residuals[i, a] = at_prior[i, a]
                pull[a] = 0.0
            for j in range(k):
                weight = precision[i, j]
                for a in range(m):
                    pull[a] += weight * residuals[j, a]
            for b in range(m):
                total = 0.0
                for a in range(m):
                    total += transposed[i, b, a] * pull[a]
                sd = 1 / np.sqrt(1 + precision[i, i] * squares[i, b])
                theta[i, b] = (total * sd + rng.standard_normal()) * sd
            for a in range(m):
                total = 0.0
                for b in range(m):
                    total += loadings[i, a, b] * theta[i, b]
                residuals[i, a] -= total

        # root root' = scale + E'E, and Bartlett's factor of a standard Wishart draw
        for i in range(k):
            for j in range(i + 1):
                total = scale[i, j]
                for a in range(m):
                    total += residuals[i, a] * residuals[j, a]
                for a in range(j):
                    total -= root[i, a] * root[j, a]
                if j < i:
                    root[i, j], bartlett[i, j] = total / root[j, j], rng.standard_normal()
                else:
                    root[i, i], bartlett[i, i] = np.sqrt(total), np.sqrt(rng.chisquare(degrees - i))
        # precision = half half', where root' half = bartlett
        for i in range(k - 1, -1, -1):
            inverse = 1 / root[i, i]
            for j in range(k):
                total = bartlett[i, j]
                for a in range(i + 1, k):
                    total -= root[a, i] * half[a, j]
                half[i, j] = total * inverse
        for i in range(k):
            for j in range(i + 1):
                total = 0.0
                for a in range(k):
                    total += half[i, a] * half[j, a]
                precision[i, j] = precision[j, i] = total

        if iteration >= burn_in and (iteration - burn_in) % thin == 0:
            draw = (iteration - burn_in) // thin
            for i in range(k):
                for b in range(m):
                    thetas[draw, i, b] = theta[i, b]
                for j in range(k):  # factor bartlett' = root
                    total = root[i, j]
                    for a in range(j):
                        total -= factors[draw, i, a] * bartlett[j, a]
                    factors[draw, i, j] = total / bartlett[j, j]
    return thetas, factors
