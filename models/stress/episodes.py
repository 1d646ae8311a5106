"""Ready scenarios: the worst recession, rise in interest rates and depreciation in a study's own history."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, msg
from models.core.periods import in_pandemic, per_year
from models.core.seasons import seasons_of
from models.core.traits import Traits

# The series that an episode sets, with their bad direction
SETS = {
    "recession": {"activity": -1, "unemployment": 1, "house_prices": -1},
    "rates": {"interest_rate": 1},
    "depreciation": {"exchange_rate": 1},
}
MOST_YEARS = 3  # in which a series reaches its worst
NEEDS = {
    "recession": msg("activity or unemployment"),
    "rates": msg("an interest rate"),
    "depreciation": msg("the exchange rate, in local currency for a dollar"),
}


class Episode(NamedTuple):
    start: pd.Period
    series: list[str]  # those that it sets; the others respond through the VAR
    as_they_were: list[str]  # rates of growth, which take the episode's own values
    lengths: dict[str, int]  # periods, for the series that are set only until their worst


def series_for(kind: str, traits: Mapping[str, Traits]) -> list[str]:
    """Empty if there is none that can date the episode."""
    names = [name for measure in SETS[kind] for name in traits if traits[name].measures == measure]
    return names if any(traits[name].measures != "house_prices" for name in names) else []


def worst_episode(kind: str, past: pd.DataFrame, traits: Mapping[str, Traits]) -> Episode:
    """The start after which its series were furthest in their bad directions, on average over a year, each in its own
    standard deviations. The pandemic is taken only if the first series went that way at no other time."""
    if not (names := series_for(kind, traits)):
        raise InputError(
            "This scenario needs a series of {needed} in the VAR. Add one, or say on the Data page what each measures.",
            needed=NEEDS[kind],
        )
    growing = [name for name in names if traits[name].may_be_negative and not traits[name].is_level(past[name])]
    year = per_year(past.index)
    stress = pd.DataFrame(
        {name: SETS[kind][traits[name].measures] * _adjusted(past[name], traits[name]) for name in names}
    )
    eves = stress.shift().assign(**dict.fromkeys(growing, 0.0))
    badness = (stress.rolling(year).mean().shift(1 - year) - eves)[stress.shift().notna().all(axis=1)].dropna()
    if len(badness) < 2:
        raise InputError("'{name}' is too short to hold a past episode. State the scenario another way.", name=names[0])
    ordinary = badness[~(in_pandemic(badness.index) | in_pandemic(badness.index + year))]
    chosen = ordinary if ordinary[names[0]].max() > 0 else badness
    start = (chosen / chosen.std()).sum(axis=1).idxmax()
    paths = stress.assign(**{name: (stress[name] - stress[name].mean()).cumsum() for name in growing})
    worst = paths.loc[start : start + MOST_YEARS * year - 1].idxmax()
    return Episode(start, names, growing, lengths={name: max((worst[name] - start).n + 1, year) for name in names})


def _adjusted(values: pd.Series, traits: Traits) -> pd.Series:
    """Without its seasons, and an index or an amount in logs."""
    values = seasons_of(values).removed(values)
    return np.log(values) if traits.is_level(values) else values
