"""Long work says how far it is. Whoever watches may stop it by raising from the watcher."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Preview = Callable[[], Any]
Watcher = Callable[[float, Preview | None], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(done: float, preview: Preview | None = None) -> None:
    """`done` runs from 0 to 1. `preview` gives the result so far."""
    if watcher := _watcher.get():
        watcher(done, preview)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
