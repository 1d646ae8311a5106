"""Register the pages with Dash, and the three callbacks that draw them all."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import dash
from dash import ALL, ClientsideFunction, Dash, Input, Output
from flask import g

from components.i18n import say
from pages.engine import drawing, frame
from pages.engine.page import Page
from services.workspaces import workspace


def register(app: Dash, pages: Mapping[str, Page]) -> None:
    for page in pages.values():
        dash.register_page(page.name, page.path, title=partial(_title, page), layout=partial(_layout, page))
    dash.register_page("not_found_404", "/404", title="Cartera", layout=frame.not_found)

    app.clientside_callback(
        ClientsideFunction("cartera", "ask"),
        Output("action", "clear_data"),  # never set. Dash calls only a callback with an output when its page opens
        Input("page", "data"),
        Input("action", "data"),
        Input({"value": ALL}, "value"),
        Input({"checked": ALL}, "checked"),
    )

    @app.callback(Output("reply", "data"), Input("request", "data"), prevent_initial_call=True)
    def answer(request: dict[str, Any]) -> dict[str, Any]:
        page, wanted = pages[request["page"]], request.get("workspace")
        if request.get("values") is None and not request.get("action"):  # the page is opening, and changes nothing
            return drawing.reply(page, workspace.enter(g.site, g.user, wanted, g.last_workspace), request)
        try:
            return drawing.reply(page, workspace.named(g.site, g.user, wanted), request)
        except workspace.Gone as gone:
            return drawing.refusal(page, gone, request)

    app.clientside_callback(
        ClientsideFunction("cartera", "draw"),
        Output({"slot": ALL}, "children"),
        Input("reply", "data"),
        prevent_initial_call=True,
    )


def _title(page: Page, **_query: str) -> str:
    return f"{say(page.title)} · Cartera"


def _layout(page: Page, **_query: str) -> Any:
    return frame.layout(page)
