"""Set a stress test up: fit a macro model that does not explode, and join it to the VAR's paths."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from models.core.messages import InputError, Message, msg
from models.core.periods import window
from models.core.series import indexed
from models.forecasting import Conditioned, VarModel, VarSpec
from models.forecasting.sample import notes_on_the_future
from models.stress.averaging import Averaging
from models.stress.rates import averaged_rate_model, rate_model
from models.stress.result import StressResult
from models.stress.segments import Segment
from models.stress.solvency.lenders import Lenders
from models.stress.spec import StressSpec
from models.stress.timeline import History, Known, with_rate


def var_spec(spec: StressSpec, last: pd.Period) -> VarSpec:
    """The stress test's VAR: fitted up to `last`, over the test's horizon, and with no conditions of its own."""
    own = {"end": str(last), "horizon": spec.horizon, "conditions": {}, "compare": {}, "later_values": True, "pd": None}
    return spec.var.model_copy(update=own)


def macro_table(history: History, model: VarModel) -> pd.DataFrame:
    """The series and the default rate up to the origin. The values that the VAR replaced are replaced here too, since
    its paths go on from them."""
    frame = indexed(history.series)
    for name in model.spec.outliers:
        frame[name] = model.sample.original[name].reindex(frame.index).fillna(frame[name])
    return window(with_rate(frame.reset_index(), history.indicator), None, str(history.origin))


def joined(
    spec: StressSpec,
    *,
    history: History,
    known: Known,
    model: VarModel,
    paths: Conditioned,
    floors: dict[str, float],
    unused: list[str],
    averaging: Averaging | None,
    books: list[Segment],
    lenders: Lenders | None,
    notes: list[Message],
) -> StressResult:
    """Fit the macro model on the `history`, and join it to the VAR's `paths`.

    The other arguments are the fields of `Chain`. The own lag enters as the rate, unless `lag_form` is "index".
    """
    table, draws = macro_table(history, model), len(paths.free)
    macro = spec.macro.model_copy(update={"target_unit": "fraction"})
    on_the_data = [*model.sample.notes, *notes_on_the_future(model.sample, model.spec), *known.notes]

    if averaging:
        rates = averaged_rate_model(table, macro, known.credit["default_rate"], averaging, draws)
    else:
        rates = rate_model(table, macro, known.credit["default_rate"], on_index=spec.lag_form == "index", draws=draws)
    return StressResult(
        spec=spec.model_copy(update={"macro": rates.spec}),
        averaging=averaging,
        model=model,
        paths=paths,
        floors=floors,
        unused=unused,
        rate_model=rates,
        history=history.indicator,
        known=known,
        books=books,
        lenders=lenders,
        earlier_notes=[*on_the_data, *notes],
    )


def stress(spec: StressSpec, joined_for: Callable[[StressSpec], StressResult]) -> StressResult:
    """`joined_for` gives what `joined` does. It is always asked at severity 1, so that it can keep its answer.

    With `lag_form` "auto", the own lag enters as the rate unless that runs away.
    """

    def run(on_index: bool, own_notes: list[Message]) -> StressResult:
        plain = {"severity": 1.0, "limit": None, "limit_on": "expected_loss", "backtest": False}
        found = joined_for(spec.model_copy(update=plain | {"lag_form": "index" if on_index else "rate"}))
        own = spec.model_copy(update={"macro": found.spec.macro})
        return replace(found, spec=own, earlier_notes=[*found.earlier_notes, *own_notes])

    result = run(on_index=spec.lag_form == "index", own_notes=[])
    if result.runs_away and spec.lag_form == "auto" and not result.averaging:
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
