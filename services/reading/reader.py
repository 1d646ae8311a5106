"""Read one file: find its tables, type their columns and make one table of them."""

import copy
import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from models.core import progress
from models.core.messages import InputError, msg, some
from models.core.names import fold
from services.exhibits.formatting import shortened
from services.reading import large, roles, shaping
from services.reading.blocks import Block
from services.reading.columns import Column
from services.reading.dates import stamp
from services.reading.dimensions import with_label_names
from services.reading.finishing import Piece, Reading, finish, no_series, require_types
from services.reading.formats import Opened, open_file
from services.reading.formulas import check_formulas
from services.reading.gathering import LabelGatherer, NumberGatherer
from services.reading.grid import Grid, Log, PercentCell, text_of
from services.reading.headers import is_label
from services.reading.layout import find_blocks
from services.reading.merging import groups_of, merged
from services.reading.numbers import MISSING, number
from services.reading.options import ReadOptions
from services.reading.panels import is_panel
from services.reading.percents import on_one_scale, with_percent_cells
from services.reading.snapshots import find_snapshots
from services.reading.streamed_columns import NumberColumn, TextColumn
from services.reading.vocabulary import publisher_in

PREVIEW_ROWS, PREVIEW_COLUMNS = 14, 12
Columns = Sequence[Column | TextColumn | NumberColumn]
Sheets = dict[str, tuple[Grid, list[Block]]]  # by name: its cells and its tables


def read(path: Path, options: ReadOptions | None = None, name: str | None = None) -> Reading:
    options, log = options or ReadOptions(), Log()
    return finish(read_piece(path, options, name or path.name, log), options, log)


def read_piece(path: Path, options: ReadOptions, name: str, log: Log, lenient_columns: bool = False) -> Piece:
    """`log` lets a caller see the guesses and raw cells of a file that ends in a question. With `lenient_columns`
    the mapping is meant for several files, so it may name none of this one's columns."""
    with open_file(path, name, options, log) as opened:
        if opened.exact:
            piece = Piece(name, opened.exact.table, meanings=opened.exact.meanings)
        else:
            piece = _piece(opened, name, options, log, lenient_columns)
    require_types(piece.table)
    if piece.meanings is None and not roles.record_kind(piece.table.columns) and not is_panel(piece.table):
        return replace(piece, table=with_label_names(piece.table, options))
    return piece


class Shape(NamedTuple):
    fingerprint: str  # that next month's file will share: of its sheets, if several, and its fullest row of labels
    labels: list[str]  # that row


def shape_of(path: Path, name: str) -> Shape:
    with open_file(path, name, ReadOptions(), Log()) as opened:
        rows = [row for grid in opened.grids[:1] for row in grid.cells[:40]]
        labels = max(
            ([fold(cell) for cell in row if is_label(cell) and not stamp(cell)] for row in rows), key=len, default=[]
        )
        sheets = [re.sub(r"\d{4}", "", grid.sheet) for grid in opened.grids] if len(opened.grids) > 1 else []
    fingerprint = hashlib.sha256(repr(sheets if len(sheets) > 3 else [sheets, labels]).encode()).hexdigest()[:32]
    return Shape(fingerprint, labels)


def _prepared(grid: Grid, options: ReadOptions) -> Grid:
    grid = grid.from_row(options.header_row) if options.header_row else grid
    return grid.under(options.headings) if options.headings and grid.cells.size else grid


def _blocks(grids: list[Grid], opened: Opened, name: str, options: ReadOptions, log: Log) -> list[list[Block]]:
    """Each sheet's tables. Those for a single date count only if the file has no calendar, or mostly holds them."""
    if opened.batches:
        return [large.sample_blocks(grids[0], name, options, log)]
    found = [find_blocks(grid, name, options, log) for grid in grids]
    rest = [place for place, blocks in enumerate(found) if not blocks and grids[place].cells.size]
    if any(found) and len(rest) <= len(grids) / 2:
        return found
    own = Log(dict(log.guesses), log.budget)
    single = {place: find_snapshots(grids[place], name, options, own) for place in rest}
    dates = {block.periods[0] for blocks in single.values() for block in blocks if block.periods is not None}
    if not dates or (any(found) and len(dates) <= len(grids) / 2):
        return found
    log.absorb(own)
    return [single.get(place, []) for place in range(len(grids))]


def _tables_in(sheets: list[Grid], opened: Opened, name: str, options: ReadOptions, log: Log) -> Sheets:
    found = _blocks([_prepared(grid, options) for grid in sheets], opened, name, options, log)
    return {grid.sheet: (grid, blocks) for grid, blocks in zip(sheets, found, strict=True)}


def _sheets_to_read(sheets: list[Grid], opened: Opened, name: str, options: ReadOptions, log: Log) -> Sheets:
    """Those in view. Hidden ones are often copies or workings, so they count only if no other holds a table."""
    found = _tables_in([grid for grid in sheets if not grid.is_hidden], opened, name, options, log)
    if not (hidden := [grid for grid in sheets if grid.is_hidden]):
        return found
    names = some((grid.sheet for grid in hidden), 40)
    if not any(blocks for _, blocks in found.values()):
        log.add(msg("No sheet in view holds a table, so the hidden ones were read: {sheets}.", sheets=names))
        return found | _tables_in(hidden, opened, name, options, log)
    others: Sheets = {}
    with suppress(InputError):  # a fault in a sheet that is left out is no reason to refuse the file
        others = _tables_in(hidden, opened, name, options, Log(dict(log.guesses), copy.copy(log.budget)))
    note = msg("Hidden sheets were left out: {sheets}. To read them, give the sheets by name.", sheets=names)
    if _periods_in(others, like=found) - _periods_in(found, like=found):
        log.warn(msg("Hidden sheets hold further periods of the same table. {note}", note=note))
    else:
        log.add(note)
    return found


def _periods_in(sheets: Sheets, like: Sheets) -> set[pd.Period]:
    """The periods of the tables that have mostly the same headings as some of those in `like`."""
    headings = {name for _, blocks in like.values() for block in blocks for name in block.names}
    alike = (
        block
        for _, blocks in sheets.values()
        for block in blocks
        if len(headings.intersection(block.names)) > len(block.names) / 2
    )
    return {period for block in alike if block.periods is not None for period in block.periods.unique()}


def _continue_one_another(parts: list[shaping.Part]) -> bool:
    """Whether no two tables share a period, as with a sheet a year."""
    periods = [period for part in parts if "period" in part.table for period in part.table["period"].unique()]
    return len(parts) > 1 and len(set(periods)) == len(periods)


def _piece(opened: Opened, name: str, options: ReadOptions, log: Log, lenient_columns: bool) -> Piece:
    filled = [grid for grid in opened.grids if grid.cells.size or grid.uncalculated]
    if not filled:
        raise InputError("The file is empty. Save or download it again.")
    log.guesses["raw"] = _raw(min(filled, key=lambda grid: grid.is_hidden))
    found = _sheets_to_read(filled, opened, name, options, log)
    blocks = [block for _, some_blocks in found.values() for block in some_blocks]
    for grid, some_blocks in found.values():
        check_formulas(grid, some_blocks, not blocks, log)
    if not blocks:
        raise no_series()
    if empty := [sheet for sheet, (_, some_blocks) in found.items() if not some_blocks]:
        log.add(msg("Sheets left out because they hold no dated table: {sheets}.", sheets=some(empty, 40)))
    largest = found[max(blocks, key=lambda block: block.cells.size).sheet][0]
    log.guesses["raw"] = _raw(largest)
    log.guesses["sheets"] = [sheet for sheet in found if sheet not in empty]
    parts = _parts(blocks, opened, options, log, lenient_columns)
    if _continue_one_another(parts):
        parts = on_one_scale(parts, log)
    publisher = publisher_in([*largest.cells[:10, :10].flat, *largest.cells[-20:, :10].flat])
    if not all(block.is_snapshot for block in blocks):
        whole = shaping.combine(parts, options, log)
        return Piece(name, whole.table, whole.units, publisher, whole.title)
    main, *others = groups_of([Piece(part.sheet, part.table, part.units, title=part.title) for part in parts])
    for piece in (piece for group in others for piece in group):
        log.add(shaping.left_out(piece.name, piece.table))
    return replace(merged(main, options, log), name=name, publisher=publisher)


def _parts(
    blocks: list[Block], opened: Opened, options: ReadOptions, log: Log, lenient_columns: bool
) -> list[shaping.Part]:
    """Each block with its columns typed and named by their roles."""
    stream = None
    if opened.batches:
        grid = _prepared(opened.grids[0], options)
        stream = large.Stream(opened.batches, grid, blocks[0], _gatherers(grid, blocks[0], options), options, log)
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
        table = with_percent_cells(
            table, [each for each in columns if isinstance(each, Column)], options.percent_cells, log
        )
        log.guesses.setdefault("roles", mapped)
        if not block.has_headings and len(blocks) == 1 and block.axis and log.guesses["layout"] == "down":
            log.guesses["no_headings"] = True
            log.add(msg("'{sheet}' has no row of headings. You can name its columns.", sheet=block.sheet))
        table = shaping.one_spelling(shaping.carried_down(table, mapped, block, log), mapped, block, log)
        table = shaping.shape(shaping.with_roles(table, mapped), block, options, log)
        parts.append(shaping.Part(block.sheet, block.title, table, block.units))
    if not parts:
        raise no_series()
    return parts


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
        gatherers[place] = LabelGatherer(are_ids=name in map(mapped.get, roles.IDS)) if is_text else NumberGatherer()
    return gatherers


def require_mapped_columns(headers: list[str], options: ReadOptions, lenient: bool) -> None:
    """Refuse a mapping to a column that is not there. If `lenient`, one that names none of them is for another file."""
    if not lenient or any(roles.find_column(name, headers) for name in options.columns.values()):
        roles.suggest(headers, options.columns)


def roles_of(block: Block, options: ReadOptions) -> dict[str, str]:
    """role: header. Plain series, with one row a period, have no roles."""
    chosen = {role: name for role, name in options.columns.items() if not name or roles.find_column(name, block.names)}
    repeated = block.periods is None or block.periods.has_duplicates or bool(chosen) or block.is_snapshot
    suggested = roles.suggest(block.names, chosen)
    if "currency" in suggested and "currency" not in chosen and _are_amounts(block, suggested["currency"]):
        del suggested["currency"]
    return shaping.applied_roles(suggested, block.periods is not None, repeated)


def _are_amounts(block: Block, name: str) -> bool:
    """Not codes, which have three digits at most."""
    found = [number(cell) for cell in block.cells[:100, block.names.index(name)]]
    return any(each and each != MISSING and each.value(".") not in range(1000) for each in found)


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
    if isinstance(cell, PercentCell):
        return f"{100 * cell:.6g}%"
    return shortened(f"{cell:.10g}" if isinstance(cell, float) else text_of(cell), 24)
