"""Files that must be refused, and words of the refusal."""

import gzip
import io
import zipfile

import openpyxl
from msoffcrypto.format.ooxml import OOXMLFile

from tests.support.files import ods, xlsx

ROWS = [["period", "x"], ["2020-01", 1], ["2020-02", 2]]


def stray_cell(address):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Datos=ROWS)))
    book["Datos"][address] = "x"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def rezipped(content, name, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for entry in source.namelist():
            target.writestr(entry, change(source.read(entry)) if entry == name else source.read(entry))
    return buffer.getvalue()


def ods_with(cell):
    """A series whose third value is this XML."""
    row = b'<table:table-row><table:table-cell office:value-type="string"><text:p>2020-03</text:p></table:table-cell>'
    end = row + cell.encode() + b"</table:table-row></table:table>"
    return rezipped(ods(ROWS), "content.xml", lambda xml: xml.replace(b"</table:table>", end))


def with_password():
    OOXMLFile(io.BytesIO(xlsx(Datos=ROWS))).encrypt("secret", buffer := io.BytesIO())
    return buffer.getvalue()


def refused():
    repeats = b'<table:table-row table:number-rows-repeated="90000000">'
    return {
        "stray.xlsx": (stray_cell("XFD1048576"), "stray cells"),
        "repeats.ods": (
            rezipped(ods(ROWS), "content.xml", lambda xml: xml.replace(b"<table:table-row>", repeats, 1)),
            "stray cells",
        ),
        "locked.xlsx": (with_password(), "password"),
        "cut.xlsx": (xlsx(Datos=ROWS)[:-300], "cut short"),
        "cut.xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(range(256)) * 4, "cut short"),
        "cut.csv.gz": (gzip.compress(b"period,x\n2020-01,1\n" * 99)[:-12], "cut short"),
        "cut.parquet": (b"PAR1" + bytes(300), "cut short"),
        "empty.csv": (b"", "empty"),
        "report.pdf": (b"%PDF-1.7\n", "PDF"),
        "picture.csv": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 9, "not a table"),
        "zeros.gz": (gzip.compress(bytes(20_000_000)), "not a table"),
        "wide.csv": (("period" + ",x" * 6000 + "\n2020-01" + ",1" * 6000).encode(), "limit is 5,000"),
    }
