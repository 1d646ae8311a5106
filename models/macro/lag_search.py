"""Exhaustive search over regressors and lags. Every candidate is fitted exactly, on one common sample."""

import itertools
import math

import numpy as np
import pandas as pd

from models.core import progress
from models.core.compiled import njit
from models.core.messages import InputError
from models.core.threads import parallel
from models.macro.fitting import criteria, inverse_cdf, solve, standardise
from models.macro.sample import lagged_sample
from models.macro.spec import Link, MacroSpec

MOST_MODELS = 300_000
LISTED = 20
ABSENT = -1


def search(table: pd.DataFrame, spec: MacroSpec, threads: int | None = None) -> pd.DataFrame:
    """The best candidates first: rank, aic, bic, observations, then `lag_<regressor>`, blank where it is left out."""
    names = list(spec.regressors)
    lags = range(spec.search_max_lag + 1)
    candidates = _candidates(len(names), lags, spec.search_drop)
    target, columns = lagged_sample(table, spec, itertools.product(names, lags))
    x = standardise(np.column_stack([np.ones(len(target)), columns.to_numpy()])).x
    y = np.array(target, dtype=float)

    # The columns of x are the constant, every lag of each regressor in turn, and the own lag if there is one.
    always = [0, x.shape[1] - 1] if spec.own_lag else [0]
    picks = np.where(candidates == ABSENT, ABSENT, 1 + candidates + len(lags) * np.arange(len(names)))
    picks = np.column_stack([np.tile(always, (len(picks), 1)), picks])
    signs = np.array([0] * len(always) + [_required_sign(name, spec) for name in names])

    ssr = fit_in_batches(x, y, picks=picks, signs=signs, link=spec.link, threads=threads)
    converged = np.isfinite(ssr).sum()
    if not converged:
        raise InputError(
            "No candidate converges with the expected signs. Let the search leave regressors out, or relax the signs."
        )
    scores = criteria(ssr, rows=len(y), coefficients=(picks != ABSENT).sum(axis=1))
    best = np.argsort(scores[spec.search or "aic"], kind="stable")[: min(LISTED, converged)]
    best_lags = pd.DataFrame(candidates[best], columns=[f"lag_{name}" for name in names], dtype="Int64")
    ranking = pd.DataFrame(
        {
            "rank": range(1, len(best) + 1),
            "aic": scores["aic"][best],
            "bic": scores["bic"][best],
            "observations": len(y),
            "models": len(picks),
        }
    )
    return ranking.join(best_lags.mask(best_lags == ABSENT))


def _candidates(regressors: int, lags: range, may_drop: bool) -> np.ndarray:
    """(candidate, regressor): every combination of a lag or ABSENT for each, that keeps at least one regressor."""
    options = [*lags, ABSENT] if may_drop else list(lags)
    count = len(options) ** regressors
    if count > MOST_MODELS:
        raise InputError(
            "That search has {count:,} models; the limit is {most:,}. Lower the longest lag or use fewer regressors.",
            count=count,
            most=MOST_MODELS,
        )
    candidates = np.array(list(itertools.product(options, repeat=regressors)))
    return candidates[(candidates != ABSENT).any(axis=1)]


def _required_sign(name: str, spec: MacroSpec) -> int:
    """1 or -1 if the search must keep the regressor's expected sign; 0 if either will do."""
    if not spec.search_signs or name not in spec.signs:
        return 0
    return 1 if spec.signs[name] == "+" else -1


def fit_in_batches(
    x: np.ndarray, y: np.ndarray, *, picks: np.ndarray, signs: np.ndarray, link: Link, threads: int | None
) -> np.ndarray:
    """`_fit_all`, a thousand candidates at a time on several threads, with reports of progress."""
    start = float(inverse_cdf(y.mean(), link))

    def fit_batch(batch: np.ndarray) -> np.ndarray:
        return _fit_all(x, y, batch, signs, link == "probit", start)

    batches = np.array_split(picks, math.ceil(len(picks) / 1000))
    fits: list[np.ndarray] = []
    for first in range(0, len(batches), 8):
        progress.report(first / len(batches))
        fits += parallel(fit_batch, batches[first : first + 8], threads)
    return np.concatenate(fits)


def lags_of(candidate: pd.Series) -> dict[str, int]:
    """One row of the ranking as the `regressors` of a spec."""
    lags = candidate.dropna().items()
    return {name.removeprefix("lag_"): int(lag) for name, lag in lags if name.startswith("lag_")}


@njit(nogil=True, cache=True)
def _fit_all(
    x: np.ndarray, y: np.ndarray, picks: np.ndarray, signs: np.ndarray, probit: bool, start: float
) -> np.ndarray:
    """Each candidate's SSR; infinite if it does not converge or breaks a sign.

    A row of `picks` holds a candidate's columns of `x`, or ABSENT. `signs` has 1, -1 or 0 for each place in such a row.
    """
    ssr = np.empty(len(picks))
    for row in range(len(picks)):
        used = picks[row] != ABSENT
        b, ssr[row] = solve(np.ascontiguousarray(x[:, picks[row][used]]), y, probit, start, 1e-7)
        if (b * signs[used] < 0).any():
            ssr[row] = np.inf
    return ssr
