"""Each lender's ratios over time. A group's ratio is that of its sums, over the lenders that report both sides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.core.periods import per_year
from models.portfolio.accounts import Accounts
from models.portfolio.lender_books import LenderBooks
from models.portfolio.mergers import mergers_in

STANDARD = (
    *("real_credit_growth", "credit_growth", "npl_ratio", "npl_with_write_offs", "at_risk_ratio", "coverage"),
    *("cost_of_risk", "return_on_assets", "return_on_equity", "capital_ratio", "leverage"),
)


@dataclass(frozen=True)
class Indicator:
    """Its frames are period by lender. Those of STANDARD are fractions, and a published one is in its own unit."""

    by_lender: pd.DataFrame
    above: pd.DataFrame | None = None  # its numerator
    below: pd.DataFrame | None = None  # and denominator. Without them a group has its lenders' median
    total: pd.Series | None = None  # the publisher's, for the system
    like: str = ""  # the one of STANDARD that a published ratio can stand in for
    unit: float = 1  # times which it is a fraction

    def of(self, lenders: Sequence[str]) -> pd.Series:
        among = self.by_lender.columns.intersection(lenders)
        if self.above is None or self.below is None:
            return self.by_lender[among].median(axis=1)
        below = self.below[among].sum(axis=1, min_count=1)
        return self.above[among].sum(axis=1, min_count=1) / below.where(below > 0)

    @property
    def system(self) -> pd.Series:
        return self.of(self.by_lender.columns) if self.total is None else self.total

    def dated(self, freq: pd.offsets.BaseOffset, first: pd.Period | None, last: pd.Period) -> "Indicator":
        """On a calendar that is as fine or finer, between two of its periods, and without the empty ones."""
        periods = self.by_lender.index.asfreq(freq, "end")
        kept = (periods >= (first or periods.min())) & (periods <= last) & self.by_lender.notna().any(axis=1).to_numpy()
        parts = {name: getattr(self, name) for name in ("by_lender", "above", "below", "total")}
        return replace(self, **{name: each.set_axis(periods)[kept] for name, each in parts.items() if each is not None})


def ratio(above: pd.DataFrame, below: pd.DataFrame) -> Indicator:
    above, below = above.where(below.notna()), below.where(above.notna())
    return Indicator(above / below.where(below > 0), above, below)


def as_accounts(books: LenderBooks, default: Sequence[str]) -> Accounts:
    """Balances by class as loans, npl and, with several performing classes, those `at_risk`: all but the best."""
    assert books.by_class is not None
    sums = books.by_class.groupby(["period", "lender"]).sum(numeric_only=True, min_count=1)
    loans = sums[[*books.performing, *default]].sum(axis=1)
    rows = sums[sums.columns.intersection(["provisions", "write_offs"])]
    rows = rows.assign(loans=loans, npl=sums[list(default)].sum(axis=1))
    if len(books.performing) > 1:
        rows["at_risk"] = loans - sums[books.performing[0]].fillna(0)
    return Accounts(rows[loans > 0].reset_index(), [])


def from_accounts(accounts: Accounts, price_rise: pd.Series | None) -> dict[str, Indicator]:
    """Those of STANDARD that the accounts allow. A flow is a year's, over that year's mean balance.

    `price_rise` is, by month, the price level over that of a year before.
    """
    year, wide = per_year(accounts.dates), accounts.wide
    loans, npl, written_off = wide("loans"), wide("npl"), accounts.yearly("write_offs")

    def over_the_mean(flow: str, stock: str) -> Indicator:
        return ratio(accounts.yearly(flow), wide(stock).rolling(year + 1, min_periods=1).mean())

    before = _a_year_before(loans, year)
    found = {
        "credit_growth": ratio(loans - before, before),
        "npl_ratio": ratio(npl, loans),
        "npl_with_write_offs": ratio(npl + written_off, loans + written_off),
        "at_risk_ratio": ratio(wide("at_risk"), loans),
        "coverage": ratio(wide("provisions"), npl),
        "cost_of_risk": over_the_mean("provision_expense", "loans"),
        "return_on_assets": over_the_mean("net_income", "assets"),
        "return_on_equity": over_the_mean("net_income", "capital"),
        "capital_ratio": ratio(wide("capital"), wide("rwa")),
        "leverage": ratio(wide("capital"), wide("assets")),
    }
    if price_rise is not None:
        at_todays_prices = before.mul(price_rise.reindex(loans.index.asfreq("M", "end")).to_numpy(), axis=0)
        found["real_credit_growth"] = ratio(loans - at_todays_prices, at_todays_prices)
    return {name: found[name] for name in STANDARD if name in found and found[name].by_lender.notna().any(axis=None)}


def _a_year_before(loans: pd.DataFrame, year: int) -> pd.DataFrame:
    """With the loans of those that a lender has taken over since, so that a merger is not growth."""
    before = loans.shift(year)
    for merger in mergers_in(loans.where(loans > 0)):
        after = slice(merger.period, merger.period + year - 1)
        before.loc[after, merger.buyer] += before.loc[after, merger.bought].sum(axis=1)
    return before


def yearly_price_rise(prices: pd.Series, is_index: bool) -> pd.Series:
    """By month. `prices` are an index or yearly inflation in percent, and the months between two values are filled."""
    by_month = prices.dropna().set_axis(prices.dropna().index.asfreq("M", "end"))
    by_month = by_month.reindex(pd.period_range(by_month.index.min(), by_month.index.max()))
    if not is_index:
        return 1 + by_month.interpolate() / 100
    logs = np.log(by_month).interpolate()
    return np.exp(logs - logs.shift(12))
