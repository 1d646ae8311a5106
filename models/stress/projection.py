"""Set a stress test up: find its origin, and fit a macro model that does not explode."""

import pandas as pd

from models.core.messages import InputError, Message, msg
from models.core.periods import window
from models.core.series import common_span, join, regular
from models.forecasting import Conditioned, VarModel, VarSpec
from models.indicator import PdResult
from models.stress.rates import rate_model
from models.stress.result import StressResult
from models.stress.segments import Segment
from models.stress.spec import StressSpec


def origin(series: pd.DataFrame, rates: PdResult, spec: StressSpec) -> pd.Period:
    """The last period that has both balances and every macro series."""
    if spec.macro.target != "default_rate":
        raise InputError("Losses always use the default rate. Set the macro model's target to default_rate.")
    for name in spec.macro.regressors:
        if name not in spec.var.variables:
            raise InputError(
                "The macro model uses '{name}', which is not in the VAR, so it has no future. Add it to the VAR or "
                "remove it from the macro model.",
                name=name,
            )
    both = with_rate(window(series, spec.var.start, spec.var.end), rates)
    return common_span(regular(both, ["default_rate", *spec.var.variables])).index[-1]


def with_rate(series: pd.DataFrame, rates: PdResult) -> pd.DataFrame:
    """The macro series with the indicator's `default_rate`, in place of any column of that name."""
    return join([series.drop(columns="default_rate", errors="ignore"), rates.rates[["default_rate"]].reset_index()])


def var_spec(spec: StressSpec, last: pd.Period) -> VarSpec:
    """The stress test's VAR: fitted up to `last`, over the test's horizon, and with no conditions of its own."""
    return spec.var.model_copy(update={"end": str(last), "horizon": spec.horizon, "conditions": {}, "compare": {}})


def stress(
    spec: StressSpec,
    *,
    series: pd.DataFrame,
    history: PdResult,
    model: VarModel,
    paths: Conditioned,
    books: list[Segment],
    lenders: pd.DataFrame | None,
    notes: list[Message],
) -> StressResult:
    """Fit the macro model on `series` and the default rate in `history`, and join it to the VAR's `paths`.

    The other arguments are the fields of `StressResult`. With `lag_form` "auto", the own lag enters as the rate unless
    that runs away.
    """
    last = model.sample.data.index[-1]
    table = window(with_rate(series, history), None, str(last))
    macro = spec.macro.model_copy(update={"target_unit": "fraction"})

    def run(on_index: bool, own_notes: list[Message]) -> StressResult:
        return StressResult(
            spec=spec,
            model=model,
            paths=paths,
            rate_model=rate_model(table, macro, on_index=on_index, draws=len(paths.free), horizon=spec.horizon),
            history=history,
            books=books,
            lenders=lenders,
            earlier_notes=[*model.sample.notes, *notes, *own_notes],
        )

    result = run(on_index=spec.lag_form == "index", own_notes=[])
    if result.runs_away and spec.lag_form == "auto":
        switched = msg(
            "With the lagged rate inside the curve, the macro model is explosive here (its effect is {effect:.2f} at "
            "the means and grows with the rate). The lag therefore enters as the inverse of the curve.",
            effect=result.rate_model.persistence,
        )
        result = run(on_index=True, own_notes=[switched])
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
