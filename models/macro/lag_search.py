"""Exhaustive search over regressors and lags. Every candidate is fitted exactly, on one common sample."""

import itertools
import math

import numpy as np
import pandas as pd
from numba import njit

from models.core import progress
from models.core.messages import InputError
from models.core.threads import parallel
from models.macro.fitting import criteria, inverse_cdf, solve, standardise
from models.macro.sample import lagged_sample
from models.macro.spec import MacroSpec

MOST_MODELS = 300_000
LISTED = 20
ABSENT = -1


def search(table: pd.DataFrame, spec: MacroSpec, threads: int | None = None) -> pd.DataFrame:
    """The best candidates first: rank, aic, bic, observations, then `lag_<regressor>`, blank where it is left out."""
    names, lags = list(spec.regressors), range(spec.search_max_lag + 1)
    options = [*lags, *([ABSENT] if spec.search_drop else [])]
    if (count := len(options) ** len(names)) > MOST_MODELS:
        raise InputError(
            "That search has {count:,} models; the limit is {most:,}. Lower the longest lag or use fewer regressors.",
            count=count,
            most=MOST_MODELS,
        )
    target, columns = lagged_sample(table, spec, itertools.product(names, lags))
    x = standardise(np.column_stack([np.ones(len(target)), columns.to_numpy()]))[0]
    candidates = np.array(list(itertools.product(options, repeat=len(names))))
    candidates = candidates[(candidates != ABSENT).any(axis=1)]
    picks = np.where(candidates == ABSENT, ABSENT, 1 + candidates + len(lags) * np.arange(len(names)))
    always = [0, x.shape[1] - 1] if spec.own_lag else [0]
    picks = np.column_stack([np.tile(always, (len(picks), 1)), picks])
    wanted = [{"+": 1, "-": -1}.get(spec.signs.get(name, ""), 0) * spec.search_signs for name in names]
    signs, y = np.array([0] * len(always) + wanted), np.array(target, dtype=float)
    start = float(inverse_cdf(y.mean(), spec.link))
    batches = np.array_split(picks, math.ceil(len(picks) / 1000))
    fits: list[np.ndarray] = []
    for first in range(0, len(batches), 8):
        progress.report(first / len(batches))
        some_batches = batches[first : first + 8]
        fits += parallel(
            lambda batch: _fit_all(x, y, batch, signs, spec.link == "probit", start), some_batches, threads
        )
    ssr = np.concatenate(fits)
    if not np.isfinite(ssr).any():
        raise InputError(
            "No candidate converges with the expected signs. Let the search leave regressors out, or relax the signs."
        )
    scores = criteria(ssr, len(y), (picks != ABSENT).sum(axis=1))
    best = np.argsort(scores[spec.search or "aic"], kind="stable")[: min(LISTED, np.isfinite(ssr).sum())]
    ranked = pd.DataFrame(candidates[best], columns=[f"lag_{name}" for name in names], dtype="Int64")
    head = {"rank": range(1, len(best) + 1), "aic": scores["aic"][best], "bic": scores["bic"][best]}
    return pd.DataFrame({**head, "observations": len(y), "models": len(picks)}).join(ranked.mask(ranked == ABSENT))


def lags_of(candidate: pd.Series) -> dict[str, int]:
    """One row of the ranking as the `regressors` of a spec."""
    lags = candidate.dropna().items()
    return {name.removeprefix("lag_"): int(lag) for name, lag in lags if name.startswith("lag_")}


@njit(nogil=True, cache=True)
def _fit_all(
    x: np.ndarray, y: np.ndarray, picks: np.ndarray, signs: np.ndarray, probit: bool, start: float
) -> np.ndarray:
    """Each candidate's SSR; infinite if it does not converge or breaks a sign."""
    ssr = np.empty(len(picks))
    for row in range(len(picks)):
        used = picks[row] != ABSENT
        b, ssr[row] = solve(np.ascontiguousarray(x[:, picks[row][used]]), y, probit, start, 1e-7)
        if (b * signs[used] < 0).any():
            ssr[row] = np.inf
    return ssr
