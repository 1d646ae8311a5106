"""Conditional forecasts (Waggoner and Zha): draw by draw, the shocks of the whole horizon are moved by the least
amount that meets the conditions. The coefficients are not re-estimated in the light of the conditions."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.compiled import njit
from models.core.messages import InputError, some
from models.core.periods import parse_period
from models.core.threads import parallel
from models.core.transforms import transform, undo
from models.forecasting.kernels import responses
from models.forecasting.model import PairedDraws, VarModel
from models.forecasting.spec import Conditions

TOLERANCE = 1e-10  # of log(wanted / reached), for a condition that is not linear
MOST_ROUNDS = 40  # of correcting such conditions
NUDGE = 1e-4  # the step of their numerical derivative


@dataclass(frozen=True, kw_only=True)
class Conditioned:
    """Paths (draw, step, variable) in the model's units, on the same coefficients and noise."""

    free: np.ndarray  # with no condition
    neutral: np.ndarray  # with the conditioned values held at the free forecast's mean
    met: np.ndarray  # with the conditions as stated
    distance: float  # Mahalanobis, of the conditions from the free forecast
    as_far: float  # the share of free paths that lie at least as far

    def at(self, severity: float) -> np.ndarray:
        """Paths whose conditions depart from the free forecast by this multiple of the stated departure."""
        return self.met if severity == 1 else self.neutral + severity * (self.met - self.neutral)


class _Row(NamedTuple):
    """One condition, as weights @ path[:, variable] = target in the model's units. Where the transform is not linear
    and earlier periods are free, the weights are a tangent and `level` is the value to reach in the original units."""

    variable: int
    step: int
    weights: np.ndarray  # step
    target: float
    level: float = np.nan


@dataclass(frozen=True, kw_only=True)
class _Rows:
    """The fields of every `_Row`, each stacked along a first axis."""

    variable: np.ndarray
    step: np.ndarray
    weights: np.ndarray
    target: np.ndarray
    level: np.ndarray

    def of(self, paths: np.ndarray) -> np.ndarray:
        """What each path gives for each condition's left side (draw, condition)."""
        values = np.empty((len(paths), len(self.variable)))
        for i in np.unique(self.variable):
            values[:, self.variable == i] = np.ascontiguousarray(paths[:, :, i]) @ self.weights[self.variable == i].T
        return values


def condition(model: VarModel, conditions: Conditions, count: int, threads: int | None = None) -> Conditioned:
    """`count` paths, rounded up to whole pairs. `conditions` are in the series' original units.

    Linear conditions are met at once. For the others, each draw's target moves by what it missed, until none misses.
    """
    count = 2 * math.ceil(count / 2)
    draws = model.paired_draws(count)
    free = model.paths(draws.coefficients, draws.factors, draws.noise)
    if not any(conditions.values()):
        return Conditioned(free=free, neutral=free, met=free, distance=0.0, as_far=1.0)
    rows = _rows(model, conditions, np.median(free, axis=0))
    free_values = rows.of(free)
    neutral_gaps = free_values.mean(axis=0) - free_values
    targets = np.tile(rows.target, (count, 1))
    curved = np.flatnonzero(~np.isnan(rows.level))
    for _ in range(MOST_ROUNDS):
        gaps = np.stack([neutral_gaps, targets - free_values], axis=1)
        to_neutral, to_targets = _shifts(draws, model.spec.lags, rows, gaps, threads).swapaxes(0, 1)
        met = model.paths(draws.coefficients, draws.factors, draws.noise + to_targets)
        misses = _misses(model, met, rows, curved)
        worst = np.abs(misses).max(initial=0)
        if worst <= TOLERANCE or np.isnan(worst):
            break
        targets[:, curved] += misses
    if not (np.isfinite(met).all() and worst <= TOLERANCE):
        raise InputError("The VAR cannot reach these conditions. Give the periods before them too, or soften them.")
    neutral = model.paths(draws.coefficients, draws.factors, draws.noise + to_neutral)
    distance, as_far = _rarity(free_values, targets.mean(axis=0))
    return Conditioned(free=free, neutral=neutral, met=met, distance=distance, as_far=as_far)


def _shifts(draws: PairedDraws, lags: int, rows: _Rows, gaps: np.ndarray, threads: int | None) -> np.ndarray:
    """The least changes to the noise (draw, set, step, variable) that close `gaps` (draw, set, condition).

    Both members of an antithetic pair have the same coefficients, so one factorisation serves them.
    """
    half = len(gaps) // 2

    def solve(part: np.ndarray) -> np.ndarray:
        of_pairs = np.concatenate([gaps[part], gaps[part + half]], axis=1)
        return _least_shocks(draws.coefficients[part], draws.factors[part], lags, rows.variable, rows.weights, of_pairs)

    by_pair = np.concatenate(parallel(solve, np.array_split(np.arange(half), min(8, half)), threads))
    return np.concatenate(np.split(by_pair, 2, axis=1))


def _misses(model: VarModel, paths: np.ndarray, rows: _Rows, curved: np.ndarray) -> np.ndarray:
    """log(wanted / reached) in the original units (draw, condition), for the conditions numbered in `curved`."""
    if not len(curved):
        return np.empty((len(paths), 0))
    reached = model.in_original_units(paths)[:, rows.step[curved], rows.variable[curved]]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.log(rows.level[curved] / reached)


def _rarity(free: np.ndarray, target: np.ndarray) -> tuple[float, float]:
    """The target's Mahalanobis distance from the `free` values (draw, condition), and the share of them as far out.

    With m and S their mean and covariance, distance = sqrt((target - m)' inv(S) (target - m)).
    """
    scaled = (np.vstack([free, target]) - free.mean(axis=0)) / free.std(axis=0)
    inverse = np.linalg.pinv(scaled[:-1].T @ scaled[:-1] / len(free), hermitian=True)
    squares = ((scaled @ inverse) * scaled).sum(axis=1)
    return float(np.sqrt(squares[-1])), float(np.mean(squares[:-1] >= squares[-1]))


def _rows(model: VarModel, conditions: Conditions, central: np.ndarray) -> _Rows:
    """Every condition in order of step. `central` (step, variable) is the path at which tangents are taken."""
    rows: list[_Row] = []
    for name, values in conditions.items():
        if name not in model.spec.variables:
            raise InputError(
                "The scenario names '{name}', which is not in the VAR. Choose among: {names}.",
                name=name,
                names=some(model.spec.variables, 20),
            )
        rows += _rows_of_variable(model, name, _stated(name, values, model.sample.future.index), central)
    rows.sort(key=lambda row: row.step)
    return _Rows(
        variable=np.array([row.variable for row in rows]),
        step=np.array([row.step for row in rows]),
        weights=np.array([row.weights for row in rows]),
        target=np.array([row.target for row in rows]),
        level=np.array([row.level for row in rows]),
    )


def _stated(name: str, values: dict[str, float], future: pd.PeriodIndex) -> pd.Series:
    """One variable's conditions over the horizon, blank where it is free."""
    stated = pd.Series(np.nan, index=future, name=name)
    for text, value in values.items():
        if str(parse_period(text)) not in future.astype(str):
            raise InputError(
                "'{name}' has a condition for {period}, but the forecast runs from {first} to {last}. "
                "Change the period, the horizon or the end of the sample.",
                name=name,
                period=text,
                first=str(future[0]),
                last=str(future[-1]),
            )
        stated[text] = value
    return stated


def _rows_of_variable(model: VarModel, name: str, stated: pd.Series, central: np.ndarray) -> list[_Row]:
    i = model.spec.variables.index(name)
    kind = model.spec.transform.get(name, "level")
    history = model.sample.original[name]
    horizon = len(stated)
    direct = transform(pd.concat([history, stated]), kind).to_numpy()[-horizon:]
    rows = []
    for step in np.flatnonzero(stated.notna()).tolist():
        level = stated.iloc[step]
        if not np.isnan(direct[step]):  # every value that the transform needs is known
            rows.append(_Row(i, step, weights=np.eye(horizon)[step], target=direct[step]))
        elif kind == "diff":  # the changes up to this step add up to the change in level
            weights = np.where(np.arange(horizon) <= step, 1.0, 0.0)
            rows.append(_Row(i, step, weights=weights, target=level - history.iloc[-1]))
        else:  # log(level) = log(central level) + weights @ (path - central path), to first order
            nudged = central[:, i] + NUDGE * np.eye(horizon + 1, horizon, -1)  # as it is, then with each step moved
            logs = np.log(undo(nudged, history, kind)[:, step])
            weights = (logs[1:] - logs[0]) / NUDGE
            target = weights @ central[:, i] + np.log(level) - logs[0]
            rows.append(_Row(i, step, weights=weights, target=target, level=level))
    return rows


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _least_shocks(
    coefficients: np.ndarray,
    factors: np.ndarray,
    lags: int,
    variable: np.ndarray,
    weights: np.ndarray,
    gaps: np.ndarray,
) -> np.ndarray:
    """R' inv(R R') gap, as (draw, set, step, variable), where R maps standard shocks to the conditioned values."""
    draws, sets, count = gaps.shape
    horizon, k = weights.shape[1], factors.shape[1]
    shifts = np.empty((draws, sets, horizon, k))
    reach = np.empty((count, horizon * k))
    for draw in range(draws):
        response = responses(coefficients[draw], factors[draw], lags, horizon)
        reach[:] = 0.0  # R: a row for each condition, a column for each step and shock
        for row in range(count):
            for step in range(horizon):
                if weights[row, step] != 0:
                    for earlier in range(step + 1):
                        for shock in range(k):
                            reach[row, earlier * k + shock] += (
                                weights[row, step] * response[step - earlier, variable[row], shock]
                            )
        solved = gaps[draw].copy()
        root = reach @ reach.T  # its lower triangle becomes the Cholesky factor of R R'
        for row in range(count):
            for column in range(row + 1):
                total = root[row, column]
                for a in range(column):
                    total -= root[row, a] * root[column, a]
                root[row, column] = total / root[column, column] if column < row else np.sqrt(total)
        for s in range(sets):  # inv(R R') gap, by substitution forward and then back
            for row in range(count):
                total = solved[s, row]
                for a in range(row):
                    total -= root[row, a] * solved[s, a]
                solved[s, row] = total / root[row, row]
            for row in range(count - 1, -1, -1):
                solved[s, row] /= root[row, row]
                for a in range(row):
                    solved[s, a] -= root[row, a] * solved[s, row]
        shifts[draw] = (solved @ reach).reshape(sets, horizon, k)
    return shifts
