"""A grid of values by period and variable, which takes typing or a block pasted from Excel."""

from typing import Any

from dash import html

from components.i18n import _, period_label, style
from components.widgets import attributes, button
from components.words import name, with_unit
from models.core.messages import InputError
from models.forecasting import Conditions
from pages.engine.screen import Screen
from services.reading.dates import stamp
from services.reading.numbers import decimal_mark, number
from services.reading.roles import find_column


def conditions_grid(
    screen: Screen, prefix: str, variables: list[str], periods: list[str], latest: dict[str, str]
) -> Conditions:
    """`latest` is each variable's last value, as a guide. Blank cells are left free."""
    chosen = screen.multi(f"{prefix}variables_set", _("Series to set"), variables, empty=_("None"))
    screen.part()
    screen.on("paste", lambda argument: _paste(screen, prefix, chosen, periods, argument))
    screen.on("clear_grid", lambda _argument: screen.update({}, forget=lambda key: key.startswith(f"{prefix}cell:")))
    if not chosen:
        return {}
    screen.hint(
        _("Type values in the series' own units, or paste a block from Excel into a cell. Blank cells follow the VAR.")
    )
    conditions: Conditions = {variable: {} for variable in chosen}
    for period in periods:
        for variable in chosen:
            value = screen.number(
                f"{prefix}cell:{period}:{variable}", f"{name(variable)}, {period_label(period)}", None, hidden=True
            )
            conditions[variable] |= {} if value is None else {period: value}

    def layout(cells: list[Any]) -> Any:
        head = html.Tr(
            [
                html.Td(),
                *(html.Th([with_unit(each), html.Br(), _("now {value}", value=latest[each])]) for each in chosen),
            ]
        )
        rows = [
            html.Tr(
                [
                    html.Th(period_label(period)),
                    *(
                        html.Td(cells[i * len(chosen) + j], **attributes(data_cell=f"[{i},{j}]"))
                        for j in range(len(chosen))
                    ),
                ]
            )
            for i, period in enumerate(periods)
        ]
        return html.Div(html.Table([html.Thead(head), html.Tbody(rows)]), className="grid")

    screen.arrange(len(periods) * len(chosen), layout, latest)
    screen.show(html.Div(button(_("Clear the grid"), "clear_grid"), className="row"))
    return conditions


def _paste(screen: Screen, prefix: str, variables: list[str], periods: list[str], argument: dict[str, Any]) -> None:
    """A row of names and a column of dates may come along; they must then match the cells that they land on."""
    rows = [[cell.strip() for cell in line.split("\t")] for line in str(argument["text"]).rstrip("\r\n").splitlines()]
    top, left = argument["cell"]
    dated = all((part := stamp(row[0])) and part.year and not part.numeric for row in rows[-2:])
    columns = variables[left:]
    if any(cell and number(cell) is None for cell in rows[0][dated:]):
        labels = {name(each): each for each in variables} | {each: each for each in variables}
        columns = [labels.get(find_column(cell, labels) or "", "") for cell in rows.pop(0)[dated:]]
    if dated and rows and (first := stamp(rows[0][0])):
        spelled = [
            str(first.year),
            f"{first.year}-{first.month:02d}",
            f"{first.year}Q{first.quarter or -(-first.month // 3)}",
        ]
        top = next((place for place, period in enumerate(periods) if period in spelled), len(periods))
    cells = [row[dated:] for row in rows]
    if not cells or "" in columns or top + len(cells) > len(periods) or max(map(len, cells)) > len(columns):
        raise InputError(
            "The pasted block does not fit the grid's series and periods. Check its names and dates, or add series or "
            "periods first."
        )
    decimal = decimal_mark(number(cell) for row in cells for cell in row) or style().separators[0]
    changes = {}
    for period, row in zip(periods[top:], cells, strict=False):
        for variable, cell in zip(columns, row, strict=False):
            if cell and (found := number(cell)) is None:
                raise InputError(
                    "The pasted block has '{text}', which is not a number. Correct it and paste again.", text=cell
                )
            changes[f"{prefix}cell:{period}:{variable}"] = (
                found.value(decimal) if cell and found and found.mark != "missing" else None
            )
    screen.update(changes)
