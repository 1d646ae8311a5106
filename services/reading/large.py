"""Files too large for a grid, such as a national registry. Their first rows give the layout; the rest is streamed
by columns, and every cell is still checked."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from models.core import progress
from models.core.messages import InputError, msg
from models.core.names import fold
from services.reading.axis import row_stamps, to_periods
from services.reading.columns import YES_NO
from services.reading.grid import Address, Grid, Log, cell_name, text_of
from services.reading.layout import Block
from services.reading.numbers import Number, decimal_mark, number
from services.reading.options import MOST_CELLS, Ambiguous, ReadOptions
from services.storage.categories import categorical, release_memory

_CHUNK = 8 * 2**20


def text_batches(path: Path, grid: Grid, block: Block, log: Log) -> Iterator[pa.RecordBatch]:
    width = log.guesses["fields"]
    broken: list[str] = []

    def uneven(row: csv.InvalidRow) -> str:
        if row.actual_columns > 1:
            broken.append(row.text[:80])
        else:
            log.add(
                msg("{sheet}: a line with no separator was left out: '{text}'.", sheet=grid.sheet, text=row.text[:80])
            )
        return "error" if broken else "skip"

    names = [str(place) for place in range(width)]
    encoding = log.guesses["encoding"].removesuffix("-sig").removesuffix("+cp1252")
    reading = csv.ReadOptions(
        column_names=names, skip_rows=block.address(0, 0).row, block_size=_CHUNK, encoding=encoding
    )
    parsing = csv.ParseOptions(delimiter=log.guesses["separator"], invalid_row_handler=uneven)
    typing = csv.ConvertOptions(
        column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
    )
    chunks = math.ceil(path.stat().st_size / _CHUNK)
    try:
        for count, batch in enumerate(csv.open_csv(path, reading, parsing, typing)):
            progress.report(0.8 * count / chunks)
            yield batch
    except (pa.ArrowInvalid, UnicodeError):
        if broken:
            raise InputError(
                "A row has a different number of fields from the header: '{text}'. Correct it.", text=broken[0]
            ) from None
        raise InputError(
            "The file cannot be decoded as {encoding}. Choose another encoding, or save it as UTF-8.", encoding=encoding
        ) from None


class _Numbers:
    """One numeric column, gathered batch by batch. Plain numbers are cast at once; the rest are parsed one by one."""

    def __init__(self, sheet: str, place: int, role: str | None, decimal: str | None, log: Log) -> None:
        self.sheet = sheet
        self.place = place
        self.role = role
        self.decimal = decimal
        self.log = log
        self.pieces: list[np.ndarray] = []

    def add(self, cells: pa.Array, first_row: int) -> None:
        self.pieces.append(self._values(cells, first_row))

    def _values(self, cells: pa.Array, first_row: int) -> np.ndarray:
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        is_text = pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)
        plain = pc.replace_substring(cells, ",", ".") if is_text and self.decimal == "," else cells
        if not is_text or self.decimal == "." or not pc.any(pc.match_substring(cells, ".")).as_py():
            try:
                values = pc.cast(plain, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
                return np.where(np.isfinite(values), values, np.nan)
            except pa.ArrowInvalid:
                pass
        return self._parsed(cells, first_row)

    def _parsed(self, cells: pa.Array, first_row: int) -> np.ndarray:
        encoded = pc.dictionary_encode(pc.utf8_trim_whitespace(cells), null_encoding="mask")
        texts = encoded.dictionary.to_pylist()
        codes = encoded.indices.fill_null(-1).to_numpy()
        numbers = [number(text) or number(YES_NO.get(fold(text)) if self.role == "default" else None) for text in texts]
        self.decimal = self.decimal or decimal_mark(numbers)
        for code, found in enumerate(numbers):
            if found and found.doubtful and not self.decimal:
                raise Ambiguous(
                    "decimal",
                    "{sheet}, cell {cell}: in '{text}' the mark may separate decimals or thousands, and no other "
                    "number settles it. Choose the decimal mark.",
                    sheet=self.sheet,
                    cell=cell_name(Address(first_row + int(np.argmax(codes == code)), self.place)),
                    text=texts[code],
                )
        values = np.array([*(self._value(found) for found in numbers), np.nan])[codes]
        unread = np.flatnonzero(np.isnan(values) & (codes >= 0))[:1000]
        note = msg("{sheet}, {cells}: not numbers, so read as missing.")
        self.log.cells(self.sheet, (Address(first_row + int(row), self.place) for row in unread), note)
        return values

    def _value(self, found: Number | None) -> float:
        if found is None:
            return math.nan
        return found.value(self.decimal or ".") / (100 if self.role == "lgd" and found.mark == "percent" else 1)


class _Texts:
    """One column of labels, gathered batch by batch as small codes. Ids seldom repeat in a batch, so they wait."""

    def __init__(self, place: int, are_ids: bool) -> None:
        self.place = place
        self.are_ids = are_ids
        self.labels: list[pa.Array] = []
        self.codes: list[np.ndarray] = []

    def add(self, cells: pa.Array, _first_row: int) -> None:
        if not self.are_ids and cells.null_count == len(cells):  # Arrow would drop a piece with no labels
            cells = pa.nulls(len(cells), pa.string())
            self.codes.append(np.full(len(cells), -1, np.int8))
        elif not self.are_ids:
            encoded = pc.dictionary_encode(cells)
            cells, codes = encoded.dictionary, encoded.indices.fill_null(-1).to_numpy()
            self.codes.append(codes.astype(np.min_scalar_type(-len(cells) - 1)))
        if pa.types.is_floating(cells.type):
            cells = pa.array([None if cell is None else text_of(cell) for cell in cells.to_pylist()], pa.string())
        self.labels.append(pc.utf8_trim_whitespace(pc.cast(cells, pa.string())))

    def result(self) -> pd.Categorical:
        merged = pc.dictionary_encode(pa.chunked_array(self.labels))
        self.labels.clear()
        distinct = merged.chunk(merged.num_chunks - 1).dictionary
        small = np.min_scalar_type(-len(distinct) - 1)
        places = [chunk.indices.fill_null(-1).to_numpy().astype(small, copy=False) for chunk in merged.chunks]
        if not self.are_ids:
            places = [np.append(place, small.type(-1))[codes] for place, codes in zip(places, self.codes, strict=True)]
        return categorical(np.concatenate(places), distinct)


def _gather(columns: list[_Numbers | _Texts], batch: pa.RecordBatch, first_row: int) -> None:
    for column in columns:
        column.add(batch.column(column.place), first_row)


def stream_table(
    batches: Iterator[pa.RecordBatch],
    grid: Grid,
    block: Block,
    sample: pd.DataFrame,
    roles: dict[str, str],
    options: ReadOptions,
    log: Log,
) -> pd.DataFrame:
    """The whole table, with the columns and types of its `sample`."""
    role_of = {header: role for role, header in roles.items()}
    decimal = options.decimal or log.guesses.get("decimal") or ("." if log.guesses.get("separator") == "," else None)
    places = dict(zip(block.names, block.columns, strict=True))
    numbers = {
        name: _Numbers(sheet=grid.sheet, place=place, role=role_of.get(name), decimal=decimal, log=log)
        for name, place in places.items()
        if sample[name].dtype != "category"
    }
    dates = [int(grid.columns[column]) for column in block.axis.columns] if block.axis else []
    labels = [*dates, *(place for name, place in places.items() if name not in numbers)]
    texts = {place: _Texts(place, are_ids=place == places.get(roles.get("loan_id", ""))) for place in labels}
    first_row = rows = block.address(0, 0).row
    for batch in batches:
        if len(batch):
            _gather([*numbers.values(), *texts.values()], batch, first_row=rows)
        rows += len(batch)
        if rows * len(places) > MOST_CELLS:
            raise InputError(
                "The file has more than {most:,} cells. Split it, or keep fewer columns or dates.", most=MOST_CELLS
            )
    columns = {}
    for name, place in places.items():
        columns[name] = np.concatenate(numbers.pop(name).pieces) if name in numbers else texts.pop(place).result()
        release_memory()
    if block.axis is None:
        assert block.periods is not None
        return pd.DataFrame({"period": block.periods[:1].repeat(rows - first_row), **columns}, copy=False)
    periods = _periods([texts.pop(place).result() for place in dates], grid, block, options, log)
    table = pd.DataFrame({"period": periods, **columns}, copy=False)
    undated = np.flatnonzero(periods.isna())
    if undated.size:
        note = msg(
            "{sheet}, {cells}: left out because the date is missing or unreadable. Correct it if these are data."
        )
        log.cells(grid.sheet, (Address(first_row + int(row), dates[0]) for row in undated[:10_000]), note)
        table = table[periods.notna()].reset_index(drop=True)
    return table


def _periods(parts: list[pd.Categorical], grid: Grid, block: Block, options: ReadOptions, log: Log) -> pd.PeriodIndex:
    """Read each distinct date once, from the row where it first stands."""
    assert block.axis is not None
    codes = (
        parts[0].codes
        if len(parts) == 1
        else np.ravel_multi_index([p.codes + 1 for p in parts], [len(p.categories) + 1 for p in parts])
    )
    firsts = np.flatnonzero(~pd.Series(codes).duplicated().to_numpy())
    cells = np.full((len(firsts), grid.cells.shape[1]), None, dtype=object)
    for column, part in zip(block.axis.columns, parts, strict=True):
        cells[:, column] = [None if pd.isna(cell) else cell for cell in part[firsts]]
    distinct = Grid(grid.sheet, cells, firsts + block.address(0, 0).row, grid.columns)
    periods = to_periods(row_stamps(distinct, block.axis, options, log), infer_years=False).periods
    lookup = np.zeros(int(codes.max()) + 2, dtype=np.int64)
    lookup[codes[firsts]] = periods.asi8
    return pd.PeriodIndex(pd.arrays.PeriodArray(lookup[codes], dtype=periods.dtype), copy=False)
