"""Run a spec on its data. The pages, the report and `cartera run` all come through here, so their numbers agree."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from models.core.messages import InputError, Message, msg
from models.core.periods import window
from models.core.series import join
from models.core.specs import Spec
from models.forecasting import backtest as var_evaluation
from models.forecasting import forecasts as var
from models.forecasting import model as var_model
from models.forecasting.bayes import diagnostics, gibbs
from models.forecasting.bayes.tuning import Tuning, tune
from models.forecasting.conditional import Conditioned, condition
from models.forecasting.sample import prepare
from models.forecasting.spec import Conditions, VarSpec
from models.indicator import rates as indicator
from models.indicator.rates import PdResult
from models.indicator.spec import PdSpec
from models.losses import distribution as losses
from models.losses.cohorts import Cohorts, build_cohorts
from models.losses.comparisons import against_growth
from models.losses.concentration import Detail, detail
from models.losses.distribution import LossesResult, Simulation
from models.losses.spec import LossesSpec
from models.macro import lag_search as macro_search
from models.macro import model as macro
from models.macro.model import MacroResult
from models.macro.spec import MacroSpec
from models.portfolio import migration
from models.portfolio.lenders import checked_lenders
from models.portfolio.migration import Migration
from models.stress import projection as stress
from models.stress import scenarios
from models.stress import segments as stress_segments
from models.stress.projection import StressResult
from models.stress.spec import Scenario, StressSpec
from services.datasets.sources import DATED, Source, Sources, respelled
from services.storage import cache
from services.storage.files import digest
from services.storage.version import BUILD

Result = TypeVar("Result")
AnySpec = TypeVar("AnySpec", bound=Spec)
LONG_SECONDS = 1.5
LOANS = ("registry", "cohorts")
OPTIMISTIC = msg(
    "This specification came from a search, so its p-values are optimistic: the data chose it and then judged it."
)


class Runner:
    """Runs every step here and now. `services.jobs.JobRunner` hands the long ones to the background."""

    workspace = ""

    def long(self, key: str, task: str, spec: Spec, sources: list[Source], compute: Callable[[], Result]) -> Result:
        return compute()


def step(
    *kinds: str, long: Callable[[Any], bool] | bool = False
) -> Callable[[Callable[["Analyses", AnySpec], Result]], Callable[["Analyses", AnySpec], Result]]:
    """Cache a method's result by its spec and the hashes of the sources of these kinds."""

    def decorate(method: Callable[["Analyses", AnySpec], Result]) -> Callable[["Analyses", AnySpec], Result]:
        @functools.wraps(method)
        def run(self: "Analyses", spec: AnySpec) -> Result:
            sources, task = self.sources.of(*kinds), method.__name__
            key = digest(BUILD, task, spec.model_dump(), [source.hash for source in sources])
            result = cache.recall(self.runner.workspace, key)
            if result is None:
                compute = functools.partial(method, self, spec)
                is_long = long(spec) if callable(long) else long
                result = self.runner.long(key, task, spec, sources, compute) if is_long else compute()
                cache.remember(self.runner.workspace, key, result)
            return result

        return run

    return decorate


def _heavy(spec: VarSpec) -> bool:
    k = len(spec.variables)
    m = k * spec.lags + 1
    work = gibbs.cost(k, m, spec.iterations * spec.chains) if spec.method == "bayes" else 0
    return work > LONG_SECONDS or k * m > 600 or k * spec.horizon > 600


def _without(spec: AnySpec, *keys: str) -> AnySpec:
    """The spec with these keys at their defaults, so that changing them does not repeat a step."""
    return spec.model_copy(update={key: type(spec).model_fields[key].default for key in keys})


_LOSS_DISPLAY = ("confidence", "correlation", "growth", "detail_period", "show_ids")
_VAR_DISPLAY = ("order", "compare", "backtest", "backtest_origins", "backtest_step", "backtest_rows")


class Analyses:
    def __init__(self, sources: list[Source], runner: Runner | None = None) -> None:
        self.sources, self.runner = Sources(sources), runner or Runner()

    def balance_tables(self, spec: PdSpec) -> list[pd.DataFrame]:
        extras = [
            spec.total,
            spec.past_due or "past_due",
            spec.provisions,
            spec.write_offs,
            spec.consumer_share,
            spec.exit_rate_column,
        ]
        tables = self.sources.balances([*spec.classes, *filter(None, extras)])
        if not tables and not self.sources.of("registry"):
            self.sources.series(spec.classes)  # says which columns there are
        return tables

    @step("registry", long=True)
    def _migration(self, spec: PdSpec) -> Migration:
        return migration.measure(self.sources.records("registry"), spec)

    def migration(self, spec: PdSpec) -> Migration | None:
        keys = {"performing", "default", "class_days", "lenders", "lender_type", "segment", "balanced", "start", "end"}
        return self._migration(PdSpec(**spec.model_dump(include=keys))) if self.sources.of("registry") else None

    @step(*DATED, "registry")
    def indicator(self, spec: PdSpec) -> PdResult:
        return indicator.indicator(self.balance_tables(spec), spec, self.migration(spec))

    @step(*DATED, "registry")
    def by_lender(self, spec: PdSpec) -> pd.DataFrame:
        return indicator.by_lender(self.balance_tables(spec), spec, self.indicator(spec), self.migration(spec))

    def _macro_table(self, spec: MacroSpec) -> pd.DataFrame:
        names = [name for name in [*spec.regressors, *spec.transform] if name != spec.target]
        if spec.pd is None:
            return self.sources.series([spec.target, *names])
        rates = self.indicator(spec.pd).rates
        if spec.target not in rates or spec.target_unit != "fraction":
            raise InputError("With balances, the target is the fraction 'default_rate' or 'pd'. Choose one of them.")
        return join([rates[[spec.target]].reset_index(), *([self.sources.series(names)] if names else [])])

    @step(*DATED, "registry", long=True)
    def search(self, spec: MacroSpec) -> pd.DataFrame:
        return macro_search.search(self._macro_table(spec), spec)

    @step(*DATED, "registry")
    def macro(self, spec: MacroSpec) -> MacroResult:
        if not spec.search:
            return macro.estimate(self._macro_table(spec), spec)
        ranking = self.search(spec)
        result = self.macro(self._searched(spec))
        return replace(result, search=ranking, notes=[OPTIMISTIC, *result.notes])

    def _searched(self, spec: MacroSpec) -> MacroSpec:
        lags = macro_search.lags_of(self.search(spec).iloc[0])
        signs = {name: sign for name, sign in spec.signs.items() if name in lags}
        return spec.model_copy(update={"regressors": lags, "signs": signs, "search": None})

    @step(*LOANS)
    def _cohorts(self, spec: LossesSpec) -> Cohorts:
        if self.sources.of("registry") and self.sources.of("cohorts"):
            raise InputError("The data hold both a registry and a cohort table. Use one or the other.")
        if self.sources.of("registry"):
            return build_cohorts(self.sources.records("registry"), spec)
        if not self.sources.of("cohorts"):
            raise InputError(
                "Losses need a cohort table (period, exposure, default) or a registry (loan_id, period, balance, and "
                "rating or days_past_due). Add one, or map its columns to these names."
            )
        return Cohorts(window(self.sources.records("cohorts"), spec.start, spec.end))

    def cohorts(self, spec: LossesSpec) -> Cohorts:
        keys = {"start", "end", "horizon", "default_from", "default_rule", "cohorts"}
        return self._cohorts(LossesSpec(**spec.model_dump(include=keys)))

    @step(*LOANS, long=True)
    def _simulation(self, spec: LossesSpec) -> Simulation:
        return losses.simulate(self.cohorts(spec), spec)

    @step(*LOANS)
    def losses(self, spec: LossesSpec) -> LossesResult:
        return losses.summarise(self._simulation(_without(spec, *_LOSS_DISPLAY)), spec)

    @step(*LOANS, long=True)
    def loss_detail(self, spec: LossesSpec) -> Detail:
        return detail(self.cohorts(spec), self.losses(spec))

    def against_growth(self, spec: LossesSpec) -> pd.DataFrame:
        assert spec.growth
        return against_growth(
            self.losses(spec), self.sources.series([spec.growth]), spec.growth, bool(self.sources.of("registry"))
        )

    def var_table(self, spec: VarSpec) -> pd.DataFrame:
        return self.sources.series([*spec.variables, *spec.exogenous, *spec.transform])

    @step(*DATED, long=_heavy)
    def _forecast(self, spec: VarSpec) -> var.VarResult:
        return var.forecast(self.var_table(spec), spec)

    def forecast(self, spec: VarSpec) -> var.VarResult:
        result = self._forecast(_without(spec, *_VAR_DISPLAY))
        return result.with_settings(**{key: getattr(spec, key) for key in _VAR_DISPLAY})

    @step(*DATED, long=_heavy)
    def tuning(self, spec: VarSpec) -> Tuning:
        return tune(prepare(self.var_table(spec), spec), spec)

    @step(*DATED, long=True)
    def _diagnostics(self, spec: VarSpec) -> pd.DataFrame:
        model = self._forecast(spec).model
        assert model.chains is not None
        return diagnostics.diagnose(model.chains, spec.variables, model.terms)

    def diagnostics(self, spec: VarSpec) -> pd.DataFrame:
        return self._diagnostics(_without(spec, *_VAR_DISPLAY))

    @step(*DATED, long=True)
    def evaluation(self, spec: VarSpec) -> var_evaluation.Evaluation:
        return var_evaluation.evaluate(self.var_table(spec), spec)

    @step(*DATED, long=_heavy)
    def _var_model(self, spec: VarSpec) -> var_model.VarModel:
        return var_model.fit(self.var_table(spec), spec)

    def _balances_only(self) -> "Analyses":
        """A stress test takes its default rate from balances if it has them, and only exposures from a registry."""
        return Analyses(self.sources.of(*DATED), self.runner)

    def stress_history(self, spec: StressSpec) -> tuple[pd.DataFrame, PdResult, pd.Period]:
        """The macro series, the default rate, and the last period that both have."""
        return self._stress_history(StressSpec(pd=spec.pd, macro=spec.macro, var=spec.var))

    @step(*DATED, "registry")
    def _stress_history(self, spec: StressSpec) -> tuple[pd.DataFrame, PdResult, pd.Period]:
        names = [*spec.var.variables, *spec.macro.regressors, *spec.macro.transform]
        series = self.sources.series([name for name in names if name != "default_rate"])
        has_balances = any(spec.pd.classes[0] in table for table in self.balance_tables(spec.pd))
        rates = (self._balances_only() if has_balances and spec.pd.exit_rate_from != "registry" else self).indicator(
            spec.pd
        )
        return series, rates, stress.origin(series, rates, spec)

    def stress_model(self, spec: StressSpec) -> var_model.VarModel:
        return self._var_model(stress.var_spec(spec, self.stress_history(spec)[2]))

    @step(
        *DATED,
        "registry",
        "scenario",
        long=lambda spec: spec.draws * (spec.horizon * len(spec.var.variables)) ** 2 > 4e8,
    )
    def _paths(self, spec: StressSpec) -> tuple[Conditioned, list[Message]]:
        model = self.stress_model(spec)
        notes: list[Message] = []
        scenario = Scenario(**spec.model_dump(include=set(Scenario.model_fields)))
        history = self.sources.series(spec.var.variables)
        conditions: Conditions = {}
        for source in self.sources.of("scenario"):
            table = respelled(source.load(), [*self.sources.columns(), *spec.var.variables][::-1])
            conditions, notes = scenarios.from_table(table, model, [*self.sources.columns(), *spec.var.variables])
        return condition(model, scenarios.conditions_of(scenario, model, history, conditions), spec.draws), notes

    @step("registry", long=True)
    def _registry_books(self, spec: PdSpec) -> list[stress_segments.Segment]:
        return stress_segments.from_registry(self.sources.records("registry"), spec)

    @step(*DATED)
    def _balance_books(self, spec: PdSpec) -> list[stress_segments.Segment]:
        return stress_segments.from_balances(self.balance_tables(spec), spec)

    @step(*DATED, "registry", "scenario", "lenders")
    def stress(self, spec: StressSpec) -> StressResult:
        if spec.macro.search:
            spec = spec.model_copy(update={"macro": self._searched(spec.macro.model_copy(update={"pd": spec.pd}))})
        series, rates, last = self.stress_history(spec)
        later = ("lgd", "confidence", "severity", "lag_form", "loan_growth", "minimum_capital", "limit", "limit_on")
        paths, notes = self._paths(_without(spec, *later))
        window_spec = spec.pd.model_copy(update={"end": str(last)})
        books = self._registry_books(window_spec) if self.sources.of("registry") else self._balance_books(window_spec)
        lenders = checked_lenders(self.sources.records("lenders")) if self.sources.of("lenders") else None
        return stress.stress(spec, series, rates, self.stress_model(spec), paths, books, lenders, notes)
