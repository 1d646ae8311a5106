"""Each lender's own VaR against its capital."""

import pandas as pd

from models.core.messages import Message, grave, msg, some
from models.core.names import lender_key
from models.portfolio.accounts import Accounts
from models.portfolio.debtors import unit_between

USUAL_LOANS = 15  # times capital, on the high side. It tells the unit if the accounts have no loans


def with_capital(lenders: pd.DataFrame, accounts: Accounts, date: pd.Period) -> tuple[pd.DataFrame, list[Message]]:
    """`lenders` are a `BookResult`'s. Capital is the last up to the book's date, in the registry's unit."""
    rows = accounts.up_to(date).rows.dropna(subset="capital").sort_values("period")
    last = (
        rows.groupby(rows["lender"].map(lender_key))
        .last()
        .reindex(lenders["lender"].map(lender_key))
        .set_axis(lenders.index)
    )
    known, notes = last["capital"].notna(), []
    if not known.all():
        notes.append(
            msg("The accounts give no capital for these lenders: {lenders}.", lenders=some(lenders["lender"][~known]))
        )
    size = last["loans"].fillna(USUAL_LOANS * last["capital"]) if "loans" in last else USUAL_LOANS * last["capital"]
    if not size[known].sum() > 0:
        return lenders, notes
    if (unit := unit_between(lenders["exposure"][known].sum(), size[known].sum())) != 1:
        text = msg(
            "The accounts seem to be in another unit than the loans, so capital was multiplied by {other:,.10g}.",
            other=unit,
        )
        notes.append(text)
    if (dates := last["period"][known].dt.asfreq("M", "end")).ne(date.asfreq("M", "end")).any():
        notes.append(msg("Capital is that of {periods}.", periods=some(sorted(dates.unique()))))
    capital = unit * last["capital"]
    if (capital <= 0).any():
        text = grave(
            "Warning: these lenders have no capital left, so any loss exceeds it: {lenders}.",
            lenders=some(lenders["lender"][capital <= 0]),
        )
        notes.append(text)
    if "loans" in last and (is_partial := lenders["exposure"] < unit * last["loans"] / 2).any():
        text = grave(
            "Warning: the book holds under half of these lenders' loans in the accounts, but its VaR is set against "
            "all their capital: {lenders}.",
            lenders=some(lenders["lender"][is_partial]),
        )
        notes.append(text)
    return lenders.assign(capital=capital, var_over_capital=lenders["var_amount"] / capital.where(capital > 0)), notes
