"""One period in depth: where its tail comes from, how concentrated it is, and how VaR moves with the sample size."""

import copy
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, some
from models.losses.bootstrap import Book
from models.losses.cohorts import Cohorts
from models.losses.distribution import LossesResult, cohort_rows, open_book
from models.losses.loans import checked_loans, exposure_statistics

TOP = 10
BANDS = {0.5: "smallest_half", 0.9: "next_40", 0.99: "next_9", 1.0: "largest_1"}
MOST_GROUPS = 60
SIZE_REPLICATES = 10_000


@dataclass(frozen=True)
class Detail:
    contributions: pd.DataFrame  # segment, by, group, exposure_share, contribution; each `by` adds up to the shortfall
    largest: pd.DataFrame
    lorenz: pd.DataFrame
    lenders: pd.DataFrame
    var_by_size: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def detail_period(result: LossesResult) -> str:
    periods = list(result.losses["period"].astype(str).unique())
    if result.spec.detail_period not in (None, *periods):
        raise InputError(
            "There is no cohort for {period}. Choose among: {periods}.",
            period=result.spec.detail_period,
            periods=some(periods, 30),
        )
    return result.spec.detail_period or periods[-1]


def detail(cohorts: Cohorts, result: LossesResult) -> Detail:
    spec, period = result.spec, detail_period(result)
    rows = result.losses[result.losses["period"].astype(str) == period]
    loans = checked_loans(cohorts.table, spec, [])
    parts: list[list[pd.DataFrame]] = []
    for row, (date, segment, cohort) in zip(
        rows.index, cohort_rows(loans[loans["period"] == rows["period"].iloc[0]]), strict=True
    ):
        progress.report(len(parts) / len(rows))
        book = open_book(date, segment, cohort, spec)
        tail = np.flatnonzero(result.simulation.replicates[row] >= rows.at[row, "var"])
        top = np.argsort(-cohort["exposure"].to_numpy(), kind="stable")[:TOP]
        tables = [
            _contributions(book, cohort, tail, top),
            _largest(cohort, top, spec.show_ids),
            _lorenz(cohort["exposure"].to_numpy()),
            exposure_statistics(cohort, "lender").sort_values("loss_rate", ascending=False),
            _var_by_size(book, len(cohort), spec.confidence),
        ]
        parts.append([table.assign(period=date, segment=segment)[["period", "segment", *table]] for table in tables])
    return Detail(*(pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True)))


def _contributions(book: Book, loans: pd.DataFrame, tail: np.ndarray, top: np.ndarray) -> pd.DataFrame:
    """Each group's mean loss in the very replicates that lie at or beyond VaR."""
    exposure = loans["exposure"].to_numpy()
    limits = np.quantile(exposure, list(BANDS)[:-1])
    rank = np.full(len(loans), len(top))
    rank[top] = np.arange(len(top))
    ways = {name: _labels(loans[name], exposure) for name in ("lender", "collateral") if name in loans}
    ways["size"] = pd.Categorical.from_codes(np.searchsorted(limits, exposure), list(BANDS.values()))
    ways["loan"] = pd.Categorical.from_codes(rank, [*(f"#{place + 1}" for place in range(len(top))), "others"])
    rows, masks = [], []
    for by, labels in ways.items():
        shares = np.bincount(labels.codes, exposure, len(labels.categories)) / exposure.sum()
        for code in np.flatnonzero(shares):
            rows.append((by, labels.categories[code], shares[code]))
            masks.append(labels.codes[book.losing] == code)
    return pd.DataFrame(rows, columns=["by", "group", "exposure_share"]).assign(contribution=book.replay(tail, masks))


def _labels(column: pd.Series, exposure: np.ndarray) -> pd.Categorical:
    """The largest groups by name; the rest, and loans with no label, as "others"."""
    totals = pd.Series(exposure, index=column.index).groupby(column, observed=True).sum()
    names = [name for name in totals.nlargest(MOST_GROUPS).index if name != "others"]
    return column.astype("category").cat.set_categories([*names, "others"]).fillna("others").array


def _largest(loans: pd.DataFrame, top: np.ndarray, show_ids: bool) -> pd.DataFrame:
    rows = loans.iloc[top]
    columns = {
        "loan": [f"#{place + 1}" for place in range(len(top))],
        **{name: rows[name].to_numpy(object) for name in ["loan_id"] * show_ids + ["lender"] if name in rows},
        "exposure": rows["exposure"].to_numpy(),
        "exposure_share": rows["exposure"].to_numpy() / loans["exposure"].sum(),
        "default": rows["default"].to_numpy(int),
    }
    return pd.DataFrame(columns)


def _lorenz(exposure: np.ndarray) -> pd.DataFrame:
    cumulative = np.r_[0, np.cumsum(np.sort(exposure))] / exposure.sum()
    grid = np.linspace(0, 1, 51)
    return pd.DataFrame(
        {"loan_share": grid, "exposure_share": np.interp(grid, np.linspace(0, 1, len(cumulative)), cumulative)}
    )


def _var_by_size(book: Book, loans: int, confidence: float) -> pd.DataFrame:
    largest = min(max(loans, 4 * book.n, 300), 100_000)
    rows = []
    for n in np.unique(np.geomspace(max(30, largest // 200), largest, 8).round().astype(int)):
        progress.report(0.9)
        resized = copy.copy(book)
        resized.n = int(n)
        rates = resized.draw(0, SIZE_REPLICATES)
        rows.append((n, rates.mean(), np.quantile(rates, confidence)))
    return pd.DataFrame(rows, columns=["sample_size", "expected_loss", "var"])
