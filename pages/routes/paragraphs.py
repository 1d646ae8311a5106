"""Saves a report's paragraph as it is typed. Nothing is drawn, so it is quick however long the report is."""

from typing import Any

from flask import Blueprint, abort, g, jsonify, request
from pydantic import BaseModel, ValidationError

from components.i18n import _
from services.workspaces import report_documents, studies, workspace
from services.workspaces.studies import Visit

routes = Blueprint("paragraphs", __name__)


class Typed(BaseModel):
    item: str
    text: str
    seen: int  # the revision of the text that was typed over
    visit: str
    stamp: int
    in_place_of_theirs: bool = False


@routes.post("/paragraph")
def save() -> Any:
    """The paragraph as it is now stored. If someone else has written in it, that comes with an error."""
    try:
        typed = Typed.model_validate_json(request.get_data())
    except ValidationError:
        abort(400)
    place = workspace.named(g.site, g.user, request.args.get("workspace"))
    visit = Visit(typed.visit, typed.stamp, typed.seen)
    try:
        item = report_documents.write(place, typed.item, typed.text, visit, typed.in_place_of_theirs)
    except report_documents.WrittenMeanwhile as clash:
        user, theirs = studies.editor_of(place, clash.edit), clash.item.commentary
        if theirs is None:
            error = _("{user} has just returned this paragraph to its draft.", user=user)
        else:
            error = _("{user} has just changed this paragraph, which now reads: {text}", user=user, text=theirs)
        return jsonify(error=error, theirs=clash.item.text_revision), 409
    removed = _("This exhibit was just removed. Your text is saved with it, under 'Removed exhibits'.")
    stored = {"text": item.commentary, "revision": item.text_revision, "earlier": item.earlier_texts}
    return jsonify(stored=stored, note=removed if item.removed else None)
