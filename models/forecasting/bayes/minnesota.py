"""The Minnesota prior. Regressors are ordered as in `models.forecasting.ols.design`: lag by lag, then the constant."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import InputError
from models.core.transforms import IN_LEVELS
from models.forecasting.spec import VarSpec

SPARE_ROWS = 3  # with fewer left over, a scale leaves out the extra terms


@dataclass(frozen=True)
class Prior:
    mean: np.ndarray  # equation, regressor
    sd: np.ndarray  # equation, regressor
    scales: np.ndarray  # variable; Sigma ~ IW(diag(scales^2), K + 2)


def ar1_scale(series: pd.Series, extra: np.ndarray | None = None) -> float:
    """Residual standard error of an AR(1) with a constant, sqrt(e'e / (rows - regressors)), in the series' units.

    The `extra` terms, which cover the last rows, are regressors too: what a dummy explains is no shock.
    """
    values = series.to_numpy() - series.to_numpy().mean()
    y, x = values[1:], np.column_stack([values[:-1] / values.std(), np.ones(len(values) - 1)])
    if extra is not None and extra.size and len(extra) >= extra.shape[1] + 2 + SPARE_ROWS:
        varying = extra[:, np.ptp(extra, axis=0) > 0]
        y, x = (
            y[-len(extra) :],
            np.column_stack([x[-len(extra) :], (varying - varying.mean(axis=0)) / varying.std(axis=0)]),
        )
    coefficients, _, rank, _ = np.linalg.lstsq(x, y)
    residuals = y - x @ coefficients
    scale = float(np.sqrt(residuals @ residuals / (len(x) - rank)))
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
    means = []
    for name in spec.variables:
        in_levels = spec.transform.get(name, "level") in IN_LEVELS
        means.append(given.get(name, 1.0 if in_levels else 0.0))
    return means


def minnesota(data: pd.DataFrame, spec: VarSpec, extra: np.ndarray | None = None) -> Prior:
    """The prior for `data` (period, variable), with each variable's scale from its own AR(1)."""
    return with_scales(np.array([ar1_scale(data[name], extra) for name in data]), spec, extra)


def with_scales(scales: np.ndarray, spec: VarSpec, extra: np.ndarray | None) -> Prior:
    """The prior, given each variable's scale s. Its standard deviations in equation i are:

        own lag l:              lambda1 / l^lambda3
        lag l of variable j:    lambda1 lambda2 s[i] / (s[j] l^lambda3);  0 if i is foreign and j is not
        constant:               lambda4 s[i]
        an `extra` term:        lambda4 s[i] / the term's range

    Its means are 0, but for the own first lags.
    """
    k = len(scales)
    foreign = np.isin(spec.variables, spec.foreign)
    first = spec.lambda1 * np.where(np.eye(k, dtype=bool), 1, spec.lambda2 * scales[:, None] / scales)
    first[np.outer(foreign, ~foreign)] = 0
    ranges = np.ones(1) if extra is None else np.append(1.0, np.ptp(extra, axis=0))  # the constant's is 1
    lagged = (first / lag**spec.lambda3 for lag in range(1, spec.lags + 1))
    sd = np.column_stack([*lagged, spec.lambda4 * scales[:, None] / ranges])
    mean = np.zeros_like(sd)
    mean[:, :k] = np.diag(own_lag_means(spec))
    return Prior(mean=mean, sd=sd, scales=scales)


def dummy_observations(data: np.ndarray, x: np.ndarray, spec: VarSpec) -> tuple[np.ndarray, np.ndarray]:
    """Rows of Y and X for the sum-of-coefficients prior (one for each variable with a unit-root prior) and the
    initial-observation prior (one). Both are built on the mean of the first `lags` rows; smaller is tighter."""
    k = data.shape[1]
    start = data[: spec.lags].mean(axis=0)
    rows = np.empty((0, k + x.shape[1]))  # Y and X side by side
    if spec.sum_of_coefficients:  # one variable stays at its start, with every other term at 0
        own = np.diag(start)[np.array(own_lag_means(spec)) >= 0.5]
        sums = np.column_stack([np.tile(own, spec.lags + 1), np.zeros((len(own), x.shape[1] - k * spec.lags))])
        rows = np.vstack([rows, sums / spec.sum_of_coefficients])
    if spec.initial_observation:  # all stay at their start, with the other terms at their means
        level = np.append(np.tile(start, spec.lags + 1), x[:, k * spec.lags :].mean(axis=0))
        rows = np.vstack([rows, level / spec.initial_observation])
    return rows[:, :k], rows[:, k:]
