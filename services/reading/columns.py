"""Give each column of a block its type: numbers, or text. Every cell of the column has a say."""

import re

import numpy as np
import pandas as pd

from models.core.messages import Message, msg, some
from models.core.names import fold
from services.reading.blocks import Block
from services.reading.grid import Address, Log, PercentCell, cell_name, text_of
from services.reading.numbers import Number, currency_sign, number
from services.reading.options import Ambiguous
from services.reading.roles import TEXT_ROLES

YES_NO = {
    **dict.fromkeys(["yes", "y", "si", "s", "sim", "true", "verdadero", "verdadeiro"], 1.0),
    **dict.fromkeys(["no", "n", "nao", "false", "falso"], 0.0),
}
_CODE_HEADER = re.compile(r"(^|_)(series?|variable|indicador|indicator|cod|code|codigo|id|concepto|item)(_|$)")
CODE_HEADING = re.compile("cod(e|igo)?|cuenta|conta|account|rubro|id[a-z]*|cert|no?|nro|num")  # as a whole
_MARK_NOTES = {
    "missing": msg("{sheet}, {cells}: marked as not available, so read as missing."),
    "footnote": msg("{sheet}, {cells}: a footnote mark was dropped and the number kept."),
    "percent": msg("{sheet}, {cells}: the % sign was dropped, so 5% is 5."),
    "currency": msg("{sheet}, {cells}: the currency sign was dropped."),
}


class Column:
    """A column as its distinct cells and each row's code among them (-1 if blank), so that each is parsed once."""

    def __init__(self, block: Block, place: int, role: str | None) -> None:
        self.block = block
        self.place = place
        self.name = block.names[place]
        self.role = role
        self.cells = block.cells[:, place]
        self.codes, self.distinct = pd.factorize(self.cells)
        self.numbers = [] if role in TEXT_ROLES else [self._number(cell) for cell in self.distinct]
        self.evidence = {found.evidence for found in self.numbers if found} - {""}  # the decimal marks that it shows
        counts = np.bincount(self.codes[self.codes >= 0], minlength=len(self.distinct))
        self.is_text = role in TEXT_ROLES or (role is None and self._looks_like_text(counts))

    def _number(self, cell: object) -> Number | None:
        found = number(cell)
        return number(YES_NO.get(fold(cell))) if found is None and self.role == "default" else found

    def _looks_like_text(self, counts: np.ndarray) -> bool:
        words = sum(count for count, found in zip(counts, self.numbers, strict=True) if found is None)
        values = sum(
            count for count, found in zip(counts, self.numbers, strict=True) if found and found.mark != "missing"
        )
        distinct = [found for found in self.numbers if not found or found.mark != "missing"]
        return is_mostly_words(words, values, distinct.count(None), len(set(distinct) - {None})) or self._holds_codes()

    def _holds_codes(self) -> bool:
        """Whole numbers that name things: with leading zeros, or under a heading such as 'code' where dates repeat."""
        if not all(text_of(cell).isdigit() for cell in self.distinct):
            return False
        headed = is_headed_as_codes(self.block, self.place)
        return headed or any(re.fullmatch(r"0\d+", text_of(cell)) for cell in self.distinct)

    @property
    def has_percent_cells(self) -> bool:
        return PercentCell in set(map(type, self.cells))

    def text(self) -> pd.Categorical:
        codes, labels = pd.factorize(np.array([text_of(cell) for cell in self.distinct], dtype=object), sort=True)
        return pd.Categorical.from_codes(np.append(codes, -1)[self.codes], pd.Index(labels, dtype="str"))

    def values(self, chosen: str | None, of_file: str | None, log: Log) -> np.ndarray:
        """Each row's number. The decimal mark is the user's choice, else the column's own, else that of the file."""
        decimal = chosen or self._decimal(of_file, log)
        values = np.array(
            [*(found.value(decimal) if found else np.nan for found in self.numbers), np.nan]
        )  # last, for -1
        if self.role == "lgd":
            values[:-1] /= [100 if found and found.mark == "percent" else 1 for found in self.numbers]
        self._note_marks(log)
        self._note_signs(log)
        return values[self.codes]

    def marked(self, mark: str) -> np.ndarray:
        """Whether each row's number was written with this mark."""
        return np.array([*(bool(found and found.mark == mark) for found in self.numbers), False])[self.codes]

    def _note_signs(self, log: Log) -> None:
        """A % on most cells is the column's unit. Several currencies' signs in one column deserve a warning."""
        name, marks = self.name, [found.mark for found in self.numbers if found]
        if marks.count("percent") > (len(marks) - marks.count("missing")) / 2:
            self.block.units[name] = "%"
        priced = (
            cell for cell, found in zip(self.distinct, self.numbers, strict=True) if found and found.mark == "currency"
        )
        if len(signs := sorted(set(map(currency_sign, priced)))) > 1:
            log.warn(
                msg(
                    "'{name}' mixes amounts in {currencies}, and they were not converted. Put the currency in a "
                    "column of its own.",
                    name=name,
                    currencies=some(signs),
                )
            )

    def _note_marks(self, log: Log) -> None:
        """Say which cells were not plain numbers, and how each kind was read."""
        marks = [found.mark if found else "text" for found in self.numbers]
        words = (text_of(cell) for cell, mark in zip(self.distinct, marks, strict=True) if mark == "text")
        notes = mark_notes(self.role, some(dict.fromkeys(words), 3))
        if "percent" in marks and self.role != "lgd" and self.has_percent_cells:
            marks = [mark.replace("percent", "") for mark in marks]  # they take the scale of those, with its note
        for mark in sorted(set(marks) - {""}):
            rows = np.flatnonzero(np.append(np.array(marks) == mark, False)[self.codes])
            log.cells(self.block.sheet, (self.block.address(row, self.place) for row in rows), notes[mark])

    def _decimal(self, of_file: str | None, log: Log) -> str:
        doubtful = next((code for code, found in enumerate(self.numbers) if found and found.doubtful), None)
        if doubtful is None:
            return "."  # every cell has one reading
        address = self.block.address(int(np.argmax(self.codes == doubtful)), self.place)
        return decimal_in_doubt(self.evidence, of_file, self.block.sheet, address, self.distinct[doubtful], log)


def is_mostly_words(words: int, values: int, distinct_words: int, distinct_values: int) -> bool:
    """One word again and again, among numbers that vary, only says that a value is missing."""
    return words > values and not (distinct_words == 1 and distinct_values >= 3)


def is_headed_as_codes(block: Block, place: int) -> bool:
    headed = _CODE_HEADER.search(fold(block.names[place])) or CODE_HEADING.fullmatch(fold(block.names[place]))
    return bool(headed and block.periods is not None and block.periods.has_duplicates)


def mark_notes(role: str | None, words: list[str]) -> dict[str, Message]:
    """How each kind of cell that is not a plain number was read."""
    notes = _MARK_NOTES | {"text": msg("{sheet}, {cells}: not a number ({words}), so read as missing.", words=words)}
    if role == "lgd":
        notes["percent"] = msg("{sheet}, {cells}: percentages were divided by 100.")
    return notes


def decimal_in_doubt(evidence: set[str], of_file: str | None, sheet: str, address: Address, text: str, log: Log) -> str:
    """The decimal mark of a column whose first cell with two readings is `text`, and whose others show `evidence`."""
    if len(evidence) == 1:
        return next(iter(evidence))
    if of_file and not evidence:
        return of_file
    if log.guesses.get("separator") == "," and "." in text and not evidence:
        note = msg(
            "{sheet}, {cells} and others like it: the point was read as the decimal mark, as is usual in "
            "comma-separated files."
        )
        log.cells(sheet, [address], note)
        return "."
    raise Ambiguous(
        "decimal",
        "{sheet}, cell {cell}: in '{text}' the mark may separate decimals or thousands, and no other number "
        "settles it. Choose the decimal mark.",
        sheet=sheet,
        cell=cell_name(address),
        text=text,
    )
