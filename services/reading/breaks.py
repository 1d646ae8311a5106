"""Steps to a new level in a series, as when an index changes its base; and how to splice across one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import msg
from models.core.periods import PER_YEAR, frequency
from services.reading.findings import Finding, about

BREAK_SIZE = 8  # robust standard deviations
LEAST_STEP = 0.04  # in logs
YEARS_FOR_SEASONS = 4  # with fewer, a series' seasons are not taken out


class _Jump(NamedTuple):
    at: int  # the place of the first value at the new level
    ratio: float  # of that value to the one before


def _seasons(values: pd.Series) -> np.ndarray:
    """For each step, its month or quarter. Daily and yearly data have a single season."""
    return values.index.asi8[1:] % PER_YEAR.get(frequency(values.index), 1)


def _without_seasons(steps: np.ndarray, seasons: np.ndarray) -> np.ndarray:
    """Each step less the median of its season's, if that explains at least half of their size. Otherwise only the
    seasons that stand far out are adjusted, such as a December peak."""
    by_season = pd.Series(steps).groupby(seasons)
    if by_season.size().min() < YEARS_FOR_SEASONS:
        return steps
    usual = by_season.transform("median").to_numpy()
    if _spread(steps - usual) < _spread(steps) / 2:
        return steps - usual
    return np.where(np.abs(usual - np.median(steps)) > 4 * _spread(steps), steps - usual, steps)


def _spread(steps: np.ndarray) -> float:
    """The 80% quantile of |step - median step| over 1.28, which is the same quantile for a standard normal."""
    return float(np.quantile(np.abs(steps - np.median(steps)), 0.8) / 1.28)


def _is_seasonal(steps: np.ndarray, seasons: np.ndarray, place: int) -> bool:
    """Whether the other years typically take over half this step in the same season. If the season is seen only
    once: whether the step leads back to about the level of a year before."""
    others = np.delete(steps, place)[np.delete(seasons, place) == seasons[place]]
    if len(others):
        return np.median(others) / steps[place] > 0.55
    year = len(set(seasons))
    return place + 1 >= year and abs(steps[place + 1 - year : place + 1].sum() / steps[place]) < 0.3


def _stands_alone(steps: np.ndarray, seasons: np.ndarray, place: int) -> bool:
    """Whether a step, without its season, is four times any that the same season takes in several other years."""
    others = np.delete(steps, place)[np.delete(seasons, place) == seasons[place]]
    return len(others) >= YEARS_FOR_SEASONS - 1 and abs(steps[place]) > 4 * np.abs(others).max()


def _jumps(values: pd.Series) -> Iterator[_Jump]:
    """Where a positive series steps to a new level and stays.

    In logs and without its seasons, the step must exceed LEAST_STEP and BREAK_SIZE robust standard deviations, and the
    median of five values must move by 0.6 to 1.6 times as much. Logs magnify a rate that is near zero, so the step must
    also be four times the median of the two years' steps around it, in the series' own units.
    """
    if len(values) < 8 or (values <= 0).any():
        return
    raw, seasons = np.diff(np.log(values.to_numpy())), _seasons(values)
    steps = _without_seasons(raw, seasons)
    logs = np.r_[0, steps.cumsum()]
    levels = np.exp(logs)
    for place in np.flatnonzero(np.abs(steps) > max(BREAK_SIZE * _spread(steps), LEAST_STEP)):
        at = int(place) + 1
        shift = np.median(logs[at : at + 5]) - np.median(logs[max(0, at - 5) : at])
        nearby = np.abs(np.diff(levels[max(0, at - 12) : at + 12]))
        is_large = abs(levels[at] - levels[at - 1]) > 4 * np.median(nearby)
        is_unusual = abs(raw[place]) > LEAST_STEP and not _is_seasonal(raw, seasons, at - 1)
        if 0.6 < shift / steps[place] < 1.6 and is_large and (is_unusual or _stands_alone(steps, seasons, at - 1)):
            yield _Jump(at, float(np.exp(raw[place])))


def breaks(series: pd.DataFrame, only_of_units: bool = False) -> Iterator[Finding]:
    """A step of about a hundredfold is a change of unit."""
    for name, column in series.items():
        values = column.dropna()
        jumps = list(_jumps(values))
        of_units = [jump for jump in jumps if 50 < max(jump.ratio, 1 / jump.ratio) < 200]
        for at, _ratio in of_units:
            text = msg(
                "'{name}' changes about a hundredfold in {period}: it may mix percentages and fractions.",
                name=name,
                period=str(values.index[at]),
            )
            yield about(text, "break", [name], values.index[at - 1 : at + 1])
        others = [jump for jump in jumps if jump not in of_units]
        if only_of_units or len(others) > 3:  # a series that moves in steps
            continue
        for at, _ratio in others:
            text = msg(
                "Possible break in '{name}': from {before:g} ({first}) to {after:g} ({second}). If the base or "
                "coverage changed, splice the series or start after it.",
                name=name,
                before=float(values.iloc[at - 1]),
                first=str(values.index[at - 1]),
                after=float(values.iloc[at]),
                second=str(values.index[at]),
            )
            yield about(text, "break", [name], values.index[at - 1 : at + 1])


def splicing_factor(values: pd.Series, period: pd.Period) -> float:
    """What the values before `period` are multiplied by, to put them on the new base.

    The two bases have no period in common, so the true change into `period` is unknown. It is taken to be the median
    change, in logs, in that month or quarter of the other years; with fewer than two of those, in all other periods.
    """
    steps, seasons = np.diff(np.log(values.to_numpy())), _seasons(values)
    place = values.index.get_loc(period) - 1
    others = np.delete(steps, place)
    in_season = others[np.delete(seasons, place) == seasons[place]]
    usual = in_season if len(in_season) >= 2 else others
    return float(np.exp(steps[place] - (np.median(usual) if len(usual) else 0)))
