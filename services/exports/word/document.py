"""The report's text, exhibits and annex."""

import datetime as dt
import io
from itertools import groupby

from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Cm, Inches, Pt
from docx.text.paragraph import Paragraph
from PIL import Image

from services.exhibits.description import Chart
from services.exports.contents import Numbered, Report
from services.exports.pictures import plot
from services.exports.text import printable
from services.exports.word import markup, styles
from services.exports.word.tables import add_table

FIRST_BOOKMARK = 900_000_000  # beyond any that a template has


def word(report: Report) -> bytes:
    document = styles.new_document(report)
    _begin(document, report)
    numbered = list(enumerate(report.numbered, start=FIRST_BOOKMARK))
    for section, entries in groupby(numbered, key=lambda pair: pair[1].entry.section):
        _add(document, section, "Heading 1")
        for bookmark, each in entries:
            _add_text(document, each, bookmark)
            _add_exhibit(document, each, bookmark)
    _add_annex(document, report)
    markup.number_drawings(document)
    if report.record:
        markup.attach_record(document, report.record)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _add(document: Document, text: str, style: str | None = None) -> Paragraph:
    return document.add_paragraph(printable(text), style)


def _begin(document: Document, report: Report) -> None:
    """A template has its own letterhead, so it gets no logo."""
    properties = document.core_properties
    properties.title, properties.language = printable(report.title), report.language
    properties.author = properties.last_modified_by = "Cartera"
    properties.comments = properties.subject = properties.keywords = ""
    properties.created = properties.modified = dt.datetime.now(dt.UTC)
    _number_pages(document, report)
    if report.logo and not report.template:
        document.add_picture(io.BytesIO(report.logo), height=Cm(1.5))
    _add(document, report.title, "Title")
    _add(document, report.byline, "Subtitle")


def _number_pages(document: Document, report: Report) -> None:
    """Unless the template does. It may have another header and footer for even pages."""
    page = document.sections[-1]
    sides = [(page.header, page.footer)]
    if document.settings.odd_and_even_pages_header_footer:
        sides.append((page.even_page_header, page.even_page_footer))
    for header, footer in sides:
        if not markup.has_page_number(header, footer):
            paragraph = footer.add_paragraph() if report.template else footer.paragraphs[0]
            paragraph.style, paragraph.alignment = styles.NOTE, WD_ALIGN_PARAGRAPH.RIGHT
            paragraph.add_run("" if report.template else f"{printable(report.title)} · {printable(report.byline)} · ")
            markup.add_field(paragraph, "PAGE", "1")


def _add_text(document: Document, each: Numbered, bookmark: int) -> None:
    """A draft ends by naming its exhibit."""
    for place, text in enumerate(each.paragraphs, start=1):
        if each.entry.is_draft and place == len(each.paragraphs):
            paragraph = _add(document, f"{text.removesuffix('.')} ({each.kind.lower()}\N{NO-BREAK SPACE}")
            markup.add_reference(paragraph, each.number, bookmark)
            paragraph.add_run(").")
        else:
            _add(document, text)
    for text in each.warnings:
        _add(document, text, styles.WARNING)


def _add_exhibit(document: Document, each: Numbered, bookmark: int) -> None:
    """Its caption, its body and its notes stay together."""
    exhibit = each.entry.exhibit
    width, height = styles.text_area(document)
    caption = _add(document, f"{each.kind} ", "Caption")
    caption.paragraph_format.keep_with_next = True
    markup.add_number(caption, each.kind, each.number, bookmark)
    caption.add_run(f". {printable(exhibit.title)}")
    if exhibit.units:
        _add(document, exhibit.units, styles.UNITS)
    if isinstance(exhibit, Chart):
        _add_chart(document, exhibit, width, most_height=height - 1.5)
    else:
        add_table(document, exhibit, width)
    # One paragraph, since LibreOffice gives up keeping a longer chain of them together.
    notes = _add(document, "\n".join(each.small_print), styles.NOTE).paragraph_format
    notes.keep_together, notes.space_after = True, Pt(10)


def _add_chart(document: Document, chart: Chart, width: float, most_height: float) -> None:
    content = io.BytesIO(plot(chart, "png", width))
    across, down = Image.open(content).size
    run = document.add_paragraph(style=styles.PICTURE).add_run()
    shape = run.add_picture(content, width=Inches(min(width, most_height * across / down)))
    shape._inline.docPr.set("descr", printable(f"{chart.title}. {chart.units}"))  # for a screen reader


def _add_annex(document: Document, report: Report) -> None:
    words = report.words
    _add(document, words.annex, "Heading 1")
    if report.methods:
        _add(document, words.methods, "Heading 2")
    for method in report.methods:
        paragraph = document.add_paragraph(style=styles.ANNEX)
        paragraph.add_run(f"{printable(method.title)}. ").bold = True
        paragraph.add_run(printable(method.text))
        paragraph = document.add_paragraph(style=styles.ANNEX)
        paragraph.add_run(f"{words.settings}. ").italic = True
        paragraph.add_run(printable(method.settings))
    if report.minor_notes:
        _add(document, words.minor_notes, "Heading 2")
    for text in report.minor_notes:
        _add(document, text, styles.ANNEX)
    _add(document, words.data, "Heading 2")
    _add(document, words.made_with, styles.ANNEX)
    for line in report.data:
        _add(document, line, styles.ANNEX)
