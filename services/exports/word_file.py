"""Exhibits in a Word document: charts as pictures, and native tables."""

import io

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Inches, Pt, RGBColor

from services.exhibits.description import Chart, Table
from services.exports.pictures import picture
from services.exports.text import printable

TEXT_WIDTH = 6.7  # inches


def new_document(*, title: str, byline: str, language: str, colour: str, logo: bytes | None) -> Document:
    """A document with its styles, footer, logo and title in place."""
    document = docx.Document()
    properties = document.core_properties
    properties.title = printable(title)
    properties.author = "Cartera"
    properties.comments = ""
    properties.language = language
    page = document.sections[0]
    page.left_margin = page.right_margin = Inches(0.9)
    font = document.styles["Normal"].font
    font.name = "Arial"
    font.size = Pt(10)
    for name in ("Title", "Heading 1"):
        document.styles[name].font.color.rgb = RGBColor.from_string(colour.removeprefix("#"))
    page.footer.paragraphs[0].add_run(printable(byline)).font.size = Pt(8)
    if logo:
        document.add_picture(io.BytesIO(logo), height=Cm(1.5))
    document.add_heading(printable(title), 0)
    document.add_paragraph(printable(byline))
    return document


def add_exhibit(document: Document, exhibit: Chart | Table, text: str) -> None:
    """The exhibit, under the paragraphs of `text`."""
    for paragraph in text.split("\n"):
        if paragraph:
            document.add_paragraph(printable(paragraph)).paragraph_format.keep_with_next = True
    if isinstance(exhibit, Chart):
        document.add_picture(io.BytesIO(picture(exhibit, "png")), width=Inches(TEXT_WIDTH))
        _describe_last_picture(document, " ".join(filter(None, [exhibit.title, exhibit.basis, exhibit.caution])))
    else:
        _add_table(document, exhibit)


def add_small_print(document: Document, text: str, points: int) -> None:
    document.add_paragraph().add_run(printable(text)).font.size = Pt(points)


def _add_table(document: Document, exhibit: Table) -> None:
    title = document.add_paragraph()
    title.paragraph_format.keep_with_next = True
    title.add_run(printable(exhibit.title)).bold = True
    if exhibit.basis:
        title.add_run(f"\n{printable(exhibit.basis)}").font.size = Pt(8)
    table = document.add_table(rows=0, cols=len(exhibit.headings), style="Light List Accent 1")
    table.autofit = False
    body = exhibit.texts()
    for column, width in zip(table.columns, _widths(exhibit.headings, body), strict=True):
        column.width = Inches(width)
    for number, texts in enumerate([exhibit.headings, *body]):
        for cell, text, form in zip(table.add_row().cells, texts, exhibit.formats, strict=True):
            run = cell.paragraphs[0].add_run(printable(text))
            run.font.size = Pt(8 if len(texts) < 9 else 7)
            run.bold = number == 0
            cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.LEFT if form == "text" else WD_ALIGN_PARAGRAPH.RIGHT
    _style_last_table(document)
    for text in filter(None, [exhibit.caution, exhibit.source]):
        add_small_print(document, text, points=8)


def _widths(headings: list[str], body: list[list[str]]) -> list[float]:
    """Inches. Each column gets room for its longest word, so that no number is split; long texts share the rest."""
    columns = [[heading, *(row[place] for row in body)] for place, heading in enumerate(headings)]
    least = [0.2 + 0.065 * max(map(len, " ".join(column).split()), default=0) for column in columns]
    wish = [1 + max((len(text) for text in column[1:] if " " in text), default=0) for column in columns]
    spare = max(TEXT_WIDTH - sum(least), 0) / sum(wish)
    shrink = min(1, TEXT_WIDTH / sum(least))
    return [(width + spare * more) * shrink for width, more in zip(least, wish, strict=True)]


# python-docx has no setting for what follows, so it is written into the document's XML.


def _describe_last_picture(document: Document, text: str) -> None:
    """Give it the alternative text that a screen reader speaks."""
    document.element.xpath("//wp:docPr")[-1].set("descr", printable(text))


def _style_last_table(document: Document) -> None:
    """Repeat its headings on every page, and turn off the style's bold first column."""
    table = document.element.xpath("w:body/w:tbl")[-1]
    table.xpath("w:tblPr/w:tblLook")[0].set(qn("w:firstColumn"), "0")
    table.xpath("w:tr")[0].get_or_add_trPr().append(OxmlElement("w:tblHeader"))
