"""Turn a saved report, or a spec, into entries with today's numbers."""

import datetime as dt

from babel.dates import format_date

from components.content import View, exhibits_in
from components.i18n import _, say, style
from models.core.messages import InputError
from models.core.specs import Spec
from pages.analysis_pages import BY_KIND, BY_NAME
from pages.engine.screen import NoData, Page, Screen, Setup, settled
from services.analyses.runner import Inputs
from services.analyses.subjects import kind_of
from services.exhibits.description import Chart, Table
from services.exports.provenance import provenance
from services.exports.reports import Entry, Report
from services.workspaces.branding import Branding
from services.workspaces.report_documents import Item
from services.workspaces.workspace import Workspace

MOST_ROWS = 60  # of a table in the report of a spec; the CSV files have the long ones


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


def entry_of(workspace: Workspace, item: Item, leads: bool) -> Entry:
    page, screen = BY_NAME[item.page], Screen(item.page, workspace, item.values, item.scope)
    try:
        view = rendered(page, screen)
    except NoData:
        view = View()
    exhibit = next((each for each in exhibits(screen, view, item.tab) if each.key == item.key), None)
    if exhibit is None or screen.scope != item.scope:
        raise InputError(
            "An exhibit of '{page}' no longer exists, since its data were deleted or changed. Remove it from the "
            "report.",
            page=page.title,
        )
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
