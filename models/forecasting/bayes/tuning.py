"""Choose lambda1, lambda2 and lambda3 from the data.

With Sigma fixed at diag(s^2), each equation has y ~ N(X b0, s^2 I + X H X'), so the marginal likelihood has a closed
form. The out-of-sample score is the log density of the last third of the rows, each forecast one step ahead from
the rows before it, with the scales s from the first two thirds.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from models.core import progress
from models.forecasting import ols
from models.forecasting.bayes.minnesota import Prior, ar1_scale, dummy_observations, with_scales
from models.forecasting.sample import LEAST_ROWS, Sample
from models.forecasting.spec import VarSpec

LAMBDA1 = np.array([0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0])
LAMBDA2 = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0]
LAMBDA3 = [0.5, 1.0, 2.0]


@dataclass(frozen=True)
class Tuning:
    surface: pd.DataFrame  # lambda1, lambda2, lambda3, score

    @property
    def best(self) -> dict[str, float]:
        row = self.surface.loc[self.surface["score"].idxmax()]
        return {name: float(row[name]) for name in ("lambda1", "lambda2", "lambda3")}


def log_marginal(y: np.ndarray, x: np.ndarray, prior: Prior) -> float:
    """The log density of Y (row, equation) with the coefficients integrated out, summed over the equations.

    With e = y - X b0 and V = s^2 I + X H X', one equation gives -(T log(2 pi) + log det(V) + e' inv(V) e) / 2.
    """
    if not len(y):
        return 0.0
    errors = (y - x @ prior.mean.T).T / prior.scales[:, None]
    k, m = prior.mean.shape
    # A QR of [X sqrt(H) / s, e; I, 0] gives both the determinant and the quadratic form, even for a very loose prior.
    top = np.concatenate([x * (prior.sd / prior.scales[:, None])[:, None, :], errors[:, :, None]], axis=2)
    stacked = np.concatenate([top, np.broadcast_to(np.eye(m, m + 1), (k, m, m + 1))], axis=1)
    diagonal = np.abs(np.diagonal(np.linalg.qr(stacked, mode="r"), axis1=1, axis2=2))
    constant = len(y) * (k * np.log(2 * np.pi) / 2 + np.log(prior.scales).sum())
    return float(-constant - np.log(diagonal[:, :m]).sum() - (diagonal[:, m] ** 2).sum() / 2)


def tune(sample: Sample, spec: VarSpec) -> Tuning:
    """Score each point of the grid by log p(all rows) - log p(the rows taken as known), which is the log density of
    the other rows given those. Dummy observations are always known."""
    data = sample.data.to_numpy()
    extra = sample.extra.to_numpy(float)
    y, x = ols.design(data, spec.lags, extra)
    known = 0
    training = sample.data
    if spec.tune == "out_of_sample":
        known = min(max(2 * len(y) // 3, LEAST_ROWS), len(y) - 1)
        training = sample.data.iloc[: known + spec.lags]
    scales = np.array([ar1_scale(training[name], extra[: len(training) - spec.lags]) for name in training])
    dummy_y, dummy_x = dummy_observations(data, x, spec)
    y, x = np.vstack([dummy_y, y]), np.vstack([dummy_x, x])
    known += len(dummy_y)
    grid = _grid(spec)
    rows = []
    for count, settings in enumerate(grid):
        progress.report(count / len(grid))
        prior = with_scales(scales, spec.model_copy(update=settings), extra)
        rows.append({**settings, "score": log_marginal(y, x, prior) - log_marginal(y[:known], x[:known], prior)})
    return Tuning(pd.DataFrame(rows))


def _grid(spec: VarSpec) -> list[dict[str, float]]:
    """The settings to try. lambda2 has no effect with one variable, nor lambda3 with one lag."""
    lambda2s = LAMBDA2 if len(spec.variables) > 1 else [spec.lambda2]
    lambda3s = LAMBDA3 if spec.lags > 1 else [spec.lambda3]
    return [
        {"lambda1": lambda1, "lambda2": lambda2, "lambda3": lambda3}
        for lambda1, lambda2, lambda3 in product(LAMBDA1, lambda2s, lambda3s)
    ]
