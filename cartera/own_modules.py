"""Cartera's packages have common names, so a user's `models.py` or `pages.py` can hide them."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def require_own(*names: str) -> None:
    """Say in a sentence what hides any of these top-level modules."""
    for name in names:
        if other := _stranger(name):
            sentence = (
                f"Cartera cannot start, because {other} hides its own module '{name}': "
                "rename that, or start Python in another folder."
            )
            if _is_the_command():
                print(f"error: {sentence}", file=sys.stderr)
                raise SystemExit(2)
            raise ImportError(sentence, name=name)


def _stranger(name: str) -> str | None:
    """The file or folder that `import name` would give, unless it is ours. Its code is not run."""
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None) or repr(sys.modules[name])
    elif (found := importlib.util.find_spec(name)) and found.origin:
        origin = found.origin
    else:
        return None
    path = Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)
    return None if path.is_absolute() and path.resolve().parent == ROOT else str(path)


def _is_the_command() -> bool:
    started_as = Path(sys.argv[0]).stem if sys.argv else ""
    return started_as == "cartera" or (started_as in ("-m", "__main__") and "cartera" in sys.orig_argv)
