"""Lenders' accounts: loans, provisions, capital, risk-weighted assets and income."""

import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import per_year
from models.core.series import require_columns, require_numbers

AMOUNTS = ["loans", "provisions", "capital", "rwa"]


def up_to(table: pd.DataFrame, origin: pd.Period, notes: list[Message]) -> pd.DataFrame:
    """The rows up to the origin, or failing those the first date's. Later accounts already bear some of the losses
    that are projected."""
    months = table["period"].dt.asfreq("M", "end")
    wanted = origin.asfreq("M", "end")
    kept = months <= max(wanted, months.min())
    if months[kept].max() != wanted:
        notes.append(
            msg(
                "The lenders' accounts are those of {period}, though the projection starts after {origin}.",
                period=str(table["period"][kept].max()),
                origin=str(origin),
            )
        )
    return table[kept]


def latest(table: pd.DataFrame, notes: list[Message]) -> pd.DataFrame:
    """The rows of the last date, with `income` for a year.

    `pre_provision_income` is for one period. A year's is its mean over the last year, times the periods in a year.
    """
    is_history = "period" in table and table["period"].nunique() > 1
    last = table[table["period"] == table["period"].max()].drop(columns="period") if "period" in table else table
    if "income" in table or "pre_provision_income" not in table:
        return last
    if not is_history:
        notes.append(msg("The lenders' table has one date, so its income before provisions is taken as a year's."))
        return last.assign(income=last["pre_provision_income"])
    end = table["period"].max()
    year = table[table["period"] > end - per_year(table["period"])]
    step = min(end.ordinal - period.ordinal for period in table["period"].unique() if period != end)
    yearly = year.groupby("lender", observed=True)["pre_provision_income"].mean() * per_year(table["period"]) / step
    notes.append(
        msg(
            "Income before provisions is taken as each period's, and the year to {period} gives the yearly figure. If "
            "it is yearly already, map it as 'income'.",
            period=str(end),
        )
    )
    return last.assign(income=yearly.reindex(last["lender"]).to_numpy())


def checked_lenders(table: pd.DataFrame, notes: list[Message]) -> pd.DataFrame:
    """One row a lender. `income` is for a year. One with a blank amount is named and left out, unless all have."""
    require_columns(table, ["lender"])
    if "income" not in table:
        table = table.assign(income=0.0)
    require_numbers(table, [*AMOUNTS, "income"])
    missing = table[AMOUNTS].isna().any(axis=1)
    if missing.any() and not missing.all():
        text = msg(
            "These lenders have a blank amount, so their capital is not stressed: {lenders}.",
            lenders=some(table["lender"][missing]),
        )
        notes.append(text)
        table, missing = table[~missing], missing[~missing]
    impossible = (table["rwa"] <= 0) | (table[["loans", "provisions"]] < 0).any(axis=1)
    wrong = missing | impossible | table["lender"].duplicated()
    if wrong.any():
        raise InputError(
            "These lenders are repeated, or have a missing or impossible amount: {names}. Correct their rows.",
            names=some(table["lender"][wrong]),
        )
    return table.assign(income=table["income"].fillna(0), lender=table["lender"].astype(str))
