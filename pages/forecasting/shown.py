"""Which forecast the page shows for a variable: the VAR's, or the automatic one where the VAR has none."""

from components.views.forecasting.projection import Projection, of_automatic, of_var
from models.core.messages import InputError, Message
from models.forecasting import VarResult, VarSpec
from models.forecasting.automatic import AutomaticResult
from services.analyses.automatic_forecast import automatic_spec, forecast_automatically
from services.analyses.runner import Inputs


def automatic_of(inputs: Inputs, spec: VarSpec, variable: str) -> AutomaticResult | Message:
    """The automatic forecast on the VAR's data, or why there is none."""
    try:
        return forecast_automatically(inputs, automatic_spec(spec, variable, spec.horizon))
    except InputError as error:
        return error.message


def rival_of(inputs: Inputs, result: VarResult, variable: str) -> AutomaticResult | None:
    """The automatic forecast to draw with the VAR's. It starts where that does, so it knows no more. If the variable
    is observed over the VAR's whole horizon, it starts from the variable's own last value."""
    spec, own = result.model.spec, of_var(result, variable, original=True)
    rival = automatic_of(inputs, spec, variable)
    if isinstance(rival, AutomaticResult) and len(own.ahead) and rival.history.index[-1] > own.past.index[-1]:
        rival = automatic_of(inputs, spec.model_copy(update={"end": str(own.past.index[-1])}), variable)
    return rival if isinstance(rival, AutomaticResult) else None


def projection_of(inputs: Inputs, result: VarResult, variable: str, original: bool) -> Projection:
    own = of_var(result, variable, original)
    if own.ahead.empty and (rival := rival_of(inputs, result, variable)):
        return of_automatic(rival)
    return own
