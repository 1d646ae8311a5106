"""A series' fixed seasonal pattern, for carrying its values from one month or quarter to another."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from models.core.periods import per_year

SIGNIFICANCE = 0.001
FENCE = 4  # robust standard deviations; a step further from its season's median counts as one that far


class Seasons(NamedTuple):
    effects: np.ndarray  # one for each month or quarter, with mean 0; all 0 if the series shows no seasons
    in_logs: bool = False

    @property
    def exist(self) -> bool:
        return bool(self.effects.any())

    def _of(self, values: pd.Series) -> np.ndarray:
        return self.effects[values.index.asi8 % len(self.effects)]

    def removed(self, values: pd.Series) -> pd.Series:
        return values / np.exp(self._of(values)) if self.in_logs else values - self._of(values)

    def added(self, values: pd.Series) -> pd.Series:
        return values * np.exp(self._of(values)) if self.in_logs else values + self._of(values)


def seasons_of(series: pd.Series, in_logs: bool = True) -> Seasons:
    """Added or, if `in_logs` allows it and that fits better, proportional. `series` is on an unbroken calendar, and
    may have blanks."""
    year, values = per_year(series.index), series.to_numpy(float)
    season = series.index.asi8[1:] % year
    steps = np.diff(values[~np.isnan(values)])
    if 2 * (steps == 0).sum() > len(steps) and not (steps.min() < 0 < steps.max()):
        return Seasons(np.zeros(year))  # a staircase, such as a wage that is raised every January
    candidates = [(*_pattern(np.diff(values), season, year), False)]
    if in_logs and not (values <= 0).any():
        candidates.append((*_pattern(np.diff(np.log(values)), season, year), True))
    _statistic, effects, is_proportional = max(candidates, key=lambda candidate: candidate[0])
    return Seasons(effects, is_proportional)


def _pattern(steps: np.ndarray, season: np.ndarray, year: int) -> tuple[float, np.ndarray]:
    """The F statistic for the steps' means differing by season, and those means summed up to effects on the level.

    Both are 0 if the test fails, or if some season has been seen less than twice.
    """
    steps, season = steps[~np.isnan(steps)], season[~np.isnan(steps)]
    counts = np.bincount(season, minlength=year)
    if year == 1 or counts.min() < 2:
        return 0.0, np.zeros(year)
    medians = np.array([np.median(steps[season == each]) for each in range(year)])[season]
    reach = FENCE * np.quantile(np.abs(steps - medians), 0.8) / 1.28
    steps = medians + (steps - medians).clip(-reach, reach)
    means = np.bincount(season, weights=steps) / counts
    between = counts @ (means - steps.mean()) ** 2 / (year - 1)
    within = ((steps - means[season]) ** 2).sum() / (len(steps) - year)
    rounding = 1e-12 * np.mean(steps**2) + 1e-300
    statistic = between / (within + rounding)
    if special.fdtrc(year - 1, len(steps) - year, statistic) > SIGNIFICANCE:
        return 0.0, np.zeros(year)
    effects = np.cumsum(means - means.mean())
    return float(statistic), effects - effects.mean()


def filled(series: pd.Series) -> pd.Series:
    """Blanks take the straight line between their neighbours, or at an end the nearest value; seasons apart."""
    seasons = seasons_of(series)
    return series.fillna(seasons.added(seasons.removed(series).interpolate(limit_direction="both")))


def held(series: pd.Series) -> pd.Series:
    """Blanks keep the last value before them; seasons apart."""
    seasons = seasons_of(series)
    return series.fillna(seasons.added(seasons.removed(series).ffill()))
