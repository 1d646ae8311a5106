"""Results by content hash and spec: in each process's memory, and for long jobs also on disk, where every worker
finds them. All of it can be thrown away."""

import contextlib
import dataclasses
import pickle
import shutil
import threading
from pathlib import Path
from typing import Any

import pandas as pd
from cachetools import TTLCache

from services.storage.files import atomic, checksum

MEMORY_BYTES = 400 * 2**20
LIGHT_BYTES = 2**20  # results up to this size have a fifth as much again, so that draws never evict them
DISK_BYTES = 2 * 2**30  # for each workspace
LIFETIME = 1800  # seconds
INTACT = 0x2144DF1C  # the CRC-32 of any file that ends in the CRC-32 of all before it


def weight(value: Any) -> int:
    """Rough bytes."""
    if isinstance(size := getattr(value, "nbytes", None), int):
        return size
    if isinstance(value, pd.DataFrame):
        return 8 * value.size + 20_000
    if dataclasses.is_dataclass(value):
        return sum(map(weight, vars(value).values()))
    if isinstance(value, dict | list | tuple):
        return sum(map(weight, value.values() if isinstance(value, dict) else value)) + 64
    return 64


_light: TTLCache[tuple[str, str], Any] = TTLCache(MEMORY_BYTES // 5, LIFETIME, getsizeof=weight)
_heavy: TTLCache[tuple[str, str], Any] = TTLCache(MEMORY_BYTES, LIFETIME, getsizeof=weight)
_lock = threading.Lock()


def recall(workspace: str, key: str) -> Any:
    with _lock:
        return _light.get((workspace, key), _heavy.get((workspace, key)))


def remember(workspace: str, key: str, value: Any) -> None:
    with _lock, contextlib.suppress(ValueError):  # too large to keep
        (_light if weight(value) <= LIGHT_BYTES else _heavy)[workspace, key] = value


def load(path: Path) -> Any:
    """None if the file is missing, damaged, or names classes that have since moved."""
    try:
        if checksum(path) != INTACT:
            return None
        with path.open("rb") as file:
            return pickle.load(file)
    except (FileNotFoundError, PermissionError, EOFError, pickle.UnpicklingError, ImportError, AttributeError):
        return None


def store(path: Path, value: Any) -> None:
    try:
        with atomic(path) as temporary, temporary.open("wb") as file:
            pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
            file.flush()
            file.write(checksum(temporary).to_bytes(4, "little"))
    except PermissionError:  # on Windows, another job has stored the same result and it is being read
        if not path.exists():
            raise
    with contextlib.suppress(OSError):  # another worker is clearing the folder too
        total = 0
        for other in sorted(path.parent.glob("*.pickle"), key=lambda each: -each.stat().st_mtime):
            total += other.stat().st_size
            if total > DISK_BYTES and other != path:
                other.unlink()


def forget(workspace: str, folder: Path) -> None:
    with _lock:
        for memory in (_light, _heavy):
            for key in [key for key in memory if key[0] == workspace]:
                memory.pop(key, None)
    shutil.rmtree(folder, ignore_errors=True)  # a purge checks that nothing stayed
