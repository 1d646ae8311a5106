"""A registry on disk, with a file for each date. Its outline stays in memory, and names those files in FILE."""

import secrets
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from models.core import progress
from models.portfolio.outline import FILE, LOANS, outline_of, without_unused
from models.portfolio.reports import Keeper, Reports, rows_by_date
from services.reading import roles
from services.reading.finishing import Piece, finish
from services.reading.grid import Log
from services.reading.merging import at_their_frequency, merged
from services.reading.options import ReadOptions
from services.reading.panels import relabelled
from services.reading.shaping import stack
from services.storage.categories import release_memory
from services.storage.tables import read_table, rows_in, write_table

LARGE_BYTES = 48 * 2**20  # of several files together. From this size each is put aside as soon as it is read


def is_shelved(table: pd.DataFrame) -> bool:
    return FILE in table


def shelved(table: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """Write each date's rows, and give the outline."""
    outlines, by_date = [], rows_by_date(table["period"])
    for rows in by_date.values():
        progress.check()
        report = without_unused(table.iloc[rows].reset_index(drop=True)) if len(by_date) > 1 else table
        path = folder / f"{secrets.token_hex(16)}.parquet"
        write_table(report.drop(columns="period"), path)
        outline = outline_of(report)
        outlines.append(outline.assign(**{FILE: pd.Categorical([str(path)] * len(outline))}))
    return stack(outlines)


def put_aside(piece: Piece, options: ReadOptions, log: Log, folder: Path) -> Piece:
    """A registry is finished, but for the choices that concern its dates, and gives way to its outline."""
    if roles.record_kind(piece.table.columns) != "registry" or is_shelved(piece.table):
        return piece
    reading = finish(piece, options.model_copy(update={"frequency": None, "last_period": None}), log)
    return replace(piece, table=shelved(reading.table, folder))


def joined(pieces: list[Piece], options: ReadOptions, log: Log) -> Piece:
    """As `merged`, for pieces that were put aside. Only the dates that several of them have are loaded again."""
    outline = stack([piece.table.assign(_piece=place) for place, piece in enumerate(pieces)])
    outline["period"] = at_their_frequency(outline["period"], infer_years=False)
    parts = []
    for date, rows in outline.groupby("period"):
        if rows["_piece"].nunique() > 1:
            own = [replace(pieces[place], table=_report(each, date)) for place, each in rows.groupby("_piece")]
            table = merged(own, options, alone := Log()).table
            log.absorb(alone)
            rows = shelved(table, Path(rows[FILE].iloc[0]).parent)
        parts.append(rows.drop(columns="_piece", errors="ignore"))
    return replace(pieces[0], table=without_unused(stack(parts)))


def consolidated(outline: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """With one whole file for each date, after an appended file has added lenders to some or replaced their rows."""
    parts = []
    for date, rows in outline.groupby("period"):
        is_whole = rows[FILE].nunique() == 1 and rows_in(Path(rows[FILE].iloc[0])) == rows[LOANS].sum()
        parts.append(rows if is_whole else shelved(_report(rows, date), folder))
    return without_unused(stack(parts))


def respelled(table: pd.DataFrame, spellings: dict[str, dict[str, str]], folder: Path) -> pd.DataFrame:
    """A table with other labels, given by column. If it is an outline, its files are written again."""
    if not spellings:
        return table
    if is_shelved(table):
        return stack([shelved(respelled(rows, spellings, folder), folder) for rows in each_date(reports_of(table))])
    return table.assign(**{column: relabelled(table[column], names) for column, names in spellings.items()})


def _report(outline: pd.DataFrame, date: pd.Period) -> pd.DataFrame:
    """The rows that some of one date's rows of an outline stand for. They are whole files, or whole lenders."""
    tables = []
    for path, rows in outline.groupby(FILE, observed=True, sort=False):
        table = read_table(Path(path))
        if len(table) > rows[LOANS].sum():
            table = table[table["lender"].isin(rows["lender"].unique())].reset_index(drop=True)
        tables.append(table)
    table = stack(tables)
    table.insert(0, "period", pd.arrays.PeriodArray(np.full(len(table), date.ordinal), dtype=pd.PeriodDtype(date.freq)))
    release_memory()
    return table


def reports_of(outline: pd.DataFrame, keeper: Keeper | None = None) -> Reports:
    rows = rows_by_date(outline["period"])
    return Reports(outline, lambda date: _report(outline.iloc[rows[date]], date), keeper=keeper)


def each_date(reports: Reports) -> Iterator[pd.DataFrame]:
    return (reports.table(date) for date in reports.dates)


def together(several: list[Reports]) -> Reports:
    """As one registry. If their frequencies differ, it is dated by month."""
    if len(several) == 1:
        return several[0]
    outline = stack([each.outline for each in several])

    def load(date: pd.Period) -> pd.DataFrame:
        found = [(each, own) for each in several for own in each.dates[each.dates.asfreq(date.freq, "end") == date]]
        return stack([each.table(own).assign(period=date) for each, own in found])

    return Reports(outline, load)
