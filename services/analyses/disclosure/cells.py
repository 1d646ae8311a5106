"""Which cells to hide."""

from typing import Any

import pandas as pd

Gaps = list[str]  # patterns for the keys of the exhibits in which something is hidden; each function adds to it
NOTES = "(notes)"  # among the gaps, if a note was left out


def few(loans: Any, fewest: int) -> Any:
    """Whether a count, or each of several, is too small. A cell that rests on no loan reveals none."""
    return (loans > 0) & (loans < fewest)


def hidden(loans: pd.Series, fewest: int, also: pd.Series | None = None, unlisted: int = 0) -> pd.Series:
    """Which to hide of the cells of a known total, given the loans in each.

    The small ones, and those that `also` marks, are hidden. Subtraction gives their sum, so the next smallest join
    them until that sum has enough loans too. `unlisted` loans count in the total but are in no cell.
    """
    hide = few(loans, fewest) if also is None else few(loans, fewest) | also
    for cell in loans[~hide & (loans > 0)].sort_values(kind="stable").index:
        if not few(loans[hide].sum() + unlisted, fewest):
            break
        hide[cell] = True
    return hide
