"""The gathered columns of a large file, typed by the rules that `Column` applies to a small one."""

import numpy as np
import pandas as pd

from models.core.messages import some
from models.core.names import fold
from services.reading.blocks import Block
from services.reading.columns import YES_NO, decimal_in_doubt, is_headed_as_codes, is_mostly_words, mark_notes
from services.reading.gathering import (
    BLANK,
    COMMA,
    DIGITS,
    DOUBTFUL,
    MARKS,
    NUMBER,
    POINT,
    WORD,
    ZEROED,
    Labels,
    Numbers,
)
from services.reading.grid import Log
from services.reading.numbers import MISSING, number
from services.reading.roles import IDS
from services.storage.categories import categorical


class TextColumn:
    is_text = True
    evidence: frozenset[str] = frozenset()

    def __init__(self, labels: Labels, role: str | None) -> None:
        self.labels = labels
        self.role = role

    def text(self) -> pd.Categorical:
        """Ids stay in the order of the file: sorting millions takes seconds."""
        return categorical(*(self.labels if self.role in IDS else self.labels.sorted()))


class NumberColumn:
    def __init__(self, numbers: Numbers, block: Block, place: int, role: str | None) -> None:
        self.numbers = numbers
        self.block = block
        self.place = place
        self.role = role
        if role == "default":
            self._read_yes_and_no()
        self.counts = [int(np.count_nonzero(numbers.forms == form)) for form in range(WORD + 1)]
        self.evidence = {mark for mark, form in ((".", POINT), (",", COMMA)) if self.counts[form]}
        self.is_text = role is None and self._looks_like_text()

    def _read_yes_and_no(self) -> None:
        values, forms, _, written = self.numbers
        answers = np.array([*(YES_NO.get(fold(word), np.nan) for word in written.distinct.to_pylist()), np.nan])
        known = ~np.isnan(answers)[written.codes]
        values[known], forms[known] = answers[written.codes[known]], NUMBER

    def _looks_like_text(self) -> bool:
        filled = sum(self.counts) - self.counts[BLANK]
        missing = np.count_nonzero(self.numbers.marks == MARKS.index("missing"))
        words, numbers = self.counts[WORD], filled - self.counts[WORD] - int(missing)
        if words > numbers:
            values, forms, _, written = self.numbers
            distinct = len(pd.unique(written.codes[forms == WORD])), len(pd.unique(values[~np.isnan(values)]))
            if is_mostly_words(words, numbers, *distinct):
                return True
        if self.counts[DIGITS] + self.counts[ZEROED] < filled:
            return False
        return bool(self.counts[ZEROED]) or is_headed_as_codes(self.block, self.place)

    def values(self, chosen: str | None, of_file: str | None, log: Log) -> np.ndarray:
        values, forms, marks, written = self.numbers
        if self.counts[DOUBTFUL]:
            rows = np.flatnonzero(forms == DOUBTFUL)
            first = self.block.address(rows[0], self.place), written.cells(rows[:1])[0].as_py()
            if (chosen or decimal_in_doubt(self.evidence, of_file, self.block.sheet, *first, log)) == ",":
                readings = [(number(text) or MISSING).value(",") for text in written.distinct.to_pylist()]
                values[rows] = np.array(readings)[written.codes[rows]]
        if self.role == "lgd":
            values[marks == MARKS.index("percent")] /= 100
        if np.count_nonzero(marks == MARKS.index("percent")) > np.count_nonzero(~np.isnan(values)) / 2:
            self.block.units[self.block.names[self.place]] = "%"
        self._note_marks(log)
        return values

    def _note_marks(self, log: Log) -> None:
        _, forms, marks, written = self.numbers
        words = written.distinct.take(pd.unique(written.codes[forms == WORD]))
        for mark, note in sorted(mark_notes(self.role, some(words.to_pylist(), 3)).items()):
            rows = np.flatnonzero(forms == WORD if mark == "text" else marks == MARKS.index(mark))
            log.cells(self.block.sheet, (self.block.address(row, self.place) for row in rows), note)
