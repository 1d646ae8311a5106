"""Open a file by what it holds, whatever its name says."""

import bz2
import gzip
import io
import lzma
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from models.core import progress
from models.core.messages import InputError, some
from services.reading import text, typed
from services.reading.batches import text_batches
from services.reading.budget import Budget, too_much
from services.reading.grid import Grid, Log, make_grid
from services.reading.large import Batches
from services.reading.options import MOST_BYTES, ReadOptions
from services.reading.workbook import damaged, protected, workbook_grids

LARGE_BYTES = 12 * 2**20  # of text; beyond this a file is streamed
LARGE_CELLS = 1_000_000
SAMPLE_ROWS, SAMPLE_CELLS = 5_000, 200_000  # a streamed file's first rows end at either
MOST_LINES = 2_000_000  # of a text that is read whole; more must be nearly all blank
USUAL_PACKING = 10  # times; a packed file has the budget of a plain one so much larger, at most
_OFFICE_PARTS = {"[Content_Types].xml", "content.xml"}
_OTHER_PROGRAMS = {  # by their first bytes
    b"\x00" * 12 + b"\xc2\xea\x81\x60": "SAS",
    b"HEADER RECORD***": "SAS",
    b"MATLAB ": "MATLAB",
    b"\x00\x01\x00\x00Standard": "Access",
    b"SQLite format 3": "SQLite",
    b"\x89HDF": "HDF5",
    b"ARROW1": "Arrow",
    b"Rar!": "RAR",
    b"7z\xbc\xaf": "7-Zip",
}
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh9": bz2.open}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, gzip.BadGzipFile, EOFError, struct.error, pa.ArrowException)


@dataclass(frozen=True)
class Opened:
    grids: list[Grid]
    batches: Batches | None = None  # set if the one grid is only a sample
    exact: typed.Exact | None = None


def too_large() -> InputError:
    return InputError(
        "The file holds more than {most} GB, which is the limit. Split it by date.", most=MOST_BYTES // 2**30
    )


@contextmanager
def open_file(path: Path, name: str, options: ReadOptions, log: Log) -> Iterator[Opened]:
    """Every reader works on a file that is opened here, and closed before its folder goes, as Windows requires."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            size = file.seek(0, io.SEEK_END)
        except OSError:
            raise InputError("The file '{name}' cannot be opened. Check its name and folder.", name=str(path)) from None
        if size > MOST_BYTES:
            raise too_large()
        log.budget = Budget(size)
        try:
            if _is_packed(file):
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                inner = stack.enter_context((Path(folder) / "unpacked").open("w+b"))
                name = _unpack(file, inner, name, log.budget)
                log.budget = Budget(min(inner.tell(), USUAL_PACKING * size))
                file = inner
            yield _opened(file, name, options, log)
        except MemoryError:
            raise too_much() from None
        except _DAMAGE:
            raise damaged() from None


def _magic(file: IO[bytes]) -> bytes:
    file.seek(0)
    magic = file.read(16)
    file.seek(0)
    return magic


def _opened(file: IO[bytes], name: str, options: ReadOptions, log: Log) -> Opened:
    magic = _magic(file)
    if magic.startswith(b"%PDF"):
        raise InputError("This is a PDF, which holds no cells. Download the Excel or CSV version, or paste the table.")
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Opened(workbook_grids(file, options, log))
    if magic.startswith(b"PAR1"):
        found = typed.parquet(file, name, log.budget)
        return _typed(found, name, log.budget) if isinstance(found, typed.Typed) else Opened([], exact=found)
    if magic.startswith(b"<stata_dta>") or (name.lower().endswith(".dta") and magic[2:4] == b"\x01\x00"):
        return _typed(typed.stata(file, name, log), name, log.budget)
    if magic.startswith((b"$FL2", b"$FL3")):
        return _typed(typed.spss(file, name, log), name, log.budget)
    if magic.startswith((b"RDX2\n", b"RDX3\n", b"X\n\x00\x00\x00")):
        return _typed(typed.r_data(file, name, log), name, log.budget)
    _refuse_other_programs(magic, name)
    return _text(file, name, options, log)


def _refuse_other_programs(magic: bytes, name: str) -> None:
    if magic.startswith((b"New MicroTSP", b"EViews File")) or name.lower().endswith((".wf1", ".wf2", ".edb")):
        raise InputError(
            "This is an EViews workfile, which Cartera cannot read. In EViews, choose File, Save As, and Excel or "
            "text as the type."
        )
    for start, program in _OTHER_PROGRAMS.items():
        if magic.startswith(start):
            raise InputError(
                "This file is in the format of {program}, which Cartera cannot read. Open it there, and save or "
                "export the table as Excel or CSV.",
                program=program,
            )


def _is_packed(file: IO[bytes]) -> bool:
    magic = _magic(file)
    if not magic.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")):
        return magic.startswith(tuple(_STREAMS))
    with _unpacking(), zipfile.ZipFile(file) as archive:
        return not _OFFICE_PARTS & set(archive.namelist())


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        raise InputError(
            "The zip is packed by a method that Cartera cannot open. Unpack it and use the file."
        ) from None
    except (ValueError, OSError, OverflowError):
        raise damaged() from None


def _unpack(file: IO[bytes], target: IO[bytes], name: str, budget: Budget) -> str:
    """Write out the one file inside a gzip or zip, and give its name."""
    for start, unpacked in _STREAMS.items():
        if _magic(file).startswith(start):
            with unpacked(file) as packed:
                _copy(packed, target, budget)
            return name.removesuffix(".gz").removesuffix(".xz").removesuffix(".bz2")
    with zipfile.ZipFile(file) as archive:
        files = _entries(archive)
        if len(files) != 1:
            names = some(entry.filename for entry in files)
            raise InputError(
                "The zip must hold one table, but it holds: {names}. Unpack it and use the files.", names=names
            )
        _extract(archive, files[0], target, budget)
        return Path(files[0].filename).name


def is_clutter(name: str) -> bool:
    """What operating systems and spreadsheets leave in a folder."""
    parts = name.replace("\\", "/").split("/")
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part not in (".", "..") for part in parts)
    return hidden or parts[-1].lower() in ("thumbs.db", "desktop.ini")


def _entries(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    files = [entry for entry in archive.infolist() if entry.filename and not entry.is_dir()]
    return [entry for entry in files if not is_clutter(entry.filename)]


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, target: IO[bytes], budget: Budget) -> None:
    if entry.flag_bits & 1:
        raise protected()
    if entry.file_size > MOST_BYTES:
        raise too_large()
    with _unpacking():
        member = archive.open(entry)
    with member:
        _copy(member, target, budget)


def members(path: Path) -> list[zipfile.ZipInfo]:
    """The files in a zip that holds several. None for any other file, even one that cannot be opened."""
    with suppress(InputError, OSError, *_DAMAGE), path.open("rb") as file:
        if _magic(file).startswith(b"PK") and _is_packed(file):
            with zipfile.ZipFile(file) as archive:
                return entries if len(entries := _entries(archive)) > 1 else []
    return []


@contextmanager
def extracted(path: Path, entry: zipfile.ZipInfo) -> Iterator[Path]:
    """One of a zip's members as a temporary file. Its name in the zip is never used as a path."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "unpacked"
        try:
            with zipfile.ZipFile(path) as archive, target.open("wb") as file:
                _extract(archive, entry, file, Budget(entry.compress_size))
        except _DAMAGE:
            raise damaged() from None
        yield target


def _copy(source: IO[bytes], target: IO[bytes], budget: Budget) -> None:
    while True:
        progress.check()
        with _unpacking():
            chunk = source.read(2**22)
        if not chunk:
            return
        if b"\n" not in chunk and b"\r" not in chunk and len(chunk) == 2**22 and len(set(chunk[:9999])) < 99:
            raise text.not_a_table()
        if target.tell() + len(chunk) > MOST_BYTES:
            raise too_large()
        budget.unpack(target.tell() + len(chunk))
        target.write(chunk)


def _text(file: IO[bytes], name: str, options: ReadOptions, log: Log) -> Opened:
    size = file.seek(0, io.SEEK_END)
    encoding = text.encoding_of(file, options, log)
    content, is_all = next(text.decoded_pieces(file, encoding, max(LARGE_BYTES, 2**21)))
    if not content.strip():
        raise InputError("The file is empty. Save or download it again.")
    if text.is_html(content):
        if not is_all:
            raise text.not_a_table()
        return Opened([text.html_grid(name, content, log.budget)])
    separator = text.separator_of(content, options, log)
    rows = text.delimited_rows(io.StringIO(content, newline=""), separator)
    if size <= min(LARGE_BYTES, log.budget.work):
        if text.count_lines(content) > MOST_LINES:
            raise too_much()
        return Opened([make_grid(name, list(rows), log.budget)])
    sample, cells = [], 0
    for row in islice(rows, SAMPLE_ROWS):
        sample.append(row)
        if (cells := cells + len(row)) > SAMPLE_CELLS:
            break
    batches = partial(text_batches, file, name, encoding, separator, budget=log.budget)
    return Opened([make_grid(name, sample, log.budget)], batches)


def _typed(table: typed.Typed, name: str, budget: Budget) -> Opened:
    """Whole as a grid if it is small, else a sample and a stream."""
    if table.rows * len(table.names) <= min(LARGE_CELLS, budget.work / 2):
        return Opened([make_grid(name, typed.first_rows(table, table.rows, budget), budget)])
    sample = typed.first_rows(table, min(SAMPLE_ROWS, SAMPLE_CELLS // len(table.names)), budget)
    return Opened([make_grid(name, sample, budget)], partial(typed.typed_batches, table, budget=budget))
