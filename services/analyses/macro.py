"""The macro model, on a published rate or on the default indicator's."""

from dataclasses import replace

import pandas as pd

from models import macro
from models.core.messages import InputError, minor, msg
from models.indicator import PdSpec
from models.macro import MacroResult, MacroSpec
from services.analyses.indicator import default_rates
from services.analyses.runner import Inputs, Output, step
from services.datasets.sources import DATED, joined

OPTIMISTIC = msg(
    "This specification came from a search, so its p-values are optimistic: the data chose it and then judged it."
)


def _table(inputs: Inputs, spec: MacroSpec) -> pd.DataFrame:
    """The target and the regressors, joined on period."""
    names = [name for name in [*spec.regressors, *spec.transform] if name != spec.target]
    if spec.pd is None:
        return inputs.sources.series([spec.target, *names])
    rates = default_rates(inputs, spec.pd).rates
    if spec.target not in rates or spec.target_unit != "fraction":
        raise InputError("With balances, the target is the fraction 'default_rate' or 'pd'. Choose one of them.")
    return with_series(inputs, spec.pd, rates[[spec.target]].reset_index(), names)


def with_series(inputs: Inputs, spec: PdSpec, rates: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Rates from the balances, joined on period to these series."""
    if not names:
        return rates
    sources = inputs.sources
    balances = [*(source for source, _ in sources.with_balances(spec.classes)), *sources.of("registry")]
    series = sources.series(names)
    return joined([(balances[0].name, rates), (sources.used_for(names, [])[0].name, series)])


@step(*DATED, "registry", long=True)
def search_lags(inputs: Inputs, spec: MacroSpec) -> pd.DataFrame:
    """The best specifications, best first."""
    return macro.search(_table(inputs, spec), spec)


def best_spec(inputs: Inputs, spec: MacroSpec) -> MacroSpec:
    """The spec with the regressors and lags that won its search."""
    lags = macro.lags_of(search_lags(inputs, spec).iloc[0])
    signs = {name: sign for name, sign in spec.signs.items() if name in lags}
    return spec.model_copy(update={"regressors": lags, "signs": signs, "search": None})


@step(*DATED, "registry")
def macro_model(inputs: Inputs, spec: MacroSpec) -> MacroResult:
    if not spec.search:
        result = macro.estimate(_table(inputs, spec), spec)
        return replace(result, notes=[*result.notes, *(default_rates(inputs, spec.pd).notes if spec.pd else [])])
    result = after_search(inputs, macro_model(inputs, best_spec(inputs, spec)), spec)
    return replace(result, search=search_lags(inputs, spec))


def after_search(inputs: Inputs, result: MacroResult, search: MacroSpec) -> MacroResult:
    """`result` has lags that won this `search`, which saw the held-out periods. So its out-of-sample check is of the
    lags that win without them."""
    periods = result.out_of_sample["period"]
    if periods.empty:
        return replace(result, notes=[OPTIMISTIC, *result.notes])
    try:
        earlier = best_spec(inputs, search.model_copy(update={"end": str(periods.iloc[0] - 1)}))
        check = macro.out_of_sample(_table(inputs, search), earlier.model_copy(update={"end": search.end}), periods)
        note = minor(
            "The out-of-sample check repeats the search on the periods before {period}, and scores its winner.",
            period=str(periods.iloc[0]),
        )
    except InputError:
        check = result.out_of_sample[:0]
        note = msg("There is no out-of-sample check, since the search cannot be repeated without the last periods.")
    return replace(result, out_of_sample=check, notes=[OPTIMISTIC, note, *result.notes])


def output(inputs: Inputs, spec: MacroSpec) -> Output:
    result = macro_model(inputs, spec)
    return Output(result.tables(), result.notes)
