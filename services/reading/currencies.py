"""Amounts in several currencies are never added as they stand: one currency is kept, or all are converted."""

import re
from collections.abc import Mapping

import pandas as pd

from models.core.messages import InputError, msg, some
from models.core.names import fold
from models.core.periods import parse_period
from models.portfolio.outline import count_of
from services.reading import roles, system
from services.reading import vocabulary as says
from services.reading.dimensions import parts_of, with_role
from services.reading.grid import Log, text_of
from services.reading.meanings import Meanings, amounts
from services.reading.options import Rate
from services.reading.panels import labels_in

_HEADING = re.compile("(.*_)?(currency|moneda|moeda|divisa|ccy)(_.*)?|cur|curr|mon")
_NAMES = re.compile(
    "usd|eur|gbp|jpy|chf|ars|bob|brl|clp|cop|crc|dop|gtq|hnl|mxn|nio|pab|pen|pyg|uyu|ves|uf|udis?|uvr|mn|me|"
    "(us_)?(dolar(es)?|dollars?)|euros?|pesos?|cordobas?|colon(es)?|sol(es)?|bolivianos?|quetzal(es)?|lempiras?|"
    "guarani(es)?|rea(l|is)|(moneda_)?(nacional|extranjera)"
)
MOST_CURRENCIES = 30


def currency_column(table: pd.DataFrame) -> str | None:
    """In a list of loans, a column with no role whose heading or labels say that it gives their currency."""
    for name in table.columns.difference(["period", *roles.KIND_ROLES["registry"], "exposure", "default"], sort=False):
        is_text = isinstance(table[name].dtype, pd.CategoricalDtype)
        if is_text and 1 < len(labels := table[name].cat.categories) <= MOST_CURRENCIES:
            is_named = all(_NAMES.fullmatch(fold(label)) for label in labels)
            if _HEADING.fullmatch(fold(name)) or (is_named and not all(map(_is_origin, labels))):
                return str(name)
        elif not is_text and _HEADING.fullmatch(fold(name)) and _are_codes(table[name]):
            return str(name)
    return None


def _are_codes(column: pd.Series) -> bool:
    return bool(column.dropna().isin(range(1000)).all() and 1 < column.nunique() <= MOST_CURRENCIES)


def _is_origin(label: str) -> bool:
    """These alone may describe a debtor or a lender."""
    return fold(label) in ("nacional", "extranjera")


def with_currency_role(table: pd.DataFrame, log: Log) -> pd.DataFrame:
    if "currency" in table or not (name := currency_column(table)):
        return table
    labels = table[name].astype("category").cat.rename_categories(text_of)
    return with_role(table.assign(**{name: labels}), name, "currency", log)


def currencies_in(table: pd.DataFrame) -> list[str]:
    if "currency" not in labels_in(table):
        return []
    return [str(label) if pd.notna(label) else "" for label in table["currency"].unique()]


def require_one_currency(table: pd.DataFrame, name: str) -> None:
    if len(found := currencies_in(table)) > 1:
        raise InputError(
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
        count = count_of(table, ~keep)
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
    if roles.record_kind(table.columns) in roles.LOAN_LEVEL:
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
