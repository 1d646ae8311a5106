"""One zip with the catalogue as JSON and every file that it names. It restores into SQLite or PostgreSQL alike."""

import json
import re
import shutil
import time
import zipfile
import zlib
from pathlib import Path
from typing import Any

from sqlalchemy import select

from models.core.messages import InputError
from services.storage import catalogue, upgrade
from services.storage.dataset_files import names_in
from services.storage.files import atomic
from services.storage.site import Site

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


def _files(rows: Rows) -> list[str]:
    in_bin = [row for row in rows["deleted"] if row["kind"] == "dataset"]
    return [
        f"workspaces/{row['workspace']}/{row['id']}/{name}"
        for row in [*rows["datasets"], *in_bin]
        for name in names_in(row["body"])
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


def backup(site: Site, target: Path) -> int:
    """The number of datasets. The server may be running: if a dataset changes meanwhile, the backup starts again."""
    for _ in range(3):
        with site.engine.connect() as connection:
            if site.engine.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            rows = upgrade.all_rows(connection)
        rows = _reachable(rows)
        _require_replaceable(site, target, rows)
        try:
            with atomic(target) as temporary:
                temporary.touch(0o600)
                with zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                    archive.writestr(INDEX, json.dumps({"format_version": catalogue.FORMAT_VERSION, "tables": rows}))
                    for name in _files(rows):
                        archive.write(site.config.data_dir / name, name)
            return len(rows["datasets"])
        except FileNotFoundError as error:
            missing = error.filename
    raise InputError(
        "The catalogue names a file that is missing: {name}. Delete and purge that dataset, then back up again.",
        name=missing,
    )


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
    return len(rows["datasets"])
