"""The stress test: VAR paths -> default rates -> the loan book -> losses, for the baseline and a scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.core.bands import fan_table, summarise
from models.core.messages import InputError, Message, msg
from models.core.periods import per_year, window
from models.core.series import common_span, join, regular
from models.core.threads import parallel
from models.forecasting import Conditioned, VarModel, VarSpec
from models.indicator import PdResult
from models.losses.distribution import risk_measures
from models.stress.rates import LoanBook, RateModel, rate_model, roll_forward
from models.stress.segments import Segment, default_shares
from models.stress.solvency.capital import capital_ratios, lender_tables
from models.stress.spec import StressSpec

MEASURES = ["expected_loss", "var", "expected_shortfall"]
RUNAWAY_SHARE = 0.002  # of paths
MOST_SEVERITY = 10.0


def origin(series: pd.DataFrame, rates: PdResult, spec: StressSpec) -> pd.Period:
    """The last period that has both balances and every macro series."""
    if spec.macro.target != "default_rate":
        raise InputError("Losses always use the default rate. Set the macro model's target to default_rate.")
    for name in spec.macro.regressors.keys() - set(spec.var.variables):
        raise InputError(
            "The macro model uses '{name}', which is not in the VAR, so it has no future. Add it to the VAR or remove "
            "it from the macro model.",
            name=name,
        )
    both = with_rate(window(series, spec.var.start, spec.var.end), rates)
    return common_span(regular(both, ["default_rate", *spec.var.variables])).index[-1]


def with_rate(series: pd.DataFrame, rates: PdResult) -> pd.DataFrame:
    return join([series.drop(columns="default_rate", errors="ignore"), rates.rates[["default_rate"]].reset_index()])


def var_spec(spec: StressSpec, last: pd.Period) -> VarSpec:
    return spec.var.model_copy(update={"end": str(last), "horizon": spec.horizon, "conditions": {}, "compare": {}})


@dataclass(frozen=True)
class Outcome:
    macro: np.ndarray  # draw, step, variable; original units
    regressors: np.ndarray
    rates: np.ndarray
    book: LoanBook

    @property
    def cumulative_defaults(self) -> np.ndarray:
        return self.book.new_defaults.sum(axis=1)


@dataclass(frozen=True)
class StressResult:
    spec: StressSpec
    model: VarModel
    paths: Conditioned
    rate_model: RateModel
    history: PdResult
    books: list[Segment]
    lenders: pd.DataFrame | None
    earlier_notes: list[Message]

    @property
    def periods(self) -> pd.PeriodIndex:
        return self.model.sample.future.index

    @cached_property
    def start(self) -> tuple[float, float, float]:
        """Gross loans, their share in default, and the exit rate: the mean of the last year."""
        last, pd_spec = self.periods[0] - 1, self.spec.pd
        balances = self.history.balances.loc[last]
        exits = self.history.rates["exit_rate"].loc[:last].tail(per_year(self.periods))
        gross = float(balances[pd_spec.classes].sum())
        return gross, float(balances[pd_spec.default].sum()) / gross, float(exits.mean())

    @cached_property
    def loans(self) -> np.ndarray:
        growth = np.atleast_1d(self.spec.loan_growth).astype(float)
        if len(growth) not in (1, self.spec.horizon):
            raise InputError(
                "Give loan growth as one number, or as one for each of the {horizon} periods.",
                horizon=self.spec.horizon,
            )
        return np.cumprod(np.broadcast_to(1 + growth / 100, self.spec.horizon) ** (1 / per_year(self.periods)))

    def outcome(self, paths: np.ndarray) -> Outcome:
        macro = self.model.in_original_units(paths)
        if not np.isfinite(macro).all():
            raise InputError("The forecasts explode. Difference the trending series, or shorten the horizon.")
        regressors = self.rate_model.regressors(macro, self.model.spec.variables)
        rates = self.rate_model.rates(regressors)
        return Outcome(macro, regressors, rates, roll_forward(rates, *self.start[1:], self.loans))

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        return {"baseline": self.outcome(self.paths.free), "scenario": self.outcome(self.paths.at(self.spec.severity))}

    @property
    def runs_away(self) -> bool:
        """Whether the lagged rate feeds on itself: at the means, or in paths that end far beyond anything seen."""
        beyond = max(0.5, (1 + self.rate_model.fit.y.max()) / 2)
        return self.rate_model.persistence >= 1 or (
            self.spec.macro.own_lag
            and not self.rate_model.on_index
            and any((outcome.rates[:, -1] > beyond).mean() > RUNAWAY_SHARE for outcome in self.outcomes.values())
        )

    def _by_segment(self, outcome: Outcome) -> np.ndarray:
        """Losses (segment, draw) as shares of each segment's performing balance."""
        cumulative = outcome.cumulative_defaults / (1 - self.start[1])
        expected, drawn = default_shares(cumulative, self.books, self.spec.seed)
        return self.spec.lgd * drawn * cumulative / (self._weights @ expected)

    @property
    def _weights(self) -> np.ndarray:
        return np.array([book.performing for book in self.books]) / sum(book.performing for book in self.books)

    @cached_property
    def segment_losses(self) -> dict[str, np.ndarray]:
        if not self.books:
            return {}
        return dict(zip(self.outcomes, parallel(self._by_segment, self.outcomes.values()), strict=True))

    @property
    def concentrated(self) -> bool:
        return any(book.exposures is not None for book in self.books)

    def _loss(self, outcome: Outcome, by_segment: np.ndarray | None = None) -> np.ndarray:
        if not self.concentrated:
            return self.spec.lgd * outcome.cumulative_defaults
        return (1 - self.start[1]) * self._weights @ (self._by_segment(outcome) if by_segment is None else by_segment)

    @cached_property
    def losses(self) -> dict[str, np.ndarray]:
        """Cumulative loss over starting gross loans, one for each draw."""
        return {name: self._loss(outcome, self.segment_losses.get(name)) for name, outcome in self.outcomes.items()}

    def _measures(self, losses: np.ndarray) -> dict[str, float]:
        return {name: value for name, value in risk_measures(losses, self.spec.confidence).items() if name in MEASURES}

    @cached_property
    def summary(self) -> pd.DataFrame:
        rows = []
        for name, outcome in self.outcomes.items():
            measures = self._measures(self.losses[name])
            extra = {
                "cumulative_default_rate": outcome.rates.sum(axis=1).mean(),
                "peak_defaulted_ratio": (outcome.book.defaulted.mean(axis=0) / self.loans).max(),
                "expected_loss_amount": measures["expected_loss"] * self.start[0],
                "chance_under_baseline": (self.losses["baseline"] >= measures["expected_loss"]).mean(),
            }
            rows.append({"scenario": name, **measures, **extra})
        return pd.DataFrame(rows)

    def _both(self, table: Callable[[str, Outcome], pd.DataFrame]) -> pd.DataFrame:
        tables = {name: table(name, outcome) for name, outcome in self.outcomes.items()}
        return pd.concat(tables, names=["scenario"]).reset_index(0).reset_index(drop=True)

    @property
    def macro_paths(self) -> pd.DataFrame:
        return self._both(
            lambda _, outcome: fan_table(summarise(outcome.macro), self.periods, self.model.spec.variables)
        )

    @cached_property
    def credit_paths(self) -> pd.DataFrame:
        def fans(_: str, outcome: Outcome) -> pd.DataFrame:
            series = [outcome.rates, outcome.book.defaulted / self.loans, self._cumulative_loss(outcome)]
            return fan_table(
                summarise(np.stack(series, axis=2)),
                self.periods,
                ["default_rate", "defaulted_ratio", "cumulative_loss"],
            )

        return self._both(fans)

    def _cumulative_loss(self, outcome: Outcome) -> np.ndarray:
        return self.spec.lgd * outcome.book.new_defaults.cumsum(axis=1)

    @property
    def segments(self) -> pd.DataFrame:
        def rows(name: str, _: Outcome) -> pd.DataFrame:
            parts = zip(self.books, self._weights, self.segment_losses[name], strict=True)
            return pd.DataFrame([{"segment": b.name, "share": weight, **self._measures(x)} for b, weight, x in parts])

        return self._both(rows)

    @property
    def drivers(self) -> pd.DataFrame:
        """The extra expected loss that each regressor brings as it moves from the baseline to the scenario: the mean
        of moving them in their order and in reverse. The parts add up to the whole."""
        base, stressed = (outcome.regressors for outcome in self.outcomes.values())

        def expected(moved: np.ndarray) -> float:
            rates = self.rate_model.rates(np.where(moved[:, None, None], stressed, base))
            return self.spec.lgd * roll_forward(rates, *self.start[1:], self.loans).new_defaults.sum(axis=1).mean()

        places = np.arange(len(base))
        forward = np.diff(parallel(expected, [places < count for count in range(len(base) + 1)]))
        backward = -np.diff(parallel(expected, [places >= count for count in range(len(base) + 1)]))
        return pd.DataFrame({"driver": list(self.spec.macro.regressors), "extra_loss": (forward + backward) / 2})

    @cached_property
    def lender_results(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        settings = self.loans, self.periods, per_year(self.periods), self.spec.minimum_capital, self.spec.confidence
        tables = {
            name: lender_tables(self.lenders, self._cumulative_loss(o), *settings) for name, o in self.outcomes.items()
        }
        return self._both(lambda name, _: tables[name][0]), self._both(lambda name, _: tables[name][1])

    def measure_at(self, severity: float) -> float:
        """What the reverse stress test watches, at this multiple of the scenario."""
        outcome = self.outcome(self.paths.at(severity))
        if self.spec.limit_on != "capital_ratio":
            return self._measures(self._loss(outcome))[self.spec.limit_on]
        if self.lenders is None:
            raise InputError("A limit on the capital ratio needs a table of lenders. Add one, or choose another limit.")
        losses, year = self._cumulative_loss(outcome), per_year(self.periods)
        return min(
            capital_ratios(lender, losses, self.loans, year).mean(axis=0).min() for _, lender in self.lenders.iterrows()
        )

    @cached_property
    def reverse(self) -> tuple[pd.DataFrame, float | None]:
        """The watched measure by severity, and the smallest severity that breaches the limit, if one up to 10 does."""
        limit, sign = self.spec.limit or 0.0, -1 if self.spec.limit_on == "capital_ratio" else 1
        curve: dict[float, float] = {}
        breach = None
        for severity in np.r_[np.arange(0, 3, 0.25), np.arange(3, MOST_SEVERITY + 0.5)]:
            try:
                curve[severity] = self.measure_at(severity)
            except InputError:
                if not curve:
                    raise
                break  # so severe that a series leaves its domain
            if breach is None and sign * (curve[severity] - limit) >= 0:
                low, breach = max((s for s in curve if s < severity), default=0.0), float(severity)
                while breach - low > 0.005:
                    middle = (low + breach) / 2
                    low, breach = (low, middle) if sign * (self.measure_at(middle) - limit) >= 0 else (middle, breach)
            if breach is not None and severity >= max(1.5, 1.2 * breach):
                break
        return pd.DataFrame({"severity": list(curve), self.spec.limit_on: list(curve.values())}), breach

    @property
    def notes(self) -> list[Message]:
        return self.earlier_notes + self.rate_model.out_of_range(self.outcomes["scenario"].regressors)

    def tables(self) -> dict[str, pd.DataFrame]:
        rarity = pd.DataFrame([{"distance": self.paths.distance, "share_of_paths_as_far": self.paths.as_far}])
        tables = {"stress_summary": self.summary, "macro_paths": self.macro_paths, "credit_paths": self.credit_paths}
        tables |= {"drivers": self.drivers, "plausibility": rarity} | (
            {"segments": self.segments} if self.books else {}
        )
        if self.lenders is not None:
            tables["lenders"], tables["capital_paths"] = self.lender_results
        if self.spec.limit is not None:
            tables["reverse_stress"] = self.reverse[0].assign(breaching_severity=self.reverse[1])
        return tables


def stress(
    spec: StressSpec,
    series: pd.DataFrame,
    history: PdResult,
    model: VarModel,
    paths: Conditioned,
    books: list[Segment],
    lenders: pd.DataFrame | None,
    notes: list[Message],
) -> StressResult:
    last = model.sample.data.index[-1]
    table = window(with_rate(series, history), None, str(last))
    macro = spec.macro.model_copy(update={"target_unit": "fraction"})

    def run(on_index: bool, *more: Message) -> StressResult:
        rates = rate_model(table, macro, on_index, len(paths.free), spec.horizon)
        return StressResult(spec, model, paths, rates, history, books, lenders, [*model.sample.notes, *notes, *more])

    result = run(spec.lag_form == "index")
    if result.runs_away and spec.lag_form == "auto":
        switched = msg(
            "With the lagged rate inside the curve, the macro model is explosive here (its effect is {effect:.2f} at "
            "the means and grows with the rate). The lag therefore enters as the inverse of the curve.",
            effect=result.rate_model.persistence,
        )
        result = run(True, switched)
    if result.runs_away and result.rate_model.on_index:
        raise InputError(
            "The macro model is explosive: each period keeps {effect:.2f} times the last one's shock. "
            "Turn off its own lag, or fit it on another sample.",
            effect=result.rate_model.persistence,
        )
    if result.runs_away:
        raise InputError(
            "The macro model is explosive: the lagged rate feeds on itself (its effect is {effect:.2f} at the means "
            'and grows with the rate). Let the lag enter as the inverse of the curve (lag_form = "index").',
            effect=result.rate_model.persistence,
        )
    return result
