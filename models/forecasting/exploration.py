"""A look at the series before fitting: descriptive statistics, outliers, unit roots and a suggested transform."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.seasons import seasons_of
from models.core.transforms import Transform, transform

_FORMS = {"none": "n", "drift": "c", "trend": "ct"}


class UnitRootTest(NamedTuple):
    statistic: float
    p_value: float  # small if the series is stationary
    lags: int


def describe(data: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "mean": data.mean(),
        "deviation": data.std(),
        "minimum": data.min(),
        "q25": data.quantile(0.25),
        "median": data.quantile(0.5),
        "q75": data.quantile(0.75),
        "maximum": data.max(),
        "skewness": data.skew(),
        "excess_kurtosis": data.kurt(),
    }
    return pd.DataFrame(columns).rename_axis("variable").reset_index()


def departures(series: pd.Series) -> pd.Series:
    """Each value less the median of the two before and the two after it; seasons apart."""
    adjusted = seasons_of(series).removed(series)
    around = pd.concat([adjusted.shift(step) for step in (-2, -1, 1, 2)], axis=1)
    return adjusted - around.median(axis=1)


def is_outlier(values: np.ndarray, reach: float = 3.0) -> np.ndarray:
    """Which values lie more than `reach` interquartile ranges beyond the quartiles."""
    low, high = np.quantile(values, [0.25, 0.75]) if len(values) else (0, 0)
    return (high > low) & ((values < low - reach * (high - low)) | (values > high + reach * (high - low)))


def adf(series: pd.Series, form: str, lags: int | None = None) -> UnitRootTest | None:
    """The augmented Dickey-Fuller test of g = 0, or None if the series is too short or constant:

        change in y[t] = g y[t-1] + lagged changes + the terms of `form` (none, drift, or drift and trend)

    Unless given, the lags are chosen by AIC, up to 12 (n / 100)^(1/4) or a quarter of the n values.
    """
    from statsmodels.tsa.stattools import adfuller  # slow to load, and the first page does without it

    values = series.dropna().to_numpy()
    if len(values) < 16 or np.ptp(np.diff(values)) < 1e-12 * np.abs(values).max() or not values.std():
        return None
    most = min(int(12 * (len(values) / 100) ** 0.25), len(values) // 4) if lags is None else lags
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a perfect fit at some lag is no concern of the user's
        result = adfuller(
            values / values.std(),
            maxlag=most,
            regression=_FORMS[form],
            autolag="AIC" if lags is None else None,
            result_object=True,
        )
    return UnitRootTest(float(result.statistic), float(result.pvalue), int(result.lags))


def unit_roots(data: pd.DataFrame) -> pd.DataFrame:
    rows = [(name, form, *found) for name in data for form in _FORMS if (found := adf(data[name], form))]
    return pd.DataFrame(rows, columns=["variable", "form", "statistic", "p_value", "lags"])


def suggest(series: pd.Series) -> Transform:
    """The first of these that rejects a unit root at 5%: the level; growth for a positive series that has
    multiplied, like an index, or else the difference; the change in yearly growth."""
    values = series.dropna()
    grows = len(values) > 8 and values.min() > 0 and values.median() > 30 and values.max() > 1.2 * values.min()
    choices: list[Transform] = ["level", "growth", "yoy_diff"] if grows else ["level", "diff"]
    for kind in choices:
        found = adf(transform(series, kind), "drift")
        if found is None or found.p_value < 0.05:
            return kind
    return "growth" if grows else "diff"
