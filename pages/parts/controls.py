"""Controls that several pages have."""

from typing import Any, get_args

from components.form import Form
from components.i18n import _
from components.words import word
from models.core.messages import InputError, some
from models.core.transforms import Transform
from models.portfolio.scales import LETTERS, Scale, fitting, suggested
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
    return chosen, list(dict.fromkeys(column for each in chosen for column in each.profile.series))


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


def scale_control(screen: Screen, labels: list[str]) -> Scale:
    """The scale of a registry's ratings, for the user to confirm. A to E need no control."""
    likeliest = suggested(labels) if labels else LETTERS
    if likeliest is LETTERS:
        return LETTERS
    scales = {scale.name: scale for scale in fitting(labels)}
    options = {key: f"{word(key)}: {' '.join(scale.classes)}" for key, scale in scales.items()}
    chosen = screen.select(
        "scale",
        _("Rating scale"),
        options | {"own": _("My own order")},
        likeliest.name if likeliest else None if scales else "own",
        _("Check it: the same label can be performing in one country and in default in another."),
        empty=_("Choose one"),
    )
    screen.part()
    if chosen is None:
        raise InputError("These ratings fit scales that differ on where default begins. Choose the rating scale.")
    if chosen in scales:
        return scales[chosen]
    ordered = screen.values.get("order") or []  # a viewer sees only the labels that an editor took for ratings
    order = screen.multi(
        "order", _("Ratings, best first"), [each for each in labels if screen.can_edit or each in ordered]
    )
    screen.part()
    if missing := [label for label in labels if label not in order]:
        raise InputError("Choose all the ratings, from best to worst. Still missing: {names}.", names=some(missing, 20))
    return Scale("", tuple(order), order[-1])
