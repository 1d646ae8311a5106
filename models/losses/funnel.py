"""Which of a date's loans make its cohort, and where their ratings went."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.core.messages import Message, msg
from models.losses.spec import LossesSpec

GONE = "not_reported"
_CELL = ["segment", "from", "to"]


def exclude(date: pd.Period, amounts: np.ndarray, exclusions: dict[str, np.ndarray]) -> tuple[np.ndarray, pd.DataFrame]:
    """Which loans pass every exclusion; and the funnel, with what each removed of the loans that reached it."""
    keep = np.ones(len(amounts), dtype=bool)
    steps = [("reported", len(amounts), amounts.sum())]
    for name, excluded in exclusions.items():
        removed = keep & excluded
        steps.append((name, int(removed.sum()), amounts[removed].sum()))
        keep &= ~excluded
    steps.append(("kept", int(keep.sum()), amounts[keep].sum()))
    funnel = pd.DataFrame([(date, *step) for step in steps], columns=["period", "step", "loans", "balance"])
    return keep, funnel.assign(share_of_balance=funnel["balance"] / funnel["balance"].iloc[0])


def moves_of(
    segment: pd.Categorical, ratings: list[str], before: np.ndarray, after: np.ndarray, amounts: np.ndarray
) -> pd.DataFrame:
    """One cohort's loans and balance by segment, from and to. A grade of -1 in `after` wraps round to GONE."""
    live, shape = (before >= 0) & (amounts > 0), (len(segment.categories), len(ratings), len(ratings) + 1)
    cell = np.ravel_multi_index((segment.codes[live], before[live], after[live]), shape, mode="wrap")
    size, index = (
        int(np.prod(shape)),
        pd.MultiIndex.from_product([segment.categories, ratings, [*ratings, GONE]], names=_CELL),
    )
    return pd.DataFrame(
        {"loans": np.bincount(cell, minlength=size), "balance": np.bincount(cell, amounts[live], size)}, index
    )


def transitions(moves: list[pd.DataFrame]) -> pd.DataFrame | None:
    """The cohorts pooled, with the shares of each starting rating. `most_loans` is a cell's largest count in any one
    cohort, and so the fewest distinct loans that can stand behind it."""
    if not any(each["loans"].any() for each in moves):
        return None
    cells = pd.concat(moves).groupby(_CELL, sort=False)
    table = cells.sum()
    shares = table / table.groupby(["segment", "from"]).transform("sum")
    table = table.join(shares.add_prefix("share_of_")).assign(most_loans=cells["loans"].max())
    return table.dropna().reset_index().sort_values("segment", kind="stable", ignore_index=True)


def notes_on(funnel: pd.DataFrame, spec: LossesSpec) -> Iterator[Message]:
    totals = funnel.groupby("step")[["loans", "balance"]].sum()
    gone = totals.loc["not_reported_at_horizon"]
    size = {
        "loans": float(gone["loans"]),
        "share": float(gone["balance"] / max(totals.loc["reported", "balance"], 1e-300)),
    }
    if gone["loans"] and spec.default_rule == "ever":
        yield msg(
            "Left out because their lender stopped reporting, and their ids cannot be followed: {loans:,.0f} loans, "
            "{share:.1%} of the balance. Its defaults that were reported still count; any later ones are unknown.",
            **size,
        )
    elif gone["loans"]:
        yield msg(
            "Left out because they were no longer reported at the horizon: {loans:,.0f} loans, {share:.1%} of the "
            "balance. Written-off loans are among them; the rule that counts a default at any time keeps them.",
            **size,
        )
