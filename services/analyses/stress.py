"""The stress test, which joins the default indicator, the macro model and the VAR."""

from dataclasses import dataclass, replace

import pandas as pd

from models import stress
from models.core.messages import Message, msg
from models.forecasting import Conditioned, Conditions, VarModel, condition
from models.indicator import PdResult, PdSpec
from models.portfolio.lenders import checked_lenders, latest
from models.stress import Scenario, Segment, StressResult, StressSpec, scenarios, segments
from services.analyses.forecasting import var_model
from services.analyses.indicator import balance_tables, default_rates
from services.analyses.macro import best_spec, with_series
from services.analyses.runner import Inputs, Output, step, without
from services.datasets.sources import DATED, Sources, require_one_frequency, respelled
from services.reading.shaping import stack

MUCH_WORK = 4e8  # multiplications to meet the conditions in every draw
_KEYS_AFTER_PATHS = ("lgd", "confidence", "severity", "lag_form", "loan_growth", "minimum_capital", "limit", "limit_on")


@dataclass(frozen=True)
class History:
    """What a stress test starts from."""

    series: pd.DataFrame  # the macro series, with a `period` column
    indicator: PdResult
    origin: pd.Period  # the last period that both have


@dataclass(frozen=True)
class _Economy:
    paths: Conditioned
    notes: list[Message]


def stress_history(inputs: Inputs, spec: StressSpec) -> History:
    return _history(inputs, StressSpec(pd=spec.pd, macro=spec.macro, var=spec.var))


@step(*DATED, "registry")
def _history(inputs: Inputs, spec: StressSpec) -> History:
    """The default rate comes from balances if there are any; a registry then gives only the exposures."""
    names = [*spec.var.variables, *spec.macro.regressors, *spec.macro.transform]
    names = [name for name in names if name != "default_rate"]
    series = inputs.sources.series(names)
    has_balances = any(spec.pd.classes[0] in table for table in balance_tables(inputs, spec.pd))
    if has_balances and spec.pd.exit_rate_from != "registry":
        inputs = replace(inputs, sources=Sources(inputs.sources.of(*DATED)))
    indicator = default_rates(inputs, spec.pd)
    with_series(inputs, spec.pd, indicator.rates[[]].reset_index(), names)  # refuses files that do not go together
    return History(series=series, indicator=indicator, origin=stress.origin(series, indicator, spec))


def _var_at_origin(inputs: Inputs, spec: StressSpec) -> VarModel:
    return var_model(inputs, stress.var_spec(spec, stress_history(inputs, spec).origin))


def _is_heavy(spec: StressSpec) -> bool:
    return spec.draws * (spec.horizon * len(spec.var.variables)) ** 2 > MUCH_WORK


@step(*DATED, "registry", "scenario", long=_is_heavy)
def _economy(inputs: Inputs, spec: StressSpec) -> _Economy:
    """Paths of the macro series, free and under the scenario."""
    model = _var_at_origin(inputs, spec)
    past = inputs.sources.series(spec.var.variables)
    from_file: Conditions = {}
    notes: list[Message] = []
    for source in inputs.sources.of("scenario"):
        history = inputs.sources.used_for(spec.var.variables, [])[0]
        known = [*inputs.sources.columns(), *spec.var.variables]
        require_one_frequency([(source.name, source.load()), (history.name, past)])
        from_file, notes = scenarios.from_table(respelled(source.load(), reversed(known)), model, known)
    scenario = Scenario(**spec.model_dump(include=set(Scenario.model_fields)))
    conditions = scenarios.conditions_of(scenario, model, past, from_file)
    return _Economy(condition(model, conditions, spec.draws), notes)


@step("registry", long=True)
def _segments_from_registry(inputs: Inputs, spec: PdSpec) -> list[Segment]:
    return segments.from_registry(inputs.sources.records("registry"), spec)


@step(*DATED)
def _segments_from_balances(inputs: Inputs, spec: PdSpec) -> list[Segment]:
    return segments.from_balances(balance_tables(inputs, spec), spec)


def _lenders(inputs: Inputs, spec: PdSpec, notes: list[Message]) -> pd.DataFrame | None:
    """Each lender's latest accounts, from the tables that have capital and risk-weighted assets."""
    dated, tables = [], []
    for source, table in inputs.sources.accounts():
        if "lender_type" in source.unmet:  # the balances tell which lenders are of that type
            named = [rows["lender"] for rows in balance_tables(inputs, spec) if {"lender", "lender_type"} <= set(rows)]
            table = table[table["lender"].isin([name for lenders in named for name in lenders.unique()])]
        if table.empty or set(source.unmet) - {"lender_type"}:
            note = msg(
                "'{name}' cannot be narrowed to the scope, so no capital is stressed: the scope's loss rate is not "
                "that of its lenders' whole books.",
                name=source.name,
            )
            notes.append(note)
        elif "capital" not in table or "rwa" not in table:
            note = msg(
                "'{name}' lacks capital or risk-weighted assets, so its lenders' capital is not stressed.",
                name=source.name,
            )
            notes.append(note)
        elif "period" in table:
            dated.append(table)
        else:
            tables.append(latest(table, notes))
    if dated:
        tables.append(latest(stack(dated), notes))
    return checked_lenders(stack(tables)) if tables else None


@step(*DATED, "registry", "scenario")
def stress_test(inputs: Inputs, spec: StressSpec) -> StressResult:
    if spec.macro.search:
        spec = spec.model_copy(update={"macro": best_spec(inputs, spec.macro.model_copy(update={"pd": spec.pd}))})
    history = stress_history(inputs, spec)
    economy = _economy(inputs, without(spec, *_KEYS_AFTER_PATHS))
    up_to_origin = spec.pd.model_copy(update={"end": str(history.origin)})
    if inputs.sources.of("registry"):
        book = _segments_from_registry(inputs, up_to_origin)
    else:
        book = _segments_from_balances(inputs, up_to_origin)
    notes = list(economy.notes)
    lenders = _lenders(inputs, spec.pd, notes)
    model = _var_at_origin(inputs, spec)
    return stress.stress(
        spec,
        series=history.series,
        history=history.indicator,
        model=model,
        paths=economy.paths,
        books=book,
        lenders=lenders,
        notes=notes,
    )


def output(inputs: Inputs, spec: StressSpec) -> Output:
    result = stress_test(inputs, spec)
    return Output(result.tables(), result.notes)
