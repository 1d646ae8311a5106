"""The macro model: how much the economy moves the default rate.

    estimate(table, MacroSpec) -> MacroResult

sample      the target as a fraction, and the regressors transformed and lagged
fitting     the probit and logit curves, by nonlinear least squares
effects     marginal effects and their errors
checks      residual tests, and a score out of sample
lag_search  every combination of lags, ranked
model       all of these as one result
"""

from models.macro.lag_search import lags_of, search
from models.macro.model import MacroResult, estimate, out_of_sample
from models.macro.spec import MacroSpec

__all__ = ["MacroResult", "MacroSpec", "estimate", "lags_of", "out_of_sample", "search"]
