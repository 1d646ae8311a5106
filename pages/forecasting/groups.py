"""Compare groups of lenders or loans: each has the forecast that the page gives with the scope set to it."""

from typing import NamedTuple

from components.content import Remark, View
from components.i18n import _, say, style, using
from components.views import basis, findings
from components.views.forecasting import projection as views
from components.views.forecasting.projection import Projection
from components.words import lender_name, name
from models.core.messages import GRAVE, InputError, Message, grave
from models.forecasting import VarResult
from pages.engine.page import settled
from pages.engine.screen import Screen, Setup
from pages.forecasting import controls
from pages.forecasting.shown import projection_of
from services.analyses.forecasting import var_forecast
from services.analyses.usage import Touching
from services.analyses.var_series import largest_groups, source_of

MOST = 6  # groups on a chart


class Comparison(NamedTuple):
    column: str  # of the data, and of the scope
    groups: list[str]


class _Group(NamedTuple):
    projection: Projection
    units: str
    findings: list[Touching]
    warnings: list[Message]


def _label(column: str, group: str) -> str:
    return lender_name(group) if column == "lender" else name(group)


def chosen(screen: Screen, setup: Setup, variable: str) -> Comparison | None:
    """Its controls, where the variable's data tell groups apart. They start with the two largest."""
    source = source_of(setup.inputs, setup.spec, variable)
    dataset = next((each for each in setup.datasets if source and each.id == source.id), None)
    if source is None or dataset is None:
        return None
    labels = screen.viewer.labels(dataset) if screen.viewer else dataset.profile.labels
    titles = {
        "lender_type": _("Types of lender"),
        "segment": _("Types of portfolio"),
        "currency": _("Currencies"),
        "lender": _("Lenders"),
    }
    offered = {column: title for column, title in titles.items() if len(labels.get(column, [])) > 1}
    column = screen.select("compare_by", _("Compare"), offered, empty=_("No comparison")) if offered else None
    screen.part()
    if not column:
        return None
    options = {each: _label(column, each) for each in sorted(labels[column], key=lambda each: _label(column, each))}
    largest = [each for each in largest_groups(source, column) if each in options][:2]
    screen.watch(f"groups:{column}", options)
    groups = screen.multi(f"groups:{column}", _("Groups compared"), options, largest)
    screen.part()
    return Comparison(column, groups)


def _group(screen: Screen, column: str, group: str, variable: str, original: bool) -> _Group:
    """What a second drawing of the page gives, with the scope set to the group."""
    scope = {"scope/lenders": [group]} if column == "lender" else {f"scope/{column}": group}
    other = Screen(screen.page, screen.access, screen.values | scope, screen.study)
    with using(style()), other.discreetly():
        setup = settled(lambda: controls.setup(other), other)
        if variable not in setup.spec.variables:
            raise InputError("This group has no series '{name}'. Show another variable.", name=variable)
        other.rests_on(setup.inputs.sources.all, setup.spec)
        result = var_forecast(setup.inputs, setup.spec)
        drawn = projection_of(setup.inputs, result, variable, original)
    screen.gaps += other.gaps
    warnings = [] if drawn.is_automatic else [note for note in result.notes if note.rank == GRAVE]
    return _Group(drawn, views.units_of(result, variable, original), other.findings, warnings)


def compared(
    screen: Screen, result: VarResult, comparison: Comparison, variable: str, original: bool, past_periods: int
) -> View:
    """A chart and a table of the groups. One that has no forecast is left out, and both say so."""
    column, groups = comparison
    if not 1 <= len(groups) <= MOST:
        return View(main=[Remark(_("Choose from 1 to {most} groups to compare.", most=MOST), "warning")])
    found: dict[str, _Group] = {}
    refused: dict[str, str] = {}
    for group in groups:
        try:
            found[_label(column, group)] = _group(screen, column, group, variable, original)
        except InputError as error:
            refused[_label(column, group)] = say(error.message)
    remarks = [Remark(f"{label}: {reason}", "warning") for label, reason in refused.items()]
    if len(units := {each.units for each in found.values()}) > 1:
        text = _("The groups enter their models in different units. Set Units to Original to compare them.")
        return View(main=[Remark(text, "warning")])
    if not found:
        return View(main=[*remarks])
    projections = {label: each.projection for label, each in found.items()}
    chart = views.side_by_side(projections, variable, unit := units.pop(), past_periods)
    table = views.ends(projections, variable, unit)
    how = [_("Each group has a model of its own.")]
    if automatic := [label for label, each in projections.items() if each.is_automatic]:
        how.append(
            _("The VAR has nothing to forecast for {names}, so the automatic forecast is shown.", names=automatic)
        )
    if result.conditions:
        how.append(_("The stated paths are not applied."))
    if refused:
        how.append(_("There is no forecast for {names}.", names=list(refused)))
    for exhibit in (chart, table):
        screen.sign(exhibit)
        exhibit.note = " ".join([exhibit.note, *how]).strip()
        exhibit.basis = basis.basis(screen.sources, result.model.spec, across=column)
        exhibit.caution = findings.caution([finding for each in found.values() for finding in each.findings])
    shown = View(main=[*remarks, chart, table], notes=_warnings(found))
    shown.drafts["compared"] = lambda: views.reading(projections, variable) if original else ""
    return shown


def _warnings(found: dict[str, _Group]) -> list[Message]:
    """Each group's grave findings and notes, under its name."""
    warnings = []
    for label, group in found.items():
        about_data = findings.grave_in_brief(group.findings)
        warnings += [grave("{file}: {note}", file=label, note=each) for each in (*about_data, *group.warnings)]
    return warnings
