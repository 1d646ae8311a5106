"""The bin: list what was deleted, restore it, or purge it for good."""

import itertools
import json
import time
from typing import Any

from sqlalchemy import Row, UpdateBase, and_, or_, select

from models.core.messages import InputError
from services.storage import cache
from services.storage.catalogue import datasets, deleted, documents, jobs, members, settings, workspaces
from services.storage.files import remove
from services.storage.site import Site
from services.workspaces.workspace import READING, Workspace

Entry = Row[Any]  # of the table `deleted`


def listed(workspace: Workspace) -> list[Entry]:
    """The user's deleted workspaces and, for an editor, what was deleted from this one. Latest first."""
    visible = [and_(deleted.c.kind == "workspace", deleted.c.user == workspace.user)]
    if workspace.can_edit:
        visible.append(and_(deleted.c.kind != "workspace", deleted.c.workspace == workspace.id))
    return workspace.site.rows(select(deleted).where(or_(*visible)).order_by(deleted.c.expires.desc()))


def may_purge(workspace: Workspace, entry: Entry) -> bool:
    return entry.kind == "workspace" or workspace.role == "owner"


def _not_there() -> InputError:
    return InputError("That is no longer in the bin: it was restored or purged meanwhile. Nothing was changed.")


def find(workspace: Workspace, identity: object) -> Entry:
    for entry in listed(workspace):
        if entry.id == identity:
            return entry
    raise _not_there()


def restore(workspace: Workspace, entry: Entry) -> str:
    """Its name, which has a number added if another document has taken it."""
    name = entry.name
    if entry.kind == "workspace":
        back = workspaces.insert().values(id=entry.id, name=name, owner=entry.user)
    elif entry.kind == "dataset":
        back = datasets.insert().values(
            id=entry.id, workspace=entry.workspace, revision=entry.body["revision"], body=entry.body
        )
    else:
        taken = workspace.document_names(entry.kind)
        numbered = (f"{entry.name} ({count})" for count in itertools.count(2))
        name = next(each for each in itertools.chain([name], numbered) if each not in taken)
        back = documents.insert().values(
            workspace=entry.workspace, kind=entry.kind, name=name, revision=1, body=entry.body
        )
    site = workspace.site
    with site.lock():
        if not site.row(select(deleted.c.id).filter_by(id=entry.id).where(deleted.c.expires > time.time())):
            raise _not_there()
        site.write(back, deleted.delete().filter_by(id=entry.id))
    site.record(workspace.user, "restore", entry.workspace, _audited(entry))
    return str(name)


def _audited(entry: Entry) -> str:
    return str(entry.id if entry.kind == "dataset" else entry.kind)


def purge(site: Site, entry: Entry, user: str) -> None:
    """The entry goes last, so a purge that fails or is killed stays in the bin, and the sweep finishes it."""
    with site.lock():
        if not site.write(deleted.update().filter_by(id=entry.id).values(expires=0)):
            raise _not_there()
    if entry.kind == "workspace":
        erase_workspace(site, entry.id)
    elif entry.kind == "dataset":
        _erase_results(site, entry.workspace)
        remove(site.folder("workspaces", entry.workspace) / entry.id)
        site.write(*_traces(site, entry), deleted.delete().filter_by(id=entry.id))
    else:
        site.write(deleted.delete().filter_by(id=entry.id))
    site.record(user, "purge", entry.workspace, _audited(entry))


def erase_workspace(site: Site, identity: str) -> None:
    _erase_results(site, identity)
    remove(site.folder("workspaces", identity))
    tables = (datasets, documents, settings, members, jobs, deleted)
    site.write(*(table.delete().filter_by(workspace=identity) for table in tables))


def _erase_results(site: Site, workspace: str) -> None:
    site.write(jobs.delete().filter_by(workspace=workspace).where(jobs.c.task != READING))
    cache.forget(workspace, site.folder("cache", workspace))
    remove(site.folder("cache", workspace))


def _traces(site: Site, dataset: Entry) -> list[UpdateBase]:
    """Statements that remove what else may quote a dataset: settings name its lenders and series, and so do the
    settings of a report's exhibits and the answers kept for files of its shape."""
    here = {"workspace": dataset.workspace}
    statements: list[UpdateBase] = [
        settings.delete().filter_by(**here, user=row.user, key=row.key)
        for row in site.rows(select(settings).filter_by(**here))
        if row.key.endswith(f":{dataset.id}") or dataset.id in json.dumps(row.body)
    ]
    shape = dataset.body["guesses"].get("shape")
    if all(row.body["guesses"].get("shape") != shape for row in site.rows(select(datasets).filter_by(**here))):
        statements.append(documents.delete().filter_by(**here, kind="mapping", name=shape))
    for row in site.rows(select(documents).filter_by(**here, kind="report")):
        if (body := _without_settings(row.body, dataset.id)) != row.body:
            report = documents.update().filter_by(**here, kind="report", name=row.name, revision=row.revision)
            statements.append(report.values(body=body, revision=row.revision + 1))
    for row in site.rows(select(deleted).filter_by(**here, kind="report")):
        statements.append(deleted.update().filter_by(id=row.id).values(body=_without_settings(row.body, dataset.id)))
    return statements


def _without_settings(report: dict[str, Any], dataset: str) -> dict[str, Any]:
    """The exhibits of that dataset keep their place and their commentary."""
    items = [item | {"values": {}} if item["scope"] == dataset else item for item in report["items"]]
    return report | {"items": items}
