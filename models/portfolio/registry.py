"""The segments and ratings of a loan registry's rows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.core.messages import InputError, some
from models.portfolio.ids import categories
from models.portfolio.scales import LETTERS, Scale
from models.portfolio.segments import segment_kind

RATINGS = list(LETTERS.classes)
ONE_SEGMENT = "all"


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
