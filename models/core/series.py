"""Turn tables into aligned time series, and refuse the ones that no model could use."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.core.messages import InputError, some
from models.core.periods import frequency, per_year


def require_columns(table: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        if name not in table.columns:
            raise InputError(
                "There is no column '{name}'. Choose among: {columns}.",
                name=name,
                columns=some((c for c in table.columns if c != "period"), 30),
            )


def require_numbers(table: pd.DataFrame, names: Sequence[str]) -> None:
    require_columns(table, names)
    for name in names:
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError("Column '{name}' holds text, not numbers. Choose another column or fix it.", name=name)


def indexed(table: pd.DataFrame) -> pd.DataFrame:
    """A table with one row a period, indexed by period, oldest first."""
    repeated = table["period"][table["period"].duplicated()]
    if len(repeated):
        raise InputError(
            "These periods have more than one row: {periods}. Keep one row a period.", periods=some(repeated.unique())
        )
    return table.set_index("period").sort_index()


def join(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Outer join on period. Tables that share a column must agree where both have a value."""
    if len({frequency(table["period"]) for table in tables}) > 1:
        raise InputError("The files have different frequencies. Convert them to the same one before joining them.")
    joined = indexed(tables[0])
    for table in map(indexed, tables[1:]):
        _require_agreement(joined, table)
        in_order = list(dict.fromkeys([*joined.columns, *table.columns]))
        joined = joined.combine_first(table)[in_order]
    return joined.sort_index().reset_index()


def _require_agreement(first: pd.DataFrame, second: pd.DataFrame) -> None:
    shared = first.select_dtypes("number").columns.intersection(second.select_dtypes("number").columns)
    for name in shared:
        both = pd.concat({"first": first[name], "second": second[name]}, axis=1, sort=True).dropna()
        clash = both.index[~np.isclose(both["first"], both["second"], rtol=1e-9, atol=0)]
        if len(clash):
            raise InputError(
                "Two files have a column '{name}' with different values in {periods}. Rename one of them.",
                name=name,
                periods=some(clash),
            )


def regular(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The named columns on an unbroken calendar, so that a shift of one row is a shift of one period."""
    require_numbers(table, names)
    per_year(table["period"])  # refuses daily data
    frame = indexed(table)[list(dict.fromkeys(names))].astype(float)
    return frame.reindex(pd.period_range(frame.index[0], frame.index[-1], name="period"))


def common_span(frame: pd.DataFrame) -> pd.DataFrame:
    """From the first to the last period in which every column has a value."""
    known = ~np.isnan(frame.to_numpy(float))
    blank = frame.columns[~known.any(axis=0)]
    if len(blank):
        raise InputError(
            "'{name}' has no values left after its transform and lag. Use a longer sample or remove it.", name=blank[0]
        )
    blanks_at_start = known.argmax(axis=0).max()
    blanks_at_end = known[::-1].argmax(axis=0).max()
    span = frame.iloc[blanks_at_start : len(frame) - blanks_at_end]
    if span.empty:
        raise InputError("The chosen series have no period in common. Remove the one that covers other dates.")
    return span


def require_no_gaps(frame: pd.DataFrame) -> None:
    if not np.isnan(frame.to_numpy(float)).any():
        return
    empty = frame.index[frame.isna().all(axis=1)]
    if len(empty):
        raise InputError(
            "There is a gap in the dates: no data for {periods}. Add those rows, or start the sample after the gap.",
            periods=some(empty),
        )
    name = frame.columns[frame.isna().any()][0]
    raise InputError(
        "There is a gap in '{name}': no value for {periods}. Fill it in, or start the sample after the gap.",
        name=name,
        periods=some(frame.index[frame[name].isna()]),
    )


def require_variation(frame: pd.DataFrame) -> None:
    """Refuse a constant column, and one that is a linear function of the columns before it."""
    numbers = frame.to_numpy(float)
    for name, values in zip(frame.columns, numbers.T, strict=True):
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise InputError("'{name}' is constant in this sample, so it explains nothing. Remove it.", name=name)
    scaled = (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)
    for j in range(1, min(scaled.shape[1], len(frame) - 1)):
        weights = np.linalg.lstsq(scaled[:, :j], scaled[:, j])[0]
        if np.std(scaled[:, j] - scaled[:, :j] @ weights) < 1e-7:
            raise InputError(
                "'{name}' duplicates or is a combination of: {others}. Remove one of them.",
                name=frame.columns[j],
                others=list(frame.columns[:j][np.abs(weights) > 1e-6]),
            )
