"""Build charts and tables from the models' DataFrames."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from components.i18n import _, period_label, style
from components.words import name, term, word
from models.core.periods import parse_period
from services.exhibits.description import GREY, Chart, Heat, Mark, Table

MOST_TICKS = 9
_TEXTS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "name": name,
    "word": word,
    "term": term,
    "period": period_label,
}


def where(frame: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    return frame[np.all([frame[column] == value for column, value in wanted.items()], axis=0)]


def values(numbers: Iterable[float], scale: float = 1) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in (np.asarray(numbers, dtype=float) * scale).tolist()]


def mark(
    kind: Any, label: str, series: pd.Series, colour: int = 0, scale: float = 1, low: Any = None, **look: Any
) -> Mark:
    """The series' index is the x axis."""
    x = (
        series.index.astype(float).tolist()
        if series.index.dtype.kind in "iuf"
        else [str(each) for each in series.index]
    )
    return Mark(
        kind=kind,
        name=label,
        x=x,
        y=values(series, scale),
        low=None if low is None else values(low, scale),
        colour=colour,
        **look,
    )


def line(label: str, series: pd.Series, colour: int = 0, scale: float = 1, **look: Any) -> Mark:
    return mark("line", label, series, colour, scale, **look)


def band(
    label: str, low: pd.Series, high: pd.Series, colour: int = 0, scale: float = 1, opacity: float = 0.18, **look: Any
) -> Mark:
    return mark("band", label, high, colour, scale, low, opacity=opacity, **look)


def fan(
    label: str,
    rows: pd.DataFrame,
    past: pd.Series | None,
    colour: int = 0,
    scale: float = 1,
    outer_only: bool = False,
    **look: Any,
) -> list[Mark]:
    """Median with its 68% and 90% bands, drawn on from the last value of `past`."""
    frame = rows.set_index("period")[["q05", "q16", "q50", "q84", "q95"]]
    if past is not None and len(past):
        frame = pd.concat([pd.DataFrame(past.iloc[-1], index=past.index[-1:], columns=frame.columns), frame])
    if outer_only:
        bands = [band(_("{name}, 90% band", name=label), frame["q05"], frame["q95"], colour, scale, 0.16, legend=False)]
    else:
        bands = [
            band(_("90% band"), frame["q05"], frame["q95"], colour, scale, 0.16),
            band(_("68% band"), frame["q16"], frame["q84"], colour, scale, 0.26),
        ]
    return [*bands, line(label, frame["q50"], colour, scale, **look)]


def observed(past: pd.Series, scale: float = 1) -> Mark:
    return line(_("Observed"), past, GREY, scale)


def histogram(label: str, draws: np.ndarray, edges: np.ndarray, colour: int, scale: float = 100) -> Mark:
    shares = pd.Series(np.histogram(draws, edges)[0] / len(draws), index=scale * (edges[1:] + edges[:-1]) / 2)
    return mark("area", label, shares, colour, 100, opacity=0.5)


def bin_edges(samples: Sequence[np.ndarray], tail: float = 0.9995, bins: int = 90) -> np.ndarray:
    low, high = min(draws.min() for draws in samples), max(np.quantile(draws, tail) for draws in samples)
    room = (high - low) / 12 or max(abs(low) / 100, 1e-3)  # for the last label
    return np.linspace(low, high + room, bins + 1)


def chart(key: str, title: str, units: str, marks: Sequence[Mark] = (), **rest: Any) -> Chart:
    words = (_("Series"), _("lower"), _("upper"))
    return Chart(
        key=key,
        title=title,
        units=units,
        marks=list(marks),
        separators=style().separators,
        palette=style().palette,
        words=words,
        **rest,
    )


def category_chart(
    key: str, title: str, units: str, marks: Sequence[Mark], label: Callable[[str], str] = name, **rest: Any
) -> Chart:
    return chart(key, title, units, marks, categories={x: label(str(x)) for each in marks for x in each.x}, **rest)


def time_chart(
    key: str,
    title: str,
    units: str,
    marks: Sequence[Mark] = (),
    periods: Iterable[Any] = (),
    unbroken: bool = True,
    **rest: Any,
) -> Chart:
    """With `unbroken`, periods that have no data keep their place on the axis."""
    texts = sorted({str(x) for each in marks for x in each.x} | set(map(str, periods)))
    if unbroken and texts:
        texts = list(pd.period_range(parse_period(texts[0]), parse_period(texts[-1])).astype(str))
    categories = {text: period_label(text) for text in texts}
    starts = [text for text in texts if text[4:] in ("", "-01", "Q1")]
    most = MOST_TICKS - 3 * bool(rest.get("half"))
    if unbroken and len(starts) >= 3:
        step = next(step for step in (1, 2, 3, 5, 10, 20, 50) if len(starts) <= step * most)
        ticks = {text: text[:4] for text in starts if int(text[:4]) % step == 0}
    else:
        ticks = {text: categories[text] for text in texts[:: -(-len(texts) // (most - 1)) or 1]}
    return chart(key, title, units, marks, categories=categories, ticks=ticks, x_label=_("Period"), **rest)


def heat(frame: pd.DataFrame, scale: float = 1, label: Callable[[Any], str] = name, **rest: Any) -> Heat:
    return Heat(
        rows=[label(row) for row in frame.index], values=[values(row, scale) for row in frame.to_numpy(float)], **rest
    )


def table(key: str, title: str, frame: pd.DataFrame, columns: Mapping[str, tuple[str, str]], **rest: Any) -> Table:
    """`columns` gives each one's heading and format: a key of _TEXTS, a number of decimals, `g`, `p`, or any number
    format after % to show a fraction in percent. Columns that the frame lacks are passed over."""
    headings, formats, cells = [], [], []
    for column, (heading, form) in columns.items():
        if column not in frame:
            continue
        in_percent = form.startswith("%")
        headings.append(f"{heading} (%)" if in_percent else heading)
        formats.append("text" if form in _TEXTS else form.removeprefix("%"))
        if form in _TEXTS:
            cells.append([None if pd.isna(cell) else _TEXTS[form](cell) for cell in frame[column]])
        else:
            cells.append(values(frame[column].astype(float), 100 if in_percent else 1))  # type: ignore[arg-type]
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Table(
        key=key, title=title, headings=headings, formats=formats, rows=rows, separators=style().separators, **rest
    )
