"""Saved reports. An item names a study and an exhibit, and keeps the settings that made it and not its numbers. So
it follows its data, and not what is done to the study afterwards."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from services.storage.site import new_id
from services.workspaces.studies import Settings, Study
from services.workspaces.workspace import Workspace

KIND = "report"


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


class SavedReport(BaseModel):
    items: list[Item] = []


class Loaded(NamedTuple):
    report: SavedReport
    revision: int


def load(workspace: Workspace, name: str) -> Loaded:
    document = workspace.document(KIND, name)
    return Loaded(SavedReport.model_validate(document.body or {}), document.revision)


def save(workspace: Workspace, name: str, report: SavedReport, revision: int) -> int:
    return workspace.save_document(KIND, name, report.model_dump(), revision)


def current(workspace: Workspace, fallback: str) -> str:
    """The one that the user last had open."""
    names, wanted = workspace.document_names(KIND), workspace.settings("report").get("@report")
    return str(wanted) if wanted in names else next(iter(names), fallback)


def add(workspace: Workspace, name: str, study: Study, page: str, address: dict[str, Any]) -> None:
    report, revision = load(workspace, name)
    edits = {key: str(text) for key, text in address.get("edits", {}).items() if key in ("title", "source")}
    where = {"study": study.id, "page": page, "tab": address["tab"], "key": address["key"]}
    report.items.append(Item(id=new_id(), **where, settings=study.settings, edits=edits))
    save(workspace, name, report, revision)
