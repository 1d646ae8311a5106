"""The loans of every cohort, checked and with their losses; and what they show without any simulation."""

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, minor, some
from models.core.series import require_numbers
from models.losses.lgd import loan_lgd, require_known_segments
from models.losses.spec import LossesSpec
from models.portfolio.balances import filtered
from models.portfolio.ids import as_categorical
from models.portfolio.registry import segments

LABELS = ["lender", "lender_type", "collateral", "loan_id", "debtor_id", "group_id", "grade"]


def require_known_labels(outline: pd.DataFrame, spec: LossesSpec) -> None:
    """`outline` has every label of the data."""
    require_known_segments(outline, spec)
    filtered(outline, spec.lenders, spec.lender_type)


def checked_loans(table: pd.DataFrame, spec: LossesSpec, notes: list[Message]) -> pd.DataFrame:
    """Of one date: period, segment, exposure, default, lgd, and the LABELS that the table has. It may be empty."""
    require_numbers(table, ["exposure", "default"])
    if spec.lenders:
        table = table[table["lender"].isin(spec.lenders)]
    if spec.lender_type:
        table = table[table["lender_type"] == spec.lender_type]
    if table.empty:
        return table
    exposure = table["exposure"].astype(float)
    default = table["default"]
    if (wrong := ~(exposure >= 0)).any():
        raise InputError(
            "Loans with a missing or negative exposure: {count:,}, in {periods}. Correct or remove those rows.",
            count=int(wrong.sum()),
            periods=some(table["period"][wrong].unique()),
        )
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
        notes.append(minor("Loans left out because their exposure is zero: {count:,}.", count=zeros))
        loans = loans[exposure > 0]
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
    labels = as_categorical(book[by]) if by in book else pd.Categorical.from_codes(np.zeros(len(book), int), ["all"])
    codes, exposure = labels.codes.astype(np.intp) + 1, book["exposure"].to_numpy()  # the first place takes blanks

    def sums(values: np.ndarray | None) -> pd.Series:
        return pd.Series(np.bincount(codes, values, len(labels.categories) + 1))

    loans, total, maximum = sums(None), sums(exposure), np.zeros(len(labels.categories) + 1)
    np.maximum.at(maximum, codes, exposure)
    mean = total / loans
    columns = {
        by: ["", *map(str, labels.categories)],
        "loans": loans,
        "mean": mean,
        "deviation": (sums((exposure - mean.to_numpy()[codes]) ** 2) / (loans - 1).where(loans > 1)) ** 0.5,
        "maximum": maximum,
        "total": total,
        "default_share": sums(book["default"].to_numpy(float)) / loans,
        "loss_rate": sums(loss_of(book)) / total,
    }
    return pd.DataFrame(columns)[(loans > 0) & (loans.index > 0)].reset_index(drop=True)


def default_counts(book: pd.DataFrame) -> pd.DataFrame:
    """A row for each lender and grade of a cohort: loans, defaults, exposure and defaulted. Where they are not known,
    the lender is blank and the grade -1."""
    grade = book["grade"].to_numpy().astype(np.intp) + 1 if "grade" in book else np.zeros(len(book), dtype=np.intp)
    cell, grades, lenders = grade, grade.max() + 1, np.array([""])
    if "lender" in book:
        lender = as_categorical(book["lender"])
        cell, lenders = (
            grade + grades * (lender.codes.astype(np.intp) + 1),
            np.array(["", *map(str, lender.categories)]),
        )
    default, exposure = book["default"].to_numpy(float), book["exposure"].to_numpy()
    sums = {"loans": None, "defaults": default, "exposure": exposure, "defaulted": default * exposure}
    table = pd.DataFrame({name: np.bincount(cell, values) for name, values in sums.items()})
    return table.assign(lender=lenders[table.index // grades], grade=table.index % grades - 1)[table["loans"] > 0]
