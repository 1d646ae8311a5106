"""Charts as PNG, SVG and vector PDF, drawn by matplotlib."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator, NullFormatter

from services.exhibits.description import DIVERGING, SEQUENTIAL, Chart
from services.exhibits.formatting import formatted, localised, wrapped
from services.exports.picture_marks import draw_marks
from services.exports.text import printable


class Size(NamedTuple):
    width: float  # inches
    height: float  # inches
    points: float  # of text


SIZES = {"column": Size(3.4, 3.0, 7), "page": Size(6.7, 3.7, 8.5), "slide": Size(13.33, 7.5, 17)}
PLOT_HEIGHT, MOST_HEIGHT = 2.05, 40  # inches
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
    """With its title and notes. `record` goes into the file's metadata."""
    with drawn(chart, SIZES[size], grows=size != "slide") as figure:
        return _saved(figure, chart, form, record)


def plot(chart: Chart, form: str, width: float) -> bytes:
    """Without them, for a document that sets them as text. `width` is in inches."""
    with drawn(chart, Size(width, PLOT_HEIGHT, 8), has_text=False) as figure:
        return _saved(figure, chart, form, "")


def _saved(figure: Figure, chart: Chart, form: str, record: str) -> bytes:
    buffer = io.BytesIO()
    metadata = {"Title": printable(chart.title), "Subject" if form == "pdf" else "Description": printable(record)}
    figure.savefig(buffer, format=form, dpi=DPI, metadata=metadata)
    return buffer.getvalue()


@contextmanager
def drawn(chart: Chart, size: Size, has_text: bool = True, grows: bool = True) -> Iterator[Figure]:
    """A figure that `grows` gets the height that its labels, legend and notes need."""
    with _lock, matplotlib.rc_context({**_STYLE, "font.size": size.points}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks
        figure = Figure((size.width, _height(chart, size, has_text) if grows else size.height))
        bottom, top = _write_texts(figure, chart, size.points) if has_text else (0, 1)
        _draw(figure, chart, size, bottom, top)
        yield figure


def _letters_across(size: Size) -> int:
    return int(size.width * 72 / size.points / 0.54)


def _side_letters(size: Size) -> int:
    return int(0.4 * _letters_across(size))


def _side_lines(chart: Chart, size: Size) -> int:
    """The lines of text that the labels down the side need, with each as tall as the tallest."""
    labels = chart.side_labels
    return len(labels) * max((len(wrapped(label, _side_letters(size))) for label in labels), default=0)


def _legend_shape(chart: Chart, size: Size) -> tuple[int, int]:
    """Its columns, and its lines of text."""
    letters = _letters_across(size)
    names = [wrapped(mark.name, letters - 16) for mark in chart.marks if mark.legend and mark.x]
    if len(names) < 2:
        return 1, 0
    if sum(len(name[0]) + 8 for name in names) <= letters and all(len(name) == 1 for name in names):
        return len(names), 1
    columns = max(1, min(len(names), letters // (max(len(line) for name in names for line in name) + 8)))
    return columns, math.ceil(sum(map(len, names)) / columns)


def _height(chart: Chart, size: Size, has_text: bool) -> float:
    """In inches."""
    line = LEADING * size.points / 72
    of_labels = (_side_lines(chart, size) + 0.4 * len(chart.side_labels)) * line
    height = max(size.height, of_labels + (1.5 if has_text else 0.5))
    if chart.side_labels and not has_text:
        height = max(of_labels + 0.7, 1.4)
    height += max(0, _legend_shape(chart, size)[1] - 1) * 1.15 * line
    if has_text:
        letters = int(_letters_across(size) / SMALL_PRINT)
        texts = (chart.basis, chart.caution, chart.title[letters // 2 :], chart.source[letters:])
        height += sum(len(textwrap.wrap(text, letters)) for text in texts) * SMALL_PRINT * line
    return min(height, MOST_HEIGHT)


def _write_texts(figure: Figure, chart: Chart, points: float) -> tuple[float, float]:
    """The bottom and the top of what is left for the plot, as shares of the figure's height."""
    width, height = figure.get_size_inches()
    line = LEADING * points / 72 / height
    letters = _letters_across(Size(width, height, points))

    def write(text: str, y: float, scale: float, most: int | None = 6, **style: Any) -> float:
        """Write wrapped text at height `y`, and return the share of the figure's height that it takes."""
        room = letters / scale / (1.08 if "weight" in style else 1)
        capitals = sum(map(str.isupper, text)) / max(len(text), 1)  # which are wider
        lines = textwrap.wrap(printable(text), int(room / (1 + 0.5 * capitals)))[:most]
        figure.text(0.015, y, "\n".join(lines), size=points * scale, **style)
        return len(lines) * line * scale

    top = 0.985 - write(chart.title, 0.985, 1.2, va="top", weight="bold")
    top -= write(chart.units, top, 1, va="top", color=FAINT)
    top -= write(chart.basis, top, SMALL_PRINT, None, va="top", color=FAINT)
    bottom = 0.015 + write(chart.source, 0.015, SMALL_PRINT, va="bottom", color=FAINT)
    bottom += write(chart.caution, bottom, SMALL_PRINT, None, va="bottom")
    return bottom, top


def _draw(figure: Figure, chart: Chart, size: Size, bottom: float, top: float) -> None:
    line = LEADING * size.points / 72 / figure.get_size_inches()[1]  # a line of text, as a share of the height
    axes = figure.add_subplot()
    if chart.heat:
        _heat(figure, axes, chart, size)
    else:
        draw_marks(axes, chart, size.points)
    _axes(axes, chart, size)
    columns, lines = _legend_shape(chart, size)
    if lines:
        handles, names = _legend(axes)
        figure.legend(
            handles,
            [" " + _in_lines(name, _letters_across(size) - 16) for name in names],
            loc="lower left",
            bbox_to_anchor=(0.005, bottom),
            ncols=columns,
            frameon=False,
            borderaxespad=0.1,
            columnspacing=1.1,
            handlelength=1.6,
            handletextpad=0.4,
        )
        bottom += (lines * 1.15 + 0.5) * line
    if needed := _side_lines(chart, size) * line:  # a slide cannot grow, so its labels shrink
        axes.tick_params(axis="y", labelsize=size.points * min(1, 0.9 * (top - bottom) / needed))
    figure.tight_layout(rect=(0, bottom, 1, top), pad=0.7)


def _legend(axes: Axes) -> tuple[list[Any], list[str]]:
    """By hand, since matplotlib hides a label that starts with an underscore."""
    named = {artist.get_gid(): artist for artist in axes.get_children() if artist.get_gid()}
    order = sorted(named, key=lambda gid: int(str(gid).removeprefix("mark-")))
    return [named[gid] for gid in order], [str(named[gid].get_label()) for gid in order]


def _heat(figure: Figure, axes: Axes, chart: Chart, size: Size) -> None:
    assert chart.heat
    heat = chart.heat
    values = np.array(heat.values, dtype=float)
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
    axes.set_yticks(range(len(heat.rows)), [_in_lines(name, _side_letters(size)) for name in heat.rows])
    axes.invert_yaxis()
    if heat.decimals is None:
        figure.colorbar(mesh, format=_Numbers(chart), aspect=30, pad=0.02).outline.set_visible(False)
        return
    for row, column in np.argwhere(~np.isnan(values)):
        axes.text(
            column,
            row,
            formatted(values[row, column], str(heat.decimals), chart.separators),
            ha="center",
            va="center",
            size=0.9 * size.points,
        )


def _in_lines(text: str, width: int) -> str:
    return "\n".join(wrapped(printable(text), width))


class _Numbers(Formatter):
    """With the chart's separators, and the same decimals at every tick."""

    def __init__(self, chart: Chart) -> None:
        self.separators = chart.separators

    def __call__(self, value: float, pos: int | None = None) -> str:
        return self.format_ticks([value])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        decimals = max((len(f"{value:.9f}".rstrip("0").partition(".")[2]) for value in values), default=0)
        return [localised(f"{value:z,.{decimals}f}", self.separators) for value in values]


def _axes(axes: Axes, chart: Chart, size: Size) -> None:
    letters = _letters_across(size)
    along, across = (axes.yaxis, axes.xaxis) if chart.horizontal else (axes.xaxis, axes.yaxis)
    axes.spines[["top", "right", "bottom" if chart.horizontal else "left"]].set_visible(False)
    axes.set_axisbelow(True)
    if chart.ceiling:
        axes.set_ylim(0, chart.ceiling)
    across.set_tick_params(length=0)
    if not chart.heat:
        across.grid(color=GRID, lw=0.6)
        across.set_major_formatter(_Numbers(chart))
    if chart.categories is None:
        axes.set_xscale("log" if chart.log_x else "linear")
        along.set_major_formatter(_Numbers(chart))
        along.set_minor_formatter(NullFormatter())
        if not chart.log_x and max(map(abs, axes.get_xlim())) >= 10_000:
            along.set_major_locator(MaxNLocator(max(2, letters // 18)))
    else:
        shown = chart.ticks or chart.categories
        ticks = [
            (number, _in_lines(shown[x], _side_letters(size)))
            for number, x in enumerate(chart.categories)
            if x in shown
        ]
        crowded = 0 if chart.horizontal else sum(len(text) + 3 for _, text in ticks) / (0.85 * letters)
        ticks = ticks[:: int(crowded) + 1] if chart.ticks else ticks
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded > 1 and not chart.ticks else {}
        along.set_ticks([number for number, _ in ticks], [text for _, text in ticks], **slant)
        if chart.horizontal:
            axes.set_ylim(len(chart.categories) - 0.4, -0.6)
        else:
            axes.set_xlim(-0.5, len(chart.categories) - 0.5)
    if not chart.ticks and not chart.horizontal:
        axes.set_xlabel(_in_lines(chart.x_label, letters - 10))
