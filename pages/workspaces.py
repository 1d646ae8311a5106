"""The Workspaces page, where there is sign-in: choose a workspace, and share it."""

import pandas as pd
from dash import get_relative_path
from flask import session

from components.content import Block, Choosable, Remark, View
from components.exhibits import table
from components.i18n import _
from components.widgets import bin_link, button, delete_button, row
from components.words import word
from models.core.messages import InputError, msg
from pages.engine.page import Page
from pages.engine.screen import Screen
from services.workspaces import accounts, workspace


def _switch(screen: Screen, identity: str) -> None:
    """This tab moves to the workspace, and new tabs will start in it."""
    accounts.choose_workspace(screen.workspace.site, session["token"], identity)
    screen.go, screen.next_workspace = get_relative_path(PAGE.path), identity


def _delete(screen: Screen, identity: object) -> None:
    current = screen.workspace
    if identity != current.id:
        raise workspace.changed_meanwhile()
    current.delete()
    _switch(screen, workspace.enter(current.site, current.user).id)


def _sharing(screen: Screen) -> list[Block]:
    current = screen.workspace
    screen.section(_("Share this workspace"))
    user = screen.text("user", _("User name")).strip().lower()
    role = screen.choice(
        "role",
        _("Role"),
        {each: word(each) for each in ("viewer", "editor")},
        help=_("A viewer sees results but no single loans, and changes nothing."),
    )
    screen.show(button(_("Give access"), "share", css="primary"))
    screen.section(_("Delete this workspace"), open=False)
    screen.show(delete_button(_("Delete it and all its data"), "delete", current.id, current.name))
    members = pd.DataFrame(current.members().items(), columns=["user", "role"])
    screen.on("share", lambda _argument: current.share(user, role))
    screen.on("unshare", lambda member: current.share(str(member), None))
    screen.on("delete", lambda identity: _delete(screen, identity))
    if members.empty:
        return [Remark(_("Only you can open this workspace."))]
    return [
        Choosable(
            table(
                "members", _("Shared with"), members, {"user": (_("User name"), "text"), "role": (_("Role"), "word")}
            ),
            "unshare",
            _("Remove"),
            list(members["user"]),
        )
    ]


def view(screen: Screen, _setup: None) -> View:
    current = screen.workspace
    if not current.site.config.sign_in:
        return View(sentence=_("This server has no sign-in, so it has one workspace."))

    def create(_argument: object) -> None:
        if not name:
            raise InputError("A name cannot be empty. Type one.")
        _switch(screen, workspace.create(current.site, current.user, name).id)

    screen.section(_("New workspace"))
    name = screen.text("name", _("Name")).strip()[:80]
    screen.show(row(button(_("Create"), "create"), bin_link()))
    screen.on("create", create)
    spaces = workspace.accessible(current.site, current.user)
    screen.on("open", lambda identity: _switch(screen, workspace.named(current.site, current.user, identity).id))
    rows = pd.DataFrame([(each.name, each.role) for each in spaces], columns=["name", "role"])
    listed = Choosable(
        table("workspaces", _("Your workspaces"), rows, {"name": (_("Name"), "text"), "role": (_("Role"), "word")}),
        "open",
        _("Open"),
        [each.id for each in spaces],
    )
    sentence = _("You are working in '{name}'. Your role: {role}.", name=current.name, role=word(current.role))
    return View(sentence=sentence, main=[listed, *(_sharing(screen) if current.role == "owner" else [])])


PAGE = Page(
    name="workspaces",
    path="/workspaces",
    title=msg("Workspaces"),
    intro=msg("A workspace holds datasets, studies and reports. It is private until you share it."),
    view=view,
)
