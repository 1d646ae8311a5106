"""Files on disk: atomic writes and content hashes."""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from models.core.messages import InputError

UNFINISHED = ".part"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary path that becomes `path` only once it is whole and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(secrets.token_hex(8) + UNFINISHED)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def as_path(name: object) -> Path:
    """A path that a user gave, with ~ for their home."""
    if not isinstance(name, str | os.PathLike):
        raise InputError("A {kind} was given where a file's path belongs. Give the path.", kind=type(name).__name__)
    if "\0" in os.fspath(name):
        raise InputError("The file '{name}' cannot be opened. Check its name and folder.", name=ascii(name)[1:-1])
    return Path(os.path.expanduser(name))


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]
