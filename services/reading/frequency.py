"""Change a table's frequency: down by mean, last or sum; quarterly to monthly by cubic spline."""

import numpy as np
import pandas as pd
import scipy

from models.core.messages import InputError, msg, some
from models.core.periods import frequency
from models.portfolio.outline import count_of
from services.reading.budget import BLANK, COLUMN, TABLE
from services.reading.dimensions import parts_of
from services.reading.grid import Log
from services.reading.meanings import Meanings
from services.reading.options import ReadOptions
from services.reading.panels import labels_in
from services.reading.roles import numeric_columns, record_kind
from services.reading.system import require_distinct_rows

_CODES = {"monthly": "M", "quarterly": "Q"}
_BY_NATURE: dict[str | None, str] = {"stock": "last", "flow": "sum"}


def convert(table: pd.DataFrame, options: ReadOptions, meanings: Meanings, log: Log) -> pd.DataFrame:
    if not options.frequency or "period" not in table:
        return table
    have = frequency(table["period"])
    want = _CODES[options.frequency]
    if have == want:
        return table
    if have == "Y":
        raise InputError("Annual data cannot be made monthly or quarterly. Use a file with a higher frequency.")
    if record_kind(table.columns):
        return _records(table, want, log)
    labels = [*labels_in(table), *parts_of(table)]
    numbers = numeric_columns(table)
    require_distinct_rows(table[["period", *labels]])
    ways = _ways(numbers, options, meanings, log, to_months=have == "Q")

    def one(rows: pd.DataFrame) -> pd.DataFrame:
        log.budget.spend(TABLE / 2)
        frame = rows.set_index("period")[numbers].sort_index()
        return _spline(frame, ways, log) if have == "Q" else _lower(frame, want, ways, log)

    converted = (
        table.groupby(labels, observed=True, dropna=False)[["period", *numbers]].apply(one) if labels else one(table)
    )
    return converted.reset_index()[["period", *labels, *numbers]]


def _records(table: pd.DataFrame, want: str, log: Log) -> pd.DataFrame:
    """A registry keeps its last report in each period; cohorts are pooled."""
    periods = table["period"].dt.asfreq(want, "end")
    if record_kind(table.columns) != "registry":
        return table.assign(period=periods)
    last = table["period"] == table["period"].groupby(periods).transform("max")
    log.add(
        msg("Only the last report of each period was kept; rows left out: {count:,}.", count=count_of(table, ~last))
    )
    return table.assign(period=periods)[last].reset_index(drop=True)


def _ways(numbers: list[str], options: ReadOptions, meanings: Meanings, log: Log, to_months: bool) -> dict[str, str]:
    """Each column's mean, last or sum. A quarterly stock is its quarter's last value, even where the rest are means."""
    proper = {name: _BY_NATURE.get(meanings[name].nature if name in meanings else None, "mean") for name in numbers}
    if options.aggregate == "auto":
        return proper
    ways = dict.fromkeys(numbers, str(options.aggregate))
    if to_months and options.aggregate == "mean":
        ways |= {name: "last" for name in numbers if proper[name] == "last"}
    if options.aggregate == "mean" and (amounts := [name for name in numbers if proper[name] != ways[name]]):
        log.warn(
            msg(
                "These look like stocks or flows, but were converted as means: {names}. A stock takes its last value "
                "and a flow its sum; choose to convert by meaning ('aggregate' is then 'auto').",
                names=some(amounts),
            )
        )
    others = [name for name in numbers if name in meanings and meanings[name].nature not in ("flow", None)]
    if options.aggregate == "sum" and others:
        log.warn(msg("These do not look like flows, but were added over time: {names}.", names=some(others)))
    return ways


def _note_ways(ways: dict[str, str], log: Log) -> None:
    notes = {
        "mean": msg("Converted to a lower frequency by the mean of each period."),
        "last": msg("Converted to a lower frequency by the last value of each period."),
        "sum": msg("Converted to a lower frequency by the sum of each period."),
    }
    for way in dict.fromkeys(ways.values()):
        names = [name for name in ways if ways[name] == way]
        log.add(notes[way] if len(names) == len(ways) else msg("{names}: {note}", names=some(names), note=notes[way]))


def _lower(frame: pd.DataFrame, want: str, ways: dict[str, str], log: Log) -> pd.DataFrame:
    """A quarter needs its three months, or for `last` its last one; a part quarter would pass for a whole one."""
    groups = frame.groupby(frame.index.asfreq(want).rename("period"))
    by_way = {way: [name for name in ways if ways[name] == way] for way in set(ways.values())}
    result = pd.concat([groups[names].agg(way) for way, names in by_way.items()], axis=1)[list(frame)]
    result = result.where(groups.count() > 0)
    _note_ways(ways, log)
    if frequency(frame.index) == "D":
        if (frame.index[-1].asfreq(want).asfreq("D") - frame.index[-1]).n > 7:
            log.add(msg("The last period, {period}, rests on part of its days.", period=str(result.index[-1])))
        return result
    whole = groups.count() == 3
    if last := by_way.get("last"):
        whole[last] = frame[last].reindex(result.index.asfreq("M", "end")).notna().set_axis(result.index)
    partial = (result.notna() & ~whole).any(axis=1)
    if partial.any():
        log.add(msg("Quarters with missing months were left blank: {periods}.", periods=some(result.index[partial])))
    return result.where(whole).dropna(how="all")


def _spline(frame: pd.DataFrame, ways: dict[str, str], log: Log) -> pd.DataFrame:
    """A quarterly sum is first spread over its three months."""
    months = pd.period_range(frame.index[0].asfreq("M", "start"), frame.index[-1].asfreq("M", "end"), name="period")
    log.budget.spend(frame.shape[1] * (COLUMN + len(months) * BLANK * 4))
    result = pd.DataFrame(np.nan, index=months, columns=frame.columns)
    for name, values in frame.items():
        if values.count() > 1:
            result[name] = _in_months(values.dropna(), months, ways[name]) / (3 if ways[name] == "sum" else 1)
    log.guesses["interpolated"] = True
    log.add(
        msg(
            "Monthly values are interpolated from quarterly ones by cubic spline. They add no information, and make "
            "tests look stronger than they are."
        )
    )
    if centred := [name for name in frame if ways[name] != "last"]:
        log.add(
            msg(
                "Taken as means or sums of their quarter, and placed at its middle month: {names}. If they are "
                "end-of-quarter values, convert by the last value.",
                names=some(centred),
            )
        )
    return result.dropna(how="all")


def _in_months(values: pd.Series, months: pd.PeriodIndex, way: str) -> np.ndarray:
    """A last value stands at its quarter's last month, and a mean or sum at the middle one. The outer months of the
    first and last quarters then continue the line from the neighbouring quarter."""
    knots, known = values.index.asfreq("M", "end").asi8, values.to_numpy(float)
    if way == "last":
        return scipy.interpolate.CubicSpline(knots, known, extrapolate=False)(months.asi8)
    knots = knots - 1
    curve = scipy.interpolate.CubicSpline(knots, known, extrapolate=False)(months.asi8)
    slopes = np.diff(known) / np.diff(knots)
    curve[months.asi8 == knots[0] - 1] = known[0] - slopes[0]
    curve[months.asi8 == knots[-1] + 1] = known[-1] + slopes[-1]
    return curve
