"""The files in a dataset's folder. The catalogue names them; any other is left over from an unfinished change."""

from pathlib import Path
from typing import Any

from sqlalchemy import select

from services.storage.catalogue import datasets, deleted
from services.storage.failures import explain
from services.storage.files import UNFINISHED, checksum, remove
from services.storage.site import Site

NEW_DATASET = f"new{UNFINISHED}"  # marks a folder until its dataset is in the catalogue


def table_files(*stems: str) -> list[str]:
    """The two files of each table: its values and its labels."""
    return [f"{stem}{ending}" for stem in stems if stem for ending in (".parquet", ".labels.parquet")]


def names_in(body: dict[str, Any]) -> list[str]:
    """The files that a dataset's entry in the catalogue names."""
    uploads = [*body["files"], *(body.get("waiting") or {}).get("files", [])]
    tables = table_files(body["table"], *body.get("reports", []))
    return list(dict.fromkeys([*tables, *(f"{file['hash']}.upload" for file in uploads)]))


def move_in(source: Path, target: Path) -> None:
    """A name stands for its content, so a file that has it already stays, unless it was damaged."""
    if not target.exists():
        source.rename(target)
    elif not source.samefile(target) and checksum(source) != checksum(target):
        source.replace(target)


def tidy(site: Site, folder: Path) -> None:
    """Remove what the catalogue does not name. The caller holds `site.lock()`.

    A folder that the catalogue does not know at all is kept unless it is marked as new, since the server may have
    been started with the wrong database.
    """
    where = {"id": folder.name, "workspace": folder.parent.name}
    row = site.row(select(datasets.c.body).filter_by(**where)) or site.row(select(deleted.c.body).filter_by(**where))
    if row:
        for path in set(folder.glob("*")) - {folder / name for name in names_in(row.body)}:
            remove(path)
    elif (folder / NEW_DATASET).exists():
        for path in set(folder.glob("*")) - {folder / NEW_DATASET}:
            remove(path)
        remove(folder)  # the mark goes last, so that a failure is tried again


def tidy_if_possible(site: Site, folder: Path) -> None:
    try:
        tidy(site, folder)
    except OSError as error:  # the old table is open elsewhere; the sweep will remove it
        explain(error)
