"""The study's scope. It narrows every table that has the column, on every page."""

from dataclasses import replace

from components.i18n import _, style, use
from components.words import lender_name
from pages.engine.remedies import remedies
from pages.engine.screen import Screen
from pages.parts.controls import any_of
from pages.parts.data import lineup
from services.datasets.treatment import Scope, Treatment


def scope_controls(screen: Screen, open: bool = False) -> None:
    """They set `screen.treatment`, which `screen.inputs` applies."""
    datasets = list(
        {each.id: each for role, held in lineup(screen).items() if role != "scenarios" for each in held}.values()
    )
    use(replace(style(), demo=any(each.synthetic for each in datasets), meanings={}))
    screen.use_codes()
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
            chosen["lenders"] = any_of(
                screen, "lenders", _("Lenders"), _lenders(labels.get("lender", [])), empty=_("All")
            )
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
        if "lender" in labels:
            _code_controls(screen)
        screen.hint(_("The scope holds on every page of the study."))
        screen.part()
        if pages := _with_own_dates(screen, start, end):
            screen.hint(_("These pages have dates of their own, which come first: {names}.", names=pages))
    screen.treatment = Treatment(scope=Scope.model_validate(chosen), remedies=remedies(screen), start=start, end=end)


def _with_own_dates(screen: Screen, start: str | None, end: str | None) -> list[str]:
    """The pages on which a date of the scope gives way to one that was set there."""
    own_keys = {
        _("Macro model"): ("macro/start", "macro/end"),
        _("Losses"): ("losses/start", "losses/end"),
        _("Forecasts"): ("forecasts/start", "forecasts/end"),
        _("Lenders"): ("", "lenders/date"),
    }
    return [
        page
        for page, keys in own_keys.items()
        if any(
            date and screen.values.get(key) not in (None, date) for key, date in zip(keys, (start, end), strict=True)
        )
    ]


def _lenders(names: list[str]) -> dict[str, str]:
    return {name: lender_name(name) for name in sorted(names, key=lender_name)}


def _code_controls(screen: Screen) -> None:
    """`Screen.use_codes` reads them."""
    help_text = _("In every exhibit and export. A reader may still tell a lender by its size.")
    is_on = screen.switch("codes", _("Codes in place of lenders' names"), help=help_text)
    screen.part()
    if is_on:
        help_text = _("Optional, and secret. The same phrase gives the same codes on any server, and in a spec.")
        screen.text("code_phrase", _("Phrase for the codes"), help=help_text)
