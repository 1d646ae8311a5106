"""Stata and SPSS keep numbers, and may give some of them labels. Decide which of the two a column means."""

import re
from collections.abc import Mapping

import pandas as pd

from models.core.messages import msg, some
from models.core.names import fold
from services.reading import roles
from services.reading.columns import YES_NO
from services.reading.grid import Log, text_of
from services.reading.numbers import MISSING, number
from services.reading.panels import LABELS

_CODE_FOR_MISSING = re.compile(r"-\d+|9+[789]")  # by custom


def with_labels(values: pd.Series, labels: Mapping[float, str], log: Log) -> pd.Series:
    """A column of categories as its labels, and a measure as its numbers. `labels` are by value."""
    name, distinct = str(values.name), values.dropna().unique().tolist()
    used = {value: labels[value] for value in distinct if labels.get(value, "").strip()}
    if not used or _is_a_default_flag(name, used):
        return values
    if len(used) == len(distinct) or _holds_categories(values, used):
        if len(set(used.values())) < len(used):
            log.add(msg("Values of '{name}' that share a label were read as one.", name=name))
        return values.map({value: used.get(value, text_of(value)) for value in distinct})
    missing = {value: label for value, label in used.items() if number(label) == MISSING}
    if missing:
        log.add(msg("Values of '{name}' read as missing, by their labels: {labels}.", name=name, labels=_list(missing)))
    if kept := {value: label for value, label in used.items() if value not in missing}:
        tell = log.warn if any(_CODE_FOR_MISSING.fullmatch(text_of(value)) for value in kept) else log.add
        tell(
            msg(
                "These values of '{name}' have labels, and were read as numbers: {labels}. If one stands for a "
                "missing value, blank it in the file.",
                name=name,
                labels=_list(kept),
            )
        )
    return values.mask(values.isin(list(missing)))


def _is_a_default_flag(name: str, labels: Mapping[float, str]) -> bool:
    """Whether it is 0 or 1 for default, under labels that say less than the numbers do."""
    is_flag = bool(roles.matching([name], roles.ROLES["default"])) and set(labels) <= {0, 1}
    return is_flag and not all(fold(label) in YES_NO for label in labels.values())


def _holds_categories(values: pd.Series, labels: Mapping[float, str]) -> bool:
    """Whether a column with labels on only some values names things: by its heading, or as most values have one.

    A rating keeps its numbers, since labels mixed with numbers would fit no scale.
    """
    role = next(iter(roles.suggest([str(values.name)], {})), None)
    if role:
        return role in (*LABELS, "collateral")
    words = [value for value, label in labels.items() if number(label) is None]
    return bool(len(words) > values.nunique() / 2 and values.isin(words).sum() > values.count() / 2)


def _list(labels: Mapping[float, str]) -> list[str]:
    return some(f"{text_of(value)} = {label}" for value, label in labels.items())
