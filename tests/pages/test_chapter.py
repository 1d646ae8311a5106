import io
import re

import docx
import pytest
from docx.enum.section import WD_SECTION
from docx.shared import Cm, Pt
from PIL import Image

from tests.support.banks import NAMES, panel
from tests.support.legibility import raw_texts
from tests.support.samples import balances_csv, registry_csv
from tests.support.word import in_style, opened, parts_of, record_in, word_of


def with_accounts(client):
    """One lender starts with negative capital, which a note on the page says by name."""
    series, accounts = panel()
    accounts.loc[accounts["lender"] == NAMES[1], "capital"] = -5
    tables = {"s.csv": series, "a.csv": accounts}
    client.start("Andes", *(client.store(name, table.to_csv(index=False).encode()) for name, table in tables.items()))
    assert NAMES[1] in client.open_with("stress", {"draws": 1_000, "tab": "lenders"}).texts("notes")[-1]
    return accounts


def test_a_chapter_has_the_studys_figures_and_no_lenders_name(client):
    accounts = with_accounts(client)
    client.open("lenders").set({"focus": f"lender:{NAMES[0]}"})
    shown = client.open("report").do("draft")
    assert "has changed since" not in shown.everything and shown.errors == []
    word = word_of(client, shown, record=1)
    assert in_style(word, "Title", "Heading 1") == [
        *("Credit risk: Andes", "Portfolio quality", "Outlook", "Stress test", "Capital"),
        "Annex: methods, data and settings",
    ]
    sums = accounts.groupby("period")[["npl", "loans"]].sum()
    ratio, body = 100 * sums["npl"] / sums["loans"], " ".join(in_style(word, "Normal"))
    assert f"stood at {ratio.iloc[-1]:.2f}% in December 2015" in body and f"{ratio.mean():.2f}%" in body
    loss = client.open("stress").texts("value")[0]
    assert f"the expected loss would be {loss} of the starting loans" in body
    printed = [each.text for each in opened(word).paragraphs]
    assert not [name for name in NAMES if name in " ".join(printed)] and raw_texts(printed) == []
    assert "Some lenders start with negative capital, which is in the shortfall (1 in all)." in " ".join(printed)
    assert "Tax rate: 30%." in " ".join(in_style(word, "Cartera Annex")) and "spec.draws: 1000" in record_in(word)

    captions = in_style(word, "Caption")
    for kind in ("Figure", "Table"):
        numbers = [int(found[1]) for text in captions if (found := re.match(rf"{kind} (\d+)\. \w", text))]
        assert numbers == list(range(1, len(numbers) + 1)) != []
    xml = parts_of(word)["word/document.xml"].decode()
    assert xml.count(" SEQ ") == xml.count(" REF ") == len(captions) and xml.count("<w:tblHeader") == xml.count(
        "<w:tbl>"
    )
    assert " PAGE " in opened(word).sections[0].footer._element.xml
    assert len([text for text in in_style(word, "Cartera Note") if "\nSource:" in text]) == len(captions)
    assert "Exit rate" not in body


def test_a_registry_gives_losses_and_a_warning_outlives_the_edited_text(make_client):
    client = make_client("es-PE")
    client.add("r.csv", registry_csv(60))
    client.open_with("losses", {"replicates": 1_000})
    shown = client.open("report").do("draft")
    warnings = in_style(word_of(client, shown), "Cartera Warning")
    for place in range(len(shown.paragraphs)):
        shown.write(place, "Mi texto.")
    word = word_of(client, shown)
    assert "Pérdidas crediticias" in in_style(word, "Heading 1") and set(in_style(word, "Normal")) == {"Mi texto."}
    assert in_style(word, "Cartera Warning") == warnings != []
    assert set(re.findall(r'<w:lang w:val="([^"]+)', parts_of(word)["word/styles.xml"].decode())) == {"es-PE"}
    again = shown.do("draft")
    assert again.reply["showing"] == f"{shown.reply['showing']} (2)" and "Mi texto." not in again.everything
    assert "Mi texto." in again.set({"@report": shown.reply["showing"]}).everything


def test_a_chapter_is_valid_open_xml(client, open_xml_faults):
    client.add("b.csv", balances_csv())
    shown = client.open("report").do("draft")
    Image.new("RGB", (60, 20)).save(logo := io.BytesIO(), "PNG")
    assert client.http.put("upload/logo", content=logo.getvalue()).is_success
    assert open_xml_faults(word_of(client, shown, record=1), "docx") == []


def test_the_page_says_when_its_report_is_of_another_study(client):
    client.add("b.csv", balances_csv())
    assert "has nothing from" not in client.open("report").do("draft").everything
    client.study = "demo"
    assert "has nothing from the study ‘Demo" in client.open("report").everything


def test_data_that_give_no_chapter_say_so(client):
    client.add("b.csv", b"period,A,D\n2020-01,1000,10")
    shown = client.open("report").do("draft")
    assert "no part of a chapter" in shown.texts("toast")[0] and "empty" in shown.texts("sentence")[0]


def last_years_report():
    document = docx.Document()
    document.styles["Normal"].font.name, document.styles["Heading 1"].font.size = "Garamond", Pt(21)
    document.styles["Caption"].delete()
    document.sections[0].header.paragraphs[0].text = "Banco Central de los Andes"
    paragraph = document.add_paragraph("SECRET text")
    document.add_comment(paragraph.runs, "SECRET comment", author="SECRET")
    document.core_properties.category = "SECRET"
    page = document.add_section(WD_SECTION.NEW_PAGE)  # which takes its header from the first
    page.page_width, page.left_margin, page.right_margin = Cm(21), Cm(5), Cm(4)
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_the_institutions_template_gives_the_page_and_styles_and_none_of_its_text(client):
    client.add("b.csv", balances_csv())
    client.open("indicator").do("add_to_report", {"tab": "numbers", "key": "rates"})
    shown = client.open("indicator").do("add_to_report", {"tab": "", "key": "indicator"})
    assert client.http.put("upload/template", params={"name": "ief.docx"}, content=last_years_report()).is_success
    for bad in (b"", b"PK\x03\x04 not a zip", balances_csv()):
        assert "must be a Word document" in client.http.put("upload/template", content=bad).json()["error"]
    shown = client.open("report")
    assert "In use: ief.docx" in shown.everything
    word = word_of(client, shown)
    document = opened(word)
    (page,) = document.sections
    assert page.header.paragraphs[0].text == "Banco Central de los Andes" and " PAGE " in page.footer._element.xml
    assert (document.styles["Normal"].font.name, document.styles["Heading 1"].font.size) == ("Garamond", Pt(21))
    assert [name for name, part in parts_of(word).items() if b"SECRET" in part] == []
    assert document.inline_shapes[0].width.cm == pytest.approx(12, abs=0.02)
    assert all(sum(column.width.cm for column in table.columns) < 12.02 for table in document.tables)
    headings = [[cell.text for cell in table.rows[0].cells] for table in document.tables]
    assert [row[0] for row in headings] == ["Period"] * len(headings) and sum(len(row) - 1 for row in headings) == 7
    plain = word_of(client, shown.do("no_template"))
    assert opened(plain).styles["Normal"].font.name == "Arial"
