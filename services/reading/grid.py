"""A sheet's cells with their addresses, and the log of what was left out or changed."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from models.core.messages import InputError, Message, some
from services.reading.options import MOST_COLUMNS

Address = tuple[int, int]  # row and column of the sheet, from 0


@dataclass(frozen=True)
class Grid:
    """Blank rows and columns are dropped; `rows` and `columns` keep each one's place in the sheet."""

    sheet: str
    cells: np.ndarray  # None where blank
    rows: np.ndarray
    columns: np.ndarray
    turned: bool = False

    @property
    def filled(self) -> np.ndarray:
        return np.not_equal(self.cells, np.array(None))

    def turn(self) -> "Grid":
        return Grid(self.sheet, self.cells.T, self.columns, self.rows, not self.turned)

    def address(self, row: int, column: int) -> Address:
        place = int(self.rows[row]), int(self.columns[column])
        return (place[1], place[0]) if self.turned else place

    def from_row(self, number: int) -> "Grid":
        keep = self.rows >= number - 1
        return replace(self, cells=self.cells[keep], rows=self.rows[keep])


def make_grid(sheet: str, rows: Sequence[Sequence[Any]]) -> Grid:
    width = max(map(len, rows), default=0)
    cells = np.full((len(rows), width), None, dtype=object)
    for number, row in enumerate(rows):
        cells[number, : len(row)] = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in row]
    filled = np.not_equal(cells, np.array(None))
    used_rows, used_columns = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    require_width(sheet, len(used_columns))
    return Grid(sheet, cells[np.ix_(used_rows, used_columns)], used_rows, used_columns)


def require_width(sheet: str, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            "'{sheet}' has {count:,} columns, and the limit is {most:,}. Keep only the columns that you need.",
            sheet=sheet,
            count=columns,
            most=MOST_COLUMNS,
        )


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_name(address: Address) -> str:
    return f"{letters(address[1])}{address[0] + 1}"


def text_of(cell: Any) -> str:
    """A cell as a label: the number 7.0 of a spreadsheet is '7'."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(unicodedata.normalize("NFC", str(cell).replace("\0", "")).split())


def ranges(addresses: Iterable[Address]) -> list[str]:
    """Addresses as spreadsheet ranges, such as A1:C4."""
    boxes: list[list[int]] = []  # top, left, bottom, right
    open_boxes: dict[tuple[int, int, int], list[int]] = {}
    for row, cells in groupby(sorted(set(addresses)), key=lambda address: address[0]):
        for _, run in groupby(enumerate(column for _, column in cells), key=lambda pair: pair[1] - pair[0]):
            span = [column for _, column in run]
            box = open_boxes.pop((row - 1, span[0], span[-1]), None)
            if box is None:
                boxes.append(box := [row, span[0], row, span[-1]])
            box[2], open_boxes[row, span[0], span[-1]] = row, box
    corners = (((top, left), (bottom, right)) for top, left, bottom, right in boxes)
    return [cell_name(a) if a == b else f"{cell_name(a)}:{cell_name(b)}" for a, b in corners]


@dataclass
class Log:
    """Notes for the user and the guesses made. Notes on cells are gathered into one for each sheet and reason."""

    guesses: dict[str, Any] = field(default_factory=dict)
    _notes: list[Message] = field(default_factory=list)
    _cells: dict[tuple[str, str, str], tuple[Message, list[Address]]] = field(default_factory=dict)

    def add(self, note: Message) -> None:
        if note not in self._notes:
            self._notes.append(note)

    def cells(self, sheet: str, addresses: Iterable[Address], note: Message) -> None:
        """`note` has the fields {sheet} and {cells}, which are filled in here."""
        if addresses := list(addresses):
            self._cells.setdefault((sheet, note.text, str(note.values)), (note, []))[1].extend(addresses)

    @property
    def notes(self) -> list[Message]:
        return self._notes + [
            Message(note.text, note.values | {"sheet": sheet, "cells": some(ranges(addresses), 40)})
            for (sheet, *_), (note, addresses) in self._cells.items()
        ]
