"""Run compiled kernels side by side.

The kernels release the GIL and run on threads of our own, since numba's pool is unsafe under a forked or threaded
server. Each task carries its own random stream, so results do not depend on the number of threads.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from models.core import progress

CHECK_SECONDS = 0.05

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def stream(seed: int, *key: int) -> np.random.Generator:
    """An independent generator for each `key` under one seed."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


class _TaskWatcher(progress.Watcher):
    """Watches the tasks of one `parallel`, and ends them once nobody waits for their outcomes."""

    def __init__(self) -> None:
        self.abandoned = threading.Event()

    def report(self, done: float, preview: progress.Preview | None) -> None:
        if self.abandoned.is_set():
            raise CancelledError


def parallel(work: Callable[[Task], Outcome], tasks: Iterable[Task], threads: int | None = None) -> list[Outcome]:
    """While it waits, the caller's watcher may stop it. A task under way then ends at its next `progress.check`."""
    watcher = _TaskWatcher()

    def run(task: Task) -> Outcome:
        with progress.watched(watcher):
            progress.check()
            return work(task)

    with ThreadPoolExecutor(threads or min(os.cpu_count() or 1, 8)) as pool:
        try:
            futures = [pool.submit(run, task) for task in tasks]
            while wait(futures, timeout=CHECK_SECONDS).not_done:
                progress.check()
            return [future.result() for future in futures]
        finally:
            watcher.abandoned.set()


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (the controller finds only libraries already loaded)

    return ThreadpoolController()


def limit_threads() -> AbstractContextManager[object]:
    """Use one BLAS thread, since small matrices are far slower on several: from now on or, in `with`, for a block."""
    return _thread_pools().limit(limits=1)
