"""Files on disk: atomic writes and content hashes."""

import errno
import hashlib
import json
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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


def remove(path: Path) -> None:
    """A file or a folder, if it is there. A failure, as on Windows while another process has it open, is raised."""
    for _attempt in range(10):  # another worker may be removing its contents too
        with suppress(FileNotFoundError):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
        if not path.exists():
            return
    raise OSError(errno.ENOTEMPTY, os.strerror(errno.ENOTEMPTY), str(path))


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """A stored file never changes, so two names can share it."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum(path: Path) -> int:
    """The file's CRC-32, which shows accidental damage and is quick enough to take at every loading."""
    total = 0
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            total = zlib.crc32(chunk, total)
    return total


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]
