"""Lenders' accounts whose truth is known, and specs run on them."""

import numpy as np
import pandas as pd

import cartera
from tests.support.economies import SPEC, persistent, simulated

NAMES = [
    "Banco Albatros",
    "Banco Bermejo",
    "Caja Cumarebo",
    "Financiera Dorbigny",
    "Banco Esquipulas",
    "Caja Fresnillo",
]
TYPES = ["bank", "bank", "union", "union", "bank", "union"]
STRESS = {key: SPEC[key] for key in ("macro", "var", "draws")} | {"kind": "stress"}
SHOCK = {"shocks": [{"variable": "unemployment", "size": 3, "length": 12}]}


def panel(rows=72, seed=0, spread=0.25, names=NAMES):
    """Macro series, and monthly accounts. Each lender's default rate is the system's times a factor of its own, which
    wanders by about `spread` a year."""
    series, rates = simulated(rows, seed)
    rng, tables = np.random.default_rng([seed, 1]), []
    for place, name in enumerate(names):
        loans, own = (
            1000.0 * (1 + place % 6),
            np.exp(rng.normal(0, 0.4) + persistent(rng, rows, 0.99, spread / 12**0.5)),
        )
        npl, new = [loans * rates[0] * own[0] / 0.2], [0.0]
        for rate in (rates * own)[1:]:
            new.append(rate * (loans - npl[-1]))
            npl.append(0.8 * npl[-1] + new[-1])
        amounts = {
            "loans": loans,
            "npl": npl,
            "provisions": 0.5 * np.array(npl),
            "provision_expense": 0.45 * np.array(new),
            "pre_provision_income": loans * 0.04 / 12,
            "net_income": loans * 0.04 / 12 - 0.45 * np.array(new),
            "capital": loans * (0.11 + 0.01 * (place % 6)),
            "rwa": loans,
            "assets": 1.5 * loans,
        }
        tables.append(
            pd.DataFrame({"period": series["period"], "lender": name, "lender_type": TYPES[place % 6], **amounts})
        )
    return series, pd.concat(tables, ignore_index=True)


def stressed(*data, **keys):
    return cartera.run(STRESS | SHOCK | {"data": list(data)} | keys)


def case(result, table="lenders", name="scenario"):
    rows = result.tables[table].query("scenario == @name")
    return rows.set_index("lender") if "lender" in rows else rows.iloc[0]


def said(result):
    return " ".join(result.notes)
