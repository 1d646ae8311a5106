"""Residual tests and an out-of-sample score for the macro model."""

import numpy as np
import pandas as pd
from scipy import stats

from models.core.messages import InputError
from models.macro import fitting
from models.macro.fitting import Fit


def _lm(target: np.ndarray, regressors: list[np.ndarray]) -> float:
    """n R^2, for a centred `target`."""
    x = np.column_stack(regressors)
    x = x / np.linalg.norm(x, axis=0)
    return len(target) * (1 - ((target - x @ np.linalg.lstsq(x, target)[0]) ** 2).sum() / (target @ target))


def residual_tests(fit: Fit, year: int) -> pd.DataFrame:
    """Ljung-Box, Breusch-Godfrey and ARCH LM over a year of lags (fewer in a short sample), and Jarque-Bera."""
    residuals, n = fit.residuals, len(fit.y)
    columns = ["test", "statistic", "df", "p_value"]
    if residuals.std() < 1e-12:
        return pd.DataFrame(columns=columns)
    residuals = residuals / residuals.std()
    lags = range(1, max(1, min(max(year, 2), (n - fit.x.shape[1]) // 4)) + 1)
    centred, squares, q = residuals - residuals.mean(), residuals**2, len(lags)
    ljung_box = n * (n + 2) * sum((centred[lag:] @ centred[:-lag] / n) ** 2 / (n - lag) for lag in lags)
    godfrey = _lm(residuals, [fit.jacobian, *(np.r_[np.zeros(lag), residuals[:-lag]] for lag in lags)])
    arch = _lm(squares[q:] - squares[q:].mean(), [np.ones(n - q), *(squares[q - lag : -lag] for lag in lags)])
    rows = [
        ("ljung_box", ljung_box, q),
        ("breusch_godfrey", godfrey, q),
        ("jarque_bera", stats.jarque_bera(residuals).statistic, 2),
        ("arch", arch, q),
    ]
    return pd.DataFrame([(*row, stats.chi2.sf(row[1], row[2])) for row in rows], columns=columns)


def out_of_sample(fit: Fit, periods: pd.PeriodIndex) -> pd.DataFrame:
    """One-step forecasts over the last quarter of the sample (at most 36 periods), each from a fit to earlier rows.

    They use the regressors' actual values, so they score the model, not a forecast of the economy.
    """
    n, k = fit.x.shape
    rows = []
    for t in range(max(n - min(36, n // 4), 2 * k + 2), n):
        try:
            earlier = fitting.fit(fit.x[:t], fit.y[:t], fit.link)
        except InputError:  # such as a 0/1 regressor that has not switched on yet
            continue
        rows.append((periods[t], fit.y[t], float(fitting.cdf(fit.x[t] @ earlier.coefficients, fit.link)), fit.y[t - 1]))
    return pd.DataFrame(rows, columns=["period", "actual", "model", "no_change"])
