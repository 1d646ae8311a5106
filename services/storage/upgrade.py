"""Open the catalogue, and bring an older format up to date in one transaction."""

import os
import shutil
from pathlib import Path

from filelock import FileLock
from sqlalchemy import Connection, Engine, create_engine, select

from services.storage import catalogue
from services.storage.catalogue import FORMAT_VERSION, LASTING, meta, schema
from services.storage.files import UNFINISHED, link_or_copy, remove
from services.storage.format_1 import with_studies
from services.storage.format_1.studies import Rows

WAY_BACK = f"before-format-{FORMAT_VERSION}"  # in the data folder: a whole data folder, as it was before the upgrade
CURRENT = [{"key": "format_version", "value": str(FORMAT_VERSION)}, {"key": "studies", "value": "1"}]


def open_catalogue(data_dir: Path, url: str = "") -> Engine:
    engine = catalogue.connect(data_dir, url)
    with FileLock(data_dir / "catalogue.lock"), engine.begin() as connection:
        meta.create(connection, checkfirst=True)
        found = {row.key: row.value for row in connection.execute(select(meta))}
        catalogue.require_known_format(int(found.get("format_version", FORMAT_VERSION)))
        schema.create_all(connection)
        if not found:
            connection.execute(meta.insert(), CURRENT)
        elif int(found["format_version"]) < FORMAT_VERSION:
            rows = all_rows(connection)
            _keep_way_back(data_dir, rows)
            replace_rows(connection, changes_to(rows))
    return engine


def all_rows(connection: Connection) -> Rows:
    return {table.name: [row._asdict() for row in connection.execute(select(table))] for table in LASTING}


def changes_to(rows: Rows) -> Rows:
    """The tables that differ in the present format.

    Format 2 brought studies. Format 3 only adds fields that have defaults, so its rows are those of format 2. It has
    a number of its own because an older release would pass over those fields, and drop them when it saved.
    """
    has_studies = any(row["key"] == "studies" for row in rows["meta"])
    return ({} if has_studies else with_studies(rows)) | {"meta": CURRENT}


def replace_rows(connection: Connection, rows: Rows) -> None:
    for table in LASTING:
        if table.name in rows:
            connection.execute(table.delete())
            if rows[table.name]:
                connection.execute(table.insert(), rows[table.name])


def ways_back(data_dir: Path) -> list[Path]:
    """The copies that this upgrade and earlier ones have left in the data folder, finished or not."""
    return sorted(data_dir.glob("before-format-*"))


def _keep_way_back(data_dir: Path, rows: Rows) -> None:
    """A folder that the older release can serve or back up. Its files are hard links, where the disk has them."""
    unfinished = data_dir / f"{WAY_BACK}{UNFINISHED}"
    remove(unfinished)
    unfinished.mkdir(mode=0o700)
    if (data_dir / "workspaces").is_dir():
        shutil.copytree(data_dir / "workspaces", unfinished / "workspaces", copy_function=link_or_copy)
    if (data_dir / "secret.key").exists():  # lenders' codes that have no phrase come from it
        shutil.copy(data_dir / "secret.key", unfinished)
    copy = create_engine(catalogue.address(unfinished))
    with copy.begin() as connection:
        schema.create_all(connection)
        replace_rows(connection, rows)
    copy.dispose()
    remove(data_dir / WAY_BACK)  # of an upgrade that did not end
    os.replace(unfinished, data_dir / WAY_BACK)
