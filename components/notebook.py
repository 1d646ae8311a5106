"""A chart as a Plotly figure that stands alone, with the title, units and source that a page puts around it."""

import textwrap
from html import escape
from typing import Any

from plotly.graph_objects import Figure

from components import figures
from services.exhibits.description import Chart

LETTERS_A_LINE = 100
LINE = 15  # pixels


def notebook_figure(chart: Chart) -> Figure:
    drawn = figures.figure(chart)
    if chart.ticks:
        _name_the_periods(drawn, list(chart.categories or []))
    figure = Figure(drawn)
    source = [
        line for text in (chart.basis, chart.caution, chart.source) for line in textwrap.wrap(text, LETTERS_A_LINE)
    ]
    subtitle = "<br>".join(escape(line, quote=False) for line in [chart.units, *source])
    legend_lines = sum(mark.legend for mark in chart.marks) // 4 + 1 if figure.layout.showlegend else 0
    top = 64 + LINE * (1 + len(source)) + 20 * legend_lines
    figure.update_layout(
        template="plotly_white",
        title={
            "text": escape(chart.title, quote=False),
            "subtitle": {"text": subtitle, "font": {"size": 12}},
            "font": {"size": 15},
            "x": 0.01,
            "y": 1,
            "yanchor": "top",
            "pad": {"t": 24},
        },
        height=figures.height(chart) + top + 40,
        margin={"t": top},
        paper_bgcolor="white",
        font={"family": "Arial, sans-serif"},
        modebar={"remove": ["sendChartToCloud"]},  # Plotly shows that button unless it is told not to
    )
    return figure


def _name_the_periods(drawn: dict[str, Any], periods: list[str]) -> None:
    """A page numbers its categories. Here they are spelled as in the tables, so that a user can add traces."""
    axis = drawn["layout"]["xaxis"]
    names = dict(zip(axis["categoryarray"], periods, strict=True))
    axis["categoryarray"] = periods
    axis["labelalias"] = {names[number]: label for number, label in axis["labelalias"].items()}
    for trace in drawn["data"]:
        trace["x"] = [names.get(each) for each in trace["x"]]
