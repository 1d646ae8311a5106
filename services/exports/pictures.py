"""Charts as PNG, SVG and vector PDF, drawn by matplotlib."""

import io
import math
import textwrap
import threading
import warnings
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from services.exhibits.description import DIVERGING, SEQUENTIAL, Chart, Mark, Rule
from services.exhibits.formatting import formatted, localised, shortened
from services.exports.text import printable


class Size(NamedTuple):
    width: float  # inches
    height: float  # inches
    points: float  # of text


SIZES = {"column": Size(3.4, 3.0, 7), "page": Size(6.7, 3.7, 8.5), "slide": Size(13.33, 7.5, 17)}
DPI = 300
LEADING, SMALL_PRINT = 1.3, 0.85  # a line's height and the size of notes, against the size of text
INK, FAINT, GRID = "#1c2733", "#566270", "#e2e6eb"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",  # text stays text
    "pdf.fonttype": 42,  # TrueType
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "text.color": INK,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "axes.labelcolor": FAINT,
    "axes.edgecolor": FAINT,
}
_lock = threading.Lock()  # matplotlib's settings are global


def picture(chart: Chart, form: str, size: str = "page", record: str = "") -> bytes:
    """`record` goes into the file's metadata."""
    width, height, points = SIZES[size]
    if size != "slide":
        height = min(max(height, 1.5 + chart.labelled_rows * points / 48), 9.5)
        letters = _letters_across(width, points) / SMALL_PRINT
        more_lines = sum(len(textwrap.wrap(text, int(letters))) for text in (chart.basis, chart.caution))
        height += more_lines * SMALL_PRINT * LEADING * points / 72
    with _lock, matplotlib.rc_context({**_STYLE, "font.size": points}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks
        figure = Figure((width, height))
        _draw(figure, chart, points)
        buffer = io.BytesIO()
        metadata = {"Title": printable(chart.title), "Subject" if form == "pdf" else "Description": printable(record)}
        figure.savefig(buffer, format=form, dpi=DPI, metadata=metadata)
    return buffer.getvalue()


def _letters_across(inches: float, points: float) -> int:
    return int(inches * 72 / points / 0.52)


def _draw(figure: Figure, chart: Chart, points: float) -> None:
    width, height = figure.get_size_inches()
    line = LEADING * points / 72 / height  # a line of text, as a share of the figure's height
    letters = _letters_across(width, points)

    def write(text: str, y: float, scale: float, most: int | None = 6, **style: Any) -> float:
        """Write wrapped text at height `y`, and return the share of the figure's height that it takes."""
        wrapped = textwrap.wrap(printable(text), int(letters / scale / (1.08 if "weight" in style else 1)))[:most]
        figure.text(0.015, y, "\n".join(wrapped), size=points * scale, **style)
        return len(wrapped) * line * scale

    top = 0.985 - write(chart.title, 0.985, 1.2, va="top", weight="bold")
    top -= write(chart.units, top, 1, va="top", color=FAINT)
    top -= write(chart.basis, top, SMALL_PRINT, None, va="top", color=FAINT)
    bottom = 0.015 + write(chart.source, 0.015, SMALL_PRINT, va="bottom", color=FAINT)
    bottom += write(chart.caution, bottom, SMALL_PRINT, None, va="bottom")
    axes = figure.add_subplot()
    if chart.heat:
        _heat(figure, axes, chart, points)
    else:
        _marks(axes, chart, points)
    _axes(axes, chart, letters)
    handles, names = _legend(axes)
    if len(names) > 1:
        columns = max(1, min(len(names), letters // (max(map(len, names)) + 7)))
        figure.legend(
            handles,
            names,
            loc="lower left",
            bbox_to_anchor=(0.005, bottom),
            ncols=columns,
            frameon=False,
            borderaxespad=0.1,
        )
        bottom += (math.ceil(len(names) / columns) * 1.15 + 0.5) * line
    figure.tight_layout(rect=(0, bottom, 1, top), pad=0.7)


def _legend(axes: Axes) -> tuple[list[Any], list[str]]:
    """By hand, since matplotlib hides a label that starts with an underscore."""
    named = {artist.get_gid(): artist for artist in axes.get_children() if artist.get_gid()}
    order = sorted(named, key=lambda gid: int(str(gid).removeprefix("mark-")))
    return [named[gid] for gid in order], [" " + printable(str(named[gid].get_label())) for gid in order]


def _values(values: list[Any]) -> np.ndarray:
    return np.array(values, dtype=float)


def _marks(axes: Axes, chart: Chart, points: float) -> None:
    place = {x: number for number, x in enumerate(chart.categories or [])}
    bars = [mark for mark in chart.marks if mark.kind == "bars" and mark.low is None]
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
        axes.text(0.005, rule.at, label, transform=axes.get_yaxis_transform(), size=0.9 * points, va="bottom")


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


def _heat(figure: Figure, axes: Axes, chart: Chart, points: float) -> None:
    assert chart.heat
    heat = chart.heat
    values = _values(heat.values)
    colours = LinearSegmentedColormap.from_list("", DIVERGING if heat.diverging else SEQUENTIAL)
    low, high = heat.limits or (None, None)
    mesh = axes.pcolormesh(
        np.arange(values.shape[1] + 1) - 0.5,
        np.arange(len(values) + 1) - 0.5,
        values,
        cmap=colours,
        vmin=low,
        vmax=high,
    )
    axes.set_yticks(range(len(heat.rows)), [_short(name, 34) for name in heat.rows])
    axes.invert_yaxis()
    if heat.decimals is None:
        figure.colorbar(mesh, format=_numbers(chart), aspect=30, pad=0.02).outline.set_visible(False)
        return
    for row, column in np.argwhere(~np.isnan(values)):
        axes.text(
            column,
            row,
            formatted(values[row, column], str(heat.decimals), chart.separators),
            ha="center",
            va="center",
            size=0.9 * points,
        )


def _short(text: str, most: int) -> str:
    return printable(shortened(text, most))


def _numbers(chart: Chart) -> FuncFormatter:
    return FuncFormatter(lambda value, _: localised(f"{round(value, 12):z,.10g}", chart.separators))


def _axes(axes: Axes, chart: Chart, letters: int) -> None:
    along, across = (axes.yaxis, axes.xaxis) if chart.horizontal else (axes.xaxis, axes.yaxis)
    axes.spines[["top", "right", "bottom" if chart.horizontal else "left"]].set_visible(False)
    axes.set_axisbelow(True)
    if chart.ceiling:
        axes.set_ylim(0, chart.ceiling)
    across.set_tick_params(length=0)
    if not chart.heat:
        across.grid(color=GRID, lw=0.6)
        across.set_major_formatter(_numbers(chart))
    if chart.categories is None:
        axes.set_xscale("log" if chart.log_x else "linear")
        along.set_major_formatter(_numbers(chart))
        along.set_minor_formatter(NullFormatter())
    else:
        shown = chart.ticks or chart.categories
        ticks = [(number, _short(shown[x], 34)) for number, x in enumerate(chart.categories) if x in shown]
        crowded = 0 if chart.horizontal else sum(len(text) + 3 for _, text in ticks) / (0.85 * letters)
        ticks = ticks[:: int(crowded) + 1] if chart.ticks else ticks
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded > 1 and not chart.ticks else {}
        along.set_ticks([number for number, _ in ticks], [text for _, text in ticks], **slant)
        if chart.horizontal:
            axes.set_ylim(len(chart.categories) - 0.5, -0.5)
        else:
            axes.set_xlim(-0.5, len(chart.categories) - 0.5)
    if not chart.ticks and not chart.horizontal:
        axes.set_xlabel(printable(chart.x_label))
