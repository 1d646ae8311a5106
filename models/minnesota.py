"""The Minnesota prior. Regressors are ordered as in `models.var_ols.design`: lag by lag, then the constant."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.messages import InputError
from models.specs import VarSpec
from models.transforms import IN_LEVELS


@dataclass(frozen=True)
class Prior:
    mean: np.ndarray  # equation, regressor
    sd: np.ndarray  # equation, regressor
    scales: np.ndarray  # Sigma ~ IW(diag(scales^2), K + 2)


def ar1_scale(series: pd.Series) -> float:
    """Residual standard error of an AR(1) with a constant."""
    values = series.to_numpy() - series.mean()
    x = np.column_stack([values[:-1] / values.std(), np.ones(len(values) - 1)])
    residuals = values[1:] - x @ np.linalg.lstsq(x, values[1:])[0]
    scale = float(np.sqrt(residuals @ residuals / (len(x) - 2)))
    if scale < 1e-9 * values.std():
        raise InputError(
            "'{name}' follows its own past exactly, like a trend, so it has no shocks to model. Remove it.",
            name=series.name,
        )
    return scale


def own_lag_means(spec: VarSpec) -> list[float]:
    """The user's number, else 1 for a series in levels and 0 for a differenced one."""
    if isinstance(spec.prior_mean, float):
        return [spec.prior_mean] * len(spec.variables)
    given = spec.prior_mean or {}
    for name in given.keys() - set(spec.variables):
        raise InputError("prior_mean names '{name}', which is not in the model. Remove it or add it.", name=name)
    return [given.get(name, float(spec.transform.get(name, "level") in IN_LEVELS)) for name in spec.variables]


def minnesota(data: pd.DataFrame, spec: VarSpec) -> Prior:
    """Standard deviations in equation i: lambda1 / l^lambda3 for its own lag l, that times
    lambda2 * s[i] / s[j] for variable j, and lambda4 * s[i] for the constant."""
    k = data.shape[1]
    scales = np.array([ar1_scale(data[name]) for name in data])
    first = spec.lambda1 * np.where(np.eye(k, dtype=bool), 1, spec.lambda2 * scales[:, None] / scales)
    sd = np.column_stack([*(first / lag**spec.lambda3 for lag in range(1, spec.lags + 1)), spec.lambda4 * scales])
    mean = np.zeros_like(sd)
    mean[:, :k] = np.diag(own_lag_means(spec))
    return Prior(mean, sd, scales)
