"""The kinds of spec, and the subject that runs each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from models.core.messages import Message, msg
from models.core.specs import Spec
from models.forecasting import VarSpec
from models.indicator import PdSpec
from models.lenders import LendersSpec
from models.losses import LossesSpec
from models.macro import MacroSpec
from models.stress import StressSpec
from services.analyses import forecasting, indicator, lenders, losses, macro, stress
from services.analyses.automatic_forecast import with_variables
from services.analyses.automatic_stress import with_models
from services.analyses.classes import with_classes
from services.analyses.runner import Inputs, Output
from services.analyses.var_series import SHARE, is_share, names_in


@dataclass(frozen=True)
class Subject:
    spec: type[Spec]
    output: Callable[[Inputs, Any], Output]


SUBJECTS = {  # by the `kind` of a spec
    "pd": Subject(PdSpec, indicator.output),
    "macro": Subject(MacroSpec, macro.output),
    "losses": Subject(LossesSpec, losses.output),
    "var": Subject(VarSpec, forecasting.output),
    "stress": Subject(StressSpec, stress.output),
    "lenders": Subject(LendersSpec, lenders.output),
}


def kind_of(spec: Spec) -> str:
    return next(kind for kind, subject in SUBJECTS.items() if type(spec) is subject.spec)


def spec_values(spec: Spec) -> dict[str, Any]:
    """Every setting, so that a later change of a default cannot change the result."""
    return {"kind": kind_of(spec), **spec.model_dump(exclude_none=True)}


def completed(inputs: Inputs, spec: Spec) -> tuple[Spec, list[Message]]:
    """With what the spec leaves to Cartera filled in, so that its record repeats the run; and notes on that."""
    if (
        isinstance(spec, VarSpec)
        and not spec.pd
        and any(map(is_share, names_in(spec)))
        and SHARE not in inputs.sources.columns()
    ):
        spec = spec.model_copy(update={"pd": PdSpec()})
    spec, notes = with_classes(inputs.sources, spec)
    if isinstance(spec, LendersSpec):
        spec, chosen = lenders.completed(inputs, spec)
        return spec, [*notes, *chosen]
    if isinstance(spec, StressSpec):
        return stress.with_thresholds(inputs, with_models(inputs, spec)), notes
    return with_variables(inputs.sources, spec) if isinstance(spec, VarSpec) else spec, notes


def output_of(inputs: Inputs, spec: Spec) -> Output:
    output = SUBJECTS[kind_of(spec)].output(inputs, spec)
    if spec.transform and isinstance(spec, PdSpec | LossesSpec | LendersSpec):
        unused = msg("'transform' applies to macro series, so it has no effect on this analysis.")
        return Output(output.tables, [*output.notes, unused])
    return output
