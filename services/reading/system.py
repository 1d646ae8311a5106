"""From rows by lender or segment to the figures of the whole. Only amounts are ever added.

A ratio takes the publisher's total, or else a mean weighted by its base. With neither it has no figure for the whole,
and stays one series a lender. Currencies are kept apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from models.core.messages import InputError, Message, msg, some
from services.reading import roles, totals
from services.reading.dimensions import parts_of
from services.reading.grid import Log
from services.reading.meanings import Meanings
from services.reading.panels import TOTAL, labels_in, text_columns, titles, without_totals
from services.reading.sizes import is_common


class Collapsed(NamedTuple):
    table: pd.DataFrame
    notes: list[Message]


def time_series(table: pd.DataFrame, meanings: Meanings) -> Collapsed:
    """One row a period, and numbers only."""
    if roles.record_kind(table.columns):
        raise InputError(
            "This file lists loans or lenders, not time series. Use it for the loss distribution or the stress test."
        )
    return collapsed(table, meanings, ["period"])


def by_lender(table: pd.DataFrame, meanings: Meanings) -> Collapsed:
    """One row a period and lender."""
    if "lender" not in table or roles.record_kind(table.columns) in roles.LOAN_LEVEL:
        raise InputError("The data are not amounts or ratios by lender. Read them without that option.")
    if "period" not in table:
        return Collapsed(table, [])
    return collapsed(table, meanings, ["period", "lender"])


def lender_series(table: pd.DataFrame, meanings: Meanings) -> pd.DataFrame:
    """A series for each column and lender, called "column - lender"."""
    rows = by_lender(table, meanings).table
    wide = rows.pivot(index="period", columns="lender", values=roles.numeric_columns(rows)).dropna(axis=1, how="all")
    return wide.set_axis([f"{name} - {lender}" for name, lender in wide.columns], axis=1).reset_index()


def require_distinct_rows(table: pd.DataFrame) -> None:
    labels = ["period", *text_columns(table)]
    if not (repeated := table.duplicated(labels)).any():
        return
    if named := labels_in(table):
        raise InputError(
            "These have more than one row, and no column tells them apart: {which}. Keep one row for each.",
            which=some(titles(table.loc[repeated, ["period", *named]]).unique()),
        )
    raise InputError(
        "These periods have more than one row: {periods}. Keep one row a period.",
        periods=some(table["period"][repeated].unique()),
    )


def collapsed(table: pd.DataFrame, meanings: Meanings, keys: list[str]) -> Collapsed:
    """One row for each combination of the `keys`."""
    require_distinct_rows(table)
    numbers, parts = roles.numeric_columns(table), without_totals(table)
    if "currency" in labels_in(table) and table["currency"].nunique(dropna=False) > 1:
        return _by_currency(table, meanings, keys)
    others = [name for name in text_columns(table) if name not in keys]
    if not parts.duplicated(keys).any():
        left_out = [name for name in others if name != "lender_type" or keys == ["period"]]
        notes = [msg("Text columns left out: {names}.", names=some(left_out, 40))] if left_out else []
        return Collapsed(parts.sort_values(keys)[[*keys, *numbers]].reset_index(drop=True), notes)
    groups = parts.groupby(keys, observed=True, dropna=False)
    added = [name for name in numbers if meanings[name].is_amount]
    sums, stated = groups[added].sum(min_count=1), totals.published(table, keys)
    ways: dict[str, list[str]] = {"stated": [], "weighted": [], "apart": []}
    columns: dict[str, pd.Series] = {}
    for name in numbers:
        if name in added:
            columns[name] = sums[name]
        elif is_common(parts, name):
            columns[name] = groups[name].first()
        else:
            way, found = _ratio(table, name, meanings[name].base, keys, stated[name].dropna())
            ways[way].append(name)
            columns |= found
    whole = pd.DataFrame({name: values.reindex(sums.index) for name, values in columns.items()}, index=sums.index)
    return Collapsed(whole.reset_index(), list(_notes(meanings, added, ways, _apart_by(table, keys) or others)))


def _by_currency(table: pd.DataFrame, meanings: Meanings, keys: list[str]) -> Collapsed:
    pieces, notes = [], [msg("Each currency was kept apart, as series of its own.")]
    common = [name for name, each in meanings.items() if not each.is_amount and is_common(table, name)]
    pieces.append(table.groupby(keys, observed=True)[common].first())  # such as the exchange rate itself
    table = table.drop(columns=common)
    for currency, rows in table.groupby("currency", observed=True, dropna=False, sort=False):
        piece, more = collapsed(rows.drop(columns="currency"), meanings, keys)
        pieces.append(piece.set_index(keys).add_prefix(f"{currency} - "))
        notes += [note for note in more if note not in notes]
    return Collapsed(pd.concat(pieces, axis=1, sort=True).reset_index(), notes)


def _apart_by(table: pd.DataFrame, keys: list[str]) -> list[str]:
    lender = "lender" if "lender" in table else "lender_type"
    labels = [name for name in (lender, "segment", *parts_of(table)) if name in table and name not in keys]
    return [name for name in labels if table[name].nunique(dropna=False) > 1]


def weighted(parts: pd.DataFrame, name: str, base: str, keys: list[str]) -> pd.Series:
    """sum(ratio * base) / sum(base), over the rows that have both."""
    weights = parts[base].where(parts[name].notna())
    products = pd.DataFrame({"above": parts[name] * weights, "below": weights})
    sums = products.groupby([parts[key] for key in keys], observed=True, dropna=False).sum(min_count=1)
    return sums["above"] / sums["below"].where(sums["below"] != 0)


def combined(rows: pd.DataFrame, meanings: Meanings, keys: list[str], log: Log) -> pd.DataFrame:
    """The same columns, with one row for each of the `keys`. A ratio with no base is blank where its values differ."""
    groups = rows.groupby(keys, observed=True, dropna=False, sort=False)
    whole = groups[[name for name in text_columns(rows) if name not in keys]].last()
    for name in roles.numeric_columns(rows):
        if meanings[name].is_amount:
            whole[name] = groups[name].sum(min_count=1)
        elif meanings[name].base:
            whole[name] = weighted(rows, name, meanings[name].base, keys)
        else:
            differs = groups[name].nunique() > 1
            whole[name] = groups[name].first().mask(differs)
            if differs.any():
                log.add(msg("'{name}' is a ratio with no base, so it is blank where rows were joined.", name=name))
    return whole.reset_index()[list(rows)]


def _ratio(
    table: pd.DataFrame, name: str, base: str, keys: list[str], stated: pd.Series
) -> tuple[str, dict[str, pd.Series]]:
    """How the ratio was settled, and its series. One way serves for all periods, so that there is no false break."""
    parts = without_totals(table)
    known = parts[parts[name].notna()].groupby(keys, observed=True)[name].agg(["size", "first"])
    alone = known["first"][known["size"] == 1]
    if len(stated) and (base not in table or known.index.difference(alone.index).isin(stated.index).all()):
        stands_in = parts["lender"].isin(totals.standing_in(parts)) if "lender" in parts else None
        own = alone if stands_in is None or "lender" in keys else parts[stands_in].groupby(keys)[name].first()
        return "stated", {name: stated.combine_first(own) if len(own) else stated}
    if base in table:
        return "weighted", {name: weighted(parts, name, base, keys)}
    rows = table[table["lender"] != TOTAL] if "lender" in keys else table
    labels = _apart_by(table, keys)
    if not labels or rows.duplicated([*keys, *labels]).any():  # as when one lender has rows of several types
        labels = [column for column in text_columns(table) if column not in keys]
    each = rows.set_index(keys)[name].groupby(titles(rows[labels]).to_numpy(), sort=False)
    return "apart", {f"{name} - {title}": values for title, values in each if values.notna().any()}


def _notes(meanings: Meanings, added: list[str], ways: dict[str, list[str]], labels: list[str]) -> Iterator[Message]:
    if added:
        yield msg(
            "Each period has several rows, told apart by {labels}. These amounts were added up: {names}.",
            labels=labels,
            names=some(added, 12),
        )
    if ways["stated"]:
        yield msg("Ratios are not added. These are the publisher's totals: {names}.", names=some(ways["stated"]))
    for name in ways["weighted"]:
        yield msg("'{name}' is a ratio, so it was weighted by '{base}'.", name=name, base=meanings[name].base)
    if ways["apart"]:
        yield msg(
            "Ratios are not added, and these have no total or base, so they are kept apart by {labels}: {names}.",
            labels=labels,
            names=some(ways["apart"]),
        )
    if guessed := [name for name in (*ways["weighted"], *ways["apart"]) if meanings[name].by_size]:
        yield msg("Only the size of their values says that these are ratios: {names}. Check that.", names=some(guessed))
