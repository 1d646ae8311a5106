"""A report's exhibits on the Report page, each with its paragraph and its buttons."""

import time
from collections.abc import Callable
from typing import Any

from dash import html

from components.i18n import _
from components.notes import Ranked, box
from components.widgets import button, card, notice, paragraph, row
from pages.engine.screen import Screen
from pages.report import entries
from pages.report.sections import for_chapter
from services.workspaces import report_documents, studies
from services.workspaces.report_documents import Item, Removal, SavedReport
from services.workspaces.workspace import BIN_DAYS

JUST_REMOVED = "removed"  # the key, among the tab's values, of the item that it removed last


def actions(screen: Screen, name: str) -> None:
    workspace = screen.workspace

    def on(action: str, edit: Callable[[SavedReport, Any], object]) -> None:
        screen.on(action, lambda target: report_documents.change(workspace, name, lambda report: edit(report, target)))

    def remove(report: SavedReport, target: dict[str, str]) -> None:
        report.item(target["item"]).removed = Removal(at=time.time(), title=str(target["title"])[:200])
        screen.values[JUST_REMOVED] = target["item"]

    def put_back(report: SavedReport, identity: str) -> None:
        report.item(identity).removed = None

    def refresh(report: SavedReport, identity: str) -> None:
        item = report.item(identity)
        settings = studies.get(workspace, item.study).settings
        item.settings = for_chapter(settings) if item.section else settings
        if typed := list(item.edits.values()):  # they may name another lender or variable than it now shows
            item.edits = {}
            screen.flash(_("The exhibit has its own title and source line again, in place of: {typed}", typed=typed))

    def write(report: SavedReport, identity: str, text: str | None) -> None:
        report.item(identity).write(text, workspace.user, screen.visit, keep_present=True)

    on("up", lambda report, identity: report.move(identity, -1))
    on("down", lambda report, identity: report.move(identity, 1))
    on("remove", remove)
    on("put_back", put_back)
    on("refresh", refresh)
    on("redraft", lambda report, identity: write(report, identity, None))
    on("use_text", lambda report, target: write(report, target["item"], str(target["text"])))


def removed_list(screen: Screen, report: SavedReport) -> None:
    screen.section(_("Removed exhibits"), open=not report.shown and bool(report.items))
    screen.hint(_("A removed exhibit is kept here, with its text, for {days} days.", days=BIN_DAYS))
    for item in report.items:
        if item.removed:
            screen.show(
                row(
                    html.Span(item.removed.title, className="label"),
                    button(_("Put it back"), "put_back", item.id, "small"),
                )
            )


def show_all(screen: Screen, report: SavedReport) -> None:
    """A note stands under the first exhibit that it concerns."""
    all_drawn = entries.all_drawn(screen.workspace, report.shown)
    said: set[str] = set()
    for item in report.items:
        if not item.removed:
            drawn = next(all_drawn)
            warnings = [text for text in drawn.entry.warnings if text not in said]
            notes = [text for text in drawn.entry.notes if text not in said]
            said.update(warnings, notes)
            _show(screen, item, drawn, Ranked(warnings, notes, []))
        elif screen.can_edit and item.id == screen.values.get(JUST_REMOVED):
            text = _("'{title}' was removed from the report.", title=item.removed.title)
            screen.section("", area="wide")
            screen.show(notice(text, "info", button(_("Undo"), "put_back", item.id, "small")))


def _show(screen: Screen, item: Item, drawn: entries.Drawn, notes: Ranked) -> None:
    entry = drawn.entry
    screen.section("", area="wide")
    if drawn.problem:
        screen.show(notice(f"{entry.section}: {drawn.problem}", "error"))
    if not screen.can_edit:
        screen.show(html.P(entry.text))
    else:
        typed = entry.text if item.commentary is None else item.commentary  # with no codes, or they would be saved
        screen.show(paragraph(item, f"{entry.section}: {_('commentary')}", typed))
        screen.part()
        if typed != entry.text:
            screen.hint(_("With codes for lenders, downloads print: {text}", text=entry.text))
        screen.show(_buttons(item, drawn))
    if not drawn.problem:
        screen.part()
        screen.show(card(entry.exhibit, False, None), box(notes, identity=f"notes-{item.id}"))


def _buttons(item: Item, drawn: entries.Drawn) -> Any:
    buttons = [
        button("↑", "up", item.id, "small", hint=_("Move up")),
        button("↓", "down", item.id, "small", hint=_("Move down")),
        button(_("Remove"), "remove", {"item": item.id, "title": drawn.entry.exhibit.title}, "small"),
    ]
    if drawn.is_outdated:
        buttons.append(button(_("Update from the study"), "refresh", item.id, "small"))
        buttons.append(html.Span(_("The study has changed since this was added."), className="hint"))
    return row(*buttons)
