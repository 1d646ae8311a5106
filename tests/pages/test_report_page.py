import csv
import io
import zipfile

import docx
import openpyxl
from PIL import Image

from tests.support.samples import balances_csv, registry_csv, series_csv

AWKWARD = ["=1+1", "<b>x</b>", "a'; --"]
NAME = "Financial stability report"


def download(client, form):
    response = client.http.post(f"download/report/{form}", params={"name": NAME})
    assert response.status_code == 200, response.text
    return response.content


def paragraphs(client):
    return [paragraph.text for paragraph in docx.Document(io.BytesIO(download(client, "docx"))).paragraphs]


def test_a_report_follows_its_data_and_keeps_what_was_written(client):
    dataset = client.add("b.csv", balances_csv(72))
    page = client.open("indicator").set({"exit_rate": 0.3})
    page.do("add_to_report", {"tab": "", "key": "indicator", "edits": {"title": "My chart"}})
    page.do("add_to_report", {"tab": "classes", "key": "classes"})
    shown = client.open("report")
    shown.write(1, "My own words.")
    assert any("in December 2015" in text for text in paragraphs(client))
    client.add("next.csv", balances_csv(73), into=dataset)
    client.open("indicator").set({"exit_rate": 0.9})
    texts = "\n".join(paragraphs(client))
    assert texts.index("in January 2016") < texts.index("My own words.") and "Exit rate: 30% a period" in texts
    shown = client.open("report")
    shown.do("up", shown.paragraphs[1]["item"])
    assert next(text for text in paragraphs(client) if "words" in text or "counts every" in text) == "My own words."
    client.open("data").press("delete")
    assert "was deleted" in client.open("report").errors[0]


def test_the_picker_and_the_institution(client):
    client.add("s.csv", series_csv())
    shown = client.open("report").set({"page": "macro"}).do("add")
    shown = shown.set({"page": "forecasts"}).set({"part": "fit"}).set({"exhibit": "tests"}).do("add")
    Image.new("RGB", (60, 20)).save(logo := io.BytesIO(), "JPEG")
    shown.set({"institution": "Banco Central", "colour:0": "#123456"})
    assert client.http.put("upload/logo", content=logo.getvalue()).status_code == 200
    assert client.http.put("upload/logo", content=b"<svg/>").status_code == 400
    page = download(client, "html").decode()
    assert all(part in page for part in ("Banco Central", "#123456", "data:image/png", "Residual tests"))
    assert client.open("forecasts").exhibits["fan"]["palette"][0] == "#123456"
    assert (
        len(zipfile.ZipFile(io.BytesIO(download(client, "zip"))).namelist()) == 5 + 2
    )  # a chart's forms, and a table's


def test_awkward_names_stay_plain_text_in_every_file(client):
    client.add("=1+1.csv", series_csv(y0=AWKWARD[0], y1=AWKWARD[1], y2=AWKWARD[2]))
    client.add("r.csv", registry_csv(lenders=AWKWARD))
    client.open("forecasts").set({"shown": AWKWARD[1]}).do(
        "add_to_report", {"tab": "variance", "key": "fevd", "edits": {"title": "../<b>x</b>"}}
    )
    client.open("losses").set({"lenders": AWKWARD}).do("add_to_report", {"tab": "lenders", "key": "lenders"})
    shown = client.open("report")
    shown.write(0, "=1+1")
    shown.write(1, "{=1+1} <b>x</b>")

    page = download(client, "html").decode()
    assert "<b>x</b>" not in page and "&lt;b&gt;x&lt;/b&gt;" in page
    word = docx.Document(io.BytesIO(download(client, "docx")))
    assert set(AWKWARD) <= {cell.text for cell in word.tables[0].columns[1].cells}
    cells = [
        cell
        for sheet in openpyxl.load_workbook(io.BytesIO(download(client, "xlsx")))
        for row in sheet.rows
        for cell in row
    ]
    assert set(AWKWARD) <= {cell.value for cell in cells if cell.data_type == "s"}
    assert not [cell for cell in cells if cell.data_type == "f"]
    files = zipfile.ZipFile(io.BytesIO(download(client, "zip")))
    assert files.namelist()[0] == "01-b-x-b.png"
    assert "&lt;b&gt;x&lt;/b&gt;" in files.read("01-b-x-b.svg").decode()
    for name in [name for name in files.namelist() if name.endswith("csv")]:
        cells = [cell for row in csv.reader(io.StringIO(files.read(name).decode("utf-8-sig"))) for cell in row]
        assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)
