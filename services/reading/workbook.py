"""Excel and OpenDocument workbooks."""

import copy
import io
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

from lxml import etree
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from models.core.messages import InputError, some
from models.core.names import fold
from services.reading import extents
from services.reading.budget import Budget, require_cells
from services.reading.cell_marks import CellMarks, Place
from services.reading.grid import Grid, Log, PercentCell, make_grid
from services.reading.options import MOST_WORKBOOK_BYTES, ReadOptions
from services.reading.text import not_a_table


def damaged() -> InputError:
    return InputError("The file is damaged or cut short. Download or save it again.")


def protected() -> InputError:
    return InputError("The file is protected by a password. Open it, remove the password and save it again.")


def workbook_grids(file: IO[bytes], options: ReadOptions, log: Log) -> list[Grid]:
    marks = _measure(file, options, copy.copy(log.budget))  # a copy, since the cells are counted again as they are read
    try:
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        log.guesses["all_sheets"] = names
        log.guesses["percent_cells"] = False  # until a table has some; earlier releases stored no such key
        hidden = {sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
        places = {name: place for place, name in enumerate(book.sheet_names)}
        is_calculated = any(each.calculated_columns for each in marks.values())
        grids = []
        for name in _chosen(names, options.sheets):
            own = marks.get(name) or marks.get(places[name]) or CellMarks()
            grid = _grid(book, name, own, is_calculated, log.budget)
            grids.append(replace(grid, is_hidden=name in hidden and not options.sheets))
        return grids
    except PasswordError:
        raise protected() from None
    except (CalamineError, ValueError, OverflowError, OSError):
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


def _grid(book: CalamineWorkbook, name: str, marks: CellMarks, is_calculated: bool, budget: Budget) -> Grid:
    """`is_calculated` says that some formula of the workbook has a result other than zero."""
    sheet = book.get_sheet_by_name(name)
    if not sheet.end:
        return make_grid(name, [], budget)
    last_row, last_column = sheet.end
    require_cells(name, last_row + 1, last_column + 1)
    rows = sheet.to_python(skip_empty_area=False)
    uncalculated, perhaps = marks.without_results(is_calculated)
    _change(rows, marks.percent, lambda cell: PercentCell(cell) if type(cell) in (float, int) else cell)
    _change(rows, [*marks.errors, *uncalculated], lambda _cell: "")
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        if top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            if isinstance(value, float) and not (value.is_integer() and 1900 <= value <= 2100):
                continue  # a label or a year applies to all that it spans; an amount is there once
            budget.repeat(max(0, min(bottom, last_row) + 1 - top) * max(1, min(right, last_column) + 1 - left))
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [value] * len(row[left : right + 1])
    grid = make_grid(name, rows, budget)
    return replace(grid, errors=marks.errors, uncalculated=uncalculated, perhaps_uncalculated=perhaps)


def _change(rows: list[list[Any]], places: list[Place], change: Callable[[Any], Any]) -> None:
    for row, column in places:
        if 0 <= row < len(rows) and 0 <= column < len(rows[row]):
            rows[row][column] = change(rows[row][column])


def _measure(file: IO[bytes], options: ReadOptions, budget: Budget) -> extents.MarksBySheet:
    is_zipped = file.read(2) == b"PK"
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    try:
        if is_zipped:
            with zipfile.ZipFile(file) as archive:
                _require_readable(archive, budget)
                return extents.measure_zipped(archive, options.sheets, budget)
        return extents.measure_xls(file, size, budget)
    except extents.Encrypted:
        raise protected() from None
    except (etree.LxmlError, LookupError, ValueError, OverflowError, OSError, RuntimeError):
        raise damaged() from None


def _require_readable(archive: zipfile.ZipFile, budget: Budget) -> None:
    if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_WORKBOOK_BYTES:
        raise InputError(
            "The workbook unpacks to {size:,} MB, and the limit is {most:,} MB. Save the table as CSV.",
            size=size // 2**20,
            most=MOST_WORKBOOK_BYTES // 2**20,
        )
    budget.unpack(size)
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        raise not_a_table()
    if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise protected()
