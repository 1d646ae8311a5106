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
    by_class: pd.DataFrame  # clipped to [0, 1]; blank where the class was empty
    clipped: pd.DataFrame  # where clipping changed a rate
    indicator: pd.Series
    default_rate: pd.Series


def flows(performing: pd.DataFrame, defaulted: pd.Series, exit_rate: float | pd.Series) -> Flows:
    into_default = defaulted.diff() + exit_rate * defaulted.shift()
    changes_below = performing.diff().iloc[:, ::-1].cumsum(axis=1).shift(axis=1, fill_value=0.0).iloc[:, ::-1]
    before = performing.shift().where(lambda balance: balance > 0)
    raw = changes_below.add(into_default, axis=0) / before
    by_class, total = raw.clip(0, 1), before.sum(axis=1, min_count=1)
    return Flows(
        by_class=by_class.iloc[1:],
        clipped=((raw < 0) | (raw > 1)).iloc[1:],
        indicator=((by_class * before).sum(axis=1, min_count=1) / total).iloc[1:],
        default_rate=(into_default / total).clip(0, 1).iloc[1:],
    )
