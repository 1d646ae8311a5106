"""Reduce a Word document to its letterhead.

It may be last year's report, with its authors, its protection and its links to the institution's network. So the
parts, settings and fields that stay are listed, and any other goes, whether or not it is known here.
"""

import re
from typing import Any

from docx.document import Document
from docx.opc.part import Part, XmlPart
from docx.oxml import parse_xml
from docx.oxml.ns import nsmap, qn
from lxml import etree

from services.exports.word.fields import freeze_fields
from services.exports.word.markup import find, remove, unwrap
from services.exports.word.picture_notes import without_notes

_KEPT_PARTS = ("styles", "numbering", "settings", "theme", "fontTable", "header", "footer", "footnotes", "endnotes")
_KEPT_SETTINGS = {  # those of the page and the type
    *("mirrorMargins", "gutterAtTop", "evenAndOddHeaders", "displayBackgroundShape", "alignBordersAndEdges"),
    *("bordersDoNotSurroundHeader", "bordersDoNotSurroundFooter", "footnotePr", "endnotePr", "defaultTabStop"),
    *("autoHyphenation", "consecutiveHyphenLimit", "hyphenationZone", "doNotHyphenateCaps", "characterSpacingControl"),
    *("embedTrueTypeFonts", "compat", "themeFontLang", "clrSchemeMapping", "decimalSymbol", "listSeparator"),
}
_UNSEEN = (
    "//w:tr[w:trPr/w:del] | //w:tc[w:tcPr/w:cellDel] | //w:del | //w:moveFrom | //w:cellIns | //w:cellMerge"
    # Earlier formats, and the marks of comments, bookmarks, moved text and ranges that may be edited.
    " | //w:*[contains(local-name(), 'Change') or contains(local-name(), 'Range')]"
    " | //w:commentReference | //w:bookmarkStart | //w:bookmarkEnd | //w:permStart | //w:permEnd | //w:formProt"
    " | //w:r[w:rPr/w:vanish[not(@w:val) or @w:val='1' or @w:val='true']][not(w:fldChar or w:instrText)]"
    # A content control loses its lock and its tie to a property, unless that is the title, which a report has too.
    " | //w:sdtPr/*[not(self::w:rPr or self::w:text or self::w:dataBinding[contains(@w:xpath, ':title')])]"
    " | //w:customXmlPr | //w:smartTagPr"
    " | //a:ext[*[local-name()='svgBlip']]"  # a drawing program's source file; Word keeps a plain picture beside it
)
_WRAPPERS = "//w:ins | //w:moveTo | //w:hyperlink | //w:customXml | //w:smartTag"
_AUTHORS_BOXES = "//w:sdt[w:sdtPr/w:dataBinding[contains(@w:xpath, ':creator') or contains(@w:xpath, ':Manager')]]"
_PATH = re.compile(r"\\|://|(^|\s)/\w|\.(png|jpe?g|gif|bmp|tiff?|[ew]mf|svg)\b", re.IGNORECASE)


def keep_only_letterhead(document: Document) -> None:
    """Leave its last section's page, header and footer, and its styles, with any tracked change in them accepted."""
    _inherit_letterhead(document)
    remove(find(document.element, "w:body/*[not(self::w:sectPr)] | //w:sectPrChange"))
    used = set(find(document.element, "//@r:id"))
    for identity, link in list(document.part.rels.items()):
        if identity not in used and _kind(link) in ("header", "footer"):
            del document.part.rels[identity]
    _clean(document.part, "document")
    package = document.part.package
    assert package
    for identity, link in list(package.rels.items()):
        if _kind(link) != "officeDocument":  # its properties and signatures, and a picture of its first page
            del package.rels[identity]


def _kind(link: Any) -> str:
    return str(link.reltype).rpartition("/")[2]


def _inherit_letterhead(document: Document) -> None:
    """Only the last section stays, so it needs the headers and footers that it took from earlier ones."""
    last = document.element.body.get_or_add_sectPr()
    for earlier in reversed(document.element.xpath("//w:pPr/w:sectPr")):
        for kind in ("headerReference", "footerReference"):
            own = last.xpath(f"w:{kind}/@w:type")
            for reference in earlier.xpath(f"w:{kind}"):
                if reference.xpath("@w:type")[0] not in own:
                    last.insert(0, reference)


def _clean(part: Part, kind: str) -> None:
    """A part of the file, and those that it still links to."""
    root = part.element if isinstance(part, XmlPart) else parse_xml(part.blob)
    if kind == "settings":
        remove([each for each in find(root, "*") if etree.QName(each).localname not in _KEPT_SETTINGS])
    if kind in ("footnotes", "endnotes"):
        remove(find(root, "*[not(@w:type) or @w:type='normal']"))  # the others are separators
    if kind != "styles":  # which are long, and hold no text
        _keep_what_is_seen(root)
        _forget_paths(root)
    remove(find(root, "//w:rPrChange | //w:pPrChange"))
    _keep_own_links(part, root, _KEPT_PARTS if kind == "document" else ())
    if not isinstance(part, XmlPart):
        part._blob = etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)
    for link in part.rels.values():
        if _kind(link) == "image":
            link.target_part._blob = without_notes(link.target_part.blob)
        elif _kind(link) in _KEPT_PARTS:
            _clean(link.target_part, _kind(link))


def _keep_what_is_seen(root: Any) -> None:
    for box in find(root, _AUTHORS_BOXES):
        remove(find(box, ".//w:t"))
    remove(find(root, _UNSEEN))
    unwrap(find(root, _WRAPPERS))
    remove(find(root, "//w:tr[not(w:tc)]"))
    remove(find(root, "//w:tbl[not(w:tr)]"))
    freeze_fields(root)


def _forget_paths(root: Any) -> None:
    for value in find(root, "//@*[not(namespace-uri()) or starts-with(namespace-uri(), 'urn:schemas-microsoft-com')]"):
        name = value.attrname.rpartition("}")[2]
        if name in ("href", "althref", "src", "gfxdata"):  # an old-style shape's links, and its packed copy
            del value.getparent().attrib[value.attrname]
        elif name in ("name", "descr", "title", "alt") and _PATH.search(value):  # Word describes a picture by its path
            value.getparent().set(value.attrname, "")


def _keep_own_links(part: Part, root: Any, kinds: tuple[str, ...]) -> None:
    """Keep the links to these `kinds` of part, and to the pictures and fonts that the file holds and uses. Whatever
    rests on another link goes with it: a linked picture, an embedded workbook, a printer's settings."""
    inside = {identity: _kind(link) for identity, link in part.rels.items() if not link.is_external}
    kept = {identity for identity, kind in inside.items() if kind in (*kinds, "image", "font")}
    references = f"//@*[namespace-uri()='{nsmap['r']}' or local-name()='relid'][. != '']"
    for reference in find(root, references):
        if reference not in kept:
            _drop_link(reference.getparent(), reference.attrname, kept)
    used = set(find(root, references))
    for identity in list(part.rels):
        if inside.get(identity) not in kinds and identity not in used & kept:
            del part.rels[identity]


def _drop_link(holder: Any, attribute: str, kept: set[str]) -> None:
    if any(holder.get(qn(name)) in kept for name in ("r:embed", "r:id")):  # a linked picture of which it has a copy
        del holder.attrib[attribute]
    elif etree.QName(holder).localname in ("hlinkClick", "hlinkHover", "OLEObject", "control"):  # the picture stays
        remove([holder])
    else:
        whole = find(holder, "ancestor::*[self::a:ext or self::w:drawing or self::w:pict or self::w:object][1]")
        remove(whole or [holder])
