"""Each loan of one report, found again in a later one."""

from typing import NamedTuple

import numpy as np

from models.core.compiled import njit
from models.portfolio.report import Report

FEW_CLASHES = 0.1  # of the ids that several lenders use. With more, each lender numbers its own loans


class Link(NamedTuple):
    places: np.ndarray  # for each earlier row, the same loan's later row; -1 if it is not reported
    moved: int  # the loans that changed lender
    with_lender: np.ndarray | None  # for `Ids.keys`


def link(before: Report, after: Report) -> Link:
    """An id need only be unique within its lender. But where lenders seldom use the same ids at one date, an id that
    turns up at another lender is the same loan, as after a merger or a sale."""
    shared = np.union1d(before.shared, after.shared)
    places = _places(before.ids.keys(shared), after.ids.keys(shared))
    has_moved = (places >= 0) & (before.ids.lender != after.ids.lender[places])
    moved = int(has_moved.sum())
    if len(shared) <= FEW_CLASHES * (len(shared) + moved):
        return Link(places, moved, shared)
    return Link(np.where(has_moved, -1, places), 0, None)


@njit(nogil=True, cache=True)
def _places(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """By a hash table that is at most half full, in which a taken slot sends a key to the next. The keys are hashes
    already, so this takes a third of the time of pandas' `get_indexer`."""
    size = 2
    while size < 2 * len(among):
        size *= 2
    slots, last = np.full(size, -1, dtype=np.int32), size - 1
    for place, key in enumerate(among):
        slot = np.int64(key) & last
        while slots[slot] >= 0:
            slot = (slot + 1) & last
        slots[slot] = place
    found = np.empty(len(wanted), dtype=np.int32)
    for row, key in enumerate(wanted):
        slot = np.int64(key) & last
        while slots[slot] >= 0 and among[slots[slot]] != key:
            slot = (slot + 1) & last
        found[row] = slots[slot]
    return found
