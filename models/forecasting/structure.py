"""What a VAR says about its variables: lag order, Granger tests, impulse responses and variance decompositions."""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy import stats

from models.core.bands import QUANTILES, summarise
from models.core.messages import InputError
from models.core.threads import stream
from models.forecasting import ols
from models.forecasting.kernels import responses
from models.forecasting.model import VarModel

DRAWS = 1_000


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
    """F tests, by least squares, that the lags of one variable add nothing to another's equation."""
    fit, names, lags = least_squares(model), model.spec.variables, model.spec.lags
    rows = []
    for cause, effect in permutations(range(len(names)), 2) if fit else []:
        assert fit
        places, left = cause + len(names) * np.arange(lags), len(fit.residuals) - len(model.terms)
        b, covariance = (
            fit.coefficients[effect, places],
            fit.sigma[effect, effect] * fit.inverse[places] @ fit.inverse[places].T,
        )
        statistic = b @ np.linalg.solve(covariance, b) / lags
        rows.append((names[cause], names[effect], statistic, lags, left, stats.f.sf(statistic, lags, left)))
    return pd.DataFrame(rows, columns=["cause", "effect", "statistic", "df", "df_residual", "p_value"])


def impulse_responses(model: VarModel) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Responses to shocks of one standard deviation (Cholesky and generalised), and the Cholesky shocks' shares of
    forecast variance. `estimate` is the least-squares value, or the posterior mean."""
    spec, names = model.spec, model.spec.variables
    count = max(200, min(DRAWS, 10_000_000 // (len(names) ** 2 * (spec.horizon + 1))))
    if model.least_squares:
        drawn = ols.flat_prior_draws(model.least_squares, count, stream(spec.seed, 2))
        coefficients, factors = (
            np.concatenate(pair) for pair in zip((model.coefficients, model.factors), drawn, strict=True)
        )
    else:
        coefficients, factors = model.draws(count)
    sigma = factors @ factors.transpose(0, 2, 1)
    order = [names.index(name) for name in dict.fromkeys([*spec.order, *spec.foreign, *names])]
    back = np.argsort(order)
    impacts = {
        "cholesky": np.linalg.cholesky(sigma[:, order][:, :, order])[:, back][:, :, back],
        "generalised": sigma / np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))[:, None, :],
    }
    paths = {
        kind: np.array(
            [
                responses(b, np.array(a, order="C"), spec.lags, spec.horizon + 1)
                for b, a in zip(coefficients, impact, strict=True)
            ]
        )
        for kind, impact in impacts.items()
    }
    variances = np.cumsum(paths["cholesky"][:, :-1] ** 2, axis=1)

    def table(draws: np.ndarray, first_step: int) -> pd.DataFrame:
        summary = summarise(draws)
        summary[0] = draws[0] if model.least_squares else summary[0]
        index = pd.MultiIndex.from_product(
            [first_step + np.arange(draws.shape[1]), names, names], names=["step", "variable", "shock"]
        )
        return pd.DataFrame(
            summary.reshape(len(summary), -1).T, index=index, columns=["estimate", *QUANTILES]
        ).reset_index()

    both = pd.concat({kind: table(draws, 0) for kind, draws in paths.items()}, names=["kind"])
    return both.reset_index(0).reset_index(drop=True), table(variances / variances.sum(axis=3, keepdims=True), 1)
