"""One installation: its settings, its catalogue and its folders."""

import secrets
import shutil
import time
from pathlib import Path
from typing import Any

from filelock import FileLock
from sqlalchemy import Executable, Row, select
from sqlalchemy.exc import DBAPIError

from models.core.messages import InputError
from services.storage import catalogue, installation
from services.storage.config import Config
from services.storage.files import UNFINISHED, atomic

ABANDONED_AFTER = 3600  # seconds without a write
NEW_DATASET = f"new{UNFINISHED}"  # marks a folder until its dataset is in the catalogue


def new_id() -> str:
    return secrets.token_hex(12)


class Site:
    def __init__(self, config: Config, create: bool = True) -> None:
        """Without `create`, an installation that is not there is refused and nothing is made."""
        self.config = config
        try:
            installation.refuse_stray_catalogue(config)
            if not create:
                installation.require(config)
            config.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.engine = catalogue.open_catalogue(config.data_dir, config.database_url)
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

    def write(self, *statements: Executable) -> int:
        """Run the statements as one transaction, and count the rows that the last one changed."""
        with self.engine.begin() as connection:
            counts = [connection.execute(statement).rowcount for statement in statements]
        return counts[-1]

    def folder(self, kind: str, workspace: str) -> Path:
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

    def sweep(self) -> None:
        """Remove what a killed process left half written."""
        for path in list(self.config.data_dir.rglob(f"*{UNFINISHED}")):
            try:
                if time.time() - path.stat().st_mtime > ABANDONED_AFTER:
                    path.unlink()
                    if path.name == NEW_DATASET and not self.row(
                        select(catalogue.datasets).filter_by(id=path.parent.name)
                    ):
                        shutil.rmtree(path.parent)
            except FileNotFoundError:
                pass  # another worker finished or removed it
