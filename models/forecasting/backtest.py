"""Out-of-sample comparisons, scored in the series' original units.

Each forecast sees only the rows up to its origin: scales, outlier replacement and tuning are redone on them, and
exogenous variables are held at their last value.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from models.core import progress
from models.core.messages import InputError, Message, msg
from models.core.periods import per_year
from models.core.transforms import periods_lost
from models.forecasting.model import fit
from models.forecasting.sample import LEAST_ROWS, Sample, prepare
from models.forecasting.spec import VarSpec

DRAWS = 1_000
PUBLISHED_SIZES = (25, 30, 36, 42, 48, 54, 60, 66, 72)
PUBLISHED_HOLD_OUT = 12
BENCHMARK = "no_change"


@dataclass(frozen=True)
class Evaluation:
    scores: pd.DataFrame  # variable, model, origins, rmse, mae, mape, crps, coverage_68, coverage_90, dm_*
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
    lost = max(
        periods_lost(spec.transform.get(name, "level"), per_year(sample.data.index))
        for name in [*spec.variables, *spec.exogenous]
    )
    first = (origin - rows + 1 if rows else sample.data.index[0]) - lost
    training = table[table["period"].between(first, origin)]
    short: dict[str, object] = {
        "start": None,
        "end": None,
        "conditions": {},
        "iterations": 1_200,
        "burn_in": 200,
        "chains": 1,
    }

    def draws(**changes: object) -> np.ndarray | None:
        try:
            with progress.watched(_Quiet()):
                model = fit(training, spec.model_copy(update=short | changes), threads=1)
        except InputError:
            return None
        paths = model.in_original_units(model.free_paths(DRAWS))
        return np.sort(paths, axis=0) if np.isfinite(paths).all() else None

    found = {method: paths for method in ("bayes", "ols") if (paths := draws(method=method)) is not None}
    history = sample.original.loc[first:origin].dropna()
    spread = np.sqrt((history.diff() ** 2).mean().to_numpy() * np.arange(1, spec.horizon + 1)[:, None])
    found[BENCHMARK] = history.to_numpy()[-1] + special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)[:, None, None] * spread
    if rivals:
        plain = {"method": "ols", "lags": 1, "exogenous": [], "seasonal": False, "pandemic": False, "outliers": {}}
        single = [paths for name in spec.variables if (paths := draws(variables=[name], **plain)) is not None]
        if len(single) == len(spec.variables):
            found["ar1"] = np.concatenate(single, axis=2)
    return found


def _centre(ordered: np.ndarray) -> np.ndarray:
    return (ordered[..., DRAWS // 2 - 1, :, :] + ordered[..., DRAWS // 2, :, :]) / 2


def crps(ordered: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """E|X - y| - E|X - X'| / 2, from draws sorted along the first axis."""
    weights = (2 * np.arange(1, len(ordered) + 1) - len(ordered) - 1) / len(ordered) ** 2
    return np.abs(ordered - actual).mean(axis=0) - np.tensordot(weights, ordered, 1)


def diebold_mariano(differences: np.ndarray, overlap: int) -> tuple[float, float]:
    """Statistic and p-value, with Bartlett weights and the small-sample correction of Harvey, Leybourne and Newbold.
    `overlap` is how many successive origins share a period. Negative favours the first model."""
    n, centred = len(differences), differences - differences.mean()
    variance = sum(
        (2 - (lag == 0)) * (1 - lag / overlap) * centred[lag:] @ centred[: n - lag] / n
        for lag in range(min(overlap, n))
    )
    if n < overlap + 2 or not variance > 0:
        return np.nan, np.nan
    correction = np.sqrt((n + 1 - 2 * overlap + overlap * (overlap - 1) / n) / n)
    statistic = correction * differences.mean() / np.sqrt(variance / n)
    return statistic, 2 * stats.t.sf(abs(statistic), n - 1)


def _mape(errors: np.ndarray, actual: np.ndarray) -> float:
    return float(np.abs(errors / actual).mean()) if actual.all() else np.nan


def evaluate(table: pd.DataFrame, spec: VarSpec) -> Evaluation:
    sample = prepare(table, spec)
    periods, least = sample.data.index, max(spec.backtest_rows or 0, spec.lags + 2 * LEAST_ROWS)
    origins = periods[least - 1 : len(periods) - spec.horizon][::-1][:: spec.backtest_step][: spec.backtest_origins][
        ::-1
    ]
    if len(origins) < 2:
        raise InputError(
            "Too few rows for a backtest: it needs at least {needed}, and there are {rows}. Shorten the horizon or "
            "the training window.",
            needed=least + spec.horizon + spec.backtest_step,
            rows=len(periods),
        )
    runs = []
    for count, origin in enumerate(origins):
        progress.report(0.8 * count / len(origins))
        runs.append(_forecasts(table, spec, sample, origin, spec.backtest_rows, rivals=True))
    names = [name for name in ("bayes", "ols", "ar1", BENCHMARK) if all(name in run for run in runs)]
    draws = {name: np.stack([run[name] for run in runs]) for name in names}  # origin, draw, step, variable
    draws["combination"] = sum(draws.values(), np.zeros(1)) / len(names)  # averages the quantiles
    actual = np.stack([sample.original.loc[origin + 1 : origin + spec.horizon].to_numpy() for origin in origins])
    scores, by_step = _scores(draws, actual, spec)
    notes = []
    if len(names) < 4:
        notes.append(
            msg(
                "A model that cannot be fitted at every origin is left out of the backtest. Fewer origins may bring "
                "it back."
            )
        )
    if unstable := [
        name
        for i, name in enumerate(spec.variables)
        if np.abs(actual[..., i]).min() < 0.1 * np.abs(actual[..., i]).mean()
    ]:
        notes.append(
            msg("MAPE is unstable for series that come near zero: {names}. Judge them by RMSE.", names=unstable)
        )
    return Evaluation(scores, by_step, by_sample_size(table, spec, sample), notes)


def _scores(draws: dict[str, np.ndarray], actual: np.ndarray, spec: VarSpec) -> tuple[pd.DataFrame, pd.DataFrame]:
    errors = {name: _centre(ordered) - actual for name, ordered in draws.items()}
    overlap = -(-spec.horizon // spec.backtest_step)
    rows, steps = [], []
    for i, variable in enumerate(spec.variables):
        for name, ordered in draws.items():
            error, truth, paths = errors[name][..., i], actual[..., i], np.moveaxis(ordered[..., i], 1, 0)
            rank = (paths < truth).mean(axis=0)
            row = {"variable": variable, "model": name, "origins": len(actual), "rmse": np.sqrt((error**2).mean())}
            row |= {"mae": np.abs(error).mean(), "mape": _mape(error, truth), "crps": crps(paths, truth).mean()}
            row |= {f"coverage_{level}": (np.abs(rank - 0.5) <= level / 200).mean() for level in (68, 90)}
            for rival in (BENCHMARK, "ar1"):
                gaps = (error**2 - errors.get(rival, errors[name])[..., i] ** 2).mean(axis=1)
                row[f"dm_{rival}"], row[f"p_{rival}"] = diebold_mariano(gaps, overlap)
            rows.append(row)
            steps += [(variable, name, step + 1, rmse) for step, rmse in enumerate(np.sqrt((error**2).mean(axis=0)))]
    return pd.DataFrame(rows), pd.DataFrame(steps, columns=["variable", "model", "step", "rmse"])


def by_sample_size(table: pd.DataFrame, spec: VarSpec, sample: Sample) -> pd.DataFrame:
    """The published comparison: hold out the last 12 periods, and train on samples of growing length before them."""
    spec = spec.model_copy(update={"horizon": PUBLISHED_HOLD_OUT})
    origin, actual = sample.data.index[-1] - PUBLISHED_HOLD_OUT, sample.original.to_numpy()[-PUBLISHED_HOLD_OUT:]
    rows = []
    for size in (size for size in PUBLISHED_SIZES if size + PUBLISHED_HOLD_OUT <= len(sample.data)):
        progress.report(0.8 + 0.2 * size / PUBLISHED_SIZES[-1])
        for name, ordered in _forecasts(table, spec, sample, origin, size, rivals=False).items():
            for variable, error, truth in zip(spec.variables, (_centre(ordered) - actual).T, actual.T, strict=True):
                rows.append((variable, size, name, np.sqrt((error**2).mean()), _mape(error, truth)))
    return pd.DataFrame(rows, columns=["variable", "rows", "model", "rmse", "mape"])
