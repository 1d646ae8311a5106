"""Fill in the classes of a spec that gives a scale, or nothing, in their place."""

from models.core.messages import InputError, Message, msg, some
from models.core.specs import Spec
from models.forecasting import VarSpec
from models.indicator import PdSpec
from models.lenders import LendersSpec
from models.macro import MacroSpec
from models.portfolio.registry import rating_labels
from models.portfolio.scales import LETTERS, Scale, scale_of, settled
from models.stress import StressSpec
from services.analyses.runner import AnySpec
from services.datasets.sources import Sources
from services.reading.classes import Classes, on_scale
from services.reading.roles import numeric_columns


def indicator_of(spec: Spec) -> PdSpec | None:
    """The spec itself if it is the default indicator's, or its `[pd]` table."""
    if isinstance(spec, MacroSpec | StressSpec | VarSpec | LendersSpec):
        return spec.pd
    return spec if isinstance(spec, PdSpec) else None


def with_classes(sources: Sources, spec: AnySpec) -> tuple[AnySpec, list[Message]]:
    given = indicator_of(spec)
    if given is None or given.classes:
        return spec, []
    performing, default = _of_balances(sources, given) or _of_registry(sources, given)
    changes = {"performing": performing, "default": default, "scale": None, "default_from": None}
    note = msg(
        "The classes were taken from the data. Performing: {performing}. In default: {default}. 'scale' and "
        "'default_from' change that.",
        performing=performing,
        default=default,
    )
    return spec.model_copy(update=changes if given is spec else {"pd": given.model_copy(update=changes)}), [note]


def _starting(scale: Scale, spec: PdSpec) -> Scale:
    if not (first := spec.default_from or scale.default_from):
        raise InputError("'{key}' is missing or empty. Give it a value.", key="default_from")
    return scale.starting_default_at(first)


def _of_balances(sources: Sources, spec: PdSpec) -> Classes | None:
    for source in sources.with_dates():
        names = numeric_columns(source.parts())
        if spec.scale:
            found = on_scale(_starting(scale_of(spec.scale), spec), names)
        elif all(found := source.classes()) and spec.default_from:
            found = on_scale(_starting(_own_order(found, spec.default_from), spec), names)
        if all(found):
            return found
    return None


def _own_order(found: Classes, default_from: str) -> Scale:
    """The columns as a scale, on which `default_from` may leave out the start that they share."""
    names = found.names
    ending = [place for place, name in enumerate(names) if name.endswith((f"_{default_from}", f" {default_from}"))]
    return Scale("", tuple(names)).also_spelling(default_from, ending[0]) if ending else Scale("", tuple(names))


def _of_registry(sources: Sources, spec: PdSpec) -> Classes:
    labels = list(dict.fromkeys(label for each in sources.of("registry") for label in rating_labels(each.outline())))
    if sources.of("registry"):
        chosen = [spec.default_from] if spec.default_from else []
        scale = _starting(settled(labels, spec.scale, chosen) if labels else LETTERS, spec)
        if all(found := scale.split(scale.spelled(labels))):
            return Classes(*found)
    raise InputError(
        "No classes were recognised on both sides of default. Give 'performing' and 'default', from: {columns}.",
        columns=some(labels or sources.columns(), 30),
    )
