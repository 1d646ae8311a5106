"""Word templates, and a small report to put on them. Whatever must not reach the report says SECRET."""

import io

import docx
from docx.opc.constants import RELATIONSHIP_TYPE as KIND
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from PIL import Image, PngImagePlugin

from pages.report.entries import assembled
from services.exhibits.description import Chart, Mark, Table
from services.exports.contents import Entry, Method
from services.exports.provenance import provenance
from services.workspaces.branding import Branding

NETWORK = r"file:///\\SECRET\share\x"
BY = 'w:author="SECRET" w:date="2025-01-01T00:00:00Z"'


def small_report(template=None, has_record=False):
    chart = Chart(key="", title="Rate", marks=[Mark(kind="line", name="a", x=[1, 2], y=[3, 4])])
    table = Table(key="", title="Rates", headings=["Case", "Rate"], formats=["text", "1"], rows=[["Base", 1]])
    about = {"is_draft": True, "warnings": ["Beware."], "minor_notes": ["Small."], "methods": [Method("M", "T", "S")]}
    entries = [Entry("Quality", "It rose.", each, provenance(None, []), **about) for each in (chart, table)]
    return assembled("Report", entries, Branding(), template, has_record)


def saved(document):
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _xml(text):
    return list(parse_xml(f"<w:body {nsdecls('w', 'r', 'a')}>{text}</w:body>"))


def _run(text):
    return f'<w:r><w:t xml:space="preserve">{text}</w:t></w:r>'


def _field(instruction, shown):
    begin, separate, end = (f'<w:r><w:fldChar w:fldCharType="{each}"/></w:r>' for each in ("begin", "separate", "end"))
    code = "".join(f"<w:r><w:instrText>{half}</w:instrText></w:r>" for half in (instruction[:3], instruction[3:]))
    return f"{begin}{code}{separate}{_run(shown)}{end}"


def _logo(form):
    notes, exif = PngImagePlugin.PngInfo(), Image.Exif()
    notes.add_text("Author", "SECRET")
    exif[315] = "SECRET"  # the artist
    Image.new("RGB", (40, 20), "navy").save(logo := io.BytesIO(), form, pnginfo=notes, exif=exif)
    return logo


def _attach(part, kind, name, media):
    return part.relate_to(Part(PackURI(f"/word/{name}"), media, b"SECRET", part.package), kind)


def _fill_header(header):
    part, paragraph = header.part, header.paragraphs[0]
    for form in ("PNG", "JPEG", "PNG"):
        picture = paragraph.add_run().add_picture(_logo(form))._inline
        picture.docPr.attrib.update({"id": "1", "descr": r"C:\Users\SECRET\logo.png"})
        picture.xpath(".//a:blip")[0].set(qn("r:link"), part.relate_to(NETWORK, KIND.IMAGE, is_external=True))
    del picture.xpath(".//a:blip")[0].attrib[qn("r:embed")]  # the last one is only linked
    link = part.relate_to(NETWORK, KIND.HYPERLINK, is_external=True)
    paragraph._p.xpath(".//wp:docPr")[0].extend(_xml(f'<a:hlinkClick r:id="{link}"/>'))
    _attach(part, KIND.OLE_OBJECT, "embeddings/book.bin", "application/vnd.openxmlformats-officedocument.oleObject")
    author = '<w:dataBinding w:xpath="/ns1:coreProperties[1]/ns0:creator[1]" w:storeItemID="{0}"/>'
    paragraph._p.extend(
        _xml(
            f'<w:hyperlink r:id="{link}">{_run("Banco")}</w:hyperlink>'
            f'<w:ins w:id="1" {BY}>{_run(" Central")}</w:ins>'
            f'<w:del w:id="2" {BY}><w:r><w:delText>SECRET</w:delText></w:r></w:del>'
            f"<w:r><w:rPr><w:vanish/></w:rPr><w:t>SECRET</w:t></w:r>"
            f'<w:r><w:rPr><w:b/><w:rPrChange w:id="3" {BY}><w:rPr/></w:rPrChange></w:rPr><w:t>,</w:t></w:r>'
            f'<w:permStart w:id="4" w:ed="SECRET"/><w:permEnd w:id="4"/>'
            f'<w:fldSimple w:instr=" DOCPROPERTY SECRET ">{_run(" reservado")}</w:fldSimple>'
            f'<w:fldSimple w:instr=" AUTHOR ">{_run("SECRET")}</w:fldSimple>'
            f"<w:sdt><w:sdtPr>{author}</w:sdtPr><w:sdtContent>{_run('SECRET')}</w:sdtContent></w:sdt>"
            + _field("FILENAME \\p", "SECRET")
            + _field(f"INCLUDETEXT {NETWORK}", ", page ")
            + _field("PAGE", "1")
        )
    )


def well_used():
    """Protected, tracked, commented, merged and linked. Its header reads "Banco Central, reservado, page 1"."""
    document = docx.Document()
    page, settings = document.sections[0], document.settings
    _fill_header(page.header)
    page.footer.paragraphs[0].add_run().add_picture(_logo("PNG"))
    document.add_comment(page.footer.paragraphs[0].runs, "SECRET", author="SECRET")
    document.core_properties.author = document.core_properties.category = "SECRET"
    settings.odd_and_even_pages_header_footer = True
    links = document.part._settings_part
    template = links.relate_to(NETWORK, KIND.IMAGE.replace("image", "attachedTemplate"), is_external=True)
    settings.element.extend(
        _xml(
            f'<w:writeProtection w:recommended="1"/><w:attachedTemplate r:id="{template}"/><w:trackRevisions/>'
            '<w:documentProtection w:edit="readOnly" w:enforcement="1"/>'
            '<w:mailMerge><w:connectString w:val="SECRET"/></w:mailMerge>'
            '<w:docVars><w:docVar w:name="a" w:val="SECRET"/></w:docVars>'
        )
    )
    printer = _attach(document.part, KIND.PRINTER_SETTINGS, "printer.bin", "application/octet-stream")
    page._sectPr.extend(_xml(f'<w:printerSettings r:id="{printer}"/><w:sectPrChange w:id="5" {BY}/>'))
    macros = "http://schemas.microsoft.com/office/2006/relationships/vbaProject"
    _attach(document.part, macros, "vbaProject.bin", "application/vnd.ms-office.vbaProject")
    document.styles["Title"].element.rPr.extend(_xml(f'<w:rPrChange w:id="6" {BY}><w:rPr/></w:rPrChange>'))
    return saved(document)


def as_libreoffice_saves():
    """It gives Word's own styles capitals, and here another style has the id that Cartera's subtitle would take."""
    document = docx.Document()
    document.styles["Heading 1"].font.name = "Garamond"
    document.styles["Subtitle"].element.name_val = "Bajada"
    for name in ("Heading 1", "Heading 2", "Caption"):
        document.styles[name].element.name_val = name
    return saved(document)
