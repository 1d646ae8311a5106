"""Summaries of simulated paths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.core.threads import parallel

QUANTILES = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
COLUMNS = ["mean", *QUANTILES]


def summarise(draws: np.ndarray) -> np.ndarray:
    """The mean and QUANTILES over the first axis, which they replace: (draw, ...) becomes (statistic, ...).

    Quantile q of n sorted draws lies at place q (n - 1), interpolated linearly between the draws on either side.
    """
    ordered = np.array(np.moveaxis(draws, 0, -1), order="C")
    rows = ordered.reshape(-1, len(draws))
    parallel(np.ndarray.sort, np.array_split(rows, 2))  # several times faster than np.quantile's partitions
    places = np.array(list(QUANTILES.values())) * (len(draws) - 1)
    below = places.astype(int)
    with np.errstate(over="ignore", invalid="ignore"):  # callers refuse paths that explode
        quantiles = ordered[..., below] + (places - below) * (ordered[..., below + 1] - ordered[..., below])
        return np.concatenate([ordered.mean(axis=-1)[None], np.moveaxis(quantiles, -1, 0)])


def median(draws: np.ndarray) -> np.ndarray:
    """Over the first axis."""
    return summarise(draws)[COLUMNS.index("q50")]


def with_firm_means(draws: np.ndarray) -> np.ndarray:
    """`summarise`, with the mean blank where a few draws decide it: where pulling the outermost half percent on each
    side in to the rest would move it by over a twentieth of the 90% band."""
    summary = summarise(draws)
    mean, low, high = (summary[COLUMNS.index(name)] for name in ("mean", "q05", "q95"))
    with np.errstate(over="ignore", invalid="ignore"):
        allowed = (high - low) / 20 + 1e-9 * np.abs(high)
        is_firm = np.abs(mean - (low + high) / 2) <= allowed / 5  # a quick pass for the usual, symmetric case
        doubtful = draws[:, ~is_firm]
        if doubtful.size:
            reined = doubtful.clip(*np.quantile(doubtful, [0.005, 0.995], axis=0, method="nearest")).mean(axis=0)
            is_firm[~is_firm] = np.abs(mean[~is_firm] - reined) <= allowed[~is_firm]
    mean[~is_firm] = np.nan
    return summary


def fan_table(summary: np.ndarray, periods: pd.PeriodIndex, variables: Sequence[str]) -> pd.DataFrame:
    """A summary (statistic, step, variable) as rows: period, variable, COLUMNS."""
    columns = {name: values.T.ravel() for name, values in zip(COLUMNS, summary, strict=True)}
    steps = np.tile(range(len(periods)), len(variables))
    return pd.DataFrame({"period": periods[steps], "variable": np.repeat(variables, len(periods)), **columns})


def stacked(by_case: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The cases' tables one above the other, with a first column `scenario`."""
    return pd.concat(by_case, names=["scenario"]).reset_index("scenario").reset_index(drop=True)
