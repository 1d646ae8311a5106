"""Write rows of cells in the formats that people use."""

import io
import zipfile
from html import escape
from typing import NamedTuple

import openpyxl
import pandas as pd


class Formatted(NamedTuple):
    value: float
    code: str = "0.00%"


def xlsx(merge=(), states=None, **sheets):
    """`states` hide sheets, by name."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = (states or {}).get(name, "visible")
        for row in rows:
            sheet.append([_styled(sheet, cell) if isinstance(cell, Formatted) else cell for cell in row])
        for cells in merge:
            sheet.merge_cells(cells)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _styled(sheet, formatted):
    cell = openpyxl.cell.Cell(sheet, value=formatted.value)
    cell.number_format = formatted.code
    return cell


def ods(rows):
    pd.DataFrame(rows).to_excel(buffer := io.BytesIO(), engine="odf", header=False, index=False)
    return buffer.getvalue()


def html(rows):
    body = "".join("<tr>" + "".join(f"<td>{escape(str(cell or ''))}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<html><body><table>{body}</table></body></html>"


def series_of(reading):
    """{column: {period: value}}, without blanks."""
    table = reading.table.assign(period=reading.table["period"].astype(str)).set_index("period")
    return {name: values.dropna().to_dict() for name, values in table.items()}


def notes_of(reading):
    return " ".join(map(str, reading.notes))


def zipped(name, content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def parquet(frame):
    frame.to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def stata(frame):
    frame.to_stata(buffer := io.BytesIO(), write_index=False, version=118, time_stamp=pd.Timestamp("2020-01-01"))
    return buffer.getvalue()
