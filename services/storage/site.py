"""One installation: its settings, its catalogue and its folders."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from sqlalchemy import Executable, Row, UpdateBase, select
from sqlalchemy.exc import DBAPIError, OperationalError

from models.core.messages import InputError
from services.storage import catalogue, installation, upgrade
from services.storage.config import Config
from services.storage.failures import is_full_disk
from services.storage.files import atomic

RESERVE, RESERVE_STEP = 8 * 2**20, 2**18  # bytes


def new_id() -> str:
    return secrets.token_hex(12)


def _is_essential(statement: UpdateBase) -> bool:
    """A user's last choices and jobs, which are written all the time, can wait until there is room."""
    return statement.is_delete or statement.table not in (catalogue.settings, catalogue.jobs)


class Site:
    def __init__(self, config: Config, create: bool = True) -> None:
        """Without `create`, an installation that is not there is refused and nothing is made."""
        self.config = config
        try:
            installation.refuse_stray_catalogue(config)
            if not create:
                installation.require(config)
            config.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.engine = upgrade.open_catalogue(config.data_dir, config.database_url)
        except OSError as error:
            raise InputError(
                "The data folder '{folder}' cannot be used ({reason}). Choose another with --data-dir.",
                folder=str(config.data_dir),
                reason=error.strerror,
            ) from None
        except DBAPIError as error:
            raise InputError(
                "The catalogue cannot be opened ({reason}). Check the data folder, and CARTERA_DATABASE_URL and its "
                "server if you use one.",
                reason=str(error.orig).partition("\n")[0],
            ) from None

    def rows(self, query: Executable) -> list[Row[Any]]:
        with self.engine.connect() as connection:
            return list(connection.execute(query))

    def row(self, query: Executable) -> Row[Any] | None:
        return next(iter(self.rows(query)), None)

    def write(self, *statements: UpdateBase, only_if_last: bool = False, can_wait: bool = False) -> int:
        """Run the statements as one transaction, and count the rows that the last one changed. With `only_if_last`,
        nothing is written unless it changed some. With `can_wait`, a full disk's reserve is left alone."""
        while True:
            try:
                with self.engine.connect() as connection:
                    counts = [connection.execute(statement).rowcount for statement in statements]
                    if counts[-1] or not only_if_last:
                        connection.commit()
                return counts[-1]
            except OperationalError as error:
                is_essential = not can_wait and any(map(_is_essential, statements))
                if not (is_full_disk(error) and is_essential and self._draw_on_reserve()):
                    raise

    def lock(self) -> FileLock:
        """Held, briefly, while the catalogue and the stored files must change together. It is not re-entrant."""
        return FileLock(self.config.data_dir / "files.lock", poll_interval=0.01)

    def folder(self, kind: str, workspace: str) -> Path:
        if not workspace.isalnum():  # whole folders are removed by this name
            raise ValueError("not a workspace's id")
        return self.config.data_dir / kind / workspace

    def record(self, user: str, action: str, workspace: str = "", detail: str = "") -> None:
        """Add to the audit log. `detail` holds ids, formats and user names, never data."""
        values = {"user": user, "workspace": workspace, "action": action, "detail": detail}
        self.write(catalogue.audit.insert().values(id=new_id(), at=time.time(), **values))

    def audit_log(self) -> list[Row[Any]]:
        return self.rows(select(catalogue.audit).order_by(catalogue.audit.c.at))

    def secret_key(self) -> str:
        """Made once and kept in the data folder, so that every worker signs cookies alike."""
        path = self.config.data_dir / "secret.key"
        with FileLock(self.config.data_dir / "catalogue.lock"):
            if not path.exists():
                with atomic(path) as temporary:
                    temporary.touch(0o600)
                    temporary.write_text(secrets.token_hex(32))
        return path.read_text()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder for one piece of work, removed afterwards. Its lock tells the sweep whether its owner is alive."""
        folder = self.config.data_dir / "scratch" / new_id()
        lock = folder.with_suffix(".lock")
        folder.parent.mkdir(exist_ok=True)
        try:
            with FileLock(lock):
                folder.mkdir()
                try:
                    yield folder
                finally:
                    shutil.rmtree(folder, ignore_errors=True)  # what stays is the sweep's, which reports it
        finally:
            with suppress(OSError):
                lock.unlink()

    def keep_reserve(self) -> None:
        """Hold back some of the disk, so that people can still sign in and delete when it is full."""
        with suppress(OSError), (self.config.data_dir / "reserve").open("ab", buffering=0) as file:
            file.write(secrets.token_bytes(max(RESERVE - file.tell(), 0)))  # random, in case the disk compresses

    def _draw_on_reserve(self) -> bool:
        path = self.config.data_dir / "reserve"
        size = path.stat().st_size if path.exists() else 0
        if size:
            os.truncate(path, max(size - RESERVE_STEP, 0))
        return size > 0

    def scrub(self) -> bool:
        """Empty SQLite's write-ahead log, which holds old copies of deleted rows. False if it was in use."""
        if self.engine.dialect.name != "sqlite":
            return True
        while True:
            try:
                with self.engine.connect() as connection:
                    return not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").one().busy
            except OperationalError as error:
                if not (is_full_disk(error) and self._draw_on_reserve()):
                    raise
