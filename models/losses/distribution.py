"""Loss distributions by cohort: expected loss, VaR, unexpected loss and expected shortfall."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, msg, some
from models.losses.bootstrap import BATCH, Book, sample_size
from models.losses.cohorts import Cohorts
from models.losses.full_size import FullSize, full_size
from models.losses.loans import checked_loans, describe, exposure_statistics, loss_of
from models.losses.spec import LossesSpec
from models.losses.vasicek import one_factor, unknown_segments

MOST_REPLICATES = 60_000_000  # over all cohorts; 480 MB
FEW_DEFAULTS = 10
DRAWS_A_SECOND = 1e9  # rough, on two cores
HEAD_COLUMNS = ["period", "segment", "loans", "defaults", "sample_size"]  # of a table with a row a cohort


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """All that does not depend on the confidence level."""

    books: pd.DataFrame  # a row a cohort: the HEAD_COLUMNS, and those of `loans.describe`
    replicates: list[np.ndarray]  # for each row of `books`, the loss rates drawn, as fractions of the exposure
    full_size: list[FullSize]  # for each row of `books`
    by_lender_type: pd.DataFrame  # period, segment, and the columns of `loans.exposure_statistics`
    funnel: pd.DataFrame | None  # as in `Cohorts`, like `transitions`; None without a registry
    transitions: pd.DataFrame | None
    notes: list[Message]


@dataclass(frozen=True)
class LossesResult:
    spec: LossesSpec
    losses: pd.DataFrame  # the simulation's `books` with their `risk_measures`; provisions and capital are in currency
    simulation: Simulation
    notes: list[Message]


class Cohort(NamedTuple):
    """One segment's loans at one date."""

    period: pd.Period
    segment: str
    loans: pd.DataFrame

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table about this cohort, with its period and segment as the first columns."""
        return table.assign(period=self.period, segment=self.segment)[["period", "segment", *table.columns]]


def cohort_rows(loans: pd.DataFrame) -> Iterator[Cohort]:
    """One cohort at a time, so that a large table is never copied whole."""
    ordinals = loans["period"].array.asi8  # periods as consecutive whole numbers
    codes = loans["segment"].array.codes
    for ordinal in np.sort(pd.unique(ordinals)):
        rows = np.flatnonzero(ordinals == ordinal)
        for code in np.unique(codes[rows]):
            book = loans.iloc[rows[codes[rows] == code]]
            yield Cohort(period=book["period"].iloc[0], segment=book["segment"].iloc[0], loans=book)


def open_book(cohort: Cohort, spec: LossesSpec) -> Book:
    """The cohort ready to draw from. Its seed comes from its own name, so other cohorts do not move its draws."""
    loans = cohort.loans
    n = spec.sample_size or sample_size(len(loans), loans["default"].mean(), spec.margin)
    seed = spec.seed * 2**32 + zlib.crc32(f"{cohort.period} {cohort.segment}".encode())
    return Book(exposure=loans["exposure"].to_numpy(), loss=loss_of(loans), n=n, seed=seed)


def simulate(cohorts: Cohorts, spec: LossesSpec, threads: int | None = None) -> Simulation:
    """Describe every cohort and draw its replicates."""
    notes = list(cohorts.notes)
    books = []
    rows = []
    by_lender_type = []
    for cohort in cohort_rows(checked_loans(cohorts.table, spec, notes)):
        progress.report(0.1)
        book = open_book(cohort, spec)
        books.append(book)
        rows.append(
            {
                "period": cohort.period,
                "segment": cohort.segment,
                "loans": len(cohort.loans),
                "defaults": int(cohort.loans["default"].sum()),
                "sample_size": book.n,
                **describe(cohort.loans),
            }
        )
        progress.check()
        by_lender_type.append(cohort.labelled(exposure_statistics(cohort.loans, "lender_type")))
    if len(books) * spec.replicates > MOST_REPLICATES:
        raise InputError(
            "{cohorts:,} cohorts of {replicates:,} replicates would not fit in memory. Narrow the window or lower the "
            "replicates.",
            cohorts=len(books),
            replicates=spec.replicates,
        )
    table = pd.DataFrame(rows)
    progress.expect(float(table["sample_size"].sum()) * spec.replicates / DRAWS_A_SECOND)
    simulation = Simulation(
        books=table,
        replicates=[np.empty(spec.replicates) for _ in books],
        full_size=[full_size(book.loss, len(book.exposure)) for book in books],
        by_lender_type=pd.concat(by_lender_type, ignore_index=True),
        funnel=cohorts.funnel,
        transitions=cohorts.transitions,
        notes=notes + _thin_cohorts(table),
    )
    _fill_replicates(simulation, books, spec.replicates, threads)
    return simulation


def _fill_replicates(simulation: Simulation, books: list[Book], total: int, threads: int | None) -> None:
    """Draw in growing rounds over all cohorts, so that a first picture comes at once.

    A round has 2 to 24 batches, and fewer where one cohort's would take over half a second.
    """
    batches_in_quarter_second = max(1, int(DRAWS_A_SECOND / 4 / BATCH / max(book.n for book in books)))
    longest_round = BATCH * min(24, 2 * batches_in_quarter_second)
    done = 0
    while done < total:
        this_round = min(max(2 * BATCH, 2 * done), longest_round)
        stop = min(done + this_round, total)
        for place, (book, rates) in enumerate(zip(books, simulation.replicates, strict=True)):
            progress.report(0.1 + 0.9 * (done + (stop - done) * place / len(books)) / total)
            rates[done:stop] = book.draw(done, stop, threads)
        done = stop
        if done < total:
            progress.report(0.1 + 0.9 * done / total, preview=partial(_first, simulation, done))


def _first(simulation: Simulation, count: int) -> Simulation:
    return replace(simulation, replicates=[rates[:count] for rates in simulation.replicates])


def summarise(simulation: Simulation, spec: LossesSpec) -> LossesResult:
    """Each cohort's risk measures. Provisions are its exact loss, and capital is its VaR at full size less that."""
    books = simulation.books
    measures = pd.DataFrame([risk_measures(rates, spec.confidence) for rates in simulation.replicates])
    losses = pd.concat([books[HEAD_COLUMNS], measures, books.drop(columns=HEAD_COLUMNS)], axis=1)
    losses["provisions"] = losses["exact_loss"] * losses["exposure"]
    var_amounts = [distribution.quantile(spec.confidence) for distribution in simulation.full_size]
    losses["capital"] = (var_amounts - losses["provisions"]).clip(lower=0)
    losses = losses.join(one_factor(books, spec))
    notes = [*simulation.notes, *unknown_segments(books, spec)]
    if spec.replicates * (1 - spec.confidence) < 50:
        notes.append(msg("Fewer than 50 replicates lie beyond this VaR, so it is noisy. Raise the replicates."))
    return LossesResult(spec=spec, losses=losses, simulation=simulation, notes=notes)


def worst(rates: np.ndarray, confidence: float) -> np.ndarray:
    """The places of the worst (1 - confidence) of the rates. Of those that tie at VaR, only as many as are needed."""
    count = max(1, math.ceil(round(len(rates) * (1 - confidence), 6)))
    cut = np.partition(rates, -count)[-count]
    beyond = np.flatnonzero(rates > cut)
    return np.sort(np.r_[beyond, np.flatnonzero(rates == cut)[: count - len(beyond)]])


def risk_measures(rates: np.ndarray, confidence: float) -> dict[str, float]:
    """Risk measures of n simulated loss rates at confidence c, and their Monte Carlo standard errors.

    expected_loss       the mean; its error is the standard deviation over sqrt(n)
    var                 the quantile c; its error is half the distance between the quantiles c ± sqrt(c (1 - c) / n)
    unexpected_loss     VaR less the mean
    expected_shortfall  ES, the mean of the worst k = (1 - c) n rates; its error is
                        sqrt((their variance + c (ES - VaR)^2) / k)
    """
    count = len(rates)
    spread = np.sqrt(confidence * (1 - confidence) / count)
    low, var, high = np.quantile(rates, np.clip([confidence - spread, confidence, confidence + spread], 0, 1))
    tail = rates[worst(rates, confidence)]
    return {
        "expected_loss": rates.mean(),
        "var": var,
        "unexpected_loss": var - rates.mean(),
        "expected_shortfall": tail.mean(),
        "expected_loss_error": rates.std(ddof=1) / np.sqrt(count),
        "var_error": (high - low) / 2,
        "expected_shortfall_error": np.sqrt((tail.var() + confidence * (tail.mean() - var) ** 2) / len(tail)),
    }


def _thin_cohorts(books: pd.DataFrame) -> list[Message]:
    names = books["segment"].astype(str) + " " + books["period"].astype(str)
    notes = []
    if (none := books["defaults"] == 0).any():
        notes.append(
            msg(
                "No defaults in {cohorts}: the bootstrap can only give a loss of zero there, which does not mean no "
                "risk. Pool cohorts or use a longer horizon.",
                cohorts=some(names[none]),
            )
        )
    if (few := books["defaults"].between(1, FEW_DEFAULTS - 1)).any():
        notes.append(
            msg("Fewer than 10 defaults in {cohorts}: their tails rest on very few loans.", cohorts=some(names[few]))
        )
    return notes
