"""Turn a saved report, or a spec, into entries with today's numbers."""

import datetime as dt

from babel.dates import format_date

from components.content import View, exhibits_in
from components.i18n import _, say, style
from models.core.messages import InputError, Message, msg
from models.core.specs import Spec
from pages.analysis_pages import BY_KIND, BY_NAME
from pages.engine.screen import NoData, Page, Screen, Setup, settled
from pages.engine.viewers import NOTES_WITHHELD, matches
from services.analyses.runner import Inputs
from services.analyses.subjects import kind_of
from services.datasets.withholding import Withheld
from services.exhibits.description import Chart, Table
from services.exports.provenance import provenance
from services.exports.reports import Entry, Report
from services.reading.roles import LOAN_LEVEL
from services.workspaces.branding import Branding
from services.workspaces.report_documents import Item
from services.workspaces.workspace import Workspace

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
        exhibit.source = exhibit.source or screen.source_line
    return found


def _draft(view: View, exhibit: Chart | Table, leads: bool) -> str:
    """A page's first exhibit carries its headline sentence and its warnings."""
    parts = [view.sentence, exhibit.note, *map(say, view.notes)] if leads else [exhibit.note]
    return " ".join(filter(None, parts))


def _is_withheld(screen: Screen, item: Item, found: bool) -> bool:
    """Whether a viewer is denied the item's exhibit, or one of the choices that made it."""
    if not screen.viewer:
        return False
    on_loans = screen.viewer.met_loans or any(source.kind in LOAN_LEVEL for source in screen.sources)
    refused = any(
        screen.shown.get(key, value) != value
        for key, value in item.values.items()
        if isinstance(value, str | list) and value
    )
    is_missing = not found and (on_loans or bool(screen.gaps))
    return screen.viewer.lost_settings or is_missing or (on_loans and refused)


def _in_place_of(page: Page, reason: Message) -> Entry:
    """It has nothing of the item: not its title, its commentary or its settings."""
    title = _("Withheld from viewers")
    notice = Table(key="withheld", title=title, headings=[say(page.title)], formats=["text"], rows=[[say(reason)]])
    return Entry(say(page.title), "", notice, provenance(None, []))


def entry_of(workspace: Workspace, item: Item, leads: bool) -> Entry:
    page, screen = BY_NAME[item.page], Screen(item.page, workspace, item.values, item.scope)
    try:
        view = rendered(page, screen)
        exhibit = next((each for each in exhibits(screen, view, item.tab) if each.key == item.key), None)
    except NoData:
        view, exhibit = View(), None
    except Withheld as withheld:
        if screen.scope in (item.scope, None):
            return _in_place_of(page, withheld.message)
        view, exhibit = View(), None
    if screen.scope == item.scope and _is_withheld(screen, item, found=exhibit is not None):
        return _in_place_of(page, LEFT_OUT)
    if exhibit is None or screen.scope != item.scope:
        raise InputError(
            "An exhibit of '{page}' no longer exists, since its data were deleted or changed. Remove it from the "
            "report.",
            page=page.title,
        )
    if matches(item.key, screen.gaps) or NOTES_WITHHELD in view.notes:  # what an editor typed may quote what is hidden
        typed = "" if item.commentary is None else _("The editor's commentary is withheld from viewers.")
        return Entry(say(page.title), f"{_draft(view, exhibit, leads)} {typed}".strip(), exhibit, screen.record)
    text = _draft(view, exhibit, leads) if item.commentary is None else item.commentary
    return Entry(say(page.title), text, exhibit.model_copy(update=item.edits), screen.record)


def leading(items: list[Item]) -> list[bool]:
    return [place == 0 or items[place - 1].page != item.page for place, item in enumerate(items)]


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
    screen = Screen(page.name, None)
    screen.rests_on(inputs.sources.all, spec)
    view = page.view(screen, Setup(inputs, spec))
    found = [
        each
        for tab in ["", *view.tabs]
        for each in exhibits(screen, view, tab)
        if isinstance(each, Chart) or len(each.rows) <= MOST_ROWS
    ]
    record = provenance(spec, inputs.sources.all)
    entries = [
        Entry(say(page.title), _draft(view, exhibit, place == 0), exhibit, record)
        for place, exhibit in enumerate(found)
    ]
    return assembled(_("Credit risk report"), entries, Branding())
