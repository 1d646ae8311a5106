"""Tell amounts from ratios by their values across lenders: amounts grow with the lender, and ratios do not.

Headings mislead here. "Cartera vencida" may be a percentage, and "Préstamos de consumo" an interest rate. In doubt a
column is a ratio, since a sum that is wrongly withheld is noticed, and one that is wrongly made is not.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from services.reading import roles
from services.reading import vocabulary as says
from services.reading.meanings import Nature
from services.reading.panels import text_columns
from services.reading.vocabulary import has

LARGEST_RATIO = 1_000  # a ratio in percent is seldom more
_THE_BOOK = "|".join([roles.ROLES[role] for role in ("loans", "assets", "balance")] + ["deposit(o?s)?"])


class Sized(NamedTuple):
    nature: Nature
    is_clear: bool


def by_values(
    parts: pd.DataFrame, natures: Mapping[str, Nature | None], settled: set[str], title: str
) -> dict[str, Sized]:
    """For each column that is not `settled`, and whose heading gave no nature or that of an amount."""
    labels = [parts[name] for name in text_columns(parts) or ["period"]]
    sizes = parts[list(natures)].abs()
    means, largest = sizes.groupby(labels, observed=True, dropna=False).mean(), sizes.max().fillna(0)
    of_ratios = has(says.RATIO, title) or has(says.PERCENT, title)
    books = [] if of_ratios else roles.matching(natures, _THE_BOOK)
    stocks = [name for name in natures if natures[name] == "stock" and (largest[name] > 100 or name in books)]
    yardstick = max(stocks, key=lambda name: (name in books, largest[name]), default=None)
    found = {}
    for name, nature in natures.items():
        if name in settled or nature not in (None, "stock", "flow"):
            continue
        if largest[name] and is_common(parts, name) and (not nature or says.measure_of(name) == "activity"):
            found[name] = Sized("index", is_clear=True)
        elif not largest[name] or largest[name] > LARGEST_RATIO or name == yardstick or name in books:
            found[name] = Sized(nature or "stock", is_clear=True)
        else:
            slope = _slope(means[name], means[yardstick]) if yardstick else None
            is_named = has(says.AT_RISK, name) and slope and slope.value > 0.6
            found[name] = _of_small_values(nature or ("stock" if is_named else None), means[name], largest[name], slope)
    return found


class _Slope(NamedTuple):
    value: float  # of log value on log size: near 1 for an amount, and near 0 for a ratio
    lenders: int


def _slope(values: pd.Series, sizes: pd.Series) -> _Slope:
    """Its value is NaN if the lenders are too alike in size to tell."""
    both = np.log(pd.concat([sizes, values], axis=1).where(lambda pair: pair > 0).dropna().to_numpy())
    if len(both) < 2 or np.ptp(both[:, 0]) < np.log(1.5):
        return _Slope(np.nan, len(both))
    return _Slope(np.polyfit(both[:, 0], both[:, 1], 1)[0], len(both))


def _of_small_values(by_heading: Nature | None, means: pd.Series, largest: float, slope: _Slope | None) -> Sized:
    """`slope` is None if no column gives the lenders' sizes."""
    if slope and slope.value > 0.6:
        return Sized(by_heading or "stock", is_clear=bool(by_heading) or slope.lenders > 4)
    if by_heading and largest > 100:
        return Sized(by_heading, is_clear=not (slope and slope.value < 0.25))
    if by_heading and slope:
        is_ratio = slope.value < (0.25 if slope.lenders > 2 else -0.1)
        return Sized("ratio" if is_ratio else by_heading, is_clear=False)
    are_alike = means.max() < 3 * means[means > 0].min()
    is_ratio = largest <= 100 or are_alike or bool(slope and slope.value <= 0.6)
    return Sized("ratio" if is_ratio else "stock", is_clear=False)


def is_common(parts: pd.DataFrame, name: str) -> bool:
    """Whether all of a period's rows have one value, as when a macro series stands beside each lender."""
    values = parts[name].groupby(parts["period"]).agg(["min", "max", "count"])
    return bool((values["count"] > 1).any() and not (values["min"] < values["max"]).any())
