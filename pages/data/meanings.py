"""The Data page's controls for what each column means."""

from typing import Any, get_args

from components.i18n import _
from components.words import word
from pages.engine.screen import Screen
from services.datasets.record import Dataset
from services.reading.meanings import Correction, Meanings, Measure, Nature, amounts

CHOSEN = "column"  # the key of the column being edited, which stays chosen after a change


def meaning_controls(screen: Screen, data: Dataset) -> dict[str, Any]:
    """The user's corrections, with those just made. One may be for the column that was on show before."""
    corrections = data.options.model_dump()["meanings"]
    if not (meanings := data.meanings):
        return corrections
    screen.section(_("What a column means"), open=False)
    name = screen.select(CHOSEN, _("Column"), {each: each for each in meanings})
    screen.part()
    typed = {key.partition(":")[2] for key in screen.values if key.partition(":")[0] in Correction.model_fields}
    changes = {name: _changes(screen, data, meanings, name)}
    with screen.quietly():
        changes |= {other: _changes(screen, data, meanings, other) for other in (typed & set(meanings)) - {name}}
    return corrections | {column: corrections.get(column, {}) | said for column, said in changes.items() if said}


def _changes(screen: Screen, data: Dataset, meanings: Meanings, name: str) -> dict[str, Any]:
    """Draw one column's controls, and give those that differ from its meaning."""
    now = meanings[name]
    said: dict[str, Any] = {
        "label": screen.text(f"label:{name}", _("Name in charts"), now.label).strip()[:120],
        "unit": screen.text(f"unit:{name}", _("Unit"), now.unit).strip()[:60],
        "publisher": screen.text(
            f"publisher:{name}", _("Publisher"), now.publisher, _("It is named in each chart's source line.")
        ).strip()[:120],
        "nature": screen.select(
            f"nature:{name}",
            _("Its values are"),
            {each: word(each) for each in get_args(Nature)},
            now.nature,
            _("Only stocks and flows are added across lenders."),
            empty=_("Not known"),
        ),
        "measures": screen.select(
            f"measures:{name}", _("It measures"), {each: word(each) for each in get_args(Measure)}, now.measures
        ),
    }
    if not now.is_amount and data.profile.panel_series is not None and (bases := amounts(meanings)):
        options = {each: each for each in bases}
        base = screen.select(f"base:{name}", _("Weighted across lenders by"), options, now.base, empty=_("Nothing"))
        said["base"] = base or ""
    if data.profile.frequency in ("M", "Q") and not data.origin:  # an imported table has no running totals left
        said["year_to_date"] = screen.switch(
            f"year_to_date:{name}",
            _("Year to date"),
            now.year_to_date,
            _("The file has running totals for the year. Turn them into each period's flow."),
        )
    return {key: value for key, value in said.items() if screen.has(f"{key}:{name}") and value != getattr(now, key)}
