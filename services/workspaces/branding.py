"""The institution's name, logo, colours and Word template, kept with the workspace."""

import base64
import io
from typing import IO

from PIL import Image
from pydantic import BaseModel

from models.core.messages import InputError
from services.exhibits.description import PALETTE, Colour
from services.workspaces.workspace import Workspace

MOST_BYTES, MOST_PIXELS = 5 * 2**20, 25_000_000
TEMPLATE = "word_template"  # a document of its own, since every drawing of a page reads the colours


class Branding(BaseModel):
    name: str = ""
    logo: str = ""  # a PNG in base64
    palette: list[Colour] = PALETTE

    @classmethod
    def of(cls, workspace: Workspace) -> "Branding":
        return cls.model_validate(workspace.document("branding").body or {})

    @property
    def logo_bytes(self) -> bytes | None:
        return base64.b64decode(self.logo) or None


class Template(BaseModel):
    name: str = ""
    content: str = ""  # a .docx in base64

    @classmethod
    def of(cls, workspace: Workspace) -> "Template":
        return cls.model_validate(workspace.document(TEMPLATE).body or {})

    @property
    def document(self) -> bytes | None:
        return base64.b64decode(self.content) or None


def save_logo(workspace: Workspace, stream: IO[bytes]) -> None:
    """The picture is drawn again as a small PNG, so that nothing else in the file is kept."""
    workspace.require_editor()
    content = stream.read(MOST_BYTES + 1)
    try:
        image = Image.open(io.BytesIO(content), formats=["PNG", "JPEG"])
        if len(content) > MOST_BYTES or image.width * image.height > MOST_PIXELS:
            raise ValueError
        image.thumbnail((900, 240))
        image.convert("RGBA").save(buffer := io.BytesIO(), "PNG")
    except (OSError, ValueError, Image.DecompressionBombError):
        raise InputError(
            "The logo must be a PNG or JPEG picture of at most 5 MB and 25 million pixels. Choose another file."
        ) from None
    document = workspace.document("branding")
    workspace.save_document(
        "branding",
        "",
        (document.body or {}) | {"logo": base64.b64encode(buffer.getvalue()).decode()},
        document.revision,
    )
