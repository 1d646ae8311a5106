"""Lenders' accounts: loans, provisions, capital, risk-weighted assets and income."""

import pandas as pd

from models.core.messages import InputError, some
from models.core.series import require_columns, require_numbers

AMOUNTS = ["loans", "provisions", "capital", "rwa"]


def checked_lenders(table: pd.DataFrame) -> pd.DataFrame:
    """One row a lender, the latest if they are dated. `income` is for a year."""
    require_columns(table, ["lender"])
    if "income" not in table:
        table = table.assign(income=0.0)
    require_numbers(table, [*AMOUNTS, "income"])
    if "period" in table:
        table = table[table["period"] == table["period"].max()]
    missing = table[AMOUNTS].isna().any(axis=1)
    impossible = (table["rwa"] <= 0) | (table[["loans", "provisions"]] < 0).any(axis=1)
    wrong = missing | impossible | table["lender"].duplicated()
    if wrong.any():
        raise InputError(
            "These lenders are repeated, or have a missing or impossible amount: {names}. Correct their rows.",
            names=some(table["lender"][wrong]),
        )
    return table.assign(income=table["income"].fillna(0), lender=table["lender"].astype(str))
