"""What python-docx has no setting for, written into the document's XML."""

from collections.abc import Iterable
from typing import Any
from xml.sax.saxutils import escape

from docx.document import Document
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.part import Part, XmlPart
from docx.oxml import OxmlElement
from docx.oxml.ns import nsmap, qn
from docx.text.paragraph import Paragraph
from lxml import etree

from services.exports.text import printable


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def find(start: Any, path: str) -> list[Any]:
    """By XPath, from any element, whether or not python-docx knows its kind."""
    return list(etree.XPath(path, namespaces=nsmap)(start))


def remove(elements: Iterable[Any]) -> None:
    for each in elements:
        if each.getparent() is not None:
            each.getparent().remove(each)


def unwrap(elements: Iterable[Any]) -> None:
    """Put each one's content in its place."""
    for each in elements:
        for child in list(each):
            each.addprevious(child)
        remove([each])


def add_field(paragraph: Paragraph, instruction: str, shown: str) -> None:
    """Text that Word works out again, such as a number. Until it does, the field reads `shown`."""
    code = element("instrText")
    code.text = f" {instruction} "
    code.set(qn("xml:space"), "preserve")
    for part in (element("fldChar", fldCharType="begin"), code, element("fldChar", fldCharType="separate")):
        paragraph.add_run()._r.append(part)
    paragraph.add_run(shown)
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))


def add_number(paragraph: Paragraph, series: str, number: int, bookmark: int) -> None:
    """A caption's number, which `add_reference` can point to."""
    paragraph._p.append(element("bookmarkStart", id=bookmark, name=f"_Ref{bookmark}"))
    add_field(paragraph, f"SEQ {series} \\* ARABIC", str(number))
    paragraph._p.append(element("bookmarkEnd", id=bookmark))


def add_reference(paragraph: Paragraph, number: int, bookmark: int) -> None:
    add_field(paragraph, f"REF _Ref{bookmark} \\h", str(number))


def set_language(document: Document, tag: str) -> None:
    """For spelling and hyphenation. A style's own language would override the default."""
    styles = document.styles.element
    for stated in styles.xpath(".//w:lang"):
        stated.set(qn("w:val"), tag)
    normal = document.styles["Normal"].element.get_or_add_rPr()
    if normal.find(qn("w:lang")) is None:
        normal.insert_element_before(element("lang", val=tag), "w:eastAsianLayout", "w:specVanish", "w:oMath")


def use_current_word(document: Document) -> None:
    """Or Word opens it in compatibility mode."""
    for setting in document.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")


def has_page_number(header: Any, footer: Any) -> bool:
    codes = (each._element.xpath(".//w:instrText/text() | .//w:fldSimple/@w:instr") for each in (header, footer))
    return any("PAGE" in code.upper().split() for found in codes for code in found)


def number_drawings(document: Document) -> None:
    """Word wants each to have its own id, across the body, the headers and the footers."""
    package = document.part.package
    assert package
    parts = [part for part in package.iter_parts() if isinstance(part, XmlPart)]
    drawings = [drawing for part in parts for drawing in find(part.element, "//wp:docPr")]
    for number, drawing in enumerate(drawings, start=1):
        drawing.set("id", str(number))


def attach_record(document: Document, lines: list[str]) -> None:
    """Kept in the file, and on no page."""
    package = document.part.package
    assert package
    content = "".join(f"<line>{escape(printable(line))}</line>" for line in lines)
    xml = f'<?xml version="1.0" encoding="UTF-8"?><record xmlns="urn:cartera:record">{content}</record>'
    part = Part(package.next_partname("/customXml/item%d.xml"), "application/xml", xml.encode(), package)
    document.part.relate_to(part, RELATIONSHIP_TYPE.CUSTOM_XML)
