"""Amounts in several currencies are never added as they stand: one currency is kept, or all are converted."""

from collections.abc import Mapping

import pandas as pd

from models.core.messages import InputError, msg, some
from models.core.names import fold
from models.core.periods import parse_period
from services.reading import roles, system
from services.reading import vocabulary as says
from services.reading.dimensions import parts_of
from services.reading.grid import Log
from services.reading.meanings import Meanings, amounts
from services.reading.options import Ambiguous, Rate
from services.reading.panels import labels_in, text_columns


def currencies_in(table: pd.DataFrame) -> list[str]:
    """A table stored before the column had a role still has it under its heading."""
    columns = roles.matching(text_columns(table), roles.ROLES["currency"])
    return [str(label) if pd.notna(label) else "" for label in table[columns[0]].unique()] if columns else []


def require_one_currency(table: pd.DataFrame, name: str) -> None:
    if len(found := currencies_in(table)) > 1:
        raise Ambiguous(
            "currency",
            "'{name}' has amounts in {currencies}, which cannot be added. Keep one currency, or give exchange rates: "
            "on the Data page, or in a spec with 'currency' or 'exchange_rates'.",
            name=name,
            currencies=some(sorted(label or "?" for label in found), 12),
        )


def in_one_currency(
    table: pd.DataFrame, meanings: Meanings, currency: str | None, rates: Mapping[str, Rate], log: Log
) -> pd.DataFrame:
    """`rates` are the price of each currency in the common one, which need not be among them."""
    if "currency" not in labels_in(table) or not (currency or rates):
        return table
    present = currencies_in(table)
    if currency:
        if not (chosen := [label for label in present if fold(label) == fold(currency)]):
            raise InputError(
                "'{key}' cannot be '{value}'. Choose among: {choices}.", key="currency", value=currency, choices=present
            )
        keep = table["currency"].isin(chosen)
        count = int((~keep).sum())
        log.add(msg("Only the rows in {currency} were kept; rows left out: {count:,}.", currency=currency, count=count))
        table = table[keep]
    if rates:
        table = _converted(table, meanings, rates, log)
    return table.drop(columns="currency")


def _converted(table: pd.DataFrame, meanings: Meanings, rates: Mapping[str, Rate], log: Log) -> pd.DataFrame:
    if table["currency"].isna().any():
        raise InputError("Rows with no currency: {count:,}. Fill it in.", count=int(table["currency"].isna().sum()))
    if totals := [label for label in currencies_in(table) if says.is_grand_total(label)]:
        log.add(msg("Kept out of every sum, as totals, means or parts of other rows: {names}.", names=totals))
        table = table[~table["currency"].isin(totals)]
    given = {fold(name): rate for name, rate in rates.items()}
    present = currencies_in(table)
    if len(home := [label for label in present if fold(label) not in given]) > 1:
        raise InputError(
            "These currencies have no exchange rate: {names}. Give one for all but the currency to convert into.",
            names=some(home, 12),
        )
    factor = pd.Series(1.0, index=table.index)
    for label in (label for label in present if label not in home):
        rows, rate = table["currency"] == label, given[fold(label)]
        if isinstance(rate, dict):
            factor[rows] = _by_period(rate, table.loc[rows], label)
            text = msg("{currency} was converted at each period's rate, so its moves enter the flows.", currency=label)
        else:
            factor[rows] = rate
            text = msg("{currency} was converted at {rate:g}.", currency=label, rate=rate)
        log.add(text)
    if roles.record_kind(table.columns) in ("registry", "cohorts"):
        return table.assign(**{name: table[name] * factor for name in ("balance", "exposure") if name in table})
    money = [name for name in amounts(meanings) if not says.has(says.COUNT, name)]
    return _added(table.assign(**{name: table[name] * factor for name in money}), meanings, log)


def _by_period(rates: dict[str, float], rows: pd.DataFrame, currency: str) -> pd.Series:
    """Each period's last rate. A table with no dates takes the latest."""
    series = pd.Series(list(rates.values()), index=pd.PeriodIndex(list(map(parse_period, rates)))).sort_index()
    if "period" not in rows:
        return pd.Series(series.iloc[-1], index=rows.index)
    last = series.groupby(series.index.asfreq(rows["period"].dt.freq, "end")).last()
    found = pd.Series(last.reindex(rows["period"]).to_numpy(), index=rows.index)
    if found.isna().any():
        raise InputError(
            "There is no exchange rate for {currency} in {periods}. Complete the series, or give one number.",
            currency=currency,
            periods=some(sorted(rows["period"][found.isna()].unique())),
        )
    return found


def _added(table: pd.DataFrame, meanings: Meanings, log: Log) -> pd.DataFrame:
    """One row for what was a row a currency."""
    keys = [name for name in ("period", *labels_in(table), *parts_of(table)) if name in table and name != "currency"]
    if not table.duplicated(keys).any():
        return table
    return system.combined(table, meanings, keys, log)
