"""One period in depth: where its tail comes from, how concentrated it is, and how VaR moves with the sample size."""

import copy
from collections import defaultdict
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, some
from models.losses.bootstrap import Book
from models.losses.cohorts import Cohorts
from models.losses.distribution import LossesResult, worst
from models.losses.loans import checked_loans, exposure_statistics
from models.losses.simulation import cohort_rows, open_book

TOP = 10
# Bands of loans by size: the quantile of exposure at which each ends, and its name
BANDS = {0.5: "smallest_half", 0.9: "next_40", 0.99: "next_9", 1.0: "largest_1"}
MOST_GROUPS = 60
SIZE_REPLICATES = 10_000


@dataclass(frozen=True, kw_only=True)
class Detail:
    """Every table begins with period and segment. Shares, rates and contributions are fractions."""

    contributions: pd.DataFrame  # by, group, exposure_share, contribution; each `by` adds up to the shortfall
    largest: pd.DataFrame  # the TOP loans
    lorenz: pd.DataFrame  # loan_share, exposure_share
    lenders: pd.DataFrame  # exposures and realised losses, the highest loss rate first
    var_by_size: pd.DataFrame  # sample_size, expected_loss, var

    def tables(self) -> dict[str, pd.DataFrame]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def detail_period(result: LossesResult) -> str:
    """The period that the spec chooses, or else the last."""
    periods = list(result.losses["period"].astype(str).unique())
    if result.spec.detail_period not in (None, *periods):
        raise InputError(
            "There is no cohort for {period}. Choose among: {periods}.",
            period=result.spec.detail_period,
            periods=some(periods, 30),
        )
    return result.spec.detail_period or periods[-1]


def detail(cohorts: Cohorts, result: LossesResult) -> Detail:
    spec = result.spec
    rows = result.losses[result.losses["period"].astype(str) == detail_period(result)]
    loans = checked_loans(cohorts.at(rows["period"].iloc[0]).loans, spec, notes=[])
    parts = defaultdict(list)
    for done, (row, cohort) in enumerate(zip(rows.index, cohort_rows(loans), strict=True)):
        progress.report(done / len(rows))
        book = open_book(cohort, spec)
        exposure = cohort.loans["exposure"].to_numpy()
        tail = worst(result.simulation.replicates[row], spec.confidence)
        top = np.argsort(-exposure, kind="stable")[:TOP]
        tables = {
            "contributions": _contributions(book, cohort.loans, tail, top),
            "largest": _largest(cohort.loans, top, spec.show_ids),
            "lorenz": _lorenz(exposure),
            "lenders": exposure_statistics(cohort.loans, "lender").sort_values("loss_rate", ascending=False),
            "var_by_size": _var_by_size(book, len(cohort.loans), spec.confidence),
        }
        for name, table in tables.items():
            parts[name].append(cohort.labelled(table))
    return Detail(**{name: pd.concat(by_segment, ignore_index=True) for name, by_segment in parts.items()})


def _contributions(book: Book, loans: pd.DataFrame, tail: np.ndarray, top: np.ndarray) -> pd.DataFrame:
    """Each group's mean loss in the very replicates that make the expected shortfall, whose numbers are `tail`."""
    exposure = loans["exposure"].to_numpy()
    rows = []
    masks = []
    for by, labels in groupings(loans, top).items():
        shares = np.bincount(labels.codes, weights=exposure, minlength=len(labels.categories)) / exposure.sum()
        for code in np.flatnonzero(shares):
            progress.check()
            rows.append({"by": by, "group": labels.categories[code], "exposure_share": shares[code]})
            masks.append(labels.codes[book.losing] == code)
    return pd.DataFrame(rows).assign(contribution=book.replay(tail, masks))


def groupings(loans: pd.DataFrame, top: np.ndarray) -> dict[str, pd.Categorical]:
    """Each loan's group by lender, by collateral, by band of size, and as one of the `top` loans or of the others."""
    exposure = loans["exposure"].to_numpy()
    ways = {name: _labels(loans[name], exposure) for name in ("lender", "collateral") if name in loans}
    limits = np.quantile(exposure, list(BANDS)[:-1])
    ways["size"] = pd.Categorical.from_codes(np.searchsorted(limits, exposure), list(BANDS.values()))
    rank = np.full(len(loans), len(top))
    rank[top] = np.arange(len(top))
    ways["loan"] = pd.Categorical.from_codes(rank, [*(f"#{place + 1}" for place in range(len(top))), "others"])
    return ways


def _labels(column: pd.Series, exposure: np.ndarray) -> pd.Categorical:
    """The largest groups by name; the rest, and loans with no label, as "others"."""
    progress.check()
    totals = pd.Series(exposure, index=column.index).groupby(column, observed=True).sum()
    names = [name for name in totals.nlargest(MOST_GROUPS).index if name != "others"]
    return column.astype("category").cat.set_categories([*names, "others"]).fillna("others").array


def _largest(loans: pd.DataFrame, top: np.ndarray, show_ids: bool) -> pd.DataFrame:
    progress.check()
    rows = loans.iloc[top]
    labels = ["loan_id", "lender"] if show_ids else ["lender"]
    columns = {
        "loan": [f"#{place + 1}" for place in range(len(top))],
        **{name: rows[name].to_numpy(object) for name in labels if name in rows},
        "exposure": rows["exposure"].to_numpy(),
        "exposure_share": rows["exposure"].to_numpy() / loans["exposure"].sum(),
        "default": rows["default"].to_numpy(int),
    }
    return pd.DataFrame(columns)


def _lorenz(exposure: np.ndarray) -> pd.DataFrame:
    """The share of the exposure that the smallest 0%, 2%, ... 100% of the loans hold."""
    progress.check()
    cumulative = np.r_[0, np.cumsum(np.sort(exposure))] / exposure.sum()
    grid = np.linspace(0, 1, 51)
    return pd.DataFrame(
        {"loan_share": grid, "exposure_share": np.interp(grid, np.linspace(0, 1, len(cumulative)), cumulative)}
    )


def _var_by_size(book: Book, loans: int, confidence: float) -> pd.DataFrame:
    """Expected loss and VaR at eight sample sizes, evenly spaced on a logarithmic scale."""
    largest = min(max(loans, 4 * book.n, 300), 100_000)
    rows = []
    for n in np.unique(np.geomspace(max(30, largest // 200), largest, 8).round().astype(int)):
        progress.report(0.9)
        resized = copy.copy(book)
        resized.n = int(n)
        rates = resized.draw(0, SIZE_REPLICATES)
        rows.append((n, rates.mean(), np.quantile(rates, confidence)))
    return pd.DataFrame(rows, columns=["sample_size", "expected_loss", "var"])
