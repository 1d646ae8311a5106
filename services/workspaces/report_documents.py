"""Saved reports. An item names a study and an exhibit, and keeps the settings that made it and not its numbers. So
it follows its data, and not what is done to the study afterwards.

A change names its item and is made to the report as it then stands. So two editors are in each other's way only when
they write in the same paragraph."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import BaseModel

from models.core.messages import InputError
from services.storage.files import digest
from services.storage.site import new_id
from services.workspaces.studies import Edit, Settings, Study, Visit
from services.workspaces.workspace import BIN_DAYS, Gone, Workspace, changed_meanwhile

KIND = "report"
ANCHOR = "@item"  # among a user's choices: an item of the open report, by which it is found again if it is renamed
MOST_EARLIER_TEXTS = 10
ATTEMPTS = 20  # at a report that others are saving at the same moment


class Removal(BaseModel):
    at: float
    title: str  # of the exhibit, to know it by


class Item(BaseModel):
    id: str
    study: str
    page: str
    tab: str  # empty for a page's main exhibits
    key: str
    settings: Settings  # the study's, with its datasets, when the item was added or last updated
    edits: dict[str, str] = {}  # title and source line
    commentary: str | None = None  # none while the text is the draft written from the results
    section: str = ""  # of a chapter; otherwise it comes under its page's name
    written: Edit | None = None  # the last change to the commentary; its revision counts those changes
    earlier_texts: list[str] = []  # that gave way to the draft, or to the text of another tab; the latest first
    removed: Removal | None = None  # it keeps its place and its text, so that it can be put back

    @property
    def text_revision(self) -> int:
        return self.written.revision if self.written else 0

    def write(self, text: str | None, user: str, visit: Visit, keep_present: bool) -> None:
        """Make `text` the commentary, or return to the draft if it is none."""
        earlier = [self.commentary, *self.earlier_texts] if keep_present else self.earlier_texts
        self.earlier_texts = [each for each in dict.fromkeys(earlier) if each and each != text][:MOST_EARLIER_TEXTS]
        self.written = Edit(revision=self.text_revision + 1, user=user, visit=visit.id, stamp=visit.stamp)
        self.commentary = text


class SavedReport(BaseModel):
    items: list[Item] = []

    @property
    def shown(self) -> list[Item]:
        return [item for item in self.items if not item.removed]

    def item(self, identity: object) -> Item:
        for item in self.items:
            if item.id == identity:
                return item
        raise changed_meanwhile()

    def move(self, identity: object, step: int) -> None:
        """Swap an item with the one shown before it (-1) or after it (1)."""
        item, shown = self.item(identity), self.shown
        if item in shown and 0 <= (place := shown.index(item) + step) < len(shown):
            here, there = self.items.index(item), self.items.index(shown[place])
            self.items[here], self.items[there] = self.items[there], self.items[here]


class Loaded(NamedTuple):
    report: SavedReport
    revision: int

    @property
    def version(self) -> str:
        """Tells the report from any other that has had its name. Typing in it does not change this."""
        return digest(sorted(item.id for item in self.report.items) or self.revision)


class WrittenMeanwhile(Exception):
    """Someone else has written in the paragraph."""

    def __init__(self, item: Item, edit: Edit) -> None:
        self.item, self.edit = item, edit


def load(workspace: Workspace, name: str) -> Loaded:
    document = workspace.document(KIND, name)
    return Loaded(SavedReport.model_validate(document.body or {}), document.revision)


def save(workspace: Workspace, name: str, report: SavedReport, revision: int) -> int:
    expired = time.time() - BIN_DAYS * 86_400
    kept = [item for item in report.items if not item.removed or item.removed.at > expired]
    return workspace.save_document(KIND, name, SavedReport(items=kept).model_dump(), revision)


def change(workspace: Workspace, name: str, edit: Callable[[SavedReport], object]) -> SavedReport:
    """The report after `edit`, which is done again if another change was saved in between."""
    workspace.require_editor()
    for _attempt in range(ATTEMPTS):
        report, revision = load(workspace, name)
        edit(report)
        with suppress(InputError):
            save(workspace, name, report, revision)
            return report
    raise changed_meanwhile()


def name_of(workspace: Workspace, item: object) -> str | None:
    """The present name of the report that holds this item."""
    for name in workspace.document_names(KIND):
        if any(each.id == item for each in load(workspace, name).report.items):
            return name
    return None


def write(workspace: Workspace, identity: str, text: str, visit: Visit, in_place_of_theirs: bool = False) -> Item:
    """The item, once the text that was typed is its commentary. `visit.seen` is the revision of the text that the
    user typed over."""

    def edit(report: SavedReport) -> None:
        item = report.item(identity)
        last = item.written
        is_own = last is not None and last.visit == visit.id
        if item.commentary == text or (last and is_own and last.stamp > visit.stamp):
            return
        if last and last.revision > visit.seen and not is_own:
            raise WrittenMeanwhile(item, last)
        is_a_colleagues = last is not None and last.user != workspace.user
        item.write(text, workspace.user, visit, keep_present=in_place_of_theirs or is_a_colleagues or not text.strip())

    workspace.require_editor()
    if (name := name_of(workspace, identity)) is None:
        raise Gone("Its report was deleted. Restore that from the bin, or copy the text.")
    return change(workspace, name, edit).item(identity)


def as_seen(workspace: Workspace, name: str, version: str) -> str:
    """The version of the report's document, if it is still the report that the user saw."""
    document = workspace.document(KIND, name)
    if Loaded(SavedReport.model_validate(document.body or {}), document.revision).version != version:
        raise changed_meanwhile()
    return document.version


def current(workspace: Workspace, fallback: str) -> str:
    """The one that the user last had open."""
    names, chosen = workspace.document_names(KIND), workspace.settings("report")
    if chosen.get("@report") in names:
        return str(chosen["@report"])
    return name_of(workspace, chosen.get(ANCHOR)) or next(iter(names), fallback)


def add(workspace: Workspace, name: str, study: Study, page: str, address: dict[str, Any]) -> None:
    edits = {key: str(text) for key, text in address.get("edits", {}).items() if key in ("title", "source")}
    where = {"study": study.id, "page": page, "tab": address["tab"], "key": address["key"]}
    item = Item(id=new_id(), **where, settings=study.settings, edits=edits)
    change(workspace, name, lambda report: report.items.append(item))
