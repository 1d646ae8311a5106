"""One exhibit as a file."""

import io
import json
from typing import Any

from services.exhibits.description import Chart, Table
from services.exports import excel
from services.exports.pictures import picture
from services.exports.provenance import lines
from services.exports.text import rows_csv


def formats_of(exhibit: Chart | Table) -> tuple[str, ...]:
    return ("png", "svg", "pdf", "csv", "xlsx") if isinstance(exhibit, Chart) else ("csv", "xlsx")


def export(exhibit: Chart | Table, form: str, size: str, record: dict[str, Any], record_title: str) -> bytes:
    if form == "csv":
        about = [exhibit.title, *filter(None, [exhibit.units, exhibit.basis, exhibit.caution]), exhibit.source]
        return rows_csv(exhibit.numbers(), [*about, *lines(record)]).encode("utf-8-sig")
    if form == "xlsx":
        buffer = io.BytesIO()
        with excel.workbook(buffer) as book:
            excel.add_exhibit(book, exhibit, size)
            if record:
                excel.add_record(book, record_title, list(lines(record)))
        return buffer.getvalue()
    assert isinstance(exhibit, Chart)
    return picture(exhibit, form, size, json.dumps(record) if record else "")
