"""How unusual a VAR finds a set of conditions."""

import numpy as np
import pandas as pd

from models.core.bands import COLUMNS, summarise
from models.forecasting.model import VarModel


def rarity(model: VarModel, free: np.ndarray, stated: pd.DataFrame) -> tuple[float, float]:
    """The Mahalanobis distance of the `stated` values (step, variable) from the `free` paths, and the share of those
    paths that go at least as far in their direction. Both are blank if nothing is stated.

    Each value is measured from the free median, in units of the free spread. With d the stated values so measured and
    x a path's, the path goes as far if x'd >= d'd. The distance cannot serve for this: a path can be far from the
    centre in any direction, and the more values are stated, the further it typically is.
    """
    is_stated = stated.notna().to_numpy()
    if not is_stated.any():
        return np.nan, np.nan
    values = model.in_original_units(free)[:, is_stated]
    values = values[np.isfinite(values).all(axis=1)]
    bands = dict(zip(COLUMNS, summarise(values), strict=True))
    low, centre, high = bands["q16"], bands["q50"], bands["q84"]
    spread = (high - low) / 2
    paths, direction = (values - centre) / spread, (stated.to_numpy()[is_stated] - centre) / spread
    covariance = np.atleast_2d(np.cov(paths.clip(-20, 20), rowvar=False))
    distance = np.sqrt(direction @ np.linalg.pinv(covariance, hermitian=True) @ direction)
    return float(distance), float(np.mean(paths @ direction >= direction @ direction))
