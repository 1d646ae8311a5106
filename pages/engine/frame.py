"""The fixed part of a page: its title, its method, and the empty slots and stores that the callbacks fill."""

import secrets

from dash import dcc, html
from dash.development.base_component import Component

from components import figures
from components.i18n import _, say
from components.widgets import attributes, notice
from models.core.messages import Message
from pages.engine.page import Page
from services.operations.warm_up import is_warming_up
from services.workspaces.studies import PAGES


def layout(page: Page) -> Component:
    method = [html.P(say(part)) if isinstance(part, Message) else html.Code(part) for part in page.method]
    results = [
        html.H1(say(page.title)),
        html.P(say(page.intro), className="intro"),
        html.Div(_waiting(), id={"slot": "body"}, className="stack"),
        html.Details([html.Summary(_("Method, assumptions and limits")), *method], className="method")
        if method
        else None,
    ]
    return html.Div(
        [
            dcc.Store("page", data={"name": page.name, "visit": secrets.token_hex(6), "analysis": page.name in PAGES}),
            dcc.Store("action"),
            html.Section(html.Div(id={"slot": "side"}), className="side", **attributes(aria_label=_("Controls"))),
            html.Div(results, id="results", tabIndex=-1),
        ],
        id="screen",
        **attributes(data_page=page.name),
    )


def _waiting() -> Component:
    """It stands until the first answer comes. The empty chart has the browser load Plotly meanwhile."""
    first_start = _("Preparing the models. On the first start after an installation this takes up to half a minute.")
    text = html.P(first_start if is_warming_up() else _("Computing…"), className="hint waiting", role="status")
    return html.Div([text, html.Div(dcc.Graph(config=figures.CONFIG), hidden=True)])


def not_found(**_query: str) -> Component:
    return notice(_("There is no page at this address. Choose one from the top bar."), "warning")
