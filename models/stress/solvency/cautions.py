"""What a reader must hear beside the lenders' results."""

import numpy as np
import pandas as pd

from models.core.messages import Message, grave, msg, some
from models.core.periods import per_year
from models.stress.loan_book import Start
from models.stress.solvency.lenders import Lenders
from models.stress.solvency.opening import Opening
from models.stress.solvency.spec import CapitalSpec

FAR_APART = 1.5  # as a ratio, either way
USUAL_CAPITAL = (0.02, 0.80)  # the whole system's ratio
MOST_INCOME = 0.20  # a year's, over loans
USUAL_DEPTH = (0.01, 4)  # loans over GDP


def _are_far_apart(one: float, other: float) -> bool:
    return max(one, other) > FAR_APART * min(one, other)


def on_the_accounts(opening: Opening, gdp: float | None) -> list[Message]:
    """Warnings on figures that are likelier to be in another unit than to be true."""
    found, lenders = [], opening.lenders
    loans = lenders["loans"].sum()
    if opening.has_capital:
        ratios = lenders["capital"] / lenders["base"]
        ratio = lenders["capital"].sum() / lenders["base"].sum()
        if not USUAL_CAPITAL[0] < abs(ratio) < USUAL_CAPITAL[1]:
            text = grave(
                "Warning: the lenders' capital ratio comes to {share:.2%}. Check that capital and assets are amounts, "
                "in one unit.",
                share=ratio,
            )
            found.append(text)
        elif (odd := lenders["capital"] > 1.05 * lenders["assets"].fillna(np.inf)).any() or (ratios > 50).any():
            text = grave(
                "Warning: these lenders have more capital than assets, so check their unit: {lenders}.",
                lenders=some(lenders.index[odd | (ratios > 50)]),
            )
            found.append(text)
    if loans and lenders["income"].sum() > MOST_INCOME * loans:
        text = grave(
            "Warning: a year's income before provisions comes to {share:.0%} of loans, which would hide any loss. "
            "Check that it is each period's, and not yearly or year to date.",
            share=lenders["income"].sum() / loans,
        )
        found.append(text)
    if gdp and not USUAL_DEPTH[0] < loans / gdp < USUAL_DEPTH[1]:
        text = grave(
            "Warning: loans come to {effect:,.3g} times GDP. Give a year's GDP in the unit of the accounts.",
            effect=loans / gdp,
        )
        found.append(text)
    return found


def on_the_ratio(lenders: Lenders, start: Start) -> list[Message]:
    loans, defaulted = lenders.risks[["loans", "defaulted"]].sum()
    if not loans or not _are_far_apart(defaulted / loans, start.defaulted_share):
        return []
    text = grave(
        "Warning: {share:.2%} of the lenders' loans are in default, against {other:.2%} in the system's balances. "
        "New defaults follow the system's, so check that both files mean the same by default.",
        share=defaulted / loans,
        other=start.defaulted_share,
    )
    return [text]


def on_the_charge(lenders: Lenders, lgd: float) -> list[Message]:
    """Whether the LGD and the exit rate give the provision expense that the lenders booked in the last year."""
    accounts, system, spec = lenders.accounts, lenders.system, lenders.indicator
    rates = system.rates["default_rate"]
    year = per_year(rates.index)
    if not accounts.has("provision_expense") or len(accounts.dates) < 2 or len(rates) < year or not lgd:
        return []
    booked = accounts.yearly("provision_expense").iloc[-1].dropna()
    loans = accounts.wide("loans").iloc[-1][booked.index].sum()
    if not loans or booked.sum() <= 0:
        return []
    balances = system.balances.loc[: rates.index[-1]].tail(year + 1)
    gross, defaulted = balances[spec.classes].sum(axis=1).iloc[-1], balances[spec.default].sum(axis=1)
    new_defaults = (rates * balances[spec.performing].sum(axis=1).shift()).sum()
    values = {"share": lgd * new_defaults / gross, "other": booked.sum() / loans}
    if not _are_far_apart(*values.values()):
        return []
    found = grave(
        "Warning: at this LGD and exit rate, last year's defaults cost {share:.2%} of loans, but the lenders booked "
        "{other:.2%}. Projected provisions are off in the same proportion.",
        **values,
    )
    fitting = _exit_rate_that_gives(values["other"] * gross / lgd, defaulted)
    if not 0.005 < fitting < 1:
        return [found]
    return [found, msg("An exit rate of about {rate:.0%} a period would give what they booked.", rate=fitting)]


def _exit_rate_that_gives(new_defaults: float, defaulted: pd.Series) -> float:
    """From N = D[t] - D[t-1] + r D[t-1], summed over the periods."""
    before = defaulted.iloc[:-1].sum()
    return (new_defaults - (defaulted.iloc[-1] - defaulted.iloc[0])) / before if before else np.nan


def on_the_baseline(past: pd.Series, rates: np.ndarray) -> list[Message]:
    """`rates` are the baseline's. A model goes back to its long-run mean, which may be far from today."""
    last_year = past.tail(per_year(past.index)).mean()
    if not last_year > 0 or not _are_far_apart(rates.mean(), last_year):
        return []
    text = grave(
        "Warning: even the baseline has {effect:.1f} times the last year's default rate, so much of the change in "
        "capital is the model's and not the scenario's. Compare the two cases.",
        effect=rates.mean() / last_year,
    )
    return [text]


def on_leverage(opening: Opening) -> list[Message]:
    if not (opening.is_leverage and opening.has_capital):
        return []
    return [msg("The accounts have no risk-weighted assets, so the ratio is leverage: capital over total assets.")]


def notes(lenders: Lenders, spec: CapitalSpec) -> list[Message]:
    found = [*on_leverage(lenders.opening), *lenders.notes]
    if spec.lender_shock is None and lenders.shocks is None and len(lenders.opening.lenders) > 1:
        text = msg(
            "With under a year of each lender's defaulted loans, lenders have no shocks of their own. That understates "
            "the chance that one of them falls short."
        )
        found.append(text)
    if lenders.indicator.segment:
        found.append(msg("The default rate is that of one portfolio, but it is applied to the lenders' whole books."))
    return found
