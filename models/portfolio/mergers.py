"""Mergers, as the lenders' loans show them: one lender stops reporting, and another grows by about its size."""

from typing import NamedTuple

import pandas as pd

LEAST_JUMP = 0.05  # of the buyer's loans, beyond the median lender's growth
UNUSUAL = 4  # times the buyer's usual such change
LEAST_MATCH, MOST_MATCH = 0.6, 1.5  # the loans of those taken over, as a multiple of the jump


class Merger(NamedTuple):
    period: pd.Period  # the first with the joint book
    buyer: str
    bought: list[str]


def mergers_in(loans: pd.DataFrame) -> list[Merger]:
    """`loans` is period by lender, blank where there are none. The largest jump has the first pick of those that left.

    A purchase of under LEAST_JUMP of the buyer's loans is not found, and matters little to its ratios.
    """
    loans = loans.dropna(how="all")
    before = loans.shift()
    growth = loans / before - 1
    excess = growth.sub(growth.median(axis=1), axis=0)
    usual = excess.abs().median().where(excess.count() > 2, 0)
    jumps = (excess * before).where((excess > LEAST_JUMP) & (excess > UNUSUAL * usual))
    gone = before.where(loans.bfill().isna())
    found = []
    for period in loans.index[gone.notna().any(axis=1) & jumps.notna().any(axis=1)]:
        left = gone.loc[period].dropna().sort_values(ascending=False)
        for buyer, jump in jumps.loc[period].dropna().sort_values(ascending=False).items():
            bought = _making_up(jump, left)
            if left[bought].sum() >= LEAST_MATCH * jump:
                found.append(Merger(period, buyer, bought))
                left = left.drop(bought)
    return found


def _making_up(jump: float, left: pd.Series) -> list[str]:
    """The lenders, largest first, each of which brings their sum nearer to the jump."""
    chosen, total = [], 0.0
    for name, size in left.items():
        is_nearer = abs(total + size - jump) < abs(total - jump)
        if is_nearer and jump / 50 < size and total + size <= MOST_MATCH * jump:
            chosen.append(name)
            total += size
    return chosen
