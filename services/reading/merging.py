"""One table from many files or sheets. What two of them both say counts once; where they differ, the user is asked."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from models.core.messages import msg, some
from models.core.names import fold
from models.core.periods import frequency
from services.reading import roles
from services.reading.budget import BLANK
from services.reading.dimensions import ATTRIBUTE
from services.reading.finishing import Piece
from services.reading.grid import Log
from services.reading.lender_names import one_spelling
from services.reading.options import Ambiguous, ReadOptions
from services.reading.panels import LABELS, labels_in, text_columns, titles
from services.reading.shaping import stack
from services.reading.vocabulary import is_total

FILE, REPEAT = "_file", "_repeat"  # columns used on the way: each row's piece, and its place among rows alike


def groups_of(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """The pieces that can make one table, with the group of most files first."""
    groups: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda piece: not _shows_frequency(piece)):
        if group := next((group for group in groups if _go_together(group[0], piece)), None):
            group.append(piece)
        else:
            groups.append([piece])
    order = {id(piece): place for place, piece in enumerate(pieces)}
    groups = [sorted(group, key=lambda piece: order[id(piece)]) for group in groups]
    return sorted(groups, key=lambda group: (-len(group), -sum(piece.table.size for piece in group)))


def _shows_frequency(piece: Piece) -> bool:
    """A date or two may be months, quarters or years."""
    table = piece.table
    return "period" in table and (frequency(table["period"]) in "QY" or table["period"].nunique() > 2)


def _go_together(first: Piece, second: Piece) -> bool:
    one, other = first.table, second.table
    if roles.record_kind(one.columns) != roles.record_kind(other.columns) or ("period" in one) != ("period" in other):
        return False
    labels = [set(labels_in(table)) for table in (one, other)]
    if roles.record_kind(one.columns):
        return labels[0] == labels[1]
    if _shows_frequency(second) and frequency(one["period"]) != frequency(other["period"]):
        return False
    names = [set(map(fold, roles.numeric_columns(table))) for table in (one, other)]
    is_alike = 2 * len(names[0] & names[1]) >= min(map(len, names))
    return labels[0] == labels[1] and (is_alike or not (labels[0] or text_columns(one) or text_columns(other)))


def merged(pieces: Sequence[Piece], options: ReadOptions, log: Log) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    pieces = _in_one_spelling(pieces)
    log.budget.spend(sum(len(piece.table) for piece in pieces) * len({n for p in pieces for n in p.table}) * BLANK / 20)
    table = stack([piece.table for piece in pieces])
    table[FILE] = np.repeat(np.arange(len(pieces), dtype=np.int16), [len(piece.table) for piece in pieces])
    kind = roles.record_kind(table.columns)
    if kind not in roles.LOAN_LEVEL:
        table = one_spelling(table, log)
    if "period" in table:
        table["period"] = at_their_frequency(table["period"], infer_years=kind != "registry")
    shared = _shared_rows(table, kind)
    clashes = _clashes(shared)
    if len(clashes) and "lender" in table and all(is_total(str(name)) for name in clashes["lender"].unique()):
        shared, clashes = shared.drop(index=clashes.index), clashes[:0]  # each file's total is that of its own lenders
    if len(clashes) and options.overlap == "apart" and not kind:
        apart = [_named_apart(piece) if place in set(clashes[FILE]) else piece for place, piece in enumerate(pieces)]
        return merged(apart, options.model_copy(update={"overlap": None}), log)
    if len(shared) and not (len(clashes) and options.overlap == "apart"):
        _note_overlap(shared, clashes, [piece.name for piece in pieces], options, log)
        table = _once(table, shared, clashes, options)
    publisher = next((piece.publisher for piece in pieces if piece.publisher), "")
    return replace(
        pieces[0], table=table.drop(columns=FILE), units=_units(pieces, log), publisher=publisher, meanings=None
    )


def _in_one_spelling(pieces: Sequence[Piece]) -> list[Piece]:
    """With each column as the first piece that has it spells it."""
    spelling: dict[str, str] = {}
    respelled = []
    for piece in pieces:
        keys = {name: fold(name) + "%" * ("%" in name) for name in piece.table}
        if len(set(keys.values())) == len(keys):
            names = {name: spelling.setdefault(key, name) for name, key in keys.items()}
            units = {names[name]: unit for name, unit in piece.units.items() if name in names}
            piece = replace(piece, table=piece.table.rename(columns=names), units=units)
        respelled.append(piece)
    return respelled


def at_their_frequency(periods: pd.Series, infer_years: bool) -> pd.Series:
    """A file for each quarter's last month makes quarters."""
    months = np.sort(pd.unique(periods.array.asi8))
    step = int(np.gcd.reduce(np.diff(months))) if frequency(periods) == "M" and len(months) > 2 else 1
    if step == 3 or (step == 12 and infer_years):
        return periods.dt.asfreq("Q" if step == 3 else "Y")
    return periods


def _shared_rows(table: pd.DataFrame, kind: str | None) -> pd.DataFrame:
    """The rows that more than one piece has, with a number in REPEAT that those alike share."""
    if kind in roles.LOAN_LEVEL:
        keys = ["period", *table.columns.intersection(["lender", "loan_id"] if "loan_id" in table else LABELS)]
    else:
        texts = [name for name in text_columns(table) if not ATTRIBUTE.fullmatch(fold(name))]
        keys = [
            name for name in ("period", *texts) if name in table and (name != "lender_type" or "lender" not in table)
        ]
    if "period" in table:
        files = table[["period", FILE]].drop_duplicates()["period"]
        table = table[table["period"].isin(files[files.duplicated()])]
    place = table.groupby([*keys, FILE], observed=True, dropna=False).cumcount()
    alike = table.groupby([*keys, place], observed=True, dropna=False).ngroup()
    return table.assign(**{REPEAT: alike})[alike.duplicated(keep=False)]


def _clashes(shared: pd.DataFrame) -> pd.DataFrame:
    """Those of the shared rows whose values differ, with the first such column in `_column`."""
    groups = shared.groupby(REPEAT)
    numbers = [name for name in roles.numeric_columns(shared) if name not in (FILE, REPEAT)]
    least, most = groups[numbers].transform("min"), groups[numbers].transform("max")
    differs = (most - least > 1e-9 * most.abs()) & shared[numbers].notna()
    if "rating" in shared and "loan_id" in shared:
        differs["rating"] = groups["rating"].transform("nunique") > 1
    rows = differs.any(axis=1)
    return shared[rows].assign(_column=differs[rows].idxmax(axis=1) if rows.any() else "")


def _periods(rows: pd.DataFrame) -> list[str]:
    return some(sorted(rows["period"].unique())) if "period" in rows else ["–"]


def _note_overlap(
    shared: pd.DataFrame, clashes: pd.DataFrame, names: list[str], options: ReadOptions, log: Log
) -> None:
    if clashes.empty:
        numbers = [name for name in roles.numeric_columns(shared) if name not in (FILE, REPEAT)]
        twice = shared[(shared.groupby(REPEAT)[numbers].transform("count") > 1).any(axis=1)]
        if len(files := list(dict.fromkeys(names[place] for place in twice[FILE].unique()))) > 1:
            where = {"periods": _periods(twice), "files": some(files)}
            log.add(msg("{periods} came more than once with the same values, and counts once: {files}.", **where))
        return
    first = clashes[clashes[REPEAT] == clashes[REPEAT].iloc[0]]
    column = first["_column"].iloc[0]
    first = first.drop_duplicates(column)
    if not options.overlap:
        labels = titles(first[list(first.columns.intersection(["period", "loan_id", *LABELS]))]).iloc[0]
        raise Ambiguous(
            "overlap",
            "'{first}' and '{second}' both cover {periods}, and they differ: for {row}, '{name}' is {one} and {other}. "
            "Choose which counts, or keep them apart.",
            first=names[first[FILE].iloc[0]],
            second=names[first[FILE].iloc[1]],
            periods=_periods(clashes),
            row=labels,
            name=column,
            one=first[column].tolist()[0],
            other=first[column].tolist()[1],
        )
    winners = clashes.groupby(REPEAT)[FILE].agg("min" if options.overlap == "first" else "max").unique()
    files = some(names[place] for place in winners)
    log.add(
        msg("Files differ on {periods}, and as chosen these count: {files}.", periods=_periods(clashes), files=files)
    )


def _once(table: pd.DataFrame, shared: pd.DataFrame, clashes: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """Each shared value from the piece that counts. A list of loans that loses gives up its whole report."""
    ordered = shared.sort_values(FILE, ascending=options.overlap != "last", kind="stable")
    if roles.record_kind(table.columns) in roles.LOAN_LEVEL:
        losers = ordered[ordered[REPEAT].duplicated()]
        report = list(table.columns.intersection(["period", "lender", FILE]))
        lost = pd.MultiIndex.from_frame(losers.loc[losers.index.isin(clashes.index), report])
        return table[~table.index.isin(losers.index) & ~pd.MultiIndex.from_frame(table[report]).isin(lost)]
    places = ordered.index[~ordered[REPEAT].duplicated()]
    firsts = ordered.groupby(REPEAT, sort=False).first().set_axis(places)
    return pd.concat([table.drop(index=shared.index), firsts[list(table)]]).sort_index()


def _named_apart(piece: Piece) -> Piece:
    stem = re.sub(r"(\.\w{2,7})+$", "", PurePosixPath(piece.name).name)
    names = {name: f"{stem} - {name}" for name in roles.numeric_columns(piece.table)}
    units = {names[name]: unit for name, unit in piece.units.items() if name in names}
    return replace(piece, table=piece.table.rename(columns=names), units=units)


def _units(pieces: Sequence[Piece], log: Log) -> dict[str, str]:
    stated: dict[str, dict[str, str]] = defaultdict(dict)  # column: unit: the first piece that states it
    for piece in pieces:
        for name in roles.numeric_columns(piece.table):
            if unit := piece.units.get(name):
                stated[name].setdefault(unit.casefold(), piece.name)
    if changing := [name for name, units in stated.items() if len(units) > 1]:
        log.warn(
            msg(
                "The unit of {names} changes from file to file: {units}. The values were not rescaled.",
                names=some(changing, 3),
                units=some(f"{unit} ({file})" for unit, file in stated[changing[0]].items()),
            )
        )
    return {name: list(units)[-1] for name, units in stated.items()}
