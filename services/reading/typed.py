"""Parquet, Stata, SPSS and R files, whose columns already have types."""

import copy
import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from models.core import progress
from models.core.messages import InputError, msg, some
from models.core.periods import parse_period
from services.reading.batches import Batch
from services.reading.budget import COLUMN, LETTER, Budget, require_streamable
from services.reading.grid import Log, require_width
from services.reading.meanings import Meanings, restored
from services.reading.roles import numeric_columns
from services.reading.time_zones import local_times
from services.reading.value_labels import with_labels
from services.reading.workbook import damaged

EXACT = b"cartera"  # in the metadata of a Parquet file that Cartera wrote
MEANINGS = b"cartera.meanings"
BATCH_CELLS = 3_000_000


class Typed(NamedTuple):
    names: list[str]
    rows: int
    pieces: Callable[[int], Iterator[pa.RecordBatch]]  # of at most so many rows


class Exact(NamedTuple):
    """A table that Cartera wrote, so that nothing is left to guess."""

    table: pd.DataFrame
    meanings: Meanings | None  # version 0.1.0 wrote none


@contextmanager
def _parsing() -> Iterator[None]:
    """pandas and Arrow meet a damaged file with whichever error its bytes lead to."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, OSError, RuntimeError, StopIteration):
        raise damaged() from None


def parquet(file: IO[bytes], name: str, budget: Budget) -> Typed | Exact:
    with _parsing():
        whole = pq.ParquetFile(file)
        schema, metadata = whole.schema_arrow, whole.metadata
        require_width(name, metadata.num_columns)
        groups = [metadata.row_group(place) for place in range(metadata.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        require_streamable(rows, metadata.num_columns)
        chunks = [group.column(place) for group in groups for place in range(group.num_columns)]
        values = sum(max(chunk.num_values, 0) + max(chunk.total_uncompressed_size, 0) / 8 for chunk in chunks)
        copy.copy(budget).stream(values)  # a copy, since the cells are counted again as they are read
        if EXACT in (schema.metadata or {}):
            return _exact(whole)
        names = [field.name for field in schema if not _is_row_number(field)]
        # Text that takes few bytes a row repeats, and is read as codes: its copies could fill the memory.
        repeating = {
            chunk.path_in_schema
            for chunk in chunks
            if chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page and _holds_copies(chunk)
        }
        source = pq.ParquetFile(file, metadata=metadata, read_dictionary=sorted(repeating & set(names)))

    def pieces(size: int) -> Iterator[pa.RecordBatch]:
        with _parsing():
            for batch in source.iter_batches(size):
                batch.validate(full=True)
                yield batch.select([place for place, field in enumerate(schema) if not _is_row_number(field)])

    return Typed(names, rows, pieces)


def _is_row_number(field: pa.Field) -> bool:
    return bool(field.name.startswith("__index") and pa.types.is_integer(field.type))


def _holds_copies(chunk: pq.ColumnChunkMetaData) -> bool:
    """Whether the codes, which follow the dictionary, are so few bytes that most rows must share their text."""
    dictionary = chunk.data_page_offset - chunk.dictionary_page_offset
    return bool(chunk.total_compressed_size - dictionary < chunk.num_values)


def _exact(file: pq.ParquetFile) -> Exact:
    content = file.read()
    content.validate(full=True)
    table = content.to_pandas()
    if "period" in table:
        periods = table["period"].array
        table["period"] = pd.PeriodIndex([parse_period(label) for label in periods.categories])[periods.codes]
    kept = restored(json.loads(file.schema_arrow.metadata.get(MEANINGS, b"{}")))
    return Exact(table, kept if list(kept) == numeric_columns(table) else None)


def stata(file: IO[bytes], name: str, log: Log) -> Typed:
    with _parsing(), pd.read_stata(file, iterator=True, convert_categoricals=False) as source:
        columns = len(source.variable_labels())
        require_width(name, columns)
        log.budget.spend(columns * COLUMN)
        frame, labels = source.read(), source.value_labels()
        for column, label_set in zip(list(frame), source._lbllist, strict=True):  # pandas offers no public list
            if label_set in labels:
                frame[column] = with_labels(frame[column], labels[label_set], log)
        table = pa.Table.from_pandas(frame, preserve_index=False)
    return Typed(table.column_names, len(table), lambda size: iter(table.to_batches(size)))


def spss(file: Any, name: str, log: Log) -> Typed:
    """Dates, and the values declared missing, are read as such."""
    import pyreadstat  # here, since few files need it

    try:
        with _parsing():
            _, about = pyreadstat.read_sav(file, metadataonly=True)
            require_width(name, len(about.column_names))
            log.budget.stream(max(about.number_rows or 0, 0) * len(about.column_names))
            file.seek(0)
            frame, _ = pyreadstat.read_sav(file)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError):
        raise damaged() from None
    for column, labels in about.variable_value_labels.items():
        frame[column] = with_labels(frame[column], labels, log)
    return _from_frame(frame, name, log.budget)


def r_data(file: IO[bytes], name: str, log: Log) -> Typed:
    """The largest data frame in an .rds or .RData file. Nothing in the file is run."""
    import rdata  # here, since it takes a second to load

    def dates(days: Any, _attributes: Any) -> Any:
        return pd.to_datetime(np.ma.filled(np.ma.asarray(days).astype(float), np.nan), unit="D")

    with _parsing(), warnings.catch_warnings(action="ignore"):
        classes: dict[str | bytes, Any] = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": dates}
        classes["POSIXct"] = partial(local_times, log=log)
        found = rdata.conversion.convert(rdata.parser.parse_data(file.read()), classes)
    objects = found if isinstance(found, dict) else {name: found}
    frames = {str(key): frame for key, frame in objects.items() if isinstance(frame, pd.DataFrame)}
    if not frames:
        raise InputError("The R file holds no data frame. Save one with saveRDS(), or write it with write.csv().")
    chosen = max(frames, key=lambda key: frames[key].size)
    if others := [str(key) for key in objects if key != chosen]:
        log.add(msg("Only the data frame '{name}' was read. Left out: {names}.", name=chosen, names=some(others)))
    return _from_frame(frames[chosen].rename(columns=str), name, log.budget)


def _from_frame(frame: pd.DataFrame, name: str, budget: Budget) -> Typed:
    require_width(name, frame.shape[1])
    budget.spend(frame.shape[1] * COLUMN)
    if frame.empty:
        raise InputError("The file is empty. Save or download it again.")
    with _parsing():
        table = pa.Table.from_pandas(frame, preserve_index=False)
    return Typed(table.column_names, len(table), lambda size: iter(table.to_batches(size)))


def first_rows(table: Typed, count: int, budget: Budget) -> list[Any]:
    """The headings, and under them so many rows of cells."""
    rows: list[Any] = [table.names]
    for piece in table.pieces(max(count, 1)):
        rows += zip(*(cells_of(_plain(column, budget)) for column in piece.columns), strict=True)
        if len(rows) > count:
            break
    return rows[: count + 1]


def typed_batches(table: Typed, first_row: int, budget: Budget) -> Iterator[Batch]:
    """The rows from `first_row` on. The headings are row 0."""
    rows = 1
    for piece in table.pieces(BATCH_CELLS // len(table.names)):
        progress.report(0.8 * min(rows / table.rows, 1))
        wanted = piece.slice(max(0, first_row - rows))
        rows += len(piece)
        if len(wanted):
            yield Batch(len(wanted), {place: _plain(column, budget) for place, column in enumerate(wanted.columns)})


def _plain(column: pa.Array, budget: Budget) -> pa.Array:
    """Without codes; pandas' periods as text, and single-precision numbers as they were typed."""
    with _parsing():
        if pa.types.is_dictionary(column.type):
            if column.type.value_type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
                letters = pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
                budget.stream(letters * LETTER * 10)
            column = column.dictionary_decode()
        if isinstance(column.type, pa.ExtensionType):
            return pa.array(column.to_pandas().astype("str"))
        return column.cast(pa.string()).cast(pa.float64()) if pa.types.is_float32(column.type) else column


def cells_of(column: pa.Array) -> list[Any]:
    with _parsing():
        return [_cell(value) for value in column.to_pylist()]


def _cell(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return None if value != value else str(value) if isinstance(value, list | dict | bytes) else value
