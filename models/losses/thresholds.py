"""Where default begins in each segment of a registry: at a rating, or at so many days past due."""

from typing import NamedTuple

import pandas as pd

from models.core.messages import InputError, Message, grave
from models.losses.spec import LossesSpec
from models.portfolio.registry import rating_labels, segments
from models.portfolio.scales import LETTERS, Scale, scale_of, settled
from models.portfolio.segments import segment_kind


class Thresholds(NamedTuple):
    scale: Scale
    by_segment: dict[str, int | str]  # a number of days, or one of the scale's labels
    notes: list[Message]


def published_threshold(segment: str) -> str:
    """On the scale from A to E."""
    return "B" if segment_kind(segment) == "microcredit" else "C"


def _given(segment: str, rows: pd.DataFrame, spec: LossesSpec) -> int | str | None:
    """A number is a rating if the chosen scale has it, or if there are no days past due. Otherwise it is days."""
    given = spec.default_from.get(segment) if isinstance(spec.default_from, dict) else spec.default_from
    if not isinstance(given, int) or "rating" not in rows:
        return given
    if spec.scale:
        return given if scale_of(spec.scale).place(given) is None else str(given)
    return str(given) if "days_past_due" not in rows and given < 10 else given


def thresholds(rows: pd.DataFrame, spec: LossesSpec) -> Thresholds:
    given = {str(name): _given(name, rows, spec) for name in segments(rows).categories}
    days = {name: value for name, value in given.items() if isinstance(value, int)}
    if len(days) == len(given):  # the ratings are not read, so any scale will do
        return Thresholds(LETTERS, dict(days), [])
    labels = rating_labels(rows)
    chosen = [] if None in given.values() else [value for value in given.values() if isinstance(value, str)]
    scale = settled(labels, spec.scale, chosen) if labels else LETTERS
    is_published = scale is LETTERS and not (labels and spec.scale)
    by_segment: dict[str, int | str] = dict(days)
    for name in given.keys() - days.keys():
        label = given[name] or (published_threshold(name) if is_published else scale.default_from)
        if label is None:
            raise InputError("'{key}' is missing or empty. Give it a value.", key="default_from")
        by_segment[name] = str(scale.starting_default_at(label).default_from)
    notes = []
    if not is_published and not spec.scale:
        notes.append(
            grave(
                "The ratings were put in the order {order}, with default from {first}. Check that: labels differ "
                "between countries. 'scale' and 'default_from' change it.",
                order=list(scale.classes),
                first=sorted({value for value in by_segment.values() if isinstance(value, str)}),
            )
        )
    return Thresholds(scale, by_segment, notes)
