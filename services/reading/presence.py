"""Lenders that enter, leave, skip a period or are taken over."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.core.messages import msg, some
from services.reading.findings import Finding, Kind, about

MATERIAL = 0.01  # of the loans, for an absence in the last year to be grave
LARGE = 0.05  # and for an earlier one


def loans_by_lender(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Period by lender: the sum of `columns`, or with none the count of rows. Blank where a lender has no row."""
    lenders = table["lender"].astype("category").array
    ordinals = table["period"].array.asi8
    first, width = ordinals.min(), len(lenders.categories) + 1  # the first place takes blanks, whose code is -1
    cells = (ordinals - first) * width
    cells += lenders.codes
    cells += 1
    size = (ordinals.max() - first + 1) * width
    rows = np.bincount(cells, minlength=size).reshape(-1, width)
    loans = rows
    if columns:
        sums = [np.bincount(cells, table[name].fillna(0), size) for name in columns]
        loans = np.sum(sums, axis=0).reshape(-1, width)
    periods = pd.PeriodIndex.from_ordinals(first + np.arange(len(rows)), freq=table["period"].dt.freq)
    frame = pd.DataFrame(np.where(rows, loans, np.nan)[:, 1:], index=periods, columns=lenders.categories)
    return frame[rows.any(axis=1)].dropna(axis=1, how="all")


def entries_and_exits(loans: pd.DataFrame, incomplete: int) -> Iterator[Finding]:
    """A lender that lacks only the `incomplete` last periods has not left. A finding's periods are the first
    with, or without, each lender."""
    if loans.empty:
        return
    first, last = loans.notna().idxmax(), loans.notna()[::-1].idxmax()
    if len(entries := first[first > first.min()]):
        lenders = some((f"{name} ({period})" for name, period in entries.items()), 12)
        text = msg("Lenders that enter after the start: {lenders}.", lenders=lenders)
        yield about(text, "lenders", periods=sorted(entries.unique()))
    if len(exits := last[last < last.max() - incomplete]):
        lenders = some((f"{name} ({period})" for name, period in exits.items()), 12)
        text = msg("Lenders that leave before the end: {lenders}.", lenders=lenders)
        yield about(text, "lenders", periods=sorted((exits + 1).unique()))


def absences(loans: pd.DataFrame) -> Iterator[Finding]:
    """Lenders that have loans before and after a period, and none in it. Their return counts as new loans and new
    defaults, so a finding's periods are those of the absence and the ones after them."""
    held = loans.where(loans > 0)
    missing = held.ffill().where(held.isna() & held.bfill().notna())
    shares = missing.sum(axis=1) / (missing.sum(axis=1) + held.sum(axis=1))
    is_recent = loans.index.asfreq("M") >= loans.index[-1].asfreq("M") - 12
    is_grave = shares >= np.where(is_recent, MATERIAL, LARGE)
    by_kind: dict[Kind, pd.Series] = {"absent": is_grave, "lenders": (shares > 0) & ~is_grave}
    for kind, chosen in by_kind.items():
        rows = missing[chosen]
        if rows.empty:
            continue
        largest_first = rows.max().dropna().sort_values(ascending=False).index
        lenders = some((f"{name} ({', '.join(some(rows[name].dropna().index, 2))})" for name in largest_first), 4)
        text = msg("Lenders that skip a period, which makes false jumps then and after it: {lenders}.", lenders=lenders)
        returns = loans.index[loans.index.get_indexer(rows.index) + 1]
        yield about(text, kind, periods=rows.index.union(returns))


def takeovers(loans: pd.DataFrame, steady: pd.Index) -> Iterator[Finding]:
    """Where the `steady` lenders grow, beyond their usual, by at least half the loans of others that have just left."""
    kept = loans[steady].sum(axis=1)
    others = loans.drop(columns=steady)
    left = others.shift().where(~(others > 0)).sum(axis=1) / kept.shift()
    growth = kept.pct_change()
    unusual = growth - growth.median()
    is_takeover = (left >= 2 * MATERIAL) & (unusual > left / 2) & (unusual > 3 * unusual.abs().median())
    if is_takeover.any():
        text = msg(
            "In {periods} the lenders that are kept seem to take over the loans of some that are left out, so their "
            "defaults count as new. With mergers, include all lenders.",
            periods=some(loans.index[is_takeover]),
        )
        yield about(text, "merged", periods=loans.index[is_takeover])
