"""Measure a workbook before calamine opens it.

calamine allocates each sheet's whole rectangle and a copy of each cell's text, and ends the process if that fails.
The same pass marks the cells of which calamine gives only the value.
"""

import copy
import re
import struct
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import IO

import olefile
from lxml import etree

from models.core import progress
from models.core.names import fold
from services.reading.budget import LETTER, MOST_AREA, TAG, Budget, require_cells
from services.reading.cell_marks import XLS_RUN, CellMarks, percent_styles, xls_format

MarksBySheet = dict[str | int, CellMarks]  # by its name, or in an xls file by its place

_ADDRESS = re.compile(r"([A-Za-z]{1,7})(\d{1,10})")
# The records of an xls file
_SHEET, _END, _DIMENSIONS, _STRINGS, _PASSWORD = 0x85, 0x0A, 0x200, 0xFC, 0x2F
_FORMAT, _STYLE = 0x41E, 0xE0
_CELLS = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, XLS_RUN}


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


class _XlsxStyles(_Part):
    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.codes: dict[int, str] = {}  # of the workbook's own number formats
        self.formats: list[int] = []  # of each style of cell
        self.section = ""  # that is being read

    def opened(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            self.section = tag
        elif tag == "numFmt" and self.section == "numFmts":
            self.codes[int(attributes.get("numFmtId", 0))] = attributes.get("formatCode", "")
        elif tag == "xf" and self.section == "cellXfs":
            self.formats.append(int(attributes.get("numFmtId", 0)))


class _XlsxSheet(_Part):
    """A row or a cell with no address follows the one before it."""

    def __init__(self, budget: Budget, lengths: list[int], in_percent: set[str]) -> None:
        super().__init__(budget)
        self.lengths, self.in_percent = lengths, in_percent
        self.marks = CellMarks()
        self.row = self.column = self.height = self.width = 0
        self.kind = self.style = ""  # of the present cell
        self.is_formula = self.is_in_result = self.is_past_cells = False
        self.result: str | None = None

    def opened(self, tag: str, attributes: Mapping[str, str]) -> None:
        if self.is_formula and tag in ("c", "row"):
            self.end_formula()
        if tag == "c":
            self.column += 1
            self.kind, self.style = attributes.get("t", ""), attributes.get("s", "0")
            if address := _ADDRESS.fullmatch(attributes.get("r", "")):
                self.row, self.column = int(address[2]), _column_number(address[1])
        elif tag in ("v", "is"):
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            if self.style in self.in_percent:
                self.marks.percent.append((self.row - 1, self.column - 1))
            if self.kind == "e":
                self.marks.errors.append((self.row - 1, self.column - 1))
            if self.is_formula:
                self.is_in_result = True
                self.result = "" if self.kind in ("str", "inlineStr") else None  # only text can be empty
        elif tag == "f" and not self.is_past_cells:
            self.is_formula = True
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "extLst":  # it follows the cells, and its rules have formulas too
            self.end_formula()
            self.is_past_cells = True

    def data(self, text: str) -> None:
        if self.kind == "s" and text.isdecimal() and int(text) < len(self.lengths):
            self.work += self.lengths[int(text)] * LETTER
        if self.is_in_result and not self.result and not text.isspace():
            self.result = text

    def end_formula(self) -> None:
        """Called when the next cell starts, since to hear the end of every tag would slow every workbook."""
        if self.is_formula:
            self.marks.formula((self.row - 1, self.column - 1), self.result)
        self.is_formula, self.is_in_result, self.result = False, False, None


class _OdsSheets(_Part):
    """Rows, cells and spaces each say how often they repeat."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.name = ""
        self.row = self.column = self.height = self.width = 0
        self.rows = self.copies = 1  # of the present row, and of the present cell
        self.marks: MarksBySheet = {}
        self.cell: dict[str, str] = {}  # the present cell's attributes, if it has a value or a formula
        self.text: str | None = None  # and the start of what it shows

    def opened(self, tag: str, attributes: Mapping[str, str]) -> None:
        own = {_local(name): value for name, value in attributes.items()}
        if tag == "table":
            self.name = own.get("name", "")
            self.row = self.height = self.width = 0
            self.marks[self.name] = CellMarks()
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
                self.cell, self.text = own, None
        elif tag == "p" and self.text is None:
            self.text = ""
        elif tag == "s":
            self.budget.spend(self.copies * max(1, int(own.get("c", 1))) * LETTER)

    def data(self, text: str) -> None:
        if not text.isspace():
            self.budget.spend(self.copies * len(text) * LETTER)
            self.text = self.text or text

    def end(self, tag: str) -> None:
        if _local(tag) == "table":
            self.budget.sheet(self.name, self.height, self.width)
        elif _local(tag).endswith("table-cell"):
            if self.cell:
                rows = range(self.row - self.rows, self.row)
                columns = range(self.column - self.copies // self.rows, self.column)
                self.marks[self.name].ods_cell(self.cell, self.text, rows, columns)
            self.copies, self.cell = 1, {}


def measure_zipped(archive: zipfile.ZipFile, wanted: Sequence[str], budget: Budget) -> MarksBySheet:
    """An ods file, or the `wanted` sheets of an xlsx file; all of them if none is named."""
    entries = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    if "content.xml" in entries:
        sheets = _OdsSheets(budget)
        sheets.parse(archive, entries["content.xml"])
        return sheets.marks
    styles = _XlsxStyles(copy.copy(budget))  # an allowance of their own: old workbooks gather thousands
    if "xl/styles.xml" in entries:
        styles.parse(archive, entries["xl/styles.xml"])
    in_percent = set(map(str, percent_styles(styles.formats, styles.codes)))
    strings = _SharedStrings(budget)
    if "xl/sharedstrings.xml" in entries:
        strings.parse(archive, entries["xl/sharedstrings.xml"])
    links = etree.fromstring(archive.read(entries["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    workbook = etree.fromstring(archive.read(entries["xl/workbook.xml"]))
    awaits_calculation = any(each.get("fullCalcOnLoad") in ("1", "true") for each in workbook.iter("{*}calcPr"))
    marks: MarksBySheet = {}
    for sheet in workbook.iter("{*}sheet"):
        name = sheet.get("name", "")
        if not wanted or fold(name) in map(fold, wanted):
            target = targets[sheet.xpath("string(@*[local-name()='id'])")]
            cells = _XlsxSheet(budget, strings.lengths, in_percent)
            cells.parse(archive, entries[f"xl/{target.lower()}"])
            cells.end_formula()
            budget.sheet(name, cells.height, cells.width)
            marks[name] = replace(cells.marks, awaits_calculation=awaits_calculation)
    return marks


def measure_xls(file: IO[bytes], size: int, budget: Budget) -> MarksBySheet:
    """Every sheet, since calamine loads them all."""
    stream = _workbook_stream(file, size)
    sheets, formats, codes = [], [], {}
    for kind, body in _records(stream, 0, budget):
        if kind == _PASSWORD:
            raise Encrypted
        if kind == _STRINGS and struct.unpack_from("<I", body, 4)[0] > MOST_AREA:
            raise ValueError("more strings than cells")
        if kind == _SHEET:
            sheets.append(struct.unpack_from("<I", body)[0])
        if kind == _STYLE:
            formats.append(struct.unpack_from("<H", body, 2)[0])
        if kind == _FORMAT:
            number, code = xls_format(body, is_excel_97=stream[4:6] == b"\x00\x06")
            codes[number] = code
    in_percent = percent_styles(formats, codes)
    marks: MarksBySheet = {}
    for place, start in enumerate(sheets):
        height = width = 0
        marks[place] = CellMarks()
        for kind, body in _records(stream, start, budget):
            if kind in _CELLS:
                row, column = struct.unpack_from("<HH", body)
                last = column + (len(body) - 6) // 6 if kind == XLS_RUN else column + 1
                height, width = max(height, row + 1), max(width, last)
                budget.spend((last - column - 1) * TAG if in_percent else 0)
                marks[place].xls_cell(kind, body, in_percent)
            elif kind == _DIMENSIONS:
                top, bottom, _, right = struct.unpack_from("<HHHH" if len(body) == 10 else "<IIHH", body)
                if (bottom and right and top > bottom) or bottom * right > MOST_AREA:
                    raise ValueError("impossible dimensions")
        budget.sheet(f"#{place + 1}", height, width)
    return marks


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
