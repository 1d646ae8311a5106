"""Columns of labels and ids."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

BYTES_AT_ONCE = 2**19
_ODD = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], dtype=np.uint64)  # SplitMix64's


def as_categorical(column: pd.Series) -> pd.Categorical:
    return column.array if isinstance(column.dtype, pd.CategoricalDtype) else pd.Categorical(column)


def categories(column: pd.Series) -> pd.Categorical:
    """A column as a categorical of only the values that it holds."""
    values = as_categorical(column)
    used = np.zeros(len(values.categories) + 1, dtype=bool)  # the last place takes blanks, whose code is -1
    used[values.codes] = True
    return values if used[:-1].all() else values.set_categories(values.categories[used[:-1]])


def repeated(table: pd.DataFrame) -> np.ndarray:
    """The rows that repeat an earlier one's date, lender and loan. The three are packed into one number a row."""
    keys = table["period"].array.asi8 - table["period"].array.asi8.min()
    for name in table.columns.intersection(["lender", "loan_id"]):
        labels = as_categorical(table[name])
        keys *= len(labels.categories) + 1
        keys += labels.codes
    return pd.Index(keys).duplicated() if len(twice(keys)) else np.zeros(len(keys), dtype=bool)


def hashes(column: pd.Series) -> np.ndarray:
    """64 bits from each cell's text; 0 for a blank."""
    labels = as_categorical(column)
    return np.append(hashes_of(pa.array(labels.categories.astype("str"))), np.uint64(0))[labels.codes]


def hashes_of(texts: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Each text is cut into words of eight bytes, which are scrambled by their place and added up. A word of padding
    adds 0, so a text's hash does not depend on the others."""
    found = np.zeros(len(texts), dtype=np.uint64)
    words = -(-(pc.max(pc.binary_length(texts)).as_py() or 1) // 8)
    at_once = max(BYTES_AT_ONCE // (8 * words), 1)
    for first in range(0, len(texts), at_once):
        padded = pc.ascii_rpad(texts[first : first + at_once], 8 * words, "\0")
        letters = letters_of(padded.combine_chunks() if isinstance(padded, pa.ChunkedArray) else padded)[0]
        mixed = letters.view(np.uint64).reshape(-1, words) * (np.arange(1, 2 * words, 2, dtype=np.uint64) * _ODD[0])
        for odd in _ODD[1:]:
            mixed ^= mixed >> np.uint64(31)
            mixed *= odd
        for word in (mixed ^ (mixed >> np.uint64(31))).T:
            found[first : first + at_once] += word
    return found


def letters_of(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The bytes of all the texts, and where each starts, with one more place for the end."""
    _valid, starts, letters = texts.buffers()
    width = np.int64 if pa.types.is_large_string(texts.type) else np.int32
    places = np.frombuffer(starts, width)[texts.offset : texts.offset + len(texts) + 1].astype(np.int64)
    return np.frombuffer(letters or b"", np.uint8)[places[0] : places[-1]], places - places[0]


def twice(keys: np.ndarray) -> np.ndarray:
    """Those that occur more than once."""
    ordered = np.sort(keys)
    return np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
