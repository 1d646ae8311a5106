"""Flows that are published as running totals for the year, and each period's own flow from them."""

from collections.abc import Iterator

import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import frequency
from services.reading import vocabulary as says
from services.reading.findings import about
from services.reading.grid import Log
from services.reading.meanings import Meanings
from services.reading.panels import labels_in


def _first_months(series: pd.Series) -> list[int]:
    """The months of the periods in which a running total starts again, once a year or twice: it falls by over 40%
    then, and grows in most other periods. `series` is indexed by period."""
    size = series.dropna().abs()
    if size.empty:
        return []
    before = size.shift(freq=size.index.freq).reindex(size.index)
    change = (size / before.where(before > 0)).dropna()
    falls = (change < 0.6).groupby(change.index.month).mean()
    months = [int(month) for month in falls.index[falls > 0.8]]
    others = change[~change.index.month.isin(months)]
    is_regular = len(months) == 1 or (len(months) == 2 and months[1] - months[0] == 6)
    grows = len(others) >= 3 and (others > 1).mean() > 0.8 and others.median() > 1.08
    return months if is_regular and grows else []


def likely_year_to_date(series: pd.DataFrame, meanings: Meanings) -> Iterator[Message]:
    """`series` has one row a period, and is indexed by it."""
    if frequency(series.index) not in "MQ":
        return
    names = [name for name, each in meanings.items() if name in series and not each.year_to_date]
    names = [name for name in names if meanings[name].nature in ("flow", None) or says.has(says.AT_RISK, name)]
    ends = series[names].abs()
    falls = (ends < 0.6 * ends.shift()).any()
    found = [name for name in names if (falls[name] and _first_months(series[name])) or _says_so(name, meanings)]
    if found:
        text = msg(
            "These look like running totals for the year: {names}. If so, mark them as year to date, and each "
            "period's own flow takes their place.",
            names=some(found),
        )
        yield about(text, columns=found)


def _says_so(name: str, meanings: Meanings) -> bool:
    return meanings[name].nature == "flow" and says.has(says.YEAR_TO_DATE, name)


def period_flows(table: pd.DataFrame, meanings: Meanings, log: Log) -> pd.DataFrame:
    """Each value less the one before it, except in the year's first period. It is blank if that one is missing."""
    names = [name for name, meaning in meanings.items() if meaning.year_to_date]
    if not names:
        return table
    if "period" not in table or frequency(table["period"]) not in "MQ":
        raise InputError("'{name}' cannot be year to date: that needs monthly or quarterly data.", name=names[0])
    keys = ["period", *(name for name in labels_in(table) if name != "lender_type")]
    if table.duplicated(keys).any():
        raise InputError("'{name}' cannot be year to date: its rows are not one a period and lender.", name=names[0])
    earlier = table[[*keys, *names]].assign(period=table["period"] + 1)
    before = table[keys].merge(earlier, on=keys, how="left").set_axis(table.index)
    for name in names:
        whole = table[name].abs().groupby(table["period"]).sum(min_count=1)
        january = 1 if frequency(table["period"]) == "M" else 3
        months = _first_months(whole)
        if january not in whole.index[1:].month or not months:  # no fall can be seen in the first period
            months = sorted({january, *months})
        starts = table["period"].dt.month.isin(months)
        flows = table[name].where(starts, table[name] - before[name])
        log.add(
            msg(
                "'{name}' was turned from year to date into each period's flow, with the year starting in month "
                "{month}. Values left blank, for lack of the period before: {count:,}.",
                name=name,
                month=[str(month - january + 1) for month in months],
                count=int((flows.isna() & table[name].notna()).sum()),
            )
        )
        table = table.assign(**{name: flows})
    return table
