"""Bootstrap of a book's loss rate: draw n loans with replacement; loss = sum(exposure * default * LGD) / sum(exposure).

Drawing n loans from the whole book is the same as drawing how many fall in each block of loans (a multinomial) and
then drawing within each block. The bootstrap stays exact, and a block is small enough to stay in the processor's cache.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from models.core import progress
from models.core.compiled import njit
from models.core.threads import parallel, stream

BLOCK = 16_384  # loans; 128 KiB of exposures
BATCH = 1_000  # replicates that share one random stream
STRETCH = 30_000_000  # draws between two chances to stop, but at least one replicate's

_LAST = np.uint64(BLOCK - 1)  # masks random bits down to an index in a full block
_BITS = np.uint64(21)  # random bits for an index in a shorter block
_MASK = np.uint64(2**21 - 1)


def sample_size(loans: int, default_share: float, margin: float = 0.01) -> int:
    """Loans needed to estimate the default share p within `margin` at 99% confidence, and at least 30.

    n0 = z^2 p (1 - p) / margin^2 for an unlimited book, and n = n0 / (1 + (n0 - 1) / loans), rounded up.
    """
    unlimited = ndtri(0.995) ** 2 * default_share * (1 - default_share) / margin**2
    if unlimited == 0:
        return 30
    return max(30, math.ceil(unlimited / (1 + (unlimited - 1) / loans)))


class _Plan(NamedTuple):
    """All that decides which loans some replicates draw."""

    counts: np.ndarray  # replicate, block: how many loans to draw there
    states: np.ndarray  # one a replicate: the state of its generator

    def only(self, replicates: np.ndarray | slice) -> "_Plan":
        return _Plan(self.counts[replicates], self.states[replicates])


class Book:
    """Replicate r is the same whenever it is drawn, alone or with others and on any thread, so it can be replayed.

    The loans are kept sorted, those with a loss first, and cut into blocks that never mix the two kinds.
    """

    def __init__(self, exposure: np.ndarray, loss: np.ndarray, n: int, seed: int) -> None:
        """`loss` is each loan's loss in currency, 0 if it is sound. The order of the loans does not matter."""
        self.n = n
        self.seed = seed
        progress.check()
        losing = np.flatnonzero(loss)
        self.losing = losing[np.lexsort((loss[losing], exposure[losing]))]  # their places in the arrays given
        self.loss = loss[self.losing].astype(float)
        self.exposure = np.r_[exposure[self.losing], np.sort(exposure[loss == 0])].astype(float)
        progress.check()
        losing_starts = np.arange(0, len(losing), BLOCK)
        sound_starts = np.arange(len(losing), len(loss), BLOCK)
        self.edges = np.unique(np.r_[losing_starts, sound_starts, len(loss)])  # block b runs from edge b to b + 1
        self.losing_edges = self.edges[: len(losing_starts) + 1]

    def _plan(self, batch: int) -> _Plan:
        progress.check()
        rng = stream(self.seed, batch)
        states = rng.integers(2**64, size=BATCH, dtype=np.uint64)
        counts = rng.multinomial(self.n, np.diff(self.edges) / len(self.exposure), size=BATCH)
        return _Plan(counts, states)

    def _drawn(self, values: np.ndarray, edges: np.ndarray, plan: _Plan) -> np.ndarray:
        """Each replicate's sum of the values drawn, a few replicates at a time so that the work can be stopped."""
        step = max(1, STRETCH // (self.n + 20 * len(edges)))  # entering a block takes as long as some 20 draws
        totals = np.empty(len(plan.states))
        for first in range(0, len(totals), step):
            progress.check()
            some = slice(first, first + step)
            totals[some] = _sums(values, edges, *plan.only(some))
        return totals

    def draw(self, start: int, stop: int, threads: int | None = None) -> np.ndarray:
        """Loss rates of the replicates from `start`, a multiple of BATCH, to `stop`."""

        def batch(first: int) -> np.ndarray:
            plan = self._plan(first // BATCH).only(slice(stop - first))
            return self._drawn(self.loss, self.losing_edges, plan) / self._drawn(self.exposure, self.edges, plan)

        return np.concatenate(parallel(batch, range(start, stop, BATCH), threads))

    def replay(self, replicates: np.ndarray, groups: Iterable[np.ndarray]) -> np.ndarray:
        """The mean loss rate over these replicates that comes from each group, a mask over the loans in `losing`."""
        batches, places = np.divmod(replicates, BATCH)
        parts = [self._plan(batch).only(places[batches == batch]) for batch in np.unique(batches)]
        plan = _Plan(
            counts=np.concatenate([part.counts for part in parts]),
            states=np.concatenate([part.states for part in parts]),
        )
        lent = self._drawn(self.exposure, self.edges, plan)
        lost = (self._drawn(np.where(group, self.loss, 0.0), self.losing_edges, plan) for group in groups)
        return np.array([(amounts / lent).mean() for amounts in lost])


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
