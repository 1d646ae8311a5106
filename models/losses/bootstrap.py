"""Bootstrap of a book's loss rate: draw n loans with replacement; loss = sum(exposure * default * LGD) / sum(exposure).

Drawing n loans from the whole book is the same as drawing how many fall in each block of loans (a multinomial) and
then drawing within each block. The bootstrap stays exact, and a block is small enough to stay in the processor's cache.
"""

import math
from collections.abc import Iterable

import numpy as np
from numba import njit
from scipy import stats

from models.core.threads import parallel, stream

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


class Book:
    """Replicate r is the same whenever it is drawn, alone or with others and on any thread, so it can be replayed."""

    def __init__(self, exposure: np.ndarray, loss: np.ndarray, n: int, seed: int) -> None:
        """`loss` is each loan's loss in currency, 0 if it is sound. The order of the loans does not matter."""
        losing = np.flatnonzero(loss)
        self.losing = losing[np.lexsort((loss[losing], exposure[losing]))]
        self.loss = loss[self.losing].astype(float)
        self.exposure = np.r_[exposure[self.losing], np.sort(exposure[loss == 0])].astype(float)
        self.n, self.seed = n, seed
        first = np.arange(0, len(losing), BLOCK)
        self.edges = np.unique(np.r_[first, np.arange(len(losing), len(loss), BLOCK), len(loss)])
        self.losing_edges = self.edges[: len(first) + 1]

    def _plan(self, batch: int) -> tuple[np.ndarray, np.ndarray]:
        """For each replicate of a batch: its draws in each block, and its generator's state."""
        rng = stream(self.seed, batch)
        states = rng.integers(2**64, size=BATCH, dtype=np.uint64)
        return rng.multinomial(self.n, np.diff(self.edges) / len(self.exposure), size=BATCH), states

    def _rates(self, counts: np.ndarray, states: np.ndarray, losses: Iterable[np.ndarray]) -> np.ndarray:
        lent = _sums(self.exposure, self.edges, counts, states)
        return np.array([_sums(loss, self.losing_edges, counts, states) for loss in losses]) / lent

    def draw(self, start: int, stop: int, threads: int | None = None) -> np.ndarray:
        """Loss rates of the replicates from `start`, a multiple of BATCH, to `stop`."""

        def batch(first: int) -> np.ndarray:
            counts, states = (part[: stop - first] for part in self._plan(first // BATCH))
            return self._rates(counts, states, [self.loss])[0]

        return np.concatenate(parallel(batch, range(start, stop, BATCH), threads))

    def replay(self, replicates: np.ndarray, groups: Iterable[np.ndarray]) -> np.ndarray:
        """The mean loss rate over these replicates that comes from each group, a mask over the loans in `losing`."""
        plans = [
            [part[replicates[replicates // BATCH == batch] % BATCH] for part in self._plan(batch)]
            for batch in np.unique(replicates // BATCH)
        ]
        counts, states = (np.concatenate(parts) for parts in zip(*plans, strict=True))
        return self._rates(counts, states, (self.loss * group for group in groups)).mean(axis=1)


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
def _sums(values: np.ndarray, edges: np.ndarray, counts: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Each replicate's sum of the values drawn. Equal states draw the same loans, whatever the values."""
    totals, states = np.zeros(len(counts)), states.copy()
    for block in range(len(edges) - 1):
        part = values[edges[block] : edges[block + 1]]
        for replicate in range(len(counts)):
            amount, states[replicate] = _sum_of_draws(part, counts[replicate, block], states[replicate])
            totals[replicate] += amount
    return totals
