"""A cohort's loss in currency at its full size: draw all N loans with replacement, and add up their losses.

The bootstrap's rates are for a sample of n loans, so they cannot be multiplied by the book. This distribution has the
cohort's exact loss as its mean. It is worked out and not simulated, so its cost does not grow with the book.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

POINTS = 2**14  # on the grid of amounts, at least
LOG_ODDS = math.log(1e9)  # against a loss beyond either end of the grid


class FullSize(NamedTuple):
    first: float  # the grid's smallest amount
    step: float
    cumulative: np.ndarray  # the chance of losing each amount of the grid, or less

    def quantile(self, confidence: float) -> float:
        return self.first + self.step * int(np.searchsorted(self.cumulative, confidence))


def full_size(losses: np.ndarray, loans: int) -> FullSize:
    """`losses` are those of the loans that lost something, among `loans` in all.

    The Fourier transform of a sum of N independent draws is that of one draw to the power N. It gives the sum's place
    on a circle of grid points, which is then cut open at the lowest likely amount.
    """
    if not len(losses):
        return FullSize(first=0.0, step=0.0, cumulative=np.ones(1))
    low, high = _likely_range(losses)
    widest = min((high - low) / POINTS, np.sqrt(np.mean(losses**2)) / 10)  # or the grid would add variance of its own
    step = losses.max() / math.ceil(losses.max() / widest)  # equal loans then lie on the grid
    points = fft.next_fast_len(math.ceil((high - low) / step) + 2, real=True)
    one_draw = _on_grid(losses / step, points) / loans
    one_draw[0] += 1 - len(losses) / loans
    chances = fft.irfft(fft.rfft(one_draw) ** loans, points)
    first = math.floor(low / step)
    cumulative = np.roll(chances, -first).clip(min=0).cumsum()
    return FullSize(first=first * step, step=step, cumulative=cumulative / cumulative[-1])


def _likely_range(losses: np.ndarray) -> tuple[float, float]:
    """Bernstein's bounds on the sum, from its mean, a bound on its variance, and the largest loss."""
    mean, variance, jump = losses.sum(), losses @ losses, losses.max() * LOG_ODDS / 3
    spread = 2 * variance * LOG_ODDS
    return max(mean - math.sqrt(spread), 0), mean + jump + math.sqrt(jump**2 + spread)


def _on_grid(places: np.ndarray, points: int) -> np.ndarray:
    """Counts by grid point. A loss between two points is shared between them, so that the mean stays exact."""
    below = np.floor(places).astype(int)
    upper_share = places - below
    return np.bincount(below, 1 - upper_share, points) + np.bincount(below + 1, upper_share, points)
