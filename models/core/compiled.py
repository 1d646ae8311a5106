"""numba's decorator, for machines that may have nowhere to keep the machine code."""

from collections.abc import Callable
from typing import Any

import numba


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """With `cache`, numba keeps the code in NUMBA_CACHE_DIR, beside the source or in the user's cache folder. If it
    can write to none, each process compiles its own: code from a shared temporary folder could be anyone's."""

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(**options)(function)
        except RuntimeError:  # numba has no narrower error for "no locator available"
            uncached: dict[str, Any] = options | {"cache": False}
            return numba.njit(**uncached)(function)

    return compiled
