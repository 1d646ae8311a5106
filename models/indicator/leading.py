"""Does the indicator move before the past-due ratio? Granger tests and lead-lag correlations."""

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.filters.hp_filter import hpfilter

LAGS = (1, 3, 6, 9, 12)
SMOOTHING = 9
COLUMNS = ["series", "cause", "effect", "lags", "statistic", "df", "df_residual", "p_value"]


def granger_f(cause: np.ndarray, effect: np.ndarray, lags: int) -> tuple[float, int, int, float] | None:
    """F test that the lags of `cause` add nothing to those of `effect`; None if the data cannot tell."""
    rows = len(effect) - lags
    left = rows - 2 * lags - 1
    if left < 5 or min(np.ptp(cause), np.ptp(effect)) < 1e-12:
        return None
    own, other = ([stats.zscore(s)[lags - lag : -lag] for lag in range(1, lags + 1)] for s in (effect, cause))
    y, sums = stats.zscore(effect)[lags:], []
    for x in (np.column_stack([np.ones(rows), *own]), np.column_stack([np.ones(rows), *own, *other])):
        sums.append(((y - x @ np.linalg.lstsq(x, y)[0]) ** 2).sum())
    if sums[1] < 1e-20:
        return None
    statistic = (sums[0] - sums[1]) / lags / (sums[1] / left)
    return statistic, lags, left, stats.f.sf(statistic, lags, left)


def granger_table(pair: pd.DataFrame) -> pd.DataFrame:
    """Both directions between two columns, on the raw series and on their Hodrick-Prescott trends."""
    rows = []
    if len(pair) > 3:
        trends = pair.apply(lambda series: hpfilter(series.to_numpy(), SMOOTHING)[1])
        for version, data in (("raw", pair), ("trend", trends)):
            for cause, effect in (pair.columns, pair.columns[::-1]):
                for lags in LAGS:
                    if test := granger_f(data[cause].to_numpy(), data[effect].to_numpy(), lags):
                        rows.append((version, cause, effect, lags, *test))
    return pd.DataFrame(rows, columns=COLUMNS)


def lead_lag(first: pd.Series, second: pd.Series, most: int) -> pd.DataFrame:
    """Correlation of `first` with `second` that many periods later; a positive lead means that `first` leads."""
    most = min(most, len(first) // 4)
    leads = range(-most, most + 1) if most > 1 else range(0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return pd.DataFrame({"lead": leads, "correlation": [first.corr(second.shift(-lead)) for lead in leads]})
