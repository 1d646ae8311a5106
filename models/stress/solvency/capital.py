"""Each lender's capital along the paths of its loan book, with n periods in a year.

    start    required = LGD D + g S;  K -= max(required - P, 0)     a surplus is kept, unless it is released
    charge   LGD N + g (S[t] - S[t-1])                              so old provisions never meet new defaults
    income   (1 - haircut) income / n - (yield / n) (mean D in the period - D[0])
    capital  K += income - charge - tax - dividends

Tax and dividends accrue on the profit so far in each year from the start, so a loss later in that year takes them
back, and a year's loss earns no credit. Dividends never take capital under the buffer. The base grows with loans.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.compiled import njit
from models.stress.solvency.books import BookPaths
from models.stress.solvency.spec import Terms


class Sheets(NamedTuple):
    """The lenders at the start, once their provisions are as required. Each array has a place for every lender."""

    loans: np.ndarray
    defaulted: np.ndarray
    top_up: np.ndarray  # of provisions; negative where a surplus is released
    capital: np.ndarray  # after it
    base: np.ndarray
    income: np.ndarray  # a year's, after the haircut


class CapitalPaths(NamedTuple):
    capital: np.ndarray  # draw, step, lender
    charge: np.ndarray  # draw, lender: summed over the horizon, like the next three
    lost_interest: np.ndarray
    tax: np.ndarray
    dividends: np.ndarray
    shortfall: np.ndarray  # draw, lender: the worst (minimum * base - capital) from the start on; negative if none
    buffer_shortfall: np.ndarray  # likewise, with the buffer


def sheets_of(lenders: pd.DataFrame, terms: Terms) -> Sheets:
    """`lenders` are an `Opening`'s. A haircut makes a negative income more negative."""
    performing = lenders["loans"] - lenders["defaulted"]
    required = terms.lgd * lenders["defaulted"] + terms.general_provision * performing
    top_up = (required - lenders["provisions"]).fillna(0)
    if not terms.release_surplus:
        top_up = top_up.clip(lower=0)
    columns = {
        "loans": lenders["loans"],
        "defaulted": lenders["defaulted"],
        "top_up": top_up,
        "capital": lenders["capital"] - top_up,
        "base": lenders["base"],
        "income": lenders["income"] - terms.income_haircut * lenders["income"].abs(),
    }
    return Sheets(**{name: values.to_numpy(float, copy=True) for name, values in columns.items()})


def capital_paths(sheets: Sheets, books: BookPaths, growth: np.ndarray, terms: Terms, year: int) -> CapitalPaths:
    """`growth` is gross loans at each step over those at the start. The books may have further lenders at the end."""
    return CapitalPaths(*_roll(sheets, books.new_defaults, books.defaulted, growth, terms, year))


@njit(nogil=True, cache=True, error_model="numpy")
def _roll(
    sheets: Sheets, new_defaults: np.ndarray, defaulted: np.ndarray, growth: np.ndarray, terms: Terms, year: int
) -> tuple[np.ndarray, ...]:
    draws, steps, lenders = len(defaulted), len(growth), len(sheets.loans)
    capital = np.empty((draws, steps, lenders))
    charges, lost_interest, taxes, dividends, shortfall, buffer_shortfall = np.zeros((6, draws, lenders))
    for draw in range(draws):
        for i in range(lenders):
            before, performing = sheets.defaulted[i], sheets.loans[i] - sheets.defaulted[i]
            brought_forward, profit = sheets.capital[i], 0.0  # at the start of this year, and in it so far
            worst = terms.minimum * sheets.base[i] - sheets.capital[i]
            worst_with_buffer = terms.with_buffer * sheets.base[i] - sheets.capital[i]
            year_ends = year - 1
            for step in range(steps):
                now, base = defaulted[draw, step, i], sheets.base[i] * growth[step]
                still_performing = max(sheets.loans[i] * growth[step] - now, 0.0)
                charge = terms.lgd * new_defaults[draw, step, i]
                charge += terms.general_provision * (still_performing - performing)
                lost = terms.loan_yield / year * ((before + now) / 2 - sheets.defaulted[i])
                profit += sheets.income[i] / year - lost - charge
                tax = terms.tax_rate * max(profit, 0.0)
                retained = brought_forward + profit - tax
                dividend = max(min(terms.payout * (profit - tax), retained - terms.with_buffer * base), 0.0)
                capital[draw, step, i] = retained - dividend
                worst = max(worst, terms.minimum * base - (retained - dividend))
                worst_with_buffer = max(worst_with_buffer, terms.with_buffer * base - (retained - dividend))
                charges[draw, i] += charge
                lost_interest[draw, i] += lost
                if step in (year_ends, steps - 1):
                    taxes[draw, i] += tax
                    dividends[draw, i] += dividend
                    brought_forward, profit, year_ends = retained - dividend, 0.0, year_ends + year
                before, performing = now, still_performing
            shortfall[draw, i], buffer_shortfall[draw, i] = worst, worst_with_buffer
    return capital, charges, lost_interest, taxes, dividends, shortfall, buffer_shortfall
