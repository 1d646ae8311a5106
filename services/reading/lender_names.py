"""Lenders' names: their spellings, their changes, and names that stand in headings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.names import fold
from services.reading import system
from services.reading import vocabulary as says
from services.reading.dates import without_footnote
from services.reading.grid import Log
from services.reading.meanings import Meanings, amounts
from services.reading.panels import TOTAL, labels_in, relabelled, without_totals
from services.reading.roles import find_column, numeric_columns

_LEGAL_FORM = r"(_(s_?a(_?[ac])?(_de_c_?v)?|sociedad_anonima|r_?l|ltda?|limited|limitada|inc|plc|n_?a))+$"


def spelling_key(label: str) -> tuple[str, str]:
    """What labels share if they differ only in case, accents or punctuation."""
    return fold(label), re.sub(r"[\w\s.,_-]", "", label)


def _loose_key(label: str) -> str:
    """Also without a footnote mark or the legal form, and with "Bco." and "B." as "Banco"."""
    text = re.sub(_LEGAL_FORM, "", fold(without_footnote(label) or label))
    return re.sub(r"^(bco|b)_(?=[a-z]{2})", "banco_", text).replace("_", "")


def _key(column: str, label: str) -> object:
    return _loose_key(label) if column == "lender" else spelling_key(label)


def earlier_spellings(new: pd.DataFrame, old: pd.DataFrame, log: Log) -> dict[str, dict[str, str]]:
    """By column: the labels of the new table that the old one spells in another way, each with that spelling."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for column in (name for name in labels_in(new) if name in labels_in(old)):
        before, now = (set(table[column].dropna().unique()) - {TOTAL} for table in (old, new))
        gone: dict[object, list[str]] = defaultdict(list)
        come: dict[object, list[str]] = defaultdict(list)
        for labels, by_key in ((before - now, gone), (now - before, come)):
            for label in sorted(labels):
                by_key[_key(column, label)].append(label)
        for key, alike in come.items():
            if len(alike) == len(gone[key]) == 1:
                found[column][alike[0]] = gone[key][0]
    if found:
        _note_joined({label: usual for names in found.values() for label, usual in names.items()}, log)
    return found


def _note_joined(joined: dict[str, str], log: Log) -> None:
    names = some(f"{label} → {usual}" for label, usual in joined.items())
    log.add(msg("Other spellings of a name were joined to its usual one: {names}.", names=names))


def one_spelling(table: pd.DataFrame, log: Log, meanings: Meanings | None = None) -> pd.DataFrame:
    """Each label in its commonest spelling. Lenders that report side by side stay apart, however alike.

    A lender may have rows under two spellings of a segment. They are combined once the `meanings` are known.
    """
    keys = [name for name in ("period", "_file", *labels_in(table)) if name in table]
    for column in labels_in(table):
        counts = table[column].value_counts()
        alike = defaultdict(list)
        for label in counts.index[(counts > 0) & (counts.index != TOTAL)]:
            alike[_key(column, label)].append(label)
        joined: dict[str, str] = {}
        for labels in (labels for labels in alike.values() if len(labels) > 1):
            usual = min(labels, key=lambda label: without_footnote(label) != label)
            if column != "lender" or not _side_by_side(table, labels):
                joined |= {label: usual for label in labels if label != usual}
        if not joined:
            continue
        respelled = table.assign(**{column: relabelled(table[column], joined)})
        meet = respelled.duplicated(keys, keep=False) & ~table.duplicated(keys, keep=False)
        if column == "segment" and meet.any():
            if meanings is None:
                continue
            both = system.combined(respelled[meet].drop_duplicates(), meanings, keys, log)
            respelled = pd.concat([respelled[~meet], both], ignore_index=True)
        _note_joined(joined, log)
        table = respelled
    return table


def _side_by_side(table: pd.DataFrame, labels: list[str]) -> bool:
    if len(set(map(spelling_key, labels))) == 1:
        return False
    keys = [name for name in ("period", "_file") if name in table]
    rows = table.loc[table["lender"].isin(labels), [*keys, "lender"]].drop_duplicates()
    return bool(rows.duplicated(keys).any()) if keys else True


def joined_lenders(table: pd.DataFrame, joins: dict[str, str], meanings: Meanings, log: Log) -> pd.DataFrame:
    """Each lender in `joins` becomes the one that it names. Where both report, their rows are combined. With no
    `meanings` the rows are loans, which only change their lender."""
    present = [str(label) for label in table["lender"].dropna().unique()] if "lender" in table else []
    names = {
        old: find_column(new, present) or new for name, new in joins.items() if (old := find_column(name, present))
    }
    if not names:
        return table
    names = {old: _last_heir(old, names) for old in names}
    log.add(msg("Lenders joined, as chosen: {names}.", names=some((f"{a} → {b}" for a, b in names.items()), 12)))
    table = table.assign(lender=relabelled(table["lender"], names))
    keys = [name for name in ("period", *labels_in(table)) if name in table and name != "lender_type"]
    shared = table["lender"].isin(names.values()) & table.duplicated(keys, keep=False)
    if not meanings or not shared.any():
        return table
    return pd.concat([table[~shared], system.combined(table[shared], meanings, keys, log)], ignore_index=True)


def _last_heir(lender: str, joins: dict[str, str]) -> str:
    line = [lender]
    while (heir := joins.get(line[-1], line[-1])) != line[-1]:
        if heir in line:
            raise InputError("The joins of '{name}' go round in a circle. Remove one of them.", name=lender)
        line.append(heir)
    return line[-1]


def likely_renames(table: pd.DataFrame, meanings: Meanings) -> Iterator[Message]:
    """A lender that leaves just as one of its size enters. With no amounts, the only one to leave and to enter."""
    parts, sizes = without_totals(table), amounts(meanings)
    size = parts[sizes].abs().sum(axis=1) if sizes else pd.Series(1.0, index=parts.index)
    by_period = size.groupby([parts["period"], parts["lender"]], observed=True).sum().unstack()
    by_period = by_period.where(by_period > 0).dropna(axis=1, how="all").reset_index(drop=True)
    first, last = by_period.apply(pd.Series.first_valid_index), by_period.apply(pd.Series.last_valid_index)
    for old, end in last.items() if len(by_period.columns) else ():
        heirs = [
            new
            for new in first.index[first == end + 1]
            if 0.85 < by_period.at[end + 1, new] / by_period.at[end, old] < 1.18
        ]
        if len(heirs) == 1 and (sizes or (last == end).sum() == 1):
            yield msg(
                "'{old}' leaves just as '{new}' enters. If they are one lender, join them (in a spec, 'join_lenders').",
                old=old,
                new=heirs[0],
            )


def split_names(names: Sequence[str]) -> list[tuple[str, str]]:
    """Each heading, such as "Banco Alba - Cartera", as its lender and the rest."""
    pieces = [name.split(" - ") for name in names]
    depth = max(map(len, pieces))
    full = [each for each in pieces if len(each) == depth]
    place = max(range(depth), key=lambda place: says.share_of_lenders(each[place] for each in full))
    split = []
    for each in pieces:
        at = min(place, len(each) - 1)
        split.append((each[at], " - ".join(each[:at] + each[at + 1 :])))
    return split


def lenders_from_columns(table: pd.DataFrame, title: str, units: dict[str, str], log: Log) -> pd.DataFrame:
    """Series that are each a lender's, as rows by lender. `title` names the column if the headings do not."""
    numbers = numeric_columns(table)
    pairs = [(lender, rest or title or "value") for lender, rest in split_names(numbers)]
    index = ["period", *labels_in(table)]
    pairs = [(lender, f"{rest} (2)" if rest in (*index, "lender") else rest) for lender, rest in pairs]
    system.require_distinct_rows(table[[*index, *numbers]])
    units |= {rest: units[name] for name, (_, rest) in zip(numbers, pairs, strict=True) if name in units}
    wide = table.set_index(index)[numbers].set_axis(pd.MultiIndex.from_tuples(pairs, names=["lender", None]), axis=1)
    rows = wide.stack("lender").dropna(how="all").reset_index()
    log.guesses["roles"] = log.guesses.get("roles", {}) | {"lender": "lender"}
    log.add(msg("The columns were taken as lenders: {names}.", names=some(rows["lender"].unique())))
    return rows.assign(lender=relabelled(rows["lender"], {}))


def reported_twice(table: pd.DataFrame) -> Iterator[Message]:
    """A lender beside its own name with a remark, such as "(con sucursales en el exterior)"."""
    names = [str(name) for name in table["lender"].dropna().unique()]
    for name in names:
        if (
            (plain := re.sub(r"\s*\(.*\)$", "", name)) != name
            and plain in names
            and _side_by_side(table, [plain, name])
        ):
            yield msg(
                "'{name}' and '{other}' are both added. If they are one lender, list one among the totals.",
                name=plain,
                other=name,
            )
