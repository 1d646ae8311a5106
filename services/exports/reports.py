"""A report as Word, Excel, one self-contained HTML file, or a zip of its charts."""

import base64
import io
import zipfile
from collections.abc import Callable

from jinja2 import Environment, PackageLoader

from services.exports import excel
from services.exports.contents import Report
from services.exports.pictures import plot
from services.exports.single import export, formats_of
from services.exports.text import file_name
from services.exports.word.document import word


def html(report: Report) -> bytes:
    def embedded(content: bytes, media: str) -> str:
        return f"data:image/{media};base64,{base64.b64encode(content).decode()}"

    template = Environment(loader=PackageLoader("services.exports", "."), autoescape=True).get_template("report.html")
    return template.render(report=report, embedded=embedded, plot=plot).encode()


def spreadsheet(report: Report) -> bytes:
    buffer = io.BytesIO()
    with excel.workbook(buffer) as book:
        cover = excel.add_sheet(book, report.title)
        cover.set_column(0, 0, 50, book.add_format({"text_wrap": True, "valign": "top", "bold": True}))
        cover.set_column(1, 1, 100, book.add_format({"text_wrap": True, "valign": "top"}))
        cover.write(0, 0, report.title, book.add_format({"bold": True, "font_size": 16, "font_color": report.colour}))
        cover.write(1, 0, report.byline, book.add_format())
        if report.logo:
            cover.insert_image(
                0, 2, "logo.png", {"image_data": io.BytesIO(report.logo), "x_scale": 0.3, "y_scale": 0.3}
            )
        for row, entry in enumerate(report.entries, start=3):
            excel.add_exhibit(book, entry.exhibit)
            cover.write_row(
                row,
                0,
                [
                    f"{len(book.worksheets())}. {entry.exhibit.title}",
                    " ".join([entry.text, *entry.warnings, *entry.notes]).strip(),
                ],
            )
        if report.minor_notes:
            excel.add_record(book, report.words.minor_notes, report.minor_notes)
        excel.add_record(book, report.words.record, report.record or [report.words.made_with, *report.data])
    return buffer.getvalue()


def archive(report: Report) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for number, entry in enumerate(report.entries, start=1):
            record = entry.record if report.has_record else {}
            for form in formats_of(entry.exhibit):
                content = export(entry.exhibit, form, "page", record, report.words.record)
                bundle.writestr(f"{number:02d}-{file_name(entry.exhibit.title, form)}", content)
    return buffer.getvalue()


REPORT_FORMATS: dict[str, Callable[[Report], bytes]] = {"docx": word, "xlsx": spreadsheet, "html": html, "zip": archive}
