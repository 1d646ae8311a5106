"""One column of a large file, gathered batch by batch. Each row keeps what the rules of `columns.py` ask of it, since
only the end of the file tells which rows are data and which mark is the decimal one."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from models.portfolio.ids import hashes_of, letters_of, twice
from services.reading.grid import text_of
from services.reading.numbers import number
from services.reading.typed import cells_of

# A cell's form. DIGITS has nothing else, ZEROED a leading zero too; POINT and COMMA show the decimal mark.
BLANK, DIGITS, ZEROED, NUMBER, POINT, COMMA, DOUBTFUL, WORD = range(8)
MARKS = ["", "missing", "footnote", "percent", "currency"]  # as in `Number.mark`
_EVIDENCE = {".": POINT, ",": COMMA}


def _is_text(cells: pa.Array) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def holds_numbers(cells: pa.Array) -> bool:
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    return any(is_kind(cells.type) for is_kind in kinds)


def _true(answers: pa.Array) -> np.ndarray:
    return np.asarray(answers.fill_null(False))


def _codes(encoded: pa.DictionaryArray) -> np.ndarray:
    """In the smallest type that holds them; -1 for a blank."""
    codes = encoded.indices.fill_null(-1).to_numpy()
    return np.asarray(codes.astype(np.min_scalar_type(-len(encoded.dictionary) - 1), copy=False))


def _recoded(codes: np.ndarray, new: np.ndarray) -> np.ndarray:
    return np.asarray(np.append(new, new.dtype.type(-1))[codes])


class Labels(NamedTuple):
    codes: np.ndarray  # one a row; -1 for a blank
    distinct: pa.Array

    @property
    def filled(self) -> np.ndarray:
        return self.codes >= 0

    def only(self, keep: np.ndarray) -> "Labels":
        codes = self.codes[keep]
        used = np.zeros(len(self.distinct) + 1, dtype=bool)
        used[codes] = True
        return Labels(_recoded(codes, (np.cumsum(used[:-1]) - 1).astype(codes.dtype)), self.distinct.filter(used[:-1]))

    def sorted(self) -> "Labels":
        order = pc.sort_indices(self.distinct).to_numpy()
        return Labels(_recoded(self.codes, np.argsort(order).astype(self.codes.dtype)), self.distinct.take(order))

    def cells(self, rows: np.ndarray | slice) -> pa.Array:
        codes = self.codes[rows]
        return self.distinct.take(pa.array(codes, mask=codes < 0))

    def are_numbers(self, rows: np.ndarray) -> np.ndarray:
        codes, distinct = self.only(rows)
        return np.array([*(number(label) is not None for label in distinct.to_pylist()), False])[codes]

    def whole_numbers(self) -> np.ndarray:
        return np.asarray(np.append(_true(pc.match_substring_regex(self.distinct, r"^-?\d+$")), False)[self.codes])


class Numbers(NamedTuple):
    values: np.ndarray  # with the point as the decimal mark where there is doubt
    forms: np.ndarray
    marks: np.ndarray  # places in MARKS
    written: Labels  # the words and the doubtful numbers; blank in other rows

    @property
    def filled(self) -> np.ndarray:
        return np.asarray(self.forms != BLANK)

    def only(self, keep: np.ndarray) -> "Numbers":
        return Numbers(self.values[keep], self.forms[keep], self.marks[keep], self.written.only(keep))

    def are_numbers(self, rows: np.ndarray) -> np.ndarray:
        return ~np.isin(self.forms[rows], (BLANK, WORD))

    def whole_numbers(self) -> np.ndarray:
        return np.asarray(np.isin(self.forms, (DIGITS, ZEROED, NUMBER)) & (self.marks == 0))


class LabelGatherer:
    """Labels become small codes at once. Ids seldom repeat in a batch, so they wait."""

    def __init__(self, are_ids: bool = False) -> None:
        self.are_ids = are_ids
        self.labels: list[pa.Array] = []
        self.codes: list[np.ndarray | None] = []

    def add(self, cells: pa.Array) -> None:
        codes = None
        if cells.null_count == len(cells):
            cells, codes = pa.array([], pa.string()), np.full(len(cells), -1, np.int8)
        elif not _is_text(cells) and not pa.types.is_integer(cells.type):
            cells, codes = _as_text(cells)
        elif not self.are_ids:
            encoded = pc.dictionary_encode(cells)
            cells, codes = encoded.dictionary, _codes(encoded)
        self.labels.append(pc.cast(cells, pa.string()))
        self.codes.append(codes)

    def result(self) -> Labels:
        if self.are_ids and all(codes is None for codes in self.codes) and _all_differ(self.labels):
            ids = pa.concat_arrays(self.labels)  # as at one date. That spares a hash table of millions
            self.labels.clear()
            return _tidied(Labels(np.arange(len(ids), dtype=np.min_scalar_type(-len(ids) - 1)), ids))
        lengths = [len(labels) for labels in self.labels]
        merged = pc.dictionary_encode(pa.chunked_array(self.labels, pa.string()))
        self.labels.clear()
        chunks = iter([chunk for chunk in merged.chunks if len(chunk)])
        distinct = merged.chunks[-1].dictionary if any(lengths) else pa.array([], pa.string())
        pieces = []
        for length, codes in zip(lengths, self.codes, strict=True):
            places = _codes(next(chunks)) if length else np.array([], np.int8)
            pieces.append(places if codes is None else _recoded(codes, places))
        return _tidied(Labels(np.concatenate(pieces), distinct))


def _all_differ(batches: list[pa.Array]) -> bool:
    if not batches or any(each.null_count for each in batches) or sum(each.nbytes for each in batches) >= 2**31:
        return False
    return not len(twice(hashes_of(pa.chunked_array(batches))))


def _as_text(cells: pa.Array) -> tuple[pa.Array, np.ndarray | None]:
    """Dates, fractions and the like as labels, and each row's code among them if Arrow can tell them apart."""
    codes = None
    if not pa.types.is_nested(cells.type):
        encoded = pc.dictionary_encode(cells)
        cells, codes = encoded.dictionary, _codes(encoded)
    return pa.array([text_of(cell) for cell in cells_of(cells)], pa.string()), codes


def _tidied(labels: Labels) -> Labels:
    """Each label as `text_of` gives it. Those that then agree are one."""
    if len(labels.distinct):
        letters, starts = letters_of(labels.distinct)
        if (starts[1:] > starts[:-1]).all() and ord("!") <= letters.min() <= letters.max() <= ord("~"):
            return labels
    tidy = pc.ascii_trim_whitespace(labels.distinct)
    unusual = _true(pc.match_substring_regex(tidy, "[^ -~]|  |^$"))
    if unusual.any():
        texts = [text_of(label) or None for label in tidy.filter(unusual).to_pylist()]
        tidy = pc.replace_with_mask(tidy, pa.array(unusual), pa.array(texts, pa.string()))
    if tidy.equals(labels.distinct):
        return labels
    encoded = pc.dictionary_encode(tidy)
    return Labels(_recoded(labels.codes, _codes(encoded)), encoded.dictionary)


class NumberGatherer:
    """Plain numbers are cast at once; the rest are parsed one by one."""

    def __init__(self) -> None:
        self.values: list[np.ndarray] = []
        self.forms: list[np.ndarray] = []
        self.marks: list[np.ndarray] = []
        self.written = LabelGatherer()

    def add(self, cells: pa.Array) -> None:
        if holds_numbers(cells):
            self._add_numbers(cells.cast(pa.string()) if pa.types.is_decimal(cells.type) else cells)
        elif _is_text(cells):
            self._add_text(pc.ascii_trim_whitespace(cells))
        else:
            self._add_text(pa.array([text_of(cell) for cell in cells_of(cells)], pa.string()))

    def _add_numbers(self, cells: pa.Array) -> None:
        values = pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        digits = (values >= 0) & (values == np.floor(values)) & np.isfinite(values)
        forms = np.where(digits & (not pa.types.is_boolean(cells.type)), DIGITS, NUMBER)
        self.values.append(np.where(np.isinf(values), np.nan, values))
        self.forms.append(np.where(np.isnan(values), BLANK, forms).astype(np.int8))
        self.marks.append(np.isinf(values).astype(np.int8) * np.int8(MARKS.index("missing")))
        self.written.add(pa.nulls(len(cells)))

    def _add_text(self, cells: pa.Array) -> None:
        values, forms = _plain_numbers(cells)
        marks = np.zeros(len(cells), np.int8)
        rest = (forms == BLANK) & _true(pc.not_equal(cells, ""))
        if rest.any():
            encoded = pc.dictionary_encode(cells.filter(rest))
            parsed = np.array([_parsed(text.strip()) for text in encoded.dictionary.to_pylist()])
            values[rest], forms[rest], marks[rest] = parsed[encoded.indices.to_numpy()].T
        self.values.append(values)
        self.forms.append(forms)
        self.marks.append(marks)
        kept = forms >= DOUBTFUL
        self.written.add(pc.if_else(kept, cells, None) if kept.any() else pa.nulls(len(cells)))

    def result(self) -> Numbers:
        values, forms, marks = (np.concatenate(pieces) for pieces in (self.values, self.forms, self.marks))
        return Numbers(values, forms, marks, self.written.result())


def _plain_numbers(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The value and form of each cell like 12, -1.5 or 1,234. Any other is left BLANK."""
    negative = _true(pc.starts_with(cells, "-"))
    bare = pc.if_else(negative, pc.utf8_slice_codeunits(cells, 1), cells) if negative.any() else cells
    length = pc.binary_length(bare).fill_null(0).to_numpy()
    zeroed = _true(pc.starts_with(bare, "0"))
    forms = np.zeros(len(cells), np.int8)
    digits = _true(pc.ascii_is_decimal(bare))
    forms[digits] = DIGITS
    forms[digits & zeroed & (length > 1)] = ZEROED
    forms[digits & negative] = NUMBER
    grouped = np.zeros(len(cells), dtype=bool)  # as 1,234 is, if the point is the decimal mark
    for mark, form in _EVIDENCE.items():
        if not length[forms == BLANK].any():
            break
        place = pc.find_substring(bare, mark).fill_null(-1).to_numpy()
        rest = pc.replace_substring(bare, mark, "", max_replacements=1)
        marked = (place > 0) & (place < length - 1) & _true(pc.ascii_is_decimal(rest))
        doubtful = marked & (length - place == 4) & (place <= 3) & ~zeroed
        forms[marked] = form
        forms[doubtful] = DOUBTFUL
        if mark == ",":
            cells, grouped = pc.replace_substring(cells, ",", "."), doubtful
    forms[length > 60] = BLANK
    plain = cells if forms.all() else pc.if_else(forms != BLANK, cells, None)
    values = pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    values[grouped] = np.round(values[grouped] * 1000)
    return values, forms


def _parsed(text: str) -> tuple[float, int, int]:
    """A cell's value, form and mark."""
    found = number(text)
    if found is None:
        return math.nan, WORD if text else BLANK, 0
    form = DOUBTFUL if found.doubtful else _EVIDENCE.get(found.evidence, NUMBER)
    if text.isdigit() and form == NUMBER:
        form = ZEROED if len(text) > 1 and text[0] == "0" else DIGITS
    return found.value("."), form, MARKS.index(found.mark)
