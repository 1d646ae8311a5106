"""A stress test's result: VAR paths -> default rates -> the loan book -> losses, for the baseline and a scenario.

Each part is worked out when it is first asked for. Rates and losses are fractions. A "case" is `baseline` or
`scenario`, and tables name it in the column `scenario`. The baseline holds all macro risk, and a scenario none in the
series that it sets. So a scenario's VaR compares with that of the `central` case, which sets them at their medians.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.core.bands import fan_table, summarise, with_firm_means
from models.core.messages import InputError, Message
from models.core.periods import per_year
from models.core.threads import parallel
from models.core.transforms import undo
from models.forecasting import Conditioned, VarModel
from models.indicator import PdResult
from models.losses.distribution import risk_measures
from models.stress import direct
from models.stress.averaging import Averaging
from models.stress.drivers import extra_losses
from models.stress.loan_book import LoanBook, Start, loan_path, roll_forward, starting_book
from models.stress.rates import RateModel
from models.stress.reverse import ReverseTest, reverse_test
from models.stress.segments import Segment, default_shares, weights_of
from models.stress.solvency.capital import LenderTables, capital_ratios, lender_tables
from models.stress.spec import StressSpec
from models.stress.timeline import Known

MEASURES = ["expected_loss", "var", "expected_shortfall"]
RUNAWAY_SHARE = 0.002  # of paths


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """All that follows from one set of the VAR's paths."""

    macro: np.ndarray  # draw, step, series: the VAR's variables and then its exogenous series; original units
    regressors: np.ndarray  # regressor, draw, step; transformed and lagged
    rates: np.ndarray  # draw, step: the default rate
    book: LoanBook


@dataclass(frozen=True, kw_only=True)
class StressResult:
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
    lenders: pd.DataFrame | None  # their accounts, a row each
    earlier_notes: list[Message]  # from the steps that came before this result

    # The book and its paths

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

    def _rolled(self, rates: np.ndarray) -> LoanBook:
        return roll_forward(rates, self.start, self.loans, self.known.credit["defaulted_ratio"].to_numpy())

    def outcome(self, severity: float | None) -> Outcome:
        """At this multiple of the scenario; with None, the baseline."""
        model, names = self.model, self.model.spec.series
        macro = model.in_original_units(self.paths.free if severity is None else self.paths.at(severity))
        for name, terms in self.paths.exogenous_at(severity or 0).items():
            path = undo(terms.to_numpy()[None], model.sample.exogenous[name], model.spec.transform.get(name, "level"))
            macro = np.dstack([macro, path.repeat(len(macro), axis=0)])
        if not np.isfinite(macro).all():
            raise InputError("The forecasts explode. Difference the trending series, or shorten the horizon.")
        if severity is not None and self.floors:
            macro = np.maximum(macro, [self.floors.get(name, -np.inf) for name in names])
        regressors = self.rate_model.regressors(macro, names)
        rates = self.rate_model.rates(regressors)
        if severity and self.spec.is_direct:
            multiples = direct.multiples(self.spec, rates, self.past_rates, self.known.steps)
            rates = (rates * (1 + severity * (multiples - 1))).clip(0, 1)
        return Outcome(macro=macro, regressors=regressors, rates=rates, book=self._rolled(rates))

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        return {"baseline": self.outcome(None), "scenario": self.outcome(self.spec.severity)}

    @property
    def has_conditions(self) -> bool:
        return bool(self.paths.stated.notna().any(axis=None))

    @property
    def runs_away(self) -> bool:
        """Whether the lagged rate feeds on itself: at the means, or in paths that end far beyond anything seen."""
        if abs(self.rate_model.persistence) >= 1:
            return True
        if not self.spec.macro.own_lag or self.rate_model.on_index:
            return False
        beyond = max(0.5, (1 + self.rate_model.fit.y.max()) / 2)
        return any((outcome.rates[:, -1] > beyond).mean() > RUNAWAY_SHARE for outcome in self.outcomes.values())

    # Losses, draw by draw

    @property
    def concentrated(self) -> bool:
        """Whether defaults are drawn over a registry's own exposures."""
        return any(book.exposures is not None for book in self.books)

    def _by_segment(self, outcome: Outcome) -> np.ndarray:
        """Losses (segment, draw) as shares of each segment's performing balance: LGD times the share that defaults.

        The shares are scaled so that the weighted mean of their expected values is exactly the system's rate.
        """
        cumulative = outcome.book.cumulative_defaults / self.start.performing_share
        shares = default_shares(cumulative, self.books, self.spec.seed)
        return self.spec.lgd * shares.drawn * cumulative / (weights_of(self.books) @ shares.expected)

    @cached_property
    def segment_losses(self) -> dict[str, np.ndarray]:
        if not self.books:
            return {}
        return dict(zip(self.outcomes, parallel(self._by_segment, self.outcomes.values()), strict=True))

    def _loss(self, outcome: Outcome, by_segment: np.ndarray | None = None) -> np.ndarray:
        """LGD times the sum of new defaults; or, with a registry, the sum of the segments' losses."""
        if not self.concentrated:
            return self.spec.lgd * outcome.book.cumulative_defaults
        if by_segment is None:
            by_segment = self._by_segment(outcome)
        shares_of_gross_loans = self.start.performing_share * weights_of(self.books)
        return shares_of_gross_loans @ by_segment

    @cached_property
    def losses(self) -> dict[str, np.ndarray]:
        """Cumulative loss over starting gross loans, one for each draw."""
        return {case: self._loss(outcome, self.segment_losses.get(case)) for case, outcome in self.outcomes.items()}

    @cached_property
    def central_losses(self) -> np.ndarray:
        """Those of the baseline with the scenario's series on their median path."""
        return self._loss(self.outcome(0)) if self.has_conditions else self.losses["baseline"]

    def _cumulative_loss(self, outcome: Outcome) -> np.ndarray:
        """The loss so far (draw, step) over starting gross loans, without the risk of single loans."""
        return self.spec.lgd * outcome.book.new_defaults.cumsum(axis=1)

    def _measures(self, losses: np.ndarray) -> dict[str, float]:
        measures = risk_measures(losses, self.spec.confidence)
        return {name: measures[name] for name in MEASURES}

    # Tables

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row a case. `chance_under_baseline` is the share of baseline draws that reach its expected loss, and the
        `comparable_` measures are the baseline's with the same macro risk as the case."""
        rows = []
        comparable = {"baseline": self.losses["baseline"], "scenario": self.central_losses}
        for case, outcome in self.outcomes.items():
            measures = self._measures(self.losses[case])
            rows.append(
                {
                    "scenario": case,
                    **measures,
                    "cumulative_default_rate": outcome.rates.sum(axis=1).mean(),
                    "peak_defaulted_ratio": (outcome.book.defaulted.mean(axis=0) / self.loans).max(),
                    "expected_loss_amount": measures["expected_loss"] * self.start.gross_loans,
                    "chance_under_baseline": (self.losses["baseline"] >= measures["expected_loss"]).mean(),
                    **{f"comparable_{name}": value for name, value in self._measures(comparable[case]).items()},
                }
            )
        return pd.DataFrame(rows)

    @cached_property
    def macro_paths(self) -> pd.DataFrame:
        fans = {}
        for case, outcome in self.outcomes.items():
            fans[case] = fan_table(with_firm_means(outcome.macro), self.periods, self.model.spec.series)
        return _stacked(fans)

    @cached_property
    def credit_paths(self) -> pd.DataFrame:
        fans = {}
        for case, outcome in self.outcomes.items():
            series = {
                "default_rate": outcome.rates,
                "defaulted_ratio": outcome.book.defaulted / self.loans,
                "cumulative_loss": self._cumulative_loss(outcome),
            }
            draws = np.stack(list(series.values()), axis=2)
            fans[case] = fan_table(summarise(draws), self.periods, list(series))
        return _stacked(fans)

    @property
    def segments(self) -> pd.DataFrame:
        tables = {}
        for case in self.outcomes:
            rows = []
            for book, weight, losses in zip(self.books, weights_of(self.books), self.segment_losses[case], strict=True):
                rows.append({"segment": book.name, "share": weight, **self._measures(losses)})
            tables[case] = pd.DataFrame(rows)
        return _stacked(tables)

    @cached_property
    def drivers(self) -> pd.DataFrame:
        """The extra expected loss that each regressor brings, over starting gross loans."""

        def expected_loss(regressors: np.ndarray) -> float:
            return self.spec.lgd * self._rolled(self.rate_model.rates(regressors)).cumulative_defaults.mean()

        extra = extra_losses(
            expected_loss, baseline=self.outcomes["baseline"].regressors, scenario=self.outcomes["scenario"].regressors
        )
        parts = dict(zip(self.spec.macro.regressors, extra, strict=True))
        if self.spec.is_direct:
            scenario = self.outcomes["scenario"]
            parts["stated_rate"] = self.spec.lgd * scenario.book.cumulative_defaults.mean() - expected_loss(
                scenario.regressors
            )
        return pd.DataFrame({"driver": list(parts), "extra_loss": list(parts.values())})

    @cached_property
    def lender_results(self) -> LenderTables:
        by_case = {
            case: lender_tables(
                self.lenders,
                losses=self._cumulative_loss(outcome),
                loans=self.loans,
                periods=self.periods,
                minimum=self.spec.minimum_capital,
                confidence=self.spec.confidence,
            )
            for case, outcome in self.outcomes.items()
        }
        return LenderTables(
            summary=_stacked({case: tables.summary for case, tables in by_case.items()}),
            capital_paths=_stacked({case: tables.capital_paths for case, tables in by_case.items()}),
        )

    def measure_at(self, severity: float | None) -> float:
        """What the reverse stress test watches, at this multiple of the scenario or in the baseline: a measure of the
        loss, or the lowest expected capital ratio of any lender in any period."""
        outcome = self.outcome(severity)
        if self.spec.limit_on != "capital_ratio":
            return self._measures(self._loss(outcome))[self.spec.limit_on]
        if self.lenders is None:
            raise InputError("A limit on the capital ratio needs a table of lenders. Add one, or choose another limit.")
        losses = self._cumulative_loss(outcome)
        year = per_year(self.periods)
        return min(
            capital_ratios(lender, losses, self.loans, year).mean(axis=0).min() for _, lender in self.lenders.iterrows()
        )

    @cached_property
    def reverse(self) -> ReverseTest:
        return reverse_test(self.measure_at, limit=self.spec.limit or 0.0, limit_on=self.spec.limit_on)

    def tables(self) -> dict[str, pd.DataFrame]:
        rarity = {"distance": self.paths.distance, "share_of_paths_as_far": self.paths.as_far}
        tables = {
            "stress_summary": self.summary,
            "macro_paths": self.macro_paths,
            "credit_paths": self.credit_paths,
            "drivers": self.drivers,
            "plausibility": pd.DataFrame([rarity]),
        }
        if self.averaging:
            tables["macro_choice"] = self.averaging.table
        if self.books:
            tables["segments"] = self.segments
        if self.lenders is not None:
            tables["lenders"] = self.lender_results.summary
            tables["capital_paths"] = self.lender_results.capital_paths
        if self.spec.limit is not None:
            tables["reverse_stress"] = self.reverse.curve.assign(
                breaching_severity=self.reverse.breach, baseline=self.reverse.baseline
            )
        return tables


def _stacked(by_case: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The cases' tables one above the other, with a first column `scenario`."""
    return pd.concat(by_case, names=["scenario"]).reset_index("scenario").reset_index(drop=True)
