"""Saved reports. An item names an exhibit and the settings that made it, not its numbers, so it follows its data."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from services.storage.site import new_id
from services.workspaces.workspace import Workspace

KIND = "report"


class Item(BaseModel):
    id: str
    page: str
    tab: str  # empty for a page's main exhibits
    key: str
    values: dict[str, Any]
    scope: str | None
    edits: dict[str, str] = {}  # title and source line
    commentary: str | None = None  # none while the text is the draft written from the results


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


def current(workspace: Workspace, wanted: object, fallback: str) -> str:
    names = workspace.document_names(KIND)
    return str(wanted) if wanted in names else next(iter(names), fallback)


def add(
    workspace: Workspace,
    page: str,
    address: dict[str, Any],
    values: dict[str, Any],
    scope: str | None,
    fallback: str,
    name: str = "",
) -> str:
    """Add an exhibit to the named report, or to the one that the user last had open, and give that name."""
    name = name or current(workspace, workspace.settings("report").get("@report"), fallback)
    report, revision = load(workspace, name)
    edits = {key: str(text) for key, text in address.get("edits", {}).items() if key in ("title", "source")}
    kept = {key: value for key, value in values.items() if key not in ("#", "tab")} | (
        {"@data": scope} if scope else {}
    )
    report.items.append(
        Item(id=new_id(), page=page, tab=address["tab"], key=address["key"], values=kept, scope=scope, edits=edits)
    )
    save(workspace, name, report, revision)
    return name
