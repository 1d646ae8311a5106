"""Controls that several pages have."""

from typing import Any, get_args

from components.form import Form
from components.i18n import _
from components.words import word
from models.core.transforms import Transform
from pages.engine.screen import Screen
from services.datasets.record import Dataset


def transform_control(form: Form, variable: str, default: str = "level") -> str:
    return form.select(
        f"transform:{variable}", _("Transform"), {kind: word(kind) for kind in get_args(Transform)}, default
    )


def pick_series(screen: Screen) -> tuple[list[Dataset], list[str]]:
    screen.section(_("Data"))
    data = screen.pick(_("Time series"), "series", also="balances")
    chosen = [data, *screen.pick_more("more", _("Join with"), data, "series", "balances")]
    return chosen, list(dict.fromkeys(column for each in chosen for column in each.profile.numbers))


def lender_filters(screen: Screen, data: Dataset) -> dict[str, Any]:
    labels, values = data.profile.labels, {}
    if "lender_type" in labels:
        values["lender_type"] = screen.select("lender_type", _("Lender type"), labels["lender_type"], empty=_("All"))
    if "lender" in labels:
        values["lenders"] = screen.multi("lenders", _("Lenders"), labels["lender"], empty=_("All"))
    return values


CONFIDENCES = [0.9, 0.95, 0.975, 0.99, 0.995, 0.999]
LGDS = [step / 100 for step in range(101)]


def sample_window(screen: Screen, periods: list[str]) -> dict[str, str | None]:
    window = {
        "start": screen.period("start", _("From"), periods, _("First")),
        "end": screen.period("end", _("To"), periods, _("Last")),
    }
    screen.side_by_side()
    return window
