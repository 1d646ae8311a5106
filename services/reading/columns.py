"""Give each column of a block its type: numbers, or text. Every cell of the column has a say."""

import re

import numpy as np
import pandas as pd

from models.core.messages import msg, some
from models.core.names import fold
from services.reading.grid import Log, cell_name, text_of
from services.reading.layout import Block
from services.reading.numbers import Number, decimal_mark, number
from services.reading.options import Ambiguous
from services.reading.roles import TEXT_ROLES

YES_NO = {
    **dict.fromkeys(["yes", "y", "si", "s", "sim", "true", "verdadero", "verdadeiro"], 1.0),
    **dict.fromkeys(["no", "n", "nao", "false", "falso"], 0.0),
}
_CODE_HEADER = re.compile(r"(^|_)(series?|variable|indicador|indicator|cod|code|codigo|id|concepto|item)(_|$)")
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
        self.role = role
        self.codes, self.distinct = pd.factorize(block.cells[:, place])
        self.numbers = [] if role in TEXT_ROLES else [self._number(cell) for cell in self.distinct]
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
        return words > values or self._holds_codes()

    def _holds_codes(self) -> bool:
        """Whole numbers that name things: with leading zeros, or under a heading such as 'code' where dates repeat."""
        if not all(text_of(cell).isdigit() for cell in self.distinct):
            return False
        repeated = self.block.periods is not None and self.block.periods.has_duplicates
        headed = repeated and _CODE_HEADER.search(fold(self.block.names[self.place]))
        return bool(headed) or any(re.fullmatch(r"0\d+", text_of(cell)) for cell in self.distinct)

    def text(self) -> pd.Categorical:
        codes, labels = pd.factorize(np.array([text_of(cell) for cell in self.distinct], dtype=object), sort=True)
        return pd.Categorical.from_codes(np.append(codes, -1)[self.codes], pd.Index(labels, dtype="str"))

    def values(self, chosen: str | None, of_file: str | None, log: Log) -> np.ndarray:
        """Each row's number. The decimal mark is the user's choice, else the column's own, else that of the file."""
        decimal = chosen or decimal_mark(self.numbers) or self._fallback(of_file, log)
        values = np.array(
            [*(found.value(decimal) if found else np.nan for found in self.numbers), np.nan]
        )  # last, for -1
        if self.role == "lgd":
            values[:-1] /= [100 if found and found.mark == "percent" else 1 for found in self.numbers]
        self._note_marks(log)
        return values[self.codes]

    def _note_marks(self, log: Log) -> None:
        """Say which cells were not plain numbers, and how each kind was read."""
        marks = [found.mark if found else "text" for found in self.numbers]
        words = some((text_of(cell) for cell, mark in zip(self.distinct, marks, strict=True) if mark == "text"), 3)
        notes = _MARK_NOTES | {
            "text": msg("{sheet}, {cells}: not a number ({words}), so read as missing.", words=words)
        }
        if self.role == "lgd":
            notes["percent"] = msg("{sheet}, {cells}: percentages were divided by 100.")
        for mark in sorted(set(marks) - {""}):
            rows = np.flatnonzero(np.append(np.array(marks) == mark, False)[self.codes])
            log.cells(self.block.sheet, (self.block.address(row, self.place) for row in rows), notes[mark])

    def _fallback(self, of_file: str | None, log: Log) -> str:
        """The decimal mark of a column whose own cells do not settle it."""
        doubtful = next((code for code, found in enumerate(self.numbers) if found and found.doubtful), None)
        if doubtful is None:
            return of_file or "."
        mixed = any(found and found.evidence for found in self.numbers)
        if of_file and not mixed:
            return of_file
        text = self.distinct[doubtful]
        address = self.block.address(int(np.argmax(self.codes == doubtful)), self.place)
        if log.guesses.get("separator") == "," and "." in text and not mixed:
            note = msg(
                "{sheet}, {cells} and others like it: the point was read as the decimal mark, as is usual in "
                "comma-separated files."
            )
            log.cells(self.block.sheet, [address], note)
            return "."
        raise Ambiguous(
            "decimal",
            "{sheet}, cell {cell}: in '{text}' the mark may separate decimals or thousands, and no other number "
            "settles it. Choose the decimal mark.",
            sheet=self.block.sheet,
            cell=cell_name(address),
            text=text,
        )
