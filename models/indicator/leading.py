"""Does the indicator move before the past-due ratio? Granger tests and lead-lag correlations."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

LAGS = (1, 3, 6, 9, 12)
SMOOTHING = 9  # the Hodrick-Prescott lambda, as published
COLUMNS = ["series", "cause", "effect", "lags", "statistic", "df", "df_residual", "p_value"]


class GrangerTest(NamedTuple):
    statistic: float
    df: int
    df_residual: int
    p_value: float


def granger_f(cause: np.ndarray, effect: np.ndarray, lags: int) -> GrangerTest | None:
    """F test that the lags of `cause` add nothing to those of `effect`; None if the data cannot tell.

        F = ((SSR_own - SSR_both) / lags) / (SSR_both / (rows - 2 lags - 1))

    SSR_own is from a regression of `effect` on a constant and its own lags; SSR_both adds the lags of `cause`.
    """
    rows = len(effect) - lags
    df_residual = rows - 2 * lags - 1
    if df_residual < 5 or min(np.ptp(cause), np.ptp(effect)) < 1e-12:
        return None
    y = _standardised(effect)[lags:]
    own = [np.ones(rows), *_standardised_lags(effect, lags)]
    ssr_own = _sum_of_squared_residuals(y, own)
    ssr_both = _sum_of_squared_residuals(y, [*own, *_standardised_lags(cause, lags)])
    if ssr_both < 1e-20:
        return None
    statistic = (ssr_own - ssr_both) / lags / (ssr_both / df_residual)
    p_value = special.fdtrc(lags, df_residual, max(statistic, 0))  # the upper tail of F
    return GrangerTest(statistic, df=lags, df_residual=df_residual, p_value=p_value)


def _standardised(series: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return (series - series.mean()) / series.std()


def _standardised_lags(series: np.ndarray, lags: int) -> list[np.ndarray]:
    scaled = _standardised(series)
    return [scaled[lags - lag : -lag] for lag in range(1, lags + 1)]


def _sum_of_squared_residuals(y: np.ndarray, regressors: list[np.ndarray]) -> float:
    x = np.column_stack(regressors)
    coefficients, *_ = np.linalg.lstsq(x, y)
    return ((y - x @ coefficients) ** 2).sum()


def _trend(series: pd.Series) -> np.ndarray:
    """Hodrick and Prescott's: (I + lambda D'D) trend = series, where D takes second differences. That of statsmodels
    is the same, but loading it would delay the first page by a second."""
    identity = np.eye(len(series))
    differences = np.diff(identity, n=2, axis=0)
    return np.linalg.solve(identity + SMOOTHING * differences.T @ differences, series.to_numpy())


def granger_table(pair: pd.DataFrame) -> pd.DataFrame:
    """Both directions between two columns, on the raw series and on their Hodrick-Prescott trends."""
    if len(pair) <= 3:
        return pd.DataFrame([], columns=COLUMNS)
    first, second = pair.columns
    rows = []
    for version, data in (("raw", pair), ("trend", pair.apply(_trend))):
        for cause, effect in ((first, second), (second, first)):
            for lags in LAGS:
                test = granger_f(data[cause].to_numpy(), data[effect].to_numpy(), lags)
                if test is not None:
                    rows.append({"series": version, "cause": cause, "effect": effect, "lags": lags, **test._asdict()})
    return pd.DataFrame(rows, columns=COLUMNS)


def lead_lag(first: pd.Series, second: pd.Series, most: int) -> pd.DataFrame:
    """Correlation of `first` with `second` that many periods later; a positive lead means that `first` leads."""
    most = min(most, len(first) // 4)
    leads = range(-most, most + 1) if most > 1 else range(0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return pd.DataFrame({"lead": leads, "correlation": [first.corr(second.shift(-lead)) for lead in leads]})
