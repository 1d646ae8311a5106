"""One date's report of a registry, with each loan once and with the ids by which it is followed.

Ids are compared by 64-bit hashes. Among ten million, the chance that any two are confused is under 1 in 300,000.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, some
from models.portfolio.ids import hashes, twice


class Ids(NamedTuple):
    """Hashes, one a row."""

    loan: np.ndarray
    lender: np.ndarray

    def only(self, rows: np.ndarray) -> "Ids":
        return Ids(self.loan[rows], self.lender[rows])

    def keys(self, with_lender: np.ndarray | None) -> np.ndarray:
        """The lender counts for the loans' ids in `with_lender`; with None, for all."""
        if with_lender is not None and not len(with_lender):
            return self.loan
        both = self.loan * np.uint64(0x9E3779B97F4A7C15) + self.lender
        return both if with_lender is None else np.where(pd.Index(self.loan).isin(with_lender), both, self.loan)


@dataclass(frozen=True)
class Report:
    rows: pd.DataFrame  # each loan once
    ids: Ids
    shared: np.ndarray  # the loans' ids that several lenders use
    repeats: int  # rows that were left out


def report_of(rows: pd.DataFrame) -> Report:
    """A loan's repeated rows count once if they are equal, and are refused if they differ."""
    if (unnamed := int(rows["loan_id"].isna().sum())) > 0:
        raise InputError("Rows with no loan id: {count:,}. Give each an id or remove it.", count=unnamed)
    lender = hashes(rows["lender"]) if "lender" in rows else np.zeros(len(rows), dtype=np.uint64)
    ids, repeats = Ids(hashes(rows["loan_id"]), lender), 0
    if len(shared := twice(ids.loan)) and len(twice(keys := ids.keys(None))):
        is_repeat = pd.Index(keys).duplicated()
        firsts = np.flatnonzero(~is_repeat)
        twins = firsts[pd.Index(keys[firsts]).get_indexer(keys[is_repeat])]
        _require_equal(rows.iloc[np.flatnonzero(is_repeat)], rows.iloc[twins])
        rows, ids, repeats = rows.iloc[firsts], ids.only(firsts), int(is_repeat.sum())
        shared = twice(ids.loan)
    return Report(rows.reset_index(drop=True), ids, shared, repeats)


def _require_equal(one: pd.DataFrame, other: pd.DataFrame) -> None:
    """Two blanks are equal."""
    one, other = one.reset_index(drop=True), other.reset_index(drop=True)
    wrong = one[((one != other) & ~(one.isna() & other.isna())).any(axis=1)]
    if len(wrong):
        raise InputError(
            "Some loans have two different rows for one date ({count:,} rows, in {periods}), such as: {ids}. Keep one "
            "row a loan and date; if ids repeat across lenders, map the lender column.",
            count=len(wrong),
            periods=some(wrong["period"].unique()),
            ids=some(wrong["loan_id"].iloc[:100].unique()[:6]),
        )
