"""R keeps a time as seconds since 1970 in Greenwich. Its date is the one on the clocks where it was written."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from models.core.messages import msg
from services.reading.grid import Log

QUARTER_HOUR = 900  # seconds; every zone is a whole number of them from Greenwich
FURTHEST_EAST = pd.Timedelta(hours=13)  # New Zealand in summer


def local_times(seconds: Any, attributes: Mapping[str, Any], log: Log) -> pd.DatetimeIndex:
    """R's POSIXct as the clocks of its zone showed it."""
    times = pd.to_datetime(np.ma.filled(np.ma.asarray(seconds).astype(float), np.nan), unit="s")
    zone = str(next(iter(attributes.get("tzone", ())), ""))
    with suppress(LookupError, ValueError, OSError):  # R leaves the zone blank if it is the computer's own
        return times.tz_localize("UTC").tz_convert(ZoneInfo(zone)).tz_localize(None)
    days = _days_of_midnights(times)
    if (days.dropna().normalize() != times.dropna().normalize()).any():
        log.add(msg("The file's times name no time zone, so they were taken as midnight where it was saved."))
    return days


def _days_of_midnights(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The days that start, or end, at these times in some zone. Times of any other kind stay as they are."""
    known = times.dropna()
    past_the_quarter = set(np.unique((known.minute * 60 + known.second) % QUARTER_HOUR).tolist())
    if past_the_quarter not in ({0}, {QUARTER_HOUR - 1}) or known.hour.nunique() > 3:  # summer time, and a reform
        return times
    if past_the_quarter == {0}:
        return (times + FURTHEST_EAST).normalize()
    return (times + pd.Timedelta(seconds=1) + FURTHEST_EAST).normalize() - pd.Timedelta(days=1)  # 23:59:59
