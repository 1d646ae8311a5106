"""Turn a saved report, or a spec, into entries with today's numbers."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from babel.dates import format_date

from components.content import View, exhibits_in
from components.i18n import _, say, style, without_names
from models.core.messages import InputError, Message, msg
from models.core.specs import Spec
from pages.analysis_pages import BY_KIND, BY_NAME
from pages.engine import coding
from pages.engine.page import Page, settled
from pages.engine.screen import NoData, Screen, Setup, study_name
from pages.engine.viewers import NOTES_WITHHELD, matches
from services.analyses.runner import Inputs
from services.analyses.subjects import kind_of
from services.datasets.store import Datasets
from services.datasets.withholding import Withheld
from services.exhibits.description import Chart, Table
from services.exports.contents import Entry, Report
from services.exports.provenance import provenance
from services.jobs.queue import POLLED, Pending
from services.reading.roles import LOAN_LEVEL
from services.storage.failures import explain
from services.workspaces import studies
from services.workspaces.branding import Branding
from services.workspaces.report_documents import Item
from services.workspaces.studies import Settings, Study, part_of
from services.workspaces.workspace import Workspace

_OF_CODES = (coding.SWITCH, coding.PHRASE)
MOST_ROWS = 60  # of a table in the report of a spec; the CSV files have the long ones
LEFT_OUT = msg("An exhibit and its commentary are left out, since they may show single loans or small groups.")


def rendered(page: Page, screen: Screen) -> View:
    view: View = settled(lambda: page.render(screen), screen)
    if view.pending:
        raise view.pending
    return view


def exhibits(screen: Screen, view: View, tab: str) -> list[Chart | Table]:
    screen.area = "tab"
    if tab and tab not in view.tabs:
        return []
    found = exhibits_in(view.tabs[tab].build() if tab else view.main)
    for exhibit in found:
        screen.sign(exhibit)
    return found


def _draft(view: View, exhibit: Chart | Table, leads: bool) -> str:
    """A page's first exhibit carries its headline sentence and its warnings."""
    parts = [view.sentence, exhibit.caution, exhibit.note, *map(say, view.notes)] if leads else [exhibit.note]
    return " ".join(filter(None, parts))


def _is_withheld(screen: Screen, item: Item, found: bool) -> bool:
    """Whether a viewer is denied the item's exhibit, or one of the choices that made it."""
    if not screen.viewer:
        return False
    on_loans = screen.viewer.met_loans or any(source.kind in LOAN_LEVEL for source in screen.sources)
    refused = any(
        screen.shown.get(key, value) != value
        for key, value in item.settings.items()
        if isinstance(value, str | list) and value
    )
    is_missing = not found and (on_loans or bool(screen.gaps))
    return screen.lost_settings or is_missing or (on_loans and refused)


def _in_place_of(page: Page, title: str, reason: str, text: str = "") -> Entry:
    notice = Table(key="missing", title=title, headings=[say(page.title)], formats=["text"], rows=[[reason]])
    return Entry(say(page.title), text, notice, provenance(None, []))


def _withheld(page: Page, reason: Message) -> Entry:
    """It has nothing of the item: not its title, its commentary or its settings."""
    entry = _in_place_of(page, _("Withheld from viewers"), say(reason))
    entry.exhibit.key = "withheld"
    return entry


class Drawn(NamedTuple):
    entry: Entry
    problem: str = ""  # why a notice stands in for the exhibit
    is_outdated: bool = False  # whether the study's settings for it have changed since


def drawn(workspace: Workspace, item: Item, leads: bool, study: Study | None, codes: Settings) -> Drawn:
    """A failure gives a notice in the exhibit's place, so that the rest of the report can go on."""
    page = BY_NAME[item.page]
    screen, problem = Screen(item.page, workspace, item.settings | codes, study), ""
    screen.use_codes()
    try:
        entry = _entry(page, screen, item, leads)
    except Pending as pending:
        if pending.status in POLLED:
            raise
        problem = say(pending.error) if pending.error else _("Its run was cancelled, or has not been started.")
    except Exception as error:
        problem = say(explain(error))
    if problem:
        typed = item.commentary if screen.can_edit else None
        entry = _in_place_of(page, _("This exhibit could not be made"), problem, without_names(typed or ""))

    def used(settings: Settings) -> Settings:
        return {
            key: value for key, value in settings.items() if part_of(key) in screen.parts_used and key not in _OF_CODES
        }

    return Drawn(entry, problem, study is not None and used(study.settings) != used(item.settings))


def _entry(page: Page, screen: Screen, item: Item, leads: bool) -> Entry:
    try:
        view = rendered(page, screen)
        exhibit = next((each for each in exhibits(screen, view, item.tab) if each.key == item.key), None)
    except NoData:
        view, exhibit = View(), None
    except Withheld as withheld:
        return _withheld(page, withheld.message)
    if _is_withheld(screen, item, found=exhibit is not None):
        return _withheld(page, LEFT_OUT)
    if screen.missing:
        raise InputError(
            "It was made with {names}, which its data no longer have. Update it from its study, or remove it.",
            names=screen.missing,
        )
    if exhibit is None:
        raise InputError(
            "An exhibit of '{page}' no longer exists, since its data were deleted or changed. Remove it from the "
            "report.",
            page=page.title,
        )
    if matches(item.key, screen.gaps) or NOTES_WITHHELD in view.notes:  # what an editor typed may quote what is hidden
        typed = "" if item.commentary is None else _("The editor's commentary is withheld from viewers.")
        return Entry(say(page.title), f"{_draft(view, exhibit, leads)} {typed}".strip(), exhibit, screen.record)
    text = _draft(view, exhibit, leads) if item.commentary is None else without_names(item.commentary)
    edits = {key: without_names(value) for key, value in item.edits.items()}
    return Entry(say(page.title), text, exhibit.model_copy(update=edits), screen.record)


def leading(items: list[Item]) -> list[bool]:
    """Whether each starts a run of exhibits with one page, data and scope, so that it needs the headline."""

    def origin(item: Item) -> object:
        shared = {
            key: value for key, value in item.settings.items() if part_of(key) in ("data", "scope", "definitions")
        }
        return item.page, item.study, shared

    return [place == 0 or origin(items[place - 1]) != origin(item) for place, item in enumerate(items)]


def _code_settings(items: list[Item], found: dict[str, Study]) -> Settings:
    """If any of a report's studies has codes in place of names, the whole report has. An exhibit whose study is gone
    keeps its own choice."""
    for item in items:
        settings = found[item.study].settings if item.study in found else item.settings
        if settings.get(coding.SWITCH):
            return {key: settings.get(key) for key in _OF_CODES}
    return {coding.SWITCH: False}


def title_of(workspace: Workspace, name: str, items: list[Item]) -> str:
    codes = _code_settings(items, {study.id: study for study in studies.listed(workspace)})
    datasets = Datasets(workspace)
    for item in items:
        if found := coding.codes_of(datasets, item.settings | codes):
            name = found.text(name)
    return name


def all_drawn(workspace: Workspace, items: list[Item]) -> Iterator[Drawn]:
    """In a report on several studies, each section names its own."""
    found = {study.id: study for study in studies.listed(workspace)}
    several, codes = len({item.study for item in items}) > 1, _code_settings(items, found)
    for item, leads in zip(items, leading(items), strict=True):
        one = drawn(workspace, item, leads, study := found.get(item.study), codes)
        if several and study:
            one = one._replace(
                entry=replace(one.entry, section=f"{one.entry.section} · {without_names(study_name(study))}")
            )
        yield one


def assembled(title: str, entries: list[Entry], branding: Branding) -> Report:
    synthetic = _("Synthetic demo data") if any(entry.record["synthetic"] for entry in entries) else ""
    byline = " · ".join(
        filter(None, [branding.name, format_date(dt.date.today(), "long", locale=style().language), synthetic])
    )
    return Report(
        title=title,
        byline=byline,
        language=style().language,
        colour=branding.palette[0],
        logo=branding.logo_bytes,
        entries=entries,
        record_title=_("Data and settings"),
    )


def spec_report(inputs: Inputs, spec: Spec) -> Report:
    """Every exhibit of the spec's page."""
    page = BY_KIND[kind_of(spec)]
    screen = Screen(page.name, None, {})
    screen.rests_on(inputs.sources.all, spec)
    view = page.view_of(screen, Setup(inputs, spec))
    found = [
        each
        for tab in ["", *view.tabs]
        for each in exhibits(screen, view, tab)
        if isinstance(each, Chart) or len(each.rows) <= MOST_ROWS
    ]
    record = coding.coded_record(provenance(spec, inputs.sources.all), style().codes)
    entries = [
        Entry(say(page.title), _draft(view, exhibit, place == 0), exhibit, record)
        for place, exhibit in enumerate(found)
    ]
    return assembled(_("Credit risk report"), entries, Branding())
