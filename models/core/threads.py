"""Run compiled kernels side by side.

The kernels release the GIL and run on threads of our own, since numba's pool is unsafe under a forked or threaded
server. Each task carries its own random stream, so results do not depend on the number of threads.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def stream(seed: int, *key: int) -> np.random.Generator:
    """An independent generator for each `key` under one seed."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def parallel(work: Callable[[Task], Outcome], tasks: Iterable[Task], threads: int | None = None) -> list[Outcome]:
    with ThreadPoolExecutor(threads or min(os.cpu_count() or 1, 8)) as pool:
        return list(pool.map(work, tasks))


def limit_threads() -> None:
    import scipy.linalg  # noqa: F401 (the limit reaches only libraries already loaded)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # small matrices are far slower on several BLAS threads
