"""Delimited text and HTML tables: the encoding, the separator and the cells."""

import codecs
import contextlib
import csv
import io
import re
from itertools import islice

import lxml.html
from charset_normalizer import from_bytes

from models.core.messages import InputError, msg
from services.reading.dates import stamp
from services.reading.grid import Grid, Log, make_grid
from services.reading.numbers import number
from services.reading.options import MOST_COLUMNS, MOST_SHEET_CELLS, ReadOptions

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


def _stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(MIXED, _stray_bytes)


def encoding_of(data: bytes, options: ReadOptions, log: Log) -> str:
    encoding = options.encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:4000]
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(data)
            encoding = "utf-8"
        except UnicodeDecodeError:
            letters = re.findall(r"[^\x00-\x7f]", data[:2_000_000].decode(errors="replace"))
            encoding = MIXED if letters.count("\ufffd") < len(letters) / 2 else _code_page(data)
            log.add(msg("The file is not UTF-8; it was read as {encoding}. Check the accents.", encoding=encoding))
    log.guesses["encoding"] = encoding
    return encoding


def _code_page(data: bytes) -> str:
    """The Western code page that gives the most Spanish and Portuguese letters; failing that, a statistical guess."""
    high = bytes(byte for byte in data[:2_000_000] if byte > 127)
    share = {name: sum(c in _PLAUSIBLE for c in high.decode(name, "replace")) / (len(high) or 1) for name in _WESTERN}
    best = max(share, key=lambda name: share[name])
    if share[best] >= 0.5 or len(high) < len(data) / 10:
        return best
    guess = from_bytes(data[:200_000]).best()
    return guess.encoding if guess else "latin-1"


def decode(data: bytes, encoding: str) -> str:
    try:
        codec, errors = ("utf-8", MIXED) if encoding == MIXED else (encoding, "strict")
        text = codecs.getincrementaldecoder(codec)(errors).decode(data)
    except (UnicodeError, LookupError):
        raise InputError(
            "The file cannot be decoded as {encoding}. Choose another encoding, or save it as UTF-8.", encoding=encoding
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", text[:4000])) > len(text[:4000]) / 100:
        raise InputError("This is not a table that Cartera can read. Save it as CSV or Excel.")
    return text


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
    log.guesses["separator"] = separator
    return separator


def delimited_grid(name: str, text: str, separator: str) -> Grid:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            if reader.line_num - len(rows) > 1 and any(cell.count("\n") > 20 for cell in row):
                raise csv.Error
            rows.append(row)
    except csv.Error:
        raise InputError(
            "Row {row} opens a quotation mark that is never closed. Close it or remove it.", row=len(rows) + 1
        ) from None
    require_cells(name, len(rows), max(map(len, rows), default=0))
    return make_grid(name, rows)


def require_cells(sheet: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_SHEET_CELLS:
        raise InputError(
            "'{sheet}' reaches row {rows:,} and column {columns:,}, and the limit is {most:,} cells. Delete any stray "
            "cells beyond the table, or save a large table as CSV.",
            sheet=sheet,
            rows=rows,
            columns=columns,
            most=MOST_SHEET_CELLS,
        )


def is_html(text: str) -> bool:
    return text.lstrip().startswith("<") and "<table" in text.lower()


def html_grid(name: str, text: str) -> Grid:
    """All the tables of a page, one under another. A cell that spans several is repeated in each."""
    cells: dict[tuple[int, int], str] = {}
    document = lxml.html.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    for row, line in enumerate(document.xpath("//tr[not(.//table)]")):
        column = 0
        for cell in line.xpath("td|th"):
            while (row, column) in cells:
                column += 1
            down, across = (_span(cell.get(attribute, "1")) for attribute in ("rowspan", "colspan"))
            require_cells(name, row + down, column + across)
            cells |= {(row + i, column + j): cell.text_content() for i in range(down) for j in range(across)}
    height = max((row + 1 for row, _ in cells), default=0)
    width = max((column + 1 for _, column in cells), default=0)
    require_cells(name, height, width)
    return make_grid(name, [[cells.get((row, column)) for column in range(width)] for row in range(height)])


def _span(value: str) -> int:
    return min(max(int(value), 1), MOST_COLUMNS) if value.isdecimal() else 1
