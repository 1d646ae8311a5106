"""All that is known of the lenders at the origin, whatever the scenario."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import Message, grave, minor, msg, some
from models.indicator import PdResult, PdSpec
from models.portfolio.accounts import Accounts
from models.portfolio.lender_books import LenderBooks
from models.stress.loan_book import Start, starting_book
from models.stress.solvency.opening import Opening, opening_of
from models.stress.solvency.risk import Record, Shocks, starting_rates

LEAST_COVERAGE, WHOLE = 0.002, 0.98  # of the system's loans. Under the first, the accounts are in another unit
FARTHEST_REST = 4  # times the system's ratio of defaulted loans, either way


@dataclass(frozen=True)
class Lenders:
    accounts: Accounts
    opening: Opening
    books: LenderBooks | None
    system: PdResult
    indicator: PdSpec
    record: Record | None
    risks: pd.DataFrame  # the opening's lenders and then the rest of the system: loans, defaulted, and the rate p[i,0]
    shocks: Shocks | None  # theirs, if there is a history
    notes: list[Message]


def lenders_at(
    origin: pd.Period, accounts: Accounts, books: LenderBooks | None, system: PdResult, spec: PdSpec
) -> Lenders:
    """The `accounts`, the `books` and the `system` all end at the origin."""
    start = starting_book(system, spec, origin)
    opening = opening_of(accounts, books, start.defaulted_share)
    notes = [*opening.notes, *_on_dates(opening, origin), *(_on_changes(books, opening) if books else [])]
    risks = pd.concat([opening.lenders[["loans", "defaulted"]], _rest(opening, books, start, notes)])
    record = Record(books, system, spec) if books is not None and len(books.loans) > 1 else None
    flow = record.flows.iloc[-1].reindex(risks.index).to_numpy(float) if record else np.full(len(risks), np.nan)
    risks["rate"] = starting_rates(risks["loans"].to_numpy(), risks["defaulted"].to_numpy(), flow, start.exit_rate)
    shocks = record.shocks(origin, risks["defaulted"]) if record else None
    return Lenders(accounts, opening, books, system, spec, record, risks, shocks, notes)


def _rest(opening: Opening, books: LenderBooks | None, start: Start, notes: list[Message]) -> pd.DataFrame | None:
    """The loans and defaulted loans that have no accounts, in the unit of the accounts. The books give them lender by
    lender, if they are the system's. Otherwise they are the difference from the system's balances."""
    loans, defaulted = opening.lenders[["loans", "defaulted"]].sum()
    others, coverage = None, loans / start.gross_loans
    if books is not None and books.by_class is not None:
        last = pd.DataFrame({"loans": books.loans.iloc[-1], "defaulted": books.defaulted.iloc[-1]}).dropna()
        others = last.drop(opening.lenders.index, errors="ignore")
        coverage = 1 - others["loans"].sum() / last["loans"].sum()
    if not loans or coverage == 1 or (others is None and WHOLE <= coverage <= 1 / WHOLE):
        return None
    if not (LEAST_COVERAGE if others is None else 0) < coverage < 1:
        text = grave(
            "The lenders' loans are {effect:,.3g} times the system's, so the files differ in unit or coverage. These "
            "lenders together take the system's loss rate.",
            effect=coverage,
        )
        notes.append(text)
        return None
    text = msg(
        "The lenders with accounts hold {share:.0%} of the system's loans. The rest takes its part of the losses, and "
        "is in no figure of capital.",
        share=coverage,
    )
    notes.append(text)
    if others is None:
        ratio = (start.defaulted_share - defaulted / start.gross_loans) / (1 - coverage)
        ratio = np.clip(ratio, start.defaulted_share / FARTHEST_REST, min(start.defaulted_share * FARTHEST_REST, 0.99))
        others = pd.DataFrame({"loans": 1.0, "defaulted": ratio}, index=["(rest)"])
    return others / others["loans"].sum() * loans * (1 - coverage) / coverage


def _on_dates(opening: Opening, origin: pd.Period) -> list[Message]:
    if opening.date.asfreq("M", "end") == origin.asfreq("M", "end"):
        return []
    text = msg(
        "The lenders' accounts are those of {period}, though the projection starts after {origin}.",
        period=str(opening.date),
        origin=str(origin),
    )
    return [text]


def _on_changes(books: LenderBooks, opening: Opening) -> list[Message]:
    """Mergers, and lenders with under a year of history."""
    notes, present = [], opening.lenders.index
    if buyers := [f"{each.buyer} ({each.period})" for each in reversed(books.mergers) if each.buyer in present]:
        text = minor(
            "These lenders seem to have taken others over, and that jump is kept out of their history: {lenders}.",
            lenders=some(buyers, 12),
        )
        notes.append(text)
    reported = books.loans.dropna(how="all")
    first = reported.notna().idxmax()[reported.notna().any()]
    year_ago = reported.index[-1].asfreq("M", "end") - 12
    late = [
        name
        for name, period in first.items()
        if name in present and period > reported.index[0] and period.asfreq("M", "end") > year_ago
    ]
    if late:
        text = minor(
            "These lenders entered in the last year, so their own risk is little known: {lenders}.",
            lenders=some(late, 20),
        )
        notes.append(text)
    return notes
