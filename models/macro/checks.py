"""Residual tests and an out-of-sample score for the macro model."""

import numpy as np
import pandas as pd
import scipy

from models.core.messages import InputError
from models.macro import fitting
from models.macro.fitting import Fit
from models.macro.spec import Link


def residual_tests(fit: Fit, year: int) -> pd.DataFrame:
    """Ljung-Box, Breusch-Godfrey and ARCH LM over a year of lags (fewer in a short sample), and Jarque-Bera.

    Each statistic is chi-squared with `df` degrees of freedom if the residuals are independent and normal.
    """
    columns = ["test", "statistic", "df", "p_value"]
    if fit.residuals.std() < 1e-12:
        return pd.DataFrame(columns=columns)
    residuals = fit.residuals / fit.residuals.std()
    rows, coefficients = fit.x.shape
    affordable = (rows - coefficients) // 4
    lags = max(1, min(max(year, 2), affordable))
    tests = [
        ("ljung_box", _ljung_box(residuals, lags), lags),
        ("breusch_godfrey", _breusch_godfrey(residuals, fit.jacobian, lags), lags),
        ("jarque_bera", scipy.stats.jarque_bera(residuals).statistic, 2),
        ("arch", _arch(residuals, lags), lags),
    ]
    return pd.DataFrame(
        [(test, statistic, df, scipy.stats.chi2.sf(statistic, df)) for test, statistic, df in tests], columns=columns
    )


def _ljung_box(residuals: np.ndarray, lags: int) -> float:
    """Q = n (n + 2) sum_k r[k]^2 / (n - k), with r[k] the autocorrelation at lag k. `residuals` have variance 1."""
    n = len(residuals)
    centred = residuals - residuals.mean()
    return n * (n + 2) * sum((centred[lag:] @ centred[:-lag] / n) ** 2 / (n - lag) for lag in range(1, lags + 1))


def _breusch_godfrey(residuals: np.ndarray, jacobian: np.ndarray, lags: int) -> float:
    """n R^2 of the residuals on the model's Jacobian and their own lags, which are 0 before the sample."""
    lagged = [np.r_[np.zeros(lag), residuals[:-lag]] for lag in range(1, lags + 1)]
    return _n_r_squared(residuals, [jacobian, *lagged])


def _arch(residuals: np.ndarray, lags: int) -> float:
    """n R^2 of the squared residuals on a constant and their own lags."""
    squares = residuals**2
    target = squares[lags:] - squares[lags:].mean()
    lagged = [squares[lags - lag : -lag] for lag in range(1, lags + 1)]
    return _n_r_squared(target, [np.ones(len(target)), *lagged])


def _n_r_squared(target: np.ndarray, regressors: list[np.ndarray]) -> float:
    """The Lagrange multiplier statistic n (1 - SSR / sum(target^2)), which is n R^2 for a centred `target`."""
    x = np.column_stack(regressors)
    x = x / np.linalg.norm(x, axis=0)
    coefficients, *_ = np.linalg.lstsq(x, target)
    ssr = ((target - x @ coefficients) ** 2).sum()
    return len(target) * (1 - ssr / (target @ target))


def out_of_sample(fit: Fit, periods: pd.PeriodIndex) -> pd.DataFrame:
    """One-step forecasts over the last quarter of the sample (at most 36 periods), each from a fit to earlier rows.

    They use the regressors' actual values, so they score the model, not a forecast of the economy.
    """
    n, k = fit.x.shape
    held_out = min(36, n // 4)
    fewest_rows = 2 * k + 2
    return one_step_ahead(fit.x, fit.y, fit.link, periods, np.arange(max(n - held_out, fewest_rows), n))


def one_step_ahead(
    x: np.ndarray, y: np.ndarray, link: Link, periods: pd.PeriodIndex, places: np.ndarray
) -> pd.DataFrame:
    rows = []
    for t in places:
        try:
            earlier = fitting.fit(x[:t], y[:t], link)
        except InputError:  # such as a 0/1 regressor that has not switched on yet
            continue
        forecast = float(fitting.cdf(x[t] @ earlier.coefficients, link))
        rows.append({"period": periods[t], "actual": y[t], "model": forecast, "no_change": y[t - 1]})
    return pd.DataFrame(rows, columns=["period", "actual", "model", "no_change"])
