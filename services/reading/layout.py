"""Find the tables in a grid: dates down, dates across, or years one way and months the other."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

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


@dataclass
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


def find_blocks(grid: Grid, options: ReadOptions, log: Log) -> list[Block]:
    """The grid's tables. Each cell that is neither a header, a date nor a value of one is logged."""
    grid = grid.from_row(options.header_row) if options.header_row else grid
    if not grid.cells.size:
        return []
    layout, oriented, axes = _orientation(grid, options)
    used = np.zeros(oriented.cells.shape, dtype=bool)
    if layout == "matrix":
        blocks = list(_matrices(oriented, used, log))
    elif axes:
        tables = _side_by_side(oriented, axes, options, log)
        blocks = [block for table in tables for block in _stacked(oriented, *table, used, log)]
    else:
        blocks = []
    if not blocks:
        oriented, used, layout = grid, np.zeros(grid.cells.shape, dtype=bool), "down"
        blocks = list(_undated(grid, used, options, log))
    if blocks:
        log.guesses.setdefault("layout", layout)
        log.cells(
            grid.sheet,
            (oriented.address(row, column) for row, column in np.argwhere(oriented.filled & ~used)),
            msg("{sheet}, {cells}: left out as titles, notes, or cells with no date."),
        )
    return blocks


def _orientation(grid: Grid, options: ReadOptions) -> tuple[str, Grid, list[Axis]]:
    turned = grid.turn()
    if options.layout in (None, "matrix") and not options.date_column:
        for candidate in (grid, turned):
            if len(candidate.cells) < LOOK_AHEAD * 4 and any(_matrix_parts(candidate)):
                return "matrix", candidate, []
    down = find_axes(grid, options.date_column) if options.layout in (None, "down") else []
    across: list[Axis] = []
    long_and_dated = down and down[0].strength > 1.2 * grid.cells.shape[1]
    if options.layout == "across" or not (options.layout or options.date_column or long_and_dated):
        height = LOOK_AHEAD * 4
        across = find_axes(Grid(grid.sheet, turned.cells[:, :height], turned.rows, turned.columns[:height], True))
    if across and (not down or across[0].strength > down[0].strength):
        return "across", turned, across
    return "down", grid, down


def _side_by_side(grid: Grid, axes: list[Axis], options: ReadOptions, log: Log) -> Iterator[tuple[Axis, range, Stamps]]:
    """Each table's axis, columns and dates. More dates start a new table after a blank column, or if the first
    table's dates do not repeat as those of loans do."""
    tables = {axes[0].first: (axes[0], row_stamps(grid, axes[0], options, log))}
    dates = [part for part in tables[axes[0].first][1] if part]
    for axis in axes[1:]:
        parts = [part for part in map(stamp, grid.cells[:LOOK_AHEAD, axis.first]) if part]
        apart = axis.first > 0 and grid.columns[axis.first] - grid.columns[axis.first - 1] > 1
        beside = any(abs(a - b) == 1 for other, _ in tables.values() for a in axis.columns for b in other.columns)
        spelled = len(axis.columns) > 1 or not all(part.numeric for part in parts)
        if apart or ((spelled or axis.first == 0) and not beside and len(set(dates)) > 0.6 * len(dates)):
            tables[axis.first] = axis, row_stamps(grid, axis, options, log)
    firsts = sorted(tables)
    for first, edges in zip(firsts, pairwise([0, *firsts[1:], grid.cells.shape[1]]), strict=True):
        yield tables[first][0], range(*edges), tables[first][1]


def _stacked(grid: Grid, axis: Axis, span: range, stamps: Stamps, used: np.ndarray, log: Log) -> Iterator[Block]:
    """The tables that one axis dates. A new header among the dates starts a new one."""
    filled = grid.filled
    others = [column for column in span if column not in axis.columns]
    if grid.turned:  # above a row of dates stand titles and column numbers, not series
        others = [column for column in others if column > axis.first] or others
    runs: list[list[int]] = []
    fresh = True
    for row, part in enumerate(stamps):
        if part and runs and not fresh:
            runs[-1].append(row)
        elif part and (filled[row, others].any() or part.month or part.quarter):
            if _is_header(grid, row, others) and not (part.month or part.quarter):
                continue  # a year in the header's corner
            runs.append([row])
            fresh = False
        elif not part and _is_header(grid, row, others):
            fresh = True
    top = 0
    for run in runs:
        columns = [column for column in others if filled[run, column].any()]
        head = header_rows(grid, range(top, run[0]), columns) if columns else []
        if head and not grid.turned:
            columns = [column for column in columns if filled[head, column].any() or filled[run, column].mean() > 0.5]
            _require_aligned(grid, head, run, columns, others, log)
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
                msg("{sheet}, {cells}: left out as totals for a longer period than the rest."),
            )
            used[np.ix_([*named_by, *run], [*axis.columns, *columns])] = True
            keep = periods.notna() & filled[np.ix_(run, columns)].any(axis=1)
            if grid.turned:
                title = _title(grid.turn(), range(max(0, axis.first - 3), axis.first), range(run[0] + 1))
            else:
                title = _title(grid, range(top, min(named_by, default=run[0])), span)
            if keep.any():
                _note_unread_dates(grid, axis, run, columns, used, log)
                yield _block(grid, title, periods[keep], names, rows[keep], columns, axis)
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


def _require_aligned(
    grid: Grid, head: list[int], run: list[int], columns: list[int], others: list[int], log: Log
) -> None:
    """In comma-separated text, values beyond the header mean that a number's comma split it in two."""
    named = (
        [column for column in others if grid.filled[head, column].any()] if log.guesses.get("separator") == "," else []
    )
    for column in (column for column in others if named and column > named[-1] and len(head) == 1):
        for row in run:
            if (
                text_of(grid.cells[row, column]).isdigit()
                and text_of(grid.cells[row, column - 1]).lstrip("-").isdigit()
            ):
                raise InputError(
                    "{sheet}, cell {cell}: this row has more fields than the header, as when a number has a comma "
                    "but no quotes. Save the file with semicolons, or as Excel.",
                    sheet=grid.sheet,
                    cell=cell_name(grid.address(row, column)),
                )


def _note_unread_dates(grid: Grid, axis: Axis, run: list[int], columns: list[int], used: np.ndarray, log: Log) -> None:
    """Rows amid the table that have values but no readable date deserve a note of their own."""
    for row in sorted(set(range(run[0], run[-1])) - set(run)):
        if any(number(cell) for cell in grid.cells[row, columns]):
            used[row, [*axis.columns, *columns]] = True
            note = msg(
                "{sheet}, {cells}: left out because the date is missing or unreadable. Correct it if these are data."
            )
            log.cells(grid.sheet, (grid.address(row, column) for column in [*axis.columns, *columns]), note)


def _title(grid: Grid, above: range, span: range) -> str:
    """The nearest line of text above a table."""
    cells = grid.cells[above.start : above.stop, span.start : span.stop][::-1].flat
    return next((label(cell)[:80] for cell in cells if is_label(cell) and not str(cell).startswith("(")), "")


def _block(
    grid: Grid,
    title: str,
    periods: pd.PeriodIndex | None,
    names: list[str],
    rows: np.ndarray,
    columns: list[int],
    axis: Axis | None = None,
) -> Block:
    def address(row: int, column: int) -> Address:
        return grid.address(rows[row], columns[column])

    places = [int(grid.columns[column]) for column in columns]
    return Block(grid.sheet, title, periods, names, grid.cells[np.ix_(rows, np.array(columns))], address, axis, places)


def _matrix_parts(grid: Grid) -> Iterator[tuple[int, dict[int, Stamp], int, dict[int, int]]]:
    """For each row of month or quarter names with years under it: that row, its names by column, the column of
    years, and those years by row."""
    headers = []
    for row, cells in enumerate(grid.cells[:, :60]):
        parts = {c: p for c, cell in enumerate(cells) if isinstance(cell, str) and (p := stamp(cell)) and not p.numeric}
        if len(parts) >= 3 and len(set(parts.values())) == len(parts) and not any(p.year for p in parts.values()):
            headers.append((row, parts))
        elif (counts := [text_of(cell) for cell in cells[1:13]]) == [str(n) for n in range(1, 13)] and is_label(
            cells[0]
        ):
            headers.append((row, {int(count): Stamp(month=int(count)) for count in counts}))
    for (row, parts), (end, _) in pairwise([*headers, (len(grid.cells), {})]):
        for column in range(min(parts)):
            found = {r: p for r in range(row + 1, end) if (p := stamp(grid.cells[r, column])) and p.year}
            years = {
                r: p.year for r, p in found.items() if not (p.month or p.quarter) and grid.filled[r, list(parts)].any()
            }
            if years and len(years) > len(found) / 2:
                yield row, parts, column, years
                break


def _matrices(grid: Grid, used: np.ndarray, log: Log) -> Iterator[Block]:
    top = 0
    for header, parts, year_column, years in _matrix_parts(grid):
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
        yield Block(grid.sheet, title, periods[~totals], names, cells, _locator(grid, places, labels))
        top = max(years) + 1


def _is_date_word(cell: object) -> bool:
    return bool(
        re.fullmatch(r"(none|years?|anos?|anio|mes|meses|months?|period[oe]?|trimestres?|quarters?|y|e|_)*", fold(cell))
    )


def _locator(grid: Grid, places: list[tuple[int, int]], labels: list[int]) -> Callable[[int, int], Address]:
    return lambda row, column: grid.address(places[row][0], [*labels, places[row][1]][column])


def _undated(grid: Grid, used: np.ndarray, options: ReadOptions, log: Log) -> Iterator[Block]:
    """A table of lenders, which needs no date; or loans at the one date that the sheet's or file's name gives."""
    for row, cells in enumerate(grid.cells[: min(50, len(grid.cells) - 1)]):
        columns = [column for column, cell in enumerate(cells) if is_label(cell)]
        names = column_names(grid, [row], columns)[0]
        chosen = {role: header for role, header in options.columns.items() if roles.find_column(header, names)}
        if not (kind := roles.record_kind(roles.suggest(names, chosen))):
            continue
        rows = row + 1 + np.flatnonzero(grid.filled[row + 1 :, columns].sum(axis=1) > 1)
        periods = None
        if kind != "lenders":
            periods = to_periods([date_in_name(grid.sheet)])[0].repeat(len(rows))
            log.add(
                msg(
                    "'{sheet}' has no date column, so its name gave the date: {period}.",
                    sheet=grid.sheet,
                    period=str(periods[0]),
                )
            )
        used[np.ix_([row, *rows], columns)] = True
        yield _block(grid, "", periods, names, rows, columns)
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
