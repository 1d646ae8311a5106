"""A document's page and styles. Those that a template defines are left as it has them."""

from typing import Any, NamedTuple

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Cm, Inches, Pt, RGBColor
from docx.styles import BabelFish
from docx.styles.style import ParagraphStyle

from services.exports.contents import Report
from services.exports.word import markup
from services.exports.word.template import letterhead

FAINT = "566270"
LETTER_PAPER = ("US", "CA", "MX", "GT", "SV", "HN", "NI", "CR", "PA", "DO", "PR", "CO", "VE", "CL", "BO", "PH")
UNITS, PICTURE, NOTE, CELL, WARNING, ANNEX = (
    f"Cartera {each}" for each in ("Units", "Picture", "Note", "Cell", "Warning", "Annex")
)


class Look(NamedTuple):
    points: float | None  # none for the body's size
    before: float = 0  # points
    after: float = 0
    bold: bool = False
    colour: str = ""
    leads: bool = False  # whether it stays on the page of what follows it


def _looks(colour: str) -> dict[str, Look]:
    return {
        "Title": Look(20, after=4, bold=True, colour=colour, leads=True),
        "Subtitle": Look(10, after=8, colour=FAINT, leads=True),
        "Heading 1": Look(13.5, before=14, after=5, bold=True, colour=colour, leads=True),
        "Heading 2": Look(11, before=9, after=3, bold=True, colour=colour, leads=True),
        "Caption": Look(9.5, before=6, bold=True, colour=colour, leads=True),
        UNITS: Look(8.5, after=2, colour=FAINT, leads=True),
        PICTURE: Look(None, leads=True),
        NOTE: Look(7.5, before=1.5, colour=FAINT),
        CELL: Look(8, before=1.5, after=1.5),
        WARNING: Look(9, after=6),
        ANNEX: Look(9, before=4, after=2),
    }


def new_document(report: Report) -> Document:
    document = letterhead(report.template) if report.template else _own_page(report.language)
    looks = _looks(report.colour.removeprefix("#"))
    _settle_styles(document, ["Normal", *looks])
    if "Normal" not in document.styles:
        _add_style(document, "Normal")
    for name, look in looks.items():
        if name in document.styles and report.template:
            continue
        _define(document, name, look)
    markup.set_language(document, report.language)
    return document


def _settle_styles(document: Document, names: list[str]) -> None:
    """Leave one style for each id, and one for each of these names, spelled as Word has it. LibreOffice writes
    "Heading 1" for Word's "heading 1", and may have both "Caption" and "caption"."""
    by_id: dict[str | None, Any] = {}
    for style in document.styles.element.style_lst:
        if by_id.setdefault(style.styleId, style) is not style:
            style.delete()
    for name in map(BabelFish.ui2internal, names):
        alike = [style for style in by_id.values() if (style.name_val or "").lower() == name.lower()]
        usable = [style for style in alike if style.type in (WD_STYLE_TYPE.PARAGRAPH, None)]
        chosen = min(usable, key=lambda style: style.name_val != name, default=None)
        for number, style in enumerate(alike, start=1):
            style.name_val = name if style is chosen else f"{name} ({number})"


def _add_style(document: Document, name: str) -> ParagraphStyle:
    """With an id that no other style has."""
    taken = {(style.styleId or "").lower() for style in document.styles.element.style_lst}
    style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=not name.startswith("Cartera"))
    while style.style_id.lower() in taken:
        style.style_id += "0"
    return style


def _own_page(language: str) -> Document:
    document = docx.Document()
    page = document.sections[0]
    if language.partition("-")[2] not in LETTER_PAPER:
        page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(0.9)
    normal = document.styles["Normal"]
    normal.font.name, normal.font.size = "Arial", Pt(10)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(6), 1.1
    markup.use_current_word(document)
    return document


def _define(document: Document, name: str, look: Look) -> None:
    if name in document.styles:
        style = document.styles[name]
        for old in style.element.xpath("w:pPr | w:rPr"):
            style.element.remove(old)
    else:
        style = _add_style(document, name)
    style.base_style = document.styles["Normal"]
    style.font.size = Pt(look.points) if look.points else None
    style.font.bold = look.bold
    if look.colour:
        style.font.color.rgb = RGBColor.from_string(look.colour)
    form = style.paragraph_format
    form.space_before, form.space_after, form.line_spacing = Pt(look.before), Pt(look.after), 1.0
    form.keep_with_next, form.first_line_indent, form.alignment = look.leads, 0, WD_ALIGN_PARAGRAPH.LEFT
    if name.startswith("Heading"):
        style.element.pPr.append(markup.element("outlineLvl", val=int(name[-1]) - 1))
    if name == WARNING:
        border = markup.element("pBdr")
        border.append(markup.element("left", val="single", sz=18, space=6, color="E69F00"))
        style.element.pPr.find(markup.element("spacing").tag).addprevious(border)
        form.left_indent, form.keep_together = Pt(9), True


def text_area(document: Document) -> tuple[float, float]:
    """The width of a column of text and its height, in inches."""
    page = document.sections[-1]
    width = (page.page_width or Cm(21)) - (page.left_margin or 0) - (page.right_margin or 0) - (page.gutter or 0)
    height = (page.page_height or Cm(29.7)) - abs(page.top_margin or 0) - abs(page.bottom_margin or 0)
    columns = max(1, int(next(iter(page._sectPr.xpath("w:cols/@w:num")), 1)))
    return max((width / Inches(1) - 0.5 * (columns - 1)) / columns, 2), max(height / Inches(1), 3)
