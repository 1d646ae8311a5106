"""The lenders at a date, from their accounts and from whatever else the data say of each: balances, or a registry."""

from dataclasses import dataclass

import pandas as pd

from models.core.messages import InputError, Message, minor, msg
from models.core.names import lender_key
from models.core.periods import parse_period
from models.indicator import PdSpec
from models.lenders import LendersSpec
from models.portfolio.accounts import Accounts, accounts_of
from models.portfolio.debtors import LargestDebtors, largest_debtors
from models.portfolio.lender_books import LenderBooks, from_accounts, from_balances
from models.stress.solvency import backtest
from models.stress.solvency.lenders import Lenders, lenders_at
from models.stress.solvency.opening import Opening, is_leverage
from models.stress.solvency.sensitivities import Sensitivities, sensitivities
from models.stress.solvency.spec import CapitalSpec, SolvencyKeys
from services.analyses.indicator import balance_tables, own_rates, registry_balances
from services.analyses.runner import Inputs, step
from services.datasets.sources import DATED
from services.reading import roles


@dataclass(frozen=True)
class Found:
    lenders: Lenders | None
    notes: list[Message]  # on the tables that could not be used


def accounts_in_scope(inputs: Inputs, spec: PdSpec, notes: list[Message]) -> dict[str, pd.DataFrame]:
    """By the name of their file. The indicator's own choice of lenders holds for them too."""
    found: dict[str, pd.DataFrame] = {}
    for source, table in inputs.sources.accounts():
        wanted = spec.lenders
        if spec.lender_type and "lender_type" in table:
            table = table[table["lender_type"] == spec.lender_type]
        elif spec.lender_type or "lender_type" in source.unmet:
            wanted = _of_the_type(inputs, spec) or [""]
        if wanted:
            table = table[table["lender"].astype(str).map(lender_key).isin(list(map(lender_key, wanted)))]
        if table.empty or set(source.unmet) - {"lender_type"}:
            note = msg(
                "'{name}' cannot be narrowed to the scope, so no capital is stressed: the scope's loss rate is not "
                "that of its lenders' whole books.",
                name=source.name,
            )
            notes.append(note)
        else:
            found[source.name if source.name not in found else f"{source.name} ({len(found)})"] = table
    return found


def _of_the_type(inputs: Inputs, spec: PdSpec) -> list[str]:
    """As the balances or other accounts tell them."""
    tables = [*(balance_tables(inputs, spec) if spec.classes else []), *(rows for _, rows in inputs.sources.accounts())]
    typed = [rows for rows in tables if {"lender", "lender_type"} <= set(rows)]
    chosen = [rows[rows["lender_type"] == spec.lender_type] if spec.lender_type else rows for rows in typed]
    return [name for rows in chosen for name in rows["lender"].unique() if name in (spec.lenders or [name])]


def books_by_class(inputs: Inputs, spec: PdSpec) -> LenderBooks | None:
    """From the balances that give the system's default rate, if they name the lenders. Their headings may tell
    which are their provisions and write-offs."""
    table = next((each for each in balance_tables(inputs, spec) if spec.classes[0] in each), None)
    if table is None:
        table = registry_balances(inputs, spec)
    if table is None or "lender" not in table:
        return None
    found = {role: roles.matching(table, roles.BALANCE_EXTRAS[role]) for role in ("provisions", "write_offs")}
    extras = {role: names[0] for role, names in found.items() if names and not getattr(spec, role)}
    return from_balances(table, spec.model_copy(update=extras))


def books_beside(
    accounts: Accounts, by_class: LenderBooks | None, freq: pd.offsets.BaseOffset, notes: list[Message]
) -> LenderBooks | None:
    """Those by class if they have any lender of the accounts, and otherwise the accounts' own."""
    if by_class is not None:
        books = by_class.spelled_as(accounts.rows["lender"])
        if books.loans.columns.isin(accounts.rows["lender"]).any():
            return books
        notes.append(msg("No lender has the same name in the balances and in the accounts, so they are not joined."))
    return from_accounts(accounts, freq) if accounts.has("loans", "npl") else None


@step(*DATED, "registry")
def lenders_of(inputs: Inputs, spec: PdSpec) -> Found:
    """At the spec's `end`."""
    assert spec.end
    origin, notes = parse_period(spec.end), list[Message]()
    if not (tables := accounts_in_scope(inputs, spec, notes)):
        return Found(None, notes)
    accounts = accounts_of(list(tables.values()), origin).up_to(origin)
    books = books_beside(accounts, books_by_class(inputs, spec), origin.freq, notes)
    lenders = lenders_at(origin, accounts, books, own_rates(inputs, spec), spec)
    if not lenders.opening.has_capital:
        text = msg(
            "'{name}' lacks capital or risk-weighted assets, so its lenders' capital is not stressed.",
            name=list(tables),
        )
        notes.append(text)
    return Found(lenders, notes)


def has_only_leverage(inputs: Inputs, spec: PdSpec, date: pd.Period) -> bool:
    """Whether the accounts of that date give capital over assets, and not over risk-weighted assets."""
    return _has_only_leverage(inputs, spec.model_copy(update={"end": str(date)}))


@step(*DATED)
def _has_only_leverage(inputs: Inputs, spec: PdSpec) -> bool:
    assert spec.end
    date, tables = parse_period(spec.end), accounts_in_scope(inputs, spec, notes=[])
    return bool(tables) and is_leverage(accounts_of(list(tables.values()), date).up_to(date))


@step("registry", long=True)
def _largest(inputs: Inputs, spec: PdSpec) -> LargestDebtors:
    return largest_debtors(inputs.sources.registry(), spec)


def _largest_if_known(inputs: Inputs, spec: PdSpec, opening: Opening, notes: list[Message]) -> LargestDebtors | None:
    """Viewers get none: a lender's loss would give away what one debtor owes."""
    registries = inputs.sources.of("registry")
    if not spec.classes or not registries or inputs.fewest or "lender" not in registries[0].columns:
        return None
    try:
        largest = _largest(inputs, spec).spelled_as(opening.lenders.index)
    except InputError as error:
        notes.append(msg("The largest debtors are not stressed. {problem}", problem=error.message))
        return None
    if largest.date.asfreq("M", "end") != opening.date.asfreq("M", "end"):
        notes.append(minor("The largest debtors are those of {period}.", period=str(largest.date)))
    return largest


def single_shocks(
    inputs: Inputs, opening: Opening, books: LenderBooks | None, indicator: PdSpec, keys: SolvencyKeys
) -> Sensitivities:
    """At the usual LGD. The `indicator` ends at the date of the opening."""
    notes: list[Message] = []
    largest = _largest_if_known(inputs, indicator, opening, notes)
    terms = keys.capital.terms(keys.lgd, keys.thresholds(opening.is_leverage), severity=None)
    found = sensitivities(opening, books, largest, spec=keys.sensitivity, terms=terms, indicator=indicator)
    found.notes.extend(notes)
    return found


def lender_backtest(inputs: Inputs, indicator: PdSpec, spec: SolvencyKeys) -> pd.DataFrame:
    """From origins up to the `indicator`'s end."""
    capital = CapitalSpec(**spec.capital.model_dump(include={"general_provision", "lender_shock"}))
    return _backtest(inputs, LendersSpec(pd=indicator, lgd=spec.lgd, capital=capital))


@step(*DATED, "registry", long=True)
def _backtest(inputs: Inputs, spec: LendersSpec) -> pd.DataFrame:
    assert spec.pd
    lenders = lenders_of(inputs, spec.pd).lenders
    assert lenders
    return backtest.backtest(lenders.record, lenders.accounts, spec.lgd, spec.capital)
