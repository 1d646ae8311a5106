"""An upload for the Report page or the Study page is taken, or is told why not."""

import io
import random

import docx
import pytest
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from PIL import Image

from services.exports.word import template
from tests.support.letterheads import saved

MB = 2**20


def test_last_years_report_may_be_larger_than_other_requests(client, monkeypatch):
    monkeypatch.setattr("pages.routes.gate.MOST_BYTES", MB)
    document = docx.Document()
    photograph = Part(PackURI("/word/media/a.png"), "image/png", random.randbytes(2 * MB), document.part.package)
    document.part.relate_to(photograph, RELATIONSHIP_TYPE.IMAGE)
    monkeypatch.setattr(template, "MOST_KEPT", MB)
    assert client.http.put("upload/template", content=saved(document)).json() == {"id": "template"}
    assert "at most 5 MB" in client.http.put("upload/logo", content=bytes(2 * MB)).json()["error"]

    Image.frombytes("L", (MB // 1000, 1500), random.randbytes(2 * MB)).save(logo := io.BytesIO(), "PNG")
    document.sections[0].header.paragraphs[0].add_run().add_picture(logo)
    assert "take more than 1 MB" in client.http.put("upload/template", content=saved(document)).json()["error"]


@pytest.mark.parametrize(
    ("address", "reason"),
    [("upload/template", "the limit is 1 MB"), ("upload/logo", "at most 5 MB"), ("upload/study", "which is the limit")],
)
def test_a_refused_upload_is_read_to_its_end(client, monkeypatch, address, reason):
    monkeypatch.setattr(template, "MOST_BYTES", MB)
    monkeypatch.setattr("services.datasets.receiving.MOST_BYTES", MB)
    body = io.BytesIO(bytes(6 * MB))
    response = client.app.server.test_client().put(address, input_stream=body)
    assert reason in response.json["error"] and body.read() == b""
