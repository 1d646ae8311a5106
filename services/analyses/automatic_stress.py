"""Fill in the macro model and the VAR of a stress test whose spec leaves them out."""

import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import frequency, window
from models.core.series import join, regular
from models.core.specs import build
from models.forecasting import VarSpec
from models.forecasting.suggestion import suggested_keys
from models.macro import MacroSpec
from models.stress import StressSpec, choice, scenarios
from services.analyses.choosing import candidates
from services.analyses.indicator import own_rates
from services.analyses.macro import with_series
from services.analyses.runner import Inputs, step
from services.datasets.sources import DATED, respelled


def in_scenario_file(inputs: Inputs) -> pd.DataFrame:
    """Its values under the history's names; empty if there is no file."""
    for source in inputs.sources.of("scenario"):
        return scenarios.file_values(respelled(source.load(), reversed(inputs.sources.columns())))
    return pd.DataFrame()


def with_models(inputs: Inputs, spec: StressSpec) -> StressSpec:
    if spec.macro.regressors and spec.var.variables:
        return spec
    named = [*spec.tail, *(shock.variable for shock in spec.shocks), *spec.conditions]
    own = spec.model_dump(include={"pd", "start", "end", "seed", "transform"})
    asked = build(StressSpec, own | {"conditions": {name: {} for name in named}})
    chosen = _chosen(inputs, asked.model_copy(update={"macro": spec.macro, "var": spec.var}))
    average = spec.average_models or not spec.macro.regressors
    return spec.model_copy(update={"macro": chosen.macro, "var": chosen.var, "average_models": average})


@step(*DATED, "registry", "scenario")
def _chosen(inputs: Inputs, spec: StressSpec) -> StressSpec:
    """`spec.conditions` names the series that the scenario sets. Only the rows up to `end`, or before the scenario
    file, have a say."""
    rates, in_file = own_rates(inputs, spec.pd).rates[["default_rate"]], in_scenario_file(inputs)
    names = spec.var.series or list(dict.fromkeys([*spec.macro.regressors, *spec.conditions]))
    if not spec.var.variables:
        found = _one_of_each_measure(inputs, spec, rates, in_file)
        taken = {traits.measures for traits in inputs.sources.traits(names).values()}
        names = [*(name for measure, name in found.items() if measure not in taken), *names]
    names = names or [name for source in inputs.sources.of("series") for name in source.meanings][:1]
    if not names:
        raise InputError("This analysis needs time series, and the data hold none. Add a file of series.")
    series = _past(with_series(inputs, spec.pd, rates[[]].reset_index(), names), names, spec, in_file)
    traits, shared = inputs.sources.traits(names), spec.model_dump(include={"start", "end", "seed"})
    macro, var = spec.macro, spec.var
    if not macro.regressors:
        keys = choice.macro_keys(series, rates["default_rate"], traits)
        keys["transform"] |= {name: kind for name, kind in spec.transform.items() if name in keys["regressors"]}
        macro = build(MacroSpec, shared | keys | {"target": "default_rate"})
    if not var.variables:
        var = build(VarSpec, shared | suggested_keys(series, traits, spec.transform))
    return spec.model_copy(update={"macro": macro, "var": var})


def _past(table: pd.DataFrame, names: list[str], spec: StressSpec, in_file: pd.DataFrame) -> pd.DataFrame:
    frame = regular(window(table, spec.start, spec.end or spec.pd.end), names)
    is_cut = len(in_file) and frequency(in_file.index) == frequency(frame.index) and in_file.index[0] > frame.index[0]
    return frame.loc[: in_file.index[0] - 1] if is_cut else frame


def _one_of_each_measure(
    inputs: Inputs, spec: StressSpec, rates: pd.DataFrame, in_file: pd.DataFrame
) -> dict[str, str]:
    """The best that fits the default rate. If none fits, the best of all, so that the error says why."""
    by_measure = candidates(inputs.sources, preferred=list(in_file))
    by_measure = {measure: names for measure, names in by_measure.items() if measure in choice.SIGNS}
    tables = {name: inputs.sources.series([name]) for names in by_measure.values() for name in names}
    fitting = [name for name, table in tables.items() if frequency(table["period"]) == frequency(rates.index)]
    if fitting:
        series = _past(join([tables[name] for name in fitting]), fitting, spec, in_file)
        fitting = choice.usable(series, rates["default_rate"])
    best = {
        measure: [name for name in names if name in fitting or not fitting] for measure, names in by_measure.items()
    }
    return {measure: names[0] for measure, names in best.items() if names}


def untried(inputs: Inputs, spec: StressSpec) -> list[Message]:
    """A note on the data's series that an automatic model has not weighed."""
    if not spec.average_models:
        return []
    series = [name for source in inputs.sources.of("series") for name in source.meanings]
    known = [name for names in candidates(inputs.sources).values() for name in names if name in series]
    names = [name for name in dict.fromkeys([*known, *series]) if name not in spec.macro.regressors]
    if not names:
        return []
    text = msg(
        "The automatic model has not tried {names}. It takes one series of each known kind, and none with a gap or a "
        "short history. Say on the Data page what a series measures, or set the model yourself.",
        names=some(names, 5),
    )
    return [text]
