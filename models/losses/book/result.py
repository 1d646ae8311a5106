"""The whole book's tables. Measures are fractions of the row's own exposure, unless they are called amounts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import Message, grave, minor, msg, some
from models.losses.book import correlation
from models.losses.book.chances import pd_table
from models.losses.book.holdings import holdings
from models.losses.book.owed import Owed
from models.losses.cohorts import Cohorts, RegistryCohorts
from models.losses.simulation import Simulation
from models.losses.spec import LossesSpec
from models.losses.vasicek import basel_correlation
from models.portfolio.ids import as_categorical
from models.portfolio.registry import ONE_SEGMENT

FAR_APART = 1.5  # as a ratio


class Draws(NamedTuple):
    losses: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, kw_only=True)
class BookResult:
    date: pd.Period
    book: pd.DataFrame  # a row a segment, each by itself, and a last one for all of them
    draws: dict[str, Draws]  # for each of those rows
    chances: pd.DataFrame  # segment, class, exposure, the past loans and defaults, pd, pooled
    correlations: pd.DataFrame  # segment, correlation, its source, low, high, cohorts, basel
    contributions: pd.DataFrame  # by, group, exposure_share, contribution; each `by` adds up to the shortfall of all
    lenders: pd.DataFrame | None  # a row a lender, by itself
    notes: list[Message]


def whole_book(cohorts: Cohorts, simulation: Simulation, spec: LossesSpec) -> BookResult:
    date, loans, notes = holdings(cohorts, simulation.books, spec)
    counts = simulation.counts
    steps = cohorts.steps if isinstance(cohorts, RegistryCohorts) else 1
    apart = correlation.apart(pd.PeriodIndex(counts["period"]), steps)
    groups = loans.groupby([loans["segment"].cat.rename_categories(str), "grade"], observed=True)
    exposure, cell = groups["exposure"].sum(), groups.ngroup().to_numpy()
    wanted = pd.MultiIndex.from_tuples(exposure.index, names=["segment", "grade"])
    overlap = counts["period"].nunique() / len(apart)
    chances = pd_table(counts, wanted, overlap).assign(exposure=exposure.to_numpy())
    correlations = _correlations(counts[counts["period"].isin(apart)], chances, spec)
    by_cell = correlations.set_index("segment").loc[wanted.get_level_values("segment")]
    book = Owed(loans, chances["pd"].to_numpy()[cell], by_cell["correlation"].to_numpy()[cell], spec)

    whole, rows, draws = book.distribution(None), [], {}
    segment = as_categorical(loans["segment"])
    parts = {str(segment.categories[code]): segment.codes == code for code in np.unique(segment.codes)}
    for done, (name, own) in enumerate(parts.items() if list(parts) != [ONE_SEGMENT] else ()):
        progress.report(0.6 * done / len(parts))
        found = whole if len(parts) == 1 else book.distribution(own)
        label = name if name != ONE_SEGMENT else f"{name} (segment)"
        rows.append({"segment": label, **book.row(found, own)})
        draws[label] = Draws(found.losses.astype(np.float32), found.weights.astype(np.float32))
    rows.append({"segment": ONE_SEGMENT, **book.row(whole, None)})
    draws[ONE_SEGMENT] = Draws(whole.losses.astype(np.float32), whole.weights.astype(np.float32))

    notes += _on_the_chances(chances, counts, len(apart))
    notes += _on_the_lenders(counts, overlap)
    notes += _on_the_correlations(correlations)
    if isinstance(cohorts, RegistryCohorts) and spec.horizon != 12:
        notes.append(msg("The book's losses are over {months} months, not a year.", months=spec.horizon))
    classes = dict(enumerate(cohorts.limits.scale.classes)) if isinstance(cohorts, RegistryCohorts) else {}
    chances = chances.reset_index()
    chances.insert(1, "class", chances.pop("grade").map(classes).astype("str"))
    return BookResult(
        date=date,
        book=pd.DataFrame(rows).assign(period=date),
        draws=draws,
        chances=chances,
        correlations=correlations,
        contributions=book.contributions(whole),
        lenders=book.by_lender() if "lender" in loans else None,
        notes=notes,
    )


def _correlations(counts: pd.DataFrame, chances: pd.DataFrame, spec: LossesSpec) -> pd.DataFrame:
    """Basel's is that at the segment's mean PD, weighted by exposure."""
    rows = []
    for segment, cells in chances.groupby("segment"):
        own = counts[counts["segment"] == segment]
        basel, found = (
            basel_correlation(segment, np.average(cells["pd"], weights=cells["exposure"])),
            correlation.estimate(own),
        )
        value, low, high = found or (np.nan, np.nan, np.nan)
        used, source = (
            (spec.correlation, "given") if spec.correlation else (value, "estimated") if found else (basel, "basel")
        )
        rows.append((segment, used, source, value, low, high, own["period"].nunique(), basel))
    return pd.DataFrame(
        rows, columns=["segment", "correlation", "source", "estimate", "low", "high", "cohorts", "basel"]
    )


def _on_the_chances(chances: pd.DataFrame, counts: pd.DataFrame, apart: int) -> list[Message]:
    notes = []
    if apart < correlation.LEAST_COHORTS:
        text = msg(
            "The book's PDs rest on few separate cohorts ({count}), so they are those of that time, and not of a "
            "whole cycle.",
            count=apart,
        )
        notes.append(text)
    if (share := chances["exposure"][chances["pooled"]].sum() / chances["exposure"].sum()) > 0:
        text = msg(
            "{share:.0%} of the book is in classes with under ten past defaults, whose PD is pooled with that of "
            "others.",
            share=float(share),
        )
        notes.append(text)
    past = counts.groupby(["segment", "grade"])[["loans", "defaults", "exposure", "defaulted"]].sum()
    by_number = (past["exposure"] * past["defaults"] / past["loans"]).sum() / past["exposure"].sum()
    by_amount = past["defaulted"].sum() / past["exposure"].sum()
    if max(by_number, by_amount) > FAR_APART * min(by_number, by_amount):
        text = msg(
            "PDs are by number of loans, and would have given a past default rate of {share:.2%}. By amount it was "
            "{other:.2%}, so large loans have not defaulted as small ones have.",
            share=float(by_number),
            other=float(by_amount),
        )
        notes.append(text)
    return notes


def _on_the_lenders(counts: pd.DataFrame, overlap: float) -> list[Message]:
    """Those with more past defaults than all lenders' rates give them: FAR_APART, and by three standard deviations."""
    cells = counts.groupby(["period", "segment", "grade"])[["loans", "defaults"]].transform("sum")
    rows = counts.assign(expected=counts["loans"] * cells["defaults"] / cells["loans"])
    own = rows[rows["lender"] != ""].groupby("lender")[["defaults", "expected"]].sum() / overlap
    is_worse = own["defaults"] > np.maximum(FAR_APART * own["expected"], own["expected"] + 3 * own["expected"] ** 0.5)
    if not is_worse.any():
        return []
    text = grave(
        "Warning: loans at these lenders have defaulted far more often than others of their segment and class, so "
        "their own VaR is too low: {lenders}. Narrow the scope to one of them to use its own record.",
        lenders=some(own.index[is_worse]),
    )
    return [text]


def _on_the_correlations(table: pd.DataFrame) -> list[Message]:
    notes = []
    if len(basel := table["segment"][table["source"] == "basel"]):
        text = minor(
            "The book takes Basel's correlation for {segments}. An estimate needs five cohorts that do not overlap, "
            "with five defaults each on average.",
            segments=some(basel),
        )
        notes.append(text)
    low = table[(table["source"] == "estimated") & (table["correlation"] < table["basel"] / 2)]
    if len(low):
        text = grave(
            "Warning: the estimated correlation of {segments} is under half of Basel's. A history with no crisis "
            "gives such a figure, and then the book's VaR is too low. Try Basel's, about {share:.0%}.",
            segments=some(low["segment"]),
            share=float(low["basel"].mean()),
        )
        notes.append(text)
    return notes
