"""The one-factor model: debtor d defaults when sqrt(rho) Z + sqrt(1 - rho) e[d] < inverse-Phi(PD[d]).

The factor x is -Z, so it is high in a downturn. Half of its draws are centred on a severe one, and each draw has the
weight that undoes this. They are evenly spread, in SECTIONS that are independent and so give the Monte Carlo errors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from models.core.threads import stream
from models.losses.book import factor

SHIFT = 2.8  # the centre of the severe draws
SECTIONS = 20


@dataclass(frozen=True)
class Distribution:
    """Each of the first three has a place for every debtor. Losses are in the unit of `loss`."""

    loss: np.ndarray  # if it defaults
    pd: np.ndarray
    correlation: np.ndarray
    draws: int
    seed: int
    largest: int = factor.LARGEST

    @cached_property
    def _split(self) -> factor.Split:
        own = np.sqrt(1 - self.correlation)
        return factor.split(self.loss, ndtri(self.pd) / own, np.sqrt(self.correlation) / own, self.largest)

    @cached_property
    def _factor(self) -> tuple[np.ndarray, np.ndarray]:
        """x, sorted; and each draw's section."""
        count = max(self.draws // SECTIONS // 2, 1)
        even = (np.arange(count) + stream(self.seed, 6).random((SECTIONS, 2, count))) / count
        x = (ndtri(even) + np.array([[0], [SHIFT]])).ravel().clip(factor.GRID[0], factor.GRID[-1])
        order = np.argsort(x)
        return x[order], order // (2 * count)

    @cached_property
    def weights(self) -> np.ndarray:
        """The normal density over that of the mixture, scaled to add up to 1."""
        ratios = 2 / (1 + np.exp(SHIFT * self._factor[0] - SHIFT**2 / 2))
        return np.asarray(ratios / ratios.sum())

    @cached_property
    def _drawn(self) -> factor.Drawn:
        return factor.draw(self._split.debtors, self._factor[0], (self.seed, 7))

    @property
    def losses(self) -> np.ndarray:
        return self._drawn.losses

    def measures(self, confidence: float) -> dict[str, float]:
        """The expected loss is exact. The `cycle_` measures are those of a book with the same PDs and no large debtors,
        which is Vasicek's."""
        var, tail = _tail(self.losses, self.weights, confidence)
        by_section = []
        for section in range(SECTIONS):
            own = self._factor[1] == section
            own_var, own_tail = _tail(self.losses[own], self.weights[own] / self.weights[own].sum(), confidence)
            by_section.append((own_var, own_tail @ self.losses[own]))
        errors = np.std(by_section, axis=0, ddof=1) / np.sqrt(SECTIONS)
        beyond = -ndtri((1 - confidence) * (np.arange(400) + 0.5) / 400)
        return {
            "expected_loss": float(self.loss @ self.pd),
            "var": var,
            "expected_shortfall": float(tail @ self.losses),
            "expected_loss_error": 0.0,
            "var_error": errors[0],
            "expected_shortfall_error": errors[1],
            "cycle_var": float(self._mean_given(ndtri([confidence]))[0]),
            "cycle_expected_shortfall": float(self._mean_given(beyond).mean()),
        }

    def _mean_given(self, x: np.ndarray) -> np.ndarray:
        debtors = self._split.debtors
        large = debtors.loss @ ndtr(debtors.a[:, None] + debtors.b[:, None] * x)
        return np.asarray(large + np.interp(x, factor.GRID, debtors.moments()[0]))

    def chances_in_tail(self, confidence: float) -> np.ndarray:
        """Each debtor's chance of default in the draws that make the expected shortfall. Times its loss, that is its
        contribution, and these add up to the whole.

        One of the rest has its chance given x, and a part of the rest's surprise in proportion to its variance.
        """
        (debtors, large, bucket), x = self._split, self._factor[0]
        tail = _tail(self.losses, self.weights, confidence)[1]
        mean, variance, _third = (np.interp(x, factor.GRID, each) for each in debtors.moments())
        surprise = np.divide(self._drawn.rest - mean, variance, out=np.zeros(len(x)), where=variance > 1e-150)
        p = debtors.chances()
        chances = (p @ _on_grid(x, tail))[bucket] + self.loss * ((p * (1 - p)) @ _on_grid(x, tail * surprise))[bucket]
        chances[large] = factor.weighted_defaults(debtors, x, tail, (self.seed, 7))
        return np.asarray(chances)


def _tail(losses: np.ndarray, weights: np.ndarray, confidence: float) -> tuple[float, np.ndarray]:
    """VaR, and each draw's weight in the expected shortfall. Those that tie at VaR share what the tail still lacks."""
    order = np.argsort(-losses)
    var = losses[order[min(int(np.searchsorted(weights[order].cumsum(), 1 - confidence, "right")), len(order) - 1)]]
    ties = np.isclose(losses, var, rtol=1e-12, atol=0)
    tail = np.where((losses > var) & ~ties, weights, 0.0)
    tail[ties] = weights[ties] * (1 - confidence - tail.sum()) / weights[ties].sum()
    return float(var), tail / (1 - confidence)


def _on_grid(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each weight shared between the two points of the grid around its x, as linear interpolation does."""
    places = np.interp(x, factor.GRID, np.arange(len(factor.GRID)))
    below = places.astype(int).clip(max=len(factor.GRID) - 2)
    upper, size = places - below, len(factor.GRID)
    return np.bincount(below, weights * (1 - upper), size) + np.bincount(below + 1, weights * upper, size)
