"""A chart as a Plotly figure. Text colours come from the style sheet, so one figure serves both themes."""

from html import escape
from typing import Any

from services.exhibits.description import DIVERGING, SEQUENTIAL, Chart, Mark, Rule
from services.exhibits.formatting import formatted, wrapped

CONFIG: Any = {
    "displayModeBar": False,
    "displaylogo": False,
    "showSendToCloud": False,
    "responsive": True,
    "showTips": False,
}
GRID = "rgba(127,138,153,0.22)"
_NUMBERS = {"hoverformat": ",.4~r", "exponentformat": "none", "separatethousands": True}


def _text(text: str) -> str:
    """Plotly reads a few HTML tags in any label."""
    return escape(text, quote=False)


def _in_lines(text: str, width: int) -> str:
    return "<br>".join(map(_text, wrapped(text, width)))


def _side_letters(chart: Chart) -> int:
    return 32 if chart.half else 60


def _tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def height(chart: Chart) -> int:
    """In pixels."""
    if labels := chart.side_labels:
        lines = max(len(wrapped(label, _side_letters(chart))) for label in labels)
        row = 16 * lines + (10 if len(labels) <= 30 else 0)
        return max(170, 90 + row * len(labels))
    letters = sum(len(mark.name) + 8 for mark in chart.marks if mark.legend)
    more_legend = max(0, letters // (60 if chart.half else 120) - 1)
    return (250 if chart.half else 300) + 20 * more_legend


def figure(chart: Chart) -> dict[str, Any]:
    place = {x: number for number, x in enumerate(chart.categories or [])}
    traces = [_heat(chart)] if chart.heat else [trace for mark in chart.marks for trace in _traces(chart, mark, place)]
    along = _along_axis(chart, place)
    across = _across_axis(chart)
    together = chart.categories is not None and not chart.heat and not chart.horizontal
    layout = {
        "xaxis": across if chart.horizontal else along,
        "yaxis": along if chart.horizontal else across,
        "margin": {"l": 10, "r": 14, "t": 6, "b": 10},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "font": {"family": "inherit", "size": 12},
        "separators": chart.separators,
        "showlegend": sum(mark.legend for mark in chart.marks) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x unified" if together else "closest",
        "hoverlabel": {"namelength": -1, "bgcolor": "#ffffff", "font": {"color": "#1c2733"}},
        "barmode": _bar_mode(chart),
        "shapes": [_rule(chart, rule) for rule in chart.rules],
    }
    return {"data": traces, "layout": layout}


def _along_axis(chart: Chart, place: dict[str, int]) -> dict[str, Any]:
    """The axis of the marks' x, which runs down the side of a horizontal chart."""
    axis: dict[str, Any] = {
        "showgrid": False,
        "zeroline": False,
        "automargin": True,
        "ticks": "outside",
        "tickcolor": GRID,
    }
    if chart.categories is None:
        axis.update(type="log" if chart.log_x else "linear", **_NUMBERS)
        if chart.log_x:
            axis["dtick"] = "D2"  # ticks at 1, 2 and 5 times each power of ten
    else:
        shown = chart.ticks or chart.categories
        axis.update(
            type="category",
            categoryorder="array",
            categoryarray=[_category(number) for number in place.values()],
            labelalias={
                _category(place[x]): _in_lines(label, _side_letters(chart)) for x, label in chart.categories.items()
            },
            range=[len(place) - 0.5, -0.5] if chart.horizontal else [-0.5, len(place) - 0.5],
        )
        if all(len(label) < 5 for label in shown.values()):
            axis["tickangle"] = 0
        if chart.ticks:  # a little off their category, or the hover box would show the tick's short text
            axis.update(tickvals=[place[x] + 0.001 for x in shown], ticktext=list(shown.values()), tickangle=0)
    if not chart.ticks and not chart.horizontal:
        axis["title"] = {"text": _text(chart.x_label), "standoff": 6, "font": {"size": 12}}
    return axis


def _across_axis(chart: Chart) -> dict[str, Any]:
    """The axis of the marks' values, or of a heat map's rows."""
    axis: dict[str, Any] = {
        "gridcolor": GRID,
        "zerolinecolor": GRID,
        "automargin": True,
        **_NUMBERS,
        "ticklabelstandoff": 4,
    }
    if chart.ceiling:
        axis["range"] = [0, chart.ceiling]
    if chart.heat:
        labels = {
            _category(number): _in_lines(label, _side_letters(chart)) for number, label in enumerate(chart.heat.rows)
        }
        axis.update(type="category", autorange="reversed", dtick=1, showgrid=False, labelalias=labels)
    return axis


def _bar_mode(chart: Chart) -> str:
    if chart.stacked:
        return "relative"
    return "overlay" if any(mark.low for mark in chart.marks) else "group"


def _category(number: int) -> str:
    return f"c{number}"


def _traces(chart: Chart, mark: Mark, place: dict[str, int]) -> list[dict[str, Any]]:
    colour = chart.hex(mark.colour)
    tint = _tint(colour, mark.opacity)
    x: list[Any] = [_category(place[str(each)]) for each in mark.x] if chart.categories is not None else mark.x
    along, across = ("y", "x") if chart.horizontal else ("x", "y")
    trace: dict[str, Any] = {
        "type": "scatter",
        "mode": "lines",
        along: x,
        across: mark.y,
        "name": _in_lines(mark.name, 60 if chart.half else 120),
        "showlegend": mark.legend,
    }
    if mark.kind == "line":
        trace["line"] = {"color": tint, "width": mark.width, "dash": "dash" if mark.dashed else "solid"}
        if len(x) == 1:
            trace["mode"] = "markers"
    elif mark.kind == "points":
        trace.update(mode="markers", marker={"color": tint, "size": 4 * mark.width})
    elif mark.kind == "area":
        trace.update(fill="tozeroy", fillcolor=tint, line={"color": colour, "width": 1, "shape": "hvh"})
    elif mark.kind == "bars":
        del trace["mode"]
        trace.update(type="bar", orientation="h" if chart.horizontal else "v", marker={"color": tint})
        trace[across] = [None if low is None or high is None else high - low for low, high in _ends(mark)]
        if mark.low:
            trace["base"] = mark.low
    elif mark.kind == "range":  # one line, broken by a None after each pair of ends
        trace[along] = [each for at in x for each in (at, at, None)]
        trace[across] = [each for low, high in _ends(mark) for each in (low, high, None)]
        trace["line"] = {"color": tint, "width": mark.width}
    else:  # a band: its lower edge, and then its upper edge, filled down to that one
        trace.update(line={"width": 0, "color": colour}, legendgroup=trace["name"])
        return [{**trace, across: mark.low, "showlegend": False}, {**trace, "fill": "tonexty", "fillcolor": tint}]
    return [trace]


def _ends(mark: Mark) -> list[tuple[float | None, float | None]]:
    return list(zip(mark.low or [0.0] * len(mark.x), mark.y, strict=True))


def _heat(chart: Chart) -> dict[str, Any]:
    assert chart.heat and chart.categories is not None
    heat = chart.heat
    colours = DIVERGING if heat.diverging else SEQUENTIAL
    trace: dict[str, Any] = {
        "type": "heatmap",
        "x": [_category(number) for number in range(len(chart.categories))],
        "y": [_category(number) for number in range(len(heat.rows))],
        "z": heat.values,
        "colorscale": list(zip((0, 0.5, 1), colours, strict=True)),
        "ygap": 2,
        "xgap": 2 if len(chart.categories) < 70 else 0,
        "hoverongaps": False,
        "hovertemplate": "%{y} · %{x}: %{z:,.3~r}<extra></extra>",
        "showscale": heat.decimals is None,
        "colorbar": {"thickness": 10, "outlinewidth": 0},
    }
    if heat.decimals is not None:
        texts = [
            ["" if value is None else formatted(value, str(heat.decimals), chart.separators) for value in row]
            for row in heat.values
        ]
        trace |= {"text": texts, "texttemplate": "%{text}", "textfont": {"color": "#1c2733", "size": 11}}
    if heat.limits:
        trace["zmin"], trace["zmax"] = heat.limits
    return trace


def _rule(chart: Chart, rule: Rule) -> dict[str, Any]:
    ends: dict[str, Any]
    if chart.is_upright(rule):
        ends = {"xref": "x", "x0": rule.at, "x1": rule.at, "yref": "paper", "y0": 0, "y1": chart.reach(rule)}
        anchor = {"textposition": "end", "yanchor": "top"}
    else:
        ends = {"yref": "y", "y0": rule.at, "y1": rule.at, "xref": "paper", "x0": 0, "x1": chart.reach(rule)}
        anchor = {"textposition": "start", "yanchor": "top" if chart.is_at_top(rule) else "bottom"}
    label = {"text": _text(rule.label), "textangle": 0, "xanchor": "left", "font": {"size": 11}, **anchor}
    look = {"color": chart.hex(rule.colour), "width": 1.3, "dash": "dash" if rule.dashed else "solid"}
    return {"type": "line", **ends, "line": look, "label": label}
