"""Split a stress test's defaults over segments and, with a registry, over real exposures."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from models.core.compiled import njit
from models.core.messages import InputError
from models.core.threads import stream
from models.indicator import PdSpec, indicator
from models.portfolio.balances import select
from models.portfolio.migration import class_of
from models.portfolio.registry import Registry, index_registry, segments

LARGEST = 1_000  # loans of a segment drawn one by one; the sum of the smaller ones is as good as normal


class Exposures(NamedTuple):
    """A segment's performing loans, each as a share of their total."""

    largest: np.ndarray  # the LARGEST, one by one
    rest_sum: float  # the sum of the other loans' shares
    rest_squares: float  # and of their squares


@dataclass(frozen=True)
class Segment:
    name: str
    performing: float  # balance at the origin
    rate: float  # its usual default rate; only the odds between segments matter
    exposures: Exposures | None = None  # from a registry


class DefaultShares(NamedTuple):
    """The share of each segment's performing balance that defaults over the horizon: (segment, draw)."""

    expected: np.ndarray
    drawn: np.ndarray  # over its own loans; as expected where they are not known


def weights_of(books: list[Segment]) -> np.ndarray:
    """Each segment's share of the performing balance."""
    return np.array([book.performing for book in books]) / sum(book.performing for book in books)


def from_balances(tables: list[pd.DataFrame], spec: PdSpec) -> list[Segment]:
    """Each segment's last performing balance and mean default rate; none if the balances have no segments."""
    main = next((table for table in tables if spec.classes[0] in table and "segment" in table), None)
    if main is None:
        return []
    found = []
    for name in select(main, spec)["segment"].dropna().unique():
        result = indicator(tables, spec.model_copy(update={"segment": name, "exit_rate_from": "fixed"}))
        performing = result.balances[spec.performing].iloc[-1].sum()
        found.append(Segment(name, performing=performing, rate=result.rates["default_rate"].mean()))
    return found


def from_registry(table: pd.DataFrame, spec: PdSpec) -> list[Segment]:
    """Exposures of the last report in the window, and default rates from each report to the next."""
    registry = index_registry(select(table, spec))
    rows = registry.table
    grade = class_of(rows, spec)
    segment = segments(rows)
    in_default = grade >= len(spec.performing)
    balance = rows["balance"].fillna(0).clip(lower=0).to_numpy()
    at_risk = np.where((grade >= 0) & ~in_default, balance, 0)
    rates = _usual_rates(registry, segment, at_risk=at_risk, in_default=in_default)
    last = registry.reports[max(registry.reports)]
    found = []
    for code, name in enumerate(segment.categories):
        amounts = np.sort(at_risk[last[segment.codes[last] == code]])[::-1]
        if amounts.any():
            found.append(Segment(name, performing=amounts.sum(), rate=rates[code], exposures=_exposures(amounts)))
    if not found:
        raise InputError("No loan is performing in the registry's last report. Check the balances and the classes.")
    return found


def _usual_rates(
    registry: Registry, segment: pd.Categorical, *, at_risk: np.ndarray, in_default: np.ndarray
) -> np.ndarray:
    """For each segment, the performing balance that is in default at the next report over all performing balance,
    both summed over the reports; 0 if it never had any. The arrays have a value for every row of the registry."""
    count = len(segment.categories)
    defaulted = np.zeros(count)
    held = np.zeros(count)
    for date, then in pairwise(registry.reports):
        rows = registry.reports[date]
        later = registry.later(date, then)
        defaulting = np.where((later >= 0) & in_default[later], at_risk[rows], 0)
        defaulted += np.bincount(segment.codes[rows], weights=defaulting, minlength=count)
        held += np.bincount(segment.codes[rows], weights=at_risk[rows], minlength=count)
    return np.divide(defaulted, held, out=np.zeros(count), where=held > 0)


def _exposures(amounts: np.ndarray) -> Exposures:
    """`amounts` are sorted, the largest first."""
    shares = amounts / amounts.sum()
    rest = shares[LARGEST:]
    return Exposures(largest=shares[:LARGEST].copy(), rest_sum=rest.sum(), rest_squares=(rest**2).sum())


def default_shares(cumulative: np.ndarray, books: list[Segment], seed: int) -> DefaultShares:
    """Split the system's `cumulative` default rate, one for each draw, over the segments and their loans."""
    expected = _shifted_rates(cumulative, books)
    drawn = expected.copy()
    for place, book in enumerate(books):
        if book.exposures is not None:
            largest, rest_sum, rest_squares = book.exposures
            drawn[place] = _draw(largest, rest_sum, rest_squares, expected[place], stream(seed, 4, place))
    return DefaultShares(expected, drawn)


def _shifted_rates(cumulative: np.ndarray, books: list[Segment]) -> np.ndarray:
    """p (segment, draw), with logit p[i] = logit(usual rate[i]) + k.

    Each draw has the one shift k that makes the weighted mean of p equal its `cumulative` rate. That mean is worked
    out on a grid of shifts, and k is interpolated. No usual rate counts as under a hundredth of the highest.
    """
    usual = np.array([book.rate for book in books])
    log_odds = logit(usual.clip(max(usual.max() / 100, 1e-6), 0.999))[:, None]
    grid = np.linspace(-25, 25, 5_001)
    mean_on_grid = weights_of(books) @ expit(log_odds + grid)
    shift = np.interp(logit(cumulative.clip(1e-9, 1 - 1e-6)), logit(mean_on_grid.clip(1e-300, 1 - 1e-12)), grid)
    return expit(log_odds + shift)


@njit(nogil=True, cache=True)
def _draw(
    largest: np.ndarray, rest_sum: float, rest_squares: float, chance: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The share of the balance that defaults in each draw, when every loan does so with that draw's chance p.

    The largest loans are drawn one by one. The sum of the rest is normal, with mean p rest_sum and variance
    p (1 - p) rest_squares, and is kept between 0 and rest_sum.
    """
    shares = np.empty(len(chance))
    for draw, p in enumerate(chance):
        small = p * rest_sum + np.sqrt(p * (1 - p) * rest_squares) * rng.standard_normal()
        total = min(max(small, 0.0), rest_sum)
        for loan in range(len(largest)):
            total += largest[loan] * (rng.random() < p)  # a product, since a branch here would be hard to predict
        shares[draw] = total
    return shares
