"""What a VAR says about its variables: lag order, Granger tests, impulse responses and variance decompositions."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from models.core.bands import QUANTILES, summarise
from models.core.messages import InputError
from models.core.threads import stream
from models.forecasting import ols
from models.forecasting.kernels import responses
from models.forecasting.model import VarModel

DRAWS = 1_000


class ImpulseResponses(NamedTuple):
    """In both tables `estimate` is the least-squares value or the posterior mean, and q05 to q95 are its bands."""

    responses: pd.DataFrame  # by kind, step (from 0), variable and shock; in the model's units
    variance_shares: pd.DataFrame  # by step (from 1), variable and shock; from 0 to 1


def least_squares(model: VarModel) -> ols.LeastSquares | None:
    """The least-squares fit of the same sample, if it has rows enough."""
    try:
        return model.least_squares or ols.fit(
            model.sample.data.to_numpy(), model.spec.lags, model.sample.extra.to_numpy(float)
        )
    except InputError:
        return None


def lag_order(model: VarModel, most: int = 8) -> pd.DataFrame:
    data, extra = model.sample.data.to_numpy(), model.sample.extra.to_numpy(float)
    spare = len(data) - len(data) // 4  # keep some degrees of freedom, or the criteria favour the longest model
    longest = min(max(most, model.spec.lags), ols.most_lags(spare, data.shape[1], extra.shape[1]))
    try:
        return ols.lag_order(data[max(0, model.spec.lags - longest) :], max(longest, 0), extra)
    except InputError:
        return pd.DataFrame(columns=["lags", "aic", "hq", "bic", "fpe"])


def granger(model: VarModel) -> pd.DataFrame:
    """F tests, by least squares, that the lags of one variable add nothing to another's equation.

    With b the p coefficients of those lags and V their covariance, F = b' inv(V) b / p, on p and T - M df.
    """
    columns = ["cause", "effect", "statistic", "df", "df_residual", "p_value"]
    fit = least_squares(model)
    if fit is None:
        return pd.DataFrame([], columns=columns)
    names, lags = model.spec.variables, model.spec.lags
    degrees = len(fit.residuals) - len(model.terms)
    rows = []
    for cause, effect in permutations(range(len(names)), 2):
        places = cause + len(names) * np.arange(lags)
        b = fit.coefficients[effect, places]
        covariance = fit.sigma[effect, effect] * fit.inverse[places] @ fit.inverse[places].T
        statistic = b @ np.linalg.solve(covariance, b) / lags
        rows.append((names[cause], names[effect], statistic, lags, degrees, scipy.stats.f.sf(statistic, lags, degrees)))
    return pd.DataFrame(rows, columns=columns)


def impulse_responses(model: VarModel) -> ImpulseResponses:
    """Responses to shocks of one standard deviation (Cholesky and generalised), and the Cholesky shocks' shares of
    forecast variance. The Cholesky order is the spec's, then the foreign variables, then the rest as listed."""
    spec = model.spec
    coefficients, factors = _parameter_draws(model)
    sigma = factors @ factors.transpose(0, 2, 1)
    order = [spec.variables.index(name) for name in dict.fromkeys([*spec.order, *spec.foreign, *spec.variables])]
    cholesky = _response_draws(model, coefficients, cholesky_impact(sigma, order))
    generalised = _response_draws(model, coefficients, generalised_impact(sigma))
    tables = {
        "cholesky": _summary(model, cholesky, first_step=0),
        "generalised": _summary(model, generalised, first_step=0),
    }
    return ImpulseResponses(
        responses=pd.concat(tables, names=["kind"]).reset_index("kind").reset_index(drop=True),
        variance_shares=_summary(model, variance_shares(cholesky[:, :-1]), first_step=1),
    )


def cholesky_impact(sigma: np.ndarray, order: list[int]) -> np.ndarray:
    """First effects P (draw, variable, shock), with P P' = Sigma: no shock moves a variable before its own in
    `order` within the period."""
    back = np.argsort(order)
    return np.linalg.cholesky(sigma[:, order][:, :, order])[:, back][:, :, back]


def generalised_impact(sigma: np.ndarray) -> np.ndarray:
    """First effects (draw, variable, shock) that need no order: Sigma[i,j] / sqrt(Sigma[j,j]) on i of shock j."""
    return sigma / np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))[:, None, :]


def variance_shares(orthogonal: np.ndarray) -> np.ndarray:
    """Each shock's share of the forecast variance, from the responses to orthogonal shocks: its squared responses
    up to that step, over those of all shocks. Both are (draw, step, variable, shock)."""
    variances = np.cumsum(orthogonal**2, axis=1)
    return variances / variances.sum(axis=3, keepdims=True)


def _parameter_draws(model: VarModel) -> ols.Draws:
    """Posterior draws, fewer for a large model. For least squares the first is the estimate itself."""
    spec = model.spec
    count = max(200, min(DRAWS, 10_000_000 // (len(spec.variables) ** 2 * (spec.horizon + 1))))
    if model.least_squares is None:
        return model.draws(count)
    drawn = ols.flat_prior_draws(model.least_squares, count, stream(spec.seed, 2))
    return ols.Draws(
        np.concatenate([model.coefficients, drawn.coefficients]), np.concatenate([model.factors, drawn.factors])
    )


def _response_draws(model: VarModel, coefficients: np.ndarray, impacts: np.ndarray) -> np.ndarray:
    """Responses (draw, step, variable, shock), from the period of the shock to the horizon."""
    steps = model.spec.horizon + 1
    return np.array(
        [
            responses(draw, np.array(impact, order="C"), model.spec.lags, steps)
            for draw, impact in zip(coefficients, impacts, strict=True)
        ]
    )


def _summary(model: VarModel, draws: np.ndarray, first_step: int) -> pd.DataFrame:
    """Draws (draw, step, variable, shock) as a table of estimates and bands."""
    names = model.spec.variables
    steps = first_step + np.arange(draws.shape[1])
    index = pd.MultiIndex.from_product([steps, names, names], names=["step", "variable", "shock"])
    summary = summarise(draws)
    table = pd.DataFrame(summary.reshape(len(summary), -1).T, index=index, columns=["estimate", *QUANTILES])
    if model.least_squares:
        table["estimate"] = draws[0].ravel()
    return table.reset_index()
