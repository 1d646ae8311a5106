"""A loan registry (one row a loan and reporting date), indexed so that a loan's later reports are quick to find."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.messages import InputError, Message, msg, some
from models.periods import per_year
from models.series import require_columns, require_numbers
from models.vocabulary import segment_kind

RATINGS = list("ABCDE")
ONE_SEGMENT = "all"


@dataclass(frozen=True)
class Registry:
    """`rows` are sorted by loan and date. Adding h to a row's key gives the key of that loan h periods later."""

    rows: pd.DataFrame
    keys: np.ndarray
    notes: list[Message]

    def later(self, positions: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """For the rows at `positions`: whether the loan is reported `steps` periods later, and in which row."""
        wanted = self.keys[positions] + steps
        at = np.minimum(np.searchsorted(self.keys, wanted), len(self.keys) - 1)
        return self.keys[at] == wanted, at


def is_registry(table: pd.DataFrame) -> bool:
    return {"loan_id", "balance"} <= set(table.columns) and "default" not in table


def index_registry(table: pd.DataFrame) -> Registry:
    require_columns(table, ["loan_id", "balance"])
    require_numbers(table, ["balance", *(["days_past_due"] if "days_past_due" in table else [])])
    if "rating" not in table and "days_past_due" not in table:
        raise InputError("A registry needs a column 'rating' or 'days_past_due'. Add or map one of them.")
    per_year(table["period"])
    if (unnamed := int(table["loan_id"].isna().sum())) > 0:
        raise InputError("Rows with no loan id: {count:,}. Give each an id or remove it.", count=unnamed)
    identity = [name for name in ("lender", "loan_id") if name in table]
    loan = table.groupby(identity, observed=True, dropna=False, sort=False).ngroup().to_numpy()
    ordinal = table["period"].array.asi8
    keys = loan.astype(np.int64) * 2**20 + (ordinal - ordinal.min())
    order = np.argsort(keys, kind="stable")
    rows, keys, notes = table.iloc[order].reset_index(drop=True), keys[order], []
    repeats = np.r_[False, np.diff(keys) == 0]
    if repeats.any():
        involved = repeats | np.r_[repeats[1:], False]
        conflicts = rows[involved].drop_duplicates().loc[lambda part: part.duplicated([*identity, "period"])]
        if len(conflicts):
            raise InputError(
                "Some loans have two different rows for one date ({count:,} rows, in {periods}). Keep one row a loan "
                "and date; if ids repeat across lenders, map the lender column.",
                count=len(conflicts),
                periods=some(sorted(conflicts["period"].unique())),
            )
        notes.append(msg("Repeated rows counted once: {count:,}.", count=int(repeats.sum())))
        rows, keys = rows[~repeats].reset_index(drop=True), keys[~repeats]
    return Registry(rows, keys, notes)


def segments(rows: pd.DataFrame) -> pd.Categorical:
    if "segment" not in rows:
        return pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), [ONE_SEGMENT])
    if (unnamed := int(rows["segment"].isna().sum())) > 0:
        raise InputError("Rows with no segment: {count:,}. Fill it in or remove them.", count=unnamed)
    return pd.Categorical(rows["segment"]).remove_unused_categories()


def grades(rows: pd.DataFrame, scale: list[str], class_days: Mapping[str, list[int]]) -> np.ndarray:
    """Each row's place on `scale`, best first: from its rating or else its days past due; -1 if it has neither."""
    if "rating" not in rows:
        return _grades_from_days(rows, len(scale), class_days)
    ratings = pd.Categorical(rows["rating"]).remove_unused_categories()
    places = {name.casefold(): place for place, name in enumerate(scale)}
    found = [str(name).strip().casefold() for name in ratings.categories]
    if unknown := [name for name, key in zip(ratings.categories, found, strict=True) if key not in places]:
        raise InputError(
            "Unknown ratings: {unknown}. The scale is {scale}; recode them or use days past due.",
            unknown=some(unknown),
            scale=scale,
        )
    return np.array([*(places[key] for key in found), -1])[ratings.codes]


def _grades_from_days(rows: pd.DataFrame, classes: int, class_days: Mapping[str, list[int]]) -> np.ndarray:
    days, segment = rows["days_past_due"].to_numpy(float), segments(rows)
    grade = np.full(len(rows), -1)
    for code, name in enumerate(segment.categories):
        bounds = class_days.get(name) or class_days.get(segment_kind(name)) or class_days.get("commercial", [])
        if len(bounds) != classes - 1 or any(np.diff(bounds) <= 0):
            raise InputError(
                "The days-past-due limits for '{segment}' must be {count} rising numbers, one for each class but the "
                "last. Correct the table.",
                segment=name,
                count=classes - 1,
            )
        known = (segment.codes == code) & ~np.isnan(days)
        grade[known] = np.searchsorted(bounds, days[known])
    return grade
