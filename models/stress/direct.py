"""Scenarios that state the default rate itself, for when the data show no link from the economy to default."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError
from models.core.periods import per_year
from models.stress.spec import Scenario


class WorstYear(NamedTuple):
    last: pd.Period
    rate: float  # its mean, for one period


def worst_year(rates: pd.Series) -> WorstYear:
    means = rates.rolling(per_year(rates.index)).mean().dropna()
    if means.empty:
        raise InputError("The default rate has no whole year of history. State the scenario as a multiple.")
    return WorstYear(means.idxmax(), float(means.max()))


def multiples(scenario: Scenario, drawn: np.ndarray, past: pd.Series, skip: int) -> np.ndarray:
    """What the `drawn` rates (draw, step) are multiplied by at each step after the first `skip`, which are observed.

    A multiple holds to the horizon. The worst year lasts one year, in which the rate's mean is that year's.
    """
    found = np.ones(drawn.shape[1])
    if scenario.default_multiple:
        found[skip:] = scenario.default_multiple
    elif scenario.worst_year:
        steps = slice(skip, skip + per_year(past.index))
        found[steps] = worst_year(past).rate / drawn[:, steps].mean(axis=0)
    return found
