"""A registry in outline: one row stands for all the loans of a date that have the same labels.

It has the registry's columns, so whatever asks only which dates and labels there are can take it for the registry.
"""

import numpy as np
import pandas as pd

from models.portfolio.ids import as_categorical, repeated
from models.portfolio.segments import PANEL

LOANS = "_loans"  # the rows that one stands for. Of them, these many...
REPEATS, NEGATIVE, BLANK = "_repeats", "_negative", "_blank"  # repeat a loan, or have such a balance
FILE = "_report"  # where they are stored, if they are
OWN_COLUMNS = [LOANS, REPEATS, NEGATIVE, BLANK, FILE]
LABELS = (*PANEL, "currency", "rating", "collateral")


def outline_of(table: pd.DataFrame) -> pd.DataFrame:
    """`balance` is the sum of those loans, and `lgd` their highest. An outline is its own outline."""
    if LOANS in table:
        return table
    group = _groups(table)
    first = np.empty(group.max() + 1, dtype=np.int64)
    first[group[::-1]] = np.arange(len(table))[::-1]
    outline = without_unused(table.iloc[first].reset_index(drop=True))
    balance = table["balance"].to_numpy(float)
    counted = {REPEATS: repeated(table), NEGATIVE: balance < 0, BLANK: np.isnan(balance)}
    outline["balance"], outline[LOANS] = np.bincount(group, np.nan_to_num(balance)), np.bincount(group)
    for name, rows in counted.items():
        outline[name] = np.bincount(group[rows], minlength=len(first))
    if "lgd" in table:
        outline["lgd"] = table["lgd"].groupby(group).max().to_numpy()
    return outline


def _groups(table: pd.DataFrame) -> np.ndarray:
    """Each row's group, numbered from 0 in the order in which they first appear."""
    ordinals = table["period"].array.asi8
    packed = ordinals - ordinals.min()
    for name in table.columns.intersection(LABELS):
        labels = as_categorical(table[name])
        if packed.max() > 2**31:
            packed = pd.factorize(packed)[0]
        packed *= len(labels.categories) + 1
        packed += labels.codes
        packed += 1
    return pd.factorize(packed, size_hint=1000)[0]


def without_unused(table: pd.DataFrame) -> pd.DataFrame:
    coded = [name for name, kind in table.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
    return table.assign(**{name: table[name].cat.remove_unused_categories() for name in coded})


def count_of(table: pd.DataFrame, rows: pd.Series | np.ndarray | None = None) -> int:
    """How many rows of a table a mask picks; in an outline, how many they stand for."""
    picked = np.ones(len(table), dtype=bool) if rows is None else np.asarray(rows)
    return int(table[LOANS].to_numpy()[picked].sum() if LOANS in table else picked.sum())


def columns_of(table: pd.DataFrame) -> list[str]:
    return [name for name in table if name not in OWN_COLUMNS]
