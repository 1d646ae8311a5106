"""The bin: list what was deleted, restore it, or purge it for good."""

import json
import time
from typing import Any

from sqlalchemy import Row, UpdateBase, and_, or_, select

from models.core.messages import InputError
from models.core.names import unused_name
from services.storage import cache
from services.storage.catalogue import datasets, deleted, documents, jobs, members, settings, workspaces
from services.storage.files import remove
from services.storage.site import Site
from services.storage.upgrade import ways_back
from services.workspaces import studies
from services.workspaces.workspace import READING, Workspace, changed_meanwhile

Entry = Row[Any]  # of the table `deleted`
PURGED = "(×)"  # stands for a purged name
PIN = "forecasts/pin"  # the one setting that holds results
COMMON_WORDS = {  # they may head a column, but are also choices of Cartera's own, and give nothing away
    *("level", "log", "diff", "growth", "yoy", "all", "end", "rate", "index", "size", "lender", "collateral", "loans"),
    *("balance", "registry", "write_offs", "var", "expected_loss", "capital_ratio", "percent", "model", "file"),
}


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


def require_restorable(site: Site, entry: Entry) -> None:
    """The caller holds `site.lock()`, so that no purge begins meanwhile."""
    if not site.row(select(deleted.c.id).filter_by(id=entry.id).where(deleted.c.expires > time.time())):
        raise _not_there()


def restore(workspace: Workspace, entry: Entry) -> str:
    """Its name, which has a number added if another document has taken it."""
    name = entry.name
    back: UpdateBase
    if entry.kind == "workspace":
        back = workspaces.insert().values(id=entry.id, name=name, owner=entry.user)
    elif entry.kind == "dataset":
        back = datasets.insert().values(
            id=entry.id, workspace=entry.workspace, revision=entry.body["revision"], body=entry.body
        )
    elif entry.kind == "scenario":
        name, back = _scenario_back(workspace, entry)
    elif entry.kind == studies.KIND:
        name = studies.free_name(workspace, name)
        revision = 1 + max((edit["revision"] for edit in entry.body["edits"].values()), default=0)
        back = documents.insert().values(
            workspace=entry.workspace,
            kind=entry.kind,
            name=entry.id,
            revision=revision,
            body=entry.body | {"name": name},
        )
    else:
        name = unused_name(name, workspace.document_names(entry.kind))
        back = documents.insert().values(
            workspace=entry.workspace, kind=entry.kind, name=name, revision=1, body=entry.body
        )
    site = workspace.site
    with site.lock():
        require_restorable(site, entry)
        if not site.write(deleted.delete().filter_by(id=entry.id), back, only_if_last=True):
            raise changed_meanwhile()
    site.record(workspace.user, "restore", entry.workspace, _audited(entry))
    return str(name)


def _scenario_back(workspace: Workspace, entry: Entry) -> tuple[str, UpdateBase]:
    study = next((each for each in studies.listed(workspace) if each.id == entry.body["study"]), None)
    if study is None or not study.revision:
        raise InputError("The study of this scenario was deleted. Restore the study first.")
    key = unused_name(f"scenarios/{entry.name}", study.settings)
    body = study.model_copy(update={"settings": study.settings | {key: entry.body["values"]}}).model_dump()
    this = documents.update().filter_by(
        workspace=workspace.id, kind=studies.KIND, name=study.id, revision=study.revision
    )
    return key.partition("/")[2], this.values(body=body, revision=study.revision + 1)


def _audited(entry: Entry) -> str:
    return str(entry.id if entry.kind == "dataset" else entry.kind)


def purge(site: Site, entry: Entry, user: str) -> None:
    """The entry goes last, so a purge that fails or is killed stays in the bin, and the sweep finishes it."""
    with site.lock():
        if not site.write(deleted.update().filter_by(id=entry.id).values(expires=0)):
            raise _not_there()
    for copy in ways_back(site.config.data_dir):  # each has whatever was stored before an upgrade
        remove(copy)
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
    """Statements that remove what else may quote a dataset: the answers kept for files of its shape, and the
    settings of studies, scenarios and reports' exhibits, which name its lenders and series."""
    here = {"workspace": dataset.workspace}
    statements: list[UpdateBase] = [
        settings.delete().filter_by(**here, user=row.user, key=row.key)
        for row in site.rows(select(settings).filter_by(**here))
        if dataset.id in json.dumps(row.body)
    ]
    others = [row.body for row in site.rows(select(datasets).filter_by(**here))]
    shape = dataset.body["guesses"].get("shape")
    if all(body["guesses"].get("shape") != shape for body in others):
        statements.append(documents.delete().filter_by(**here, kind="mapping", name=shape))
    in_bin = site.rows(select(deleted).filter_by(**here))
    others += [row.body for row in in_bin if row.kind == "dataset" and row.id != dataset.id]
    names = _names_in(dataset.body).difference(*map(_names_in, others))
    for row in site.rows(select(documents).filter_by(**here)):
        if (body := _without(row.kind, row.body, names, dataset)) != row.body:
            this = documents.update().filter_by(**here, kind=row.kind, name=row.name, revision=row.revision)
            statements.append(this.values(body=body, revision=row.revision + 1))
    for row in in_bin:
        if (body := _without(row.kind, row.body, names, dataset)) != row.body:
            statements.append(deleted.update().filter_by(id=row.id).values(body=body))
    return statements


def _names_in(dataset: dict[str, Any]) -> set[str]:
    profile = dataset["profile"]
    labels = [label for role, found in profile["labels"].items() if role != "rating" for label in found]
    return {*profile["numbers"], *(profile.get("panel_series") or []), *labels} - COMMON_WORDS


def _without(kind: str, body: Any, names: set[str], dataset: Entry) -> Any:
    def cleared(values: dict[str, Any]) -> dict[str, Any]:
        pinned_tables = (values.get(PIN) or {}).get("data", [])
        if dataset.id in studies.dataset_ids(values) or dataset.body["table"] in pinned_tables:
            values = {key: value for key, value in values.items() if key != PIN}
        is_demo = any(identity.startswith("demo-") for identity in studies.dataset_ids(values))
        return values if is_demo else {key: _blanked(value, names) for key, value in values.items() if is_clean(key)}

    def cleared_item(item: dict[str, Any]) -> dict[str, Any]:
        if item.get("removed") and dataset.id in studies.dataset_ids(item["settings"]):
            item = item | {"removed": item["removed"] | {"title": PURGED}}
        return item | {"settings": cleared(item["settings"])}

    def is_clean(key: str) -> bool:
        return not studies.quotes(key, None, names)

    if kind == studies.KIND:
        edits = {key: edit for key, edit in body["edits"].items() if is_clean(key)}
        return body | {"settings": cleared(body["settings"]), "edits": edits, "undo": []}
    if kind == "report":
        return body | {"items": [cleared_item(item) for item in body["items"]]}
    return body | {"values": cleared(body["values"])} if kind == "scenario" else body


def _blanked(value: Any, names: set[str]) -> Any:
    """A purged name gives way to a mark, so that a page says that a choice is missing and does not just drop it."""
    if isinstance(value, list):
        return [_blanked(each, names) for each in value]
    if isinstance(value, dict):
        kept = (key for key in value if key not in names and not studies.quotes(key, None, names))
        return {key: _blanked(value[key], names) for key in kept}
    return PURGED if isinstance(value, str) and value in names else value
