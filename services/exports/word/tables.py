"""A table as Word's own, fitted to the page."""

from docx.document import Document
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches
from docx.table import Table as WordTable

from services.exhibits.description import Table
from services.exports.text import printable
from services.exports.word.markup import element
from services.exports.word.styles import CELL, NOTE

LETTER, PADDING = 0.066, 0.11  # inches
LONGEST_WORD = 24  # letters; a longer one may be broken
TURNED_ROWS = 4  # a wide table up to this length has them as columns
UNBROKEN_ROWS = 12  # a table up to this length stays on one page


def add_table(document: Document, exhibit: Table, width: float) -> None:
    """One that is too wide is turned on its side if it is short, or else goes on below with its labels again."""
    rows, formats = [exhibit.headings, *exhibit.texts()], exhibit.formats
    columns = [[row[place] for row in rows] for place in range(len(exhibit.headings))]
    if sum(map(_least_width, columns)) > width and 0 < len(exhibit.rows) <= TURNED_ROWS and formats[0] == "text":
        columns, formats = rows, ["text"] + ["g"] * len(exhibit.rows)
    for number, places in enumerate(_parts(columns, formats, width)):
        if number:
            document.add_paragraph(style=NOTE)
        _add_part(document, [columns[place] for place in places], [formats[place] for place in places], width)


def _least_width(column: list[str]) -> float:
    """Room for its longest word, so that no number is split."""
    longest = max(map(len, " ".join(column).split()), default=0)
    return PADDING + LETTER * min(longest, LONGEST_WORD)


def _parts(columns: list[list[str]], formats: list[str], width: float) -> list[list[int]]:
    """The columns of each part, by their places."""
    labels = [place for place in range(min(2, len(columns))) if place == 0 or formats[place] == "text"]
    parts = [list(labels)]
    for place in range(len(labels), len(columns)):
        needed = sum(_least_width(columns[each]) for each in (*parts[-1], place))
        if needed > width and len(parts[-1]) > len(labels):
            parts.append(list(labels))
        parts[-1].append(place)
    return parts


def _widths(columns: list[list[str]], width: float) -> list[float]:
    """In inches. What is left after each column's least goes mostly to the long texts."""
    least = [_least_width(column) for column in columns]
    wishes = [
        max(PADDING + LETTER * max(map(len, column[1:]), default=0) - own, 0) + 0.004 * len(column[0]) + 0.05
        for column, own in zip(columns, least, strict=True)
    ]
    spare, shrink = max(width - sum(least), 0) / sum(wishes), min(1, width / sum(least))
    return [(own + spare * wish) * shrink for own, wish in zip(least, wishes, strict=True)]


def _add_part(document: Document, columns: list[list[str]], formats: list[str], width: float) -> None:
    table = document.add_table(rows=0, cols=len(columns))
    table.autofit = False
    for column, inches in zip(table.columns, _widths(columns, width), strict=True):
        column.width = Inches(inches)
    _rule(table)
    count, style = len(columns[0]), document.styles[CELL].style_id
    for number, texts in enumerate(zip(*columns, strict=True)):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(element("cantSplit"))
        if number == 0:
            row._tr.get_or_add_trPr().append(element("tblHeader"))  # repeated on every page
        for cell, text, form in zip(row.cells, texts, formats, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style
            paragraph.add_run(printable(text)).bold = number == 0 or None
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if form == "text" else WD_ALIGN_PARAGRAPH.RIGHT
            paragraph.paragraph_format.keep_with_next = count <= UNBROKEN_ROWS or number in (0, 1, count - 1)
            if number == 0:
                cell._tc.get_or_add_tcPr().append(element("shd", val="clear", color="auto", fill="EEF2F6"))
                cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM


def _rule(table: WordTable) -> None:
    """Lines across only, and narrow margins. A template need have no table style."""
    borders, margins = element("tblBorders"), element("tblCellMar")
    for side, colour in (("top", "566270"), ("bottom", "566270"), ("insideH", "DDE2E8")):
        borders.append(element(side, val="single", sz=4, space=0, color=colour))
    for side in ("left", "right"):
        margins.append(element(side, w=60, type="dxa"))
    (layout,) = table._tbl.xpath("w:tblPr/w:tblLayout")
    layout.addprevious(borders)
    layout.addnext(margins)
