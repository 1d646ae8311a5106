"""Read one file: find its tables, type their columns and make one table of them."""

import hashlib
import re
from collections.abc import Sequence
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
from services.reading.gathering import LabelGatherer, NumberGatherer
from services.reading.grid import Grid, Log, text_of
from services.reading.headers import is_label
from services.reading.layout import find_blocks
from services.reading.merging import groups_of, merged
from services.reading.numbers import MISSING, number
from services.reading.options import ReadOptions
from services.reading.panels import is_panel
from services.reading.snapshots import find_snapshots
from services.reading.streamed_columns import NumberColumn, TextColumn
from services.reading.vocabulary import publisher_in

PREVIEW_ROWS, PREVIEW_COLUMNS = 14, 12
Columns = Sequence[Column | TextColumn | NumberColumn]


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


def _piece(opened: Opened, name: str, options: ReadOptions, log: Log, lenient_columns: bool) -> Piece:
    filled = [grid for grid in opened.grids if grid.cells.size]
    if not filled:
        raise InputError("The file is empty. Save or download it again.")
    log.guesses["raw"] = _raw(filled[0])
    grids = [_prepared(grid, options) for grid in filled]
    found = {
        grid.sheet: (grid, blocks)
        for grid, blocks in zip(filled, _blocks(grids, opened, name, options, log), strict=True)
    }
    blocks = [block for _, some_blocks in found.values() for block in some_blocks]
    if not blocks:
        raise no_series()
    if empty := [sheet for sheet, (_, some_blocks) in found.items() if not some_blocks]:
        log.add(msg("Sheets left out because they hold no dated table: {sheets}.", sheets=some(empty, 40)))
    largest = found[max(blocks, key=lambda block: block.cells.size).sheet][0]
    log.guesses["raw"] = _raw(largest)
    log.guesses["sheets"] = [sheet for sheet in found if sheet not in empty]
    parts = _parts(blocks, grids[0], opened, options, log, lenient_columns)
    publisher = publisher_in([*largest.cells[:10, :10].flat, *largest.cells[-20:, :10].flat])
    if not all(block.is_snapshot for block in blocks):
        whole = shaping.combine(parts, options, log)
        return Piece(name, whole.table, whole.units, publisher, whole.title)
    main, *others = groups_of([Piece(part.sheet, part.table, part.units, title=part.title) for part in parts])
    for piece in (piece for group in others for piece in group):
        log.add(shaping.left_out(piece.name, piece.table))
    return replace(merged(main, options, log), name=name, publisher=publisher)


def _parts(
    blocks: list[Block], grid: Grid, opened: Opened, options: ReadOptions, log: Log, lenient_columns: bool
) -> list[shaping.Part]:
    """Each block with its columns typed and named by their roles."""
    stream = None
    if opened.batches:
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
    return shortened(f"{cell:.10g}" if isinstance(cell, float) else text_of(cell), 24)
