"""Find the tables in a grid: dates down, dates across, or years one way and months the other."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError
from services.reading import roles
from services.reading.axis import LOOK_AHEAD, Axis, find_axes, row_stamps, to_periods
from services.reading.blocks import TITLES, TOTALS, UNDATED, Block, title_over
from services.reading.dates import Stamp, stamp
from services.reading.decembers import with_decembers
from services.reading.grid import Address, Grid, Log, cell_name, text_of
from services.reading.headers import column_names, header_rows, is_label, item_names, units_of
from services.reading.matrices import matrices, matrix_parts
from services.reading.numbers import number
from services.reading.options import ReadOptions
from services.reading.report_dates import dated_by, report_date, titles_among

Stamps = list[Stamp | None]


class _Table(NamedTuple):
    """One of the tables that stand side by side."""

    axis: Axis
    span: range  # its columns
    stamps: Stamps  # each row's date


class _Orientation(NamedTuple):
    layout: str  # "down", "across" or "matrix"
    grid: Grid  # turned, if need be, so that its dates or years run down
    axes: list[Axis]


def find_blocks(grid: Grid, file_name: str, options: ReadOptions, log: Log) -> list[Block]:
    """The grid's tables. Each cell that is neither a header, a date nor a value of one is logged."""
    if not grid.cells.size:
        return []
    log.budget.spend(10 * sum(min(side, LOOK_AHEAD * 4) for side in grid.cells.shape))  # the search for dates
    layout, oriented, axes = _orientation(grid, options)
    used = np.zeros(oriented.cells.shape, dtype=bool)
    if layout == "matrix":
        blocks = list(matrices(oriented, used, log))
    elif axes:
        tables = _side_by_side(oriented, axes, options, log)
        blocks = [block for table in tables for block in _stacked(oriented, table, used, log)]
    else:
        blocks = []
    if not blocks:
        layout = "down"
        oriented = grid
        used = np.zeros(grid.cells.shape, dtype=bool)
        blocks = list(_undated(grid, used, file_name, options, log))
    if blocks:
        log.guesses.setdefault("layout", layout)
        log.cells(
            grid.sheet,
            (oriented.address(row, column) for row, column in np.argwhere(oriented.filled & ~used)),
            TITLES,
        )
    return blocks


def _orientation(grid: Grid, options: ReadOptions) -> _Orientation:
    turned = grid.turn()
    if options.layout in (None, "matrix") and not options.date_column:
        for candidate in (grid, turned):
            if len(candidate.cells) < LOOK_AHEAD * 4 and any(matrix_parts(candidate)):
                return _Orientation("matrix", candidate, [])
    down = find_axes(grid, options.date_column) if options.layout in (None, "down") else []
    across: list[Axis] = []
    long_and_dated = down and down[0].strength > 1.2 * grid.cells.shape[1]
    if options.layout == "across" or not (options.layout or options.date_column or long_and_dated):
        height = LOOK_AHEAD * 4
        across = find_axes(replace(turned, cells=turned.cells[:, :height], columns=turned.columns[:height]))
    if across and (not down or across[0].strength > down[0].strength):
        return _Orientation("across", turned, across)
    return _Orientation("down", grid, down)


def _side_by_side(grid: Grid, axes: list[Axis], options: ReadOptions, log: Log) -> Iterator[_Table]:
    """More dates start a new table after a blank column, or if the first table's dates do not repeat as those of
    loans do."""
    chosen = [axes[0]]
    stamps = {axes[0].first: row_stamps(grid, axes[0], options, log)}
    dates = [part for part in stamps[axes[0].first] if part]
    seldom_repeat = len(set(dates)) > 0.6 * len(dates)
    taken = set(axes[0].columns)
    for axis in axes[1:]:
        parts = [part for part in map(stamp, grid.cells[:LOOK_AHEAD, axis.first]) if part]
        apart = axis.first > 0 and grid.columns[axis.first] - grid.columns[axis.first - 1] > 1
        beside = any(taken & {column - 1, column + 1} for column in axis.columns)
        spelled = len(axis.columns) > 1 or not all(part.numeric for part in parts)
        if apart or ((spelled or axis.first == 0) and not beside and seldom_repeat):
            log.budget.table(0)
            chosen.append(axis)
            taken.update(axis.columns)
            stamps[axis.first] = row_stamps(grid, axis, options, log)
    chosen.sort(key=lambda axis: axis.first)
    edges = [0, *(axis.first for axis in chosen[1:]), grid.cells.shape[1]]
    for axis, (left, right) in zip(chosen, pairwise(edges), strict=True):
        yield _Table(axis, range(left, right), stamps[axis.first])


def _dated_runs(grid: Grid, stamps: Stamps, columns: list[int]) -> list[list[int]]:
    """The dated rows, in one list for each table. A new header among the dates starts a new one."""
    filled = grid.filled
    runs: list[list[int]] = []
    fresh = True
    for row, part in enumerate(stamps):
        if part and runs and not fresh:
            runs[-1].append(row)
        elif part and (filled[row, columns].any() or part.month or part.quarter):
            if _is_header(grid, row, columns) and not (part.month or part.quarter):
                continue  # a year in the header's corner
            runs.append([row])
            fresh = False
        elif not part and _is_header(grid, row, columns):
            fresh = True
    return runs


def _stacked(grid: Grid, table: _Table, used: np.ndarray, log: Log) -> Iterator[Block]:
    """The tables, one under another, that one axis dates. Their cells are marked in `used`."""
    axis, span, stamps = table
    filled = grid.filled
    others = [column for column in span if column not in axis.columns]
    if grid.turned:  # above a row of dates stand titles and column numbers, not series
        others = [column for column in others if column > axis.first] or others
    runs = _dated_runs(grid, stamps, others)
    top = 0
    for run in runs:
        log.budget.table(len(others))
        log.budget.spend((run[0] - top) * len(others) / 4)  # the search for headings
        columns = [column for column in others if filled[run, column].any()]
        head = header_rows(grid, range(top, run[0]), columns) if columns else []
        if head and not grid.turned:
            columns = [column for column in columns if filled[head, column].any() or filled[run, column].mean() > 0.5]
            _require_aligned(grid, head, run, others, log)
        if columns:
            above = range(top, run[0])
            names, named_by = item_names(grid, above, columns) if grid.turned else column_names(grid, head, columns)
            records = roles.record_kind(roles.suggest(names, {}))
            dates = with_decembers(grid, run, [stamps[row] for row in run], columns, log)
            periods, totals = to_periods(dates, infer_years=records != "registry")
            rows = np.array(run)
            if periods.nunique() < 2 and (not head or (grid.turned and len(run) > 1)):
                continue  # the date of a report, not a calendar
            log.cells(
                grid.sheet,
                (grid.address(row, c) for row in rows[totals] for c in columns if filled[row, c]),
                TOTALS,
            )
            used[np.ix_([*named_by, *run], [*axis.columns, *columns])] = True
            keep = periods.notna() & filled[np.ix_(run, columns)].any(axis=1)
            if grid.turned:
                title = title_over(grid.turn(), range(max(0, axis.first - 3), axis.first), range(run[0] + 1))
            else:
                title = title_over(grid, range(top, min(named_by, default=run[0])), span)
            if keep.any():
                _note_unread_dates(grid, axis, run, columns, used, log)
                block = _block(grid, title=title, periods=periods[keep], names=names, rows=rows[keep], columns=columns)
                over = grid.cells[:, : axis.first] if grid.turned else grid.cells[top : min(head, default=top)]
                units = units_of(grid, above, columns, [text_of(cell) for cell in over[:20, :20].flat if cell])
                block.units = dict(zip(names, units, strict=True))
                if grid.turned and axis.first and periods[keep].has_duplicates:
                    block = _with_groups(block, grid, rows[keep], axis.first - 1, used)
                yield replace(block, axis=axis, first_row=int(grid.rows[run[0]]), has_headings=bool(head))
        top = run[-1] + 1


def _with_groups(block: Block, grid: Grid, rows: np.ndarray, above: int, used: np.ndarray) -> Block:
    """Dates across that start again under each of several headings, which then name the series too."""
    groups = pd.Series(grid.cells[rows, above]).ffill()
    if not all(map(is_label, groups)) or pd.DataFrame({"group": groups, "period": block.periods}).duplicated().any():
        return block
    used[rows, above] = True

    def address(row: int, column: int) -> Address:
        return block.address(row, column - 1) if column else grid.address(rows[row], above)

    name = "indicator" if "indicator" not in block.names else "indicator (2)"
    cells = np.column_stack([groups.to_numpy(object), block.cells])
    return replace(block, names=[name, *block.names], cells=cells, address=address)


def _is_header(grid: Grid, row: int, columns: list[int]) -> bool:
    cells = [cell for cell in grid.cells[row, columns] if cell is not None]
    return (
        bool(cells)
        and all(map(is_label, cells))
        and (len(set(cells)) > 1 or len(columns) == 1 or _restarts(grid, row, columns))
    )


def _restarts(grid: Grid, row: int, columns: list[int]) -> bool:
    """Whether a lone label stands over the only column with values in the next row."""
    filled = np.not_equal(grid.cells[row : row + 2, columns], np.array(None))
    return len(filled) == 2 and filled[0].sum() == 1 and bool((filled[0] == filled[1]).all())


def _require_aligned(grid: Grid, head: list[int], run: list[int], others: list[int], log: Log) -> None:
    """In comma-separated text, values beyond the header mean that a number's comma split it in two."""
    if log.guesses.get("separator") != "," or len(head) != 1:
        return
    named = [column for column in others if grid.filled[head, column].any()]
    beyond = [column for column in others if named and column > named[-1]]
    for column in beyond:
        for row in run:
            if (
                text_of(grid.cells[row, column]).isdigit()
                and text_of(grid.cells[row, column - 1]).lstrip("-").isdigit()
            ):
                raise misaligned(grid.sheet, grid.address(row, column))


def misaligned(sheet: str, address: Address) -> InputError:
    return InputError(
        "{sheet}, cell {cell}: this row has more fields than the header, as when a number has a comma "
        "but no quotes. Save the file with semicolons, or as Excel.",
        sheet=sheet,
        cell=cell_name(address),
    )


def _note_unread_dates(grid: Grid, axis: Axis, run: list[int], columns: list[int], used: np.ndarray, log: Log) -> None:
    """Rows amid the table that have values but no readable date deserve a note of their own."""
    for row in sorted(set(range(run[0], run[-1])) - set(run)):
        if any(number(cell) for cell in grid.cells[row, columns]):
            used[row, [*axis.columns, *columns]] = True
            log.cells(grid.sheet, (grid.address(row, column) for column in [*axis.columns, *columns]), UNDATED)


def _block(
    grid: Grid,
    *,
    title: str,
    periods: pd.PeriodIndex | None,
    names: list[str],
    rows: np.ndarray,
    columns: list[int],
) -> Block:
    def address(row: int, column: int) -> Address:
        return grid.address(rows[row], columns[column])

    places = [int(grid.columns[column]) for column in columns]
    return Block(
        sheet=grid.sheet,
        title=title,
        periods=periods,
        names=names,
        cells=grid.cells[np.ix_(rows, np.array(columns))],
        address=address,
        columns=places,
    )


def _undated(grid: Grid, used: np.ndarray, file_name: str, options: ReadOptions, log: Log) -> Iterator[Block]:
    """Loans at the one date that a name or title gives; or a table of lenders, which needs none."""
    for row, cells in enumerate(grid.cells[: min(50, len(grid.cells) - 1)]):
        columns = [column for column, cell in enumerate(cells) if is_label(cell)]
        names, _ = column_names(grid, [row], columns)
        chosen = {role: header for role, header in options.columns.items() if roles.find_column(header, names)}
        if not (kind := roles.record_kind(roles.suggest(names, chosen))):
            continue
        rows = row + 1 + np.flatnonzero(grid.filled[row + 1 :, columns].sum(axis=1) > 1)
        if not len(rows):
            return
        log.budget.table(len(columns))
        texts = [grid.sheet, *titles_among(grid.cells[:row].flat), file_name]
        found = report_date(texts, options.date_order or "dmy", log)
        if found is None and kind != "lenders":
            raise InputError(
                "'{sheet}' lists loans but has no date. Add a date column, or put the date in its name.",
                sheet=grid.sheet,
            )
        periods = to_periods([found.date]).periods.repeat(len(rows)) if found else None
        if found and periods is not None:
            log.add(dated_by(grid.sheet, found.text, periods[0]))
        used[np.ix_([row, *rows], columns)] = True
        block = _block(grid, title="", periods=periods, names=names, rows=rows, columns=columns)
        yield replace(block, first_row=int(grid.rows[row]) + 1, is_snapshot=bool(found) and kind == "lenders")
        return
