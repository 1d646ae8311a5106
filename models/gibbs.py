"""Gibbs sampler for a VAR with independent normal and inverse-Wishart priors.

Each equation is drawn given the residuals of the others. With W = inv(Sigma), equation i has posterior precision
inv(H[i]) + W[i,i] X'X. Writing b = b0 + sqrt(H[i]) V theta, from the SVD X sqrt(H[i]) = U S V', makes that diagonal:
1 + W[i,i] S^2. A QR of X first reduces the data to as many rows as there are regressors, so that no step in the
loop depends on the sample's length. Where one residual is nearly a combination of the others such steps are short,
so every few iterations all the equations are drawn together.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from models import progress
from models.minnesota import Prior
from models.threads import parallel, stream

MOST_DRAWS = 20_000  # over all chains; longer runs are thinned
MOST_NUMBERS = 25_000_000  # 200 MB of coefficients
JOINT_EVERY, JOINT_MOST = 16, 400  # iterations; coefficients
SLICE = 2e9  # multiplications between two reports of progress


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

    together = np.hstack(list(loadings))
    gram = (
        together.T @ together if k * m <= JOINT_MOST and _entangled(scale, at_prior, u, s, prior) else np.empty((0, 0))
    )
    progress.expect(cost(k, m, iterations * chains))
    step = thin * JOINT_EVERY * max(1, int(SLICE / (k * m * (2 * m + k + 60) * chains * thin * JOINT_EVERY)))
    streams = [stream(seed, 0, number) for number in range(chains)]
    precisions = [np.diag(1 / (prior.scales * np.exp(rng.uniform(-1, 2, k))) ** 2) for rng in streams]  # dispersed
    residuals = [at_prior.copy() for _ in streams]
    length = -(-(iterations - burn_in) // thin)
    thetas, factors = np.empty((chains, length, k, m)), np.empty((chains, length, k, k))

    def advance(task: tuple[int, int]) -> None:
        chain, first = task
        last = min(first + step, iterations)
        state = precisions[chain], residuals[chain], streams[chain]
        _advance(
            loadings,
            s**2,
            at_prior,
            scale,
            rows + k + 2,
            gram,
            *state,
            first,
            last,
            burn_in,
            thin,
            thetas[chain],
            factors[chain],
        )
        if last == iterations:
            for i in range(k):
                thetas[chain, :, i] = thetas[chain, :, i] @ (vt[i] * prior.sd[i]) + prior.mean[i]

    for first in range(0, iterations, step):
        progress.report(first / iterations)
        parallel(advance, [(chain, first) for chain in range(chains)], threads)
    return Posterior(thetas, factors)


def cost(k: int, m: int, iterations: int) -> float:
    """Rough seconds on one core."""
    return iterations * k * m * (2 * m + k + 150) / 3e9


def _entangled(scale: np.ndarray, at_prior: np.ndarray, u: np.ndarray, s: np.ndarray, prior: Prior) -> bool:
    """Whether the other equations' residuals explain over 85% of one equation's, near the posterior mean."""
    shrunk = np.einsum("iab,ia->ib", u, at_prior) / (1 + (s / prior.scales[:, None]) ** 2)
    left = np.einsum("iab,ib->ia", u, shrunk)
    moments = (scale + left @ left.T) / np.outer(prior.scales, prior.scales)
    return bool((np.diag(moments) * np.diag(np.linalg.inv(moments))).max() > 1 / 0.15)


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _joint_draw(
    loadings: np.ndarray,
    at_prior: np.ndarray,
    gram: np.ndarray,
    precision: np.ndarray,
    residuals: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw every equation at once, and leave their residuals in `residuals`."""
    k, m = at_prior.shape
    size = k * m
    root, theta = np.empty((size, size)), np.zeros(size)
    for row in range(size):
        i = row // m
        for j in range(k):
            for a in range(m):
                theta[row] += loadings[i, a, row - i * m] * precision[i, j] * at_prior[j, a]
        for column in range(row + 1):
            total = precision[i, column // m] * gram[row, column] + (row == column)
            for a in range(column):
                total -= root[row, a] * root[column, a]
            root[row, column] = total / root[column, column] if column < row else np.sqrt(total)
        for a in range(row):
            theta[row] -= root[row, a] * theta[a]
        theta[row] /= root[row, row]
    for row in range(size):
        theta[row] += rng.standard_normal()
    for row in range(size - 1, -1, -1):
        theta[row] /= root[row, row]
        for a in range(row):
            theta[a] -= root[row, a] * theta[row]
    for i in range(k):
        for a in range(m):
            residuals[i, a] = at_prior[i, a]
            for b in range(m):
                residuals[i, a] -= loadings[i, a, b] * theta[i * m + b]


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _advance(
    loadings: np.ndarray,
    squares: np.ndarray,
    at_prior: np.ndarray,
    scale: np.ndarray,
    degrees: int,
    gram: np.ndarray,
    precision: np.ndarray,
    residuals: np.ndarray,
    rng: np.random.Generator,
    first: int,
    last: int,
    burn_in: int,
    thin: int,
    thetas: np.ndarray,
    factors: np.ndarray,
) -> None:
    """Move one chain from iteration `first` to `last`. Its state is `precision`, `residuals` and `rng`."""
    k, m = at_prior.shape
    transposed = loadings.transpose(0, 2, 1).copy()
    theta, pull = np.empty((k, m)), np.empty(m)
    root, bartlett, half = np.zeros((k, k)), np.zeros((k, k)), np.empty((k, k))
    for iteration in range(first, last):
        if len(gram) and iteration % JOINT_EVERY == 0:
            _joint_draw(loadings, at_prior, gram, precision, residuals, rng)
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
