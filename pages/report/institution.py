"""The Report page's controls for the institution: its name, colours, logo and Word template."""

import re

from dash import html

from components.i18n import _
from components.widgets import button, uploader
from pages.engine.screen import Screen
from services.workspaces.branding import TEMPLATE, Branding, Template

COLOURS = 4


def _template(screen: Screen) -> None:
    document = screen.workspace.document(TEMPLATE)
    template = Template.model_validate(document.body or {})
    hint = _("Word reports take its page, styles, header and footer. Its own text is dropped.")
    screen.part()
    screen.show(uploader(_("Upload a Word template"), "/upload/template", hint, many=False))
    if template.content:
        screen.hint(_("In use: {name}", name=template.name))
        screen.show(button(_("Use no template"), "no_template"))
    screen.on("no_template", lambda _argument: screen.workspace.save_document(TEMPLATE, "", {}, document.revision))


def institution_controls(screen: Screen) -> None:
    screen.section(_("Institution"), open=False)
    document, branding = screen.workspace.document("branding"), Branding.of(screen.workspace)
    seen, screen.values["branding"] = screen.values.get("branding", document.revision), document.revision
    changed = branding.model_copy(
        update={
            "name": screen.text("institution", _("Name"), branding.name).strip()[:120],
            "palette": list(branding.palette),
        }
    )
    for place in range(COLOURS):
        colour = screen.colour(f"colour:{place}", _("Colour {number}", number=place + 1), branding.palette[place])
        changed.palette[place] = colour if re.fullmatch("#[0-9a-fA-F]{6}", colour) else branding.palette[place]
        if place % 2:
            screen.side_by_side()
    screen.part()
    screen.show(
        html.Img(src=f"data:image/png;base64,{branding.logo}", alt=_("Logo"), className="logo")
        if branding.logo
        else None
    )
    screen.show(
        uploader(_("Upload a logo"), "/upload/logo", many=False),
        button(_("Use no logo and Cartera's colours"), "plain"),
    )
    screen.on("plain", lambda _argument: screen.workspace.save_document("branding", "", {"name": branding.name}, seen))
    if changed != branding:
        screen.attempt(lambda: screen.workspace.save_document("branding", "", changed.model_dump(), seen))
        screen.update({}, forget=lambda key: key.startswith(("colour:", "institution", "branding")))
    _template(screen)
