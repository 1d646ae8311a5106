"""The loans of every cohort, checked and with their losses; and what they show without any simulation."""

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.series import require_numbers
from models.losses.lgd import loan_lgd, require_known_segments
from models.losses.spec import LossesSpec
from models.portfolio.balances import filtered
from models.portfolio.registry import segments

LABELS = ["lender", "lender_type", "collateral", "loan_id"]


def checked_loans(table: pd.DataFrame, spec: LossesSpec, notes: list[Message]) -> pd.DataFrame:
    """period, segment, exposure, default, lgd, and the LABELS that the table has."""
    require_numbers(table, ["exposure", "default"])
    require_known_segments(table, spec)
    table = filtered(table, spec.lenders, spec.lender_type)
    exposure = table["exposure"].astype(float)
    default = table["default"]
    if (wrong := ~(exposure >= 0)).any():
        raise InputError(
            "Loans with a missing or negative exposure: {count:,}, in {periods}. Correct or remove those rows.",
            count=int(wrong.sum()),
            periods=some(table["period"][wrong].unique()),
        )
    if not exposure.any():
        raise InputError("Every exposure is zero. Check that the right column is mapped to exposure.")
    if (wrong := (default != 0) & (default != 1)).any():
        raise InputError(
            "The default column must be 0 or 1, but it holds: {values}. Recode those rows.",
            values=some(default[wrong].unique()),
        )
    segment = segments(table)
    columns = {
        "period": table["period"],
        "segment": segment,
        "exposure": exposure,
        "default": default,
        "lgd": loan_lgd(table, segment, spec, notes),
        **{name: table[name] for name in LABELS if name in table},
    }
    loans = pd.DataFrame(columns, copy=False)
    if zeros := int((exposure == 0).sum()):
        notes.append(msg("Loans left out because their exposure is zero: {count:,}.", count=zeros))
        loans = loans[exposure > 0]
    if not loans["default"].any():
        raise InputError(
            "No loan defaults in these data, so there is no loss to draw. Check the default column or the default "
            "rating, or use a longer horizon."
        )
    return loans


def loss_of(book: pd.DataFrame) -> np.ndarray:
    """Each loan's loss in currency: exposure * default * LGD, with default 0 or 1."""
    return book["exposure"].to_numpy() * book["default"].to_numpy() * book["lgd"].to_numpy()


def describe(book: pd.DataFrame) -> dict[str, float]:
    """One cohort's size, realised rates and concentration. With w each loan's share of the exposure:

    exact_loss     sum w default LGD
    default_share  the share of the loans that defaulted, by number
    default_rate   sum w default
    lgd            sum w LGD, over all loans
    herfindahl     sum w^2
    """
    exposure = book["exposure"].to_numpy()
    total = book["exposure"].sum()
    largest = np.partition(exposure, -10)[-10:] if len(exposure) > 10 else exposure
    return {
        "exposure": total,
        "exact_loss": loss_of(book).sum() / total,
        "default_share": book["default"].mean(),
        "default_rate": exposure @ book["default"].to_numpy() / total,
        "lgd": exposure @ book["lgd"].to_numpy() / total,
        "herfindahl": exposure @ exposure / total**2,
        "top_10_share": largest.sum() / total,
    }


def exposure_statistics(book: pd.DataFrame, by: str) -> pd.DataFrame:
    """Exposures and realised losses for each value of a label; the whole cohort as one if it has no such label."""
    labels = book[by] if by in book else pd.Series("all", index=book.index, name=by)
    groups = book[["exposure", "default"]].assign(loss=loss_of(book)).groupby(labels, observed=True)
    table = groups.agg(
        loans=("exposure", "size"),
        mean=("exposure", "mean"),
        deviation=("exposure", "std"),
        maximum=("exposure", "max"),
        total=("exposure", "sum"),
        default_share=("default", "mean"),
        loss=("loss", "sum"),
    )
    table["loss_rate"] = table["loss"] / table["total"]
    return table.drop(columns="loss").reset_index().astype({by: "str"})
