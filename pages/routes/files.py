"""Uploads and downloads. The writers of pictures and reports are imported on first use, since they load slowly."""

import io
import tempfile
from contextlib import suppress
from typing import IO, Annotated, Any, Literal

from flask import Blueprint, Response, abort, g, jsonify, request, send_file
from pydantic import BaseModel, Field, ValidationError
from sqlalchemy.exc import OperationalError
from werkzeug.exceptions import ClientDisconnected

from components.i18n import _, say, style
from models.core.messages import InputError, some
from pages.analysis_pages import BY_NAME, specs_of
from pages.data import using
from pages.engine import coding
from pages.engine.drawing import use_branding
from pages.engine.screen import NoData, Screen, dataset_name, study_name
from pages.report import entries
from services.datasets import known_names
from services.datasets.known_names import Known
from services.datasets.receiving import Incoming, clean_name, several
from services.datasets.record import Dataset
from services.datasets.store import Datasets
from services.exhibits.description import Chart, Table
from services.exports.bundle import write_bundle, write_study
from services.exports.importing import import_study
from services.exports.provenance import publishable
from services.exports.text import MEDIA_TYPES, csv_pieces, file_name
from services.jobs.queue import Pending
from services.reading.templates import TEMPLATES, template_text
from services.workspaces import report_documents, studies, workspace
from services.workspaces.branding import Branding, Template, save_logo

routes = Blueprint("files", __name__)
MOST_HEARD_OUT = 2**30  # bytes; nobody should wait for more than this to be sent in vain


class ExportRequest(BaseModel):
    """The browser sends back the very exhibit that it drew, so nothing is computed again."""

    exhibit: Annotated[Chart | Table, Field(discriminator="type")]
    format: str
    size: Literal["column", "page", "slide"] = "page"
    record: dict[str, Any] = {}


def _attachment(content: bytes | IO[bytes], title: str, form: str) -> Response:
    stream = io.BytesIO(content) if isinstance(content, bytes) else content
    return send_file(stream, MEDIA_TYPES[form], as_attachment=True, download_name=file_name(title, form))


@routes.before_request
def _find_workspace() -> None:
    if request.endpoint != "files.template":
        g.workspace = workspace.named(g.site, g.user, request.args.get("workspace"))


@routes.after_request
def _hear_out(response: Response) -> Response:
    """Read the rest of an upload that was refused. A browser that is still sending may miss the reason, and take the
    closed connection for a fault of the network."""
    if request.method == "PUT" and "user" in g and (request.content_length or 0) <= MOST_HEARD_OUT:
        with suppress(OSError, ClientDisconnected):
            while request.stream.read(2**20):
                pass
    return response


@routes.errorhandler(Pending)
def _not_ready(_pending: Pending) -> Any:
    return jsonify(error=_("The results are still being computed. Try again when the page shows them.")), 409


def _known(names: list[str]) -> dict[str, Dataset]:
    """Where two datasets have a file of one name, the tab's study says which is meant."""
    study = [each for each in studies.listed(g.workspace) if each.id == request.args.get("study")]
    return known_names.having(names, Datasets(g.workspace).own, study[0].dataset_ids if study else [])


@routes.post("/upload/known")
def known() -> Any:
    """Asked before files are sent: the question to put to the user, if a dataset has any of their names."""
    g.workspace.require_editor()
    sent = request.get_json().get("names")
    if not isinstance(sent, list):
        abort(400)
    found = _known([clean_name(str(name), folders=int(len(sent) > 1)) for name in sent])
    if not found:
        return jsonify(question=None)
    names, datasets = some(found, 3), some(dict.fromkeys(each.name for each in found.values()), 3)
    return jsonify(
        question=_("You have uploaded {names} before, in the dataset {datasets}.", names=names, datasets=datasets)
    )


@routes.put("/upload")
def upload() -> Any:
    """One file, or with `several` in the address, those that `services.datasets.receiving.several` describes.
    `known` is the answer to the question above: replace, append or, by default, keep both."""
    one = Incoming(clean_name(request.args.get("name", "")), request.stream, request.content_length)
    choice = request.args.get("known", "")
    try:
        incoming = list(several(request.stream)) if "several" in request.args else [one]
        datasets = {name: dataset.id for name, dataset in _known([each.name for each in incoming]).items()}
        saved, refusals = Datasets(g.workspace).upload_many(
            incoming,
            into=request.args.get("into"),
            ticket=request.args.get("ticket", ""),
            known=Known(choice, datasets) if choice in ("replace", "append") else None,
        )
    except (OSError, OperationalError):
        while request.stream.read(2**20):  # a browser hears no answer until it has sent everything
            pass
        raise
    return jsonify(id=saved[-1].id if saved else None, refused=[say(refusal) for refusal in refusals])


@routes.post("/cancel-upload")
def cancel_upload() -> Any:
    Datasets(g.workspace).cancel(request.args.get("ticket", ""))
    return "", 204


@routes.put("/upload/logo")
def upload_logo() -> Any:
    save_logo(g.workspace, request.stream)
    g.workspace.record("upload", "logo")
    return jsonify(id="logo")


@routes.put("/upload/template")
def upload_template() -> Any:
    from services.exports.word.template import save_template

    save_template(g.workspace, clean_name(request.args.get("name", "")), request.stream)
    g.workspace.record("upload", "template")
    return jsonify(id="template")


@routes.put("/upload/study")
def upload_study() -> Any:
    incoming = Incoming(clean_name(request.args.get("name", "")), request.stream, request.content_length)
    return jsonify(id=import_study(Datasets(g.workspace), incoming, request.args.get("ticket", "")).id)


def _refuse_with_codes(settings: dict[str, Any]) -> None:
    if settings.get(coding.SWITCH):
        raise InputError(
            "This download holds the data, with the lenders' names. To get it, first turn the codes off under Scope."
        )


@routes.post("/download/study")
def download_study() -> Response:
    g.workspace.require_editor()
    study = studies.get(g.workspace, request.args.get("study"))
    _refuse_with_codes(study.settings)
    datasets = Datasets(g.workspace)
    held = [(each, datasets.source(each)) for each in datasets.every if each.id in study.dataset_ids]
    file = tempfile.TemporaryFile(dir=g.workspace.site.config.data_dir)  # noqa: SIM115 (the response closes it)
    write_study(file, study_name(study), study.settings, held, specs_of(g.workspace, study))
    file.seek(0)
    g.workspace.record("export", f"study {' '.join(study.dataset_ids)}")
    return _attachment(file, study_name(study), "zip")


@routes.get("/download/template/<kind>")
def template(kind: str) -> Response:
    if kind not in TEMPLATES:
        abort(404)
    return _attachment(template_text(kind, style().language, style().separators[0]).encode(), f"cartera-{kind}", "csv")


@routes.get("/download/dataset/<identity>")
def dataset(identity: str) -> Response:
    datasets = Datasets(g.workspace)
    found = datasets.get(identity)
    if not found.table:
        abort(404)
    parts = datasets.rows_of(found)
    if coded := using.with_codes(g.workspace, found):
        raise using.not_with_codes(coded)
    datasets.require_intact(found)  # since a download that has begun cannot be refused
    g.workspace.record("export", f"dataset {identity}")
    title = f"{dataset_name(found)} {_('Synthetic demo data')}" if found.synthetic else found.name.rsplit(".", 1)[0]
    response = _attachment(b"\xef\xbb\xbf", title, "csv")
    texts = (text for place, part in enumerate(parts) for text in csv_pieces(part, with_headings=not place))
    pieces = (piece.encode("utf-8" if place else "utf-8-sig") for place, piece in enumerate(texts))
    return Response(
        pieces, mimetype=MEDIA_TYPES["csv"], headers={"Content-Disposition": response.headers["Content-Disposition"]}
    )


def _wants_record() -> bool:
    """Whether the download is to hold the whole record of settings, with the names of files, studies and lenders."""
    return request.args.get("record") == "1"


def _code_what_was_typed(exhibit: Chart | Table) -> None:
    for study in studies.listed(g.workspace):
        if study.id == request.args.get("study") and (
            codes := coding.codes_of(Datasets(g.workspace), study.settings | {coding.SWITCH: True})
        ):
            exhibit.title, exhibit.source = codes.text(exhibit.title), codes.text(exhibit.source)


@routes.post("/export")
def exhibit() -> Response:
    from services.exports.single import export, formats_of

    try:
        asked = ExportRequest.model_validate_json(request.get_data())
    except ValidationError:
        abort(400)
    if asked.format not in formats_of(asked.exhibit):
        abort(400)
    if asked.record.get("synthetic") and _("synthetic demo data") not in asked.exhibit.source:
        asked.exhibit.source += f" ({_('synthetic demo data')})"
    if asked.record.get("lender_codes"):
        _code_what_was_typed(asked.exhibit)
    record = asked.record if _wants_record() else publishable(asked.record)
    content = export(asked.exhibit, asked.format, asked.size, record, _("Data and settings"))
    g.workspace.record("export", f"{asked.exhibit.type} {asked.format}")
    return _attachment(content, asked.exhibit.title, asked.format)


@routes.post("/download/bundle/<name>")
def bundle(name: str) -> Response:
    g.workspace.require_editor()
    if name not in BY_NAME or not BY_NAME[name].setup:
        abort(404)
    screen = Screen(name, g.workspace, request.get_json().get("values") or {})
    _refuse_with_codes(screen.values)
    try:
        view = entries.rendered(BY_NAME[name], screen)
    except NoData:
        raise InputError("That dataset is not in this workspace; it may have been deleted. Choose another.") from None
    entries.exhibits(screen, view, screen.values.get("tab") or "")  # the open tab's controls are part of the spec
    assert screen.spec
    file = tempfile.TemporaryFile(dir=g.workspace.site.config.data_dir)  # noqa: SIM115 (the response closes it)
    write_bundle(file, screen.spec, screen.sources)
    file.seek(0)
    g.workspace.record("export", f"bundle {' '.join(source.id for source in screen.sources)}")
    return _attachment(file, f"cartera-{name}", "zip")


@routes.post("/download/report/<form>")
def report(form: str) -> Response:
    from services.exports.reports import REPORT_FORMATS

    name = request.args.get("name", "")
    if "item" in request.args:  # by which the report is found, even if it has just been renamed
        name = report_documents.name_of(g.workspace, request.args["item"]) or ""
    items = report_documents.load(g.workspace, name).report.shown
    if "item" in request.args and not items:
        raise InputError("This report has just been deleted or emptied. Reload the page.")
    if form not in REPORT_FORMATS or not items:
        abort(404)
    use_branding(g.workspace)
    found = [each.entry for each in entries.all_drawn(g.workspace, items)]
    name = entries.title_of(g.workspace, name, items)
    content = REPORT_FORMATS[form](
        entries.assembled(name, found, Branding.of(g.workspace), Template.of(g.workspace).document, _wants_record())
    )
    g.workspace.record("export", f"report {form}")
    return _attachment(content, name, form)
