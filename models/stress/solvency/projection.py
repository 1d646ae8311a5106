"""The lenders' books and capital over all the draws of one case. The draws go in batches, which are then summed up."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.bands import summarise
from models.core.threads import parallel
from models.stress.loan_book import LoanBook, Start
from models.stress.solvency.books import BookPaths, StartingBooks, shared_out, staying
from models.stress.solvency.capital import CapitalPaths, Sheets, capital_paths, sheets_of
from models.stress.solvency.lenders import Lenders
from models.stress.solvency.risk import Shocks, shocked_odds
from models.stress.solvency.spec import Terms

BATCH_CELLS = 120_000  # draws x steps x lenders, so that a batch stays in the processor's cache
MOST_FAN_CELLS = 30_000_000  # beyond these, the lenders' bands rest on the first draws


def starting_books(lenders: Lenders, size: float | None, shape: tuple[int, int], year: int, seed: int) -> StartingBooks:
    """`shape` is (draws, steps). A `size` for the lenders' own shocks takes the place of their history's."""
    risks = lenders.risks
    shocks = lenders.shocks if lenders.shocks and size is None else Shocks.alike(size or 0.0, len(risks))
    sheets = lenders.opening.lenders[["defaulted", "provisions", "capital", "base"]].reindex(risks.index)
    ratios = sheets.div(risks["loans"].where(risks["loans"] > 0), axis=0).assign(rate=risks["rate"]).to_numpy(float)
    odds = shocked_odds(risks["rate"].to_numpy(), shocks, ratios, (shape[0], -(-shape[1] // year)), seed)
    loans, defaulted = (risks[name].to_numpy(float, copy=True) for name in ("loans", "defaulted"))
    return StartingBooks(loans=loans, defaulted=defaulted, odds=odds, year=year)


class Means(NamedTuple):
    """Over the draws. Each has a place for every lender, and amounts are in currency."""

    capital: np.ndarray  # step, lender
    defaulted: np.ndarray  # at the end
    new_defaults: np.ndarray  # summed over the horizon, like the next three
    lost_interest: np.ndarray
    tax: np.ndarray
    dividends: np.ndarray


class Draws(NamedTuple):
    charge: np.ndarray  # draw, lender; these three as in `CapitalPaths`
    shortfall: np.ndarray
    buffer_shortfall: np.ndarray
    system_capital: np.ndarray  # draw, step: of the lenders whose capital is known


@dataclass(frozen=True, kw_only=True)
class Projection:
    lenders: pd.DataFrame  # the opening's
    books: StartingBooks
    system: LoanBook
    start: Start
    terms: Terms

    @cached_property
    def sheets(self) -> Sheets:
        return sheets_of(self.lenders, self.terms)

    @cached_property
    def has_capital(self) -> np.ndarray:
        return ~np.isnan(self.sheets.capital)

    @cached_property
    def bases(self) -> np.ndarray:
        """Step, lender."""
        return np.outer(self.system.loans, self.sheets.base)

    @cached_property
    def _stays(self) -> np.ndarray:
        return staying(self.system, self.start)

    def paths(self, draws: slice) -> tuple[BookPaths, CapitalPaths]:
        books = shared_out(self.books, self.system, self._stays, draws)
        return books, capital_paths(self.sheets, books, self.system.loans, self.terms, self.books.year)

    def _batches(self, draws: int) -> list[slice]:
        size = max(BATCH_CELLS // self.bases.size, 1)
        return [slice(first, min(first + size, draws)) for first in range(0, draws, size)]

    def _summed_up(self, draws: slice) -> tuple[Means, Draws]:
        """With the batch's sums in place of means."""
        books, paths = self.paths(draws)
        own = slice(len(self.lenders))
        sums = Means(
            capital=paths.capital.sum(axis=0),
            defaulted=books.defaulted[:, -1, own].sum(axis=0),
            new_defaults=books.new_defaults.sum(axis=0).sum(axis=0)[own],
            lost_interest=paths.lost_interest.sum(axis=0),
            tax=paths.tax.sum(axis=0),
            dividends=paths.dividends.sum(axis=0),
        )
        system = paths.capital.sum(axis=2, where=self.has_capital)
        return sums, Draws(paths.charge, paths.shortfall, paths.buffer_shortfall, system)

    @cached_property
    def _results(self) -> tuple[Means, Draws]:
        count = len(self._stays)
        sums, draws = zip(*parallel(self._summed_up, self._batches(count)), strict=True)
        means = Means(*(np.sum(parts, axis=0) / count for parts in zip(*sums, strict=True)))
        return means, Draws(*map(np.concatenate, zip(*draws, strict=True)))

    @property
    def means(self) -> Means:
        return self._results[0]

    @property
    def draws(self) -> Draws:
        return self._results[1]

    @cached_property
    def expected_ratios(self) -> np.ndarray:
        """Step, lender; with a first row for the start, once provisions are as required."""
        return np.vstack([self.sheets.capital / self.sheets.base, self.means.capital / self.bases])

    @property
    def system_ratios(self) -> np.ndarray:
        """The same for the system: the capital of the lenders whose capital is known, over the sum of their bases."""
        known = self.has_capital
        return np.average(self.expected_ratios[:, known], axis=1, weights=self.sheets.base[known])

    @cached_property
    def fans(self) -> np.ndarray:
        """Statistic, step, lender: `summarise` of the capital ratios."""
        count = min(len(self._stays), max(MOST_FAN_CELLS // self.bases.size, 2))
        ratios = np.empty((count, *self.bases.shape), dtype=np.float32)

        def fill(draws: slice) -> None:
            ratios[draws] = self.paths(draws)[1].capital / self.bases

        parallel(fill, self._batches(count))
        return np.concatenate([self.expected_ratios[None, 1:], summarise(ratios)[1:]])
