"""A chart's lines, bands, bars and rules on matplotlib's axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from services.exhibits.description import Chart, Mark, Rule
from services.exports.text import printable


def _values(values: list[Any]) -> np.ndarray:
    return np.array(values, dtype=float)


def draw_marks(axes: Axes, chart: Chart, points: float) -> None:
    place = {x: number for number, x in enumerate(chart.categories or [])}
    is_waterfall = any(mark.kind == "bars" and mark.low for mark in chart.marks)  # each place has one bar
    bars = [] if is_waterfall else [mark for mark in chart.marks if mark.kind == "bars"]  # which share their places
    axes.use_sticky_edges = not is_waterfall  # or a floating bar's foot could end the axis
    above, below = np.zeros(len(place)), np.zeros(len(place))  # how far each category's stack reaches from zero
    for number, mark in enumerate(chart.marks):
        x = _values([place.get(str(each)) for each in mark.x] if place else mark.x)
        y, low = _values(mark.y), _values(mark.low or [0] * len(mark.y))
        thickness = 0.72
        if mark in bars and chart.stacked:
            at, negative = x.astype(int), y < 0
            low = np.where(negative, below[at], above[at])
            y = low + np.nan_to_num(y)
            below[at[negative]] = y[negative]
            above[at[~negative]] = y[~negative]
        elif mark in bars:
            thickness /= len(bars)
            x = x + thickness * (bars.index(mark) - (len(bars) - 1) / 2)
        if not len(x):
            continue
        artist = _mark(axes, chart, mark, x=x, y=y, low=low, thickness=thickness, scale=points / 8.5)
        if artist and mark.legend:
            artist.set(gid=f"mark-{number}", label=mark.name)
    for rule in chart.rules:
        _rule(axes, chart, rule, points)


def _rule(axes: Axes, chart: Chart, rule: Rule, points: float) -> None:
    look: dict[str, Any] = {"color": chart.hex(rule.colour), "lw": points / 11, "ls": "--" if rule.dashed else "-"}
    label = f" {printable(rule.label)}"
    reach = chart.reach(rule)
    if chart.is_upright(rule):
        axes.axvline(rule.at, 0, reach, **look)
        axes.text(rule.at, reach, label, transform=axes.get_xaxis_transform(), size=0.9 * points, va="top")
    else:
        axes.axhline(rule.at, 0, reach, **look)
        edge = "top" if chart.is_at_top(rule) else "bottom"
        axes.text(0.005, rule.at, label, transform=axes.get_yaxis_transform(), size=0.9 * points, va=edge)


def _mark(
    axes: Axes,
    chart: Chart,
    mark: Mark,
    *,
    x: np.ndarray,
    y: np.ndarray,
    low: np.ndarray,
    thickness: float,
    scale: float,
) -> Any:
    style: dict[str, Any] = {"color": chart.hex(mark.colour), "alpha": mark.opacity}
    first, second = (y, x) if chart.horizontal else (x, y)
    if mark.kind == "line":
        return axes.plot(
            first,
            second,
            lw=0.65 * mark.width * scale,
            ls="--" if mark.dashed else "-",
            marker="o" if len(x) == 1 else "",
            **style,
        )[0]
    if mark.kind == "points":
        return axes.plot(first, second, "o", ms=2 * mark.width * scale, **style)[0]
    if mark.kind == "bars":
        draw_bars = axes.barh if chart.horizontal else axes.bar
        return draw_bars(x, y - low, thickness, low, **style)[0]
    if mark.kind == "range":
        return (axes.hlines if chart.horizontal else axes.vlines)(x, low, y, lw=0.65 * mark.width * scale, **style)
    return axes.fill_between(x, low, y, lw=0, step="mid" if mark.kind == "area" else None, **style)
