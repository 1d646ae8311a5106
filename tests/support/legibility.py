"""What keeps an exhibit from being published: a raw key, a number with no unit, or text that is cut off."""

import itertools
import re

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from services.exhibits.description import Chart
from services.exports import pictures

RAW_KEY = re.compile(
    r"(?<![\w.‘«])[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)+(?![\w.])|(?<=[‘«])\w+_\w+(?=[’»])|\{\w+\}|\bnan\b"
)
NO_UNIT = re.compile(r"own units|Model units|unidades (de la serie|del modelo)|\d (points|puntos(?! (porc|bás)))\b")
# Tables of counts, test statistics and coefficients, which have no unit
UNITLESS_TABLES = {
    *("granger", "coefficients", "tests", "search", "adf", "lag-order", "convergence", "freshness", "watch-list"),
    *("assumptions", "normality", "mann-whitney", "peers", "concentration", "fit"),
}
CLIPPED_IN_PAGE = """() => {
  const cut = [];
  for (const plot of document.querySelectorAll('.js-plotly-plot')) {
    const frame = plot.getBoundingClientRect();
    for (const text of plot.querySelectorAll('.main-svg text')) {
      const box = text.getBoundingClientRect();
      const beyond = Math.max(
        frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom);
      if (box.width && (beyond > 2 || text.textContent.includes('…'))) cut.push(text.textContent);
    }
  }
  const names = '.side :is(.mantine-Pill-label, .mantine-SegmentedControl-label, label, .button)';
  for (const each of document.querySelectorAll(names))
    if (each.scrollWidth > each.clientWidth + 1 && each.clientWidth) cut.push(each.textContent);
  for (const pill of document.querySelectorAll('.mantine-Pill-label'))
    if (pill.clientHeight > 30 && pill.clientWidth < 120) cut.push(`squeezed: ${pill.textContent}`);
  return cut;
}"""


def texts_of(exhibit):
    yield from (exhibit.get(key, "") for key in ("title", "units", "x_label", "note", "basis", "caution"))
    yield from (each["name"] for each in exhibit.get("marks", []))
    yield from (exhibit.get("categories") or {}).values()
    yield from (exhibit.get("heat") or {}).get("rows", [])
    yield from exhibit.get("headings", [])
    yield from (cell for row in exhibit.get("rows", []) for cell in row if isinstance(cell, str))


def raw_texts(texts):
    return sorted({found[0] for text in texts for pattern in (RAW_KEY, NO_UNIT) if (found := pattern.search(text))})


def columns_without_unit(exhibit):
    if exhibit["type"] == "chart":
        return [] if exhibit["units"] else ["its axis"]
    if exhibit["units"] or exhibit["key"] in UNITLESS_TABLES or {"Unit", "Unidad"} & set(exhibit["headings"]):
        return []
    found = []
    for place, (heading, form) in enumerate(zip(exhibit["headings"], exhibit["formats"], strict=True)):
        is_count = form == "0" and all(float(row[place] or 0).is_integer() for row in exhibit["rows"])
        if form not in ("text", "p") and not is_count and not re.search(r"%|\bpp\b", heading):
            found.append(heading)
    return found


def clipped_in_picture(exhibit, size="page"):
    """Texts that are shortened, that leave the picture, or that run into the label beside them."""
    with pictures.drawn(Chart(**exhibit), pictures.SIZES[size], grows=size != "slide") as figure:
        FigureCanvasAgg(figure).draw()
        axes, frame = figure.axes[0], figure.bbox.padded(1)
        rows = [[tick.label1 for tick in axis._update_ticks()] for axis in (axes.xaxis, axes.yaxis)]
        legend = [text for each in figure.legends for text in each.findobj(Text)]
        texts = [*figure.texts, *axes.texts, axes.xaxis.label, *legend, *rows[0], *rows[1]]
        cut = [
            text
            for text in texts
            if text.get_text()
            and (not all(frame.contains(*corner) for corner in text.get_window_extent().corners()) or _is_cut(text))
        ]
        for row in rows:
            upright = [text for text in row if text.get_text() and not text.get_rotation()]
            cut += [
                a
                for a, b in itertools.pairwise(upright)
                if a.get_window_extent().padded(-1).overlaps(b.get_window_extent())
            ]
        return [text.get_text() for text in cut]


def _is_cut(text):
    return bool(re.search(r"\w…\w", text.get_text()))
