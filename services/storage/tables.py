"""Typed tables as Parquet files."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from models.core.periods import parse_period
from models.portfolio.ids import as_categorical
from services.storage.categories import categorical, release_memory
from services.storage.files import atomic, digest


def _codes(column: pd.Series) -> tuple[np.ndarray, pa.Array]:
    if not isinstance(column.dtype, pd.PeriodDtype):
        values = as_categorical(column)
        return values.codes, pa.chunked_array(pa.array(values.categories.astype("str"))).combine_chunks()
    ordinals = column.array.asi8
    span = pd.period_range(column.min(), column.max())
    return (ordinals - span.asi8[0]).astype(np.int32), pa.array(span.astype(str), pa.string())


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Periods and text are stored as integer codes, with their labels in `<name>.labels.parquet`. Ids of millions of
    loans then load at once, with no strings to compare. docs/workspace.md describes the format."""
    columns, labels = {}, {}
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[name] = pa.array(column.to_numpy(float))
        else:
            codes, names = _codes(column)
            columns[name], labels[name] = pa.array(codes), pa.ListArray.from_arrays([0, len(names)], names)
    with atomic(labels_path(path)) as temporary:
        pq.write_table(pa.table(labels), temporary, use_dictionary=False, write_statistics=False, compression="lz4")
    with atomic(path) as temporary:
        packed = dict.fromkeys(labels, "DELTA_BINARY_PACKED")
        pq.write_table(
            pa.table(columns),
            temporary,
            use_dictionary=False,
            write_statistics=False,
            column_encoding=packed,
            compression="lz4",
        )


def labels_path(path: Path) -> Path:
    return path.with_suffix(".labels.parquet")


def cells_hash(path: Path) -> str:
    """A hash of what a stored table holds, whichever version of Parquet wrote it."""
    table = read_table(path)
    return digest(list(table), hashlib.sha256(pd.util.hash_pandas_object(table).to_numpy().tobytes()).hexdigest())


def rows_in(path: Path) -> int:
    return int(pq.read_metadata(path).num_rows)


def read_table(path: Path) -> pd.DataFrame:
    columns = {}
    with pq.ParquetFile(path) as file, pq.ParquetFile(labels_path(path)) as coded:
        labels = coded.read()
        for name in file.schema_arrow.names:
            values = file.read([name], use_threads=False).column(name).to_numpy()
            names = labels[name][0].values if name in labels.column_names else None
            if names is None:
                columns[name] = values
            elif name == "period":
                first = parse_period(names[0].as_py())
                columns[name] = pd.arrays.PeriodArray(
                    np.add(values, first.ordinal, dtype=np.int64), dtype=pd.PeriodDtype(first.freq)
                )
            else:
                columns[name] = categorical(values, names)
            del values
            release_memory()
    return pd.DataFrame(columns, copy=False)
