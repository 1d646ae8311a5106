"""Labels and units for the columns that the user has given none."""

import math

from components.i18n import _, readable
from models.core.names import fold
from models.portfolio.days_late import days_of
from services.datasets.sources import Source
from services.reading.classes import MOST_COLUMNS, classes
from services.reading.meanings import Meanings


def shown_meanings(source: Source) -> Meanings:
    known = source.known or {}
    labels = _class_labels(list(known)) if len(known) <= MOST_COLUMNS else {}
    shown = dict(known)
    for column, label in labels.items():
        if not known[column].label:
            shown[column] = shown[column].model_copy(update={"label": label})
    for column in source.percent_columns():
        shown[column] = shown[column].model_copy(update={"unit": "%"})
    return shown


def _class_labels(columns: list[str]) -> dict[str, str]:
    """For classes that are named by keys, such as Total_30Dias: their days late, or what tells them apart."""
    keys = [name for name in classes(columns).names if "_" in name and " " not in name]
    days = days_of(columns) if keys else {}
    start = keys[0].partition("_")[0] + "_" if len(keys) > 2 else ""
    labels = {}
    if start and all(key.startswith(start) for key in keys):
        labels = {name: readable(name.removeprefix(start)) for name in columns if name.startswith(start)}
    for key in keys:
        if key in days:
            labels[key] = _days_label(*days[key])
        elif fold(key).endswith("judicial"):
            labels[key] = _("In legal collection")
    return labels


def _days_label(least: float, most: float) -> str:
    if most == 0:
        return _("Not past due")
    if most == math.inf and least % 30 == 1:
        return _("Over {days:.0f} days", days=least - 1)
    if most in (math.inf, least):
        return _("From {days:.0f} days", days=least)
    if least == 0:
        return _("Up to {days:.0f} days", days=most)
    return _("{least:.0f} to {most:.0f} days", least=least, most=most)
