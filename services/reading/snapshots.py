"""Tables for a single date, as supervisors publish them month by month: lenders down or across, in one block or in
several. They have no calendar, so they are found by where their numbers stand."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from models.core.messages import InputError, msg, some
from models.core.names import fold
from services.reading import roles
from services.reading import vocabulary as says
from services.reading.axis import DATE_HEADER, to_periods
from services.reading.blocks import TITLES, Block
from services.reading.classes import classes
from services.reading.columns import CODE_HEADING
from services.reading.dates import Stamp
from services.reading.grid import Address, Grid, Log, cell_name, text_of
from services.reading.headers import distinct_names, header_rows, is_label, is_remark, label, units_of
from services.reading.lender_names import split_names
from services.reading.numbers import MISSING, number
from services.reading.options import ReadOptions
from services.reading.report_dates import dated_by, dates_in, in_order, report_date, titles_among, without_date

BLANK, NUMBER, NO_VALUE, WORDS = range(4)
_HEADINGS = "|".join(roles.ROLES[role] for role in ("lender", "segment"))  # beside classes that are called 1, 2, 3
_BY_LENDER = re.compile("(por|by)_(empresa|entidad|banco|institucion|instituicao|bank|lender|institution)")


def find_snapshots(grid: Grid, file_name: str, options: ReadOptions, log: Log) -> list[Block]:
    """None if nothing gives the date."""
    log.budget.spend(grid.cells.size / 4)
    forms = _forms(grid)
    used = np.zeros(forms.shape, dtype=bool)
    blocks = []
    titles: list[str] = []
    for values, labels in _side_by_side(grid, forms):
        top = 0
        for rows in _runs(grid, forms, values, labels):
            log.budget.table(len(values))
            head = header_rows(grid, range(top, rows[0]), values)
            start, top = top, rows[-1] + 1
            if not head:
                continue
            head = [row for row in head if row == head[-1] or len(set(grid.cells[row, values]) - {None}) > 1]
            own = titles_among(grid.cells[start : head[0]].flat)
            titles = own if not titles or any(date.year for text in own for date, *_ in dates_in(text)) else titles
            filled = [column for column in values if grid.filled[rows, column].any()]
            block = _block(grid, head, rows, filled, labels, titles, options)
            headings = titles_among(grid.cells[head].flat)
            if dated := _dated(block, [*titles, *headings, grid.sheet, file_name], options, log):
                used[np.ix_([*head, *rows], [*labels, *values])] = True
                blocks.append(replace(dated, title=" ".join(titles)[:200]))
    if blocks:
        log.cells(grid.sheet, (grid.address(*cell) for cell in np.argwhere(grid.filled & ~used)), TITLES)
    return blocks


def _forms(grid: Grid) -> np.ndarray:
    codes, distinct = pd.factorize(grid.cells.ravel())
    forms = [WORDS if found is None else NO_VALUE if found == MISSING else NUMBER for found in map(number, distinct)]
    return np.array([*forms, BLANK], dtype=np.int8)[codes].reshape(grid.cells.shape)


def _side_by_side(grid: Grid, forms: np.ndarray) -> Iterator[tuple[list[int], list[int]]]:
    """Each table's columns of values and of labels. Another starts where the first labels, or their heading, return."""
    body = (forms == NUMBER).any(axis=1)
    numbers, words = (forms[body] == NUMBER).sum(axis=0), (forms[body] == WORDS).sum(axis=0)
    labels = [int(column) for column in np.flatnonzero(words > numbers)]
    values = [int(column) for column in np.flatnonzero((numbers > 0) & (numbers >= words))]
    above = grid.cells[: int(np.argmax(body))]
    if len(above) and labels:
        codes = [column for column in values if column < labels[0] and CODE_HEADING.fullmatch(fold(above[-1, column]))]
        labels, values = [*codes, *labels], [column for column in values if column not in codes]
    if not values:
        return
    starts = [0]
    for column in labels[1:]:
        alike = (grid.cells[body, column] == grid.cells[body, labels[0]]).mean() > 0.8
        same_heading = len(above) and above[-1, column] == above[-1, labels[0]]
        if column - 1 not in labels and column < values[-1] and (alike or same_heading):
            starts.append(column)
    for left, right in pairwise([*starts, forms.shape[1]]):
        if own := [column for column in values if left <= column < right]:
            yield own, [column for column in labels if left <= column < right]


def _runs(grid: Grid, forms: np.ndarray, values: list[int], labels: list[int]) -> Iterator[list[int]]:
    """The rows that hold data, in one list for each table. New headings over the values start another."""
    numbers, marks, words = ((forms[:, values] == form).sum(axis=1) for form in (NUMBER, NO_VALUE, WORDS))
    named = (forms[:, labels] != BLANK).any(axis=1)
    rows: list[int] = []
    for row in range(len(forms)):
        if numbers[row] + marks[row] > words[row] and (named[row] or (numbers[row] and (rows or not labels))):
            heads_classes = not rows and labels and roles.matching([text_of(grid.cells[row, labels[0]])], _HEADINGS)
            rows += [] if heads_classes else [row]
        elif rows and words[row] > len(values) / 2 and len(set(grid.cells[row, values])) >= min(2, len(values)):
            yield rows
            rows = []
    if rows:
        yield rows


def _names(grid: Grid, head: list[int], columns: list[int]) -> list[str]:
    """From every row of headings. A group's label reaches right over the columns that have none."""
    parts: list[list[str]] = [[] for _ in columns]
    for row in reversed(head):
        group = ""
        for place, column in enumerate(columns):
            own = label(grid.cells[row, column])
            group = own or (group if parts[place] else "")
            if group and group not in parts[place] and not is_remark(group):
                parts[place].insert(0, group)
    return [" - ".join(pieces) for pieces in parts]


def _block(
    grid: Grid,
    head: list[int],
    rows: list[int],
    values: list[int],
    labels: list[int],
    titles: list[str],
    options: ReadOptions,
) -> Block:
    """With a row for each lender, whichever way the sheet has them."""
    headings = _names(grid, head, values)
    items = [[label(cell) for cell in grid.cells[rows, column]] for column in labels]
    down = [says.share_of_lenders(column) for column in items]
    across = says.share_of_lenders(lender for lender, _ in split_names(headings))
    label_names = [_names(grid, head[-1:], [column])[0] or _names(grid, head, [column])[0] for column in labels]
    is_headed = any(roles.matching(label_names, roles.ROLES["lender"]))
    words = [
        column
        for column, name in zip(labels, label_names, strict=True)
        if not CODE_HEADING.fullmatch(fold(name)) or any(map(is_label, grid.cells[rows, column]))
    ]
    if words and not is_headed:
        lists_accounts = _lists_accounts(items[labels.index(words[-1])], headings, options) and max(down) < 0.3
        if across > max([0.3, *down]) or lists_accounts or options.layout == "across":
            return _turned(grid, rows, values, words, headings, titles)
    is_by_lender = options.by_lender or any(_BY_LENDER.search(fold(title)) for title in titles)
    if labels and not is_headed and (max(down) > 0.3 or is_by_lender) and not label_names[int(np.argmax(down))]:
        label_names[int(np.argmax(down))] = "lender"
    columns = [*labels, *values]
    names = distinct_names([*label_names, *(without_date(name)[0] for name in headings)], grid, columns)

    def address(row: int, column: int) -> Address:
        return grid.address(rows[row], columns[column])

    units = dict(zip(names[len(labels) :], units_of(grid, range(head[-1], rows[0]), values, titles), strict=True))
    cells = grid.cells[np.ix_(rows, columns)]
    return Block(sheet=grid.sheet, title="", periods=None, names=names, cells=cells, address=address, units=units)


def _lists_accounts(items: list[str], headings: list[str], options: ReadOptions) -> bool:
    """Whether the rows are accounts or ratios, under bare names that end in a total or are said to be lenders."""

    def share(names: list[str]) -> float:
        return float(np.mean([says.is_amount(name) or says.has(says.RATIO, name) for name in names or [""]]))

    names = [name for name in headings if not says.is_total(name)]
    are_lenders = (options.by_lender or len(names) < len(headings)) and not all(classes(headings))
    return are_lenders and len(names) > 1 and share(items) > 0.4 and share(names) < 0.2


def _turned(
    grid: Grid, rows: list[int], values: list[int], labels: list[int], headings: list[str], titles: list[str]
) -> Block:
    """Lenders across. What else their headings say is their type, or if a lender has several columns, a measure."""
    items = [" - ".join(filter(None, map(label, grid.cells[row, labels]))) for row in rows]
    items = distinct_names(items, grid.turn(), rows)
    pairs = split_names(headings)
    lenders = list(dict.fromkeys(lender for lender, _ in pairs))
    has_types = len(lenders) == len(pairs)
    places = {
        (lender, item if has_types or not rest else f"{item} - {rest}"): (row, column)
        for (lender, rest), column in zip(pairs, values, strict=True)
        for item, row in zip(items, rows, strict=True)
    }
    types = {"lender_type": [rest or None for _, rest in pairs]} if has_types and any(rest for _, rest in pairs) else {}
    columns: dict[str, list] = {"lender": lenders, **types}
    for name in dict.fromkeys(name for _, name in places):
        columns[name] = [grid.cells[places[each, name]] if (each, name) in places else None for each in lenders]
    names = list(columns)

    def address(row: int, column: int) -> Address:
        return grid.address(*places.get((lenders[row], names[column]), (rows[0], values[0])))

    cells = np.array(list(columns.values()), dtype=object).T
    units = {name: says.unit_in([name]) or says.unit_in(titles) for name in names}
    return Block(sheet=grid.sheet, title="", periods=None, names=names, cells=cells, address=address, units=units)


def _dated(block: Block, texts: list[str], options: ReadOptions, log: Log) -> Block | None:
    stamps = _dates_in_labels(block, options, log)
    if stamps is None:
        if not (found := report_date(texts, options.date_order, log)):
            return None
        stamps = [found.date] * len(block.cells)
        log.add(dated_by(block.sheet, found.text, to_periods(stamps[:1]).periods[0]))
    periods = to_periods(stamps).periods
    if periods.hasnans:
        return None
    split = [without_date(name) for name in block.names]
    names = [name for name, _ in split]
    if len(set(names)) < len(names):
        return replace(block, periods=periods, is_snapshot=True)
    if lagging := [name for name, date in split if date]:
        log.warn(
            msg(
                "These carry a date of their own, which may be earlier than their table's: {names}. They stand at "
                "the table's date.",
                names=some(lagging),
            )
        )
    units = {name: block.units.get(old, "") for name, old in zip(names, block.names, strict=True)}
    return replace(block, periods=periods, names=names, units=units, is_snapshot=True)


def _dates_in_labels(block: Block, options: ReadOptions, log: Log) -> list[Stamp] | None:
    """From a column whose labels start or end with a date. The labels and their heading then lose it."""
    for place, cells in enumerate(block.cells.T):
        texts = [cell for cell in cells if isinstance(cell, str)]
        if not any(without_date(cell)[1] for cell in texts[:: max(1, len(texts) // 5)]):
            continue
        split = {cell: without_date(text_of(cell)) for cell in set(cells)}
        dates = {cell: in_order(date, cell, options.date_order, log) for cell, (_, date) in split.items() if date}
        undated = [row for row, cell in enumerate(cells) if cell not in dates]
        if len(undated) >= len(cells) / 2:
            continue
        if undated and len(set(dates.values())) > 1:
            raise InputError(
                "{sheet}, cell {cell}: this label has no date, though the others under '{name}' do. Add it.",
                sheet=block.sheet,
                cell=cell_name(block.address(undated[0], place)),
                name=block.names[place],
            )
        stamps = [dates.get(cell) or next(iter(dates.values())) for cell in cells]
        heading = block.names[place]
        block.cells[:, place] = [split[cell][0] or None for cell in cells]
        block.names[place] = (
            "_".join(word for word in re.split(r"[\W_]+", heading) if not DATE_HEADER.search(fold(word))) or heading
        )
        log.add(msg("The date was taken from the labels under '{name}'.", name=heading))
        return stamps
    return None
