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


def report(done: float, preview: Preview | None = None) -> None:
    (_watcher.get() or Watcher()).report(done, preview)


def expect(seconds: float) -> None:
    (_watcher.get() or Watcher()).expect(seconds)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
