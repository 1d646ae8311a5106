"""Forecasts from a least-squares or Bayesian VAR.

    forecast(table, VarSpec) -> VarResult

sample       transforms, outliers, dummies and exogenous terms
ols, bayes/  the two estimators
automatic/   a forecast of one series that needs no settings
model        a fitted VAR from either, and draws of its future
conditional  the future, given the path of some variables
rarity       how unusual those conditions are
forecasts    all of these as one result
structure    lag order, Granger tests, impulse responses
residuals    residual tests
exploration  a look at the series before fitting
suggestion   transforms and priors, from what the series are
backtest     scores out of sample
scores       the formulas of those scores
kernels      the compiled loops over draws
spec         the settings

Throughout, K (`k` in the code) counts the variables, p the lags, M (`m`) the regressors of one equation, and T the rows
that are explained. A comment such as "draw, step, variable" names an array's axes in order.
"""

from models.forecasting.backtest import Evaluation, evaluate
from models.forecasting.bayes.diagnostics import diagnose
from models.forecasting.bayes.tuning import Tuning, tune
from models.forecasting.conditional import Conditioned, baseline_paths, condition
from models.forecasting.forecasts import VarResult, forecast, other_segment
from models.forecasting.model import VarModel, fit
from models.forecasting.sample import prepare
from models.forecasting.spec import Conditions, VarSpec

__all__ = [
    "Conditioned",
    "Conditions",
    "Evaluation",
    "Tuning",
    "VarModel",
    "VarResult",
    "VarSpec",
    "baseline_paths",
    "condition",
    "diagnose",
    "evaluate",
    "fit",
    "forecast",
    "other_segment",
    "prepare",
    "tune",
]
