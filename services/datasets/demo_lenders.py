"""The demo economy's lenders, from strong to frail, and their monthly accounts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from models.portfolio.registry import RATINGS


class Lender(NamedTuple):
    kind: str
    first_capital: float  # over risk-weighted assets. It moves evenly from this
    last_capital: float  # to this
    margin: float  # a year's income before provisions, over loans
    foreign: float  # the share of its loans in foreign currency


LENDERS = {  # in pairs, each of which shares one group of loans
    "Banco Estatal": Lender("public", 0.135, 0.138, 0.040, 0.10),
    "Banco Agrario": Lender("public", 0.140, 0.118, 0.024, 0.02),
    "Banco de Fomento": Lender("public", 0.150, 0.126, 0.036, 0.05),
    "Banco Mezquite": Lender("public", 0.145, 0.106, 0.022, 0.15),
    "Banco Ceiba": Lender("private", 0.150, 0.172, 0.046, 0.35),
    "Banco Laurel": Lender("private", 0.190, 0.215, 0.050, 0.20),
    "Banco Jacaranda": Lender("private", 0.138, 0.149, 0.041, 0.45),
    "Banco Cocobolo": Lender("private", 0.160, 0.131, 0.027, 0.60),
    "Banco Malinche": Lender("private", 0.132, 0.143, 0.043, 0.30),
    "Banco Almendro": Lender("private", 0.170, 0.158, 0.038, 0.25),
    "Banco Guayacán": Lender("private", 0.128, 0.134, 0.039, 0.40),
    "Banco Tamarindo": Lender("private", 0.142, 0.112, 0.021, 0.55),
}
FIRST_OF_PAIR = 0.62  # its share of the group's loans
RISK_WEIGHT = 0.95  # risk-weighted assets over loans
LOAN_SHARE = 0.68  # of assets
WRITTEN_OFF = 0.45  # of the balance that leaves default
TAX_RATE = 0.30


def accounts(balances: pd.DataFrame, exit_rate: float) -> pd.DataFrame:
    """From the second month of the `balances`, since a flow needs the month before."""
    groups = balances.groupby(["period", "lender", "lender_type"], observed=True)
    rows = groups[[*RATINGS, "past_due", "provisions"]].sum().reset_index()
    own = pd.DataFrame(list(LENDERS.values()), list(LENDERS)).loc[rows["lender"]].reset_index(drop=True)
    before = rows.groupby("lender", observed=True)[["past_due", "provisions"]].shift()
    elapsed = np.interp(rows["period"].array.asi8, rows["period"].array.asi8[[0, -1]], [0, 1])
    loans = rows[RATINGS].sum(axis=1)
    write_offs = WRITTEN_OFF * exit_rate * before["past_due"]
    expense = rows["provisions"] - before["provisions"] + write_offs
    income = own["margin"] / 12 * loans
    capital_ratio = own["first_capital"] + elapsed * (own["last_capital"] - own["first_capital"])
    amounts = {
        "loans": loans,
        "npl": rows["past_due"],
        "fx_loans": own["foreign"] * loans,
        "provisions": rows["provisions"],
        "provision_expense": expense,
        "write_offs": write_offs,
        "pre_provision_income": income,
        "net_income": (1 - TAX_RATE) * (income - expense),
        "capital": capital_ratio * RISK_WEIGHT * loans,
        "rwa": RISK_WEIGHT * loans,
        "assets": loans / LOAN_SHARE,
    }
    return rows[["period", "lender", "lender_type"]].join(pd.DataFrame(amounts).round()).dropna().reset_index(drop=True)
