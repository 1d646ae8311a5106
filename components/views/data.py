"""A dataset: what was understood beside the raw cells, the reader's notes and the quality report."""

import datetime as dt
from typing import Any

import pandas as pd
from dash import html
from dash.development.base_component import Component

from components.exhibits import table
from components.i18n import _, say, style
from components.widgets import Widget
from components.words import word
from models.core.messages import Message
from services.datasets.appending import LOAN_COUNT
from services.exhibits.description import Table
from services.exhibits.formatting import localised, shortened
from services.reading.classes import Classes
from services.reading.meanings import Meaning, Meanings

PREVIEW_ROWS = 14
PREVIEW_COLUMNS = 12
MOST_MEANINGS = 60


def plain_table(
    title: str, headings: list[str], formats: list[str], rows: list[list[str]], note: str = ""
) -> Component:
    """A table that is not for export."""
    body = Widget("Table", title=title, headings=headings, formats=formats, rows=rows, choice=None)
    return html.Div([html.H2(title), body, html.P(note, className="hint") if note else None], className="card")


def _format_of(column: pd.Series) -> str:
    if not pd.api.types.is_numeric_dtype(column):
        return "text"
    whole_numbers = (column.dropna() % 1 == 0).all()
    return "0" if whole_numbers else "g"


def understood(frame: pd.DataFrame) -> Component:
    """The top left corner of a dataset as it was read."""
    corner = frame.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS]
    columns = {column: (shortened(column, 40), _format_of(corner[column])) for column in corner}
    shown = table(key="", title="", frame=corner, columns=columns)
    note = _(
        "The first {rows} rows and {columns} columns, rounded for display.", rows=len(corner), columns=corner.shape[1]
    )
    return plain_table(_("As understood"), shown.headings, shown.formats, rows=shown.texts(), note=note)


def meanings(of_columns: Meanings, classes: Classes) -> Component:
    def use(name: str, meaning: Meaning) -> str:
        if all(classes) and name in classes.names:
            return _("Class in default") if name in classes.default else _("Performing class")
        if meaning.year_to_date:
            return _("Turned from year to date")
        return _("Weighted by '{base}'", base=meaning.base) if meaning.base else ""

    rows = [
        [
            shortened(name, 70) + (f" → {meaning.label}" if meaning.label else ""),
            word(meaning.nature) + "?" * meaning.by_size if meaning.nature else "–",
            _("Fraction") if meaning.unit == "fraction" else meaning.unit,
            "" if meaning.measures == "other" else word(meaning.measures),
            use(name, meaning),
        ]
        for name, meaning in list(of_columns.items())[:MOST_MEANINGS]
    ]
    headings = [_("Column"), _("Its values are"), _("Unit"), _("It measures"), _("Use")]
    note = _("Guessed from headings, units and values; ? marks a guess from size alone. Correct them on the left.")
    return plain_table(_("What the columns mean"), headings, ["text"] * len(headings), rows, note)


def message_list(title: str, messages: list[Message], nothing: str, *more: Component | None) -> Component:
    items = [html.Li(say(message)) for message in messages]
    body = html.Ul(items, className="findings") if items else html.P(nothing)
    return html.Div([html.H2(title), body, *more], className="card")


def revisions(rows: list[list[Any]], title: str) -> Table:
    named = [[period, series.replace(LOAN_COUNT, _("Number of loans")), *values] for period, series, *values in rows]
    columns = {
        "period": (_("Period"), "period"),
        "series": (_("Series"), "text"),
        "before": (_("Before"), "g"),
        "after": (_("After"), "g"),
    }
    return table("revisions", title, pd.DataFrame(named, columns=list(columns)), columns)


def not_for_export(shown: Table) -> Component:
    """A table of `revisions`, with enough digits to show a small one."""
    rows = [
        [*texts[:2], *(localised(f"{value:,.12g}", style().separators) for value in values[2:])]
        for texts, values in zip(shown.texts(), shown.rows, strict=True)
    ]
    return plain_table(shown.title, shown.headings, shown.formats, rows)


def day(stamp: float) -> str:
    return dt.date.fromtimestamp(stamp).isoformat() if stamp else "–"
