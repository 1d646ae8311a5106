"""Gibbs sampler for a VAR with independent normal and inverse-Wishart priors.

Each equation is drawn given the residuals of the others. With W = inv(Sigma), equation i has posterior precision
inv(H[i]) + W[i,i] X'X. Writing b = b0 + sqrt(H[i]) V theta, from the SVD X sqrt(H[i]) = U S V', makes that diagonal:
1 + W[i,i] S^2. A QR of X first reduces the data to as many rows as there are regressors, so that no step in the
loop depends on the sample's length. Correlated residuals would make such steps short, so each draw overshoots its
conditional mean (Adler's over-relaxation), which leaves the posterior exactly as it is.

Where the shocks are so strongly correlated that this is not enough, the sampler runs on combinations of the
equations: see rotation.py.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.core import progress
from models.core.compiled import njit
from models.core.threads import parallel, stream
from models.forecasting.bayes.minnesota import Prior
from models.forecasting.bayes.rotation import better_rotation, tie_of

MOST_DRAWS = 20_000  # over all chains; longer runs are thinned
MOST_NUMBERS = 25_000_000  # 200 MB of coefficients
MOST_OVERSHOOT = 0.95
PLAIN_START = 20  # iterations of the burn-in that do not overshoot, since the start is far from the posterior
SLICE = 0.2  # rough seconds between two reports of progress


@dataclass(frozen=True)
class Posterior:
    coefficients: np.ndarray  # chain, draw, equation, regressor
    shock_factors: np.ndarray  # chain, draw, K, K; Sigma = F F'


@dataclass(frozen=True, kw_only=True)
class _Reduced:
    """The data as the sampler needs them: M rows, however long the sample. u and s are from each equation's SVD."""

    u: np.ndarray  # equation, M, M
    s: np.ndarray  # equation, M
    loadings: np.ndarray  # equation, M, M; U S, which turns theta into fitted values
    at_prior: np.ndarray  # equation, M; the residuals at the prior mean, where theta is 0
    scale: np.ndarray  # K, K; the prior's scale of Sigma, plus E'E of the part of Y that X cannot explain
    degrees: int  # of Sigma's posterior, T + K + 2
    spread: np.ndarray  # equation, M, M; V' sqrt(H[i]), which turns theta into departures from the prior mean


class _State(NamedTuple):
    """Where one chain stands."""

    precision: np.ndarray  # K, K; inv(Sigma)
    residuals: np.ndarray  # equation, M
    theta: np.ndarray  # equation, M
    departures: np.ndarray  # equation, M; of the coefficients from the prior mean. Kept only for rotated equations

    def copy(self) -> "_State":
        return _State(*(each.copy() for each in self))


def _reduce(y: np.ndarray, x: np.ndarray, prior: Prior, scale: np.ndarray) -> _Reduced:
    """`scale` is that of Sigma's prior."""
    rows, k = y.shape
    q, r = np.linalg.qr(x)
    projected = q.T @ y
    unexplained = y - q @ projected
    padding = ((0, x.shape[1] - len(r)), (0, 0))  # rows of zeros, if there are more regressors than rows
    r, projected = np.pad(r, padding), np.pad(projected, padding)
    u, s, vt = np.linalg.svd(r * prior.sd[:, None, :])
    return _Reduced(
        u=u,
        s=s,
        loadings=np.ascontiguousarray(u * s[:, None, :]),
        at_prior=np.ascontiguousarray(projected.T - prior.mean @ r.T),
        scale=scale + unexplained.T @ unexplained,
        degrees=rows + k + 2,
        spread=vt * prior.sd[:, None, :],
    )


def _dispersed_start(reduced: _Reduced, prior: Prior, rng: np.random.Generator) -> _State:
    """The prior mean, with shocks from exp(-1) to exp(2) times the prior's scales, so that chains start apart."""
    deviations = prior.scales * np.exp(rng.uniform(-1, 2, len(prior.scales)))
    zeros = np.zeros(prior.mean.shape)
    return _State(precision=np.diag(1 / deviations**2), residuals=reduced.at_prior, theta=zeros, departures=zeros)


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
    """Draws from the posterior of Y (row, equation) = X (row, regressor) B' + E, after each chain's burn-in."""
    k, m = prior.mean.shape
    reduced = _reduce(y, x, prior, np.diag(prior.scales**2))
    shocks = _typical_shocks(reduced, prior)
    tie, coupling = _tie(reduced, prior, shocks), np.empty((0, k, m))
    if rotation := better_rotation(prior, shocks, tie):
        prior, tie, coupling = rotation.prior, rotation.tie, rotation.coupling
        reduced = _reduce(y @ rotation.forward.T, x, prior, scale=np.eye(k))
    overshoot = _overshoot(tie)
    most_kept = min(MOST_DRAWS, MOST_NUMBERS // (k * m)) // chains
    thin = math.ceil((iterations - burn_in) / most_kept)
    length = math.ceil((iterations - burn_in) / thin)

    progress.expect(cost(k, m, iterations * chains))
    step = max(1, int(SLICE / cost(k, m, chains)))
    streams = [stream(seed, 0, number) for number in range(chains)]
    states = [_dispersed_start(reduced, prior, rng) for rng in streams]
    draws = np.empty((chains, length, k, m))  # of theta, until a chain ends and they become coefficients
    factors = np.empty((chains, length, k, k))

    def advance(task: tuple[int, int]) -> None:
        chain, first = task
        last = min(first + step, iterations)
        # Copied on this thread, so that no two chains write to one cache line.
        state = states[chain] = states[chain].copy()
        _advance(
            loadings=reduced.loadings,
            squares=reduced.s**2,
            at_prior=reduced.at_prior,
            spread=reduced.spread,
            coupling=coupling,
            scale=reduced.scale,
            degrees=reduced.degrees,
            overshoot=overshoot,
            precision=state.precision,
            residuals=state.residuals,
            theta=state.theta,
            departures=state.departures,
            rng=streams[chain],
            first=first,
            last=last,
            burn_in=burn_in,
            thin=thin,
            thetas=draws[chain],
            factors=factors[chain],
        )
        if last == iterations:
            for i in range(k):  # b = b0 + sqrt(H[i]) V theta
                draws[chain, :, i] = draws[chain, :, i] @ reduced.spread[i] + prior.mean[i]

    for first in range(0, iterations, step):
        progress.report(first / iterations)
        parallel(advance, [(chain, first) for chain in range(chains)], threads)
    if rotation:
        return Posterior(coefficients=rotation.back @ draws, shock_factors=rotation.back @ factors)
    return Posterior(coefficients=draws, shock_factors=factors)


def cost(k: int, m: int, iterations: int) -> float:
    """Rough seconds on one core."""
    return iterations * k * m * (2 * m + k + 150) / 3e9


def _typical_shocks(reduced: _Reduced, prior: Prior) -> np.ndarray:
    """Sigma near the posterior mean, in units of the prior's scales."""
    u, s = reduced.u, reduced.s
    shrunk = np.einsum("iab,ia->ib", u, reduced.at_prior) / (1 + (s / prior.scales[:, None]) ** 2)
    left = np.einsum("iab,ib->ia", u, shrunk)
    return (reduced.scale + left @ left.T) / np.outer(prior.scales, prior.scales) / reduced.degrees


def _tie(reduced: _Reduced, prior: Prior, shocks: np.ndarray) -> float:
    weights = reduced.s.T / prior.scales
    return tie_of(np.eye(len(shocks)) + np.linalg.inv(shocks) * weights[:, :, None] * weights[:, None, :])


def _overshoot(tie: float) -> float:
    """How far past its conditional mean each draw goes, from 0 to 1. It starts from the best rate for successive
    over-relaxation, given how strongly the equations are tied. The power raises that, which gave more effective draws
    in both bulk and tails in benchmarks/sampler.py."""
    best_rate = 2 / (1 + np.sqrt(max(1 - tie**2, 0))) - 1
    return float(min(best_rate**0.4, MOST_OVERSHOOT))


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _advance(
    loadings: np.ndarray,
    squares: np.ndarray,
    at_prior: np.ndarray,
    spread: np.ndarray,
    coupling: np.ndarray,
    scale: np.ndarray,
    degrees: int,
    overshoot: float,
    precision: np.ndarray,
    residuals: np.ndarray,
    theta: np.ndarray,
    departures: np.ndarray,
    rng: np.random.Generator,
    first: int,
    last: int,
    burn_in: int,
    thin: int,
    thetas: np.ndarray,
    factors: np.ndarray,
) -> None:
    """Move one chain from iteration `first` to `last`, and write the draws that are kept to `thetas` and `factors`.

    Its state is `precision`, `residuals`, `theta`, `departures` and `rng`, which change in place. An iteration draws
    each equation's theta from a normal with this mean and sd given the rest, and then Sigma:

        theta = mean + overshoot (mean - theta) + sqrt(1 - overshoot^2) sd N(0, 1)
        Sigma ~ IW(scale + E'E, degrees)

    `coupling` is empty unless the equations are rotated, so that the prior ties them too.
    """
    k, m = at_prior.shape
    transposed = np.empty((k, m, m))
    for i in range(k):
        for a in range(m):
            for b in range(m):
                transposed[i, b, a] = loadings[i, a, b]
    pull, force, sd = np.empty(m), np.empty(m), np.empty(m)
    root, bartlett, half = np.zeros((k, k)), np.zeros((k, k)), np.empty((k, k))
    for iteration in range(first, last):
        past = overshoot if iteration >= min(burn_in, PLAIN_START) else 0.0
        fresh = np.sqrt(1 - past**2)
        # pull = sum_j W[i,j] residuals[j], with equation i at its prior mean; theta's mean is sd^2 loadings' pull
        for i in range(k):
            for a in range(m):
                residuals[i, a] = at_prior[i, a]
                pull[a] = 0.0
            for j in range(k):
                weight = precision[i, j]
                for a in range(m):
                    pull[a] += weight * residuals[j, a]
            own = precision[i, i]
            for b in range(m):
                total = 0.0
                for a in range(m):
                    total += transposed[i, b, a] * pull[a]
                force[b], sd[b] = total, 1 / np.sqrt(1 + own * squares[i, b])
            if len(coupling):  # the prior's pull, from the other equations' departures
                for a in range(m):
                    total = 0.0
                    for j in range(k):
                        total += coupling[i, j, a] * departures[j, a]
                    pull[a] = total
                for b in range(m):
                    total = 0.0
                    for a in range(m):
                        total += spread[i, b, a] * pull[a]
                    force[b] -= total
            for b in range(m):
                drawn = ((1 + past) * force[b] * sd[b] + fresh * rng.standard_normal()) * sd[b]
                theta[i, b] = drawn - past * theta[i, b]
            for a in range(m):
                total = 0.0
                for b in range(m):
                    total += loadings[i, a, b] * theta[i, b]
                residuals[i, a] -= total
            if len(coupling):
                for a in range(m):
                    total = 0.0
                    for b in range(m):
                        total += spread[i, b, a] * theta[i, b]
                    departures[i, a] = total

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
