"""The Data page's controls for what each column means."""

from typing import Any, get_args

from components.i18n import _
from components.words import word
from pages.engine.screen import Screen
from services.datasets.record import Dataset
from services.reading.meanings import Measure, Nature, amounts

CHOSEN = "column"  # the key of the column being edited, which stays chosen after a change


def meaning_controls(screen: Screen, data: Dataset) -> dict[str, Any]:
    """The user's corrections, with those just made to one column."""
    corrections = data.options.model_dump()["meanings"]
    if not (meanings := data.meanings):
        return corrections
    screen.section(_("What a column means"), open=False)
    name = screen.select(CHOSEN, _("Column"), {each: each for each in meanings})
    screen.part()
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
    if data.profile.frequency in ("M", "Q"):
        said["year_to_date"] = screen.switch(
            f"year_to_date:{name}",
            _("Year to date"),
            now.year_to_date,
            _("The file has running totals for the year. Turn them into each period's flow."),
        )
    if changed := {key: value for key, value in said.items() if value != getattr(now, key)}:
        corrections[name] = corrections.get(name, {}) | changed
    return corrections
