"""Each lender's provisions and capital under the system's loss rate.

Provisions absorb losses first; the rest, less pre-provision income, comes out of capital. Risk-weighted assets
grow with loans. There are no taxes or dividends.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.bands import fan_table, summarise
from models.core.periods import per_year


class LenderTables(NamedTuple):
    summary: pd.DataFrame  # a row a lender; ratios and chances are fractions, and the rest is in currency
    capital_paths: pd.DataFrame  # the fan of each lender's capital ratio: period, lender, mean and quantiles


def capital_ratios(lender: pd.Series, losses: np.ndarray, loans: np.ndarray, year: int) -> np.ndarray:
    """One lender's ratio (draw, step), with `year` periods in a year:

        (capital + income t / year - max(losses[t] * its loans - provisions, 0)) / (RWA * loans[t])

    Cumulative `losses` (draw, step) and gross `loans` (step) are the system's, as shares of its starting loans.
    """
    earned = lender["income"] * np.arange(1, losses.shape[1] + 1) / year
    shortfall = np.maximum(losses * lender["loans"] - lender["provisions"], 0)
    return (lender["capital"] + earned - shortfall) / (lender["rwa"] * loans)


def lender_tables(
    lenders: pd.DataFrame,
    *,
    losses: np.ndarray,
    loans: np.ndarray,
    periods: pd.PeriodIndex,
    minimum: float,
    confidence: float,
) -> LenderTables:
    """`losses` and `loans` are as in `capital_ratios`.

    The capital that a lender needs in a draw is the most, over the steps, of (minimum - ratio) * RWA, and at least 0.
    """
    year = per_year(periods)
    rows = []
    fans = []
    for _, lender in lenders.iterrows():
        ratios = capital_ratios(lender, losses, loans, year)
        needed = ((minimum - ratios) * lender["rwa"] * loans).max(axis=1).clip(min=0)
        rows.append(
            {
                "lender": lender["lender"],
                "expected_loss": losses[:, -1].mean() * lender["loans"],
                "provision_shortfall": np.maximum(losses[:, -1] * lender["loans"] - lender["provisions"], 0).mean(),
                "capital_ratio": lender["capital"] / lender["rwa"],
                "lowest_capital_ratio": ratios.mean(axis=0).min(),
                "chance_below_minimum": (needed > 0).mean(),
                "capital_needed": needed.mean(),
                "capital_needed_at_confidence": np.quantile(needed, confidence),
            }
        )
        fans.append(summarise(ratios))
    paths = fan_table(np.stack(fans, axis=2), periods, list(lenders["lender"])).rename(columns={"variable": "lender"})
    return LenderTables(summary=pd.DataFrame(rows), capital_paths=paths)
