"""The study behind one request: which it is, the values that the page starts from, and saving what changed."""

from typing import Any

from sqlalchemy.exc import OperationalError

from components.form import UPDATES
from components.i18n import _, say
from models.core.messages import InputError
from pages.engine.page import Page
from pages.engine.screen import Flash, Screen, study_name
from services.storage.failures import explain
from services.workspaces import studies
from services.workspaces.studies import Study, Visit, part_of, settings_in
from services.workspaces.workspace import Workspace

LAST_STUDY = "study"  # the key of the user's own setting


class Editing:
    """docs/pages.md lists what a request holds."""

    def __init__(self, page: Page, workspace: Workspace, request: dict[str, Any]) -> None:
        self.page, self.workspace, self.request = page, workspace, request
        self.is_opening = request.get("values") is None
        said = request.get("said") or []  # by replies that the browser did not draw
        self.flashes = [Flash(str(text), "error" if tone == "error" else "info") for text, tone in said]
        self.study = self._study()
        self.seen = self.study.revision if self.study else 0  # what the reply will show
        seen = self.seen if self.is_opening else int(request.get("seen") or 0)
        self.visit = Visit(str(request.get("visit")), int(request["stamp"]), seen)

    def _study(self) -> Study | None:
        wanted = self.request.get("study")
        if wanted and self.page.shows_study and not self.is_opening:
            return studies.get(self.workspace, wanted)
        found = {study.id: study for study in studies.listed(self.workspace)}
        last = self.workspace.settings(LAST_STUDY).get("id")
        study = found.get(str(wanted)) or found.get(last or "") or next(iter(found.values()), None)
        if wanted and study and study.id != wanted and self.page.shows_study:
            text = _("The study in that address is not in this workspace. This is '{name}'.", name=study_name(study))
            self.flashes.append(Flash(text, "error"))
        return study

    def screen(self) -> Screen:
        values, action = self.request.get("values"), self.request.get("action")
        if not self.page.shows_study:
            if values is None:
                given = {"@with": str(self.request["with"])} if self.request.get("with") else {}
                values = self.workspace.settings(self.page.name) | given
        elif values is None:
            values = (self.study.settings if self.study else {}) | {"tab": self.request.get("tab")}
        elif self.study and self.workspace.can_edit:
            values, action = self._merged(self.study, values, action)
        screen = Screen(self.page.name, self.workspace, values, self.study, action, self.request.get("showing"))
        screen.visit, screen.flashes = self.visit, self.flashes
        screen.changed = list(self.request.get("changed") or [])
        return screen

    def _merged(self, study: Study, sent: dict[str, Any], action: Any) -> tuple[dict[str, Any], Any]:
        """The saved study with what the user has just set. That is saved at once, since they may leave the page."""
        changed = {key: sent.get(key) for key in self.request.get("changed") or [] if part_of(key)}
        own = {key: value for key, value in sent.items() if not part_of(key)}
        if who := studies.news(self.workspace, study, self.visit):
            own[UPDATES] = own.get(UPDATES, 0) + 1
        try:
            self.study = studies.change(self.workspace, study, study.settings | changed, self.visit, changed)
        except InputError as error:
            self.flashes.append(Flash(say(error.message), "error"))
            return study.settings | own | {UPDATES: own.get(UPDATES, 0) + 1}, None
        except OperationalError as error:  # the disk is full: the page still answers
            self.flashes.append(Flash(say(explain(error)), "error"))
            return study.settings | changed | own, action
        if who and action and action.get("name") not in ("poll", "cancel", "resume"):
            text = _("{user} has just changed this study, so nothing was done. Look again, and repeat it.", user=who)
            self.flashes.append(Flash(text, "error"))
            action = None
        elif who:
            text = _("{user} has just changed this study. The page now shows those settings too.", user=who)
            self.flashes.append(Flash(text, "info"))
        return self.study.settings | own, action

    def save_choices(self, screen: Screen) -> None:
        """The user's own choices, for their next visit."""
        workspace, study = self.workspace, screen.study
        if self.is_opening:
            if study and workspace.settings(LAST_STUDY).get("id") != study.id and self.request.get("study"):
                workspace.save_settings(LAST_STUDY, {"id": study.id}, self.visit.stamp)
        elif not self.page.shows_study:
            own = {key: value for key, value in screen.values.items() if key.startswith("@") and key != "@with"}
            if own != workspace.settings(self.page.name):
                workspace.save_settings(self.page.name, own, self.visit.stamp)

    def save_set_values(self, screen: Screen) -> None:
        """What the server has set in the study, by an action or a preset."""
        if self.is_opening or not (self.page.shows_study and screen.study and screen.can_edit) or screen.go:
            return
        if screen.values.get(UPDATES) != self.request["values"].get(UPDATES):
            visit = self.visit._replace(seen=self.seen)
            screen.study = studies.change(self.workspace, screen.study, settings_in(screen.values), visit)
