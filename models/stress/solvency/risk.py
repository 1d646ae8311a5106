"""Each lender's starting default rate, and the size of its own shocks, both from its history."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.periods import per_year
from models.core.threads import stream
from models.indicator import PdResult, PdSpec
from models.portfolio.lender_books import LenderBooks
from models.stress.loan_book import LoanBook, Start, roll_forward
from models.stress.solvency.books import StartingBooks, shared_out, staying

FLOW_WEIGHT = 0.2  # of the last year's flow. The rest is on the stock, which sums up the earlier flows with less noise
SYSTEM_WEIGHT = 0.03  # so that a lender with no defaults so far can have some
YEARS_OF_ERRORS = 8
POOLED_YEARS = 0.5  # all lenders' errors count for as much as this many years of a lender's own
LARGEST_ERROR = 3.0  # in logs
LARGEST_SHOCK = 1.2
WIDENING = 1.2  # of the shocks, since a size from a few overlapping years is itself uncertain
_NEXT_TO_NONE = 1e-9
_SMALL = 0.0002  # of loans. It is added to both sides of a ratio of defaults, either of which may be 0


def starting_rates(loans: np.ndarray, defaulted: np.ndarray, flow: np.ndarray, exit_rate: float) -> np.ndarray:
    """p[i,0]: a mean of the lender's `flow` into default, where that is known, and of r D / S, the steady flow that
    gives its stock. It is then shrunk toward that of all the lenders."""
    performing = loans - defaulted
    steady = max(exit_rate, 0.01) * np.divide(defaulted, performing, out=np.zeros(len(loans)), where=performing > 0)
    own = np.where(np.isnan(flow), steady, (1 - FLOW_WEIGHT) * steady + FLOW_WEIGHT * flow).clip(max=0.9)
    system = own @ performing / performing.sum() if performing.any() else 0.0
    return ((1 - SYSTEM_WEIGHT) * own + SYSTEM_WEIGHT * system).clip(min=1e-9)


class Shocks(NamedTuple):
    """Each has a place for every lender."""

    sizes: np.ndarray  # the standard deviation of a year's step in its log odds
    stays_clean: np.ndarray  # if it has no defaulted loans, its chance of having none later; otherwise 0

    @classmethod
    def alike(cls, size: float, lenders: int) -> "Shocks":
        return cls(np.full(lenders, size), np.zeros(lenders))


def shocked_odds(
    rates: np.ndarray, shocks: Shocks, ratios: np.ndarray, shape: tuple[int, int], seed: int
) -> np.ndarray:
    """The odds (draw, year, lender) of the `rates`, each times a lognormal random walk with a mean of 1 that takes
    one step a year. A lender that may stay clean has all its defaults in the other draws. `shape` is (draws, years).

    A lender's row of `ratios` chooses its random numbers. So its name, size and place in the table change nothing,
    and two halves of one lender share their shocks.
    """
    odds = rates / (1 - rates)
    if not shocks.sizes.any():
        return odds[None, None]
    shocked = np.empty((len(rates), *shape))
    for place, (size, stays_clean, own) in enumerate(zip(*shocks, ratios, strict=True)):
        rng = stream(seed, 5, zlib.crc32(" ".join(f"{ratio:.5g}" for ratio in own).encode()))
        steps = size * rng.standard_normal(shape) - size**2 / 2
        shocked[place] = odds[place] * np.exp(steps.cumsum(axis=1))
        if stays_clean:
            shocked[place] *= np.where(rng.random((shape[0], 1)) < stays_clean, _NEXT_TO_NONE, 1 / (1 - stays_clean))
    return np.ascontiguousarray(shocked.transpose(1, 2, 0))


@dataclass(frozen=True)
class YearAhead:
    """The lenders at a past origin, and the system's path as it was over the next year."""

    lenders: pd.Index
    loans: np.ndarray
    defaulted: np.ndarray
    rates: np.ndarray  # p[i,0]
    system: LoanBook  # of one draw
    start: Start
    actual: np.ndarray  # each lender's ratio of defaulted loans a year on; blank if it left or took another over


@dataclass(frozen=True)
class Record:
    """The lenders' books and the system's indicator, on one calendar and up to the same period."""

    books: LenderBooks
    system: PdResult
    spec: PdSpec

    @property
    def year(self) -> int:
        return per_year(self.books.loans.index)

    @cached_property
    def flows(self) -> pd.DataFrame:
        """Period by lender: the last year's new defaults over its performing loans, for one period. A period with a
        merger, or after a gap, does not count."""
        defaulted = self.books.defaulted
        staying = 1 - self.system.rates["exit_rate"].reindex(defaulted.index)
        new = (defaulted - defaulted.shift().mul(staying, axis=0)).mask(self.books.taking_over)
        at_risk = (self.books.loans - defaulted).shift().where(new.notna())
        new, at_risk = (frame.rolling(self.year, min_periods=1).sum() for frame in (new, at_risk))
        return (new / at_risk.where(at_risk > 0)).clip(0, 1)

    @cached_property
    def years(self) -> dict[pd.Period, YearAhead]:
        """By origin, a quarter apart."""
        books, classes = self.books, self.system.balances[self.spec.classes]
        gross = classes.sum(axis=1)
        ratio = classes[self.spec.default].sum(axis=1) / gross
        exit_rates = self.system.rates["exit_rate"].rolling(self.year, min_periods=1).mean()
        merged = books.taking_over.rolling(self.year).max() > 0
        later = (books.defaulted / books.loans).mask(merged).shift(-self.year)
        origins = later.dropna(how="all").index.intersection(self.system.rates.index[: -self.year])
        found = {}
        for origin in origins[(origins.asi8 - origins.asi8[-1:].sum()) % max(self.year // 4, 1) == 0]:
            lenders = books.defaulted.loc[origin].dropna().index
            if len(lenders) < 2:
                continue
            loans, defaulted, flow, actual = (
                frame.loc[origin, lenders].to_numpy(float, copy=True)
                for frame in (books.loans, books.defaulted, self.flows, later)
            )
            start = Start(gross_loans=gross[origin], defaulted_share=ratio[origin], exit_rate=exit_rates[origin])
            ahead = slice(origin + 1, origin + self.year)
            rates = self.system.rates["default_rate"][ahead].fillna(0).to_numpy()[None]
            system = roll_forward(
                rates, start, (gross[ahead] / gross[origin]).to_numpy(copy=True), ratio[ahead].to_numpy()
            )
            first_rates = starting_rates(loans, defaulted, flow, start.exit_rate)
            found[origin] = YearAhead(lenders, loans, defaulted, first_rates, system, start, actual)
        return found

    @cached_property
    def errors(self) -> pd.DataFrame:
        """Origin by lender: the shock e that would have made the projection of the ratio a year on come true. It is
        the log of the actual over the projected ratio, both without the defaults that were there at the origin."""
        found = {}
        for origin, past in self.years.items():
            odds = (past.rates / (1 - past.rates))[None, None]
            books = StartingBooks(loans=past.loans, defaulted=past.defaulted, odds=odds, year=self.year)
            stays = staying(past.system, past.start)
            loans = past.loans * past.system.loans[-1]
            projected = shared_out(books, past.system, stays, slice(None)).defaulted[0, -1] / loans
            old = past.defaulted * stays.prod() / loans
            actual = np.maximum(past.actual - old, 0)
            found[origin] = pd.Series(np.log((actual + _SMALL) / (projected - old + _SMALL)), past.lenders)
        return pd.DataFrame(found, index=self.books.loans.columns, dtype=float).T

    def shocks(self, origin: pd.Period, defaulted: pd.Series) -> Shocks | None:
        """For lenders with these `defaulted` loans, from the errors known at the origin. None if there are none.

        A size is the root mean square of the lender's errors, each capped, and shrunk toward that of all the lenders,
        which are weighted by their loans.
        """
        since = origin - self.year * (YEARS_OF_ERRORS + 1)
        known = [each for each in self.errors.index if since < each <= origin - self.year]
        squares = self.errors.loc[known].clip(-LARGEST_ERROR, LARGEST_ERROR) ** 2
        if not squares.count().any():
            return None
        weights = self.books.loans.loc[known].where(squares.notna())
        pooled = (squares * weights).sum().sum() / weights.sum().sum()
        count = POOLED_YEARS * min(self.year, 4)
        own = ((squares.sum() + count * pooled) / (squares.count() + count)).reindex(defaulted.index, fill_value=pooled)
        sizes = (WIDENING * np.sqrt(own)).clip(upper=LARGEST_SHOCK)
        later = np.concatenate([past.actual[past.defaulted == 0] for past in map(self.years.get, known) if past])
        stays_clean = ((later == 0).sum() + 1) / (np.isfinite(later).sum() + 2)
        return Shocks(sizes.to_numpy(), np.where(defaulted == 0, stays_clean, 0.0))
