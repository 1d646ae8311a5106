"""Transforms of a series, and their inverses for simulated paths. Growth is in percent.

level     x[t]
log       ln x[t]
logit     ln(x[t] / (100 - x[t])), for a percentage
diff      x[t] - x[t-1]
growth    100 (x[t] / x[t-1] - 1)
yoy       100 (x[t] / x[t-n] - 1), with n periods in a year
yoy_diff  yoy[t] - yoy[t-1]
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from models.core.messages import InputError
from models.core.periods import per_year

Transform = Literal["level", "log", "logit", "diff", "growth", "yoy", "yoy_diff"]
IN_LEVELS = ("level", "log", "logit")


def transform(series: pd.Series, kind: Transform) -> pd.Series:
    if kind == "level":
        return series
    if kind == "diff":
        return series.diff()
    if kind == "logit":
        if (outside := (series <= 0) | (series >= 100)).any():
            raise InputError(
                "'{name}' is not strictly between 0 and 100 in {period}, so it has no logit. Use its level.",
                name=series.name,
                period=str(series.index[outside][0]),
            )
        return logit(series / 100)
    if (series <= 0).any():
        raise InputError(
            "'{name}' is zero or negative in {period}, so its logarithm and growth rates have no meaning. "
            "Use its level or its difference.",
            name=series.name,
            period=str(series.index[series <= 0][0]),
        )
    if kind == "log":
        return np.log(series)
    back = 1 if kind == "growth" else per_year(series.index)
    growth = 100 * (series / series.shift(back) - 1)
    return growth.diff() if kind == "yoy_diff" else growth


def transform_all(frame: pd.DataFrame, kinds: Mapping[str, Transform]) -> pd.DataFrame:
    return pd.DataFrame({name: transform(frame[name], kinds.get(name, "level")) for name in frame})


def periods_lost(kind: Transform, year: int) -> int:
    """How many earlier periods a transformed value needs, with `year` periods in a year."""
    return {"level": 0, "log": 0, "logit": 0, "diff": 1, "growth": 1, "yoy": year, "yoy_diff": year + 1}[kind]


def undo(paths: np.ndarray, history: pd.Series, kind: Transform) -> np.ndarray:
    """Paths (draws by steps) of the transformed series, in the units of the `history` that they follow."""
    if kind == "level":
        return paths
    if kind == "log":
        return np.exp(paths)
    if kind == "logit":
        return 100 * expit(paths)
    if kind == "diff":
        return history.iloc[-1] + paths.cumsum(axis=1)
    if kind == "yoy_diff":
        paths = transform(history, "yoy").iloc[-1] + paths.cumsum(axis=1)
    back = 1 if kind == "growth" else per_year(history.index)
    levels = np.hstack([np.tile(history.to_numpy()[-back:], (len(paths), 1)), np.empty_like(paths)])
    for step in range(paths.shape[1]):
        levels[:, back + step] = levels[:, step] * (1 + paths[:, step] / 100)
    return levels[:, back:]


def transform_paths(levels: np.ndarray, kind: Transform, year: int) -> np.ndarray:
    """`transform` along the rows of an array; the first `periods_lost` columns go."""
    if kind == "level":
        return levels
    if kind == "diff":
        return np.diff(levels)
    if not (levels > 0).all() or (kind == "logit" and levels.max() >= 100):
        raise InputError(
            "A regressor that enters by its logarithm or growth falls to zero or below in some paths. "
            "Give it the same kind of transform in the VAR."
        )
    if kind == "log":
        return np.log(levels)
    if kind == "logit":
        return logit(levels / 100)
    back = 1 if kind == "growth" else year
    growth = 100 * (levels[:, back:] / levels[:, :-back] - 1)
    return np.diff(growth) if kind == "yoy_diff" else growth
