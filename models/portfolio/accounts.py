"""Lenders' accounts, a row for each period and lender: loans, provisions, income, capital and assets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, grave, minor, msg, some
from models.core.names import lender_key
from models.core.periods import per_year
from models.core.series import require_columns, require_numbers

OF_THE_BOOK = ["loans", "npl", "fx_loans", "provisions", "provision_expense", "write_offs"]
OF_THE_LENDER = ["pre_provision_income", "income", "net_income", "capital", "rwa", "assets"]
_KEYS = ["period", "lender"]
_SOMETIMES_NEGATIVE = ["provisions", "provision_expense", "write_offs"]  # as contra accounts and costs are printed


@dataclass(frozen=True)
class Accounts:
    """`income` is a year's, before provisions. The other flows are each period's, or with one date a year's."""

    rows: pd.DataFrame  # period, lender, lender_type if it is known, and the amounts that the data have
    notes: list[Message]

    def has(self, *roles: str) -> bool:
        return all(role in self.rows and self.rows[role].notna().any() for role in roles)

    @cached_property
    def dates(self) -> pd.PeriodIndex:
        return pd.PeriodIndex(self.rows["period"].unique(), name="period").sort_values()

    def step(self, role: str) -> int:
        """The periods between two reports of a flow: 3 for a quarterly one among monthly balances. With one date, a
        year's."""
        dates = self.wide(role).dropna(how="all").index
        return int(np.median(np.diff(dates.asi8))) if len(dates) > 1 else per_year(self.dates)

    def has_one_date(self, role: str) -> bool:
        return len(self.wide(role).dropna(how="all")) == 1

    def wide(self, role: str) -> pd.DataFrame:
        """Period by lender, on an unbroken calendar; all blank if the data lack that amount."""
        if role not in self._wide:
            calendar = pd.period_range(self.dates[0], self.dates[-1], name="period")
            rows = self.rows if role in self.rows else self.rows.assign(**{role: np.nan})
            self._wide[role] = rows.pivot(index="period", columns="lender", values=role).reindex(calendar)
        return self._wide[role].copy(deep=False)

    @cached_property
    def _wide(self) -> dict[str, pd.DataFrame]:
        return {}

    def yearly(self, role: str) -> pd.DataFrame:
        """A flow over the year to each of its reports. Three quarters of a year's reports can stand for all."""
        year, flows = per_year(self.dates), self.wide(role)
        reports = year / self.step(role)
        means = flows.rolling(year, min_periods=math.ceil(0.75 * reports)).mean()
        return reports * means.where(flows.notna().any(axis=1), axis=0)

    def up_to(self, last: pd.Period) -> "Accounts":
        """Or, if all are later, those of the first date."""
        months = self.rows["period"].dt.asfreq("M", "end")
        return Accounts(self.rows[months <= max(last.asfreq("M", "end"), months.min())], self.notes)


def accounts_of(tables: Sequence[pd.DataFrame], today: pd.Period) -> Accounts:
    """Tables may hold different lenders, dates or amounts. One with no dates is taken as of `today`."""
    notes: list[Message] = []
    dated = [table["period"] for table in tables if "period" in table]
    frequencies = {periods.dt.freq for periods in dated} or {today.freq}
    freq = frequencies.pop() if len(frequencies) == 1 else "M"
    date = min([today.asfreq(freq, "end"), *(periods.max().asfreq(freq, "end") for periods in dated)])
    pieces = []
    for table in tables:
        periods = table["period"].dt.asfreq(freq, "end") if "period" in table else date
        pieces.append(_by_lender(_checked(table.assign(period=periods), notes), notes))
    rows = pd.concat(_in_one_spelling(pieces, notes), ignore_index=True)
    if len(pieces) > 1:
        groups = rows.groupby(_KEYS, sort=False)
        differ = (groups.nunique() > 1).any(axis=1)
        _refuse_repeats(differ.index[differ].get_level_values("lender"))
        rows = groups.first().reset_index()
    return Accounts(rows, [*notes, *_on_units(rows)])


def _in_one_spelling(pieces: list[pd.DataFrame], notes: list[Message]) -> list[pd.DataFrame]:
    """With each lender as the first table that has it spells it."""
    spelling: dict[str, str] = {}
    found: list[pd.DataFrame] = []
    for piece in pieces:
        keys = {name: lender_key(name) for name in piece["lender"].unique()}
        if found and not spelling.keys() & keys.values() and not set(piece) & set(found[0]) & {"loans", "capital"}:
            notes.append(
                grave("Warning: the files of accounts have no lender in common. Spell the names alike in each.")
            )
        if len(set(keys.values())) == len(keys):
            piece = piece.assign(
                lender=piece["lender"].map({name: spelling.setdefault(key, name) for name, key in keys.items()})
            )
        found.append(piece)
    return found


def _on_units(rows: pd.DataFrame) -> list[Message]:
    for base, most in (("assets", 1.5), ("rwa", 10)):
        both = rows.reindex(columns=["loans", base]).dropna().sum()
        if both.all() and not 0.01 < (times := both["loans"] / both[base]) < most:
            text = grave(
                "Warning: the loans in the accounts are {effect:,.3g} times the assets. Give both in one unit.",
                effect=times,
            )
            return [text]
    return []


def _checked(table: pd.DataFrame, notes: list[Message]) -> pd.DataFrame:
    require_columns(table, ["lender"])
    amounts = [role for role in (*OF_THE_BOOK, *OF_THE_LENDER) if role in table and table[role].notna().any()]
    require_numbers(table, amounts)
    if (unnamed := int(table["lender"].isna().sum())) > 0:
        notes.append(msg("Rows of the accounts with no lender, which are left out: {count:,}.", count=unnamed))
    labels = [name for name in ("lender", "lender_type", "segment") if name in table]
    table = table.loc[table["lender"].notna(), ["period", *labels, *amounts]]
    table = table.astype(dict.fromkeys(labels, "str") | dict.fromkeys(amounts, float))
    return with_usual_signs(table, notes)


def with_usual_signs(table: pd.DataFrame, notes: list[Message]) -> pd.DataFrame:
    for role in table.columns.intersection(_SOMETIMES_NEGATIVE):
        if table[role].sum() < 0 and (table[role] < 0).sum() > 3 * (table[role] > 0).sum():
            notes.append(msg("'{name}' is printed with a minus sign, which was turned round.", name=role))
            table = table.assign(**{role: -table[role]})
    return table


def _by_lender(table: pd.DataFrame, notes: list[Message]) -> pd.DataFrame:
    """Segments are added up. Capital, assets or income that stand the same in each of a lender's rows count once."""
    keys = [*_KEYS, "segment"] if "segment" in table else _KEYS
    _refuse_repeats(table["lender"][table.duplicated(keys)])
    if not table.duplicated(_KEYS).any():
        return table.drop(columns="segment", errors="ignore")
    groups = table.drop(columns="segment").groupby(_KEYS, sort=False)
    whole, repeated = groups.first(), []
    for role in table.columns.intersection([*OF_THE_BOOK, *OF_THE_LENDER]):
        if role in (*OF_THE_LENDER, "provisions") and groups[role].nunique().max() == 1:
            repeated.append(role)
        else:
            whole[role] = groups[role].sum(min_count=1)
    if repeated:
        notes.append(minor("These are the same in each segment of a lender, and count once: {names}.", names=repeated))
    return whole.reset_index()


def _refuse_repeats(lenders: pd.Series | pd.Index) -> None:
    if len(lenders):
        raise InputError(
            "These lenders have two different accounts for one date: {lenders}. Keep one row for each.",
            lenders=some(lenders.unique()),
        )
