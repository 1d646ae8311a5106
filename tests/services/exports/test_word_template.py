"""A template is given here as an earlier version stored it: nothing was taken out at its upload."""

import io
import re

import docx
import pytest
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from PIL import Image

from services.exports.word.document import word
from tests.support.letterheads import as_libreoffice_saves, small_report, well_used
from tests.support.word import opened, parts_of


@pytest.fixture(scope="module")
def report():
    return word(small_report(well_used()))


def test_a_report_takes_what_a_letterhead_shows_and_nothing_else(report):
    parts = parts_of(report)
    assert [name for name, part in parts.items() if b"SECRET" in part] == []
    unwanted = rb"Protection|trackRevisions|attachedTemplate|mailMerge|docVar|External|comment(?:s\.xml|Ref|Range)|vba"
    assert re.findall(unwanted, b"".join(part for name, part in parts.items() if "media" not in name)) == []
    header = opened(report).sections[0].header._element
    assert "".join(header.xpath("//w:t/text()")) == "Banco Central, reservado, page 1"
    assert (
        "".join(header.xpath("//w:instrText/text() | //@w:instr")) == "PAGE" and len(header.xpath("//w:fldChar")) == 3
    )
    assert len(header.xpath("//a:blip")) == 2
    logos = [Image.open(io.BytesIO(part)) for name, part in parts.items() if "media" in name]
    navy = [each.getpixel((5, 5)) for each in logos if each.size == (40, 20)]
    assert navy == [pytest.approx((0, 0, 128), abs=2)] * 2


def test_every_drawing_has_its_own_id_and_even_pages_have_a_number(report):
    ids = re.findall(rb'<wp:docPr id="(\d+)"', b"".join(parts_of(report).values()))
    assert len(ids) == len(set(ids)) == 4  # two in the header, one in the footer, and the chart
    assert " PAGE " in opened(report).sections[0].even_page_footer._element.xml


def test_libreoffices_styles_are_used_and_not_defined_again():
    document = opened(word(small_report(as_libreoffice_saves())))
    for path in ("w:style/@w:styleId", "w:style/w:name/@w:val"):
        found = [each.lower() for each in document.styles.element.xpath(path)]
        assert len(found) == len(set(found))
    styles = {each.text: each.style for each in document.paragraphs}
    assert styles["Quality"].font.name == "Garamond" and document.paragraphs[1].style.name == "Subtitle"


def test_a_field_for_a_heading_does_not_show_last_years():
    letterhead = docx.Document()
    runs = '<w:r><w:fldChar w:fldCharType="{}"/></w:r>'.format
    fields = (
        f'<w:p {nsdecls("w")}><w:fldSimple w:instr="TITLE"><w:r><w:t>SECRET title</w:t></w:r></w:fldSimple>'
        f"{runs('begin')}<w:r><w:instrText>STYLEREF 1</w:instrText></w:r>{runs('separate')}"
        f"<w:r><w:t>SECRET heading</w:t></w:r>{runs('end')}</w:p>"
    )
    letterhead.sections[0].header.paragraphs[0]._element.addnext(parse_xml(fields))
    letterhead.save(template := io.BytesIO())
    header = opened(word(small_report(template.getvalue()))).sections[0].header._element.xml
    assert "SECRET" not in header and "STYLEREF" in header and "TITLE" in header
