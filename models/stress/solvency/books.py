"""Each lender's loan book along the system's paths.

logit p[i,t] = logit p[i,0] + e[i,t] + k[t]      e is the lender's own shock
N[i,t] = p[i,t] S[i,t-1]                         k makes the sum of N the system's
D[i,t] = (1 - r) D[i,t-1] + N[i,t]               and S = L - D
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.core.compiled import njit
from models.stress.loan_book import LoanBook, Start


@dataclass(frozen=True, kw_only=True)
class StartingBooks:
    loans: np.ndarray  # lender
    defaulted: np.ndarray  # lender
    odds: np.ndarray  # draw, year, lender: p / (1 - p) at the start, times exp(e)
    year: int  # periods in one


class BookPaths(NamedTuple):
    """Draw, step, lender; in currency."""

    new_defaults: np.ndarray
    defaulted: np.ndarray


def staying(system: LoanBook, start: Start) -> np.ndarray:
    """The share (draw, step) of the defaulted balance that stays: 1 - r, unless the system's balance is observed."""
    before = np.column_stack([np.full(len(system.defaulted), start.defaulted_share), system.defaulted[:, :-1]])
    usual = np.full_like(before, 1 - start.exit_rate)
    return np.divide(system.defaulted - system.new_defaults, before, out=usual, where=before > 1e-12).clip(min=0)


def shared_out(books: StartingBooks, system: LoanBook, stays: np.ndarray, draws: slice) -> BookPaths:
    total = system.new_defaults[draws] * books.loans.sum()
    odds = np.broadcast_to(books.odds, (len(stays), *books.odds.shape[1:]))[draws].astype(float, order="C")
    stays = np.ascontiguousarray(stays[draws])
    return BookPaths(*_share_out(books.loans, books.defaulted, odds, system.loans, total, stays, books.year))


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"reassoc"})
def _common_factor(odds: np.ndarray, performing: np.ndarray, total: float) -> float:
    """exp(k), at which the lenders' new defaults add up to `total`. Their sum is concave in it, so Newton's steps
    rise to it from 0 and never pass it."""
    total = min(total, 0.999999 * performing.sum())
    factor = 0.0
    for _step in range(100):
        found, slope = 0.0, 0.0
        for lender in range(len(odds)):
            surviving = 1 / (1 + odds[lender] * factor)
            found += performing[lender] * odds[lender] * factor * surviving
            slope += performing[lender] * odds[lender] * surviving * surviving
        if total - found <= 1e-12 * total:
            break
        factor += (total - found) / slope
    return factor


@njit(nogil=True, cache=True, error_model="numpy")
def _share_out(
    loans: np.ndarray,
    opening: np.ndarray,
    odds: np.ndarray,
    growth: np.ndarray,
    total: np.ndarray,
    stays: np.ndarray,
    year: int,
) -> tuple[np.ndarray, np.ndarray]:
    draws, steps = total.shape
    new_defaults = np.empty((draws, steps, len(loans)))
    defaulted = np.empty_like(new_defaults)
    for draw in range(draws):
        before, performing = opening, loans - opening
        for step in range(steps):
            own = odds[draw, min(step // year, odds.shape[1] - 1)]
            factor = _common_factor(own, performing, total[draw, step])
            new, now = new_defaults[draw, step], defaulted[draw, step]
            for lender in range(len(loans)):
                new[lender] = performing[lender] * own[lender] * factor / (1 + own[lender] * factor)
                now[lender] = stays[draw, step] * before[lender] + new[lender]
                performing[lender] = max(loans[lender] * growth[step] - now[lender], 0.0)
            before = now
    return new_defaults, defaulted
