"""The study's scope. It narrows every table that has the column, on every page."""

from dataclasses import replace

from components.i18n import _, style, use
from pages.engine.remedies import remedies
from pages.engine.screen import Screen
from pages.parts.data import lineup
from services.datasets.treatment import Scope, Treatment


def scope_controls(screen: Screen, open: bool = False) -> None:
    """They set `screen.treatment`, which `screen.inputs` applies."""
    datasets = list(
        {each.id: each for role, held in lineup(screen).items() if role != "scenarios" for each in held}.values()
    )
    use(replace(style(), demo=any(each.synthetic for each in datasets), meanings={}))
    labels: dict[str, list[str]] = {}
    for dataset in datasets:
        for column, found in (screen.viewer.labels(dataset) if screen.viewer else dataset.profile.labels).items():
            labels[column] = sorted({*labels.get(column, []), *found})
    periods = sorted({period for each in datasets if each.profile.frequency != "D" for period in each.profile.periods})
    titles = {"lender_type": _("Lender type"), "segment": _("Portfolio"), "currency": _("Currency")}
    with screen.within("scope"):
        screen.section(_("Scope"), open)
        chosen = {}
        screen.watch("lenders", labels.get("lender", []))
        if "lender" in labels or screen.get("lenders"):
            chosen["lenders"] = screen.multi("lenders", _("Lenders"), labels.get("lender", []), empty=_("All"))
        for column, title in titles.items():
            screen.watch(column, labels.get(column, []))
            if column in labels or screen.get(column):
                chosen[column] = screen.select(column, title, labels.get(column, []), empty=_("All"))
        if "lender" in labels:
            screen.switch("balanced", _("Constant set of lenders"), help=_("Leave out lenders that enter or leave."))
        periods = sorted({*periods, *(each for key in ("start", "end") if isinstance(each := screen.get(key), str))})
        start = screen.period("start", _("From"), periods, _("First"))
        end = screen.period("end", _("To"), periods, _("Last"))
        screen.side_by_side()
        screen.hint(_("The scope holds on every page of the study."))
    screen.treatment = Treatment(scope=Scope.model_validate(chosen), remedies=remedies(screen), start=start, end=end)
