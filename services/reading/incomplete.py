"""Last periods for which not all the returns are in."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.core.messages import Message, msg, some
from models.portfolio.outline import LOANS
from services.reading.accounts import class_split, columns_by_role
from services.reading.findings import Finding, about
from services.reading.meanings import Meanings
from services.reading.roles import numeric_columns

MOST_PERIODS = 3  # that are taken for incomplete
LOOK_BACK = 6  # periods that show what is usual
FEWEST_PERIODS = 4  # with fewer, nothing is sure
MATERIAL = 0.03  # of the loans, from one month or quarter to the next
LARGE = 0.2  # of the loans, or of the rows


def size_columns(table: pd.DataFrame, kind: str, meanings: Meanings) -> list[str]:
    """The columns whose sum measures a row's loans, or failing those its first stock. None in a table of ratios."""
    if kind in ("registry", "cohorts"):
        return ["balance" if kind == "registry" else "exposure"]
    if loans := columns_by_role(meanings).get("loans"):
        return [loans]
    numbers = [name for name in numeric_columns(table) if name in meanings]
    classes = class_split(numbers, meanings)
    if all(classes):
        return classes.names
    return [name for name in numbers if meanings[name].nature == "stock"][:1]


def incomplete_periods(parts: pd.DataFrame, kind: str, meanings: Meanings) -> Iterator[Finding]:
    """The last one first. `parts` are the rows without the publisher's totals."""
    if kind == "cohorts":
        return
    rows = parts.groupby("period")[LOANS].sum() if LOANS in parts else parts["period"].value_counts().sort_index()
    columns = size_columns(parts, kind, meanings)
    for earlier in range(MOST_PERIODS):
        if len(rows) < 3:
            return
        few = _few_rows(rows)
        normal = rows.index[:-1][rows.iloc[:-1] >= (1 - LARGE) * _usual(rows)][-1]
        before, last = (_sizes(parts, period, columns) for period in (normal, rows.index[-1]))
        fall = 1 - last.sum() / before.sum() if before.sum() > 0 else np.nan
        if kind == "registry":  # one that follows a closed set of loans shrinks at every date
            kept = (rows / rows.shift()).iloc[-LOOK_BACK - 1 :]
            sure = few if kept.iloc[-1] < (1 - LARGE) * kept.iloc[:-1].min() else None
        else:
            sure = None if fall <= MATERIAL else few
        if not earlier:  # further back, these are signs of a lender that really left
            sure = sure or _missing_lenders(before, last, fall, rows.index)
            sure = sure or (_collapse(parts, columns, fall) if kind in ("balances", "lenders") else None)
        if not sure or len(rows) < FEWEST_PERIODS:
            if not earlier and (doubt := sure or few):
                yield about(doubt, "doubtful", periods=rows.index[-1:])
            return
        yield about(sure, "incomplete", periods=rows.index[-1:])
        rows = rows.iloc[:-1]


def _sizes(parts: pd.DataFrame, period: pd.Period, columns: list[str]) -> pd.Series:
    """Each lender's loans in a period; one figure if there are no lenders."""
    chosen = parts["period"] == period
    sizes = parts.loc[chosen, columns].sum(axis=1)
    return sizes.groupby(parts.loc[chosen, "lender"], observed=True, dropna=False).sum() if "lender" in parts else sizes


def _usual(rows: pd.Series) -> float:
    return float(rows.iloc[-LOOK_BACK - 1 : -1].median())


def _few_rows(rows: pd.Series) -> Message | None:
    usual = _usual(rows)
    if usual < 3 or rows.iloc[-1] >= (1 - LARGE) * usual:
        return None
    return msg(
        "The last period, {period}, looks cut off: it has {rows:,} rows against a usual {usual:,.0f}. "
        "End the data one period earlier.",
        period=str(rows.index[-1]),
        rows=int(rows.iloc[-1]),
        usual=usual,
    )


def _missing_lenders(before: pd.Series, last: pd.Series, fall: float, periods: pd.PeriodIndex) -> Message | None:
    """In a merger the loans stay in the total, so the total must fall too."""
    if before.index.name != "lender" or not before.sum() > 0:
        return None
    missing = before[(before > 0) & ~(last.reindex(before.index) > 0)].sort_values(ascending=False)
    share = missing.sum() / before.sum()
    months_apart = (periods[-1].asfreq("M") - periods[-2].asfreq("M")).n
    if share < (MATERIAL if months_apart <= 3 else LARGE) or fall < share / 2:
        return None
    return msg(
        "The last period, {period}, looks cut off: it lacks lenders that held {share:.0%} of the loans ({lenders}).",
        period=str(periods[-1]),
        share=float(share),
        lenders=some(missing.index, 4),
    )


def _collapse(parts: pd.DataFrame, columns: list[str], fall: float) -> Message | None:
    """A total that was added up before all the returns were in."""
    if not fall > LARGE:
        return None
    totals = parts[columns].sum(axis=1).groupby(parts["period"]).sum()
    if not fall > 4 * totals.pct_change().iloc[:-1].abs().tail(2 * LOOK_BACK).max():
        return None
    return msg(
        "The last period, {period}, looks cut off: total loans fall by {share:.0%}.",
        period=str(totals.index[-1]),
        share=float(fall),
    )
