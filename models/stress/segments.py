"""Split a stress test's defaults over segments and, with a registry, over real exposures."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numba import njit
from scipy.special import expit, logit

from models.core.messages import InputError
from models.core.threads import stream
from models.indicator import PdSpec, indicator
from models.portfolio.balances import select
from models.portfolio.migration import class_of
from models.portfolio.registry import index_registry, segments

LARGEST = 1_000  # loans of a segment drawn one by one; the sum of the smaller ones is as good as normal


@dataclass(frozen=True)
class Segment:
    name: str
    performing: float  # balance at the origin
    rate: float  # its usual default rate; only the odds between segments matter
    exposures: np.ndarray | None = None  # shares of the balance: the LARGEST, then the others' sum and sum of squares


def from_balances(tables: list[pd.DataFrame], spec: PdSpec) -> list[Segment]:
    main = next((table for table in tables if spec.classes[0] in table and "segment" in table), None)
    found = []
    for name in [] if main is None else select(main, spec)["segment"].dropna().unique():
        result = indicator(tables, spec.model_copy(update={"segment": name, "exit_rate_from": "fixed"}))
        found.append(
            Segment(name, result.balances[spec.performing].iloc[-1].sum(), result.rates["default_rate"].mean())
        )
    return found


def from_registry(table: pd.DataFrame, spec: PdSpec) -> list[Segment]:
    """Exposures of the last report in the window, and default rates from each report to the next."""
    registry = index_registry(select(table, spec))
    rows, dates = registry.table, list(registry.reports)
    grade, segment, balance = class_of(rows, spec), segments(rows), rows["balance"].fillna(0).clip(lower=0).to_numpy()
    at_risk = balance * ((grade >= 0) & (grade < len(spec.performing)))
    moved, held = np.zeros((2, len(segment.categories)))
    for date, then in pairwise(dates):
        at, later = registry.reports[date], registry.later(date, then)
        bad = (later >= 0) & (grade[later] >= len(spec.performing))
        moved += np.bincount(segment.codes[at], at_risk[at] * bad, len(moved))
        held += np.bincount(segment.codes[at], at_risk[at], len(moved))
    last, found = registry.reports[dates[-1]], []
    for code, name in enumerate(segment.categories):
        amounts = np.sort(at_risk[last[segment.codes[last] == code]])[::-1]
        if amounts.any():
            shares = amounts / amounts.sum()
            rest = [shares[LARGEST:].sum(), (shares[LARGEST:] ** 2).sum()]
            found.append(
                Segment(
                    name, amounts.sum(), moved[code] / held[code] if held[code] else 0, np.r_[shares[:LARGEST], rest]
                )
            )
    if not found:
        raise InputError("No loan is performing in the registry's last report. Check the balances and the classes.")
    return found


def default_shares(cumulative: np.ndarray, books: list[Segment], seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Each segment's share in default (segment, draw): expected, and with its own loans drawn. One shift of all the
    segments' odds makes their weighted mean equal the draw's `cumulative` rate."""
    weights = np.array([book.performing for book in books]) / sum(book.performing for book in books)
    usual = np.array([book.rate for book in books])
    odds = logit(usual.clip(max(usual.max() / 100, 1e-6), 0.999))[:, None]
    grid = np.linspace(-25, 25, 5_001)
    shift = np.interp(
        logit(cumulative.clip(1e-9, 1 - 1e-6)), logit((weights @ expit(odds + grid)).clip(1e-300, 1 - 1e-12)), grid
    )
    expected = expit(odds + shift)
    drawn = [
        chance if book.exposures is None else _draw(book.exposures, chance, stream(seed, 4, place))
        for place, (book, chance) in enumerate(zip(books, expected, strict=True))
    ]
    return expected, np.array(drawn)


@njit(nogil=True, cache=True)
def _draw(exposures: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    shares = np.empty(len(chance))
    for draw, p in enumerate(chance):
        small = p * exposures[-2] + np.sqrt(p * (1 - p) * exposures[-1]) * rng.standard_normal()
        total = min(max(small, 0.0), exposures[-2])
        for loan in range(len(exposures) - 2):
            total += exposures[loan] * (rng.random() < p)
        shares[draw] = total
    return shares
