"""A report as Word, Excel, one self-contained HTML file, or a zip of its charts."""

import base64
import io
import zipfile
from collections.abc import Callable
from itertools import groupby

from jinja2 import Environment, PackageLoader

from services.exports import excel, word_file
from services.exports.contents import Report
from services.exports.pictures import picture
from services.exports.single import export, formats_of
from services.exports.text import file_name


def html(report: Report) -> bytes:
    def embedded(content: bytes, media: str) -> str:
        return f"data:image/{media};base64,{base64.b64encode(content).decode()}"

    template = Environment(loader=PackageLoader("services.exports", "."), autoescape=True).get_template("report.html")
    return template.render(report=report, embedded=embedded, picture=picture).encode()


def word(report: Report) -> bytes:
    document = word_file.new_document(
        title=report.title, byline=report.byline, language=report.language, colour=report.colour, logo=report.logo
    )
    for section, entries in groupby(report.entries, key=lambda entry: entry.section):
        document.add_heading(section, 1)
        for entry in entries:
            word_file.add_exhibit(document, entry.exhibit, entry.text)
    if report.notes:
        document.add_heading(report.notes_title, 1)
    for note in report.notes:
        word_file.add_small_print(document, note, points=9)
    document.add_heading(report.record_title, 1)
    for section, record in report.records:
        word_file.add_small_print(document, f"{section}. {'; '.join(record)}", points=7)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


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
            cover.write_row(row, 0, [f"{len(book.worksheets())}. {entry.exhibit.title}", entry.text])
        if report.notes:
            excel.add_record(book, report.notes_title, list(report.notes))
        excel.add_record(
            book, report.record_title, [line for section, record in report.records for line in (section, *record, "")]
        )
    return buffer.getvalue()


def archive(report: Report) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for number, entry in enumerate(report.entries, start=1):
            for form in formats_of(entry.exhibit):
                content = export(entry.exhibit, form, "page", entry.record, report.record_title)
                bundle.writestr(f"{number:02d}-{file_name(entry.exhibit.title, form)}", content)
    return buffer.getvalue()


REPORT_FORMATS: dict[str, Callable[[Report], bytes]] = {"docx": word, "xlsx": spreadsheet, "html": html, "zip": archive}
