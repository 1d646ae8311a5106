"""Single shocks, each at once and at today's balance sheet, with no income and no macro model.

A loan that defaults costs LGD less the general provision that it had. The base of the capital ratio stays as it is.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import Message, grave, msg, some
from models.core.names import SYSTEM
from models.indicator import PdSpec
from models.indicator.provisions import preset_rates
from models.portfolio.debtors import LargestDebtors, unit_between
from models.portfolio.lender_books import LenderBooks
from models.stress.solvency.capital import sheets_of
from models.stress.solvency.opening import Opening
from models.stress.solvency.spec import SensitivitySpec, Terms

SEGMENT = "segment_"  # starts the name of a segment's column
MOST_SEGMENTS = 12


@dataclass(frozen=True)
class Sensitivities:
    """`table` has a row for the SYSTEM and each lender, and the capital ratio after each shock. `breaking_point` is
    the rise in defaulted loans, as a multiple of today's, that takes it to the minimum, and `breaking_npl_ratio` its
    ratio of defaulted loans then. They are blank if even the whole book would not."""

    table: pd.DataFrame
    shocks: list[str]  # those of its columns
    is_leverage: bool
    by_debtor: bool  # if not, the largest loans stand in for the largest debtors
    notes: list[Message]


def sensitivities(
    opening: Opening,
    books: LenderBooks | None,
    largest: LargestDebtors | None,
    *,
    spec: SensitivitySpec,
    terms: Terms,
    indicator: PdSpec,
) -> Sensitivities:
    lenders, notes = opening.lenders[opening.lenders["capital"].notna()], list[Message]()
    performing, cost = lenders["loans"] - lenders["defaulted"], max(terms.lgd - terms.general_provision, 0)
    defaulting = {"npl_rise": spec.npl_rise * lenders["defaulted"]}
    losses = {}
    if books is not None and books.by_class is not None:
        today = _today(books, lenders["loans"], indicator)
        if len(indicator.classes) > 2:
            losses["downgrade"] = spec.downgrade * _cost_of_one_class_down(today, indicator)
        defaulting |= {name: spec.segment_default * each for name, each in _by_segment(today, indicator).items()}
    if largest is not None:
        defaulting |= _largest(largest, lenders["loans"], notes)
    if lenders["fx_loans"].notna().any():
        still_paying = (performing / lenders["loans"]).fillna(0)
        defaulting["depreciation"] = min(spec.elasticity * spec.depreciation, 1) * lenders["fx_loans"] * still_paying
    for name, amounts in defaulting.items():
        losses[name] = cost * np.minimum(amounts.reindex(lenders.index), performing)
    shocks = sorted(losses, key=lambda name: name != "npl_rise")
    lost = pd.DataFrame(losses).reindex(lenders.index)[shocks].mask(lenders["loans"] == 0, 0.0, axis=0)
    if (unknown := lost.isna().any(axis=1)).any():
        text = msg(
            "The data for some shocks lack these lenders, which lose nothing in the system's row: {lenders}.",
            lenders=some(lenders.index[unknown]),
        )
        notes.append(text)
    amounts = lenders[["loans", "defaulted", "capital", "base"]].assign(provided=sheets_of(lenders, terms).capital)
    table = _ratios(_with_system(amounts), _with_system(lost), cost, terms.minimum)
    return Sensitivities(table, shocks, opening.is_leverage, largest is None or largest.by_debtor, notes)


def _with_system(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([frame.sum().to_frame(SYSTEM).T, frame])


def _ratios(amounts: pd.DataFrame, lost: pd.DataFrame, cost: float, minimum: float) -> pd.DataFrame:
    after = lost.rsub(amounts["provided"], axis=0).div(amounts["base"], axis=0)
    bearable = (amounts["provided"] - minimum * amounts["base"]).clip(lower=0) / max(cost, 1e-12)
    bearable = bearable.where(bearable <= amounts["loans"] - amounts["defaulted"])
    now = {
        "capital_ratio": amounts["capital"] / amounts["base"],
        "after_provisions": amounts["provided"] / amounts["base"],
    }
    breaking = {
        "breaking_point": (bearable / amounts["defaulted"].where(amounts["defaulted"] > 0)).mask(bearable == 0, 0.0),
        "breaking_npl_ratio": (amounts["defaulted"] + bearable) / amounts["loans"].where(amounts["loans"] > 0),
    }
    return pd.DataFrame(now).join(after).assign(**breaking).rename_axis("lender").reset_index()


def _today(books: LenderBooks, loans: pd.Series, spec: PdSpec) -> pd.DataFrame:
    """The last balances by class, scaled so that each lender's add up to the `loans` of its accounts."""
    assert books.by_class is not None
    rows = books.by_class[books.by_class["period"] == books.loans.index[-1]].copy()
    scale = rows["lender"].map(loans / books.loans.iloc[-1]).astype(float)
    rows[spec.classes] = rows[spec.classes].fillna(0).mul(scale, axis=0)
    return rows[scale.notna()]


def _cost_of_one_class_down(today: pd.DataFrame, spec: PdSpec) -> pd.Series:
    """At the classes' provision rates. The worst class has nowhere to fall."""
    rates = pd.Series(preset_rates(spec.performing, spec.default) | spec.provision_rates)[spec.classes]
    steps = (rates.shift(-1) - rates).fillna(0).clip(lower=0)
    return today.groupby("lender")[spec.classes].sum() @ steps


def _by_segment(today: pd.DataFrame, spec: PdSpec) -> dict[str, pd.Series]:
    """The performing loans of the largest segments, by lender."""
    if "segment" not in today or today["segment"].nunique() < 2:
        return {}
    balances = today.groupby(["lender", "segment"])[spec.performing].sum().sum(axis=1).unstack(fill_value=0.0)
    return {f"{SEGMENT}{name}": balances[name] for name in balances.sum().nlargest(MOST_SEGMENTS).index}


def _largest(largest: LargestDebtors, loans: pd.Series, notes: list[Message]) -> dict[str, pd.Series]:
    shared = largest.totals.index.intersection(loans.index[loans > 0])
    if shared.empty:
        notes.append(msg("The registry has none of the lenders in the accounts, so no debtors are stressed."))
        return {}
    coverage = largest.totals[shared].sum() / loans[shared].sum()
    unit = unit_between(largest.totals[shared].sum(), loans[shared].sum())
    if unit != 1:
        text = grave(
            "The registry's loans are {effect:,.3g} times those in the accounts, so its amounts were divided by "
            "{other:,.10g}. Check the two units.",
            effect=coverage,
            other=unit,
        )
        notes.append(text)
    return {f"largest_{count}": amounts / unit for count, amounts in largest.owed.items()}
