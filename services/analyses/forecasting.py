"""VAR forecasts, on time series."""

import pandas as pd

from models import forecasting
from models.core.periods import window
from models.core.series import regular
from models.forecasting import Evaluation, Tuning, VarModel, VarResult, VarSpec, exploration, structure
from models.forecasting.bayes import gibbs, student
from models.forecasting.forecasts import forecast_sample
from models.forecasting.sample import Sample
from models.forecasting.suggestion import suggested_keys
from services.analyses import automatic_forecast
from services.analyses.runner import Inputs, Output, present, step, without
from services.analyses.var_series import long_form, series_traits, var_table
from services.datasets.sources import DATED

LONG_SECONDS = 1.5
TYPICAL_ROWS = 200
MANY = 600  # coefficients, or values in one forecast path
_KEYS_OF_THE_PRIOR = ("lambda1", "lambda2", "lambda3", "lambda4", "prior_mean")
_KEYS_AFTER_FORECAST = ("order", "compare", "backtest", "backtest_origins", "backtest_step", "backtest_rows")


def _is_heavy(spec: VarSpec) -> bool:
    variables = len(spec.variables)
    terms = variables * spec.lags + 1
    seconds = gibbs.cost(variables, terms, spec.iterations * spec.chains) if spec.method == "bayes" else 0
    if spec.method == "bayes" and spec.student_t:
        seconds = student.cost(variables, terms, TYPICAL_ROWS, spec.iterations * spec.chains)
    return seconds > LONG_SECONDS or variables * terms > MANY or variables * spec.horizon > MANY


@step(*DATED)
def sound_series(inputs: Inputs, spec: VarSpec) -> list[str]:
    """Those of the spec's variables that vary, and have no gap."""
    columns = (regular(inputs.sources.series([name]), [name])[name] for name in spec.variables)
    return [
        str(each.name)
        for each in columns
        if each.max() > each.min() and each[each.first_valid_index() : each.last_valid_index()].notna().all()
    ]


@step(*DATED)
def departures(inputs: Inputs, spec: VarSpec) -> pd.DataFrame:
    """How far each value of the variables lies from its neighbours."""
    return regular(var_table(inputs, spec), spec.variables).apply(exploration.departures)


@step(*DATED)
def suggested_settings(inputs: Inputs, spec: VarSpec) -> VarSpec:
    """For the spec's variables and dates."""
    series = regular(window(var_table(inputs, spec), spec.start, spec.end), spec.variables)
    return spec.model_copy(update=suggested_keys(series, series_traits(inputs, spec), given={}))


@step(*DATED, long=_is_heavy)
def var_model(inputs: Inputs, spec: VarSpec) -> VarModel:
    return forecasting.fit(var_table(inputs, spec), spec)


@step(*DATED)
def _sample(inputs: Inputs, spec: VarSpec) -> Sample:
    return forecasting.prepare(var_table(inputs, spec), spec)


@step(*DATED, long=_is_heavy)
def _forecast(inputs: Inputs, spec: VarSpec) -> VarResult:
    return forecast_sample(_sample(inputs, without(spec, *_KEYS_OF_THE_PRIOR)), spec)


def var_forecast(inputs: Inputs, spec: VarSpec) -> VarResult:
    result = _forecast(inputs, without(spec, *_KEYS_AFTER_FORECAST))
    return result.with_settings(**{key: getattr(spec, key) for key in _KEYS_AFTER_FORECAST})


@step(*DATED, long=_is_heavy)
def prior_tuning(inputs: Inputs, spec: VarSpec) -> Tuning:
    return forecasting.tune(forecasting.prepare(var_table(inputs, spec), spec), spec)


@step(*DATED, long=True)
def _diagnose(inputs: Inputs, spec: VarSpec) -> pd.DataFrame:
    model = _forecast(inputs, spec).model
    assert model.chains is not None
    return forecasting.diagnose(model.chains, spec.variables, model.terms)


def chain_diagnostics(inputs: Inputs, spec: VarSpec) -> pd.DataFrame:
    return _diagnose(inputs, without(spec, *_KEYS_AFTER_FORECAST))


@step(*DATED, long=True)
def var_backtest(inputs: Inputs, spec: VarSpec) -> Evaluation:
    return forecasting.evaluate(var_table(inputs, spec), spec)


def output(inputs: Inputs, spec: VarSpec) -> Output:
    if spec.method == "auto":
        return automatic_forecast.output(inputs, spec)
    result = var_forecast(inputs, spec)
    model, data, notes = result.model, result.model.sample.data, result.notes
    impulses = structure.impulse_responses(model)
    tables = {
        "coefficients": result.coefficients,
        "forecast": result.forecast,
        "forecast_original": result.forecast_original,
        "conditional": result.conditional,
        "conditional_original": result.conditional_original,
        "outturn": long_form(model.sample.outturn),
        "tests": result.tests,
        "fitted": result.fitted,
        "roots": pd.DataFrame({"modulus": result.roots}),
        "descriptive": exploration.describe(data),
        "correlations": data.corr().rename_axis("variable").reset_index(allow_duplicates=True),
        "unit_roots": exploration.unit_roots(data),
        "lag_order": structure.lag_order(model),
        "granger": structure.granger(model),
        "impulse_responses": impulses.responses,
        "variance_decomposition": impulses.variance_shares,
        "tuning": model.tuning.surface if model.tuning else None,
    }
    if result.convergence:
        verdict = {"settled": result.convergence.settled, "explosive_share": model.explosive_share}
        tables["convergence"] = chain_diagnostics(inputs, spec)
        tables["sampler"] = pd.DataFrame([vars(result.convergence) | verdict])
    if spec.compare:
        tables["forecast_compared"] = var_forecast(inputs, forecasting.other_segment(spec)).forecast_original
    if spec.backtest:
        evaluation = var_backtest(inputs, spec)
        tables |= evaluation.tables()
        notes = notes + evaluation.notes
    return Output(present(tables), notes)
