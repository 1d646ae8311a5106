"""The date on which each loan of a registry was made, as a month."""

import pandas as pd

from services.reading.dates import Stamp, stamp
from services.reading.options import ReadOptions
from services.reading.panels import relabelled


def with_origination_months(table: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """As labels such as 2021-03. A cell that gives no year and month is blank."""
    if "origination" not in table or pd.api.types.is_numeric_dtype(table["origination"]):
        return table
    stamps = {label: stamp(label) for label in table["origination"].astype("category").cat.categories}
    either_way = [each for each in stamps.values() if each and each.open == "order"]
    is_month_first = any(each.month > 12 for each in either_way) or (
        options.date_order == "mdy" and all(each.day <= 12 for each in either_way)
    )

    def month_of(found: Stamp | None) -> str:
        if found is None or not found.year:
            return ""
        month = found.day if is_month_first and found.open == "order" else found.month
        return f"{found.year}-{month:02d}" if 1 <= month <= 12 else ""

    months = relabelled(table["origination"], {label: month_of(each) for label, each in stamps.items()})
    return table.assign(origination=months.cat.remove_categories(months.cat.categories.intersection([""])))
