"""The institution's own Word document, kept with the workspace for its page, styles, header and footer."""

import base64
import io
import zipfile
from typing import IO

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from lxml import etree

from models.core.messages import InputError
from services.workspaces.branding import TEMPLATE
from services.workspaces.workspace import Workspace

MOST_BYTES, MOST_UNPACKED = 10 * 2**20, 100 * 2**20
_KEPT_PARTS = ("styles", "numbering", "settings", "theme", "fontTable", "header", "footer", "footnotes", "endnotes")


def save_template(workspace: Workspace, name: str, stream: IO[bytes]) -> None:
    workspace.require_editor()
    try:
        document = docx.Document(_as_document(stream.read(MOST_BYTES + 1)))
        _empty(document)
        document.save(buffer := io.BytesIO())
    except Exception:  # a damaged file fails in any of the three libraries that read it
        raise InputError(
            "The template must be a Word document or template (.docx or .dotx) of at most 10 MB, with no macros or "
            "password. Save it so in Word, and upload it again."
        ) from None
    body = {"name": name, "content": base64.b64encode(buffer.getvalue()).decode()}
    workspace.save_document(TEMPLATE, "", body, workspace.document(TEMPLATE).revision)


def _as_document(content: bytes) -> IO[bytes]:
    """A .dotx differs from a .docx only in the type that it declares."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(buffer, "w") as made:
        if len(content) > MOST_BYTES or sum(each.file_size for each in given.infolist()) > MOST_UNPACKED:
            raise ValueError
        for name in given.namelist():
            part = given.read(name)
            is_types = name == "[Content_Types].xml"
            made.writestr(name, part.replace(b".template.main+xml", b".document.main+xml") if is_types else part)
    return buffer


def _empty(document: Document) -> None:
    """It may be last year's report. None of its text, pictures, comments or notes may stay in the file."""
    _inherit_letterhead(document)
    body = document.element.body
    for child in body.xpath("*[not(self::w:sectPr)]"):
        body.remove(child)
    used = set(document.element.xpath("//@r:id"))
    for identity, link in list(document.part.rels.items()):
        kind = link.reltype.rpartition("/")[2]
        if identity not in used and (kind not in _KEPT_PARTS or kind in ("header", "footer")):
            del document.part.rels[identity]
        elif kind in ("footnotes", "endnotes"):
            notes = parse_xml(link.target_part.blob)
            for note in [each for each in notes if not any(key.endswith("}type") for key in each.attrib)]:
                notes.remove(note)  # those with a type are the separators
            link.target_part._blob = etree.tostring(notes, xml_declaration=True, encoding="UTF-8", standalone=True)
            link.target_part.rels.clear()
    package = document.part.package
    assert package
    for identity, link in list(package.rels.items()):
        if not link.reltype.endswith("/officeDocument"):  # its properties, and a picture of its first page
            del package.rels[identity]
    if "Normal" not in document.styles:
        document.styles.add_style("Normal", WD_STYLE_TYPE.PARAGRAPH, builtin=True)


def _inherit_letterhead(document: Document) -> None:
    """Only the last section stays, so it needs the headers and footers that it took from earlier ones."""
    last = document.element.body.get_or_add_sectPr()
    for earlier in reversed(document.element.xpath("//w:pPr/w:sectPr")):
        for kind in ("headerReference", "footerReference"):
            own = last.xpath(f"w:{kind}/@w:type")
            for reference in earlier.xpath(f"w:{kind}"):
                if reference.xpath("@w:type")[0] not in own:
                    last.insert(0, reference)
