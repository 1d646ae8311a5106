"""A loan registry (one row a loan and reporting date), indexed so that a loan's later reports are quick to find."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import per_year
from models.core.series import require_columns, require_numbers
from models.portfolio.scales import LETTERS, Scale
from models.portfolio.segments import segment_kind

RATINGS = list(LETTERS.classes)
ONE_SEGMENT = "all"
FEW_CLASHES = 0.1  # of the ids that several lenders use. With more, each lender numbers its own loans


class _Numbered(NamedTuple):
    loan: np.ndarray  # each row's
    loans: int
    moved: int  # the loans that changed lender


@dataclass(frozen=True)
class Registry:
    """Loans are numbered from 0, so joining two reports is an array look-up: linear in time, and with no sort."""

    table: pd.DataFrame
    loan: np.ndarray  # each row's loan
    loans: int  # how many there are
    reports: dict[pd.Period, np.ndarray]  # the rows of each date, oldest first, repeats left out
    notes: list[Message]

    def later(self, date: pd.Period, then: pd.Period) -> np.ndarray:
        """For each row of `date`, the same loan's row at `then`; -1 if it is not reported."""
        row_of = np.full(self.loans, -1, dtype=np.int32)
        row_of[self.loan[self.reports[then]]] = self.reports[then]
        return row_of[self.loan[self.reports[date]]]


def index_registry(table: pd.DataFrame) -> Registry:
    """A loan's repeated rows for one date count once if they are equal, and are refused if they differ."""
    _require_registry(table)
    loan, loans, moved = _number_loans(table)
    reports = {}
    conflicts = []
    repeats = 0
    row_of = np.empty(loans, dtype=np.int32)
    for date, rows in _rows_by_date(table["period"]):
        row_of[loan[rows]] = rows  # of a loan's several rows, one remains
        kept = row_of[loan[rows]]
        repeated = kept != rows
        if repeated.any():
            repeats += int(repeated.sum())
            conflicts.append(_different(table, rows[repeated], kept[repeated]))
            rows = rows[~repeated]
        reports[date] = rows
    if any(map(len, conflicts)):
        wrong = table.iloc[np.concatenate(conflicts)]
        raise InputError(
            "Some loans have two different rows for one date ({count:,} rows, in {periods}), such as: {ids}. Keep one "
            "row a loan and date; if ids repeat across lenders, map the lender column.",
            count=len(wrong),
            periods=some(wrong["period"].unique()),
            ids=some(wrong["loan_id"].iloc[:100].unique()[:6]),
        )
    notes = [msg("Repeated rows counted once: {count:,}.", count=repeats)] if repeats else []
    if moved:
        notes.append(msg("Loans that changed lender, and were followed by their id: {count:,}.", count=moved))
    return Registry(table=table, loan=loan, loans=loans, reports=reports, notes=notes)


def _require_registry(table: pd.DataFrame) -> None:
    require_columns(table, ["loan_id", "balance"])
    require_numbers(table, [name for name in ("balance", "days_past_due") if name in table])
    if "rating" not in table and "days_past_due" not in table:
        raise InputError("A registry needs a column 'rating' or 'days_past_due'. Add or map one of them.")
    per_year(table["period"])  # refuses daily data
    if (unnamed := int(table["loan_id"].isna().sum())) > 0:
        raise InputError("Rows with no loan id: {count:,}. Give each an id or remove it.", count=unnamed)


def _rows_by_date(periods: pd.Series) -> Iterator[tuple[pd.Period, np.ndarray]]:
    """Each date that has rows, oldest first, with the numbers of its rows."""
    ordinals = periods.array.asi8  # periods as consecutive whole numbers
    first = ordinals.min()
    offsets = np.subtract(ordinals, first, out=np.empty(len(ordinals), np.int16), casting="unsafe")
    order = np.argsort(offsets, kind="stable").astype(np.int32)  # on 16 bits, a radix sort
    ends = np.cumsum(np.bincount(offsets))
    for offset, rows in enumerate(np.split(order, ends[:-1])):
        if len(rows):
            yield pd.Period(ordinal=first + offset, freq=periods.dt.freq), rows


def _different(table: pd.DataFrame, rows: np.ndarray, twins: np.ndarray) -> np.ndarray:
    """Those of the rows that differ from their twins in some column. Two blanks are equal."""
    one = table.iloc[rows].reset_index(drop=True)
    other = table.iloc[twins].reset_index(drop=True)
    differs = (one != other) & ~(one.isna() & other.isna())
    return rows[differs.any(axis=1).to_numpy()]


def _number_loans(table: pd.DataFrame) -> _Numbered:
    """An id need only be unique within its lender. But where lenders do not use the same ids at one date, an id that
    turns up at another lender is the same loan, as after a merger or a sale."""
    ids = as_categorical(table["loan_id"])
    if "lender" not in table:
        return _Numbered(ids.codes, len(ids.categories), moved=0)
    lender = as_categorical(table["lender"]).codes
    owner = np.empty(len(ids.categories), dtype=lender.dtype)
    owner[ids.codes] = lender
    shared = np.flatnonzero(owner[ids.codes] != lender)  # rows whose id another lender uses too
    moved = 0
    if len(shared):
        at_once = _at_two_lenders_at_once(table["period"], ids, lender)
        at_several = int(np.count_nonzero(np.bincount(ids.codes[shared])))
        if at_once.sum() <= FEW_CLASHES * at_several:
            shared, moved = shared[at_once[ids.codes[shared]]], at_several - int(at_once.sum())
    lender_and_id = (lender[shared].astype(np.int64) + 1) * len(owner) + ids.codes[shared]  # one number a pair
    extra, distinct = pd.factorize(lender_and_id)
    loan = ids.codes.astype(np.int32)
    loan[shared] = len(owner) + extra
    return _Numbered(loan, len(owner) + len(distinct), moved)


def _at_two_lenders_at_once(periods: pd.Series, ids: pd.Categorical, lender: np.ndarray) -> np.ndarray:
    """For each id, whether two lenders report it at one date."""
    found = np.zeros(len(ids.categories), dtype=bool)
    holder = np.empty(len(ids.categories), dtype=lender.dtype)
    for _date, rows in _rows_by_date(periods):
        codes = ids.codes[rows]
        holder[codes] = lender[rows]
        found[codes[holder[codes] != lender[rows]]] = True
    return found


def as_categorical(column: pd.Series) -> pd.Categorical:
    return column.array if isinstance(column.dtype, pd.CategoricalDtype) else pd.Categorical(column)


def categories(column: pd.Series) -> pd.Categorical:
    """A column as a categorical of only the values that it holds."""
    values = as_categorical(column)
    used = np.zeros(len(values.categories) + 1, dtype=bool)  # the last place takes blanks, whose code is -1
    used[values.codes] = True
    return values if used[:-1].all() else values.set_categories(values.categories[used[:-1]])


def segments(rows: pd.DataFrame) -> pd.Categorical:
    """Each row's segment; ONE_SEGMENT if the table has no such column."""
    if "segment" not in rows:
        return pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), [ONE_SEGMENT])
    if (unnamed := int(rows["segment"].isna().sum())) > 0:
        raise InputError("Rows with no segment: {count:,}. Fill it in or remove them.", count=unnamed)
    return categories(rows["segment"])


def rating_labels(rows: pd.DataFrame) -> list[str]:
    return [str(label) for label in categories(rows["rating"]).categories] if "rating" in rows else []


def grades(rows: pd.DataFrame, scale: Scale, class_days: Mapping[str, list[int]]) -> np.ndarray:
    """Each row's place on `scale`, best first: from its rating or else its days past due; -1 if it has neither."""
    if "rating" not in rows:
        return _grades_from_days(rows, len(scale.classes), class_days)
    ratings = categories(rows["rating"])
    places = {label: scale.place(label) for label in ratings.categories}
    if unknown := [label for label, place in places.items() if place is None]:
        raise InputError(
            "Unknown ratings: {unknown}. The scale is {scale}; choose another, recode them or use days past due.",
            unknown=some(unknown),
            scale=list(scale.classes),
        )
    place_of_code = np.array([*places.values(), -1], dtype=np.int16)  # a blank's code, -1, is the last
    return place_of_code.astype(np.int8 if len(scale.classes) < 127 else np.int16)[ratings.codes]


def _grades_from_days(rows: pd.DataFrame, classes: int, class_days: Mapping[str, list[int]]) -> np.ndarray:
    """A row is in the first class whose limit, in its segment's list, its days past due do not exceed."""
    days = rows["days_past_due"].to_numpy(float)
    segment = segments(rows)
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
