"""One zip with the catalogue as JSON and every file that it names. It restores into SQLite or PostgreSQL alike."""

import json
import re
import shutil
import time
import zipfile
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import select

from models.core.messages import InputError, some
from services.datasets.integrity import StoredDataset
from services.datasets.record import Dataset
from services.storage import catalogue, upgrade
from services.storage.dataset_files import names_in
from services.storage.files import atomic
from services.storage.site import Site
from services.workspaces.sweep import ELSEWHERE, remove_if_abandoned

INDEX = "catalogue.json"
CONTENTS = ("datasets", "documents", "users", "deleted")  # an installation with none of these holds nothing


Rows = dict[str, list[dict[str, Any]]]  # by table


def _reachable(rows: Rows) -> Rows:
    """Without what is being purged, or belongs to no workspace. Its files may be gone already."""
    now = time.time()
    in_bin = [row for row in rows["deleted"] if row["expires"] > now]
    known = {row["id"] for row in rows["workspaces"]} | {row["id"] for row in in_bin if row["kind"] == "workspace"}
    kept = rows | {"deleted": in_bin}
    for table in ("datasets", "documents", "settings", "members", "deleted"):
        kept[table] = [row for row in kept[table] if row["workspace"] in known]
    return kept


def _datasets(rows: Rows) -> list[dict[str, Any]]:
    return [*rows["datasets"], *(row for row in rows["deleted"] if row["kind"] == "dataset")]


def _files(rows: Rows) -> list[str]:
    return [
        f"workspaces/{row['workspace']}/{row['id']}/{name}" for row in _datasets(rows) for name in names_in(row["body"])
    ]


def _damaged(site: Site, rows: Rows) -> list[str]:
    """The datasets, each with its workspace, that have a file which is damaged and cannot be rebuilt."""
    places = {row["id"]: row["name"] for row in [*rows["workspaces"], *rows["deleted"]]}
    return [
        f"{row['body']['name']} ({places.get(row['workspace'])}{', bin' if 'expires' in row else ''})"
        for row in _datasets(rows)
        if not StoredDataset(site, row["workspace"], Dataset.model_validate(row["body"])).is_sound()
    ]


def _files_in(backup: Path) -> int:
    if not zipfile.is_zipfile(backup):
        return 0
    with zipfile.ZipFile(backup) as archive:
        return sum(name.startswith("workspaces/") for name in archive.namelist())


def _require_replaceable(site: Site, target: Path, rows: Rows) -> None:
    """A backup must not take the place of the installation's own files, or of a backup that has what it lacks."""
    is_own = target.resolve().is_relative_to(site.config.data_dir.resolve()) and target.suffix != ".zip"
    if target.is_dir() or is_own:
        raise InputError(
            "'{name}' is a folder, or one of the installation's own files. Name a file that ends in .zip.",
            name=str(target),
        )
    if not target.is_file() or not target.stat().st_size:
        return
    if not any(rows[table] for table in CONTENTS) or (not _files(rows) and _files_in(target)):
        raise InputError(
            "The installation in '{folder}' holds no data, so '{name}' was not replaced. Check --data-dir, or "
            "back up to another file.",
            folder=str(site.config.data_dir),
            name=str(target),
        )


def _snapshot(site: Site) -> Rows:
    with site.engine.connect() as connection:
        if site.engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        return _reachable(upgrade.all_rows(connection))


def _write(site: Site, target: Path, rows: Rows) -> None:
    with ExitStack() as stack:
        temporary = stack.enter_context(atomic(target))
        with suppress(OSError):  # a full data disk must not stop a backup
            (stack.enter_context(site.scratch()) / ELSEWHERE).write_text(str(temporary.resolve()), "utf-8")
        temporary.touch(0o600)
        with zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(INDEX, json.dumps({"format_version": catalogue.FORMAT_VERSION, "tables": rows}))
            for name in _files(rows):
                archive.write(site.config.data_dir / name, name)


def backup(site: Site, target: Path) -> int:
    """The number of datasets. The server may be running: if a dataset changes meanwhile, the backup starts again."""
    for path in site.config.data_dir.glob("scratch/*"):
        with suppress(OSError):  # the server's sweep reports it
            remove_if_abandoned(path)
    for _ in range(3):
        rows = _snapshot(site)
        _require_replaceable(site, target, rows)
        if damaged := _damaged(site, rows):
            if _files(rows) != _files(_snapshot(site)):
                continue
            raise InputError(
                "No backup was written, since these datasets have files that are damaged or missing: {names}. On the "
                "Data page, read or upload their files again, or delete and purge them.",
                names=some(damaged, 20),
            )
        with suppress(FileNotFoundError):
            _write(site, target, rows)
            return len(rows["datasets"])
    raise InputError("No backup was written, since the datasets kept changing meanwhile. Try again.")


def _not_a_backup(source: Path) -> InputError:
    return InputError("'{name}' is missing, damaged or not a Cartera backup. Use another copy.", name=str(source))


def require_backup(source: Path) -> None:
    """A first look, before an installation is made to restore it into."""
    if not zipfile.is_zipfile(source) or not zipfile.Path(source, INDEX).exists():
        raise _not_a_backup(source)


def restore(site: Site, source: Path) -> int:
    """Into an installation that holds nothing yet, so that a restore cannot destroy anything."""
    if any(site.row(select(catalogue.schema.tables[table]).limit(1)) for table in CONTENTS):
        raise InputError("This installation already holds data. Restore into an empty data folder and database.")
    try:
        with zipfile.ZipFile(source) as archive:
            index = json.loads(archive.read(INDEX))
            catalogue.require_known_format(index["format_version"])
            rows = {"deleted": []} | index["tables"]  # format 1 had no bin
            for name in _files(rows):
                if not re.fullmatch(r"workspaces/\w+/\w+/\w[\w.]+", name):
                    raise ValueError(name)
                with atomic(site.config.data_dir / name) as temporary, temporary.open("wb") as file:
                    shutil.copyfileobj(archive.open(name), file)
    except (FileNotFoundError, zipfile.BadZipFile, zlib.error, KeyError, ValueError):
        raise _not_a_backup(source) from None
    with site.engine.begin() as connection:
        upgrade.replace_rows(connection, rows | upgrade.changes_to(rows))
    if damaged := _damaged(site, _snapshot(site)):
        raise InputError(
            "The backup was restored, but these datasets in it have damaged files: {names}. On the Data page, read or "
            "upload their files again; or restore an earlier backup into another folder.",
            names=some(damaged, 20),
        )
    return len(rows["datasets"])
