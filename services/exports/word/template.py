"""The institution's own Word document, kept with the workspace for its page, styles, header and footer."""

import base64
import io
import zipfile
from typing import IO

import docx
from docx.document import Document

from models.core.messages import InputError
from services.exports.word.cleaning import keep_only_letterhead
from services.workspaces.branding import TEMPLATE
from services.workspaces.workspace import Workspace

MOST_BYTES, MOST_UNPACKED, MOST_KEPT = 50 * 2**20, 100 * 2**20, 10 * 2**20


def letterhead(content: bytes) -> Document:
    """An empty document with a template's page and styles. An earlier version may have stored it with more."""
    document = docx.Document(_as_document(content))
    keep_only_letterhead(document)
    return document


def save_template(workspace: Workspace, name: str, stream: IO[bytes]) -> None:
    workspace.require_editor()
    content = stream.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise _too_large()
    try:
        letterhead(content).save(kept := io.BytesIO())
    except InputError:
        raise
    except Exception:  # a damaged file fails in any of the three libraries that read it
        raise InputError(
            "The template must be a Word document or template (.docx or .dotx), with no macros or password. Save it so "
            "in Word, and upload it again."
        ) from None
    if len(kept.getvalue()) > MOST_KEPT:
        raise InputError(
            "The template's header, footer and fonts take more than {most} MB, and would be in every report. In Word, "
            "compress their pictures or save it without embedded fonts, and upload it again.",
            most=MOST_KEPT // 2**20,
        )
    body = {"name": name, "content": base64.b64encode(kept.getvalue()).decode()}
    workspace.save_document(TEMPLATE, "", body, workspace.document(TEMPLATE).revision)


def _too_large() -> InputError:
    return InputError(
        "The template is too large: the limit is {most} MB, or {unpacked} MB unpacked. Delete its text and pictures, "
        "which are not used, and upload it again.",
        most=MOST_BYTES // 2**20,
        unpacked=MOST_UNPACKED // 2**20,
    )


def _as_document(content: bytes) -> IO[bytes]:
    """A .dotx differs from a .docx only in the type that it declares."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(buffer, "w") as made:
        if sum(each.file_size for each in given.infolist()) > MOST_UNPACKED:
            raise _too_large()
        for name in given.namelist():
            part = given.read(name)
            is_types = name == "[Content_Types].xml"
            made.writestr(name, part.replace(b".template.main+xml", b".document.main+xml") if is_types else part)
    return buffer
