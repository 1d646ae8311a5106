"""Build charts and tables from the models' DataFrames."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from components.i18n import _, period_label, style
from components.words import lender_name, name, term, with_unit, word
from models.core.periods import parse_period
from services.exhibits.description import GREY, Chart, Heat, Mark, Table, Words
from services.exhibits.formatting import form_for

MOST_TICKS = 9
MOST_TICKS_AT_HALF_WIDTH = 6
_TEXTS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "name": name,
    "lender": lender_name,
    "series": with_unit,
    "word": word,
    "term": term,
    "period": period_label,
}


def where(frame: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """The rows whose columns have these values."""
    return frame[np.all([frame[column] == value for column, value in wanted.items()], axis=0)]


def values(numbers: Iterable[float], scale: float = 1) -> list[float | None]:
    """The numbers times `scale`, with None for any that JSON cannot hold."""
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
    return mark("band", label, high, colour, scale, low=low, opacity=opacity, **look)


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
        start = pd.DataFrame(past.iloc[-1], index=past.index[-1:], columns=frame.columns)
        frame = pd.concat([start, frame[frame.index > past.index[-1]]])
    if outer_only:
        bands = [
            band(
                _("{name}, 90% band", name=label), frame["q05"], frame["q95"], colour, scale, opacity=0.16, legend=False
            )
        ]
    else:
        bands = [
            band(_("90% band"), frame["q05"], frame["q95"], colour, scale, opacity=0.16),
            band(_("68% band"), frame["q16"], frame["q84"], colour, scale, opacity=0.26),
        ]
    return [*bands, line(label, frame["q50"], colour, scale, **look)]


def observed(past: pd.Series, scale: float = 1) -> Mark:
    return line(_("Observed"), past, GREY, scale)


def outturn(values: pd.Series | None, scale: float = 1) -> list[Mark]:
    """What happened after the origin, and was not used."""
    if values is None or not values.count():
        return []
    return [mark("points", _("Outturn, not used"), values.dropna(), GREY, scale, width=1.1)]


def histogram(label: str, draws: np.ndarray, edges: np.ndarray, colour: int, scale: float = 100) -> Mark:
    """The percent of the draws in each bin, at the bin's middle times `scale`."""
    shares = pd.Series(np.histogram(draws, edges)[0] / len(draws), index=scale * (edges[1:] + edges[:-1]) / 2)
    return mark("area", label, shares, colour, scale=100, opacity=0.5)


def bin_edges(samples: Sequence[np.ndarray], tail: float = 0.9995, bins: int = 90) -> np.ndarray:
    """Equal bins for all the samples, from the least draw to a little past the highest `tail` quantile."""
    low = min(draws.min() for draws in samples)
    high = max(np.quantile(draws, tail) for draws in samples)
    room = (high - low) / 12 or max(abs(low) / 100, 1e-3)  # for the last label
    return np.linspace(low, high + room, bins + 1)


def chart(key: str, title: str, units: str, marks: Sequence[Mark] = (), **rest: Any) -> Chart:
    words = Words(series=_("Series"), lower=_("lower"), upper=_("upper"), start=_("From"), end=_("To"))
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
    ticks = _time_ticks(categories, unbroken, most=MOST_TICKS_AT_HALF_WIDTH if rest.get("half") else MOST_TICKS)
    return chart(key, title, units, marks, categories=categories, ticks=ticks, x_label=_("Period"), **rest)


def _time_ticks(labels: dict[str, str], unbroken: bool, most: int) -> dict[str, str]:
    """The periods to label: round years if three or more begin on an unbroken axis, or else evenly spaced periods."""
    year_starts = [period for period in labels if period[4:] in ("", "-01", "Q1")]
    if unbroken and len(year_starts) >= 3:
        years_apart = next(step for step in (1, 2, 3, 5, 10, 20, 50) if len(year_starts) <= step * most)
        return {period: period[:4] for period in year_starts if int(period[:4]) % years_apart == 0}
    every = max(1, math.ceil(len(labels) / (most - 1)))
    return {period: labels[period] for period in list(labels)[::every]}


def heat(frame: pd.DataFrame, scale: float = 1, label: Callable[[Any], str] = name, **rest: Any) -> Heat:
    return Heat(
        rows=[label(row) for row in frame.index], values=[values(row, scale) for row in frame.to_numpy(float)], **rest
    )


def table(
    key: str,
    title: str,
    frame: pd.DataFrame,
    columns: Mapping[str, tuple[str, str]],
    uncertainty: Iterable[float] = (),
    **rest: Any,
) -> Table:
    """`columns` gives each one's heading and format: a key of _TEXTS, a number of decimals, `g`, `p`, or any number
    format after % to show a fraction in percent. Columns that the frame lacks are passed over. With each row's
    `uncertainty`, the `g` columns are rounded to suit it."""
    headings, formats, cells = [], [], []
    for column, (heading, form) in columns.items():
        if column not in frame:
            continue
        in_percent = form.startswith("%")
        headings.append(f"{heading} (%)" if in_percent else heading)
        formats.append("text" if form in _TEXTS else form.removeprefix("%"))
        if form in _TEXTS:
            texts = {cell: _TEXTS[form](cell) for cell in frame[column].dropna().unique()}
            cells.append([texts.get(cell) for cell in frame[column]])
        else:
            cells.append(values(frame[column].astype(float), 100 if in_percent else 1))  # type: ignore[arg-type]
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Table(
        key=key,
        title=title,
        headings=headings,
        formats=formats,
        rows=rows,
        row_formats=[form_for(each) for each in uncertainty],
        separators=style().separators,
        **rest,
    )
