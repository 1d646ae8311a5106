"""A grid of values by period and variable, which takes typing or a block pasted from Excel."""

from typing import Any

from dash import html

from components.i18n import _, number, period_label
from components.widgets import attributes, button
from components.words import name, with_unit
from models.forecasting import Conditions
from pages.engine.pasting import pasted_values
from pages.engine.screen import Screen


def conditions_grid(
    screen: Screen, prefix: str, variables: list[str], periods: list[str], latest: dict[str, float]
) -> Conditions:
    """`latest` is each variable's last value, as a guide. Blank cells are left free."""
    chosen = screen.multi(f"{prefix}variables_set", _("Series to set"), variables, empty=_("None"))
    screen.part()
    screen.on(
        "paste", lambda argument: _paste(screen, prefix, {each: latest[each] for each in chosen}, periods, argument)
    )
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
                *(
                    html.Th([with_unit(each), html.Br(), _("now {value}", value=number(latest[each]))])
                    for each in chosen
                ),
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


def _paste(screen: Screen, prefix: str, latest: dict[str, float], periods: list[str], argument: dict[str, Any]) -> None:
    top, left = argument["cell"]
    values = pasted_values(str(argument["text"]), top, left, latest, periods)
    screen.update({f"{prefix}cell:{period}:{variable}": value for (period, variable), value in values.items()})
