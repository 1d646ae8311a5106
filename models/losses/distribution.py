"""Loss distributions by cohort: expected loss, VaR, unexpected loss and expected shortfall."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, msg, some
from models.losses.bootstrap import BATCH, Book, sample_size
from models.losses.cohorts import Cohorts
from models.losses.loans import checked_loans, describe, exposure_statistics, loss_of
from models.losses.spec import LossesSpec
from models.losses.vasicek import basel_correlation, vasicek_quantile

MOST_REPLICATES = 60_000_000  # over all cohorts; 480 MB
FEW_DEFAULTS = 10
DRAWS_A_SECOND = 1e9  # rough, on two cores


@dataclass(frozen=True)
class Simulation:
    """All that does not depend on the confidence level."""

    books: pd.DataFrame  # period, segment, loans, defaults, sample_size, and `models.loans.describe`
    replicates: list[np.ndarray]  # one array for each row of `books`
    by_lender_type: pd.DataFrame
    funnel: pd.DataFrame | None
    transitions: pd.DataFrame | None
    notes: list[Message]


@dataclass(frozen=True)
class LossesResult:
    spec: LossesSpec
    losses: pd.DataFrame
    simulation: Simulation
    notes: list[Message]


def cohort_rows(loans: pd.DataFrame) -> Iterator[tuple[pd.Period, str, pd.DataFrame]]:
    """One cohort at a time, so that a large table is never copied whole."""
    ordinals, codes = loans["period"].array.asi8, loans["segment"].array.codes
    for ordinal in np.sort(pd.unique(ordinals)):
        rows = np.flatnonzero(ordinals == ordinal)
        for code in np.unique(codes[rows]):
            book = loans.iloc[rows[codes[rows] == code]]
            yield book["period"].iloc[0], book["segment"].iloc[0], book


def open_book(period: pd.Period, segment: str, loans: pd.DataFrame, spec: LossesSpec) -> Book:
    n = spec.sample_size or sample_size(len(loans), loans["default"].mean(), spec.margin)
    seed = spec.seed * 2**32 + zlib.crc32(f"{period} {segment}".encode())  # other cohorts do not move this one
    return Book(loans["exposure"].to_numpy(), loss_of(loans), n, seed)


def simulate(cohorts: Cohorts, spec: LossesSpec, threads: int | None = None) -> Simulation:
    notes = list(cohorts.notes)
    books, rows, statistics = [], [], []
    for period, segment, loans in cohort_rows(checked_loans(cohorts.table, spec, notes)):
        progress.report(0.1)
        books.append(open_book(period, segment, loans, spec))
        label = {"period": period, "segment": segment}
        size = {"loans": len(loans), "defaults": int(loans["default"].sum()), "sample_size": books[-1].n}
        rows.append(label | size | describe(loans))
        by_type = exposure_statistics(loans, "lender_type")
        statistics.append(by_type.assign(**label)[[*label, *by_type]])
    if len(books) * spec.replicates > MOST_REPLICATES:
        raise InputError(
            "{cohorts:,} cohorts of {replicates:,} replicates would not fit in memory. Narrow the window or lower the "
            "replicates.",
            cohorts=len(books),
            replicates=spec.replicates,
        )
    table = pd.DataFrame(rows)
    progress.expect(float(table["sample_size"].sum()) * spec.replicates / DRAWS_A_SECOND)
    rates = [np.empty(spec.replicates) for _ in books]
    notes += _thin_cohorts(table)
    result = Simulation(
        table, rates, pd.concat(statistics, ignore_index=True), cohorts.funnel, cohorts.transitions, notes
    )
    done, most = 0, 2 * BATCH * max(1, int(DRAWS_A_SECOND / 4 / BATCH / table["sample_size"].max()))
    while done < spec.replicates:  # in growing rounds over all cohorts, so that a first picture comes at once
        stop = min(done + min(max(2 * BATCH, 2 * done), 24 * BATCH, most), spec.replicates)
        for place, (book, drawn) in enumerate(zip(books, rates, strict=True)):
            progress.report(0.1 + 0.9 * (done + (stop - done) * place / len(books)) / spec.replicates)
            drawn[done:stop] = book.draw(done, stop, threads)
        done = stop
        if done < spec.replicates:
            progress.report(0.1 + 0.9 * done / spec.replicates, partial(_first, result, done))
    return result


def _first(simulation: Simulation, count: int) -> Simulation:
    return replace(simulation, replicates=[rates[:count] for rates in simulation.replicates])


def summarise(simulation: Simulation, spec: LossesSpec) -> LossesResult:
    books = simulation.books
    measures = pd.DataFrame([risk_measures(rates, spec.confidence) for rates in simulation.replicates])
    losses = pd.concat([books.iloc[:, :5], measures, books.iloc[:, 5:]], axis=1)
    losses["provisions"] = losses["expected_loss"] * losses["exposure"]
    losses["capital"] = losses["unexpected_loss"] * losses["exposure"]
    losses["vasicek_var"] = one_factor_var(books, spec)
    notes = list(simulation.notes)
    if spec.replicates * (1 - spec.confidence) < 50:
        notes.append(msg("Fewer than 50 replicates lie beyond this VaR, so it is noisy. Raise the replicates."))
    return LossesResult(spec, losses, simulation, notes)


def one_factor_var(books: pd.DataFrame, spec: LossesSpec) -> list[float]:
    return [
        lgd * vasicek_quantile(rate, spec.correlation or basel_correlation(segment, rate), spec.confidence)
        for segment, rate, lgd in zip(books["segment"], books["default_rate"], books["lgd"], strict=True)
    ]


def risk_measures(rates: np.ndarray, confidence: float) -> dict[str, float]:
    """Risk measures and their Monte Carlo standard errors.

    VaR's error is half the distance between the quantiles one binomial standard error to either side.
    """
    count = len(rates)
    spread = np.sqrt(confidence * (1 - confidence) / count)
    low, var, high = np.quantile(rates, np.clip([confidence - spread, confidence, confidence + spread], 0, 1))
    tail = rates[rates >= var]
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
