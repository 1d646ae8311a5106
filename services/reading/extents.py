"""Measure a workbook before calamine opens it.

calamine allocates each sheet's whole rectangle and a copy of each cell's text, and ends the process if that fails.
"""

import re
import struct
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import IO

import olefile
from lxml import etree

from models.core import progress
from models.core.names import fold
from services.reading.budget import LETTER, MOST_AREA, TAG, Budget, require_cells

_ADDRESS = re.compile(r"([A-Za-z]{1,7})(\d{1,10})")
# The records of an xls file
_SHEET, _END, _DIMENSIONS, _STRINGS, _PASSWORD, _RUN = 0x85, 0x0A, 0x200, 0xFC, 0x2F, 0xBD
_CELLS = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, _RUN}


class Encrypted(Exception):
    pass


@lru_cache(maxsize=1000)
def _local(tag: str) -> str:
    return re.split("[}:]", tag)[-1]


@lru_cache(maxsize=20_000)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


class _Part:
    """Hears the tags of one XML part as it is parsed, and keeps none of them."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.work = 0.0  # not yet spent

    def opened(self, tag: str, attributes: Mapping[str, str]) -> None:
        pass

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self.work += TAG
        self.opened(_local(tag), attributes)

    def close(self) -> None:
        pass

    def parse(self, archive: zipfile.ZipFile, entry: str) -> None:
        parser = etree.XMLParser(target=self, recover=True, resolve_entities=False, huge_tree=True)
        with archive.open(entry) as xml:
            while chunk := xml.read(2**20):
                progress.check()
                parser.feed(chunk)
                self.budget.spend(self.work)
                self.work = 0.0


class _SharedStrings(_Part):
    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.lengths: list[int] = []

    def opened(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "si":
            self.lengths.append(0)
        elif tag == "sst" and int(attributes.get("uniqueCount", 0)) > MOST_AREA:
            raise ValueError("more strings than cells")

    def data(self, text: str) -> None:
        if self.lengths:
            self.lengths[-1] += len(text)


class _XlsxSheet(_Part):
    """A row or a cell with no address follows the one before it."""

    def __init__(self, budget: Budget, lengths: list[int]) -> None:
        super().__init__(budget)
        self.lengths = lengths
        self.row = self.column = self.height = self.width = 0
        self.is_shared = False

    def opened(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "c":
            self.column += 1
            self.is_shared = attributes.get("t") == "s"
            if address := _ADDRESS.fullmatch(attributes.get("r", "")):
                self.row, self.column = int(address[2]), _column_number(address[1])
        elif tag in ("v", "is"):
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0

    def data(self, text: str) -> None:
        if self.is_shared and text.isdecimal() and int(text) < len(self.lengths):
            self.work += self.lengths[int(text)] * LETTER


class _OdsSheets(_Part):
    """Rows, cells and spaces each say how often they repeat."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.name = ""
        self.row = self.column = self.height = self.width = 0
        self.rows = self.copies = 1  # of the present row, and of the present cell

    def opened(self, tag: str, attributes: Mapping[str, str]) -> None:
        own = {_local(name): value for name, value in attributes.items()}
        if tag == "table":
            self.name = own.get("name", "")
            self.row = self.height = self.width = 0
        elif tag == "table-row":
            self.rows = max(1, int(own.get("number-rows-repeated", 1)))
            self.row, self.column = self.row + self.rows, 0
        elif tag in ("table-cell", "covered-table-cell"):
            columns = max(1, int(own.get("number-columns-repeated", 1)))
            self.column, self.copies = self.column + columns, self.rows * columns
            if any("value" in name or name == "formula" for name in own):
                self.height, self.width = self.row, max(self.width, self.column)
                require_cells(self.name, self.height, self.width)
                self.budget.spend(self.copies * (0.5 + len(own.get("string-value", "")) * LETTER))
        elif tag == "s":
            self.budget.spend(self.copies * max(1, int(own.get("c", 1))) * LETTER)

    def data(self, text: str) -> None:
        if not text.isspace():
            self.budget.spend(self.copies * len(text) * LETTER)

    def end(self, tag: str) -> None:
        if _local(tag) == "table":
            self.budget.sheet(self.name, self.height, self.width)
        elif _local(tag).endswith("table-cell"):
            self.copies = 1


def measure_zipped(archive: zipfile.ZipFile, wanted: Sequence[str], budget: Budget) -> None:
    """An ods file, or the `wanted` sheets of an xlsx file; all of them if none is named."""
    entries = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    if "content.xml" in entries:
        _OdsSheets(budget).parse(archive, entries["content.xml"])
        return
    strings = _SharedStrings(budget)
    if "xl/sharedstrings.xml" in entries:
        strings.parse(archive, entries["xl/sharedstrings.xml"])
    links = etree.fromstring(archive.read(entries["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    for sheet in etree.fromstring(archive.read(entries["xl/workbook.xml"])).iter("{*}sheet"):
        name = sheet.get("name", "")
        if not wanted or fold(name) in map(fold, wanted):
            target = targets[sheet.xpath("string(@*[local-name()='id'])")]
            cells = _XlsxSheet(budget, strings.lengths)
            cells.parse(archive, entries[f"xl/{target.lower()}"])
            budget.sheet(name, cells.height, cells.width)


def measure_xls(file: IO[bytes], size: int, budget: Budget) -> None:
    """Every sheet, since calamine loads them all."""
    stream = _workbook_stream(file, size)
    sheets = []
    for kind, body in _records(stream, 0, budget):
        if kind == _PASSWORD:
            raise Encrypted
        if kind == _STRINGS and struct.unpack_from("<I", body, 4)[0] > MOST_AREA:
            raise ValueError("more strings than cells")
        if kind == _SHEET:
            sheets.append(struct.unpack_from("<I", body)[0])
    for place, start in enumerate(sheets, start=1):
        height = width = 0
        for kind, body in _records(stream, start, budget):
            if kind in _CELLS:
                row, column = struct.unpack_from("<HH", body)
                last = column + (len(body) - 6) // 6 if kind == _RUN else column + 1
                height, width = max(height, row + 1), max(width, last)
            elif kind == _DIMENSIONS:
                top, bottom, _, right = struct.unpack_from("<HHHH" if len(body) == 10 else "<IIHH", body)
                if (bottom and right and top > bottom) or bottom * right > MOST_AREA:
                    raise ValueError("impossible dimensions")
        budget.sheet(f"#{place}", height, width)


def _workbook_stream(file: IO[bytes], size: int) -> bytes:
    """The part of an xls file that holds its records. calamine trusts the counts and chains around it."""
    header = file.read(76)
    if any(struct.unpack_from("<I", header, place)[0] > size // 512 for place in (40, 44, 64, 72)):
        raise ValueError("more sectors than the file has")
    with olefile.OleFileIO(file) as container:
        if container.exists("EncryptedPackage"):
            raise Encrypted
        if any(entry.size > size for entry in container.direntries if entry):
            raise ValueError("a part is larger than the file")
        with container.openstream("Workbook" if container.exists("Workbook") else "Book") as stream:
            content: bytes = stream.read()
        for chains in (container.fat, container.minifat or []):
            _require_ends(chains)
    return content


def _require_ends(following: Sequence[int]) -> None:
    """Each sector names the next. A chain that comes back to itself would be read for ever."""
    reached_from: dict[int, int] = {}
    for first in range(len(following)):
        sector = first
        while sector < len(following) and sector not in reached_from:
            reached_from[sector] = first
            sector = following[sector]
            if reached_from.get(sector) == first:
                raise ValueError("a chain of sectors has no end")


def _records(stream: bytes, start: int, budget: Budget) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record, to the end of the sheet."""
    while start + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, start)
        if kind == _END:
            return
        budget.spend(TAG)
        yield kind, stream[start + 4 : start + 4 + length]
        start += 4 + length
