"""A book's loss in each of many draws. Given the draw's factor x, debtor d defaults on its own with the chance

    p = Phi(a[d] + b[d] x),   with b >= 0

The largest debtors are drawn one by one. The sum of the rest is drawn from its mean, variance and skewness given x.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from models.core.compiled import njit
from models.core.threads import parallel, stream

LARGEST = 1_000
GRID = np.linspace(-7, 9, 641)  # of x, on which the rest's moments are worked out
STEP = 0.01  # in a and b. The rest's debtors that are this close share their chance
RUN = 256  # draws that share a bound on the chance
PARTS = 8  # of the large debtors, each with its own random stream


class Debtors(NamedTuple):
    """The large ones each by itself, and the rest in buckets."""

    loss: np.ndarray  # large debtor: what its default costs
    a: np.ndarray
    b: np.ndarray
    bucket_a: np.ndarray
    bucket_b: np.ndarray
    powers: np.ndarray  # 3, bucket: the sums of the losses, of their squares and of their cubes

    def chances(self) -> np.ndarray:
        """Bucket, point of the GRID."""
        return np.asarray(ndtr(self.bucket_a[:, None] + self.bucket_b[:, None] * GRID))

    def moments(self) -> np.ndarray:
        """Of the rest's loss, at each point of the GRID: its mean, its variance and its third central moment."""
        p = self.chances()
        return np.array(
            [self.powers[0] @ p, self.powers[1] @ (p * (1 - p)), self.powers[2] @ (p * (1 - p) * (1 - 2 * p))]
        )


class Split(NamedTuple):
    debtors: Debtors
    large: np.ndarray  # their places among all the debtors, the largest first
    bucket: np.ndarray  # every debtor's; of no use for a large one


def split(loss: np.ndarray, a: np.ndarray, b: np.ndarray, largest: int = LARGEST) -> Split:
    """A book of up to twice `largest` debtors is drawn whole, since so small a rest is far from normal."""
    count = len(loss) if len(loss) <= 2 * largest else largest
    large = np.argpartition(-loss, count - 1)[:count]
    large = large[np.lexsort((a[large], -loss[large]))]
    rest = loss.copy()
    rest[large] = 0
    rows, columns = (np.rint((each - each.min()) / STEP).astype(np.int64) for each in (a, b))
    cell = rows * (columns.max() + 1) + columns
    is_used = np.bincount(cell) > 0
    bucket = (np.cumsum(is_used) - 1)[cell]
    powers = np.array([np.bincount(bucket, rest**power) for power in (1, 2, 3)])
    mean_a, mean_b = (np.bincount(bucket, rest * each) / powers[0].clip(min=1e-300) for each in (a, b))
    return Split(Debtors(loss[large], a[large], b[large], mean_a, mean_b, powers), large, bucket)


class Drawn(NamedTuple):
    losses: np.ndarray  # draw
    rest: np.ndarray  # the part of each that is not the large debtors'


def draw(debtors: Debtors, x: np.ndarray, seed: tuple[int, ...]) -> Drawn:
    """`x` must be sorted, the lowest first."""
    mean, variance, third = (np.interp(x, GRID, each) for each in debtors.moments())
    skewness = np.divide(third, variance**1.5, out=np.zeros(len(x)), where=variance > 1e-150).clip(-1, 1)
    normal = stream(*seed, PARTS).standard_normal(len(x))
    scaled = (normal + skewness * (normal**2 - 1) / 6) / np.sqrt(1 + skewness**2 / 18)  # Cornish and Fisher's
    rest = (mean + np.sqrt(variance) * scaled).clip(0, debtors.powers[0].sum())
    of_large = sum(losses for losses, _shares in _large(debtors, x, np.zeros(len(x)), seed))
    return Drawn(rest + of_large, rest)


def weighted_defaults(debtors: Debtors, x: np.ndarray, weights: np.ndarray, seed: tuple[int, ...]) -> np.ndarray:
    """For each large debtor, the sum of the `weights` of the very draws in which `draw` has it default."""
    sums = np.empty(len(debtors.loss))
    for part, (_losses, own) in enumerate(_large(debtors, x, weights, seed)):
        sums[part::PARTS] = own
    return sums


def _large(
    debtors: Debtors, x: np.ndarray, weights: np.ndarray, seed: tuple[int, ...]
) -> list[tuple[np.ndarray, np.ndarray]]:
    def one(part: int) -> tuple[np.ndarray, np.ndarray]:
        loss, a, b = (each[part::PARTS].copy() for each in (debtors.loss, debtors.a, debtors.b))
        return _defaults(loss, a, b, x, weights, stream(*seed, part))

    return parallel(one, range(PARTS))


@njit(inline="always")
def _phi(value: float) -> float:
    return 0.5 * math.erfc(-value / math.sqrt(2))


@njit(nogil=True, cache=True, error_model="numpy")
def _defaults(
    loss: np.ndarray, a: np.ndarray, b: np.ndarray, x: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's loss, and each debtor's sum of the weights of the draws in which it defaults.

    Most draws have no default, so they are skipped. In a RUN of draws the chance is at most that of the last. The gap
    to the next default at that chance is geometric, and such a default is kept in proportion to the true chance.
    """
    losses, sums = np.zeros(len(x)), np.zeros(len(loss))
    for debtor in range(len(loss)):
        for first in range(0, len(x), RUN):
            stop = min(first + RUN, len(x))
            least, most = _phi(a[debtor] + b[debtor] * x[first]), _phi(a[debtor] + b[debtor] * x[stop - 1])
            mean_gap, draw = -1 / math.log1p(-max(most, 1e-300)), first - 1
            while True:
                draw += 1 + int(min(mean_gap * rng.standard_exponential(), RUN))
                if draw >= stop:
                    break
                level = most * rng.random()
                if level < least or level < _phi(a[debtor] + b[debtor] * x[draw]):
                    losses[draw] += loss[debtor]
                    sums[debtor] += weights[draw]
    return losses, sums
