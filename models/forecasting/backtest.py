"""Out-of-sample comparisons, scored in the series' original units.

Each forecast sees only the rows up to its origin: scales, outlier replacement and tuning are redone on them, and
exogenous variables are held at their last value.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from models.core import progress
from models.core.messages import InputError, Message, msg
from models.core.periods import per_year
from models.core.transforms import periods_lost
from models.forecasting.model import fit
from models.forecasting.sample import LEAST_ROWS, Sample, prepare
from models.forecasting.scores import coverage, crps, diebold_mariano, mape, rmse
from models.forecasting.spec import VarSpec

DRAWS = 1_000
PUBLISHED_SIZES = (25, 30, 36, 42, 48, 54, 60, 66, 72)
PUBLISHED_HOLD_OUT = 12
BENCHMARK = "no_change"
MODELS = ("bayes", "ols", "ar1", BENCHMARK)

# Changes to the spec: for every fit at an origin, and further for one variable's AR(1).
_QUICK_FIT: dict[str, object] = {
    "start": None,
    "end": None,
    "conditions": {},
    "iterations": 1_200,
    "burn_in": 200,
    "chains": 1,
}
_AR1: dict[str, object] = {
    "method": "ols",
    "lags": 1,
    "exogenous": [],
    "seasonal": False,
    "pandemic": False,
    "outliers": {},
}


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    scores: pd.DataFrame  # variable, model, origins, rmse, mae, mape, crps, coverage_68, coverage_90, dm_*, p_*
    by_step: pd.DataFrame  # variable, model, step, rmse
    by_size: pd.DataFrame  # variable, rows, model, rmse, mape
    notes: list[Message]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"backtest": self.scores, "backtest_by_step": self.by_step, "sample_sizes": self.by_size}


class _Quiet(progress.Watcher):
    """The fits inside a backtest do not report their own progress."""


def _forecasts(
    table: pd.DataFrame, spec: VarSpec, sample: Sample, origin: pd.Period, rows: int | None, rivals: bool
) -> dict[str, np.ndarray]:
    """Each model's sorted draws (draw, step, variable) from one origin. Models that cannot be fitted are absent."""
    lost = max(periods_lost(spec.transform.get(name, "level"), per_year(sample.data.index)) for name in spec.series)
    first = (origin - rows + 1 if rows else sample.data.index[0]) - lost
    training = table[table["period"].between(first, origin)]
    found = {}
    for method in ("bayes", "ols"):
        paths = _sorted_draws(training, spec, {"method": method})
        if paths is not None:
            found[method] = paths
    found[BENCHMARK] = _no_change(sample.observed.loc[first:origin].dropna(), spec.horizon)
    if rivals:
        tried = [_sorted_draws(training, spec, {**_AR1, "variables": [name]}) for name in spec.variables]
        fitted = [paths for paths in tried if paths is not None]
        if len(fitted) == len(spec.variables):
            found["ar1"] = np.concatenate(fitted, axis=2)
    return found


def _sorted_draws(training: pd.DataFrame, spec: VarSpec, changes: dict[str, object]) -> np.ndarray | None:
    """One model's draws in the original units; None if it cannot be fitted, or explodes."""
    try:
        with progress.watched(_Quiet()):
            model = fit(training, spec.model_copy(update=_QUICK_FIT | changes), threads=1)
    except InputError:
        return None
    paths = model.in_original_units(model.free_paths(DRAWS))
    return np.sort(paths, axis=0) if np.isfinite(paths).all() else None


def _no_change(history: pd.DataFrame, horizon: int) -> np.ndarray:
    """A random walk's evenly spaced quantiles (draw, step, variable). At step h it is normal around the last value,
    with h times the mean squared change as its variance."""
    spread = np.sqrt((history.diff() ** 2).mean().to_numpy() * np.arange(1, horizon + 1)[:, None])
    normal_quantiles = special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    return history.to_numpy()[-1] + normal_quantiles[:, None, None] * spread


def _median(ordered: np.ndarray) -> np.ndarray:
    """Over sorted draws (..., draw, step, variable)."""
    return (ordered[..., DRAWS // 2 - 1, :, :] + ordered[..., DRAWS // 2, :, :]) / 2


def _origins(periods: pd.PeriodIndex, spec: VarSpec) -> pd.PeriodIndex:
    """The periods to forecast from, oldest first. They are counted back from the last with a whole horizon after it."""
    least = max(spec.backtest_rows or 0, spec.lags + 2 * LEAST_ROWS)
    possible = periods[least - 1 : max(len(periods) - spec.horizon, 0)]
    newest_first = possible[:: -spec.backtest_step][: spec.backtest_origins]
    if len(newest_first) < 2:
        raise InputError(
            "Too few rows for a backtest: it needs at least {needed}, and there are {rows}. Shorten the horizon or "
            "the training window.",
            needed=least + spec.horizon + spec.backtest_step,
            rows=len(periods),
        )
    return newest_first[::-1]


def evaluate(table: pd.DataFrame, spec: VarSpec) -> Evaluation:
    """Forecast from each origin with every model and with their combination, and score them against what followed."""
    sample = prepare(table, spec)
    origins = _origins(sample.data.index, spec)
    runs = []
    for count, origin in enumerate(origins):
        progress.report(0.8 * count / len(origins))
        runs.append(_forecasts(table, spec, sample, origin, spec.backtest_rows, rivals=True))
    names = [name for name in MODELS if all(name in run for run in runs)]
    draws = {name: np.stack([run[name] for run in runs]) for name in names}  # origin, draw, step, variable
    draws["combination"] = sum(draws.values(), np.zeros(1)) / len(names)  # averages the quantiles
    actual = np.stack([sample.observed.loc[origin + 1 : origin + spec.horizon].to_numpy() for origin in origins])
    scores, by_step = _scores(draws, actual, spec)
    return Evaluation(
        scores=scores, by_step=by_step, by_size=by_sample_size(table, spec, sample), notes=_notes(names, actual, spec)
    )


def _notes(scored: list[str], actual: np.ndarray, spec: VarSpec) -> list[Message]:
    notes = []
    if len(scored) < len(MODELS):
        notes.append(
            msg(
                "A model that cannot be fitted at every origin is left out of the backtest. Fewer origins may bring "
                "it back."
            )
        )
    sizes = np.abs(actual)
    near_zero = [name for i, name in enumerate(spec.variables) if sizes[..., i].min() < 0.1 * sizes[..., i].mean()]
    if near_zero:
        notes.append(
            msg("MAPE is unstable for series that come near zero: {names}. Judge them by RMSE.", names=near_zero)
        )
    return notes


def _scores(draws: dict[str, np.ndarray], actual: np.ndarray, spec: VarSpec) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Evaluation.scores` and `by_step`, from each model's draws and the outcomes (origin, step, variable)."""
    errors = {name: _median(ordered) - actual for name, ordered in draws.items()}
    overlap = math.ceil(spec.horizon / spec.backtest_step)
    rows, steps = [], []
    for i, variable in enumerate(spec.variables):
        truth = actual[..., i]
        for name, ordered in draws.items():
            error = errors[name][..., i]  # origin, step
            paths = np.moveaxis(ordered[..., i], 1, 0)  # draw, origin, step
            row = {
                "variable": variable,
                "model": name,
                "origins": len(actual),
                "rmse": rmse(error),
                "mae": np.abs(error).mean(),
                "mape": mape(error, truth),
                "crps": crps(paths, truth).mean(),
                "coverage_68": coverage(paths, truth, 68),
                "coverage_90": coverage(paths, truth, 90),
            }
            for rival in (BENCHMARK, "ar1"):
                rival_error = errors[rival][..., i] if rival in errors else error  # no gaps, so no test
                gaps = (error**2 - rival_error**2).mean(axis=1)
                row[f"dm_{rival}"], row[f"p_{rival}"] = diebold_mariano(gaps, overlap)
            rows.append(row)
            rmse_by_step = np.sqrt((error**2).mean(axis=0))
            steps += [(variable, name, step, value) for step, value in enumerate(rmse_by_step, start=1)]
    return pd.DataFrame(rows), pd.DataFrame(steps, columns=["variable", "model", "step", "rmse"])


def by_sample_size(table: pd.DataFrame, spec: VarSpec, sample: Sample) -> pd.DataFrame:
    """The published comparison: hold out the last 12 periods, and train on samples of growing length before them."""
    spec = spec.model_copy(update={"horizon": PUBLISHED_HOLD_OUT})
    origin = sample.data.index[-1] - PUBLISHED_HOLD_OUT
    actual = sample.observed.to_numpy()[-PUBLISHED_HOLD_OUT:]
    rows = []
    for size in PUBLISHED_SIZES:
        if size + PUBLISHED_HOLD_OUT > len(sample.data):
            break
        progress.report(0.8 + 0.2 * size / PUBLISHED_SIZES[-1])
        for name, ordered in _forecasts(table, spec, sample, origin, size, rivals=False).items():
            for variable, error, truth in zip(spec.variables, (_median(ordered) - actual).T, actual.T, strict=True):
                rows.append((variable, size, name, rmse(error), mape(error, truth)))
    return pd.DataFrame(rows, columns=["variable", "rows", "model", "rmse", "mape"])
