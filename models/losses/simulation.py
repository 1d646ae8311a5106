"""The bootstrap of every cohort. It goes a date at a time, the latest first, and keeps only each date's results."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, grave, msg, some
from models.losses import funnel
from models.losses.bootstrap import BATCH, Book, sample_size
from models.losses.cohorts import Cohorts
from models.losses.full_size import FullSize, full_size
from models.losses.loans import (
    checked_loans,
    default_counts,
    describe,
    exposure_statistics,
    loss_of,
    require_known_labels,
)
from models.losses.spec import LossesSpec
from models.portfolio.migration import moved_note

MOST_REPLICATES = 60_000_000  # over all cohorts; 480 MB
FEW_DEFAULTS = 10
DRAWS_A_SECOND = 1e9  # rough, on two cores
_OWN_KEYS = {"lgd", "collateral_lgd", "replicates", "sample_size", "margin", "seed", "lenders", "lender_type"}


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """All that does not depend on the confidence level."""

    books: pd.DataFrame  # a row a cohort: period, segment, loans, defaults, sample_size, and those of `loans.describe`
    replicates: list[np.ndarray]  # for each row of `books`, the loss rates drawn, as fractions of the exposure
    full_size: list[FullSize]  # for each row of `books`
    by_lender_type: pd.DataFrame  # period, segment, and the columns of `loans.exposure_statistics`
    counts: pd.DataFrame  # period, segment, and the columns of `loans.default_counts`
    funnel: pd.DataFrame | None  # see `models.losses.funnel`, as for `transitions`; None without a registry
    transitions: pd.DataFrame | None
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
    """Each segment of one date's `checked_loans`."""
    codes = loans["segment"].array.codes if len(loans) else np.zeros(0, dtype=int)
    for code in np.flatnonzero(np.bincount(codes)):
        book = loans[codes == code]
        yield Cohort(period=book["period"].iloc[0], segment=book["segment"].iloc[0], loans=book)


def open_book(cohort: Cohort, spec: LossesSpec) -> Book:
    """The cohort ready to draw from. Its seed comes from its own name, so other cohorts do not move its draws."""
    loans = cohort.loans
    n = spec.sample_size or sample_size(len(loans), loans["default"].mean(), spec.margin)
    seed = spec.seed * 2**32 + zlib.crc32(f"{cohort.period} {cohort.segment}".encode())
    return Book(exposure=loans["exposure"].to_numpy(), loss=loss_of(loans), n=n, seed=seed)


class _OneDate(NamedTuple):
    """The lists have a place for each segment."""

    books: list[dict[str, Any]]
    replicates: list[np.ndarray]
    full_size: list[FullSize]
    by_lender_type: list[pd.DataFrame]
    counts: list[pd.DataFrame]
    funnel: pd.DataFrame | None
    moves: pd.DataFrame | None
    moved: int
    notes: list[Message]


def simulate(cohorts: Cohorts, spec: LossesSpec, threads: int | None = None) -> Simulation:
    """Describe every cohort and draw its replicates."""
    require_known_labels(cohorts.outline, spec)
    done: list[_OneDate] = []
    for date in cohorts.dates[::-1]:
        compute = partial(_one_date, cohorts, date, spec, threads, done)
        done.insert(0, cohorts.kept(["bootstrap", spec.model_dump(include=_OWN_KEYS)], date, compute))
        _require_room(sum(len(each.books) for each in done), spec)
        progress.report(len(done) / len(cohorts.dates))
    if not any(each.books for each in done):
        if done[0].funnel is None:
            raise InputError("Every exposure is zero. Check that the right column is mapped to exposure.")
        raise InputError("No loan is performing at the start of a cohort. Check the balances and the default rating.")
    simulation = _joined(done, cohorts, spec)
    if not simulation.books["defaults"].any():
        raise InputError(
            "No loan defaults in these data, so there is no loss to draw. Check the default column or the default "
            "rating, or use a longer horizon."
        )
    return simulation


def _require_room(cohorts: int, spec: LossesSpec) -> None:
    if cohorts * spec.replicates > MOST_REPLICATES:
        raise InputError(
            "{cohorts:,} cohorts of {replicates:,} replicates would not fit in memory. Narrow the window or lower the "
            "replicates.",
            cohorts=cohorts,
            replicates=spec.replicates,
        )


def _one_date(
    cohorts: Cohorts, date: pd.Period, spec: LossesSpec, threads: int | None, later: list[_OneDate]
) -> _OneDate:
    """`later` are the dates that are done, for the previews."""
    followed, books = cohorts.at(date), []
    found = _OneDate([], [], [], [], [], followed.funnel, followed.moves, followed.moved, notes=[])
    for cohort in cohort_rows(checked_loans(followed.loans, spec, found.notes)):
        books.append(book := open_book(cohort, spec))
        head = {"period": date, "segment": cohort.segment, "loans": len(cohort.loans)}
        size = {"defaults": int(cohort.loans["default"].sum()), "sample_size": book.n}
        found.books.append(head | size | describe(cohort.loans))
        found.replicates.append(np.empty(spec.replicates))
        found.full_size.append(full_size(book.loss, len(book.exposure)))
        found.by_lender_type.append(cohort.labelled(exposure_statistics(cohort.loans, "lender_type")))
        found.counts.append(cohort.labelled(default_counts(cohort.loans)))
    to_do = len(cohorts.dates) - len(later)
    if not later:  # the other dates are taken to be like this one
        _require_room(len(books) * to_do, spec)
    progress.expect(to_do * sum(book.n for book in books) * spec.replicates / DRAWS_A_SECOND)

    def preview(count: int) -> Simulation:
        simulation = _joined([found, *later], cohorts, spec)
        own = [rates[:count] for rates in found.replicates]
        return replace(simulation, replicates=[*own, *simulation.replicates[len(own) :]])

    for start, stop in _rounds(books, spec.replicates):
        for book, rates in zip(books, found.replicates, strict=True):
            rates[start:stop] = book.draw(start, stop, threads)
        if stop < spec.replicates or to_do > 1:
            progress.report((len(later) + stop / spec.replicates) / len(cohorts.dates), preview=partial(preview, stop))
    return found


def _rounds(books: list[Book], total: int) -> Iterator[tuple[int, int]]:
    """They grow, so that a first picture comes at once. A round has 2 to 24 batches, and fewer where one cohort's
    would take over half a second."""
    batches_in_quarter_second = max(1, int(DRAWS_A_SECOND / 4 / BATCH / max((book.n for book in books), default=1)))
    longest, done = BATCH * min(24, 2 * batches_in_quarter_second), 0
    while books and done < total:
        stop = min(done + min(max(2 * BATCH, 2 * done), longest), total)
        yield done, stop
        done = stop


def _joined(dates: list[_OneDate], cohorts: Cohorts, spec: LossesSpec) -> Simulation:
    books = pd.DataFrame([row for each in dates for row in each.books])
    steps = None if dates[0].funnel is None else pd.concat([each.funnel for each in dates], ignore_index=True)
    notes = [*cohorts.notes, *moved_note(sum(each.moved for each in dates))]
    notes += [] if steps is None else funnel.notes_on(steps, spec)
    return Simulation(
        books=books,
        replicates=[rates for each in dates for rates in each.replicates],
        full_size=[amounts for each in dates for amounts in each.full_size],
        by_lender_type=pd.concat([table for each in dates for table in each.by_lender_type], ignore_index=True),
        counts=pd.concat([table for each in dates for table in each.counts], ignore_index=True),
        funnel=steps,
        transitions=funnel.transitions([each.moves for each in dates if each.moves is not None]),
        notes=[*notes, *_pooled_notes(dates), *_thin_cohorts(books)],
    )


def _pooled_notes(dates: list[_OneDate]) -> list[Message]:
    """One of each kind: a `count` adds up, a `share` is the mean over all the loans, and `names` are joined."""
    loans = np.array([sum(row["loans"] for row in each.books) for each in dates], dtype=float)
    pooled: dict[str, dict] = {}
    for weight, each in zip(loans / loans.sum(), dates, strict=True):
        for note in each.notes:
            values = pooled.setdefault(note.text, {})
            for key, value in note.values.items():
                if isinstance(value, list):
                    values[key] = list(dict.fromkeys([*values.get(key, []), *value]))
                else:
                    values[key] = values.get(key, 0) + (float(weight) * value if key == "share" else value)
    return [Message(text, values) for text, values in pooled.items()]


def _thin_cohorts(books: pd.DataFrame) -> list[Message]:
    names = books["segment"].astype(str) + " " + books["period"].astype(str)
    notes = []
    if (none := books["defaults"] == 0).any():
        notes.append(
            grave(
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
