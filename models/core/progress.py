"""Long work says how far it is. Whoever watches may stop it by raising from the watcher."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Preview = Callable[[], Any]


class Watcher:
    def report(self, done: float, preview: Preview | None) -> None:
        """`done` runs from 0 to 1. `preview` gives the result so far."""

    def expect(self, seconds: float) -> None:
        """A rough length of the work that is about to start."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_done: ContextVar[float] = ContextVar("done", default=0.0)


def report(done: float, preview: Preview | None = None) -> None:
    _done.set(done)
    (_watcher.get() or Watcher()).report(done, preview)


def check() -> None:
    """Let the watcher stop work that does not know how far it is, by repeating the last report."""
    report(_done.get())


def expect(seconds: float) -> None:
    (_watcher.get() or Watcher()).expect(seconds)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    _done.set(0.0)
    try:
        yield
    finally:
        _watcher.reset(token)
