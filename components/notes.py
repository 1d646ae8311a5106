"""A result's notes, gravest first and each once."""

from collections.abc import Iterable
from typing import NamedTuple

from dash import html
from dash.development.base_component import Component

from components.i18n import _, say
from models.core.messages import GRAVE, USUAL, Message

IN_VIEW = 3  # of the usual ones


class Ranked(NamedTuple):
    grave: list[str]
    usual: list[str]
    minor: list[str]

    @property
    def count_all(self) -> int:
        return len(self.grave) + len(self.usual) + len(self.minor)


def ranked(messages: Iterable[Message], said: Iterable[Message] = ()) -> Ranked:
    """Without those that were `said` elsewhere on the page."""
    found, seen = Ranked([], [], []), set(map(say, said))
    for message in sorted(messages, key=lambda each: each.rank):
        if (text := say(message)) not in seen:
            seen.add(text)
            {GRAVE: found.grave, USUAL: found.usual}.get(message.rank, found.minor).append(text)
    return found


def box(notes: Ranked, identity: str = "notes") -> Component | None:
    """Every grave note is in view, and the minor ones are folded."""
    if not notes.count_all:
        return None
    shown = [*(html.Li(text, className="grave") for text in notes.grave), *map(html.Li, notes.usual[:IN_VIEW])]
    rest = [html.Li(text) for text in (*notes.usual[IN_VIEW:], *notes.minor)]
    label = _("More notes: {count}", count=len(rest)) if shown else _("Notes: {count}", count=len(rest))
    parts = [html.Ul(shown) if shown else None, html.Details([html.Summary(label), html.Ul(rest)]) if rest else None]
    return html.Div(parts, className="notice notes warning" if notes.grave else "notice notes", id=identity)


def flag(notes: Ranked) -> Component | None:
    """A link to the box."""
    if notes.grave:
        return html.A(_("Warnings: {count}", count=len(notes.grave)), href="#notes", className="badge")
    text = _("Notes: {count}", count=notes.count_all)
    return html.A(text, href="#notes", className="badge calm") if notes.count_all else None
