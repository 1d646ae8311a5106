"""A report as Word, Excel, one self-contained HTML file, or a zip of its charts."""

import base64
import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Cm, Inches, Pt, RGBColor
from jinja2 import Environment, PackageLoader

from services.exhibits.description import Chart, Table
from services.exports import excel
from services.exports.pictures import picture
from services.exports.provenance import lines
from services.exports.single import export, formats_of
from services.exports.text import file_name, printable


@dataclass(frozen=True)
class Entry:
    section: str
    text: str
    exhibit: Chart | Table
    record: dict[str, Any]


@dataclass(frozen=True)
class Report:
    title: str
    byline: str
    language: str
    colour: str
    logo: bytes | None  # PNG
    entries: list[Entry]
    record_title: str

    @property
    def records(self) -> list[tuple[str, list[str]]]:
        """Each distinct record, with the section that first uses it."""
        distinct: dict[tuple[str, ...], str] = {}
        for entry in self.entries:
            distinct.setdefault(tuple(lines(entry.record)), entry.section)
        return [(section, list(record)) for record, section in distinct.items()]


def html(report: Report) -> bytes:
    def embedded(content: bytes, media: str) -> str:
        return f"data:image/{media};base64,{base64.b64encode(content).decode()}"

    template = Environment(loader=PackageLoader("services.exports", "."), autoescape=True).get_template("report.html")
    return template.render(report=report, embedded=embedded, picture=picture).encode()


def word(report: Report) -> bytes:
    document = docx.Document()
    document.core_properties.title, document.core_properties.author = printable(report.title), "Cartera"
    document.core_properties.comments, document.core_properties.language = "", report.language
    page = document.sections[0]
    page.left_margin = page.right_margin = Inches(0.9)
    document.styles["Normal"].font.name, document.styles["Normal"].font.size = "Arial", Pt(10)
    for name in ("Title", "Heading 1"):
        document.styles[name].font.color.rgb = RGBColor.from_string(report.colour[1:])
    page.footer.paragraphs[0].add_run(printable(report.byline)).font.size = Pt(8)
    if report.logo:
        document.add_picture(io.BytesIO(report.logo), height=Cm(1.5))
    document.add_heading(printable(report.title), 0)
    document.add_paragraph(printable(report.byline))
    section = None
    for entry in report.entries:
        if entry.section != section:
            document.add_heading(section := entry.section, 1)
        for paragraph in filter(None, entry.text.split("\n")):
            document.add_paragraph(printable(paragraph)).paragraph_format.keep_with_next = True
        if isinstance(entry.exhibit, Chart):
            shape = document.add_picture(io.BytesIO(picture(entry.exhibit, "png")), width=Inches(6.7))
            shape._inline.docPr.set("descr", printable(entry.exhibit.title))
        else:
            _word_table(document, entry.exhibit)
    document.add_heading(report.record_title, 1)
    for section, record in report.records:
        document.add_paragraph().add_run(printable(f"{section}. {'; '.join(record)}")).font.size = Pt(7)
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _word_table(document: Any, exhibit: Table) -> None:
    title = document.add_paragraph()
    title.add_run(printable(exhibit.title)).bold = title.paragraph_format.keep_with_next = True
    table = document.add_table(0, len(exhibit.headings), style="Light List Accent 1")
    table.autofit = False
    table._tbl.tblPr.xpath("w:tblLook")[0].set(docx.oxml.ns.qn("w:firstColumn"), "0")
    body = exhibit.texts()
    for column, width in zip(table.columns, _widths(exhibit.headings, body), strict=True):
        column.width = Inches(width)
    for number, texts in enumerate([exhibit.headings, *body]):
        row = table.add_row()
        if not number:
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        for cell, text, form in zip(row.cells, texts, exhibit.formats, strict=True):
            run = cell.paragraphs[0].add_run(printable(text))
            run.font.size, run.bold = Pt(8 if len(texts) < 9 else 7), not number
            cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.LEFT if form == "text" else WD_ALIGN_PARAGRAPH.RIGHT
    document.add_paragraph().add_run(printable(exhibit.source)).font.size = Pt(8)


def _widths(headings: list[str], body: list[list[str]]) -> list[float]:
    """Inches. Each column gets room for its longest word, so that no number is split; long texts share the rest."""
    columns = [[heading, *(row[place] for row in body)] for place, heading in enumerate(headings)]
    least = [0.2 + 0.065 * max(map(len, " ".join(column).split()), default=0) for column in columns]
    wish = [1 + max((len(text) for text in column[1:] if " " in text), default=0) for column in columns]
    spare = max(6.7 - sum(least), 0) / sum(wish)
    return [(width + spare * more) * min(1, 6.7 / sum(least)) for width, more in zip(least, wish, strict=True)]


def spreadsheet(report: Report) -> bytes:
    with excel.workbook(buffer := io.BytesIO()) as book:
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
        excel.add_record(
            book, report.record_title, [line for section, record in report.records for line in (section, *record, "")]
        )
    return buffer.getvalue()


def archive(report: Report) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        for number, entry in enumerate(report.entries, start=1):
            for form in formats_of(entry.exhibit):
                content = export(entry.exhibit, form, "page", entry.record, report.record_title)
                bundle.writestr(f"{number:02d}-{file_name(entry.exhibit.title, form)}", content)
    return buffer.getvalue()


REPORT_FORMATS: dict[str, Callable[[Report], bytes]] = {"docx": word, "xlsx": spreadsheet, "html": html, "zip": archive}
