"""Downgrade and default rates implied by balances in ordered risk classes.

A loan moves at most one class down in a period, none improves, and a share r of the defaulted balance D leaves:

    F[m,t] = D[t] - D[t-1] + r D[t-1]
    F[i,t] = S[i+1,t] - S[i+1,t-1] + F[i+1,t]
    pd[i,t] = F[i,t] / S[i,t-1]
"""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Flows:
    """Fractions a period, indexed by period from the second on."""

    by_class: pd.DataFrame  # pd[i,t], clipped to [0, 1]; blank where the class was empty
    clipped: pd.DataFrame  # where clipping changed a rate
    indicator: pd.Series  # sum_i pd[i,t] S[i,t-1] / sum_i S[i,t-1]
    default_rate: pd.Series  # F[m,t] / sum_i S[i,t-1], clipped to [0, 1]


def flows(performing: pd.DataFrame, defaulted: pd.Series, exit_rate: float | pd.Series) -> Flows:
    """`performing` is S, with a column a class from the best down; `defaulted` is D and `exit_rate` is r."""
    into_default = defaulted.diff() + exit_rate * defaulted.shift()
    downgraded = _sum_over_worse_classes(performing.diff()).add(into_default, axis=0)
    before = performing.shift().where(lambda balance: balance > 0)
    total_before = before.sum(axis=1, min_count=1)
    raw = downgraded / before
    by_class = raw.clip(0, 1)
    return Flows(
        by_class=by_class.iloc[1:],
        clipped=((raw < 0) | (raw > 1)).iloc[1:],
        indicator=((by_class * before).sum(axis=1, min_count=1) / total_before).iloc[1:],
        default_rate=(into_default / total_before).clip(0, 1).iloc[1:],
    )


def _sum_over_worse_classes(changes: pd.DataFrame) -> pd.DataFrame:
    """For each class, the sum of the changes in the performing classes below it; 0 for the worst.

    Unrolling the chain of flows shows that F[i,t] is this sum plus F[m,t].
    """
    worst_first = changes[changes.columns[::-1]]
    return worst_first.cumsum(axis=1).shift(axis=1, fill_value=0.0)[changes.columns]
