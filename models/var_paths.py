"""Future paths of a VAR, one for each draw of its coefficients."""

import numpy as np
from numba import njit


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"})
def simulate(coefficients: np.ndarray, factors: np.ndarray, recent: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Paths (draw, step, variable) that follow `recent`, the last rows of the data, oldest first.

    `noise` (draw, step, variable) is standard normal; each draw's shocks are its `factors` times that noise.
    """
    draws, horizon, k = noise.shape
    width = len(recent) * k
    paths = np.empty_like(noise)
    line = np.empty(horizon * k + width)  # newest first, so that a step's regressors are one slice
    line[horizon * k :] = recent[::-1].flatten()
    for draw in range(draws):
        for step in range(horizon):
            at = (horizon - step) * k
            regressors = line[at:]
            for i in range(k):
                value = coefficients[draw, i, width]
                for j in range(width):
                    value += coefficients[draw, i, j] * regressors[j]
                for j in range(k):
                    value += factors[draw, i, j] * noise[draw, step, j]
                paths[draw, step, i] = line[at - k + i] = value
    return paths
