"""Open a file by what it holds, whatever its name says."""

import csv
import gzip
import io
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from models.core.messages import InputError, some
from models.core.periods import parse_period
from services.reading import large, text
from services.reading.grid import Grid, Log, make_grid, require_width
from services.reading.layout import Block
from services.reading.options import MOST_BYTES, ReadOptions
from services.reading.workbook import damaged, protected, workbook_grids

LARGE_BYTES = 12 * 2**20  # of text; beyond this a file is streamed
LARGE_CELLS = 1_000_000
SAMPLE_ROWS = 5_000
EXACT = b"cartera"  # in the metadata of a Parquet file that Cartera wrote
_OFFICE_PARTS = {"[Content_Types].xml", "content.xml"}


@dataclass(frozen=True)
class Opened:
    grids: list[Grid]
    batches: Callable[[Block], Iterator[pa.RecordBatch]] | None = None  # set if the one grid is only a sample
    table: pd.DataFrame | None = None  # set if Cartera wrote the file, so that nothing is left to guess


def too_large() -> InputError:
    return InputError(
        "The file holds more than {most} GB, which is the limit. Split it by date.", most=MOST_BYTES // 2**30
    )


@contextmanager
def open_file(path: Path, name: str, options: ReadOptions, log: Log, packed: bool = False) -> Iterator[Opened]:
    try:
        with path.open("rb") as file:
            magic = file.read(16)
    except OSError:
        raise InputError("The file '{name}' cannot be opened. Check its name and folder.", name=str(path)) from None
    if path.stat().st_size > MOST_BYTES:
        raise too_large()
    if magic.startswith(b"%PDF"):
        raise InputError("This is a PDF, which holds no cells. Download the Excel or CSV version, or paste the table.")
    try:
        if not packed and (magic.startswith(b"\x1f\x8b") or (magic.startswith(b"PK") and not _is_office(path))):
            with tempfile.TemporaryDirectory() as folder:
                inner = Path(folder) / "unpacked"
                with open_file(inner, _unpack(path, inner, name), options, log, packed=True) as opened:
                    yield opened
        elif magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            yield Opened(workbook_grids(path, options, log))
        elif magic.startswith(b"PAR1"):
            yield _parquet(path, name)
        elif magic.startswith(b"<stata_dta>") or (name.lower().endswith(".dta") and magic[2:4] == b"\x01\x00"):
            yield _stata(path, name)
        else:
            yield _text(path, name, options, log)
    except (zipfile.BadZipFile, zlib.error, gzip.BadGzipFile, EOFError, pa.ArrowException):
        raise damaged() from None


def _is_office(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return bool(_OFFICE_PARTS & set(archive.namelist()))


def _unpack(path: Path, target: Path, name: str) -> str:
    """Write out the one file inside a gzip or zip, and give its name."""
    if not zipfile.is_zipfile(path):
        with gzip.open(path) as packed:
            _copy(packed, target)  # type: ignore[arg-type]
        return name.removesuffix(".gz")
    with zipfile.ZipFile(path) as archive:
        files = [entry for entry in archive.infolist() if not entry.is_dir() and "__MACOSX" not in entry.filename]
        tables = [entry for entry in files if entry.filename.lower().endswith((".csv", ".tsv"))]
        files = tables if len(tables) == 1 else files
        if len(files) != 1:
            names = some(entry.filename for entry in files)
            raise InputError(
                "The zip must hold one table, but it holds: {names}. Unpack it and use the files.", names=names
            )
        if files[0].flag_bits & 1:
            raise protected()
        if files[0].file_size > MOST_BYTES:
            raise too_large()
        _copy(archive.open(files[0]), target)
        return Path(files[0].filename).name


def _copy(source: IO[bytes], target: Path) -> None:
    with target.open("wb") as file:
        while chunk := source.read(2**22):
            if b"\n" not in chunk and b"\r" not in chunk and len(chunk) == 2**22 and len(set(chunk[:9999])) < 99:
                raise InputError("This is not a table that Cartera can read. Save it as CSV or Excel.")
            if file.tell() + len(chunk) > MOST_BYTES:
                raise too_large()
            file.write(chunk)


def _text(path: Path, name: str, options: ReadOptions, log: Log) -> Opened:
    with path.open("rb") as file:
        data = file.read(LARGE_BYTES)
        whole = not file.read(1)
    content = text.decode(data, text.encoding_of(data, options, log))
    if not content.strip():
        raise InputError("The file is empty. Save or download it again.")
    if text.is_html(content):
        if not whole:
            raise InputError("This is not a table that Cartera can read. Save it as CSV or Excel.")
        return Opened([text.html_grid(name, content)])
    separator = text.separator_of(content, options, log)
    if whole:
        return Opened([text.delimited_grid(name, content, separator)])
    lines = io.StringIO(content, newline="").readlines(2**20)[:SAMPLE_ROWS]
    grid = text.delimited_grid(name, "".join(lines), separator)
    log.guesses["fields"] = len(next(csv.reader(lines[-1:], delimiter=separator), []))
    return Opened([grid], lambda block: large.text_batches(path, grid, block, log))


def _parquet(path: Path, name: str) -> Opened:
    try:
        file = pq.ParquetFile(path)
    except OSError:
        raise damaged() from None
    require_width(name, file.metadata.num_columns)
    if EXACT in (file.schema_arrow.metadata or {}):
        table = file.read().to_pandas()
        if "period" in table:
            periods = table["period"].array
            table["period"] = pd.PeriodIndex([parse_period(label) for label in periods.categories])[periods.codes]
        return Opened([], table=table)
    names = [
        n
        for n in file.schema_arrow.names
        if not (n.startswith("__index") and pa.types.is_integer(file.schema_arrow.field(n).type))
    ]
    return _typed(name, names, file.metadata.num_rows, lambda size: file.iter_batches(size, columns=names))


def _stata(path: Path, name: str) -> Opened:
    try:
        table = pa.Table.from_pandas(pd.read_stata(path), preserve_index=False)
    except (ValueError, struct.error, OSError, IndexError):
        raise damaged() from None
    return _typed(name, table.column_names, len(table), lambda size: iter(table.to_batches(size)))


def _typed(name: str, names: list[str], rows: int, batches: Callable[[int], Iterator[pa.RecordBatch]]) -> Opened:
    """A file whose columns already have types: whole as a grid if it is small, else a sample and a stream."""
    small = rows * len(names) <= LARGE_CELLS
    pieces = batches(max(rows, 1) if small else SAMPLE_ROWS)
    cells: list[Any] = [names]
    for batch in pieces:
        cells += zip(*([_cell(value) for value in _plain(column).to_pylist()] for column in batch.columns), strict=True)
        if not small:
            break

    def stream(_: Block) -> Iterator[pa.RecordBatch]:
        return (pa.record_batch([_plain(c) for c in batch.columns], names=names) for batch in batches(500_000))

    return Opened([make_grid(name, cells)], None if small else stream)


def _plain(column: pa.Array) -> pa.Array:
    """pandas' periods as text, and single-precision numbers as they were typed."""
    if isinstance(column.type, pa.ExtensionType):
        return pa.array(column.to_pandas().astype("str"))
    return column.cast(pa.string()).cast(pa.float64()) if pa.types.is_float32(column.type) else column


def _cell(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return None if value != value else str(value) if isinstance(value, list | dict | bytes) else value
