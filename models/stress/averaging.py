"""Weights for every macro model that some regressors allow, so that a projection can carry the doubt about the model.

A model has some of the regressors, each at a lag of none, one or two quarters, and the last rate as the inverse of the
curve. Its weight is its prior times exp(-BIC / 2), and 0 if any effect is against its economic sign.
"""

import itertools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import InputError
from models.core.periods import per_year
from models.macro import MacroSpec
from models.macro.fitting import criteria, inverse_cdf, standardise
from models.macro.lag_search import ABSENT, fit_in_batches
from models.macro.sample import lagged_sample
from models.macro.spec import Link

MOST_REGRESSORS = 7
PREFERRED_ODDS = 3  # prior odds of including a series that a scenario file sets; they are even for any other
MOST_MODELS = 40  # that a projection draws from


@dataclass(frozen=True, kw_only=True)
class Averaging:
    lags: np.ndarray  # model, regressor: its lag, or ABSENT. The likeliest model comes first
    weights: np.ndarray  # model
    table: pd.DataFrame  # regressor, transform, sign, chance_included, lag (its likeliest)
    chance_of_no_link: float  # the weight of the model with no regressor
    tried: int

    @property
    def supported(self) -> pd.Series:
        """The regressors that are more likely in the model than not, the likeliest first."""
        return self.table.query("chance_included >= 0.5").sort_values("chance_included", ascending=False)["regressor"]


def as_index(rate: np.ndarray | float, sample: np.ndarray, link: Link) -> np.ndarray:
    """Inverse-F. A rate of exactly 0 has none, so it counts as half the least of the sample's others."""
    floor = sample[sample > 0].min() / 2
    return inverse_cdf(np.clip(rate, floor, 1 - floor), link)


def lags_tried(periods: pd.Series) -> list[int]:
    quarter = per_year(periods) // 4
    return [0, quarter, 2 * quarter] if quarter else [0, 1]


def design(table: pd.DataFrame, spec: MacroSpec) -> tuple[np.ndarray, np.ndarray]:
    """The rate; and a constant, every lag of each regressor in turn and, if the spec has it, the own lag."""
    target, columns = lagged_sample(table, spec, itertools.product(spec.regressors, lags_tried(table["period"])))
    y, x = np.array(target, dtype=float), np.column_stack([np.ones(len(target)), columns])
    if spec.own_lag:
        x[:, -1] = as_index(x[:, -1], y, spec.link)
    return y, x


def columns_of(lags: np.ndarray, tried: list[int]) -> np.ndarray:
    """Each regressor's column of the `design` at these lags; ABSENT where it is left out."""
    columns = 1 + np.searchsorted(tried, lags) + len(tried) * np.arange(lags.shape[-1])
    return np.where(lags == ABSENT, ABSENT, columns)


def weigh(table: pd.DataFrame, spec: MacroSpec, preferred: Collection[str] = ()) -> Averaging:
    names, tried = list(spec.regressors), lags_tried(table["period"])
    if len(names) > MOST_REGRESSORS:
        raise InputError("'{key}' has too many entries. Keep at most {most}.", key="regressors", most=MOST_REGRESSORS)
    y, x = design(table, spec)
    models = np.array(list(itertools.product([ABSENT, *tried], repeat=len(names))))
    always = [0, x.shape[1] - 1] if spec.own_lag else [0]
    picks = np.column_stack([np.tile(always, (len(models), 1)), columns_of(models, tried)])
    signs = np.array([0] * len(always) + [{"+": 1, "-": -1}.get(spec.signs.get(name, ""), 0) for name in names])
    ssr = fit_in_batches(standardise(x).x, y, picks=picks, signs=signs, link=spec.link, threads=None)
    if not np.isfinite(ssr[0]):
        raise InputError(
            "The default rate is zero in too many periods for a macro model. Widen the scope or the dates."
        )

    is_included = models != ABSENT
    odds = np.where(np.isin(names, list(preferred)), PREFERRED_ODDS, 1) / len(tried)
    scores = is_included @ np.log(odds) - criteria(ssr, len(y), (picks != ABSENT).sum(axis=1))["bic"] / 2
    weights = np.exp(scores - scores.max())
    weights /= weights.sum()
    by_lag = np.array([weights @ (models == lag) for lag in tried])  # lag, regressor
    summary = {
        "regressor": names,
        "transform": [spec.transform.get(name, "level") for name in names],
        "sign": [spec.signs.get(name, "") for name in names],
        "chance_included": by_lag.sum(axis=0),
        "lag": np.array(tried)[by_lag.argmax(axis=0)],
    }
    likeliest = np.argsort(-weights, kind="stable")[: min(MOST_MODELS, np.count_nonzero(weights))]
    return Averaging(
        lags=models[likeliest],
        weights=weights[likeliest] / weights[likeliest].sum(),
        table=pd.DataFrame(summary),
        chance_of_no_link=float(weights[0]),
        tried=len(models),
    )
