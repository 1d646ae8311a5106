"""Change a table's frequency: down by mean, last or sum; quarterly to monthly by cubic spline."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from models.core.messages import InputError, msg, some
from models.core.periods import frequency
from models.portfolio.segments import PANEL
from services.reading.budget import BLANK, COLUMN, TABLE
from services.reading.grid import Log
from services.reading.options import ReadOptions
from services.reading.roles import numeric_columns, record_kind

_CODES = {"monthly": "M", "quarterly": "Q"}


def convert(table: pd.DataFrame, options: ReadOptions, log: Log) -> pd.DataFrame:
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
    labels = [name for name in PANEL if name in table]
    numbers = numeric_columns(table)
    if table.duplicated(["period", *labels]).any():
        raise InputError(
            "These periods have more than one row: {periods}. Keep one row a period.",
            periods=some(table["period"][table.duplicated(["period", *labels])].unique()),
        )

    def one(rows: pd.DataFrame) -> pd.DataFrame:
        log.budget.spend(TABLE / 2)
        frame = rows.set_index("period")[numbers].sort_index()
        return _spline(frame, options, log) if have == "Q" else _lower(frame, want, options, log)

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
    log.add(msg("Only the last report of each period was kept; rows left out: {count:,}.", count=int((~last).sum())))
    return table.assign(period=periods)[last].reset_index(drop=True)


def _lower(frame: pd.DataFrame, want: str, options: ReadOptions, log: Log) -> pd.DataFrame:
    """A quarter needs its three months, or for `last` its last one; a part quarter would pass for a whole one."""
    groups = frame.groupby(frame.index.asfreq(want).rename("period"))
    result = groups.agg(options.aggregate).where(groups.count() > 0)
    notes = {
        "mean": msg("Converted to a lower frequency by the mean of each period."),
        "last": msg("Converted to a lower frequency by the last value of each period."),
        "sum": msg("Converted to a lower frequency by the sum of each period."),
    }
    log.add(notes[options.aggregate])
    if frequency(frame.index) == "D":
        if (frame.index[-1].asfreq(want).asfreq("D") - frame.index[-1]).n > 7:
            log.add(msg("The last period, {period}, rests on part of its days.", period=str(result.index[-1])))
        return result
    whole = groups.count() == 3
    if options.aggregate == "last":
        whole = frame.reindex(result.index.asfreq("M", "end")).notna().set_axis(result.index)
    partial = (result.notna() & ~whole).any(axis=1)
    if partial.any():
        log.add(msg("Quarters with missing months were left blank: {periods}.", periods=some(result.index[partial])))
    return result.where(whole).dropna(how="all")


def _spline(frame: pd.DataFrame, options: ReadOptions, log: Log) -> pd.DataFrame:
    """Each value stands at its quarter's last month; a quarterly sum is first spread over its three months."""
    knots = frame.index.asfreq("M", "end")
    months = pd.period_range(knots[0], knots[-1], name="period")
    log.budget.spend(frame.shape[1] * (COLUMN + len(months) * BLANK * 4))
    result = pd.DataFrame(np.nan, index=months, columns=frame.columns)
    for name, values in frame.items():
        known = values.notna().to_numpy()
        if known.sum() > 1:
            curve = CubicSpline(knots.asi8[known], values[known], extrapolate=False)
            result[name] = curve(months.asi8) / (3 if options.aggregate == "sum" else 1)
    log.guesses["interpolated"] = True
    log.add(
        msg(
            "Monthly values are interpolated from quarterly ones by cubic spline. They add no information, and make "
            "tests look stronger than they are."
        )
    )
    return result.dropna(how="all")
