"""The Minnesota prior. Regressors are ordered as in `models.forecasting.ols.design`: lag by lag, then the constant."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import InputError
from models.core.transforms import IN_LEVELS
from models.forecasting.spec import VarSpec


@dataclass(frozen=True)
class Prior:
    mean: np.ndarray  # equation, regressor
    sd: np.ndarray  # equation, regressor
    scales: np.ndarray  # Sigma ~ IW(diag(scales^2), K + 2)


def ar1_scale(series: pd.Series) -> float:
    """Residual standard error of an AR(1) with a constant."""
    values = series.to_numpy() - series.to_numpy().mean()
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
    return [given.get(name, float(spec.transform.get(name, "level") in IN_LEVELS)) for name in spec.variables]


def minnesota(data: pd.DataFrame, spec: VarSpec, extra: np.ndarray | None = None) -> Prior:
    """Standard deviations in equation i: lambda1 / l^lambda3 for its own lag l, that times
    lambda2 * s[i] / s[j] for variable j, and lambda4 * s[i] for the constant and for each range of an `extra` term.
    Domestic variables have no weight in a foreign variable's equation."""
    return with_scales(np.array([ar1_scale(data[name]) for name in data]), spec, extra)


def with_scales(scales: np.ndarray, spec: VarSpec, extra: np.ndarray | None) -> Prior:
    k, foreign = len(scales), np.isin(spec.variables, spec.foreign)
    first = spec.lambda1 * np.where(np.eye(k, dtype=bool), 1, spec.lambda2 * scales[:, None] / scales)
    first[np.outer(foreign, ~foreign)] = 0
    reach = np.r_[1.0, [] if extra is None else np.ptp(extra, axis=0)]
    lagged = (first / lag**spec.lambda3 for lag in range(1, spec.lags + 1))
    sd = np.column_stack([*lagged, spec.lambda4 * scales[:, None] / reach])
    mean = np.zeros_like(sd)
    mean[:, :k] = np.diag(own_lag_means(spec))
    return Prior(mean, sd, scales)


def dummy_observations(data: np.ndarray, x: np.ndarray, spec: VarSpec) -> tuple[np.ndarray, np.ndarray]:
    """Rows of Y and X for the sum-of-coefficients prior (one for each variable with a unit-root prior) and the
    initial-observation prior (one). Both are built on the mean of the first `lags` rows; smaller is tighter."""
    start, k = data[: spec.lags].mean(axis=0), data.shape[1]
    rows = np.empty((0, k + x.shape[1]))
    if spec.sum_of_coefficients:
        own = np.diag(start)[np.array(own_lag_means(spec)) >= 0.5]
        sums = np.column_stack([np.tile(own, spec.lags + 1), np.zeros((len(own), x.shape[1] - k * spec.lags))])
        rows = np.vstack([rows, sums / spec.sum_of_coefficients])
    if spec.initial_observation:
        level = np.r_[np.tile(start, spec.lags + 1), x[:, k * spec.lags :].mean(axis=0)]
        rows = np.vstack([rows, level / spec.initial_observation])
    return rows[:, :k], rows[:, k:]
