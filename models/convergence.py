"""Quick checks that the chains agree and have explored the posterior, cheap enough for every redraw."""

from dataclasses import dataclass

import numpy as np

RHAT_LIMIT = 1.02
LEAST_EFFECTIVE_DRAWS = 400


@dataclass(frozen=True)
class Convergence:
    draws: int
    worst_rhat: float
    least_effective: float

    @property
    def settled(self) -> bool:
        return self.worst_rhat < RHAT_LIMIT and self.least_effective >= LEAST_EFFECTIVE_DRAWS


def check(draws: np.ndarray) -> Convergence:
    """Split R-hat and batch-means effective sample size over `draws` (chain, draw, parameter)."""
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
    return Convergence(
        chains * length, float(np.sqrt(pooled / within[moving]).max()), float(min(effective.min(), chains * length))
    )
