"""A sheet's cells with their addresses, and the log of what was left out or changed."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from models.core.messages import InputError, Message, some
from services.reading.budget import LETTER, Budget
from services.reading.options import MOST_COLUMNS

MOST_NOTED = 200_000  # addresses kept for a file's notes; past that, a few each time
FEW_NOTED = 50


class Address(NamedTuple):
    """A cell's place in its sheet, from 0."""

    row: int
    column: int


class PercentCell(float):
    """A number that its spreadsheet shows as a percentage: 0.045 for 4.5%."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """Blank rows and columns are dropped; `rows` and `columns` keep each one's place in the sheet."""

    sheet: str
    cells: np.ndarray  # None where blank
    rows: np.ndarray
    columns: np.ndarray
    turned: bool = False
    # Only of a workbook's sheet. Places are a row and a column of the sheet.
    is_hidden: bool = False  # and was not asked for by name
    errors: Sequence[tuple[int, int]] = ()
    uncalculated: Sequence[tuple[int, int]] = ()  # formulas; they and the errors are blank in `cells`
    perhaps_uncalculated: Sequence[tuple[int, int]] = ()

    @cached_property
    def filled(self) -> np.ndarray:
        return np.not_equal(self.cells, np.array(None))

    def turn(self) -> "Grid":
        return Grid(self.sheet, self.cells.T, self.columns, self.rows, not self.turned)

    def address(self, row: int, column: int) -> Address:
        down, across = int(self.rows[row]), int(self.columns[column])
        return Address(row=across, column=down) if self.turned else Address(row=down, column=across)

    def from_row(self, number: int) -> "Grid":
        keep = self.rows >= number - 1
        return replace(self, cells=self.cells[keep], rows=self.rows[keep])

    def under(self, headings: Sequence[str]) -> "Grid":
        """With these headings, one for each column that holds something, in a row above the first."""
        if len(headings) != len(self.columns):
            raise InputError(
                "'{sheet}' has {count} columns with values, but {given} headings were given. Give one for each.",
                sheet=self.sheet,
                count=len(self.columns),
                given=len(headings),
            )
        cells = np.vstack([np.array([[text.strip() or None for text in headings]], dtype=object), self.cells])
        return replace(self, cells=cells, rows=np.append(self.rows[0] - 1, self.rows))

    def widened(self, places: Iterable[int]) -> "Grid":
        """With a blank column at each of these places that has none."""
        columns = np.union1d(self.columns, list(places)).astype(int)
        cells = np.full((len(self.rows), len(columns)), None, dtype=object)
        cells[:, np.searchsorted(columns, self.columns)] = self.cells
        return replace(self, cells=cells, columns=columns)


def make_grid(sheet: str, rows: Sequence[Sequence[Any]], budget: Budget) -> Grid:
    width = max(map(len, rows), default=0)
    budget.sheet(sheet, len(rows), width)
    written = [number for number, row in enumerate(rows) if row.count("") < len(row)]
    cells = np.full((len(written), width), None, dtype=object)
    for place, number in enumerate(written):
        row = rows[number]
        budget.spend(LETTER * sum(len(cell) for cell in filter(None, row) if isinstance(cell, str)))
        cells[place, : len(row)] = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in row]
    filled = np.not_equal(cells, np.array(None))
    used_rows, used_columns = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    require_width(sheet, len(used_columns))
    count = int(filled.sum())
    budget.spend(count + (len(used_rows) * len(used_columns) - count) / 4)  # blanks among the cells are searched too
    return Grid(sheet, cells[np.ix_(used_rows, used_columns)], np.array(written, dtype=int)[used_rows], used_columns)


def require_width(sheet: str, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            "'{sheet}' has {count:,} columns, and the limit is {most:,}. Keep only the columns that you need.",
            sheet=sheet,
            count=columns,
            most=MOST_COLUMNS,
        )


def letters(column: int) -> str:
    """A column's name in a spreadsheet: 0 is A, and 26 is AA."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_name(address: Address) -> str:
    return f"{letters(address.column)}{address.row + 1}"


def text_of(cell: Any) -> str:
    """A cell as a label: the number 7.0 of a spreadsheet is '7'."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(unicodedata.normalize("NFC", str(cell).replace("\0", "")).split())


@dataclass
class _Box:
    top: int
    left: int
    bottom: int
    right: int

    @property
    def name(self) -> str:
        first, last = cell_name(Address(self.top, self.left)), cell_name(Address(self.bottom, self.right))
        return first if first == last else f"{first}:{last}"


def ranges(addresses: Iterable[Address]) -> list[str]:
    """Addresses as spreadsheet ranges, such as A1:C4. A run of columns extends the same run in the row above."""
    boxes: list[_Box] = []
    latest: dict[tuple[int, int], _Box] = {}  # by left and right column
    for row, cells in groupby(sorted(set(addresses)), key=lambda address: address.row):
        for left, right in _runs([cell.column for cell in cells]):
            box = latest.get((left, right))
            if box and box.bottom == row - 1:
                box.bottom = row
            else:
                box = _Box(top=row, left=left, bottom=row, right=right)
                boxes.append(box)
                latest[left, right] = box
    return [box.name for box in boxes]


def _runs(numbers: list[int]) -> Iterator[tuple[int, int]]:
    """The first and last of each run of consecutive numbers."""
    first = numbers[0]
    for previous, number in pairwise(numbers):
        if number != previous + 1:
            yield first, previous
            first = number
    yield first, numbers[-1]


@dataclass
class _Noted:
    note: Message
    addresses: list[Address]
    has_more: bool = False  # than were kept

    @property
    def ranges(self) -> list[str]:
        names = ranges(self.addresses)
        return [*names[:40], "…"] if self.has_more else some(names, 40)


@dataclass
class Log:
    """Notes for the user, the guesses made and the work left. Notes on cells become one for each sheet and reason."""

    guesses: dict[str, Any] = field(default_factory=dict)
    budget: Budget = field(default_factory=Budget)
    general_notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    _cells: dict[tuple[str, str, str], _Noted] = field(default_factory=dict)
    _room: int = MOST_NOTED

    def add(self, note: Message) -> None:
        if note not in self.general_notes:
            self.general_notes.append(note)

    def warn(self, warning: Message) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def absorb(self, other: "Log") -> None:
        self.guesses.update(other.guesses)
        for note in other.notes:
            self.add(note)
        for warning in other.warnings:
            self.warn(warning)

    def cells(self, sheet: str, addresses: Iterable[Address], note: Message) -> None:
        """`note` has the fields {sheet} and {cells}, which are filled in here."""
        remaining = iter(addresses)
        if kept := list(islice(remaining, max(self._room, FEW_NOTED))):
            self._room -= len(kept)
            noted = self._cells.setdefault((sheet, note.text, str(note.values)), _Noted(note, []))
            noted.addresses.extend(kept)
            noted.has_more |= next(remaining, None) is not None

    @property
    def notes(self) -> list[Message]:
        return self.general_notes + [
            Message(noted.note.text, noted.note.values | {"sheet": sheet, "cells": noted.ranges})
            for (sheet, *_), noted in self._cells.items()
        ]
