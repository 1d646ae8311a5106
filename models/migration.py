"""What a loan registry shows directly: balances by class, and the true migration and exit rates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.balances import select
from models.messages import InputError, Message, msg
from models.registry import RATINGS, grades, index_registry
from models.specs import PdSpec


@dataclass(frozen=True)
class Migration:
    balances: pd.DataFrame  # period, lender, lender_type and segment where known, and one column a class
    rates: pd.DataFrame  # indexed by period: pd_<class>, pd, default_rate, exit_rate
    notes: list[Message]


def measure(table: pd.DataFrame, spec: PdSpec) -> Migration:
    """Each rate is a share of the positive balance at the previous report.

    A class's rate is the share found in any worse class; the exit rate is the share of the defaulted balance that is
    no longer in default, because it was cured, repaid or written off.
    """
    registry = index_registry(select(table, spec))
    rows, notes = registry.rows, list(registry.notes)
    lettered = "rating" in rows and len(spec.classes) == 5 and not rows["rating"].isin(spec.classes).any()
    grade = grades(rows, RATINGS if lettered else spec.classes, spec.class_days)
    balance = rows["balance"].clip(lower=0).fillna(0).to_numpy()
    if skipped := int(((grade < 0) | ~(rows["balance"] >= 0)).sum()):
        notes.append(msg("Registry rows left out for a negative or blank balance or rating: {count:,}.", count=skipped))
    reported, later = registry.later(np.arange(len(rows)), 1)
    after = np.where(reported, grade[later], -1)
    labels = rows[[name for name in ("period", "lender", "lender_type", "segment") if name in rows]]
    amounts = labels.assign(**{name: balance * (grade == place) for place, name in enumerate(spec.classes)})
    balances = amounts.groupby(list(labels), observed=True, dropna=False).sum().reset_index()

    def share(moved: np.ndarray, among: np.ndarray) -> pd.Series:
        sums = pd.DataFrame({"moved": balance * (moved & among), "all": balance * among}).groupby(rows["period"]).sum()
        return sums["moved"] / sums["all"]

    first_default = len(spec.performing)
    performing = (grade >= 0) & (grade < first_default)
    rates = pd.DataFrame(
        {
            "pd": share(after > grade, performing),
            "default_rate": share(after >= first_default, performing),
            "exit_rate": share(after < first_default, grade >= first_default),
            **{f"pd_{name}": share(after > grade, grade == place) for place, name in enumerate(spec.performing)},
        }
    )
    rates = rates[(rates.index + 1).isin(rates.index)]
    if rates.empty:
        raise InputError("The registry has no two consecutive reports, so migration cannot be measured from it.")
    moving = balances.groupby("lender", observed=True)["period"].nunique() if "lender" in balances else None
    if spec.balanced and moving is not None and 0 < (moving == moving.max()).sum() < len(moving):
        steady = spec.model_copy(update={"lenders": list(moving.index[moving == moving.max()])})
        return Migration(balances, measure(table, steady).rates, notes)
    return Migration(balances, rates.set_axis(rates.index + 1), notes)
