"""Small parts of a page. `Widget` stands for the React components in assets/widgets.js."""

import json
from typing import Any

from dash import dcc, get_relative_path, html
from dash.development.base_component import Component

from components import figures
from components.content import Choosable, Figure
from components.i18n import _
from components.slots import signature
from services.exhibits.description import Chart, Table
from services.workspaces.report_documents import Item
from services.workspaces.workspace import BIN_DAYS


class Widget(Component):
    """The React component `window.cartera[kind]`, with these properties.

    Dash has no public way to declare a component by hand. The four underscored attributes are those that its
    generated classes set and that `Component` reads to check and send the properties.
    """

    _namespace = "cartera"

    def __init__(self, kind: str, **properties: Any) -> None:
        self._type = kind
        self._prop_names = list(properties)
        self._valid_wildcard_attributes: list[str] = []
        super().__init__(**properties)


def attributes(**named: Any) -> dict[str, Any]:
    """HTML attributes from keywords: `aria_label` becomes `aria-label`, and any that is None is left out."""
    return {name.replace("_", "-"): value for name, value in named.items() if value is not None}


def button(
    label: str, action: str, argument: Any = None, css: str = "", confirm: str | None = None, hint: str | None = None
) -> Component:
    """assets/screen.js sends the action with the page's values."""
    data = attributes(
        data_action=action, data_argument=json.dumps(argument), data_confirm=confirm, aria_label=hint, title=hint
    )
    return html.Button(label, type="button", className=f"button {css}", **data)


def stop_button(label: str, action: str) -> Component:
    """Its action does not wait for the request that is running, since it is meant to stop that."""
    data = attributes(data_action=action, data_argument="null", data_interrupts="")
    return html.Button(label, type="button", className="button", **data)


def delete_button(label: str, action: str, target: Any, name: str) -> Component:
    """The action gets `target`, so that it deletes what the question named and nothing else."""
    question = _("Delete '{name}'? It can be restored from the bin for {days} days.", name=name, days=BIN_DAYS)
    return button(label, action, target, "danger", question)


def bin_link() -> Component:
    return link(_("Open the bin"), "/bin", "button")


def download(label: str, path: str, css: str = "", post: bool = False) -> Component:
    """A file from the server. With `post`, the page's values go with the request."""
    if post:
        return html.Button(
            label, type="button", className=f"button {css}", **attributes(data_download=get_relative_path(path))
        )
    return html.A(label, href=get_relative_path(path), download="", className=f"button {css}")


def link(label: Any, path: str, css: str = "") -> Component:
    return dcc.Link(label, href=get_relative_path(path), className=css)


def row(*children: Any) -> Component:
    return html.Div(list(children), className="row")


def uploader(label: str, path: str, hint: str = "", many: bool = True, primary: bool = True) -> Component:
    """With `many`, the files that are chosen or dropped together go in one request."""
    texts = {
        "sending": _("Uploading"),
        "cancel": _("Cancel"),
        "folder": _("Choose a folder"),
        "answers": {
            "replace": [_("Replace"), _("Studies and reports use the new file. The old one goes to the bin.")],
            "append": [_("Append"), _("Its periods are added. You are asked before any stored value changes.")],
            "both": [_("Keep both"), _("It becomes another dataset, which no study uses yet.")],
        },
        "reading": _("Reading the file…"),
        "failed": _("The upload was cut off before it ended, and nothing was changed. Try again."),
        "tooLarge": _(
            "The file is larger than the web server in front of Cartera allows, and nothing was changed. Ask its "
            "administrator to raise the limit on the size of a request."
        ),
    }
    return Widget(
        "Uploader",
        label=label,
        hint=hint,
        url=get_relative_path(path),
        cancelUrl=get_relative_path("/cancel-upload"),
        knownUrl=get_relative_path("/upload/known") if path == "/upload" else None,
        many=many,
        primary=many and primary,
        texts=texts,
    )


def paragraph(item: Item, label: str, text: str) -> Component:
    """A report's text, which assets/paragraphs.js saves as it is typed."""
    texts = {
        "draft": _("A draft, rewritten when the data change, until you edit it."),
        "saving": _("Saving…"),
        "saved": _("Saved."),
        "redraft": _("Return to the draft"),
        "earlier": _("Earlier texts"),
        "use": _("Use this text"),
    }
    stored = {"text": text, "revision": item.text_revision, "isDraft": item.commentary is None}
    return Widget("Paragraph", item=item.id, label=label, stored=stored | {"earlier": item.earlier_texts}, texts=texts)


def notice(text: str, tone: str, *more: Any) -> Component:
    return html.Div([html.P(text), *more], className=f"notice {tone}", role="alert" if tone == "error" else "status")


def headline(shown: list[Figure]) -> Component:
    def tile(figure: Figure) -> Component:
        parts = [
            html.Span(figure.label, className="label"),
            html.Span(figure.value, className=f"value {figure.tone}"),
            html.Span(figure.detail, className="detail"),
            Widget("Sparkline", values=figure.spark) if figure.spark else None,
        ]
        return link(parts, figure.link, "figure") if figure.link else html.Div(parts, className="figure")

    return html.Div([tile(figure) for figure in shown], className="figures")


def progress_bar(done: float) -> Component:
    return html.Progress(value=f"{done:.3f}", max="1", **attributes(aria_label=_("Progress")))


def _menu(exhibit: Chart | Table, address: dict[str, str] | None) -> Component:
    texts = {
        "export": _("Export"),
        "title": _("Title"),
        "source": _("Source line"),
        "size": _("Size"),
        "sizes": {"column": _("One column"), "page": _("Full page"), "slide": _("Slide")},
        "add": _("Add to the report"),
        "gone": _("The page has changed, and nothing was exported. Look at it again, and repeat the export."),
    }
    url, version = get_relative_path("/export"), signature(exhibit.model_dump_json())
    return Widget("ExportMenu", exhibit=exhibit.model_dump(), version=version, address=address, url=url, texts=texts)


def card(block: Chart | Table | Choosable, exportable: bool, address: dict[str, str] | None) -> Component:
    """`address` says where the exhibit is, if it can be added to a report."""
    exhibit = block.table if isinstance(block, Choosable) else block
    body: Component
    if isinstance(exhibit, Chart):
        body = dcc.Graph(
            figure=figures.figure(exhibit), config=figures.CONFIG, style={"height": figures.height(exhibit)}
        )
    else:
        choice = None
        if isinstance(block, Choosable):
            choice = {"action": block.action, "label": block.label, "targets": block.targets}
        body = Widget(
            "Table",
            title=exhibit.title,
            headings=exhibit.headings,
            formats=exhibit.formats,
            rows=exhibit.texts(),
            cells=exhibit.rows,
            sparks=exhibit.sparks,
            choice=choice,
            texts={"filter": _("Filter"), "rows": _("Rows"), "copy": _("Copy")},
        )
    titles = [
        html.H2(exhibit.title),
        html.P(exhibit.units, className="units") if exhibit.units else None,
        html.P(exhibit.basis, className="basis") if exhibit.basis else None,
    ]
    captions = {"": exhibit.note, "caution": exhibit.caution, "source": exhibit.source}
    return html.Figure(
        [
            html.Div([html.Div(titles), _menu(exhibit, address) if exportable else None], className="card-head"),
            body,
            html.Figcaption([html.P(text, className=css) for css, text in captions.items() if text]),
        ],
        className="card",
        **attributes(data_key=exhibit.key),
    )
