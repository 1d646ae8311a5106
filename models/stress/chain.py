"""The chain of a stress test: VAR paths -> default rates -> the loan book -> losses -> capital, at any severity."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from models.core.bands import fan_table, summarise, with_firm_means
from models.core.messages import InputError, Message
from models.core.periods import per_year
from models.core.transforms import undo
from models.forecasting import Conditioned, VarModel
from models.indicator import PdResult
from models.stress import direct
from models.stress.averaging import Averaging
from models.stress.loan_book import LoanBook, Start, loan_path, roll_forward, starting_book
from models.stress.rates import RateModel
from models.stress.segments import Segment, default_shares, weights_of
from models.stress.solvency.books import StartingBooks
from models.stress.solvency.lenders import Lenders
from models.stress.solvency.projection import Projection, starting_books
from models.stress.spec import StressSpec
from models.stress.timeline import Known


@dataclass(frozen=True, kw_only=True)
class Chain:
    spec: StressSpec
    model: VarModel  # fitted up to the origin
    paths: Conditioned  # its paths, free and under the scenario
    floors: dict[str, float]  # for the scenario's paths
    unused: list[str]  # the series of a scenario file that the VAR lacks
    known: Known
    rate_model: RateModel
    averaging: Averaging | None  # if that is an average of models
    history: PdResult  # past balances and default rates
    books: list[Segment]  # empty if the data have no segments
    lenders: Lenders | None
    earlier_notes: list[Message]  # from the steps that came before this result
    kept: dict[Any, Any] = field(default_factory=dict)  # what no severity changes. Copies at other severities share it

    @property
    def periods(self) -> pd.PeriodIndex:
        """Those projected."""
        return self.model.sample.future.index

    @cached_property
    def start(self) -> Start:
        return starting_book(self.history, self.spec.pd, origin=self.periods[0] - 1)

    @cached_property
    def loans(self) -> np.ndarray:
        """Gross loans at each step, over those at the origin."""
        return loan_path(self.spec.loan_growth, self.spec.horizon, per_year(self.periods))

    @property
    def past_rates(self) -> pd.Series:
        return self.history.rates["default_rate"].loc[: self.periods[0] - 1]

    def rolled(self, rates: np.ndarray) -> LoanBook:
        return roll_forward(rates, self.start, self.loans, self.known.credit["defaulted_ratio"].to_numpy())

    @property
    def concentrated(self) -> bool:
        """Whether defaults are drawn over a registry's own exposures."""
        return any(book.exposures is not None for book in self.books)

    @property
    def lenders_books(self) -> StartingBooks:
        assert self.lenders
        if "lenders" not in self.kept:
            shape, year = (len(self.paths.free), self.spec.horizon), per_year(self.periods)
            size = self.spec.capital.lender_shock
            self.kept["lenders"] = starting_books(self.lenders, size, shape, year, self.spec.seed)
        return self.kept["lenders"]

    def outcome(self, severity: float | None) -> "Outcome":
        """At this multiple of the scenario; with None, the baseline."""
        if severity:
            return Outcome(self, severity)
        if severity not in self.kept:
            self.kept[severity] = Outcome(self, severity)
        return self.kept[severity]


class Outcome:
    """All that follows from one set of the VAR's paths. Losses are over starting gross loans."""

    def __init__(self, chain: Chain, severity: float | None) -> None:
        self._chain, self.severity, spec = chain, severity, chain.spec
        self.lgd = spec.capital.lgd_at(spec.lgd, severity)
        self.macro = self._macro()  # draw, step, series: the variables and then the exogenous series; original units
        self.regressors = chain.rate_model.regressors(self.macro, chain.model.spec.series)  # regressor, draw, step
        self.rates = chain.rate_model.rates(self.regressors)  # draw, step: the default rate
        if severity and spec.is_direct:
            multiples = direct.multiples(spec, self.rates, chain.past_rates, chain.known.steps)
            self.rates = (self.rates * (1 + severity * (multiples - 1))).clip(0, 1)
        self.book = chain.rolled(self.rates)

    @property
    def nbytes(self) -> int:
        """Roughly, for a cache."""
        return self.macro.nbytes + self.regressors.nbytes + 3 * self.rates.nbytes

    def _macro(self) -> np.ndarray:
        model, paths, floors = self._chain.model, self._chain.paths, self._chain.floors
        macro = model.in_original_units(paths.free if self.severity is None else paths.at(self.severity))
        for name, terms in paths.exogenous_at(self.severity or 0).items():
            path = undo(terms.to_numpy()[None], model.sample.exogenous[name], model.spec.transform.get(name, "level"))
            macro = np.dstack([macro, path.repeat(len(macro), axis=0)])
        if not np.isfinite(macro).all():
            raise InputError("The forecasts explode. Difference the trending series, or shorten the horizon.")
        for name, floor in floors.items() if self.severity is not None else ():
            series = macro[:, :, model.spec.series.index(name)]
            np.maximum(series, floor, out=series)
        return macro

    @cached_property
    def segment_losses(self) -> np.ndarray:
        """Segment, draw; as shares of each segment's performing balance: LGD times the share that defaults.

        The shares are scaled so that the weighted mean of their expected values is exactly the system's rate.
        """
        books, cumulative = self._chain.books, self.book.cumulative_defaults / self._chain.start.performing_share
        shares = default_shares(cumulative, books, self._chain.spec.seed)
        return self.lgd * shares.drawn * cumulative / (weights_of(books) @ shares.expected)

    @cached_property
    def losses(self) -> np.ndarray:
        """One for each draw: LGD times the sum of new defaults; or, with a registry, the sum of the segments'."""
        if not self._chain.concentrated:
            return self.lgd * self.book.cumulative_defaults
        return self._chain.start.performing_share * weights_of(self._chain.books) @ self.segment_losses

    @cached_property
    def macro_paths(self) -> pd.DataFrame:
        return fan_table(with_firm_means(self.macro), self._chain.periods, self._chain.model.spec.series)

    @cached_property
    def credit_paths(self) -> pd.DataFrame:
        """The cumulative loss is without the risk of single loans."""
        series = {
            "default_rate": self.rates,
            "defaulted_ratio": self.book.defaulted / self._chain.loans,
            "cumulative_loss": self.lgd * self.book.new_defaults.cumsum(axis=1),
        }
        summary = np.stack([summarise(draws) for draws in series.values()], axis=2)
        return fan_table(summary, self._chain.periods, list(series))

    @cached_property
    def capital(self) -> Projection:
        chain, spec = self._chain, self._chain.spec
        assert chain.lenders
        opening = chain.lenders.opening
        terms = spec.capital.terms(spec.lgd, spec.thresholds(opening.is_leverage), self.severity)
        return Projection(
            lenders=opening.lenders, books=chain.lenders_books, system=self.book, start=chain.start, terms=terms
        )
