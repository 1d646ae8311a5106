"""The automatic forecast of one series."""

from models.core.messages import msg
from models.forecasting import VarSpec
from models.forecasting.automatic import AutomaticResult, automatic_forecast
from services.analyses.choosing import candidates
from services.analyses.runner import Inputs, Output, present, step
from services.analyses.var_series import long_form, series_traits, var_table
from services.datasets.sources import DATED, Sources


def with_variables(sources: Sources, spec: VarSpec) -> VarSpec:
    """If the spec names only its target: that, and one series for each thing that the data measure."""
    if spec.variables:
        return spec
    target = spec.forecast_target
    own = {column for source in sources.with_dates() for column in source.columns_for([target])}
    others = [[name for name in names if name not in own] for names in candidates(sources).values()]
    return spec.model_copy(update={"variables": [target, *(names[0] for names in others if names)]})


def automatic_spec(spec: VarSpec, target: str, horizon: int) -> VarSpec:
    """For one variable of a VAR, on the same data."""
    shared = {key: getattr(spec, key) for key in ("start", "end", "pd", "outliers")}
    return VarSpec(method="auto", target=target, variables=spec.series[:20], horizon=horizon, **shared)


@step(*DATED)
def forecast_automatically(inputs: Inputs, spec: VarSpec) -> AutomaticResult:
    spec = with_variables(inputs.sources, spec)
    return automatic_forecast(var_table(inputs, spec), spec, series_traits(inputs, spec))


def output(inputs: Inputs, spec: VarSpec) -> Output:
    result = forecast_automatically(inputs, spec)
    tables = {
        "forecast": result.forecast,
        "forecast_original": result.forecast,
        "drivers": result.drivers,
        "track_record": result.record,
        "outturn": long_form(result.outturn.to_frame()),
    }
    too_short = [msg("The series is too short for a track record.")] if result.record.empty else []
    return Output(present(tables), [*result.notes, *too_short, *result.account])
