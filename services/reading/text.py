"""Delimited text and HTML tables: the encoding, the separator and the cells."""

import codecs
import contextlib
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice, product
from typing import IO

import lxml.html
from charset_normalizer import from_bytes
from lxml import etree

from models.core import progress
from models.core.messages import InputError, msg
from services.reading.budget import Budget, require_cells
from services.reading.dates import stamp
from services.reading.grid import Grid, Log, make_grid
from services.reading.numbers import number
from services.reading.options import MOST_COLUMNS, ReadOptions

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = ["cp1252", "cp850", "mac_roman"]
_PLAUSIBLE = set("áéíóúñüçãõâêôàÁÉÍÓÚÑÜÇÃÕÂÊÔÀºª°€£¿¡–—“”‘’…\xa0")
MIXED = "utf-8+cp1252"  # as when two files were joined
MOST_LINES = 20  # in a quoted cell; more mean a quotation mark that was never closed
LONGEST_CELL = csv.field_size_limit()
_EVIDENCE_BYTES = 2_000_000


def _stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(MIXED, _stray_bytes)


def not_a_table() -> InputError:
    return InputError("This is not a table that Cartera can read. Save it as CSV or Excel.")


def encoding_of(file: IO[bytes], options: ReadOptions, log: Log) -> str:
    file.seek(0)
    head = file.read(4000)
    encoding = options.encoding or next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and (data := _unless_utf8(file)):
        letters = re.findall(r"[^\x00-\x7f]", data.decode(errors="replace"))
        encoding = MIXED if letters.count("\ufffd") < len(letters) / 2 else _code_page(data)
        log.add(msg("The file is not UTF-8; it was read as {encoding}. Check the accents.", encoding=encoding))
    log.guesses["encoding"] = encoding or "utf-8"
    return encoding or "utf-8"


def _unless_utf8(file: IO[bytes]) -> bytes:
    """Nothing if the whole file is UTF-8. Otherwise its first stretch with accents, however late that comes."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    accented = b""
    while data := file.read(_EVIDENCE_BYTES):
        progress.check()
        if not accented and not data.isascii():
            accented = data
        try:
            decoder.decode(data)
        except UnicodeDecodeError:
            return accented
    cut_short, _ = decoder.getstate()
    return accented if cut_short else b""


def _code_page(data: bytes) -> str:
    """The Western code page that gives the most Spanish and Portuguese letters; failing that, a statistical guess."""
    high = bytes(byte for byte in data if byte > 127)
    share = {name: sum(c in _PLAUSIBLE for c in high.decode(name, "replace")) / (len(high) or 1) for name in _WESTERN}
    best = max(share, key=lambda name: share[name])
    if share[best] >= 0.5 or len(high) < len(data) / 10:
        return best
    guess = from_bytes(data[:200_000]).best()
    return guess.encoding if guess else "latin-1"


def decoded_pieces(file: IO[bytes], encoding: str, size: int) -> Iterator[tuple[str, bool]]:
    """The text of each `size` bytes, and whether they are the last."""
    end = file.seek(0, io.SEEK_END)
    file.seek(0)
    codec, errors = ("utf-8", MIXED) if encoding == MIXED else (encoding, "strict")
    try:
        "".encode(codec)  # refuses a codec that is not for text
        decoder = codecs.getincrementaldecoder(codec)(errors)
        for start in range(0, max(end, 1), size):
            is_last = start + size >= end
            text = decoder.decode(file.read(size), final=is_last and encoding == MIXED)
            text = text.rstrip("\x00\x1a") if is_last else text
            if start == 0:
                text = text.lstrip("\ufeff")
                if len(re.findall(r"[\x00-\x08\x0e-\x1f]", text[:4000])) > len(text[:4000]) / 100:
                    raise not_a_table()
            yield text, is_last
    except (ValueError, LookupError):
        raise InputError(
            "The file cannot be decoded as {encoding}. Choose another encoding, or save it as UTF-8.", encoding=encoding
        ) from None


def decode(data: bytes) -> str:
    """A short text, in whichever encoding it has."""
    file = io.BytesIO(data)
    content, _ = next(decoded_pieces(file, encoding_of(file, ReadOptions(), Log()), len(data) + 1))
    return content


def separator_of(text: str, options: ReadOptions, log: Log) -> str:
    """The separator that yields the most numbers and dates. The comma and the space win only outright, since they
    may stand inside a number."""

    def values(separator: str) -> float:
        lines = csv.reader(io.StringIO(text[:400_000], newline=""), delimiter=separator, skipinitialspace=True)
        count = 0.0
        with contextlib.suppress(csv.Error):
            for row in islice((row for row in lines if len(row) > 1), 400):
                cells = [cell.strip() for cell in row if cell.strip()][:12]
                count += 0.01 + sum(bool(number(cell) or stamp(cell)) for cell in cells)
        return count * {",": 0.9, " ": 0.55}.get(separator, 1)

    declared = re.match(r'"?sep=(.)"?\s', text)
    separator = options.separator or (declared[1] if declared else max("\t;|, ", key=values))
    if separator in '"\r\n\0':
        raise InputError("A quotation mark or a line break cannot separate cells. Choose another separator.")
    log.guesses["separator"] = separator
    return separator


def delimited_rows(lines: Iterable[str], separator: str, rows_before: int = 0) -> Iterator[list[str]]:
    if separator == " ":
        lines = map(_unpadded, lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    count = 0
    try:
        for row in reader:
            if reader.line_num - count > MOST_LINES and any(cell.count("\n") > MOST_LINES for cell in row):
                raise csv.Error
            count += 1
            yield row
    except csv.Error:
        raise InputError(
            "Row {row} opens a quotation mark that is never closed. Close it or remove it.", row=rows_before + count + 1
        ) from None


def count_lines(text: str) -> int:
    return max(text.count("\n"), text.count("\r"))


def _unpadded(line: str) -> str:
    bare = line.rstrip("\r\n")
    return bare.strip(" ") + line[len(bare) :]


def is_html(text: str) -> bool:
    return text.lstrip().startswith("<") and "<table" in text.lower()


def html_grid(name: str, text: str, budget: Budget) -> Grid:
    """All the tables of a page, one under another. A cell that spans several is repeated in each."""
    cells: dict[tuple[int, int], str] = {}
    try:
        document = lxml.html.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except (etree.LxmlError, ValueError):
        raise not_a_table() from None
    for row, line in enumerate(document.xpath("//tr[not(.//table)]")):
        column = 0
        for cell in line.xpath("td|th"):
            while (row, column) in cells:
                column += 1
            down, across = (_span(cell.get(attribute, "1")) for attribute in ("rowspan", "colspan"))
            require_cells(name, row + down, column + across)
            budget.repeat(down * across - 1)
            cells |= dict.fromkeys(product(range(row, row + down), range(column, column + across)), cell.text_content())
    height = max((row + 1 for row, _ in cells), default=0)
    width = max((column + 1 for _, column in cells), default=0)
    require_cells(name, height, width)
    rows = [[""] * width for _ in range(height)]
    for (row, column), content in cells.items():
        rows[row][column] = content
    return make_grid(name, rows, budget)


def _span(value: str) -> int:
    return min(max(int(value[:20]), 1), MOST_COLUMNS) if value.isdecimal() else 1
