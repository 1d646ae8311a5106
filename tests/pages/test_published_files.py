"""What a file for publication must not hold, in any byte of it."""

import io
import re
import zipfile

import pytest

from tests.support.samples import balances_csv, series_csv

FORMS = ("docx", "html", "xlsx", "zip")


def every_byte(content):
    """With what is inside a zip, however deep. UTF-16 text, as in a PDF's properties, loses its zeros."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content.replace(b"\0", b"")
    archive = zipfile.ZipFile(io.BytesIO(content))
    return b"\n".join(name.encode() + every_byte(archive.read(name)) for name in archive.namelist())


def secrets_in(response):
    assert response.status_code == 200, response.text
    found = every_byte(response.content) + str(response.headers).encode()
    return {each.decode().lower() for each in re.findall(rb"(?i)secret[ _][a-z]+", found)}


@pytest.fixture
def indicator(client):
    """The page, on a zip with a file that cannot be read, which a note reports by its name."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("balances.csv", balances_csv())
        archive.writestr("secret member.csv", "not a table")
    balances = client.store("secret file.zip", packed.getvalue())
    series = client.store("secret_series.csv", series_csv())
    client.open("data").set({"@data": series}).set({"name": "Secret dataset"})
    client.start("Secret study", balances, series)
    return client.open("macro").set({"target": "@pd"})


def test_a_report_names_no_file_dataset_or_study_unless_its_record_is_asked_for(client, indicator):
    key, exhibit = next(iter(indicator.exhibits.items()))
    assert "secret member" in exhibit["caution"] and "Secret dataset" in exhibit["source"]
    indicator.do("add_to_report", {"tab": "", "key": key})
    for form in FORMS:
        address = f"download/report/{form}", client.http.params.set("name", "Financial stability report")
        response = client.http.post(address[0], params=address[1])
        assert secrets_in(response) == set() and b"spec." not in every_byte(response.content), form
        with_record = client.http.post(address[0], params=address[1].set("record", "1"))
        assert secrets_in(with_record) >= {"secret file", "secret_series", "secret study"}, form


def test_a_single_export_records_hashes_and_numbers_and_no_names(client, indicator):
    chart = next(each for each in indicator.exhibits.values() if each["type"] == "chart")
    record = indicator.reply["record"]
    record["spec"] |= {"lenders": ["Secret lender"], "weights": {"Secret bank": 1.0}}
    for form in ("png", "svg", "pdf", "csv", "xlsx"):
        body = {"exhibit": chart | {"source": "Source: ours", "caution": ""}, "format": form, "record": record}
        response = client.http.post("export", json=body)
        assert secrets_in(response) == set(), form
        assert all(each.encode() in every_byte(response.content) for each in (record["data"][0]["sha256"], "seed"))
    whole = client.http.post("export", params=client.http.params.set("record", "1"), json=body)
    assert secrets_in(whole) >= {"secret file", "secret study", "secret lender", "secret bank"}
