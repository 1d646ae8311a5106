"""Bootstrap of a book's loss rate: draw n loans with replacement; loss = sum(exposure * default * LGD) / sum(exposure).

Drawing n loans from the whole book is the same as drawing how many fall in each block of loans (a multinomial) and
then drawing within each block. The bootstrap stays exact, and a block is small enough to stay in the processor's cache.
"""

import math

import numpy as np
from numba import njit
from scipy import stats

from models.threads import parallel, stream

BLOCK = 16_384  # loans; 128 KiB of exposures
BATCH = 1_000  # replicates that share one random stream

_LAST = np.uint64(BLOCK - 1)
_BITS = np.uint64(21)
_MASK = np.uint64(2**21 - 1)


def sample_size(loans: int, default_share: float, margin: float = 0.01) -> int:
    """Loans needed to estimate the default share within `margin` at 99% confidence, and at least 30."""
    unlimited = stats.norm.ppf(0.995) ** 2 * default_share * (1 - default_share) / margin**2
    if unlimited == 0:
        return 30
    return max(30, math.ceil(unlimited / (1 + (unlimited - 1) / loans)))


def bootstrap(
    exposure: np.ndarray, loss: np.ndarray, n: int, replicates: int, seed: int, threads: int | None = None
) -> np.ndarray:
    """Loss rates of `replicates` books of `n` loans. `loss` is each loan's loss in currency, 0 if it is sound."""
    order = np.lexsort((loss, exposure, loss == 0))  # losing loans first; the file's row order does not matter
    exposure, loss = exposure[order].astype(float), loss[order].astype(float)
    losing = int(np.count_nonzero(loss))
    edges = np.unique(np.r_[np.arange(0, losing, BLOCK), np.arange(losing, len(loss), BLOCK), len(loss)])
    weights = np.diff(edges) / len(loss)

    def batch(first: int) -> np.ndarray:
        rng = stream(seed, first // BATCH)
        state = rng.integers(2**64, dtype=np.uint64)
        counts = rng.multinomial(n, weights, size=min(BATCH, replicates - first))
        return _loss_rates(exposure, loss, edges, losing, counts, state)

    return np.concatenate(parallel(batch, range(0, replicates, BATCH), threads))


@njit(inline="always")
def _random_word(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """SplitMix64: the next state and 64 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    word = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, word ^ (word >> np.uint64(31))


@njit(nogil=True, cache=True)
def _sum_of_draws(values: np.ndarray, count: int, state: np.uint64) -> tuple[float, np.uint64]:
    """The sum of `count` uniform draws from `values`, and the generator's next state."""
    total, size = 0.0, np.uint64(len(values))
    if len(values) == BLOCK:  # a power of two: each word's bits are four indices
        for _ in range(count // 4):
            state, word = _random_word(state)
            first = values[word & _LAST] + values[(word >> np.uint64(16)) & _LAST]
            total += first + (values[(word >> np.uint64(32)) & _LAST] + values[(word >> np.uint64(48)) & _LAST])
        count %= 4
    floor = (_MASK + np.uint64(1)) % size
    while count > 0:  # three indices a word, exactly uniform by Lemire's multiply-and-reject
        state, word = _random_word(state)
        a, b, c = (word & _MASK) * size, ((word >> _BITS) & _MASK) * size, (word >> np.uint64(43)) * size
        if (a & _MASK) < floor or (b & _MASK) < floor or (c & _MASK) < floor:
            continue
        if count >= 3:
            total += values[a >> _BITS] + values[b >> _BITS] + values[c >> _BITS]
            count -= 3
        else:
            total += values[a >> _BITS]
            count -= 1
    return total, state


@njit(nogil=True, cache=True)
def _loss_rates(
    exposure: np.ndarray, loss: np.ndarray, edges: np.ndarray, losing: int, counts: np.ndarray, state: np.uint64
) -> np.ndarray:
    lent, lost = np.zeros(len(counts)), np.zeros(len(counts))
    for block in range(len(edges) - 1):
        amounts, losses = exposure[edges[block] : edges[block + 1]], loss[edges[block] : edges[block + 1]]
        for replicate in range(len(counts)):
            if edges[block] < losing:  # the same state draws the same loans
                lost[replicate] += _sum_of_draws(losses, counts[replicate, block], state)[0]
            amount, state = _sum_of_draws(amounts, counts[replicate, block], state)
            lent[replicate] += amount
    return lost / lent
