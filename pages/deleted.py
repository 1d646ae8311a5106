"""The Bin page."""

import time

from dash import html
from dash.development.base_component import Component

from components.content import View
from components.i18n import _
from components.views.data import day
from components.widgets import button, row
from models.core.messages import msg
from pages.engine.page import Page
from pages.engine.screen import Screen
from services.datasets import versions
from services.workspaces import deleted
from services.workspaces.sweep import purge_now
from services.workspaces.workspace import BIN_DAYS


def _line(screen: Screen, entry: deleted.Entry) -> Component:
    kinds = {
        "dataset": _("Dataset"),
        "study": _("Study"),
        "report": _("Report"),
        "scenario": _("Scenario"),
        "workspace": _("Workspace"),
    }
    present = versions.present_version(screen.workspace, entry)
    kind = _("Earlier version of '{name}'", name=present.name) if present else kinds[entry.kind]
    swap = _("Studies and reports will use this version again, and the present one will go to the bin. Restore it?")
    restorable = entry.expires > time.time()
    question = _("Purge '{name}' for good? This cannot be undone.", name=entry.name)
    actions = row(
        button(_("Restore"), "restore", entry.id, "small", swap if present else None) if restorable else None,
        button(_("Purge"), "purge", entry.id, "small danger", question)
        if deleted.may_purge(screen.workspace, entry)
        else None,
    )
    until = day(entry.expires) if restorable else _("Being purged")
    return html.Tr([html.Td(cell, className="text") for cell in (entry.name, kind, entry.user, until, actions)])


def view(screen: Screen, _setup: None) -> View:
    workspace = screen.workspace

    def restore(identity: object) -> None:
        entry = deleted.find(workspace, identity)
        if present := versions.present_version(workspace, entry):
            versions.restore(workspace, entry, present)
            screen.flash(_("'{name}' is as it was. The version that it displaced is in the bin.", name=present.name))
        else:
            screen.flash(_("'{name}' was restored.", name=deleted.restore(workspace, entry)))

    def purge(identity: object) -> None:
        entry = deleted.find(workspace, identity)
        purge_now(workspace, entry)
        screen.flash(_("'{name}' was purged.", name=entry.name))

    screen.on("restore", restore)
    screen.on("purge", purge)
    entries = deleted.listed(workspace)
    if not entries:
        return View(sentence=_("The bin is empty."))
    headings = [html.Th(text, className="text") for text in (_("Name"), _("Kind"), _("Deleted by"), _("Kept until"))]
    table = html.Table(
        [html.Thead(html.Tr([*headings, html.Td()])), html.Tbody([_line(screen, each) for each in entries])]
    )
    return View(
        sentence=_("What is deleted can be restored for {days} days, and is then purged.", days=BIN_DAYS),
        main=[html.Div(table, className="card bin")],
    )


PAGE = Page(
    name="bin",
    path="/bin",
    title=msg("Bin"),
    intro=msg("What was deleted from this workspace, and your deleted workspaces."),
    view=view,
    method=[
        msg(
            "Only the owner can purge. Purging a dataset removes its files, its results, and its names from studies "
            "and reports. It does not reach backups, downloads, or text that someone typed into a report."
        )
    ],
)
