"""The version of Cartera, and a fingerprint of the code that results depend on."""

import hashlib
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

try:
    VERSION = version("cartera")
except PackageNotFoundError:  # run from a checkout that was not installed
    VERSION = "unreleased"


def fingerprint(root: Path) -> str:
    """It changes when any module under `models` or `services` is edited, moved, added or removed."""
    paths = [*(root / "models").rglob("*.py"), *(root / "services").rglob("*.py")]
    content = hashlib.sha256(VERSION.encode())
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        content.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return content.hexdigest()[:16]


# Cached results, queued jobs and the demo are kept under this, so that other code never takes them for its own.
BUILD = fingerprint(Path(__file__).parents[2])
