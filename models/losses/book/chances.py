"""PD by segment and class, from the share of their loans that defaulted in the past cohorts."""

import pandas as pd

ENOUGH_DEFAULTS = 10  # with fewer, a cell's own share is pooled with that of its class
PRIOR_DEFAULTS = 2  # what the class counts for then


def pd_table(counts: pd.DataFrame, wanted: pd.MultiIndex, overlap: float) -> pd.DataFrame:
    """For each (segment, grade) that is `wanted`: loans, defaults, pd, and whether it is `pooled`.

    `counts` are a `Simulation`'s, in which overlapping cohorts count a loan about `overlap` times.

    Pooling adds PRIOR_DEFAULTS defaults, among as many loans as would have them at the class's rate over all
    segments. That rate has half a default added at the rate of all loans, and if it rests on few defaults it is at
    least that of any better class. So no PD is 0.
    """
    cells = counts.groupby(["segment", "grade"])[["loans", "defaults"]].sum().reindex(wanted, fill_value=0)
    classes = counts.groupby("grade")[["loans", "defaults"]].sum() / overlap
    classes = classes.reindex(classes.index.union(wanted.unique("grade")), fill_value=0)
    overall = counts["defaults"].sum() / counts["loans"].sum()
    of_class = (classes["defaults"] + 0.5) / (classes["loans"] + 0.5 / overall)
    at_least = of_class[of_class.index >= 0].cummax().reindex(of_class.index).fillna(of_class)
    of_class = of_class.where(classes["defaults"] >= ENOUGH_DEFAULTS, at_least)
    prior = of_class[wanted.get_level_values("grade")].to_numpy()
    loans, defaults = cells["loans"] / overlap, cells["defaults"] / overlap
    is_pooled = defaults < ENOUGH_DEFAULTS
    pooled = (defaults + PRIOR_DEFAULTS) / (loans + PRIOR_DEFAULTS / prior)
    return cells.assign(pd=pooled.where(is_pooled, defaults / loans).clip(1e-7, 1 - 1e-7), pooled=is_pooled)
