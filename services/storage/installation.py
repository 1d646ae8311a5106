"""Whether the settings lead to an installation. Nothing here makes a folder, a file or a table."""

from pathlib import Path

from sqlalchemy import NullPool, create_engine, inspect, make_url

from models.core.messages import InputError
from services.storage import catalogue
from services.storage.config import Config

SIGNS_OF_USE = (catalogue.FILE, "catalogue.lock", "secret.key", "workspaces")


def _is_used(folder: Path) -> bool:
    return any((folder / name).exists() for name in SIGNS_OF_USE)


def require(config: Config) -> None:
    """Both halves must be there: the data folder and the catalogue."""
    used = _is_used(config.data_dir)
    if used and _has_catalogue(config):
        return
    if used and config.database_url:
        raise InputError("There is no Cartera installation in the database. Check CARTERA_DATABASE_URL.")
    raise InputError(
        "There is no Cartera installation in '{folder}'. Check --data-dir or CARTERA_DATA_DIR, and "
        "CARTERA_DATABASE_URL if the server uses it.",
        folder=str(config.data_dir),
    )


def _has_catalogue(config: Config) -> bool:
    address = catalogue.address(config.data_dir, config.database_url)
    if address.get_backend_name() == "sqlite" and not Path(address.database or "").is_file():
        return False  # connecting would make the file
    tables = inspect(create_engine(address, poolclass=NullPool)).get_table_names()
    return {catalogue.meta.name, catalogue.datasets.name} <= set(tables)


def refuse_stray_catalogue(config: Config) -> None:
    """Cartera 0.1.0 read the folder's name as part of a URL, so a ? or a % in it led the catalogue elsewhere.
    That file is not moved unasked, since another folder may lead to it too."""
    proper = config.data_dir / catalogue.FILE
    if config.database_url or proper.exists() or not config.data_dir.is_dir():
        return
    stray = Path(make_url(f"sqlite:///{proper}").database or "")
    anothers = stray.name == catalogue.FILE and not _is_used(config.data_dir)  # a new 'a%20b' beside an old 'a b'
    if anothers or not stray.is_file():
        return
    with stray.open("rb") as file:
        if file.read(15) == b"SQLite format 3":
            raise InputError(
                "An earlier Cartera kept this data folder's catalogue outside it. Stop Cartera and move '{stray}' to "
                "'{proper}', and likewise any file of that name that ends in -wal.",
                stray=str(stray),
                proper=str(proper),
            )
