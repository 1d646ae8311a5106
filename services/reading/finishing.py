"""From the table in a file, or in several, to the dataset: labels, totals, meanings, and then the user's choices."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg
from models.core.periods import within
from models.portfolio.ids import categories
from models.portfolio.outline import FILE, count_of
from services.reading import accounts, dimensions, lender_names, natures, roles, system, totals
from services.reading.currencies import in_one_currency, with_currency_role
from services.reading.frequency import convert
from services.reading.grid import Log
from services.reading.meanings import Meanings, amounts
from services.reading.options import ReadOptions
from services.reading.origination import with_origination_months
from services.reading.panels import TOTAL, is_panel, labels_in, relabelled, without_totals
from services.reading.year_to_date import period_flows


@dataclass(frozen=True)
class Piece:
    """A table as its file has it."""

    name: str  # the file's
    table: pd.DataFrame  # `period` first, except in a table of lenders with no date
    units: dict[str, str] = field(default_factory=dict)  # by column, where the file states them
    publisher: str = ""
    title: str = ""
    meanings: Meanings | None = None  # set if Cartera wrote the file, so that nothing is left to guess


@dataclass(frozen=True)
class Reading:
    table: pd.DataFrame
    notes: list[Message]  # what was left out or changed
    guesses: dict[str, Any]  # the options as guessed, `headers`, `roles` and `raw`, the first cells
    meanings: Meanings  # none for loans
    warnings: list[Message]  # what looked wrong on the way
    files: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        return accounts.kind_of(self.table, self.meanings)

    @property
    def sums(self) -> list[Message]:
        """What becomes of its rows when one row a period is wanted."""
        try:
            return system.time_series(self.table, self.meanings).notes
        except InputError:  # it lists loans, or its rows repeat, which the quality report says
            return []


def finish(piece: Piece, options: ReadOptions, log: Log) -> Reading:
    table, meanings = piece.table, piece.meanings
    require_types(table)
    if FILE in table:  # a registry that was put aside, with all but its dates settled
        table = _ended(convert(table, options, {}, log), options, log).reset_index(drop=True)
        return Reading(table, log.notes, log.guesses, {}, log.warnings, (piece.name,))
    if roles.record_kind(table.columns) in roles.LOAN_LEVEL:
        meanings, table = {}, with_origination_months(table, options)
        table = table if "currency" in options.columns else with_currency_role(table, log)
    elif meanings is not None:
        meanings = natures.with_corrections(meanings, options, []) if options.meanings else meanings
    elif "period" in table:
        table, meanings = _understood(piece, options, log)
    else:  # as if at one date, so that its totals are found in the same way
        at_a_date = Piece(piece.name, table.assign(period=pd.Period("2000", "Y")), piece.units, piece.publisher)
        table, meanings = _understood(at_a_date, options, log)
        table = without_totals(table).drop(columns="period")
        require_types(table)
    if piece.meanings is None:
        table = period_flows(table, meanings, log)
    for role, key in (("lender", "lenders"), ("currency", "currencies")):  # as they are before the user's choices
        if role in labels_in(table):
            log.guesses[key] = [name for name in map(str, categories(table[role]).categories[:500]) if name != TOTAL]
    table = lender_names.joined_lenders(table, options.join_lenders, meanings, log)
    table = in_one_currency(table, meanings, options.currency, options.exchange_rates, log)
    table = _ended(convert(table, options, meanings, log), options, log)
    if not roles.record_kind(table.columns):
        table = table.sort_values("period", kind="stable")
    return Reading(table.reset_index(drop=True), log.notes, log.guesses, meanings, log.warnings, (piece.name,))


@np.errstate(over="ignore", invalid="ignore")
def _understood(piece: Piece, options: ReadOptions, log: Log) -> tuple[pd.DataFrame, Meanings]:
    table, units = piece.table.reset_index(drop=True), dict(piece.units)
    if is_panel(table):
        table = dimensions.spread(dimensions.with_label_roles(table, options, log), units, log)
    if options.by_lender and "lender" not in table:
        table = lender_names.lenders_from_columns(table, piece.title, units, log)
    stated = natures.Stated(units, piece.publisher, f"{piece.title} {piece.name}", log.guesses.get("value", ""))
    if not is_panel(table):
        return table, natures.guess(table, options, stated)

    def guessed(marked: pd.DataFrame) -> Meanings:
        whole = totals.published(marked, ["period"])
        return natures.guess(without_totals(marked), options, stated, whole if len(whole) else None)

    table = totals.with_blanks_named(lender_names.one_spelling(table, log))
    labels = totals.named_totals(table, options)
    if options.totals is None:
        named = totals.marked(table, labels, Log())
        labels += totals.hidden_totals(named, amounts(guessed(named)), log)
    every_row, table = table, totals.marked(table, labels, log)
    meanings = guessed(table)
    totals.check_subtotals(every_row, table, amounts(meanings), log)
    table = lender_names.one_spelling(table, log, meanings)
    totals.check_sums(table, amounts(meanings), log)
    if len(amounts(meanings)) == len(meanings):  # only a ratio has any use for the publisher's total
        table = without_totals(table)
    used = {name: relabelled(table[name].astype(object), {}) for name in labels_in(table)}
    return table.assign(**used), meanings


def _ended(table: pd.DataFrame, options: ReadOptions, log: Log) -> pd.DataFrame:
    if table.empty:
        raise InputError("No whole period is left at the chosen frequency. Keep the file's own frequency.")
    if "period" not in table or not options.last_period:
        return table
    keep = within(pd.PeriodIndex(table["period"]), None, options.last_period).to_numpy()
    count = count_of(table, ~keep)
    log.add(msg("Rows after {period} were left out, as chosen: {count:,}.", period=options.last_period, count=count))
    return table[keep]


def no_series() -> InputError:
    return InputError(
        "The file holds no time series: no column or row has a run of dates, and its title and name give no date. "
        "If it is a report for one date, put that date in the file's name, as in 2024-03."
    )


def require_types(table: pd.DataFrame) -> None:
    """A table's kind follows from the names of its columns, so they must hold what their names promise."""
    kind, numbers = roles.record_kind(table.columns), roles.numeric_columns(table)
    if kind != "lenders" and "period" not in table:
        raise no_series()
    if table.empty or not (kind or numbers):
        raise InputError("The table has dates but no values. Check that the right sheet is chosen.")
    for name in table.columns.intersection(roles.KIND_ROLES[kind] if kind else []):
        is_amount = name not in roles.TEXT_ROLES
        if (is_amount and name not in numbers) or (kind == "registry" and not is_amount and name in numbers):
            raise InputError(
                "The column '{name}' does not hold what its name suggests. Rename it, or choose its role.", name=name
            )
