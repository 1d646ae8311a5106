"""Cells in a percent format: a spreadsheet holds 0.045 and shows 4.5%.

The option `percent_cells` says which of the two is read. Either way a series has one scale, and its meaning says which.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from models.core.messages import msg, some
from models.core.names import fold
from services.reading import roles
from services.reading.columns import Column
from services.reading.grid import Log, PercentCell, ranges
from services.reading.meanings import SCALE_UNITS, Scale, scale_in
from services.reading.panels import LABELS
from services.reading.vocabulary import in_percent, share_of_lenders

WithUnits = TypeVar("WithUnits", bound=Any)  # a file's or a sheet's `table`, with its `units`
MOST_SERIES = 2_000  # of a long table; labels that tell more rows apart are ids
SERIES_WORK = 20  # in cells of the budget

_NOTES = {
    "percent": msg("{sheet}, {cells}: percentages, read as they are shown, so 5% is 5."),
    "fraction": msg("{sheet}, {cells}: percentages, read as fractions, so 5% is 0.05."),
}


def with_percent_cells(table: pd.DataFrame, columns: Sequence[Column], wanted: Scale, log: Log) -> pd.DataFrame:
    """A block's table with each series that has percent cells on one scale, which the block's `units` gain."""
    changed = {}
    for column in columns:
        if column.is_text or column.role in ("lgd", "default") or not column.has_percent_cells:
            continue  # those two are fractions, whatever is wanted
        cells, scales = _Cells(column, table[column.name]), {}
        for labels, rows in _series_in(table, columns if cells.is_plain.any() else [], log):
            if not np.isnan(cells.values[rows]).all():
                scales[labels] = cells.put_on_one_scale(rows, wanted)
        cells.tell(log)
        column.block.units |= _units(column.name, scales)
        changed[column.name] = cells.values
    if not changed:
        return table
    return pd.DataFrame({name: changed.get(name, values) for name, values in table.items()})


class _Cells:
    """A column of numbers, and how each was written: in a percent format, as text with a % sign, or plainly."""

    def __init__(self, column: Column, values: pd.Series) -> None:
        self.column, self.values = column, values.to_numpy(copy=True)
        self.is_formatted = np.array([isinstance(cell, PercentCell) for cell in column.cells])
        self.is_typed = column.marked("percent")
        self.is_plain = ~self.is_formatted & ~self.is_typed & ~np.isnan(self.values)
        self.read_as = np.full(len(values), "percent", dtype=object)  # the scale that each is left on
        self.is_guessed = np.zeros(len(values), dtype=bool)  # a plain number that was rescaled

    def put_on_one_scale(self, rows: np.ndarray, wanted: Scale) -> Scale:
        """Rescale the rows of one series, and give its scale if it is mostly percentages.

        Where most are plain numbers, those stay as they are. So does a series that was mostly typed in percent.
        """
        formatted, typed, plain = (rows[kind[rows]] for kind in (self.is_formatted, self.is_typed, self.is_plain))
        if not len(formatted):
            return ""
        of_plain = _scale_like(self.values[plain], np.concatenate([self.values[formatted], self.values[typed] / 100]))
        is_percentages = bool(of_plain) and len(plain) <= len(formatted) + len(typed)
        scale = "percent" if len(typed) > len(formatted) else wanted
        if of_plain and not is_percentages:
            scale = of_plain
        other = formatted if scale == "percent" else typed
        if is_percentages and of_plain != scale:
            self.is_guessed[plain] = self.values[plain] != 0
            other = np.concatenate([other, plain])
        self.values[other], self.read_as[rows] = _to_scale(self.values[other], scale), scale
        return scale if is_percentages else ""

    def tell(self, log: Log) -> None:
        block, place = self.column.block, self.column.place
        log.guesses["percent_cells"] = True
        for scale, note in _NOTES.items():
            rows = np.flatnonzero((self.is_formatted | self.is_typed) & (self.read_as == scale))
            log.cells(block.sheet, (block.address(row, place) for row in rows), note)
        if self.is_guessed.any():
            log.warn(
                msg(
                    "{sheet}, {cells}: plain numbers among the percentages of '{name}' were put on their scale, "
                    "judging by size. Give them the same format.",
                    sheet=block.sheet,
                    cells=some(ranges(block.address(row, place) for row in np.flatnonzero(self.is_guessed)), 6),
                    name=self.column.name,
                )
            )


def _series_in(table: pd.DataFrame, columns: Sequence[Column], log: Log) -> Iterator[tuple[tuple, np.ndarray]]:
    """The labels and rows of each series in a column. In a long table, some may be ratios and others amounts."""
    texts = [column.name for column in columns if column.is_text and column.role not in LABELS]
    log.budget.spend(len(texts) * (SERIES_WORK + len(table) / 10))
    keys = [name for name in texts if share_of_lenders(table[name].cat.categories[:20]) <= 0.5]
    groups = table.groupby(keys, observed=True, dropna=False).indices if keys else {}
    if not 1 < len(groups) <= MOST_SERIES:
        groups = {(): np.arange(len(table))}
    log.budget.spend(len(groups) * SERIES_WORK)
    for labels, rows in groups.items():
        yield labels if isinstance(labels, tuple) else (labels,), rows


def _units(name: str, scales: dict[tuple, Scale]) -> dict[str, str]:
    """The column's unit if its series share a scale; else that of each label, under the name "label - column"."""
    scales_of: dict[str, set[Scale]] = {name: set(scales.values())}
    for labels, scale in scales.items() if len(scales_of[name]) > 1 else ():
        for label in labels:
            scales_of.setdefault(f"{label} - {name}", set()).add(scale)
    shared = {key: found.pop() for key, found in scales_of.items() if len(found) == 1}
    return {key: SCALE_UNITS[scale] for key, scale in shared.items() if scale}


def _scale_like(values: np.ndarray, fractions: np.ndarray) -> Scale:
    """The scale that brings `values` nearest in size to these `fractions`; none if they are as large as amounts."""
    size, usual = _size(values), _size(fractions)
    if np.isnan(usual):  # every percentage is zero
        return "fraction" if np.isnan(size) else ""
    if not size > 10 * usual:
        return "fraction"
    return "percent" if size <= 1000 * usual else ""


def _size(values: np.ndarray) -> float:
    """The median size of those that are not zero."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else np.nan


@np.errstate(over="ignore", invalid="ignore")
def _to_scale(values: np.ndarray, scale: Scale) -> np.ndarray:
    """From the other scale. It is rounded, since 0.07 * 100 is 7.000000000000001."""
    changed = np.round(values * 100, 12) if scale == "percent" else np.round(values / 100, 14)
    return np.where(np.isfinite(changed), changed, np.nan)


def on_one_scale(pieces: Sequence[WithUnits], log: Log) -> list[WithUnits]:
    """Tables that continue one another, with each series that has percent cells in some of them on the scale that it
    has in the first. So a later file never changes the scale of what came before."""
    units = [dict(piece.units) for piece in pieces]
    changed: list[dict[str, np.ndarray]] = [{} for _ in pieces]
    for names in _namesakes(pieces):
        scales = _scales_by_piece(pieces, names)
        first = next(iter(scales.values()))
        for place, own in scales.items():
            name = names[place]
            units[place][name] = SCALE_UNITS[first]
            if own != first:
                changed[place][name] = _to_scale(pieces[place].table[name].to_numpy(float), first)
    if rescaled := list(dict.fromkeys(name for columns in changed for name in columns)):
        log.warn(
            msg(
                "These are in percent in some files or sheets and fractions in others, judging by size: {names}. "
                "Each was put on the scale that it has in the first.",
                names=some(rescaled),
            )
        )
    return [
        replace(piece, table=piece.table.assign(**columns) if columns else piece.table, units=own)
        for piece, columns, own in zip(pieces, changed, units, strict=True)
    ]


def _namesakes(pieces: Sequence[Any]) -> list[dict[int, str]]:
    """For each series with percent cells, its heading in each piece that states no other unit for it."""
    if not any(scale_in(unit) for piece in pieces for unit in piece.units.values()):
        return []
    found: dict[str, dict[int, str]] = {}
    for place, piece in enumerate(pieces):
        for name in roles.numeric_columns(piece.table):
            unit = piece.units.get(name, "")
            if not unit or scale_in(unit) or in_percent(unit):
                found.setdefault(fold(name) + "%" * ("%" in name), {})[place] = name
    return [
        names
        for names in found.values()
        if any(scale_in(pieces[place].units.get(name, "")) for place, name in names.items())
    ]


def _scales_by_piece(pieces: Sequence[Any], names: dict[int, str]) -> dict[int, Scale]:
    """One series' scale in each piece: as its cells state it, or else by its size. Amounts are left out."""
    stated = {place: scale_in(pieces[place].units.get(name, "")) for place, name in names.items()}
    if all(stated.values()):
        return stated
    values = {place: pieces[place].table[name].to_numpy(float) for place, name in names.items()}
    known = [values[place] / (100 if scale == "percent" else 1) for place, scale in stated.items() if scale]
    usual = np.array([_size(np.concatenate(known))])
    scales = {place: stated[place] or _scale_like(values[place], usual) for place in names}
    return {place: scale for place, scale in scales.items() if stated[place] or (scale and _size(values[place]) > 0)}
