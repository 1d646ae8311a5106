"""Microsoft's validator on what Cartera writes. tests/pages/test_chapter.py has it check a whole chapter."""

import io
from dataclasses import replace

import pytest
from docx.oxml.ns import qn
from PIL import Image

from services.exports.reports import spreadsheet
from services.exports.word.document import word
from tests.support.charts import EVERY_KIND
from tests.support.letterheads import as_libreoffice_saves, saved, small_report, well_used
from tests.support.word import opened


@pytest.mark.parametrize("template", [well_used, as_libreoffice_saves])
def test_a_report_on_a_template_is_valid(open_xml_faults, template):
    assert open_xml_faults(word(small_report(template())), "docx") == []


def test_a_workbook_with_every_kind_of_chart_is_valid(open_xml_faults):
    report = small_report(has_record=True)
    Image.new("RGB", (60, 20)).save(logo := io.BytesIO(), "PNG")
    entries = [*report.entries, *(replace(report.entries[0], exhibit=chart) for chart in EVERY_KIND)]
    assert open_xml_faults(spreadsheet(replace(report, entries=entries, logo=logo.getvalue())), "xlsx") == []


def test_the_validator_finds_a_style_id_used_twice_and_a_value_out_of_range(open_xml_faults):
    document = opened(word(small_report()))
    document.styles["Caption"].style_id = "Title"
    document.element.xpath("//w:jc")[0].set(qn("w:val"), "sideways")
    faults = " ".join(open_xml_faults(saved(document), "docx"))
    assert "should have unique value" in faults and "'sideways'" in faults
