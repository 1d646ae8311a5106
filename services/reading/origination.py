"""The date on which each loan of a registry was made, as a month."""

import pandas as pd

from services.reading.dates import Stamp, stamp
from services.reading.options import ReadOptions
from services.reading.panels import relabelled

FIRST_YEAR = 1902  # earlier dates, such as 1900-01-01, are fillers


def with_origination_months(table: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """As labels such as 2021-03. A cell that gives no year and month is blank."""
    if "origination" not in table or pd.api.types.is_numeric_dtype(table["origination"]):
        return table
    stamps = {label: stamp(label) for label in table["origination"].astype("category").cat.categories}
    either_way = [each for each in stamps.values() if each and each.open == "order"]
    is_month_first = _is_month_first(either_way, options)

    def month_of(found: Stamp | None) -> str:
        if found is None or not found.year >= FIRST_YEAR:
            return ""
        month = found.day if is_month_first and found.open == "order" else found.month
        return f"{found.year}-{month:02d}" if 1 <= month <= 12 else ""

    months = relabelled(table["origination"], {label: month_of(each) for label, each in stamps.items()})
    return table.assign(origination=months.cat.remove_categories(months.cat.categories.intersection([""])))


def _is_month_first(stamps: list[Stamp], options: ReadOptions) -> bool:
    """If no number is over 12, one that is always 1 is the day: loans are not all made in January."""
    first, second = {each.day for each in stamps}, {each.month for each in stamps}
    if max(first | second, default=0) > 12:
        return max(second) > 12
    if (first == {1}) != (second == {1}):
        return second == {1}
    return options.date_order == "mdy"
