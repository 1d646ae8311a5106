"""Find the tables in a grid: dates down, dates across, or years one way and months the other."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, msg
from models.core.names import fold
from services.reading import roles
from services.reading.axis import LOOK_AHEAD, Axis, find_axes, row_stamps, to_periods
from services.reading.dates import Stamp, stamp
from services.reading.grid import Address, Grid, Log, cell_name, text_of
from services.reading.headers import column_names, header_rows, is_label, label
from services.reading.numbers import number
from services.reading.options import ReadOptions

Stamps = list[Stamp | None]
TITLES = msg("{sheet}, {cells}: left out as titles, notes, or cells with no date.")
TOTALS = msg("{sheet}, {cells}: left out as totals for a longer period than the rest.")
UNDATED = msg("{sheet}, {cells}: left out because the date is missing or unreadable. Correct it if these are data.")


@dataclass(kw_only=True)
class Block:
    """One table's raw cells. `address` gives the place in the sheet of a row and column of `cells`."""

    sheet: str
    title: str
    periods: pd.PeriodIndex | None
    names: list[str]
    cells: np.ndarray
    address: Callable[[Any, int], Address]
    axis: Axis | None = None
    columns: list[int] = field(default_factory=list)  # of the sheet
    first_row: int = 0  # of the sheet: the first under the headings


class _Table(NamedTuple):
    """One of the tables that stand side by side."""

    axis: Axis
    span: range  # its columns
    stamps: Stamps  # each row's date


class _Orientation(NamedTuple):
    layout: str  # "down", "across" or "matrix"
    grid: Grid  # turned, if need be, so that its dates or years run down
    axes: list[Axis]


class _Matrix(NamedTuple):
    """A row of month or quarter names, with years under it."""

    header: int  # that row
    parts: dict[int, Stamp]  # its months or quarters, by column
    year_column: int
    years: dict[int, int]  # by row


def find_blocks(grid: Grid, options: ReadOptions, log: Log) -> list[Block]:
    """The grid's tables. Each cell that is neither a header, a date nor a value of one is logged."""
    grid = grid.from_row(options.header_row) if options.header_row else grid
    if not grid.cells.size:
        return []
    log.budget.spend(10 * sum(min(side, LOOK_AHEAD * 4) for side in grid.cells.shape))  # the search for dates
    layout, oriented, axes = _orientation(grid, options)
    used = np.zeros(oriented.cells.shape, dtype=bool)
    if layout == "matrix":
        blocks = list(_matrices(oriented, used, log))
    elif axes:
        tables = _side_by_side(oriented, axes, options, log)
        blocks = [block for table in tables for block in _stacked(oriented, table, used, log)]
    else:
        blocks = []
    if not blocks:
        layout = "down"
        oriented = grid
        used = np.zeros(grid.cells.shape, dtype=bool)
        blocks = list(_undated(grid, used, options, log))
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
            if len(candidate.cells) < LOOK_AHEAD * 4 and any(_matrix_parts(candidate)):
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
            names, named_by = column_names(grid, head, columns)
            records = roles.record_kind(roles.suggest(names, {}))
            periods, totals = to_periods([stamps[row] for row in run], infer_years=records != "registry")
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
                title = _title(grid.turn(), range(max(0, axis.first - 3), axis.first), range(run[0] + 1))
            else:
                title = _title(grid, range(top, min(named_by, default=run[0])), span)
            if keep.any():
                _note_unread_dates(grid, axis, run, columns, used, log)
                block = _block(grid, title=title, periods=periods[keep], names=names, rows=rows[keep], columns=columns)
                yield replace(block, axis=axis, first_row=int(grid.rows[run[0]]))
        top = run[-1] + 1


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


def _title(grid: Grid, above: range, span: range) -> str:
    """The nearest line of text above a table."""
    cells = grid.cells[above.start : above.stop, span.start : span.stop][::-1].flat
    return next((label(cell)[:80] for cell in cells if is_label(cell) and not str(cell).startswith("(")), "")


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


def _matrix_header(cells: np.ndarray) -> dict[int, Stamp]:
    """A row's months or quarters by column, if it names three or more, or counts from 1 to 12 after a label."""
    stamps = {column: stamp(cell) for column, cell in enumerate(cells) if isinstance(cell, str)}
    parts = {column: part for column, part in stamps.items() if part and not part.numeric}
    if len(parts) >= 3 and len(set(parts.values())) == len(parts) and not any(part.year for part in parts.values()):
        return parts
    months = range(1, 13)
    if [text_of(cell) for cell in cells[1:13]] == [str(month) for month in months] and is_label(cells[0]):
        return {month: Stamp(month=month) for month in months}
    return {}


def _matrix_parts(grid: Grid) -> Iterator[_Matrix]:
    headers = {row: parts for row, cells in enumerate(grid.cells[:, :60]) if (parts := _matrix_header(cells))}
    for header, end in pairwise([*headers, len(grid.cells)]):
        parts = headers[header]
        for column in range(min(parts)):
            stamps = {row: stamp(grid.cells[row, column]) for row in range(header + 1, end)}
            dated = {row: part for row, part in stamps.items() if part and part.year}
            years = {
                row: part.year
                for row, part in dated.items()
                if part.frequency == "Y" and grid.filled[row, list(parts)].any()
            }
            if len(years) > len(dated) / 2:
                yield _Matrix(header=header, parts=parts, year_column=column, years=years)
                break


def _matrices(grid: Grid, used: np.ndarray, log: Log) -> Iterator[Block]:
    top = 0
    for header, parts, year_column, years in _matrix_parts(grid):
        log.budget.table(min(parts))
        labels = [c for c in range(min(parts)) if c != year_column and any(is_label(grid.cells[r, c]) for r in years)]
        places = [(row, column) for row in years for column in parts if grid.cells[row, column] is not None]
        periods, totals = to_periods([parts[column]._replace(year=years[row]) for row, column in places])
        places = [place for place, total in zip(places, totals, strict=True) if not total]
        used[np.ix_([header, *years], [year_column, *labels])] = used[header, list(parts)] = True
        used[tuple(zip(*places, strict=True))] = True
        upright = grid.turn() if grid.turned else grid
        above = range(year_column) if grid.turned else range(top, header)
        title = _title(upright, above, range(upright.cells.shape[1]))
        if not above or _is_date_word(title):
            title = label(grid.cells[header, year_column]) if not _is_date_word(grid.cells[header, year_column]) else ""
        names = [*(label(grid.cells[header, c]) or f"label {c + 1}" for c in labels), title or "value"]
        cells = np.array([[*grid.cells[row, labels], grid.cells[row, column]] for row, column in places], dtype=object)
        yield Block(
            sheet=grid.sheet,
            title=title,
            periods=periods[~totals],
            names=names,
            cells=cells,
            address=_locator(grid, places, labels),
        )
        top = max(years) + 1


def _is_date_word(cell: object) -> bool:
    return bool(
        re.fullmatch(r"(none|years?|anos?|anio|mes|meses|months?|periodo?|trimestres?|quarters?|y|e|_)*", fold(cell))
    )


def _locator(grid: Grid, places: list[tuple[int, int]], labels: list[int]) -> Callable[[int, int], Address]:
    """Addresses for a matrix read as a list: each row holds its labels, and then the value from one of `places`."""

    def address(row: int, column: int) -> Address:
        grid_row, value_column = places[row]
        return grid.address(grid_row, [*labels, value_column][column])

    return address


def _undated(grid: Grid, used: np.ndarray, options: ReadOptions, log: Log) -> Iterator[Block]:
    """A table of lenders, which needs no date; or loans at the one date that the sheet's or file's name gives."""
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
        periods = None
        if kind != "lenders":
            periods = to_periods([date_in_name(grid.sheet)]).periods.repeat(len(rows))
            log.add(
                msg(
                    "'{sheet}' has no date column, so its name gave the date: {period}.",
                    sheet=grid.sheet,
                    period=str(periods[0]),
                )
            )
        used[np.ix_([row, *rows], columns)] = True
        block = _block(grid, title="", periods=periods, names=names, rows=rows, columns=columns)
        yield replace(block, first_row=int(grid.rows[row]) + 1)
        return


def date_in_name(name: str) -> Stamp:
    words = re.split(r"[\W_]+", name)
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            part = stamp("-".join(words[start : start + length]))
            if part and part.year and part.open != "order":
                return part
    raise InputError(
        "'{sheet}' lists loans but has no date. Add a date column, or put the date in its name.", sheet=name
    )
