"""Small controls that the models share."""

import sys
from collections.abc import Sequence
from typing import get_args

from components.form import Form, Options
from components.i18n import _, period_label
from components.words import word
from models.core.transforms import Transform
from pages.engine.screen import Screen
from services.datasets.record import Dataset

CONFIDENCES = [0.9, 0.95, 0.975, 0.99, 0.995, 0.999]
UNBOUNDED = "all"  # in place of a period: the model passes over the study's dates


def any_of(
    form: Form, key: str, label: str, options: Options, default: Sequence[str] = (), help: str = "", empty: str = ""
) -> list[str]:
    """A multiple choice in which the order of the clicks means nothing. Those chosen come in the order of the
    default, and then in that of the options."""
    chosen = form.multi(key, label, options, default, help, empty)
    return [each for each in dict.fromkeys([*default, *options]) if each in chosen]


def transform_control(form: Form, variable: str, default: str = "level") -> str:
    return form.select(
        f"transform:{variable}", _("Transform"), {kind: word(kind) for kind in get_args(Transform)}, default
    )


def usual_history(periods_a_year: int) -> int:
    """In years."""
    return 5 if periods_a_year > 4 else 10


def history_shown(form: Form, periods_a_year: int) -> int:
    """How many observed periods come before a fan."""
    options = {str(years): _("{count} years", count=years) for years in (2, 5, 10, 20)} | {UNBOUNDED: _("All")}
    chosen = form.select("history", _("History shown"), options, str(usual_history(periods_a_year)))
    return sys.maxsize if chosen == UNBOUNDED else int(chosen) * periods_a_year


def sample_window(screen: Screen, datasets: list[Dataset], labels: tuple[str, str]) -> dict[str, str | None]:
    """A model's own `start` and `end`, which are the study's until they are set."""
    assert screen.treatment
    periods = {
        period: period_label(period) for period in sorted({p for each in datasets for p in each.profile.periods})
    }
    window = {}
    for key, label, edge in zip(("start", "end"), labels, (_("First"), _("Last")), strict=True):
        of_study = getattr(screen.treatment, key)
        options = ({UNBOUNDED: edge} if of_study else {}) | periods
        chosen = screen.select(key, label, options, empty=period_label(of_study) if of_study else edge)
        window[key] = None if chosen == UNBOUNDED else chosen or of_study
    screen.side_by_side()
    return window
