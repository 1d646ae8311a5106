"""Compiled kernels over draws of a VAR's coefficients: future paths, responses to shocks, stability, and the shocks
that meet conditions. They copy arrays in loops, since numba takes seconds to compile an assignment to a slice."""

import numpy as np

from models.core.compiled import njit


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"})
def simulate(
    coefficients: np.ndarray, factors: np.ndarray, recent: np.ndarray, ahead: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """Paths (draw, step, variable) that follow `recent`, the last rows of the data, oldest first.

    `ahead` holds the constant and extra terms of each step. `noise` (draw, step, variable) is standard normal; each
    draw's shocks are its `factors` times that noise.
    """
    draws, horizon, k = noise.shape
    width = len(recent) * k
    paths = np.empty_like(noise)
    line = np.empty(horizon * k + width)  # newest first, so that a step's regressors are one slice
    for j in range(width):
        line[horizon * k + j] = recent[len(recent) - 1 - j // k, j % k]
    for draw in range(draws):
        for step in range(horizon):
            at = (horizon - step) * k
            regressors = line[at:]
            for i in range(k):
                value = 0.0
                for j in range(ahead.shape[1]):
                    value += coefficients[draw, i, width + j] * ahead[step, j]
                for j in range(width):
                    value += coefficients[draw, i, j] * regressors[j]
                for j in range(k):
                    value += factors[draw, i, j] * noise[draw, step, j]
                paths[draw, step, i] = line[at - k + i] = value
    return paths


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"})
def responses(coefficients: np.ndarray, impact: np.ndarray, lags: int, steps: int) -> np.ndarray:
    """One draw's responses (step, variable, shock) to shocks whose first effects are the columns of `impact`.

    With A[l] the coefficients of lag l: response[0] = impact, and response[h] = sum_l A[l] response[h - l].
    """
    k = len(impact)
    result = np.zeros((steps, k, k))
    for i in range(k):
        for shock in range(k):
            result[0, i, shock] = impact[i, shock]
    for step in range(1, steps):
        for lag in range(1, min(lags, step) + 1):
            for i in range(k):
                for j in range(k):
                    weight = coefficients[i, (lag - 1) * k + j]
                    for shock in range(k):
                        result[step, i, shock] += weight * result[step - lag, j, shock]
    return result


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"})
def explosive(coefficients: np.ndarray, lags: int, scales: np.ndarray) -> np.ndarray:
    """Whether each draw has a root of modulus 1 or more. The companion matrix is squared until its norm falls below
    1 (stable) or its trace exceeds its size (explosive), which is many times quicker than its eigenvalues."""
    draws, k, _ = coefficients.shape
    size = k * lags
    result = np.ones(draws, dtype=np.bool_)
    for draw in range(draws):
        power = np.zeros((size, size))  # the companion matrix in units of `scales`, which has the same roots
        for column in range(size):
            for i in range(k):
                power[i, column] = coefficients[draw, i, column] * scales[column % k] / scales[i]
            if column + k < size:
                power[column + k, column] = 1.0
        for _ in range(24):
            power = power @ power
            flat = power.ravel()
            if flat @ flat < 1:
                result[draw] = False
                break
            if abs(np.trace(power)) > size:
                break
    return result


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def least_shocks(
    coefficients: np.ndarray,
    factors: np.ndarray,
    lags: int,
    variable: np.ndarray,
    weights: np.ndarray,
    gaps: np.ndarray,
) -> np.ndarray:
    """R' inv(R R') gap, as (draw, set, step, variable), where R maps standard shocks to the conditioned values."""
    draws, sets, count = gaps.shape
    horizon, k = weights.shape[1], factors.shape[1]
    shifts = np.empty((draws, sets, horizon * k))
    reach = np.empty((count, horizon * k))
    for draw in range(draws):
        response = responses(coefficients[draw], factors[draw], lags, horizon)
        reach[:] = 0.0  # R: a row for each condition, a column for each step and shock
        for row in range(count):
            for step in range(horizon):
                if weights[row, step] != 0:
                    for earlier in range(step + 1):
                        for shock in range(k):
                            reach[row, earlier * k + shock] += (
                                weights[row, step] * response[step - earlier, variable[row], shock]
                            )
        solved = gaps[draw].copy()
        root = reach @ reach.T  # its lower triangle becomes the Cholesky factor of R R'
        for row in range(count):
            for column in range(row + 1):
                total = root[row, column]
                for a in range(column):
                    total -= root[row, a] * root[column, a]
                root[row, column] = total / root[column, column] if column < row else np.sqrt(total)
        for s in range(sets):  # inv(R R') gap, by substitution forward and then back
            for row in range(count):
                total = solved[s, row]
                for a in range(row):
                    total -= root[row, a] * solved[s, a]
                solved[s, row] = total / root[row, row]
            for row in range(count - 1, -1, -1):
                solved[s, row] /= root[row, row]
                for a in range(row):
                    solved[s, a] -= root[row, a] * solved[s, row]
        np.dot(solved, reach, shifts[draw])
    return shifts.reshape(draws, sets, horizon, k)


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"})
def shocks_behind(coefficients: np.ndarray, inverse_factors: np.ndarray, lags: int, moves: np.ndarray) -> np.ndarray:
    """The standard shocks that move the paths by `moves` (draw, set, step, variable).

    With A[l] the coefficients of lag l: shock[t] = inv(F) (move[t] - sum_l A[l] move[t - l]).
    """
    draws, sets, steps, k = moves.shape
    shocks, surprise = np.empty_like(moves), np.empty(k)
    for draw in range(draws):
        for s in range(sets):
            for step in range(steps):
                for i in range(k):
                    total = moves[draw, s, step, i]
                    for lag in range(min(lags, step)):
                        for j in range(k):
                            total -= coefficients[draw, i, lag * k + j] * moves[draw, s, step - lag - 1, j]
                    surprise[i] = total
                for i in range(k):
                    total = 0.0
                    for j in range(k):
                        total += inverse_factors[draw, i, j] * surprise[j]
                    shocks[draw, s, step, i] = total
    return shocks
