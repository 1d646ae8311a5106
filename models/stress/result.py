"""A stress test's result: the chain's outcomes for the baseline and a scenario, as tables.

Each part is worked out when it is first asked for. Rates and losses are fractions. A "case" is `baseline` or
`scenario`, and tables name it in the column `scenario`. The baseline holds all macro risk, and a scenario none in the
series that it sets. So a scenario's VaR compares with that of the `central` case, which sets them at their medians.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.core.bands import stacked
from models.core.messages import InputError
from models.losses.distribution import risk_measures
from models.stress.chain import Chain, Outcome
from models.stress.drivers import extra_losses
from models.stress.reverse import ReverseTest, reverse_test
from models.stress.segments import weights_of
from models.stress.solvency.result import Solvency
from models.stress.spec import WHOSE_RATIO

MEASURES = ["expected_loss", "var", "expected_shortfall"]
RUNAWAY_SHARE = 0.002  # of paths


@dataclass(frozen=True, kw_only=True)
class StressResult(Chain):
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

    @cached_property
    def losses(self) -> dict[str, np.ndarray]:
        """Cumulative loss over starting gross loans, one for each draw."""
        return {case: outcome.losses for case, outcome in self.outcomes.items()}

    @property
    def central_losses(self) -> np.ndarray:
        """Those of the baseline with the scenario's series on their median path."""
        return self.outcome(0 if self.has_conditions else None).losses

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
        return stacked({case: outcome.macro_paths for case, outcome in self.outcomes.items()})

    @cached_property
    def credit_paths(self) -> pd.DataFrame:
        return stacked({case: outcome.credit_paths for case, outcome in self.outcomes.items()})

    @property
    def segments(self) -> pd.DataFrame:
        tables = {}
        for case, outcome in self.outcomes.items():
            rows = []
            for book, weight, losses in zip(self.books, weights_of(self.books), outcome.segment_losses, strict=True):
                rows.append({"segment": book.name, "share": weight, **self._measures(losses)})
            tables[case] = pd.DataFrame(rows)
        return stacked(tables)

    @cached_property
    def drivers(self) -> pd.DataFrame:
        """The extra expected loss that each regressor brings, over starting gross loans."""

        def expected_loss(regressors: np.ndarray) -> float:
            return self.spec.lgd * self.rolled(self.rate_model.rates(regressors)).cumulative_defaults.mean()

        baseline, scenario = self.outcomes.values()
        first, defaults = (each.book.cumulative_defaults.mean() for each in (baseline, scenario))
        last = expected_loss(scenario.regressors) if self.spec.is_direct else self.spec.lgd * defaults
        extra = extra_losses(
            expected_loss, (self.spec.lgd * first, last), baseline=baseline.regressors, scenario=scenario.regressors
        )
        parts = dict(zip(self.spec.macro.regressors, extra, strict=True))
        if self.spec.is_direct:
            parts["stated_rate"] = self.spec.lgd * defaults - last
        if scenario.lgd != self.spec.lgd:
            parts["downturn_lgd"] = (scenario.lgd - self.spec.lgd) * defaults
        return pd.DataFrame({"driver": list(parts), "extra_loss": list(parts.values())})

    # The lenders

    @cached_property
    def solvency(self) -> Solvency:
        assert self.lenders
        return Solvency(
            lenders=self.lenders,
            spec=self.spec.capital,
            thresholds=self.spec.thresholds(self.is_leverage),
            confidence=self.spec.confidence,
            periods=self.periods,
            cases={case: outcome.capital for case, outcome in self.outcomes.items()},
        )

    @property
    def has_capital(self) -> bool:
        return self.lenders is not None and self.lenders.opening.has_capital

    @property
    def is_leverage(self) -> bool:
        return self.lenders is not None and self.lenders.opening.is_leverage

    # The reverse stress test

    def measure_at(self, severity: float | None) -> float:
        """What the reverse stress test watches, at this multiple of the scenario or in the baseline: a measure of the
        loss, or the lowest expected capital ratio in any period, of the weakest lender or of the system."""
        outcome = self.outcome(severity)
        if self.spec.limit_on not in WHOSE_RATIO:
            return self._measures(outcome.losses)[self.spec.limit_on]
        if not self.has_capital:
            raise InputError("A limit on the capital ratio needs a table of lenders. Add one, or choose another limit.")
        if WHOSE_RATIO[self.spec.limit_on] == "system":
            return float(outcome.capital.system_ratios.min())
        return float(np.nanmin(outcome.capital.expected_ratios))

    @cached_property
    def reverse(self) -> ReverseTest:
        return reverse_test(self.measure_at, self.spec.limit or 0.0, self.spec.limit_on, self.is_leverage)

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
            tables |= self.solvency.tables()
        if self.spec.limit is not None:
            tables["reverse_stress"] = self.reverse.curve.assign(
                breaching_severity=self.reverse.breach, baseline=self.reverse.baseline
            )
            if self.spec.limit_on in WHOSE_RATIO:
                tables["reverse_stress"]["ratio_of"] = WHOSE_RATIO[self.spec.limit_on]
        return tables
