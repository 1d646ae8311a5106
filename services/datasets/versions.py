"""Earlier versions of a dataset. They wait in the bin, and restoring one puts it in the present one's place."""

import time

from sqlalchemy import UpdateBase, select

from services.datasets.record import Dataset
from services.storage import dataset_files
from services.storage.catalogue import datasets
from services.storage.catalogue import deleted as bin_table
from services.storage.files import link_or_copy
from services.storage.site import new_id
from services.workspaces import deleted
from services.workspaces.workspace import Workspace, changed_meanwhile


def _dated(name: str, updated: float) -> str:
    return f"{name} ({time.strftime('%Y-%m-%d', time.localtime(updated))})"


def _share_files(workspace: Workspace, dataset: Dataset, other: str) -> None:
    """Give the folder of the `other` dataset this one's files. Any that are lost stay so."""
    root = workspace.site.folder("workspaces", workspace.id)
    (root / other).mkdir(exist_ok=True)
    with workspace.site.scratch() as scratch:
        for name in dataset_files.names_in(dataset.model_dump()):
            if (root / dataset.id / name).exists():
                link_or_copy(root / dataset.id / name, scratch / name)
                dataset_files.move_in(scratch / name, root / other / name)


def binning(workspace: Workspace, dataset: Dataset) -> UpdateBase:
    """Give its files a second folder, and the statement that puts that copy in the bin. The sweep removes the folder
    if the statement never runs. The caller holds `site.lock()`."""
    version = dataset.model_copy(update={"waiting": None})
    copy = version.model_copy(
        update={"id": new_id(), "name": _dated(dataset.name, dataset.updated), "version_of": dataset.id}
    )
    folder = workspace.site.folder("workspaces", workspace.id) / copy.id
    folder.mkdir(parents=True)
    (folder / dataset_files.NEW_DATASET).touch()
    _share_files(workspace, version, copy.id)
    return workspace.bin_entry("dataset", copy.id, copy.name, copy.model_dump(mode="json"))


def _is_version(earlier: Dataset, dataset: Dataset) -> bool:
    """Format 2 did not say whose version it was, but gave it the dataset's name with its own date."""
    if earlier.version_of:
        return earlier.version_of == dataset.id
    shares_a_file = bool(set(earlier.file_names) & set(dataset.file_names))
    return shares_a_file and earlier.name == _dated(dataset.name, earlier.updated)


def present_version(workspace: Workspace, entry: deleted.Entry) -> Dataset | None:
    """The dataset, open or in the bin, of which this entry of the bin is an earlier version."""
    if entry.kind != "dataset":
        return None
    rows = workspace.site.rows(select(datasets).filter_by(workspace=workspace.id))
    rows += [row for row in deleted.listed(workspace) if row.kind == "dataset" and row.expires > time.time()]
    earlier, others = Dataset.model_validate(entry.body), (Dataset.model_validate(row.body) for row in rows)
    return next((dataset for dataset in others if _is_version(earlier, dataset)), None)


def restore(workspace: Workspace, entry: deleted.Entry, present: Dataset) -> None:
    """Every study and report of the `present` dataset uses the entry's files and choices again. The version that it
    displaces goes to the bin."""
    workspace.require_editor()
    site, earlier = workspace.site, Dataset.model_validate(entry.body)
    for also_deleted in (row for row in deleted.listed(workspace) if row.id == present.id):
        deleted.restore(workspace, also_deleted)
    revision = present.revision + 1
    restored = earlier.model_copy(
        update={
            **{key: getattr(present, key) for key in ("id", "name", "waiting")},
            "version_of": "",
            "revision": revision,
            "chosen_by": {"": revision},
            "for_viewers": _stricter(earlier, present),
        }
    )
    update = datasets.update().filter_by(id=present.id, revision=present.revision)
    root = site.folder("workspaces", workspace.id)
    with site.lock():
        deleted.require_restorable(site, entry)
        try:
            displaced = binning(workspace, present)
            _share_files(workspace, earlier, present.id)
            (root / entry.id).mkdir(exist_ok=True)
            (root / entry.id / dataset_files.NEW_DATASET).touch()  # so that it goes once the bin no longer names it
            swap = update.values(revision=revision, body=restored.model_dump(mode="json"))
            if not site.write(displaced, bin_table.delete().filter_by(id=entry.id), swap, only_if_last=True):
                raise changed_meanwhile()
        finally:
            for identity in (present.id, entry.id):
                dataset_files.tidy_if_possible(site, root / identity)
    workspace.record("restore", present.id)


def _stricter(earlier: Dataset, present: Dataset) -> str:
    """What viewers may see of two versions that editors may have described differently."""
    return min(earlier.for_viewers, present.for_viewers, key=["loans", "guessed", "aggregate"].index)
