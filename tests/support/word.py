"""Read a Word report."""

import io
import zipfile

import docx


def word_of(client, shown, **query):
    address = client.http.params.merge({"name": shown.reply["showing"], **query})
    response = client.http.post("download/report/docx", params=address)
    assert response.status_code == 200, response.text
    return response.content


def opened(content):
    return docx.Document(io.BytesIO(content))


def in_style(content, *styles):
    return [each.text for each in opened(content).paragraphs if each.style.name in styles]


def parts_of(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return {name: archive.read(name) for name in archive.namelist()}


def record_in(content):
    """The settings that the file keeps out of sight."""
    return next(part.decode() for part in parts_of(content).values() if b"urn:cartera:record" in part)
