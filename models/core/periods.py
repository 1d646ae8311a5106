"""Periods as Cartera spells them: 2018-06, 2018Q2, 2018 and, for daily data, 2018-06-30."""

import re

import numpy as np
import pandas as pd

from models.core.messages import InputError

PER_YEAR = {"M": 12, "Q": 4, "Y": 1}
_SPELLINGS = {
    "Y": r"[12]\d{3}",
    "Q": r"[12]\d{3}Q[1-4]",
    "M": r"[12]\d{3}-(0[1-9]|1[0-2])",
    "D": r"[12]\d{3}-\d\d-\d\d",
}


def frequency(periods: pd.PeriodIndex | pd.Series) -> str:
    """One of D, M, Q and Y."""
    code = str(periods.dtype).removeprefix("period[")  # such as "M]" or "Q-DEC]"
    return code[0]


def per_year(periods: pd.PeriodIndex | pd.Series) -> int:
    if frequency(periods) == "D":
        raise InputError("These data are daily. Convert them to monthly or quarterly first.")
    return PER_YEAR[frequency(periods)]


def parse_period(text: str) -> pd.Period:
    for freq, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, text):
            try:
                return pd.Period(text, freq)
            except ValueError:
                break
    raise InputError("'{text}' is not a period. Write it as 2018-06, 2018Q2 or 2018.", text=text)


def within(periods: pd.PeriodIndex, start: str | None, end: str | None) -> pd.Series:
    """Which periods lie in the window. A bound may be coarser than the data: `end = 2018` keeps all of 2018."""
    keep = pd.Series(True, index=range(len(periods)))
    if start:
        keep &= periods >= parse_period(start).asfreq(periods.freq, "start")
    if end:
        keep &= periods <= parse_period(end).asfreq(periods.freq, "end")
    if not keep.any():
        raise InputError(
            "No data lie between the chosen start and end. The data run from {first} to {last}; widen the window.",
            first=str(periods.min()),
            last=str(periods.max()),
        )
    return keep


def window(table: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    """The rows of a table with a `period` column that lie in the window."""
    if not start and not end:
        return table
    return table[within(pd.PeriodIndex(table["period"]), start, end).to_numpy()]


def in_pandemic(periods: pd.PeriodIndex) -> np.ndarray:
    """From March 2020 to the end of 2021, when deferrals and transfers cut the link from the economy to default."""
    months = periods.asfreq("M", "end")
    return (months >= pd.Period("2020-03")) & (months <= pd.Period("2021-12"))
