"""Turn a saved report, or a spec, into entries with today's numbers."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from babel.dates import format_date

from components.content import Block, Notes, Remark, View, exhibits_in
from components.i18n import _, say, style, use, without_names
from components.notes import ranked
from components.prose.annex import described, methods
from components.publication import without_files
from components.views.findings import grave_in_brief
from models.core.messages import GRAVE, InputError, Message, msg
from models.core.specs import Spec
from pages.analysis_pages import BY_KIND, BY_NAME
from pages.engine import coding
from pages.engine.page import Page, settled
from pages.engine.screen import NoData, Screen, Setup, study_name
from pages.engine.viewers import NOTES_WITHHELD, matches
from pages.report.file_names import kinds_by_name, unnamed
from pages.report.sections import SECTIONS, for_chapter
from services.analyses.runner import Inputs
from services.analyses.subjects import kind_of
from services.datasets.store import Datasets
from services.datasets.withholding import Withheld
from services.exhibits.description import Chart, Table
from services.exports.contents import Entry, Report, Words
from services.exports.provenance import provenance
from services.jobs.queue import POLLED, Pending
from services.reading.roles import LOAN_LEVEL
from services.storage.version import VERSION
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


def _blocks(screen: Screen, view: View, tab: str) -> list[Block]:
    screen.area = "tab"
    if tab and tab not in view.tabs:
        return []
    found = view.tabs[tab].build() if tab else view.main
    for exhibit in exhibits_in(found):
        screen.sign(exhibit)
    return found


def exhibits(screen: Screen, view: View, tab: str) -> list[Chart | Table]:
    return exhibits_in(_blocks(screen, view, tab))


def _drafted(title: str, screen: Screen, view: View, blocks: list[Block], exhibit: Chart | Table, leads: bool) -> Entry:
    """An exhibit with no draft of its own has the page's headline, if it is the page's first."""
    text = view.sentence if leads else ""
    if exhibit.key in view.drafts:
        has_scope = screen.scope_words and screen.scope_words in exhibit.basis  # a comparison may reach beyond it
        scope = _("Scope: {scope}.", scope=screen.scope_words) if has_scope and leads else ""
        text = f"{scope} {view.drafts[exhibit.key]()}".strip()
    of_tab = [note for block in blocks if isinstance(block, Notes) for note in block.messages]
    notes = ranked(
        [*(replace(each, rank=GRAVE) for each in view.warnings), *view.notes, *of_tab],
        said=[each.finding for each in screen.findings],
    )
    remarks = [block.text for block in blocks if isinstance(block, Remark) and block.tone == "warning"]
    specs = [screen.spec] if screen.spec else screen.other_specs
    with_capital = "solvency" in view.drafts
    return Entry(
        title,
        text,
        exhibit,
        screen.record,
        is_draft=True,
        warnings=[*grave_in_brief(screen.findings), *notes.grave, *remarks],
        notes=notes.usual,
        minor_notes=notes.minor,
        methods=[method for spec in specs for method in methods(screen.sources, spec, with_capital)],
        data=list(map(described, screen.sources)) if screen.is_for_report else [],
    )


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
    screen = Screen(item.page, workspace, item.settings | codes, study)
    failure: Message | None = None
    screen.is_for_report = True
    screen.use_codes()
    use(replace(style(), is_for_publication=bool(item.section)))
    try:
        entry = _entry(page, screen, item, leads)
    except Pending as pending:
        if pending.status in POLLED:
            raise
        failure = pending.error or msg("Its run was cancelled, or has not been started.")
    except Exception as error:
        failure = screen.explain(error)
    finally:
        use(replace(style(), is_for_publication=False))
    problem = say(failure) if failure else ""
    if problem:
        typed = item.commentary if screen.can_edit else None
        reason = without_files(problem, kinds_by_name(screen))
        entry = _in_place_of(page, _("This exhibit could not be made"), reason, without_names(typed or ""))
    if item.section in SECTIONS:
        entry = replace(entry, section=say(SECTIONS[item.section].title))

    def used(settings: Settings) -> Settings:
        settings = for_chapter(settings) if item.section else settings
        return {
            key: value for key, value in settings.items() if part_of(key) in screen.parts_used and key not in _OF_CODES
        }

    return Drawn(entry, problem, study is not None and used(study.settings) != used(item.settings))


def _entry(page: Page, screen: Screen, item: Item, leads: bool) -> Entry:
    try:
        view = rendered(page, screen)
        blocks = _blocks(screen, view, item.tab)
    except NoData:
        view, blocks = View(), []
    except Withheld as withheld:
        return _withheld(page, withheld.message)
    exhibit = next((each for each in exhibits_in(blocks) if each.key == item.key), None)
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
    entry = unnamed(_drafted(say(page.title), screen, view, blocks, exhibit, leads), kinds_by_name(screen))
    if matches(item.key, screen.gaps) or NOTES_WITHHELD in view.notes:  # what an editor typed may quote what is hidden
        typed = "" if item.commentary is None else _("The editor's commentary is withheld from viewers.")
        return replace(entry, text=f"{entry.text} {typed}".strip(), is_draft=not typed)
    if item.commentary is not None:
        entry = replace(entry, text=without_names(item.commentary), is_draft=False)
    edits = {key: without_names(value) for key, value in item.edits.items()}
    return replace(entry, exhibit=entry.exhibit.model_copy(update=edits))


def leading(items: list[Item]) -> list[bool]:
    """Whether each starts a run of exhibits with one page, data and scope, so that it needs the headline."""

    def origin(item: Item) -> object:
        shared = {
            key: value for key, value in item.settings.items() if part_of(key) in ("data", "scope", "definitions")
        }
        return "chapter" if item.section else item.page, item.study, shared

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


def assembled(
    title: str, entries: list[Entry], branding: Branding, template: bytes | None = None, has_record: bool = False
) -> Report:
    synthetic = _("Synthetic demo data") if any(entry.record["synthetic"] for entry in entries) else ""
    byline = " · ".join(
        filter(None, [branding.name, format_date(dt.date.today(), "long", locale=style().language), synthetic])
    )
    return Report(
        title=title,
        byline=byline,
        language=style().proofing_language,
        colour=branding.palette[0],
        logo=branding.logo_bytes,
        entries=entries,
        template=template,
        has_record=has_record,
        words=Words(
            chart=_("Figure"),
            table=_("Table"),
            note=_("Note"),
            same_caution=_("About the data: see the note to {exhibit}.", exhibit="{exhibit}"),
            annex=_("Annex: methods, data and settings"),
            methods=_("Methods"),
            settings=_("Settings"),
            data=_("Data"),
            made_with=_("The figures were computed with Cartera {version} from these data:", version=VERSION),
            minor_notes=_("Notes on the data and the results"),
            record=_("Data and settings"),
        ),
    )


def spec_report(inputs: Inputs, spec: Spec) -> Report:
    """Every exhibit of the spec's page."""
    page = BY_KIND[kind_of(spec)]
    screen = Screen(page.name, None, {})
    screen.rests_on(inputs.sources.all, spec)
    view = page.view_of(screen, Setup(inputs, spec))
    record = coding.coded_record(provenance(spec, inputs.sources.all), style().codes)
    entries: list[Entry] = []
    for tab in ["", *view.tabs]:
        blocks = _blocks(screen, view, tab)
        for each in exhibits_in(blocks):
            if isinstance(each, Chart) or len(each.rows) <= MOST_ROWS:
                entry = _drafted(say(page.title), screen, view, blocks, each, leads=not entries)
                entries.append(replace(entry, record=record))
    return assembled(_("Credit risk report"), entries, Branding(), has_record=True)
