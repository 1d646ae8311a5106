"""Add a newer file to a table, and say what that changes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.names import fold
from models.core.periods import frequency
from models.portfolio.outline import LOANS, count_of
from models.portfolio.segments import PANEL
from services.datasets.sources import respelled
from services.reading import roles
from services.reading.dimensions import ATTRIBUTE
from services.reading.panels import text_columns
from services.reading.shaping import applied_roles, stack, with_roles

MOST_REVISIONS = 500  # that are listed
LOAN_COUNT = "Number of loans"  # in a list of revisions, it stands where a column's name would
FORMAT_2_NOTES = (  # stored datasets have them, so they keep their translations
    msg("The new file replaced {count:,} rows of {periods}."),
    msg("Earlier values revised by the new file: {count:,}."),
)


@dataclass
class Comparison:
    """What a newer file does to a table."""

    changes: list[Message] = field(default_factory=list)
    revised: list[list[Any]] = field(default_factory=list)  # period, series, value before, value after
    losses: list[Message] = field(default_factory=list)  # what it lacks of the periods that it repeats
    overwrites: bool = False  # whether it takes the place of stored values
    changes_rows: bool = False  # whether it has other rows, such as other lenders, in the periods that it repeats

    @property
    def needs_consent(self) -> bool:
        return self.overwrites or self.changes_rows


def append(old: pd.DataFrame, new: pd.DataFrame, whole_periods: bool = False) -> tuple[pd.DataFrame, Comparison]:
    """The joined table, and how it differs from the old one. With `whole_periods`, nothing stays of the periods that
    the new table repeats."""
    if ("period" in old) != ("period" in new):
        old, new = _undated(old), _undated(new)
    new = respelled(new, old.columns)
    kind = roles.record_kind(old.columns)
    if kind != roles.record_kind(new.columns) or any(name in old and name not in new for name in PANEL):
        raise InputError("This file holds another kind of table than the dataset. Upload it as a dataset of its own.")
    if kind == "lenders":
        return _joined_lenders(old, new)
    old, new = _same_frequency(old, new, bool(kind))
    added = new["period"][~new["period"].isin(old["period"].unique())].drop_duplicates().sort_values()
    periods = msg("New periods: {periods}.", periods=some(added)) if len(added) else msg("No new period.")
    comparison = Comparison([periods, *_new_lenders(old, new)])
    join = _joined_loans if kind else _joined_values
    return join(old, new, whole_periods, comparison), comparison


def _new_lenders(old: pd.DataFrame, new: pd.DataFrame) -> list[Message]:
    if "lender" not in old:
        return []
    known = {fold(str(name)) for name in old["lender"].unique()}
    fresh = [name for name in new["lender"].dropna().unique() if fold(str(name)) not in known]
    return [msg("New lenders: {names}.", names=some(fresh))] if fresh else []


def _joined_lenders(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, Comparison]:
    """With no dates, a lender's new row takes the place of its old one, blanks included."""
    comparison = Comparison(_new_lenders(old, new))
    before, after = (_by_keys(table.drop_duplicates("lender"), ["lender"]) for table in (old, new))
    _compare_values(before, after, comparison)
    if comparison.losses:
        comparison = Comparison([*comparison.changes, *comparison.losses], comparison.revised, overwrites=True)
    return stack([old[~old["lender"].isin(new["lender"])], new]), comparison


def _joined_loans(old: pd.DataFrame, new: pd.DataFrame, whole_periods: bool, comparison: Comparison) -> pd.DataFrame:
    """A lender's loans at a date all come from one file."""
    keys = ["period", *(["lender"] if "lender" in old else [])]
    repeated = old["period"].isin(new["period"].unique()).to_numpy()
    if not repeated.any():
        return stack([old, new])
    before, after = _loan_totals(old[repeated], keys), _loan_totals(new, keys)
    replaced = repeated.copy()
    replaced[repeated] = _by_keys(old.loc[repeated, keys], keys).index.isin(after.index)
    if replaced.any():
        count, periods = count_of(old, replaced), some(old["period"][replaced].unique())
        comparison.changes.append(
            msg("Stored rows that the file replaces: {count:,}, in {periods}.", count=count, periods=periods)
        )
        comparison.overwrites, comparison.revised = True, _revisions(before, after)[0]
    _compare_rows(before, after, comparison)
    return stack([old[~(repeated if whole_periods else replaced)], new])


def _loan_totals(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The number of loans and their amount, from a list of loans or from its outline."""
    amount = "balance" if "balance" in table else "exposure"
    counted = table[[*keys, amount]].assign(**{LOAN_COUNT: table.get(LOANS, 1)})
    return _by_keys(counted.groupby(keys, observed=True, dropna=False).sum().reset_index(), keys)


def _joined_values(old: pd.DataFrame, new: pd.DataFrame, whole_periods: bool, comparison: Comparison) -> pd.DataFrame:
    """Each value of the new table takes the place of the old one of its period, labels and column."""
    keys = ["period", *(name for name in PANEL if name in old)]
    if old.duplicated(keys).any() or new.duplicated(keys).any():
        keys += [name for name in text_columns(old) if name in new and name not in keys and _names_rows(name)]
    before, after = _by_keys(old, keys), _by_keys(new, keys)
    if before.index.has_duplicates or after.index.has_duplicates:
        doubled = [period for table in (old, new) for period in table["period"][table.duplicated(keys)]]
        raise InputError(
            "These periods have more than one row: {periods}. Keep one row a period.",
            periods=some(dict.fromkeys(doubled)),
        )
    if fresh := [name for name in after if name not in before]:
        comparison.changes.append(msg("New series: {names}.", names=some(fresh)))
    is_repeated = old["period"].isin(new["period"].unique()).to_numpy()
    _compare_values(before, after, comparison)
    _compare_rows(before[is_repeated], after, comparison)
    kept = before[~is_repeated] if whole_periods else before
    joined = after.combine_first(kept)[list(dict.fromkeys([*before, *after]))].sort_index().reset_index()
    return joined.astype(dict.fromkeys(text_columns(joined), "category"))


def _by_keys(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return table.astype({name: "str" for name in table if table[name].dtype == "category"}).set_index(keys)


def _compare_values(before: pd.DataFrame, after: pd.DataFrame, comparison: Comparison) -> None:
    comparison.revised, count = _revisions(before, after)
    comparison.overwrites = count > 0
    comparison.changes.append(msg("Stored values that the file revises: {count:,}.", count=count))
    stored, given = before[roles.numeric_columns(before)].align(after, join="inner", axis=0)
    given = given.reindex(columns=stored.columns)
    if filled := int((stored.isna() & given.notna()).sum(axis=None)):
        comparison.changes.append(msg("Blanks that the file fills: {count:,}.", count=filled))
    if (blank := (stored.notna() & given.isna()).sum()).any():
        names = some(blank.index[blank > 0])
        comparison.losses.append(
            msg("Stored values that the file lacks: {count:,}, of {names}.", count=int(blank.sum()), names=names)
        )


def _compare_rows(repeated: pd.DataFrame, after: pd.DataFrame, comparison: Comparison) -> None:
    """`repeated` are the stored rows of the periods that the new table has."""
    in_stored_periods = after.index.get_level_values("period").isin(repeated.index.get_level_values("period"))
    added = after.index[in_stored_periods & ~after.index.isin(repeated.index)]
    lacking = repeated.index[~repeated.index.isin(after.index)]
    if len(added):
        comparison.changes.append(msg("Rows that the file adds to stored periods: {rows}.", rows=_named(added)))
    if len(lacking):
        comparison.losses.insert(0, msg("Stored rows that the file lacks: {rows}.", rows=_named(lacking)))
    comparison.changes_rows = bool(len(added) or len(lacking))


def _named(rows: pd.MultiIndex) -> list[str]:
    return some(f"{' - '.join(map(str, labels))} ({period})" for period, *labels in rows)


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


def _revisions(before: pd.DataFrame, after: pd.DataFrame) -> tuple[list[list[Any]], int]:
    """The first of the values that differ, and how many do."""
    shared = [name for name in roles.numeric_columns(before) if name in roles.numeric_columns(after)]
    if not shared:
        return [], 0
    old, new = before[shared].astype(float).align(after[shared].astype(float), join="inner")
    places = np.argwhere(old.notna().to_numpy() & new.notna().to_numpy() & ~np.isclose(old, new, rtol=1e-9, atol=0))
    rows = []
    for row, column in places[:MOST_REVISIONS]:
        key = dict(zip(old.index.names, old.index[row] if old.index.nlevels > 1 else [old.index[row]], strict=True))
        period = str(key.pop("period")) if "period" in key else None
        series = " - ".join([*map(str, key.values()), shared[column]])
        rows.append([period, series, float(old.iat[row, column]), float(new.iat[row, column])])
    return rows, len(places)
