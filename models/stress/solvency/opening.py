"""Each lender's balance sheet at the start, with a note for every lender that is filled in or left out."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, grave, minor, msg, some
from models.core.periods import per_year
from models.portfolio.accounts import Accounts
from models.portfolio.lender_books import LenderBooks


@dataclass(frozen=True)
class Opening:
    """`lenders` has a row each: loans, defaulted, provisions, capital, base, assets, fx_loans and a year's income.

    The base of the capital ratio is risk-weighted assets or, for leverage, assets. A lender that lacks its capital or
    its base has both blank, and one with blank provisions is taken to hold just those required.
    """

    lenders: pd.DataFrame
    date: pd.Period
    is_leverage: bool
    notes: list[Message]

    @property
    def has_capital(self) -> bool:
        return bool(self.lenders["capital"].notna().any())


def is_leverage(accounts: Accounts) -> bool:
    """Whether the last year has assets beside capital, and no risk-weighted assets."""
    recent = accounts.rows[accounts.rows["period"] > accounts.dates[-1] - per_year(accounts.dates)]
    return not Accounts(recent, []).has("rwa") and accounts.has("capital", "assets")


def opening_of(
    accounts: Accounts, books: LenderBooks | None, system_ratio: float | None, with_income: bool = True
) -> Opening:
    """As of the last date of the `accounts`. The `books` end at the origin, and give each lender's share in default.
    Failing them it is the accounts' own, and then the `system_ratio`."""
    notes, date, leverage = list(accounts.notes), accounts.dates[-1], is_leverage(accounts)
    year = accounts.rows[accounts.rows["period"] > date - per_year(accounts.dates)].sort_values("period", kind="stable")
    year = year.reindex(
        columns=["period", "lender", "loans", "npl", "provisions", "fx_loans", "capital", "rwa", "assets"]
    )
    year["base"] = year["assets" if leverage else "rwa"]
    in_books = pd.Series() if books is None else (books.defaulted / books.loans).iloc[-1].dropna()
    lenders = _present(year, date, still_lending=in_books.index, notes=notes)
    _require_possible(lenders)
    lenders = _with_capital(lenders, year, notes)
    lenders["defaulted"] = _defaulted(lenders, in_books, system_ratio, notes)
    lenders["provisions"] = lenders["provisions"].fillna(_provided_in(books) * lenders["loans"])
    lenders["income"] = _income(accounts, books, lenders.index, notes) if with_income else 0.0
    on_books = in_books.index.difference(lenders.index)
    _name(notes, on_books, msg("These lenders have loans but no accounts, so they are not stressed: {lenders}."))
    _name(notes, lenders.index[lenders["loans"] == 0], minor("These lenders have no loans, so no losses: {lenders}."))
    insolvent = lenders.index[lenders["capital"] < 0]
    _name(notes, insolvent, msg("These lenders start with negative capital, which is in the shortfall: {lenders}."))
    unprovided = lenders.index[lenders["provisions"].isna() & lenders["capital"].notna()]
    _name(notes, unprovided, msg("These lenders' provisions are not given, and are taken as required: {lenders}."))
    columns = ["loans", "defaulted", "provisions", "capital", "base", "assets", "fx_loans", "income"]
    return Opening(lenders[columns], date, leverage, notes)


def _name(notes: list[Message], lenders: pd.Index, text: Message) -> None:
    if len(lenders):
        notes.append(replace(text, values={"lenders": some(lenders, 20)}))


def _present(year: pd.DataFrame, date: pd.Period, still_lending: pd.Index, notes: list[Message]) -> pd.DataFrame:
    """The last value in the year of each amount, for the lenders that report at the date or still have loans."""
    last = year.groupby("lender", sort=False).last()
    is_late = last["period"] < date
    has_left = is_late & ~last.index.isin(still_lending)
    is_blank = ~has_left & last["loans"].isna()
    known = year[year["loans"].notna()].groupby("lender")["period"].max().reindex(last.index)
    is_stale = ~has_left & ~is_blank & (known < date)
    _name(
        notes,
        last.index[has_left],
        msg("These lenders stopped reporting in the last year, and are not stressed: {lenders}."),
    )
    _name(notes, last.index[is_blank], msg("These lenders' loans are blank, so they are not stressed: {lenders}."))
    _name(notes, last.index[is_stale], minor("These lenders have a gap, and start from earlier accounts: {lenders}."))
    if (has_left | is_blank).all():
        raise InputError("The lenders' accounts have no loans. Add that column, or map it as 'loans'.")
    return last[~has_left & ~is_blank]


def _require_possible(lenders: pd.DataFrame) -> None:
    wrong = (lenders[["loans", "npl", "provisions", "base"]] < 0).any(axis=1) | (lenders["npl"] > lenders["loans"])
    if wrong.any():
        raise InputError(
            "These lenders have negative loans, provisions or assets, or more defaulted loans than loans: {lenders}. "
            "Correct their rows.",
            lenders=some(lenders.index[wrong]),
        )


def _with_capital(lenders: pd.DataFrame, year: pd.DataFrame, notes: list[Message]) -> pd.DataFrame:
    """Capital and its base come from one report: the last in the year that has both."""
    both = year[year["capital"].notna() & (year["base"] > 0)].groupby("lender").last().reindex(lenders.index)
    lacking = lenders.index[both["capital"].isna()]
    if len(lacking) < len(lenders):
        _name(
            notes, lacking, msg("These lenders lack capital or its base, so only their loans are stressed: {lenders}.")
        )
    earlier = lenders.index[both["period"] < lenders["period"]]
    _name(notes, earlier, minor("These lenders' capital is that of an earlier report in the last year: {lenders}."))
    return lenders.assign(capital=both["capital"], base=both["base"])


def _defaulted(
    lenders: pd.DataFrame, in_books: pd.Series, system_ratio: float | None, notes: list[Message]
) -> pd.Series:
    own = (lenders["npl"] / lenders["loans"]).where(lenders["loans"] > 0, 0.0)
    ratio = in_books.reindex(lenders.index).astype(float).fillna(own)
    stated, used = ((each * lenders["loans"])[own.notna()].sum() for each in (own, ratio))
    if abs(used - stated) > 0.25 * max(used, stated):
        text = msg(
            "Defaulted loans follow the classes of the balances, and are {effect:.1f} times those in the accounts.",
            effect=used / stated if stated else np.inf,
        )
        notes.append(text)
    unknown = lenders.index[ratio.isna()]
    if len(unknown) and system_ratio is None:
        if ratio[lenders["loans"] > 0].isna().all():
            raise InputError("The lenders' defaulted loans are not known. Add them to the accounts, or add balances.")
        system_ratio = (ratio * lenders["loans"]).sum() / lenders["loans"][ratio.notna()].sum()
    if len(unknown):
        text = msg(
            "These lenders' defaulted loans are not given, so the system's ratio of {share:.2%} is assumed: {lenders}.",
            share=system_ratio,
            lenders=some(unknown),
        )
        notes.append(text)
    return ratio.fillna(system_ratio or 0.0) * lenders["loans"]


def _provided_in(books: LenderBooks | None) -> pd.Series:
    """Each lender's provisions over its loans, if the balances have them."""
    if books is None or books.by_class is None or "provisions" not in books.by_class:
        return pd.Series(dtype=float)
    last = books.by_class[books.by_class["period"] == books.loans.index[-1]]
    return last.groupby("lender")["provisions"].sum(min_count=1) / books.loans.iloc[-1]


def _income(accounts: Accounts, books: LenderBooks | None, lenders: pd.Index, notes: list[Message]) -> pd.Series:
    """A year's, before provisions: as stated, or from the last year's reports since any merger."""
    rows = accounts.rows
    for merger in books.mergers if books else []:
        start = merger.period.asfreq(accounts.dates.freq, "end")
        rows = rows[(rows["lender"] != merger.buyer) | (rows["period"] >= min(start, accounts.dates[-1]))]
    rows = rows[rows["period"] > accounts.dates[-1] - per_year(accounts.dates)].sort_values("period")
    rows = rows.reindex(columns=["lender", "income", "pre_provision_income", "net_income", "provision_expense"])
    stated = rows.groupby("lender")["income"].last().reindex(lenders)
    means = rows.drop(columns="income").groupby("lender").mean().reindex(lenders)
    flows = means * [per_year(accounts.dates) / accounts.step(role) for role in means]
    flows["rebuilt"] = flows.pop("net_income") + flows.pop("provision_expense")
    if (stated.isna() & flows.notna().any(axis=1)).any():
        one_date = msg("The lenders' table has one date, so its income before provisions is taken as a year's.")
        by_period = minor(
            "Income before provisions is taken as each period's, and the year to {period} gives the yearly figure. If "
            "it is yearly already, map it as 'income'.",
            period=str(accounts.dates[-1]),
        )
        role = "pre_provision_income" if accounts.has("pre_provision_income") else "net_income"
        notes.append(one_date if accounts.has_one_date(role) else by_period)
    income = stated.fillna(flows["pre_provision_income"])
    if (income.isna() & flows["rebuilt"].notna()).any():
        notes.append(msg("Net income plus the provision expense stands in for income before provisions."))
    income = income.fillna(flows["rebuilt"])
    if income.isna().all():
        notes.append(
            grave("The accounts have no income before provisions, so none is counted. That overstates the fall.")
        )
    else:
        _name(notes, lenders[income.isna()], msg("These lenders' income is blank, and counts as zero: {lenders}."))
    return income.fillna(0.0)
