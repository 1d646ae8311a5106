"""A VAR's settings, suggested from what its series are."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from models.core.periods import in_pandemic
from models.core.seasons import seasons_of
from models.core.traits import Traits
from models.core.transforms import Transform, transform


def _transform_of(values: pd.Series, traits: Traits) -> Transform:
    if traits.is_delinquency and not traits.is_growth and values.min() > 0 and values.max() < 100:
        return "logit"
    return "growth" if traits.is_level(values) else "level"


def _persistence(values: pd.Series) -> float:
    """The autocorrelation without seasons or the pandemic, between 0 and 1 and to the nearest 0.05."""
    values = seasons_of(values, in_logs=False).removed(values).mask(in_pandemic(values.index))
    with np.errstate(all="ignore"):
        correlation = values.autocorr() if values.count() > 8 else 0.0
    return float(np.clip(np.round(20 * np.nan_to_num(correlation)) / 20, 0, 1))


def suggested_keys(
    series: pd.DataFrame, traits: Mapping[str, Traits], given: Mapping[str, Transform]
) -> dict[str, Any]:
    """A delinquency ratio by its logit, so that its bands stay positive, and indices and amounts by their growth."""
    kinds = {name: given.get(name) or _transform_of(series[name], traits[name]) for name in series}
    return {
        "variables": list(series),
        "transform": kinds,
        "prior_mean": {
            name: 1.0 if kind == "logit" else _persistence(transform(series[name], kind))
            for name, kind in kinds.items()
        },
        "seasonal": any(seasons_of(series[name]).exist for name in series),
        "pandemic": bool(in_pandemic(series.dropna().index).any()),
    }
