"""Small files that stand for a great deal of work. `size` scales each."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa

from tests.support.files import ods, parquet, xlsx, zipped
from tests.support.hostile_files import ROWS, rezipped
from tests.support.xls import xls

HEAD = "period,x\n2020-01,1\n2020-02,2\n"


def sheets(xml, count=1, strings=None):
    """A workbook of so many sheets, each with this XML after its first rows."""
    book = xlsx(**{f"s{place}": ROWS for place in range(count)})
    for place in range(count):
        book = rezipped(book, f"xl/worksheets/sheet{place + 1}.xml", lambda old: old.replace(b"</sheetData>", xml))
    if strings:
        with zipfile.ZipFile(buffer := io.BytesIO(book), "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/sharedStrings.xml", b"<sst><si><t>%s</t></si></sst>" % strings)
        return buffer.getvalue()
    return book


def merged(ranges, last_row):
    cells = b'<mergeCell ref="A1:ALL%d"/>' % last_row * ranges
    last = b'<row r="%d"><c r="ALL%d"><v>1</v></c></row>' % (last_row, last_row)
    return sheets(last + b"</sheetData><mergeCells>" + cells + b"</mergeCells>")


def repeated_ods(rows, columns, text):
    row = (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell office:value-type="string" '
        f'table:number-columns-repeated="{columns}"><text:p>{text}</text:p></table:table-cell></table:table-row>'
    )
    return rezipped(
        ods(ROWS), "content.xml", lambda xml: xml.replace(b"</table:table>", row.encode() + b"</table:table>")
    )


def days(count):
    return pd.period_range("1900-01-01", periods=count, freq="D").astype(str)


def copies(text, rows):
    column = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), [text])
    return parquet(pd.DataFrame({"period": 2020, "x": 1.0, "name": column.to_pandas()}))


SPRAWLING = {
    "span.html": lambda size: f'<table><tr><td rowspan="{size}" colspan="5000">x</td></tr></table>',
    "spans.html": lambda size: "<table>" + '<tr><td colspan="1000">2020</td></tr>' * size,
    "long span.html": lambda size: f'<table><tr><td rowspan="{size}" colspan="50">{"word " * 5000}</td></tr></table>',
    "stray cells.xlsx": lambda size: sheets(
        b'<row r="%d"><c r="ALL%d"><v>1</v></c></row></sheetData>' % (size, size), 12
    ),
    "no addresses.xlsx": lambda size: sheets(
        b'<row r="%d">' % size + b"<c/>" * 9000 + b"<c><v>1</v></c></row></sheetData>"
    ),
    "merged.xlsx": lambda size: merged(1, size),
    "merged again.xlsx": lambda size: merged(size, 100),
    "shared text.xlsx": lambda size: sheets(
        (b"<row>" + b'<c t="s"><v>0</v></c>' * 50 + b"</row>") * size + b"</sheetData>", strings=b"word " * 6000
    ),
    "stray cells.xls": lambda size: xls(*[{(0, 0): 1, (size * 20, 200): 1}] * 40),
    "repeats.ods": lambda size: repeated_ods(size, 1000, "2020-01"),
    "spaces.ods": lambda size: repeated_ods(1, 1, f'a<text:s text:c="{size * 10**6}"/>b'),
    "diagonal.csv.gz": lambda size: gzip.compress("".join("," * row + "2020\n" for row in range(size + 500)).encode()),
    "ragged.csv": lambda size: HEAD + "x," * 4000 + "\n" + "1\n" * size,
    "tables.csv": lambda size: "".join(f"period,x\n2020-01,{table}\n2020-02,2\n" for table in range(size)),
    "long format.csv": lambda size: (
        "date,series,value\n" + "".join(f"{day},s{row},1\n{day},t,1\n" for row, day in enumerate(days(3 * size)))
    ),
    "rows.zip": lambda size: zipped("a.csv", HEAD + "2020-03,1\n" * 2000 * size),
    "copies.parquet": lambda size: copies("word " * 20_000, 20 * size),
}
