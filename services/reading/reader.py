"""The reader's entry point."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, msg, some
from models.core.names import fold
from models.core.periods import within
from services.exhibits.formatting import shortened
from services.reading import large, roles, shaping
from services.reading.columns import Column
from services.reading.dates import stamp
from services.reading.formats import Opened, open_file
from services.reading.frequency import convert
from services.reading.gathering import LabelGatherer, NumberGatherer
from services.reading.grid import Grid, Log, text_of
from services.reading.headers import is_label
from services.reading.layout import Block, find_blocks
from services.reading.options import ReadOptions
from services.reading.streamed_columns import NumberColumn, TextColumn

PREVIEW_ROWS, PREVIEW_COLUMNS = 14, 12
Columns = Sequence[Column | TextColumn | NumberColumn]


@dataclass(frozen=True)
class Reading:
    table: pd.DataFrame  # `period` first, except in a table of lenders
    notes: list[Message]
    guesses: dict[str, Any]  # the options as guessed, `headers`, `roles` and `raw`, the first cells


def read(
    path: Path,
    options: ReadOptions | None = None,
    name: str | None = None,
    log: Log | None = None,
    lenient_columns: bool = False,
) -> Reading:
    """`log` lets a caller see the guesses and raw cells of a file that ends in a question. With `lenient_columns`
    the mapping is meant for several files, so it may name none of this one's columns."""
    options, log = options or ReadOptions(), log or Log()
    with open_file(path, name or path.name, options, log) as opened:
        table = _table(opened, options, log, lenient_columns) if opened.table is None else opened.table
    return Reading(finish(table, options, log), log.notes, log.guesses)


def finish(table: pd.DataFrame, options: ReadOptions, log: Log) -> pd.DataFrame:
    """Convert the frequency, end the data where the user chose, and put series in order of date."""
    _require_types(table)
    table = convert(table, options, log)
    if table.empty:
        raise InputError("No whole period is left at the chosen frequency. Keep the file's own frequency.")
    if "period" in table and options.last_period:
        keep = within(pd.PeriodIndex(table["period"]), None, options.last_period).to_numpy()
        log.add(
            msg(
                "Rows after {period} were left out, as chosen: {count:,}.",
                period=options.last_period,
                count=int((~keep).sum()),
            )
        )
        table = table[keep]
    if not roles.record_kind(table.columns):
        table = table.sort_values("period", kind="stable")
    return table.reset_index(drop=True)


def _require_types(table: pd.DataFrame) -> None:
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


def shape_of(path: Path, name: str) -> str:
    """A fingerprint that next month's file will share: its sheets, if several, and its fullest row of labels."""
    with open_file(path, name, ReadOptions(), Log()) as opened:
        rows = [row for grid in opened.grids[:1] for row in grid.cells[:40]]
        labels = max(
            ([fold(cell) for cell in row if is_label(cell) and not stamp(cell)] for row in rows), key=len, default=[]
        )
        sheets = [re.sub(r"\d{4}", "", grid.sheet) for grid in opened.grids] if len(opened.grids) > 1 else []
    return hashlib.sha256(repr(sheets if len(sheets) > 3 else [sheets, labels]).encode()).hexdigest()[:32]


def _table(opened: Opened, options: ReadOptions, log: Log, lenient_columns: bool) -> pd.DataFrame:
    grids = [grid for grid in opened.grids if grid.cells.size]
    if not grids:
        raise InputError("The file is empty. Save or download it again.")
    log.guesses["raw"] = _raw(grids[0])
    find = large.sample_blocks if opened.batches else find_blocks
    found = {grid.sheet: (grid, find(grid, options, log)) for grid in grids}
    blocks = [block for _, some_blocks in found.values() for block in some_blocks]
    if not blocks:
        raise no_series()
    if empty := [sheet for sheet, (_, some_blocks) in found.items() if not some_blocks]:
        log.add(msg("Sheets left out because they hold no dated table: {sheets}.", sheets=some(empty, 40)))
    log.guesses["raw"] = _raw(found[max(blocks, key=lambda block: block.cells.size).sheet][0])
    log.guesses["sheets"] = [sheet for sheet in found if sheet not in empty]
    stream = None
    if opened.batches:
        stream = large.Stream(
            opened.batches, grids[0], blocks[0], _gatherers(grids[0], blocks[0], options), options, log
        )
        blocks = [stream.block]
    log.guesses["headers"] = list(dict.fromkeys(name for block in blocks for name in block.names))
    require_mapped_columns(log.guesses["headers"], options, lenient_columns)
    typed = [(block, *_columns(block, options, stream)) for block in blocks]
    marks = {mark for *_, columns in typed for column in columns if not column.is_text for mark in column.evidence}
    if decimal := options.decimal or (marks.pop() if len(marks) == 1 else None):
        log.guesses["decimal"] = decimal
    parts = []
    for block, mapped, columns in typed:
        values = {
            name: _values(column, options, decimal, log) for name, column in zip(block.names, columns, strict=True)
        }
        table = pd.DataFrame(values if block.periods is None else {"period": block.periods, **values}, copy=not stream)
        if len(blocks) > 1 and not roles.numeric_columns(table):
            continue
        log.guesses.setdefault("roles", mapped)
        table = shaping.one_spelling(table, mapped, block, log)
        parts.append(
            shaping.Part(block.sheet, block.title, shaping.shape(shaping.with_roles(table, mapped), block, log))
        )
    if not parts:
        raise no_series()
    return shaping.combine(parts, options, log)


def no_series() -> InputError:
    return InputError(
        "The file holds no time series: no column or row has a run of dates. If it is a report for a single date, "
        "use the publisher's historical series instead."
    )


def _values(column: Column | TextColumn | NumberColumn, options: ReadOptions, decimal: str | None, log: Log) -> Any:
    progress.check()
    if isinstance(column, TextColumn) or (isinstance(column, Column) and column.is_text):
        return column.text()
    return column.values(options.decimal, decimal, log)


def _gatherers(grid: Grid, sample: Block, options: ReadOptions) -> large.Gatherers:
    """For each column of a large file, one of the type that its first rows have."""
    mapped, columns = _columns(sample, options, None)
    dates = [int(grid.columns[column]) for column in sample.axis.columns] if sample.axis else []
    gatherers: large.Gatherers = {place: LabelGatherer() for place in dates}
    for name, place, column, cells in zip(sample.names, sample.columns, columns, sample.cells.T, strict=True):
        are_typed_codes = name not in mapped.values() and not any(isinstance(cell, str) for cell in cells)
        is_text = column.is_text and not are_typed_codes  # later fractions, as labels, would lose their decimal mark
        gatherers[place] = LabelGatherer(are_ids=name == mapped.get("loan_id")) if is_text else NumberGatherer()
    return gatherers


def require_mapped_columns(headers: list[str], options: ReadOptions, lenient: bool) -> None:
    """Refuse a mapping to a column that is not there. If `lenient`, one that names none of them is for another file."""
    if not lenient or any(roles.find_column(name, headers) for name in options.columns.values()):
        roles.suggest(headers, options.columns)


def roles_of(block: Block, options: ReadOptions) -> dict[str, str]:
    """role: header. Plain series, with one row a period, have no roles."""
    chosen = {role: name for role, name in options.columns.items() if not name or roles.find_column(name, block.names)}
    repeated = block.periods is None or block.periods.has_duplicates or bool(chosen)
    mapped = shaping.applied_roles(roles.suggest(block.names, chosen), repeated)
    return mapped if repeated or roles.record_kind(mapped) else {}


def _columns(block: Block, options: ReadOptions, stream: large.Stream | None) -> tuple[dict[str, str], Columns]:
    mapped = roles_of(block, options)
    if stream:
        return mapped, stream.columns(mapped)
    role_of = {header: role for role, header in mapped.items()}
    return mapped, [Column(block, place, role_of.get(name)) for place, name in enumerate(block.names)]


def _raw(grid: Grid) -> dict[str, Any]:
    corner = grid.cells[:PREVIEW_ROWS, :PREVIEW_COLUMNS]
    return {
        "sheet": grid.sheet,
        "rows": grid.rows[:PREVIEW_ROWS].tolist(),
        "columns": grid.columns[:PREVIEW_COLUMNS].tolist(),
        "cells": [[_short(cell) for cell in row] for row in corner],
    }


def _short(cell: object) -> str:
    return shortened(f"{cell:.10g}" if isinstance(cell, float) else text_of(cell), 24)


class TimeSeries(NamedTuple):
    table: pd.DataFrame
    notes: list[Message]


def time_series(table: pd.DataFrame) -> TimeSeries:
    """One row a period and numbers only. Rows for several lenders or portfolios are added up."""
    if roles.record_kind(table.columns):
        raise InputError(
            "This file lists loans or lenders, not time series. Use it for the loss distribution or the stress test."
        )
    numbers, notes = roles.numeric_columns(table), []
    labels = list(table.columns.difference(numbers, sort=False))
    if (repeated := table.duplicated(labels)).any():
        raise InputError(
            "These periods have more than one row: {periods}. Keep one row a period.",
            periods=some(table["period"][repeated].unique()),
        )
    if table["period"].duplicated().any():
        notes.append(msg("Each period has several rows, told apart by {names}; they were added up.", names=labels[1:]))
    elif labels[1:]:
        notes.append(msg("Text columns left out: {names}.", names=some(labels[1:], 40)))
    return TimeSeries(table.groupby("period")[numbers].sum(min_count=1).reset_index(), notes)
