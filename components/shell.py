"""The frame around every page: the name, the navigation, the language, the theme and the user."""

import json
from collections.abc import Sequence

import dash_mantine_components as dmc
from dash import dcc, get_relative_path, html, page_container
from dash.development.base_component import Component

from components.i18n import LANGUAGES, _, style
from components.widgets import Widget, attributes, link

FONT = '"Segoe UI", -apple-system, Roboto, "Liberation Sans", Arial, sans-serif'
_BLUES = ["#eaf2fa", "#d3e3f3", "#a9c8e7", "#7fabd9", "#5a92cc", "#3b7cbf", "#2166ac", "#1b5691", "#164776", "#10375c"]
THEME = {
    "fontFamily": FONT,
    "primaryColor": "cartera",
    "primaryShade": 6,
    "colors": {"cartera": _BLUES},
    "defaultRadius": "sm",
}


def shell(pages: Sequence[tuple[str, str]], account: str | None, csrf_cookie: str) -> Component:
    """`pages` are titles and paths. `account` is the user, if there is sign-in; each page adds its workspace."""
    links = [
        dmc.NavLink(label=title, href=get_relative_path(path), active="exact", unstyled=True, className="nav-link")
        for title, path in pages
    ]
    other = next(code for code in LANGUAGES if code != style().language)
    tools = [
        link(html.Span(account, id="account"), "/workspaces", "tool account") if account else None,
        html.A(_("Password"), href=get_relative_path("/password"), className="tool") if account else None,
        html.Button(LANGUAGES[other], lang=other, className="tool", **attributes(data_language=other)),
        html.Button(
            "◐", className="tool", title=_("Light or dark"), **attributes(data_theme="", aria_label=_("Light or dark"))
        ),
        html.Button(_("Sign out"), className="tool", **attributes(data_sign_out=get_relative_path("/sign-out")))
        if account
        else None,
    ]
    header = html.Header(
        [
            link("Cartera", "/", "brand"),
            html.Nav(links, **attributes(aria_label=_("Pages"))),
            html.Div(tools, className="tools"),
        ],
        className="masthead",
    )
    study = html.Section(html.Div(id={"slot": "study"}), className="study-bar", **attributes(aria_label=_("Study")))
    top = html.Div([header, study], className="top")
    offline = html.Div(
        _("The server did not answer. This tab keeps what you have typed and set, and will keep trying."),
        id="offline",
        role="alert",
        hidden=True,
    )
    skip = html.A(_("Skip to the results"), href="#results", className="skip")
    texts = {  # of the scripts in assets/
        "unsaved": _("This text is not saved, and stays in this tab until you discard it."),
        "mine": _("Save mine instead"),
        "again": _("Try again"),
        "discard": _("Discard my text"),
        "lacking": _("Some text is not saved, so the file will lack it. Download it anyway?"),
        "leaving": _("Some text is not saved, and signing out discards it. Sign out anyway?"),
        "doubtful": _("The connection was lost as you pressed a button. If that had no effect, press it again."),
        "refused": _("The server refused the last change, so it was not made."),
    }
    data = attributes(
        data_root=get_relative_path("/"), data_csrf_cookie=csrf_cookie, data_user=account, data_texts=json.dumps(texts)
    )
    stores = [dcc.Store(name) for name in ("request", "reply")]  # here, since a request may outlast its page
    parts = [skip, top, offline, html.Main([Widget("UnsavedTexts"), page_container], **data), *stores]
    return dmc.MantineProvider(parts, theme=THEME, defaultColorScheme="auto")
