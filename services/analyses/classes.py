"""The order of risk classes, and the classes of a spec that gives a scale, or nothing, in their place."""

from collections.abc import Collection
from typing import NamedTuple

from models.core.messages import InputError, Message, msg, some
from models.core.specs import Spec
from models.forecasting import VarSpec
from models.indicator import PdSpec
from models.lenders import LendersSpec
from models.macro import MacroSpec
from models.portfolio.days_late import by_days_late
from models.portfolio.registry import rating_labels
from models.portfolio.scales import LETTERS, PRESETS, Scale, scale_of, settled
from models.stress import StressSpec
from services.analyses.runner import AnySpec
from services.datasets.sources import Sources
from services.reading.classes import Classes, classes, on_scale
from services.reading.roles import numeric_columns


class Ranking(NamedTuple):
    names: list[str]  # best first
    is_known: bool  # whether a rating scale or the days late place them all


def ranking(chosen: Collection[str], columns: list[str]) -> Ranking:
    """Some of a file's columns in order, best first, however they are listed in `chosen`.

    They follow the scale that places most of them, or else their usual names. A column that is on no scale keeps
    its place in the file.
    """
    names = [name for name in columns if name in chosen]
    scales = [[*performing, *default] for performing, default in (by_days_late(columns), by_days_late(names))]
    scales += [on_scale(scale, names).names for scale in PRESETS.values()]
    orders = [[name for name in order if name in names] for order in (*scales, classes(columns).names)]
    placed = max(orders, key=len)
    in_turn = iter(placed)
    return Ranking(
        names=[next(in_turn) if name in placed else name for name in names],
        is_known=any(set(names) <= set(scale) for scale in scales),
    )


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
