"""A segment's asset correlation, by restricted maximum likelihood on cohorts that do not overlap.

In cohort t, a loan of class c defaults with the chance Phi(offset[c] + u[t]), and u is normal with a standard
deviation s. The correlation is then s^2 / (1 + s^2). The mean of u is integrated out, which removes most of the bias
toward 0 that a few cohorts give. The interval holds the values that a likelihood ratio test at 10% does not reject.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri

LEAST_COHORTS = 5
LEAST_DEFAULTS = 5  # a cohort, on average
LEVEL = 0.90
LEAST, MOST = 0.003, 2.0  # values of s
CELLS = 48  # into which each cohort's likely values of u are cut


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def apart(dates: pd.PeriodIndex, steps: int) -> pd.PeriodIndex:
    """The last date, and going back from it those whose `steps` of horizon do not overlap."""
    kept: list[pd.Period] = []
    for date in dates.unique().sort_values()[::-1]:
        if not kept or date + steps <= kept[-1]:
            kept.append(date)
    return pd.PeriodIndex(kept[::-1])


def estimate(counts: pd.DataFrame) -> Estimate | None:
    """From one segment's rows of period, grade, loans and defaults. None if they are too few."""
    cohorts = counts["period"].nunique()
    if cohorts < LEAST_COHORTS or counts["defaults"].sum() < LEAST_DEFAULTS * cohorts:
        return None
    loans, defaults = (
        counts.pivot_table(name, "period", "grade", "sum", fill_value=0).to_numpy(float)
        for name in ("loans", "defaults")
    )
    edges, likelihoods = _likelihoods(loans, defaults)

    def log_likelihoods(deviations: np.ndarray) -> np.ndarray:
        return np.array([_log_likelihood(each, edges, likelihoods) for each in deviations])

    coarse = np.geomspace(LEAST, MOST, 20)
    logs = log_likelihoods(coarse)
    likely = np.flatnonzero(logs > logs.max() - 3)
    tried = np.geomspace(coarse[max(likely[0] - 1, 0)], coarse[min(likely[-1] + 1, len(coarse) - 1)], 20)
    fine = np.geomspace(tried[0], tried[-1], 1000)
    curve = scipy.interpolate.CubicSpline(np.log(tried), log_likelihoods(tried))(np.log(fine))
    inside = fine[curve >= curve.max() - scipy.stats.chi2.ppf(LEVEL, 1) / 2]
    value, low, high = (float(each**2 / (1 + each**2)) for each in (fine[curve.argmax()], inside[0], inside[-1]))
    return Estimate(value, 0.0 if np.isclose(inside[0], LEAST) else low, high)


def _likelihoods(loans: np.ndarray, defaults: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each cohort, the edges of CELLS of u, and its likelihood in the middle of each over the highest. The counts
    are cohort by class. Each class's offset is its pooled rate's, which holds the mix of classes still."""
    offsets = ndtri((defaults.sum(axis=0) + 0.5) / (loans.sum(axis=0) + 1))
    low, high = np.full(len(loans), -6.0), np.full(len(loans), 6.0)
    for _narrowing in range(5):
        edges = np.linspace(low, high, CELLS + 1, axis=1)
        index = (edges[:, 1:] + edges[:, :-1])[:, :, None] / 2 + offsets
        logs = (defaults[:, None] * log_ndtr(index) + (loans - defaults)[:, None] * log_ndtr(-index)).sum(axis=2)
        logs -= logs.max(axis=1, keepdims=True)
        likely, width = logs > -14, (high - low) / CELLS
        low = np.where(likely, edges[:, :-1], np.inf).min(axis=1) - width / 2
        high = np.where(likely, edges[:, 1:], -np.inf).max(axis=1) + width / 2
    return edges, np.exp(logs)


def _log_likelihood(deviation: float, edges: np.ndarray, likelihoods: np.ndarray) -> float:
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    centres = np.average(middles, axis=1, weights=likelihoods)
    precisions = 1 / (deviation**2 + np.average((middles - centres[:, None]) ** 2, axis=1, weights=likelihoods))
    spread = precisions.sum() ** -0.5
    means = np.average(centres, weights=precisions) + spread * np.linspace(-5, 5, 21)
    chances = np.diff(ndtr((edges - means[:, None, None]) / deviation), axis=2)  # mean, cohort, cell
    of_cohorts = np.log((chances * likelihoods).sum(axis=2).clip(min=1e-300))
    return float(logsumexp(of_cohorts.sum(axis=1)) + np.log(spread))
