"""The change of a series over the next h periods, as a regression on a few signals.

With z the series on its scale, without its seasons, and n periods in a year:

    (z[t+h] - z[t]) / h = b' x[t] + e[t]

Each b has a tight normal prior, so a short or noisy history gives about the prior's forecast. The errors are Student-t,
with a size that follows the series' recent changes, so that a crisis or a pandemic weighs little in the fit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from models.core.periods import per_year
from models.core.seasons import Seasons, seasons_of

DEGREES = 4  # of the errors' t distribution
MOST_MOVE = 1.5  # times the root mean square of past moves over h periods
WIDENING = 1.05  # of the bands, since today's noise is itself an estimate
MEMORY_YEARS = 15  # for the level that the series returns to
# Prior means for a year ahead. A macro signal is in standard deviations, of itself and of the series' yearly noise.
RECENT_TREND, LONGER_TREND, LAST_CHANGE, RETURN_TO_NORMAL = 0.2, 0.1, -0.5, -0.07
MACRO_EFFECTS = {  # of its recent change, and of its gap from the last years
    "interest_rate": (0.45, 0.15),
    "unemployment": (0.15, 0.0),
    "prices": (0.15, 0.0),
    "exchange_rate": (0.15, 0.0),
    "activity": (-0.15, 0.0),
    "house_prices": (-0.15, 0.0),
}
MACRO_SD = 0.12


class Signal(NamedTuple):
    driver: str  # `trend`, `return_to_normal`, or a series' name
    values: np.ndarray  # one for each period but the first
    prior_mean: float
    prior_sd: float


class Step(NamedTuple):
    """A forecast of z[t+h] - z[t]."""

    parts: dict[str, float]  # by driver; they add up to the median
    spread: float  # the scale of its t distribution

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        return sum(self.parts.values()) + self.spread * special.stdtrit(DEGREES, levels)


def smoothed(values: np.ndarray, half_life: float) -> np.ndarray:
    """At each period, the mean of the values so far, with weights that halve every `half_life` periods."""
    return pd.Series(values).ewm(halflife=half_life).mean().to_numpy()


@dataclass(frozen=True, kw_only=True)
class Equation:
    seasons: Seasons
    adjusted: np.ndarray  # z, less any drift; its last value is z's own
    drift: float  # the usual change in a period, for an index or an amount
    noise: np.ndarray  # the size of its recent changes, for each period but the first
    macro: list[Signal]
    year: int

    def _own_signals(self, steps: int) -> list[Signal]:
        """Trends are of changes capped at 1.5 times the noise, and count for more in a series that has had trends:
        one whose changes over half a year exceed those of a random walk."""
        year, changes = self.year, np.diff(self.adjusted)
        capped = changes.clip(-1.5 * self.noise, 1.5 * self.noise)
        span = max(year // 2, 2)
        scaled = capped / self.noise
        variance_ratio = np.mean(np.convolve(scaled, np.ones(span), "valid") ** 2) / (span * np.mean(scaled**2))
        trending = 1 + np.clip(np.log(variance_ratio + 1e-9), -1, 1)
        fading = np.sqrt(year / steps)  # a trend's pace over a shorter horizon is higher
        gap = self.adjusted[1:] - np.median(self.adjusted[-MEMORY_YEARS * year :])
        return [
            Signal("trend", smoothed(capped, year / 12), RECENT_TREND * trending * fading, 0.05 * fading),
            Signal("trend", smoothed(capped, year), LONGER_TREND, 0.05 * fading),
            Signal("trend", changes / steps, LAST_CHANGE * min(1, steps / year), 1.0),
            Signal("return_to_normal", gap / year, RETURN_TO_NORMAL, 0.02),
        ]

    def ahead(self, steps: int) -> Step:
        signals = [*self._own_signals(steps), *self.macro]
        x = np.column_stack([each.values for each in signals])
        prior, sd = np.array([(each.prior_mean, each.prior_sd) for each in signals]).T
        moves = self.adjusted[1 + steps :] - self.adjusted[1:-steps]
        first = self.year // 2  # the signals need that long to settle
        coefficients, cap = prior, MOST_MOVE * self._random_walk(steps)
        if len(moves) - first >= max(steps, self.year, 4):
            sizes = self.noise[first + steps :]
            coefficients = _posterior_mode(moves[first:] / steps, x[first:-steps], sizes, prior, sd, overlap=steps)
            cap = MOST_MOVE * max(np.sqrt(np.mean(moves**2)), 1e-12)

        def damped(move: np.ndarray) -> np.ndarray:
            return cap * np.tanh(move / cap)

        contributions = steps * x[-1] * coefficients
        shrinkage = damped(contributions.sum()) / contributions.sum() if contributions.sum() else 1.0
        parts = {"trend": steps * self.drift}
        for each, contribution in zip(signals, shrinkage * contributions, strict=True):
            parts[each.driver] = parts.get(each.driver, 0.0) + contribution
        errors = moves - damped(steps * x[:-steps] @ coefficients)
        return Step(parts, self._spread(errors, steps))

    def _random_walk(self, steps: int) -> float:
        return float(np.sqrt(steps * np.mean(np.diff(self.adjusted) ** 2)))

    def _spread(self, errors: np.ndarray, steps: int) -> float:
        """From the mean absolute error, which equals the scale of a t with 4 degrees of freedom. It moves halfway, in
        logs, with today's noise, and a random walk's counts as two more errors that do not overlap."""
        weight = len(errors) / steps
        # Errors in the sample flatter the fit, and more so the fewer they are.
        past = np.abs(errors).mean() * (1 + 2 / max(weight, 2)) if len(errors) else 0.0
        usual = (weight * past + 2 * self._random_walk(steps)) / (weight + 2)
        return float(WIDENING * usual * np.sqrt(self.noise[-1] / self.noise.mean()))


def _posterior_mode(
    y: np.ndarray, x: np.ndarray, sizes: np.ndarray, prior: np.ndarray, sd: np.ndarray, overlap: int
) -> np.ndarray:
    """By iterated weighted least squares. Moves that overlap repeat each other, so each counts for less than one."""
    coefficients, weights = prior, np.ones(len(y))
    for _round in range(4):
        errors = (y - x @ coefficients) / sizes
        scale = np.sqrt(np.mean(weights * errors**2)) + 1e-9
        weights = (DEGREES + 1) / (DEGREES + (errors / scale) ** 2)
        weighted = x.T * weights / (sizes * scale) ** 2 / np.sqrt(overlap)
        coefficients = prior + np.linalg.solve(weighted @ x + np.diag(1 / sd**2), weighted @ (y - x @ prior))
    return coefficients


def equation_of(scaled: pd.Series, macro: pd.DataFrame, measures: dict[str, str], grows: bool) -> Equation:
    """`macro` has rates and rates of growth, on the same periods. `measures` gives their priors, if any."""
    year, seasons = per_year(scaled.index), seasons_of(scaled, in_logs=False)
    adjusted = seasons.removed(scaled).to_numpy()
    recent, span = adjusted[-MEMORY_YEARS * year :], min(year, len(adjusted) // 2)
    drift = float(np.median(recent[span:] - recent[:-span])) / span if grows else 0.0
    adjusted = adjusted - drift * np.arange(1 - len(adjusted), 1)
    sizes = np.abs(np.diff(adjusted)) + 1e-12 * np.abs(adjusted).max()
    noise = 1.25 * np.maximum(smoothed(sizes, 2 * year), 0.3 * sizes.mean())  # 1.25 makes it a standard deviation
    unit = np.median(noise) / np.sqrt(year)
    signals = []
    for name, column in macro.items():
        priors = MACRO_EFFECTS.get(measures.get(name, ""), (0.0, 0.0))
        for values, prior in zip(_macro_signals(column, year), priors, strict=True):
            signals.append(Signal(name, unit * values, prior, MACRO_SD))
    return Equation(seasons=seasons, adjusted=adjusted, drift=drift, noise=noise, macro=signals, year=year)


def _macro_signals(column: pd.Series, year: int) -> tuple[np.ndarray, np.ndarray]:
    """Its recent change, and its gap from its mean of the last years. Each is in standard deviations, at most 3. A
    blank takes the nearest value, so the signals of a series that has ended fade away."""
    values = seasons_of(column, in_logs=False).removed(column).ffill().bfill().to_numpy()
    change, gap = smoothed(np.diff(values), year / 2), (values - smoothed(values, 2 * year))[1:]
    size = 1e-9 * np.abs(values).max() + 1e-300
    return (change / (np.sqrt(np.mean(change**2)) + size)).clip(-3, 3), (gap / (gap.std() + size)).clip(-3, 3)
