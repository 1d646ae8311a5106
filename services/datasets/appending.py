"""Add a newer file to a table, and say what it revised."""

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.names import fold
from models.core.periods import frequency
from models.portfolio.outline import count_of
from models.portfolio.segments import PANEL
from services.datasets.sources import respelled
from services.reading import roles
from services.reading.dimensions import ATTRIBUTE
from services.reading.panels import text_columns
from services.reading.shaping import applied_roles, stack, with_roles

REVISION_COLUMNS = ["period", "series", "before", "after"]


def append(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, list[Message]]:
    """The joined table, the values that the newer file changed, and notes."""
    if ("period" in old) != ("period" in new):
        old, new = _undated(old), _undated(new)
    new = respelled(new, old.columns)
    kind, nothing = roles.record_kind(old.columns), pd.DataFrame(columns=REVISION_COLUMNS)
    labels = [name for name in PANEL if name in old]
    if kind != roles.record_kind(new.columns) or any(name not in new for name in labels):
        raise InputError("This file holds another kind of table than the dataset. Upload it as a dataset of its own.")
    if kind == "lenders":
        return stack([old[~old["lender"].isin(new["lender"])], new]), nothing, []
    old, new = _same_frequency(old, new, bool(kind))
    added = new["period"][~new["period"].isin(old["period"].unique())].drop_duplicates().sort_values()
    notes = [msg("New periods: {periods}.", periods=some(added))] if len(added) else []
    if kind:
        replaced = np.zeros(len(old), dtype=bool)
        for period, rows in new.groupby("period")[["lender"] if "lender" in old else []]:
            same_lender = old["lender"].isin(rows["lender"].unique()) if "lender" in old else True
            replaced |= (old["period"] == period) & same_lender
        if replaced.any():
            periods = some(old["period"][replaced].unique())
            notes.append(
                msg(
                    "The new file replaced {count:,} rows of {periods}.", count=count_of(old, replaced), periods=periods
                )
            )
        return stack([old[~replaced] if replaced.any() else old, new]), nothing, notes
    keys = ["period", *labels]
    if old.duplicated(keys).any() or new.duplicated(keys).any():
        keys += [name for name in text_columns(old) if name in new and name not in keys and _names_rows(name)]
    before, after = (
        table.astype({name: "str" for name in table if table[name].dtype == "category"}).set_index(keys)
        for table in (old, new)
    )
    if before.index.has_duplicates or after.index.has_duplicates:
        repeated = [
            key[0] if len(keys) > 1 else key for part in (before, after) for key in part.index[part.index.duplicated()]
        ]
        raise InputError(
            "These periods have more than one row: {periods}. Keep one row a period.",
            periods=some(dict.fromkeys(repeated)),
        )
    joined = after.combine_first(before)[list(dict.fromkeys([*before, *after]))].sort_index().reset_index()
    if fresh := [name for name in after if name not in before]:
        notes.append(msg("New series: {names}.", names=some(fresh)))
    revisions = _revisions(before, after)
    notes.append(msg("Earlier values revised by the new file: {count:,}.", count=len(revisions)))
    texts = [name for name in joined if name != "period" and name not in roles.numeric_columns(joined)]
    return joined.astype(dict.fromkeys(texts, "category")), revisions, notes


def _names_rows(column: str) -> bool:
    return not ATTRIBUTE.fullmatch(fold(column))


def _undated(table: pd.DataFrame) -> pd.DataFrame:
    """A table of lenders at one date, as it would be read if nothing gave that date."""
    mapped = roles.suggest([name for name in table if name != "period"], {})
    if "period" not in table or table["period"].nunique() > 1 or roles.record_kind(mapped) != "lenders":
        return table
    return with_roles(table.drop(columns="period"), applied_roles(mapped, is_dated=False, repeated_periods=True))


def _same_frequency(old: pd.DataFrame, new: pd.DataFrame, records: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A file with a date or two cannot show that it is quarterly, so it takes the dataset's frequency."""
    if frequency(old["period"]) == frequency(new["period"]):
        return old, new
    periods = new["period"].dt.asfreq(old["period"].dt.freq, "end")
    if (
        new["period"].nunique() == periods.nunique() <= 2
        and frequency(new["period"]) == "M" != frequency(old["period"]) != "D"
    ):
        return old, new.assign(period=periods)
    if records:
        return tuple(table.assign(period=table["period"].dt.asfreq("M", "end")) for table in (old, new))
    raise InputError("The files have different frequencies. Convert them to the same one before joining them.")


def _revisions(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    shared = [name for name in roles.numeric_columns(before) if name in roles.numeric_columns(after)]
    if not shared:
        return pd.DataFrame(columns=REVISION_COLUMNS)
    old, new = before[shared].align(after[shared], join="inner")
    rows = []
    for row, column in np.argwhere(
        old.notna().to_numpy() & new.notna().to_numpy() & ~np.isclose(old, new, rtol=1e-9, atol=0)
    ):
        period, *labels = old.index[row] if old.index.nlevels > 1 else [old.index[row]]
        rows.append(
            (str(period), " - ".join([*map(str, labels), shared[column]]), old.iat[row, column], new.iat[row, column])
        )
    return pd.DataFrame(rows, columns=REVISION_COLUMNS)
