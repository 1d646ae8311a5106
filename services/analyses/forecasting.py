"""VAR forecasts, on time series."""

import pandas as pd

from models import forecasting
from models.forecasting import Evaluation, Tuning, VarModel, VarResult, VarSpec, exploration, structure
from models.forecasting.bayes import gibbs
from services.analyses.runner import Inputs, Output, present, step, without
from services.datasets.sources import DATED

LONG_SECONDS = 1.5
MANY = 600  # coefficients, or values in one forecast path
_KEYS_AFTER_FORECAST = ("order", "compare", "backtest", "backtest_origins", "backtest_step", "backtest_rows")


def _is_heavy(spec: VarSpec) -> bool:
    variables = len(spec.variables)
    terms = variables * spec.lags + 1
    seconds = gibbs.cost(variables, terms, spec.iterations * spec.chains) if spec.method == "bayes" else 0
    return seconds > LONG_SECONDS or variables * terms > MANY or variables * spec.horizon > MANY


def var_table(inputs: Inputs, spec: VarSpec) -> pd.DataFrame:
    """The series that the spec names, joined on period."""
    return inputs.sources.series([*spec.variables, *spec.exogenous, *spec.transform])


@step(*DATED, long=_is_heavy)
def var_model(inputs: Inputs, spec: VarSpec) -> VarModel:
    return forecasting.fit(var_table(inputs, spec), spec)


@step(*DATED, long=_is_heavy)
def _forecast(inputs: Inputs, spec: VarSpec) -> VarResult:
    return forecasting.forecast(var_table(inputs, spec), spec)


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


def long_form(values: pd.DataFrame) -> pd.DataFrame | None:
    """period, variable, value; None if there are no values."""
    rows = values.rename_axis(index="period", columns="variable").stack().dropna().rename("value").reset_index()
    return None if rows.empty else rows


def output(inputs: Inputs, spec: VarSpec) -> Output:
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
