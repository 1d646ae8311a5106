"""A chart as a Plotly figure. Text colours come from the style sheet, so one figure serves both themes."""

from html import escape
from typing import Any

from services.exhibits.description import DIVERGING, SEQUENTIAL, Chart, Mark
from services.exhibits.formatting import formatted, shortened

CONFIG: Any = {
    "displayModeBar": False,
    "displaylogo": False,
    "showSendToCloud": False,
    "responsive": True,
    "showTips": False,
}
GRID = "rgba(127,138,153,0.22)"


def _text(text: str) -> str:
    """Plotly reads a few HTML tags in any label."""
    return escape(text, quote=False)


def _short(text: str, most: int = 38) -> str:
    return _text(shortened(text, most))


def _tint(colour: str, opacity: float) -> str:
    return f"rgba({','.join(str(int(colour[at : at + 2], 16)) for at in (1, 3, 5))},{opacity})"


def height(chart: Chart) -> int:
    rows = len(chart.heat.rows) if chart.heat else len(chart.categories or []) * chart.horizontal
    return max(170, min(90 + 26 * rows, 900)) if rows else 250 if chart.half else 300


def figure(chart: Chart) -> dict[str, Any]:
    place = {x: number for number, x in enumerate(chart.categories or [])}
    traces = [_heat(chart)] if chart.heat else [trace for mark in chart.marks for trace in _traces(chart, mark, place)]
    along: dict[str, Any] = {
        "showgrid": False,
        "zeroline": False,
        "automargin": True,
        "ticks": "outside",
        "tickcolor": GRID,
    }
    across: dict[str, Any] = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, "hoverformat": ",.4~r"}
    across |= {"exponentformat": "none", "separatethousands": True, "ticklabelstandoff": 4}
    if chart.categories is None:
        along |= {
            "type": "log" if chart.log_x else "linear",
            "hoverformat": ",.4~r",
            "exponentformat": "none",
            "separatethousands": True,
        }
        along |= {"dtick": "D2"} if chart.log_x else {}
    else:
        shown = chart.ticks or chart.categories
        along |= {
            "type": "category",
            "categoryorder": "array",
            "categoryarray": [_category(number) for number in place.values()],
            "labelalias": {_category(place[x]): _short(label) for x, label in chart.categories.items()},
            "range": [len(place) - 0.5, -0.5] if chart.horizontal else [-0.5, len(place) - 0.5],
        }
        if all(len(label) < 5 for label in shown.values()):
            along["tickangle"] = 0
        if chart.ticks:  # a little off their category, or the hover box would show the tick's short text
            along |= {"tickvals": [place[x] + 0.001 for x in shown], "ticktext": list(shown.values()), "tickangle": 0}
    if not chart.ticks and not chart.horizontal:
        along["title"] = {"text": _text(chart.x_label), "standoff": 6, "font": {"size": 12}}
    if chart.ceiling:
        across["range"] = [0, chart.ceiling]
    if chart.heat:
        rows = range(len(chart.heat.rows))
        across |= {"type": "category", "autorange": "reversed", "showgrid": False}
        across["labelalias"] = {_category(row): _short(chart.heat.rows[row]) for row in rows}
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
        "hoverlabel": {"namelength": 50, "bgcolor": "#ffffff", "font": {"color": "#1c2733"}},
        "barmode": "relative" if chart.stacked else "overlay" if any(mark.low for mark in chart.marks) else "group",
        **_rules(chart),
    }
    return {"data": traces, "layout": layout}


def _category(number: int) -> str:
    return f"c{number}"


def _traces(chart: Chart, mark: Mark, place: dict[str, int]) -> list[dict[str, Any]]:
    colour = chart.hex(mark.colour)
    x: list[Any] = [_category(place[str(each)]) for each in mark.x] if chart.categories is not None else mark.x
    first, second = "yx" if chart.horizontal else "xy"
    trace = {
        "type": "scatter",
        "mode": "lines",
        first: x,
        second: mark.y,
        "name": _short(mark.name, 50),
        "showlegend": mark.legend,
    }
    if mark.kind == "line":
        look = {"color": _tint(colour, mark.opacity), "width": mark.width, "dash": "dash" if mark.dashed else "solid"}
        return [trace | {"line": look, "mode": "markers" if len(x) == 1 else "lines"}]
    if mark.kind == "points":
        return [trace | {"mode": "markers", "marker": {"color": _tint(colour, mark.opacity), "size": 4 * mark.width}}]
    if mark.kind == "area":
        return [
            trace
            | {
                "fill": "tozeroy",
                "fillcolor": _tint(colour, mark.opacity),
                "line": {"color": colour, "width": 1, "shape": "hvh"},
            }
        ]
    pairs = list(zip(mark.low or [0.0] * len(x), mark.y, strict=True))
    if mark.kind == "bars":
        lengths = [None if low is None or high is None else high - low for low, high in pairs]
        bars = {
            "type": "bar",
            second: lengths,
            "orientation": "h" if chart.horizontal else "v",
            "marker": {"color": _tint(colour, mark.opacity)},
        }
        return [
            {key: value for key, value in (trace | bars).items() if key != "mode"}
            | ({"base": mark.low} if mark.low else {})
        ]
    if mark.kind == "range":
        ends = {
            first: [each for at in x for each in (at, at, None)],
            second: [each for pair in pairs for each in (*pair, None)],
        }
        return [trace | ends | {"line": {"color": _tint(colour, mark.opacity), "width": mark.width}}]
    edge = trace | {"line": {"width": 0, "color": colour}, "legendgroup": trace["name"]}
    return [
        edge | {second: mark.low, "showlegend": False},
        edge | {"fill": "tonexty", "fillcolor": _tint(colour, mark.opacity)},
    ]


def _heat(chart: Chart) -> dict[str, Any]:
    assert chart.heat and chart.categories is not None
    heat, colours = chart.heat, DIVERGING if chart.heat.diverging else SEQUENTIAL
    trace = {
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
    return trace | ({"zmin": heat.limits[0], "zmax": heat.limits[1]} if heat.limits else {})


def _rules(chart: Chart) -> dict[str, list[dict[str, Any]]]:
    shapes = []
    for rule in chart.rules:
        on, other = "xy" if (rule.axis == "x") != chart.horizontal else "yx"
        ends = {f"{on}ref": on, f"{on}0": rule.at, f"{on}1": rule.at, f"{other}ref": "paper", f"{other}0": 0}
        ends[f"{other}1"] = chart.reach(rule)
        anchor = (
            {"textposition": "end", "yanchor": "top"} if on == "x" else {"textposition": "start", "yanchor": "bottom"}
        )
        label = {"text": _text(rule.label), "textangle": 0, "xanchor": "left", "font": {"size": 11}, **anchor}
        look = {"color": chart.hex(rule.colour), "width": 1.3, "dash": "dash" if rule.dashed else "solid"}
        shapes.append({"type": "line", **ends, "line": look, "label": label})
    return {"shapes": shapes}
