"""The stress test, which joins the default indicator, the macro model and the VAR."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from models import stress
from models.core.messages import InputError, Message
from models.core.series import regular
from models.forecasting import Conditioned, VarModel, VarSpec, condition
from models.forecasting.conditional import overruled
from models.indicator import PdSpec
from models.macro import MacroSpec
from models.stress import (
    History,
    Known,
    Scenario,
    Segment,
    StressResult,
    StressSpec,
    backtest,
    cautions,
    scenarios,
    segments,
)
from models.stress.averaging import Averaging, weigh
from models.stress.projection import macro_table
from models.stress.solvency import backtest as lenders_record
from models.stress.solvency.sensitivities import Sensitivities
from models.stress.timeline import credit_of
from services.analyses.automatic_stress import in_scenario_file, untried, with_models
from services.analyses.forecasting import var_model
from services.analyses.indicator import balance_tables, own_rates
from services.analyses.macro import best_spec, with_series
from services.analyses.runner import Inputs, Output, present, step, without
from services.analyses.solvency import has_only_leverage, lender_backtest, lenders_of, single_shocks
from services.analyses.var_series import long_form
from services.datasets.sources import DATED, Sources, require_one_frequency, respelled

MUCH_WORK = 4e8  # multiplications to meet the conditions in every draw
_KEYS_AFTER_PATHS = (
    "average_models",
    "backtest",
    "lgd",
    "confidence",
    "severity",
    "lag_form",
    "loan_growth",
    "minimum_capital",
    "capital",
    "sensitivity",
    "limit",
    "limit_on",
)


@dataclass(frozen=True)
class _Economy:
    paths: Conditioned
    floors: dict[str, float]
    unused: list[str]
    notes: list[Message]


def _models_of(spec: StressSpec) -> StressSpec:
    """Without its scenario and assumptions, so that changing those repeats no step."""
    return StressSpec(pd=spec.pd, macro=spec.macro, var=spec.var, end=spec.end)


def stress_history(inputs: Inputs, spec: StressSpec) -> History:
    return _history(inputs, _models_of(spec))


@step(*DATED, "registry", "scenario")
def _history(inputs: Inputs, spec: StressSpec) -> History:
    names = [*spec.var.series, *spec.macro.regressors, *spec.macro.transform]
    names = [name for name in names if name != "default_rate"]
    series = inputs.sources.series(names)
    indicator = own_rates(inputs, spec.pd)
    with_series(inputs, spec.pd, indicator.rates[[]].reset_index(), names)  # refuses files that do not go together
    file_starts = None
    for source in inputs.sources.of("scenario"):
        require_one_frequency([(source.name, source.load()), (inputs.sources.used_for(names, [])[0].name, series)])
        file_starts = scenarios.file_values(source.load()).index.min()
    return stress.history_of(series, indicator, spec, file_starts)


def _start(inputs: Inputs, spec: StressSpec) -> tuple[VarModel, Known]:
    """The VAR, fitted up to the origin, and what is known after it."""
    history = stress_history(inputs, spec)
    known = stress.known_after(history, spec, has_scenario=spec.is_stated or bool(inputs.sources.of("scenario")))
    return var_model(inputs, stress.var_spec(spec, history.origin)).knowing(known.macro), known


def _is_heavy(spec: StressSpec) -> bool:
    return spec.draws * (spec.horizon * len(spec.var.variables)) ** 2 > MUCH_WORK


@step(*DATED, "registry", "scenario", long=_is_heavy)
def _economy(inputs: Inputs, spec: StressSpec) -> _Economy:
    """Paths of the macro series, free and under the scenario."""
    model, known = _start(inputs, spec)
    from_file = scenarios.FromFile({}, [], [])
    for source in inputs.sources.of("scenario"):
        names = [*inputs.sources.columns(), *spec.var.series]
        from_file = scenarios.from_table(respelled(source.load(), reversed(names)), model, names)
    scenario = Scenario(**spec.model_dump(include=set(Scenario.model_fields)))
    past, traits = inputs.sources.series(spec.var.series), inputs.sources.traits(spec.var.series)
    stated = scenarios.conditions_of(scenario, model, past, from_file.conditions, skip=known.steps, traits=traits)
    notes = [*from_file.notes, *stated.notes, *overruled(model, stated.conditions)]
    return _Economy(condition(model, stated.conditions, spec.draws), stated.floors, from_file.unused, notes)


def _macro_table(inputs: Inputs, spec: StressSpec) -> pd.DataFrame:
    return macro_table(stress_history(inputs, spec), _start(inputs, spec)[0])


@step(*DATED, "registry", "scenario")
def _averaging(inputs: Inputs, spec: StressSpec) -> Averaging:
    return weigh(_macro_table(inputs, spec), spec.macro, preferred=list(in_scenario_file(inputs)))


@step(*DATED, "registry", "scenario", long=True)
def _backtest(inputs: Inputs, spec: StressSpec) -> pd.DataFrame:
    how = {"averaged": spec.average_models, "on_index": spec.lag_form == "index"}
    return backtest.backtest(_macro_table(inputs, spec), spec.macro, **how, preferred=list(in_scenario_file(inputs)))


def chain_backtest(inputs: Inputs, result: StressResult) -> pd.DataFrame:
    form = {"average_models": result.spec.average_models, "lag_form": "index" if result.rate_model.on_index else "rate"}
    return _backtest(inputs, _models_of(result.spec).model_copy(update=form))


@step("registry", long=True)
def _segments_from_registry(inputs: Inputs, spec: PdSpec) -> list[Segment]:
    return segments.from_registry(inputs.sources.registry(), spec)


@step(*DATED)
def _segments_from_balances(inputs: Inputs, spec: PdSpec) -> list[Segment]:
    return segments.from_balances(balance_tables(inputs, spec), spec)


@step(*DATED, "registry", "scenario")
def stress_test(inputs: Inputs, spec: StressSpec) -> StressResult:
    spec = with_models(inputs, spec)
    history = stress_history(inputs, spec)
    if spec.macro.search:
        past = spec.pd.model_copy(update={"end": str(history.origin)})
        searched = best_spec(inputs, spec.macro.model_copy(update={"pd": past}))
        spec = spec.model_copy(update={"macro": searched.model_copy(update={"pd": spec.pd})})
    return stress.stress(spec, partial(_joined, inputs))


@step(*DATED, "registry", "scenario")
def _joined(inputs: Inputs, spec: StressSpec) -> StressResult:
    history = stress_history(inputs, spec)
    economy = _economy(inputs, without(spec, *_KEYS_AFTER_PATHS))
    up_to_origin = spec.pd.model_copy(update={"end": str(history.origin)})
    if inputs.sources.of("registry"):
        book = _segments_from_registry(inputs, up_to_origin)
    else:
        book = _segments_from_balances(inputs, up_to_origin)
    found = lenders_of(inputs, up_to_origin)
    model, known = _start(inputs, spec)
    return stress.joined(
        spec,
        history=history,
        known=known,
        model=model,
        paths=economy.paths,
        floors=economy.floors,
        unused=economy.unused,
        averaging=_averaging(inputs, _models_of(spec)) if spec.average_models else None,
        books=book,
        lenders=found.lenders,
        notes=[*economy.notes, *found.notes],
    )


class Footing(NamedTuple):
    """What a scenario can change in the baseline. A file moves the start, and has a say in an automatic model."""

    first: pd.Period  # the first period that the scenario may set
    macro: MacroSpec
    var: VarSpec
    preferred: set[str]  # the regressors that an average of models favours


def footing(inputs: Inputs, spec: StressSpec) -> Footing:
    first = stress_history(inputs, spec).origin + 1 + _start(inputs, spec)[1].steps
    preferred = set(in_scenario_file(inputs)) & set(spec.macro.regressors) if spec.average_models else set()
    return Footing(first, spec.macro, spec.var, preferred)


def on_same_baseline(inputs: Inputs, spec: StressSpec, other_inputs: Inputs, other: StressSpec) -> StressResult:
    """The scenario of `other`, run with the models, the origin, the horizon and the draws of `spec`. Its
    `earlier_notes` are those on the scenario alone."""
    result, until = stress_test(inputs, spec), stress_history(inputs, spec).until
    first, in_file = footing(inputs, spec).first, in_scenario_file(other_inputs)
    if len(in_file) and in_file.index.min() != first:
        raise InputError(
            "Its file starts in {start}, and the scenario on screen in {first}, so they cannot share a baseline. Open "
            "it, and the others are compared from its start.",
            start=str(in_file.index.min()),
            first=str(first),
        )
    data = [source for source in inputs.sources.all if source.kind != "scenario"]
    inputs = replace(inputs, sources=Sources([*data, *other_inputs.sources.of("scenario")]))
    own = {key: getattr(other, key) for key in (*Scenario.model_fields, "severity", "capital")}
    spec = spec.model_copy(update=own | {"end": str(until) if until else None})
    if footing(inputs, spec).first != first:
        raise InputError("It would not start when the one on screen does. State a scenario on screen first.")
    economy = _economy(inputs, without(spec, *_KEYS_AFTER_PATHS))
    found = replace(
        result,
        spec=result.spec.model_copy(update=own),
        paths=economy.paths,
        floors=economy.floors,
        unused=economy.unused,
        earlier_notes=economy.notes,
        kept={None: result.outcome(None)},
    )
    if found.runs_away:
        raise InputError(
            "The macro model explodes under it. Under Assumptions, let its own lag enter as the inverse of the curve."
        )
    return found


def with_thresholds(inputs: Inputs, spec: StressSpec) -> StressSpec:
    """With the minimum and the buffer that its accounts call for, where it gives none."""
    return spec.with_thresholds(has_only_leverage(inputs, spec.pd, stress_history(inputs, spec).origin))


def sensitivities_of(inputs: Inputs, result: StressResult) -> Sensitivities:
    lenders = result.lenders
    assert lenders
    return single_shocks(inputs, lenders.opening, lenders.books, lenders.indicator, result.spec)


def outturn(inputs: Inputs, result: StressResult) -> pd.DataFrame:
    """What was observed over the horizon and not used: the macro series, default_rate and defaulted_ratio. Viewers of
    loan-level data get none, since the periods after `end` are not checked for small cells."""
    spec, known = result.spec, result.known
    if inputs.fewest:
        return pd.DataFrame(index=result.periods)
    rates = result.history
    with suppress(InputError):  # a fault in the later rows must not stop a result that does not rest on them
        rates = own_rates(inputs, spec.pd.model_copy(update={"end": None}))
    macro = regular(stress_history(inputs, spec).series, spec.var.series).reindex(result.periods)
    credit = credit_of(rates, spec.pd).reindex(result.periods)
    unused = credit.mask(known.credit.notna()).combine_first(macro.mask(known.macro.notna()))
    return unused.dropna(axis=1, how="all")


def output(inputs: Inputs, spec: StressSpec) -> Output:
    result = stress_test(inputs, spec)
    tables = result.tables() | present({"outturn": long_form(outturn(inputs, result))})
    notes = [*cautions.warnings(result), *cautions.notes(result), *cautions.notes_on_tables(result)]
    notes += [*cautions.lender_warnings(result), *cautions.lender_notes(result), *untried(inputs, result.spec)]
    if result.has_capital:
        shocks = sensitivities_of(inputs, result)
        tables["sensitivities"] = shocks.table
        notes += shocks.notes
    if spec.backtest:
        tables["backtest"] = chain_backtest(inputs, result)
        notes.append(backtest.verdict(tables["backtest"]))
    if spec.backtest and result.lenders:
        rows = lender_backtest(inputs, result.lenders.indicator, result.spec)
        tables |= lenders_record.tables(rows)
        notes += lenders_record.verdict(rows)
    return Output(tables, notes)
