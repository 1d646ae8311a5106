"""Excel and OpenDocument workbooks.

calamine allocates a sheet's whole rectangle, so each sheet's extent is measured from its XML before it is loaded.
"""

import re
import zipfile
from pathlib import Path
from typing import IO

from lxml import etree
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from models.core.messages import InputError, some
from models.core.names import fold
from services.reading.grid import Grid, Log, make_grid
from services.reading.options import MOST_WORKBOOK_BYTES, ReadOptions
from services.reading.text import require_cells

_CELL_WITH_CONTENT = re.compile(rb"<(?:\w+:)?c [^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def damaged() -> InputError:
    return InputError("The file is damaged or cut short. Download or save it again.")


def protected() -> InputError:
    return InputError("The file is protected by a password. Open it, remove the password and save it again.")


def workbook_grids(path: Path, options: ReadOptions, log: Log) -> list[Grid]:
    if zipfile.is_zipfile(path) and not path.read_bytes()[:4].startswith(b"\xd0\xcf"):
        _measure(path)
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        log.guesses["all_sheets"] = names
        return [_grid(book, name) for name in _chosen(names, options.sheets)]
    except CalamineError as error:
        if isinstance(error, PasswordError) or _ENCRYPTED in path.read_bytes():
            raise protected() from None
        raise damaged() from None
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # how calamine meets some truncated .xls files
            raise damaged() from None
        raise


def _chosen(names: list[str], wanted: list[str]) -> list[str]:
    known = {fold(name): name for name in names} | {name: name for name in names}
    for name in wanted:
        if name not in known and fold(name) not in known:
            raise InputError("There is no sheet '{name}'. Choose among: {sheets}.", name=name, sheets=some(names, 40))
    return [known.get(name) or known[fold(name)] for name in wanted] or names


def _grid(book: CalamineWorkbook, name: str) -> Grid:
    sheet = book.get_sheet_by_name(name)
    if not sheet.end:
        return make_grid(name, [])
    last_row, last_column = sheet.end
    require_cells(name, last_row + 1, last_column + 1)
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        if top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            if isinstance(value, float) and not (value.is_integer() and 1900 <= value <= 2100):
                continue  # a label or a year applies to all that it spans; an amount is there once
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [value] * len(row[left : right + 1])
    return make_grid(name, rows)


def _measure(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_WORKBOOK_BYTES:
            raise InputError(
                "The workbook unpacks to {size:,} MB, and the limit is {most:,} MB. Save the table as CSV.",
                size=size // 2**20,
                most=MOST_WORKBOOK_BYTES // 2**20,
            )
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            raise InputError("This is not a table that Cartera can read. Save it as CSV or Excel.")
        if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise protected()
        try:
            if "content.xml" in names:
                _measure_ods(archive.open("content.xml"))
            for entry, sheet in _sheet_entries(archive).items():
                require_cells(sheet, *_extent(archive.open(entry)))
        except (etree.XMLSyntaxError, KeyError, ValueError):
            raise damaged() from None


def _sheet_entries(archive: zipfile.ZipFile) -> dict[str, str]:
    """The name of the sheet that each part of an xlsx file holds."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = etree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): "xl/" + link.get("Target").removeprefix("/").removeprefix("xl/") for link in links}
    return {
        targets[sheet.xpath("string(@*[local-name()='id'])")]: sheet.get("name")
        for sheet in etree.fromstring(archive.read("xl/workbook.xml")).iter("{*}sheet")
    }


def _extent(xml: IO[bytes]) -> tuple[int, int]:
    """The last row and column, from 1, that hold something in an xlsx sheet."""
    rows = 0
    widest = b""  # the column's letters
    tail = b""  # of the last chunk, in case it cut a cell in two
    while chunk := xml.read(2**22):
        found = _CELL_WITH_CONTENT.findall(tail + chunk)
        rows = max([rows, *(int(row) for _, row in found)])
        widest = max({widest, *(column for column, _ in found)}, key=lambda column: (len(column), column))
        tail = chunk[-200:]
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(widest)))


def _measure_ods(xml: IO[bytes]) -> None:
    table = None
    rows = width = 0
    for _, line in etree.iterparse(xml, tag=f"{_ODS}table-row", resolve_entities=False):
        parent = next(line.iterancestors(f"{_ODS}table"))
        if parent is not table:
            table = parent
            rows = width = 0
        rows += int(line.get(f"{_ODS}number-rows-repeated", 1))
        column, used = 0, 0
        for cell in line:
            column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            if len(cell) or any(name.endswith("value-type") for name in cell.attrib):
                used = column
        if used:
            width = max(width, used)
            require_cells(parent.get(f"{_ODS}name"), rows, width)
        line.clear()
