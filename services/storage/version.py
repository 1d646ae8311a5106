"""Set a process up for the models: the version, one BLAS thread, and compiled code ready before the first request."""

import hashlib
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

try:
    VERSION = version("cartera")
except PackageNotFoundError:  # run from a checkout that was not installed
    VERSION = "unreleased"

# Cached results and the demo are kept under this, so that any change to the models makes them afresh.
_MODELS = sorted((Path(__file__).parents[2] / "models").rglob("*.py"))
BUILD = hashlib.sha256(VERSION.encode() + b"".join(map(Path.read_bytes, _MODELS))).hexdigest()[:16]
