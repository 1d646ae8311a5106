"""The loan book: where it stands at the origin, and how it rolls forward along paths of the default rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.core.messages import InputError
from models.core.periods import per_year
from models.indicator import PdResult, PdSpec


@dataclass(frozen=True, kw_only=True)
class Start:
    """The book at the origin."""

    gross_loans: float  # in currency
    defaulted_share: float  # of gross loans
    exit_rate: float  # the share of the defaulted balance that leaves each period: the mean of the last year

    @property
    def performing_share(self) -> float:
        return 1 - self.defaulted_share


@dataclass(frozen=True, kw_only=True)
class LoanBook:
    """Shares of the starting gross loans."""

    new_defaults: np.ndarray  # draw, step: the flow N
    defaulted: np.ndarray  # draw, step: the stock D
    loans: np.ndarray  # step

    @cached_property
    def cumulative_defaults(self) -> np.ndarray:
        """The sum of N over the horizon, one for each draw."""
        return self.new_defaults.sum(axis=1)


def starting_book(history: PdResult, spec: PdSpec, origin: pd.Period) -> Start:
    balances = history.balances.loc[origin]
    gross = float(balances[spec.classes].sum())
    exits = history.rates["exit_rate"].loc[:origin].tail(per_year(history.rates.index))
    return Start(
        gross_loans=gross, defaulted_share=float(balances[spec.default].sum()) / gross, exit_rate=float(exits.mean())
    )


def loan_path(growth: float | list[float], horizon: int, year: int) -> np.ndarray:
    """Gross loans at each step over those at the origin: L[t] = L[t-1] (1 + growth[t] / 100)^(1 / year).

    `growth` is in percent a year, and a year has `year` periods.
    """
    yearly = np.atleast_1d(growth).astype(float)
    if len(yearly) not in (1, horizon):
        raise InputError(
            "Give loan growth as one number, or as one for each of the {horizon} periods.", horizon=horizon
        )
    return np.cumprod(np.broadcast_to(1 + yearly / 100, horizon) ** (1 / year))


def roll_forward(rates: np.ndarray, start: Start, loans: np.ndarray, known_ratio: np.ndarray) -> LoanBook:
    """N[t] = rate[t] * performing[t-1] and D[t] = (1 - r) D[t-1] + N[t], with performing = loans - D, at least 0.

    `rates` are (draw, step), and `loans` is a `loan_path`. Where a step has a `known_ratio`, that gives D.
    """
    new_defaults = np.empty_like(rates)
    defaulted = np.empty_like(rates)
    defaulted_before = np.full(len(rates), start.defaulted_share)
    loans_before = 1.0
    for step in range(rates.shape[1]):
        new_defaults[:, step] = rates[:, step] * np.maximum(loans_before - defaulted_before, 0)
        defaulted[:, step] = (1 - start.exit_rate) * defaulted_before + new_defaults[:, step]
        if not np.isnan(known_ratio[step]):
            defaulted[:, step] = known_ratio[step] * loans[step]
        defaulted_before = defaulted[:, step]
        loans_before = loans[step]
    return LoanBook(new_defaults=new_defaults, defaulted=defaulted, loans=loans)
