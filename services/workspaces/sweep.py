"""Remove what has expired from the bin and what killed processes left. It runs at each start, hourly, and after
each purge."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import select, union

from models.core.messages import InputError
from services.storage import dataset_files
from services.storage.catalogue import datasets, deleted, documents, jobs, settings, workspaces
from services.storage.failures import explain
from services.storage.files import UNFINISHED, remove
from services.storage.site import Site
from services.storage.upgrade import ways_back
from services.workspaces.deleted import Entry, erase_workspace, may_purge, purge
from services.workspaces.workspace import BIN_DAYS, Workspace

HOUR, DAY = 3600, 86_400
ELSEWHERE = "elsewhere"  # in a scratch folder: the path of an unfinished file that its owner writes outside it


def purge_now(workspace: Workspace, entry: Entry) -> None:
    if not may_purge(workspace, entry):
        workspace.require_owner()
    try:
        purge(workspace.site, entry, workspace.user)
        finished = sweep(workspace.site)
    except OSError as error:
        explain(error)
        finished = False
    if not finished:
        raise InputError(
            "Some files could not be removed yet, perhaps because another program has them open. Cartera tries again "
            "every hour; the server's log says where it failed."
        )


def sweep(site: Site) -> bool:
    """Whether everything went. A failure is logged, and does not stop the rest."""
    root, now = site.config.data_dir, time.time()
    expired = site.rows(select(deleted).where(deleted.c.expires < now))
    steps: list[Callable[[], object]] = [
        *(partial(remove_if_abandoned, path) for path in root.glob("scratch/*")),
        *(partial(purge, site, entry, "") for entry in expired),
        *(partial(erase_workspace, site, identity) for identity in _unreachable(site)),
        *(partial(_tidy, site, folder) for folder in root.glob("workspaces/*/*/")),
        *(partial(_remove_if_old, path) for path in root.glob(f"cache/*/*{UNFINISHED}")),
        partial(site.write, jobs.delete().where(jobs.c.polled < now - 7 * DAY)),
        *(partial(_remove_if_old, copy, BIN_DAYS * DAY) for copy in ways_back(root)),
        partial(_scrub, site),
        site.keep_reserve,
    ]
    finished = True
    for step in steps:
        try:
            step()
        except InputError:
            pass  # another worker got there first
        except Exception as error:
            explain(error)
            finished = False
    return finished


def sweep_hourly(site: Site) -> None:
    while True:
        time.sleep(HOUR)
        try:
            sweep(site)
        except Exception as error:  # the database is not answering
            explain(error)


def _unreachable(site: Site) -> list[str]:
    """Workspaces that have contents but are neither open nor in the bin, as when one was purged during a save."""
    known = union(select(workspaces.c.id), select(deleted.c.id).filter_by(kind="workspace"))
    tables = (datasets, documents, settings, deleted)
    lost = union(*(select(table.c.workspace).where(table.c.workspace.not_in(known)) for table in tables))
    return [row.workspace for row in site.rows(lost)]


def _tidy(site: Site, folder: Path) -> None:
    with site.lock():
        dataset_files.tidy(site, folder)


def remove_if_abandoned(path: Path) -> None:
    """A scratch folder, or its lock. The system frees a lock when its process dies."""
    if path.suffix == ".lock":
        if not path.with_suffix("").exists():
            _remove_if_old(path)
        return
    try:
        with FileLock(path.with_suffix(".lock"), timeout=0):
            if (note := path / ELSEWHERE).is_file() and (outside := note.read_text("utf-8")).endswith(UNFINISHED):
                Path(outside).unlink(missing_ok=True)
            remove(path)
    except Timeout:
        pass


def _remove_if_old(path: Path, seconds: float = HOUR) -> None:
    with suppress(FileNotFoundError):
        if time.time() - path.stat().st_mtime > seconds:
            remove(path)


def _scrub(site: Site) -> None:
    if not site.scrub():
        raise TimeoutError("the catalogue's log is in use")
