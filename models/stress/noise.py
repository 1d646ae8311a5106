"""Residuals for the default rate that keep it between 0 and 1, and leave its mean where the macro model put it.

The model is fitted as y = F(z) + e, so F(z) is the rate's mean. Noise u added inside F keeps the rate within bounds,
but F is convex at low rates, so the mean of F(z + u) is above F(z). The index is therefore first moved to the a(z) at
which the mean of F(a + u) is F(z).
"""

from typing import NamedTuple

import numpy as np
import scipy

from models.macro.fitting import Fit, cdf, inverse_cdf
from models.macro.spec import Link

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(41)  # for means over a standard normal
_WEIGHTS /= _WEIGHTS.sum()
LOWEST_INDEX = {"probit": -20.0, "logit": -60.0}
MOST_SD = {"probit": 2.0, "logit": 4.0}


class Noise(NamedTuple):
    sd: float  # of u
    indices: np.ndarray  # a grid of z
    moved: np.ndarray  # a(z) on that grid

    def added(self, index: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """a(z) + u, from z and standard normal numbers."""
        return np.interp(index, self.indices, self.moved) + self.sd * normal


def _noise(sd: float, link: Link) -> Noise:
    """F is symmetric, so the upper half of the grid mirrors the lower, where it is precise."""
    moved = np.linspace(LOWEST_INDEX[link], 0, 200, endpoint=False)
    indices = inverse_cdf(cdf(moved[:, None] + sd * _NODES, link) @ _WEIGHTS, link)
    return Noise(sd, indices=np.r_[indices, -indices[::-1]], moved=np.r_[moved, -moved[::-1]])


def noise_of(fit: Fit) -> Noise:
    """With the standard deviation that scatters the rates of the sample as much as the fit's residuals do."""
    index, fitted = (fit.x @ fit.coefficients)[:, None], fit.fitted[:, None]

    def excess_scatter(sd: float) -> float:
        rates = cdf(_noise(sd, fit.link).added(index, _NODES), fit.link)
        return np.sqrt(((rates - fitted) ** 2 @ _WEIGHTS).mean()) - np.sqrt((fit.residuals**2).mean())

    most = MOST_SD[fit.link]
    if excess_scatter(0) >= 0 or excess_scatter(most) <= 0:
        return _noise(0 if excess_scatter(0) >= 0 else most, fit.link)
    return _noise(scipy.optimize.brentq(excess_scatter, 0, most, xtol=1e-9), fit.link)
