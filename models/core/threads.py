"""Run compiled kernels side by side.

The kernels release the GIL and run on threads of our own, since numba's pool is unsafe under a forked or threaded
server. Each task carries its own random stream, so results do not depend on the number of threads.
"""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def stream(seed: int, *key: int) -> np.random.Generator:
    """An independent generator for each `key` under one seed."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def parallel(work: Callable[[Task], Outcome], tasks: Iterable[Task], threads: int | None = None) -> list[Outcome]:
    with ThreadPoolExecutor(threads or min(os.cpu_count() or 1, 8)) as pool:
        return list(pool.map(work, tasks))


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (the controller finds only libraries already loaded)

    return ThreadpoolController()


def limit_threads() -> AbstractContextManager[object]:
    """Use one BLAS thread, since small matrices are far slower on several: from now on or, in `with`, for a block."""
    return _thread_pools().limit(limits=1)
