"""What each lender's largest debtors owe it, from a registry."""

from typing import NamedTuple

import pandas as pd

from models.core.names import fold
from models.portfolio.balances import select
from models.portfolio.migration import class_of
from models.portfolio.spec import PortfolioSpec

COUNTS = (1, 3, 5, 10)


class LargestDebtors(NamedTuple):
    owed: pd.DataFrame  # lender by each of COUNTS: the performing loans of that many of its largest debtors
    totals: pd.Series  # all of each lender's loans in the registry
    date: pd.Period
    by_debtor: bool  # if the registry names no debtors, each loan counts as one

    def spelled_as(self, lenders: pd.Index) -> "LargestDebtors":
        spelling = {fold(name): name for name in lenders}
        names = {name: spelling.get(fold(name), name) for name in self.totals.index if name not in lenders}
        owed, totals = (each.rename(index=names).groupby(level=0).sum() for each in (self.owed, self.totals))
        return self._replace(owed=owed, totals=totals)


def largest_debtors(table: pd.DataFrame, spec: PortfolioSpec) -> LargestDebtors:
    """At the last report in the spec's window."""
    rows = select(table, spec)
    date = rows["period"].max()
    rows = rows[(rows["period"] == date) & (rows["balance"] > 0) & rows["lender"].notna()]
    rows = rows.drop_duplicates(["lender", "loan_id"])
    grade = class_of(rows, spec)
    performing = rows[(grade >= 0) & (grade < len(spec.performing))]
    if by_debtor := "debtor_id" in rows:
        is_named = performing["debtor_id"].notna()
        named = performing[is_named].groupby(["lender", "debtor_id"], observed=True)["balance"].sum()
        performing = pd.concat([named.reset_index(), performing[~is_named]])
    ranked = performing[["lender", "balance"]].sort_values("balance", ascending=False).groupby("lender", observed=True)
    owed = {count: ranked.head(count).groupby("lender", observed=True)["balance"].sum() for count in COUNTS}
    totals = rows.groupby("lender", observed=True)["balance"].sum().rename(index=str)
    return LargestDebtors(pd.DataFrame(owed).rename(index=str), totals, date, by_debtor)
