"""A loan registry (one row a loan and reporting date), indexed so that a loan's later reports are quick to find."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import per_year
from models.core.series import require_columns, require_numbers
from models.portfolio.segments import segment_kind

RATINGS = list("ABCDE")
ONE_SEGMENT = "all"


@dataclass(frozen=True)
class Registry:
    """Loans are numbered from 0, so joining two reports is an array look-up: linear in time, and with no sort."""

    table: pd.DataFrame
    loan: np.ndarray  # each row's loan
    loans: int
    reports: dict[pd.Period, np.ndarray]  # the rows of each date, oldest first, repeats left out
    notes: list[Message]

    def later(self, date: pd.Period, then: pd.Period) -> np.ndarray:
        """For each row of `date`, the same loan's row at `then`; -1 if it is not reported."""
        row_of = np.full(self.loans, -1, dtype=np.int32)
        row_of[self.loan[self.reports[then]]] = self.reports[then]
        return row_of[self.loan[self.reports[date]]]


def index_registry(table: pd.DataFrame) -> Registry:
    require_columns(table, ["loan_id", "balance"])
    require_numbers(table, ["balance", *(["days_past_due"] if "days_past_due" in table else [])])
    if "rating" not in table and "days_past_due" not in table:
        raise InputError("A registry needs a column 'rating' or 'days_past_due'. Add or map one of them.")
    per_year(table["period"])
    if (unnamed := int(table["loan_id"].isna().sum())) > 0:
        raise InputError("Rows with no loan id: {count:,}. Give each an id or remove it.", count=unnamed)
    loan, loans = _number_loans(table)
    ordinals = table["period"].array.asi8
    first = ordinals.min()
    offsets = np.subtract(ordinals, first, out=np.empty(len(ordinals), np.int16), casting="unsafe")
    order = np.argsort(offsets, kind="stable").astype(np.int32)  # a radix sort
    reports, repeats, conflicts = {}, 0, {}
    row_of = np.empty(loans, dtype=np.int32)
    for offset, rows in enumerate(np.split(order, np.cumsum(np.bincount(offsets))[:-1])):
        if not len(rows):
            continue
        date = pd.Period(ordinal=first + offset, freq=table["period"].dt.freq)
        row_of[loan[rows]] = rows
        kept = row_of[loan[rows]]
        again = kept != rows
        if again.any():
            one, other = (table.iloc[side[again]].reset_index(drop=True) for side in (rows, kept))
            repeats += int(again.sum())
            if count := int(((one != other) & ~(one.isna() & other.isna())).any(axis=1).sum()):
                conflicts[date] = count
        reports[date] = rows[~again] if again.any() else rows
    if conflicts:
        raise InputError(
            "Some loans have two different rows for one date ({count:,} rows, in {periods}). Keep one row a loan "
            "and date; if ids repeat across lenders, map the lender column.",
            count=sum(conflicts.values()),
            periods=some(conflicts),
        )
    notes = [msg("Repeated rows counted once: {count:,}.", count=repeats)] if repeats else []
    return Registry(table, loan, loans, reports, notes)


def _number_loans(table: pd.DataFrame) -> tuple[np.ndarray, int]:
    """An id need only be unique within its lender."""
    ids = as_categorical(table["loan_id"])
    if "lender" not in table:
        return ids.codes, len(ids.categories)
    lender = as_categorical(table["lender"]).codes
    owner = np.empty(len(ids.categories), dtype=lender.dtype)
    owner[ids.codes] = lender
    shared = np.flatnonzero(owner[ids.codes] != lender)  # rows whose id another lender uses too
    extra, distinct = pd.factorize((lender[shared].astype(np.int64) + 1) * len(owner) + ids.codes[shared])
    loan = ids.codes.astype(np.int32)
    loan[shared] = len(owner) + extra
    return loan, len(owner) + len(distinct)


def as_categorical(column: pd.Series) -> pd.Categorical:
    return column.array if isinstance(column.dtype, pd.CategoricalDtype) else pd.Categorical(column)


def categories(column: pd.Series) -> pd.Categorical:
    """A column as a categorical of only the values that it holds."""
    values = as_categorical(column)
    used = np.zeros(len(values.categories) + 1, dtype=bool)
    used[values.codes] = True
    return values if used[:-1].all() else values.set_categories(values.categories[used[:-1]])


def segments(rows: pd.DataFrame) -> pd.Categorical:
    if "segment" not in rows:
        return pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), [ONE_SEGMENT])
    if (unnamed := int(rows["segment"].isna().sum())) > 0:
        raise InputError("Rows with no segment: {count:,}. Fill it in or remove them.", count=unnamed)
    return categories(rows["segment"])


def grades(rows: pd.DataFrame, scale: list[str], class_days: Mapping[str, list[int]]) -> np.ndarray:
    """Each row's place on `scale`, best first: from its rating or else its days past due; -1 if it has neither."""
    if "rating" not in rows:
        return _grades_from_days(rows, len(scale), class_days)
    ratings = categories(rows["rating"])
    places = {name.casefold(): place for place, name in enumerate(scale)}
    found = [str(name).strip().casefold() for name in ratings.categories]
    if unknown := [name for name, key in zip(ratings.categories, found, strict=True) if key not in places]:
        raise InputError(
            "Unknown ratings: {unknown}. The scale is {scale}; recode them or use days past due.",
            unknown=some(unknown),
            scale=scale,
        )
    return np.array([*(places[key] for key in found), -1], dtype=np.int8)[ratings.codes]


def _grades_from_days(rows: pd.DataFrame, classes: int, class_days: Mapping[str, list[int]]) -> np.ndarray:
    days, segment = rows["days_past_due"].to_numpy(float), segments(rows)
    grade = np.full(len(rows), -1, dtype=np.int8)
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
