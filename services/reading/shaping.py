"""From typed blocks to one table: pivot long data, settle repeated rows, and join a file's tables on period."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, pairwise

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from models.core.messages import InputError, Message, msg, some
from models.core.names import fold
from models.core.periods import frequency
from models.portfolio.segments import PANEL
from services.reading.blocks import Block
from services.reading.budget import BLANK, COLUMN
from services.reading.classes import classes
from services.reading.dimensions import ATTRIBUTE, VALUE, on_one_multiplier, widened
from services.reading.frequency import convert
from services.reading.grid import Log, text_of
from services.reading.lender_names import spelling_key
from services.reading.natures import Stated, guess
from services.reading.options import Ambiguous, ReadOptions
from services.reading.panels import LABELS, labels_in, text_columns
from services.reading.roles import KIND_ROLES, LOAN_LEVEL, numeric_columns, record_kind


@dataclass(frozen=True)
class Part:
    sheet: str
    title: str
    table: pd.DataFrame
    units: dict[str, str]


def applied_roles(suggested: dict[str, str], is_dated: bool, repeated_periods: bool) -> dict[str, str]:
    """The suggested roles that this kind of table has a use for. Dated accounts keep their headings."""
    kind = record_kind([*suggested, "period"] if is_dated else suggested)
    if not repeated_periods and kind != "registry" and record_kind(suggested) != "lenders":
        return {}  # plain series, which may happen to have such names
    return {role: header for role, header in suggested.items() if role in KIND_ROLES[kind or "series"]}


def with_roles(table: pd.DataFrame, roles: dict[str, str]) -> pd.DataFrame:
    """Columns take the name of their role. One that has such a name but not the role steps aside."""
    names = {
        name: next(free for number in count(2) if (free := f"{name} ({number})") not in table)
        for name in table
        if name in roles and name not in roles.values()
    }
    return table.rename(columns=names | {header: role for role, header in roles.items()})


def carried_down(table: pd.DataFrame, mapped: dict[str, str], block: Block, log: Log) -> pd.DataFrame:
    """A label that is written once over its rows, as a bank over its segments, if the rows repeat without it."""
    texts = [] if record_kind(mapped) or "period" not in table else text_columns(table)
    for name, inner in pairwise(texts):
        blank = table[name].isna()
        if (
            blank.any()
            and not blank.iloc[0]
            and table[inner][blank].notna().all()
            and table.duplicated(["period", *texts]).any()
        ):
            filled = table.assign(**{name: table[name].ffill()})
            if filled.duplicated(["period", *texts]).sum() < table.duplicated(["period", *texts]).sum():
                log.add(
                    msg("{sheet}: each blank under '{name}' took the label above it.", sheet=block.sheet, name=name)
                )
                table = filled
    return table


def one_spelling(table: pd.DataFrame, mapped: dict[str, str], block: Block, log: Log) -> pd.DataFrame:
    """Segments, lenders and collateral that differ only in case, accents or a final stop take their commonest form."""
    for name in (mapped[role] for role in (*LABELS, "collateral") if role in mapped):
        labels = table[name].array
        place = block.names.index(name)
        keys = [spelling_key(label) for label in labels.categories]
        if len(set(keys)) == len(keys):
            continue
        counts = np.bincount(labels.codes[labels.codes >= 0], minlength=len(keys))
        commonest = {keys[code]: code for code in np.argsort(counts, kind="stable")}
        codes = np.array([*(commonest[key] for key in keys), -1])[labels.codes]
        rows = np.flatnonzero(codes != labels.codes)
        note = msg(
            "{sheet}, {cells}: other spellings of a name were joined to its usual one: {names}.",
            names=some(labels[rows].unique()),
        )
        log.cells(block.sheet, (block.address(row, place) for row in rows), note)
        table = table.assign(**{name: pd.Categorical.from_codes(codes, labels.categories).remove_unused_categories()})
    return table


def shape(table: pd.DataFrame, block: Block, options: ReadOptions, log: Log) -> pd.DataFrame:
    """A table of series with each series in a column, and without exact repeats. Records stay as they are."""
    if record_kind(table.columns) in LOAN_LEVEL:
        _note_unusable_loans(table, block, log)
    if record_kind(table.columns) or block.is_snapshot:
        return table
    if not table["period"].duplicated().any():
        return _named_by_its_key(table, block)
    value, keys = _long_format(table, options)
    if len(table.drop_duplicates()) < len(table) and (keys or not table.drop_duplicates()["period"].duplicated().any()):
        rows = np.flatnonzero(table.duplicated())
        cells = (block.address(row, column) for row in rows for column in range(len(block.names)))
        log.cells(block.sheet, cells, msg("{sheet}, {cells}: left out as exact repeats of earlier rows."))
        table = table.drop_duplicates()
    index = ["period", *(name for name in labels_in(table) if name not in keys)]
    if value and keys and not table.duplicated([*index, *keys]).any():
        table = on_one_multiplier(table, value, [*index[1:], *keys], log)
        return widened(table, index=index, keys=keys, values=[value], sheet=block.sheet, units=block.units, log=log)
    if not block.has_headings and table["period"].duplicated().any():
        raise Ambiguous(
            "headings",
            "'{sheet}' has no row of headings, and its dates repeat, so its columns cannot be told. Name its "
            "{count} columns.",
            sheet=block.sheet,
            count=len(block.names) + len(block.axis.columns if block.axis else ()),
        )
    rows = table.index[table.duplicated(["period", *text_columns(table)], keep=False)]
    note = msg("{sheet}, {cells}: these rows share a period but not their values. Keep one row a period.")
    log.cells(block.sheet, (block.address(row, 0) for row in rows), note)
    return table


def _note_unusable_loans(table: pd.DataFrame, block: Block, log: Log) -> None:
    """The cells that an analysis will refuse. Only here are their places in the sheet still known."""
    faults = {name: table[name].isna() for name in ("loan_id", "segment") if name in table}
    if {"exposure", "default"} <= set(numeric_columns(table)):
        faults.pop("loan_id", None)
        faults |= {"exposure": ~(table["exposure"] >= 0), "default": ~table["default"].isin([0, 1])}
    for name, rows in faults.items():
        place = table.columns.drop("period", errors="ignore").get_loc(name)
        note = msg("{sheet}, {cells}: '{name}' is blank or impossible. Correct or remove these rows.", name=name)
        log.cells(block.sheet, (block.address(row, place) for row in np.flatnonzero(rows)), note)


def _named_by_its_key(table: pd.DataFrame, block: Block) -> pd.DataFrame:
    """Long format with a single series."""
    values = [name for name in numeric_columns(table) if VALUE.fullmatch(fold(name))]
    keys = [name for name in table if table[name].dtype == "category" and table[name].nunique(dropna=False) == 1]
    if table.shape[1] != 3 or not values or not keys:
        return table
    name = table[keys[0]].iloc[0]
    if isinstance(name, str) and name != "period":
        block.units[name] = block.units.get(values[0], "")
        return table[["period", *values]].rename(columns={values[0]: name})
    return table


def _long_format(table: pd.DataFrame, options: ReadOptions) -> tuple[str | None, list[str]]:
    """The one column of values, and the fewest columns that say which series each value belongs to."""
    numbers = numeric_columns(table)
    values, codes = numbers, []
    named = [name for name in numbers if VALUE.fullmatch(fold(name))]
    if len(named) == 1:  # the other numbers may only describe the period or the value; in SDMX all the rest are codes
        others = [name for name in numbers if name not in named and not ATTRIBUTE.fullmatch(fold(name))]
        codes = [name for name in others if table.groupby("period")[name].nunique().max() > 1]
        if not codes or fold(named[0]) == "obs_value":
            values = named
    if len(values) != 1:
        return None, []
    panel = [name for name in PANEL if name in table]
    texts = [name for name in table if name in codes or name not in (*numbers, "period", *panel)]
    candidates = [name for name in texts if 1 < table[name].nunique() < len(table)]
    if not candidates and options.by_lender and "lender" in panel:
        return None, []
    if not candidates:
        return values[0], [name for name in panel if table[name].nunique() > 1] or panel
    distinct = table.drop_duplicates()
    naming = [name for name in candidates if not ATTRIBUTE.fullmatch(fold(name))]
    if naming and not distinct.duplicated(["period", *panel, *naming]).any():
        candidates = naming
    if "currency" in candidates and _currency_splits_amounts(table, candidates, options):
        candidates.remove("currency")
        panel.append("currency")
    alone = [name for name in candidates if not distinct.duplicated(["period", *panel, name]).any()]
    return values[0], sorted(alone, key=lambda name: table[name].nunique())[:1] or candidates


def _currency_splits_amounts(table: pd.DataFrame, keys: list[str], options: ReadOptions) -> bool:
    """As in a loan book. In a table of exchange rates, or of countries, it names the series."""
    labels = (list(map(str, table[name].dropna().unique())) for name in keys if name != "currency")
    is_a_book = "lender" in table or any(all(classes(each)) for each in labels)
    return bool(options.currency or options.exchange_rates) or (len(keys) > 1 and is_a_book)


def stack(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table under another, with text columns kept as categories."""
    if len(tables) == 1:
        return tables[0]
    if len({frequency(table["period"]) for table in tables if "period" in table}) > 1:
        tables = [table.assign(period=table["period"].dt.asfreq("M", "end")) for table in tables]
    columns = {}
    for name in dict.fromkeys(name for table in tables for name in table):
        pieces = [table[name] if name in table else pd.Series(np.nan, index=table.index) for table in tables]
        if any(piece.dtype == "category" for piece in pieces):
            texts = [
                p if p.dtype == "category" else p.map(text_of, na_action="ignore").astype("str").astype("category")
                for p in pieces
            ]
            columns[name] = pd.Series(union_categoricals(texts, sort_categories=True))
        else:
            columns[name] = pd.concat(pieces, ignore_index=True)
    return pd.DataFrame(columns, copy=False)


def combine(parts: list[Part], options: ReadOptions, log: Log) -> Part:
    """Records are stacked; series are joined. Tables that cannot go with the largest are left out, with a note."""
    largest = max(parts, key=lambda part: part.table.size)
    if len(parts) == 1:
        return largest
    if options.by_lender and all(
        "lender" not in part.table and set(part.table) == set(largest.table) for part in parts
    ):
        parts = [
            replace(part, table=part.table.assign(lender=pd.Categorical([part.sheet] * len(part.table))))
            for part in parts
        ]
        return replace(largest, table=stack([part.table for part in parts]))
    if not _is_series(largest.table):
        kept = [part for part in parts if set(part.table) == set(largest.table)]
        _note_left_out(parts, kept, log)
        return replace(largest, table=stack([part.table for part in kept]))
    series = [part for part in parts if _is_series(part.table)]
    if options.frequency:
        series = [
            replace(part, table=convert(part.table, options, guess(part.table, options, Stated(part.units)), log))
            for part in series
            if frequency(part.table["period"]) != "Y"
        ] or series
    sizes: Counter[str] = Counter()
    for part in series:
        sizes[frequency(part.table["period"])] += part.table.size
    kept = [part for part in series if frequency(part.table["period"]) == sizes.most_common(1)[0][0]]
    _note_left_out(parts, kept, log)
    units: dict[str, str] = {}
    return replace(largest, table=_join(kept, units, log), units=units)


def _is_series(table: pd.DataFrame) -> bool:
    return "period" in table and not record_kind(table.columns) and not table["period"].duplicated().any()


def left_out(sheet: str, table: pd.DataFrame) -> Message:
    return msg(
        "{sheet}: the table with {names} was left out, since its frequency or shape differs from the main one. Choose "
        "its sheet, or a common frequency.",
        sheet=sheet,
        names=some(table.columns[1:], 3),
    )


def _note_left_out(parts: list[Part], kept: list[Part], log: Log) -> None:
    names = {(part.sheet, part.title, tuple(part.table)) for part in kept}
    for part in parts:
        if (part.sheet, part.title, tuple(part.table)) not in names:
            log.add(left_out(part.sheet, part.table))


def _join(parts: list[Part], units: dict[str, str], log: Log) -> pd.DataFrame:
    """Columns of one name are one series if their periods do not overlap or their values agree.

    `units` gains the unit of each."""
    columns: dict[str, pd.Series] = {}
    spelling: dict[str, str] = {}
    sheets = [part.sheet for part in parts]
    for place, part in enumerate(parts):
        origin = []  # what tells this table from the others
        if len(set(sheets)) > 1:
            origin.append(part.sheet)
        if part.sheet in sheets[:place]:
            origin.append(part.title)
        suffix = ", ".join(text for text in origin if text)
        renamed = []
        namesakes = Counter(map(fold, part.table))
        for name, values in part.table.set_index("period").items():
            values = values.dropna()
            own = spelling.setdefault(fold(name), name) if namesakes[fold(name)] == 1 else name
            longer = [f"{name} ({suffix})"] if suffix and suffix != name else []
            for free in chain([own], longer, (f"{name} ({number})" for number in count(2))):
                if free not in columns:
                    break
                log.budget.spend(COLUMN + len(columns[free]) * BLANK)
                if _agree(columns[free], values):
                    break
            if free != own:
                renamed.append(free)
            if free in columns:
                values = pd.concat([columns[free], values[~values.index.isin(columns[free].index)]])
            columns[free] = values
            units.setdefault(free, part.units.get(name, ""))
        if renamed:
            log.add(
                msg(
                    "{sheet}: series that share a name with others are here called {names}.",
                    sheet=part.sheet,
                    names=some(renamed, 2),
                )
            )
    if not columns:
        raise InputError("The table has dates but no values. Check that the right sheet is chosen.")
    periods = pd.unique(np.concatenate([part.table["period"].array.asi8 for part in parts]))
    log.budget.spend(len(periods) * len(columns) * BLANK * 4)
    return pd.concat(columns, axis=1, sort=True).copy().rename_axis("period").reset_index()


def _agree(first: pd.Series, second: pd.Series) -> bool:
    shared = first.index.intersection(second.index)
    if pd.api.types.is_numeric_dtype(first) and pd.api.types.is_numeric_dtype(second):
        return bool(np.allclose(first[shared], second[shared], rtol=1e-9, atol=0))
    return first.dtype.kind == second.dtype.kind and list(first[shared]) == list(second[shared])
