"""Find the rows that are totals or subtotals of the others, check the sum against them, and keep them out of it."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np
import pandas as pd

from models.core.messages import Message, msg, some
from models.core.names import fold
from services.reading import vocabulary as says
from services.reading.dimensions import parts_of
from services.reading.grid import Log
from services.reading.options import ReadOptions
from services.reading.panels import TOTAL, labels_in, relabelled, total_rows, without_totals
from services.reading.roles import numeric_columns

TOLERANCE = 0.005  # of a total, for the rounding of its parts
BLANK = "(blank)"
MOST_LABELS = 2_000


def _columns(table: pd.DataFrame) -> list[str]:
    """Those that can hold totals, with the lender last. A lender's type only describes it."""
    lender = "lender" if "lender" in table else "lender_type"
    return [name for name in (*parts_of(table), "segment", lender) if name in table]


def _beside(table: pd.DataFrame, column: str) -> list[pd.Series]:
    """What a total shares with the rows that it adds up."""
    currency = [name for name in labels_in(table) if name == "currency"]
    return [table[name] for name in ("period", *currency, *_columns(table)) if name != column]


def _labels(column: pd.Series) -> list[str]:
    """In the order of the file."""
    return [str(label) for label in column.dropna().unique()]


def named_totals(table: pd.DataFrame, options: ReadOptions) -> list[str]:
    labels = [label for column in _columns(table) for label in _labels(table[column])]
    if options.totals is None:
        return [label for label in labels if says.is_total(label)]
    return [label for label in labels if label == TOTAL or fold(label) in map(fold, options.totals)]


def standing_in(parts: pd.DataFrame) -> list[str]:
    """The totals that stayed among the lenders, for the periods in which the publisher gives nothing else."""
    return [label for label in _labels(parts["lender"]) if says.is_total(label)]


def with_blanks_named(table: pd.DataFrame) -> pd.DataFrame:
    """A row with no lender may be a total, or stand for lenders that are not named. It takes its type's name."""
    if "lender" not in table or not table["lender"].isna().any():
        return table
    named = table["lender"].astype(object)
    if "lender_type" in table:
        named = named.fillna(table["lender_type"].astype(object))
    return table.assign(lender=relabelled(named.fillna(BLANK), {}))


def marked(table: pd.DataFrame, totals: list[str], log: Log) -> pd.DataFrame:
    """The total of each column is labelled TOTAL, and subtotals are dropped. A total with no parts beside it stays
    as it is, and stands for them."""
    for column in _columns(table):
        present = _labels(table[column])
        found = [label for label in present if label in totals]
        if not found or len(present) == 1:
            continue
        grand = _grand_total(table, column, found)
        if len(found) == len(present):  # the subtotals are all that there is
            found = [grand] if grand else []
        is_total = table[column].isin(found)
        has_parts = (~is_total).groupby(_beside(table, column), observed=True, dropna=False).transform("any")
        is_grand = _once_each(table, column, table[column] == grand)
        if not (is_total & has_parts).any():
            continue
        log.add(msg("Kept out of every sum, as totals, means or parts of other rows: {names}.", names=some(found, 12)))
        log.guesses["totals"] = list(dict.fromkeys([*log.guesses.get("totals", []), *found]))
        if (is_grand & ~has_parts).any():
            periods = some(table["period"][is_grand & ~has_parts].unique())
            log.add(msg("'{name}' has no parts in {periods}, so it stands for them.", name=grand, periods=periods))
        names = table[column].astype(object).mask(is_grand & has_parts, TOTAL)
        no_grand = ~is_grand.groupby(_beside(table, column), observed=True, dropna=False).transform("any")
        keep = ~is_total | is_grand | (~has_parts & no_grand)
        table = table.assign(**{column: relabelled(names, {})})[keep]
    return table


def _once_each(table: pd.DataFrame, column: str, rows: pd.Series) -> pd.Series:
    """Where each group or file has its own "Total", none is the total of all, unless it belongs to no type."""
    repeats = rows.groupby(_beside(table, column), observed=True, dropna=False).transform("sum") > 1
    if "lender_type" not in table:
        return rows & ~repeats
    types = table["lender_type"]
    return rows & (~repeats | types.isna() | types.isin(list(filter(says.is_total, _labels(types)))))


def _grand_total(table: pd.DataFrame, column: str, found: list[str]) -> str | None:
    """The total of all, among the totals of groups: by its name, or as the only one, or as the largest throughout."""
    by_name = [label for label in found if says.is_grand_total(label)]
    if len(by_name) == 1:
        return by_name[0]
    found = by_name or [label for label in found if says.may_be_the_whole(label)]
    if len(found) < 2:
        return found[0] if found and not _names_a_type(table, found[0]) else None
    sums = table[numeric_columns(table)].groupby(table[column], observed=True).sum()
    parts = sums.drop(index=[label for label in sums.index if label in found or says.is_total(label)]).sum()
    sums = sums.loc[found]

    def gap(label: str) -> float:
        """From the sum of the rest, in the column that comes closest."""
        rest = parts if parts.any() else sums.drop(index=label).sum()
        return float(np.nan_to_num((sums.loc[label] / rest.where(rest != 0) - 1).abs().min(), nan=np.inf))

    closest = min(found, key=gap)
    return closest if gap(closest) < 0.02 else next(iter(by_name), None)


def _names_a_type(table: pd.DataFrame, label: str) -> bool:
    if "lender_type" not in table or table["lender_type"].nunique() < 2:
        return False
    return any(fold(name) in fold(label) for name in _labels(table["lender_type"]) if not says.is_total(name))


def published(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The publisher's totals over everything but the `keys`, indexed by them."""
    parts, chosen = without_totals(table), total_rows(table)
    for column in _columns(table):
        if column in keys:
            chosen &= table[column] != TOTAL
        elif parts[column].nunique() > 1:
            chosen &= table[column] == TOTAL
    rows = table[chosen].drop_duplicates([*keys, *numeric_columns(table)])
    return rows.drop_duplicates(keys, keep=False).set_index(keys)[numeric_columns(table)]


def hidden_totals(table: pd.DataFrame, amounts: list[str], log: Log) -> list[str]:
    """Labels such as "Bancos privados", whose amounts are always the sum of those just above or below them, or of
    their type. If one could be a lender's name, it gets a warning and stays."""
    parts, found = without_totals(table), []
    for column in _columns(parts):
        labels = _labels(parts[column])
        if not amounts or not 2 < len(labels) <= MOST_LABELS:
            continue
        sums = parts.groupby([column, "period"], observed=True)[amounts].sum().unstack(fill_value=0).loc[labels]
        types = _labels(parts["lender_type"]) if column == "lender" and "lender_type" in parts else []
        of_label = parts.groupby(column, observed=True)["lender_type"].first() if types else None
        largest = sums[[parts[amounts].abs().sum().idxmax()]]  # alone too, in case another is no amount after all
        alone = _sums_of_others(largest, of_label) if largest.shape[1] > 2 else ()
        for label in dict.fromkeys([*_sums_of_others(sums, of_label), *alone]):
            if label in (*types, BLANK) or says.is_group(label):
                found.append(label)
            elif not says.is_lender(label):
                log.warn(
                    msg(
                        "'{name}' is always the sum of other rows. If it is their total, mark it as one (in a spec, "
                        "'totals'): until then it is added to them.",
                        name=label,
                    )
                )
        if column == "lender" and not total_rows(table).any():
            found += _above_all_others(sums.drop(index=sums.index.intersection(found)), log)
    return found


def _above_all_others(sums: pd.DataFrame, log: Log) -> list[str]:
    """The one group among single lenders, if it exceeds them all together: the list of lenders is then partial."""
    groups = [str(label) for label in sums.index if says.is_group(label)]
    others = sums.drop(index=groups)
    if len(groups) != 1 or len(others) < 2 or not (sums.loc[groups[0]] >= others.sum()).all():
        return []
    if says.share_of_lenders(others.index) > 0.5 and not fold(groups[0]).startswith(("grupo", "group")):
        return groups
    log.warn(
        msg("'{name}' exceeds all the other lenders together. If it includes them, mark it as a total.", name=groups[0])
    )
    return []


def _sums_of_others(sums: pd.DataFrame, types: pd.Series | None) -> Iterator[str]:
    """`sums` has a row a label. A subtotal that is found is left out of later sums, so totals of them are found too."""
    values = sums.to_numpy()
    live = [place for place in range(len(values)) if np.count_nonzero(values[place]) >= 2]
    for place in sorted(live, key=lambda place: np.abs(values[place]).sum()):
        at = live.index(place)
        candidates = [live[at + 1 :], live[:at][::-1]]
        if types is not None:
            kinds = types.loc[sums.index].to_numpy(object)
            candidates.append([other for other in live if other != place and kinds[other] == kinds[place]])
        candidates.append([other for other in live if other != place])
        if any(_adds_up(values[place], values[others]) for others in candidates):
            live.remove(place)
            yield str(sums.index[place])


def _adds_up(total: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the first two or more of the rows add up to `total`."""
    running = np.fromiter(accumulate(rows.sum(axis=1)), float)
    for last in np.flatnonzero(np.isclose(running, total.sum(), rtol=TOLERANCE)):
        if last > 0 and np.allclose(rows[: last + 1].sum(axis=0), total, rtol=TOLERANCE, atol=1e-4 * abs(total).max()):
            return True
    return False


def check_subtotals(every_row: pd.DataFrame, table: pd.DataFrame, amounts: list[str], log: Log) -> None:
    """With no total of all to check against, no subtotal may exceed the sum. `table` is what `marked` kept."""
    if not amounts or total_rows(table).any() or "lender" not in table:
        return
    dropped = every_row[~every_row["lender"].isin(table["lender"].unique())]
    stated = dropped.groupby(["period", "lender"], observed=True)[amounts[0]].sum().groupby("period").max()
    added = table.groupby("period")[amounts[0]].sum().reindex(stated.index)
    if (short := stated > (1 + TOLERANCE) * added).any() and (added > 0).all():
        first = short.idxmax()
        log.warn(_not_the_total(amounts[0], stated.index[short], added[first], stated[first]))


def _not_the_total(name: str, periods: pd.Index, added: float, stated: float) -> Message:
    return msg(
        "The rows of '{name}' do not add up to the publisher's total in {periods}: {added:,.6g} against "
        "{stated:,.6g} in the first. Rows may be missing, or be subtotals. Cartera uses the sum.",
        name=name,
        periods=some(periods),
        added=float(added),
        stated=float(stated),
    )


def check_sums(table: pd.DataFrame, amounts: list[str], log: Log) -> None:
    """Warn where the parts do not add up to the publisher's total. Whole numbers may each be rounded by a half."""
    for column in _columns(table):
        is_total = table[column] == TOTAL
        if not is_total.any() or not amounts:
            continue
        groups = [key[~is_total] for key in _beside(table, column)]
        parts = table.loc[~is_total, amounts].groupby(groups, observed=True, dropna=False)
        whole = table.loc[is_total, amounts].groupby([key[is_total] for key in _beside(table, column)], observed=True)
        added, stated = parts.sum().align(whole.first(), join="inner")
        rounding = parts.count().reindex(added.index) / 2 * (table[amounts].fillna(0) % 1 == 0).all()
        off = (added - stated).abs() > np.maximum(TOLERANCE * stated.abs(), rounding)
        for name in off.columns[off.any()][:6]:
            first = off.index[off[name]][0]
            periods = off.index[off[name]].get_level_values("period").unique()
            log.warn(_not_the_total(name, periods, added.at[first, name], stated.at[first, name]))
