"""Conditional forecasts (Waggoner and Zha): draw by draw, the shocks of the whole horizon are moved by the least
amount that meets the conditions. The coefficients are not re-estimated in the light of the conditions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit

from models.core.messages import InputError, some
from models.core.periods import parse_period
from models.core.threads import parallel
from models.core.transforms import transform, undo
from models.forecasting.kernels import responses
from models.forecasting.model import VarModel
from models.forecasting.spec import Conditions

TOLERANCE = 1e-10


@dataclass(frozen=True)
class Conditioned:
    """Paths (draw, step, variable) in the model's units, on the same coefficients and noise."""

    free: np.ndarray
    neutral: np.ndarray  # with the conditioned values held at the free forecast's mean
    met: np.ndarray
    distance: float  # Mahalanobis, of the conditions from the free forecast
    as_far: float  # the share of free paths that lie at least as far

    def at(self, severity: float) -> np.ndarray:
        """Paths whose conditions depart from the free forecast by this multiple of the stated departure."""
        return self.met if severity == 1 else self.neutral + severity * (self.met - self.neutral)


@dataclass(frozen=True)
class _Rows:
    """Condition r is weights[r] @ path[:, variable[r]] = target[r]. Where the transform is not linear and earlier
    periods are free, the weights are a tangent and `level` is the value to reach in the original units."""

    variable: np.ndarray
    step: np.ndarray
    weights: np.ndarray
    target: np.ndarray
    level: np.ndarray

    def of(self, paths: np.ndarray) -> np.ndarray:
        values = np.empty((len(paths), len(self.variable)))
        for i in np.unique(self.variable):
            values[:, self.variable == i] = np.ascontiguousarray(paths[:, :, i]) @ self.weights[self.variable == i].T
        return values


def condition(model: VarModel, conditions: Conditions, count: int, threads: int | None = None) -> Conditioned:
    """`conditions` are in the series' original units."""
    half = -(-count // 2)
    coefficients, factors, noise = model.paired_draws(count := 2 * half)
    free = model.paths(coefficients, factors, noise)
    if not any(conditions.values()):
        return Conditioned(free, free, free, 0.0, 1.0)
    rows = _rows(model, conditions, np.median(free, axis=0))
    now = rows.of(free)
    targets = np.stack([np.tile(now.mean(axis=0), (count, 1)), np.tile(rows.target, (count, 1))], axis=1)

    def moved(part: np.ndarray) -> np.ndarray:
        """Both members of an antithetic pair have the same coefficients, so one factorisation serves them."""
        gaps = np.concatenate([targets[each] - now[each, None] for each in (part, part + half)], axis=1)
        return _least_shocks(coefficients[part], factors[part], model.spec.lags, rows.variable, rows.weights, gaps)

    curved = np.flatnonzero(~np.isnan(rows.level))
    for _ in range(40):
        shifts = np.concatenate(parallel(moved, np.array_split(np.arange(half), min(8, half)), threads))
        shifts = np.concatenate([shifts[:, :2], shifts[:, 2:]])
        met = model.paths(coefficients, factors, noise + shifts[:, 1])
        reached = (
            model.in_original_units(met)[:, rows.step[curved], rows.variable[curved]]
            if len(curved)
            else np.ones((1, 0))
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            misses = np.log(rows.level[curved] / reached)
        if not np.abs(misses).max(initial=0) > TOLERANCE:
            break
        targets[:, 1, curved] += misses
    if not (np.isfinite(met).all() and np.abs(misses).max(initial=0) <= TOLERANCE):
        raise InputError("The VAR cannot reach these conditions. Give the periods before them too, or soften them.")
    neutral = model.paths(coefficients, factors, noise + shifts[:, 0])
    return Conditioned(free, neutral, met, *_rarity(now, targets[:, 1].mean(axis=0)))


def _rarity(free: np.ndarray, target: np.ndarray) -> tuple[float, float]:
    scaled = (np.vstack([free, target]) - free.mean(axis=0)) / free.std(axis=0)
    inverse = np.linalg.pinv(scaled[:-1].T @ scaled[:-1] / len(free), hermitian=True)
    squares = ((scaled @ inverse) * scaled).sum(axis=1)
    return float(np.sqrt(squares[-1])), float(np.mean(squares[:-1] >= squares[-1]))


def _rows(model: VarModel, conditions: Conditions, central: np.ndarray) -> _Rows:
    future, rows = model.sample.future.index, []
    for name, values in conditions.items():
        if name not in model.spec.variables:
            raise InputError(
                "The scenario names '{name}', which is not in the VAR. Choose among: {names}.",
                name=name,
                names=some(model.spec.variables, 20),
            )
        i, kind, history = (
            model.spec.variables.index(name),
            model.spec.transform.get(name, "level"),
            model.sample.original[name],
        )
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
        direct = transform(pd.concat([history, stated]), kind).to_numpy()[-len(future) :]
        for step in np.flatnonzero(stated.notna()):
            if not np.isnan(direct[step]):
                rows.append((i, step, np.eye(len(future))[step], direct[step], np.nan))
            elif kind == "diff":
                rows.append(
                    (i, step, 1.0 * (np.arange(len(future)) <= step), stated.iloc[step] - history.iloc[-1], np.nan)
                )
            else:
                nudged = central[:, i] + 1e-4 * np.eye(len(future) + 1, len(future), -1)
                logs = np.log(undo(nudged, history, kind)[:, step])
                weights = (logs[1:] - logs[0]) / 1e-4
                rows.append(
                    (i, step, weights, weights @ central[:, i] + np.log(stated.iloc[step]) - logs[0], stated.iloc[step])
                )
    return _Rows(*(np.array(column) for column in zip(*sorted(rows, key=lambda row: row[1]), strict=True)))


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _least_shocks(
    coefficients: np.ndarray,
    factors: np.ndarray,
    lags: int,
    variable: np.ndarray,
    weights: np.ndarray,
    gaps: np.ndarray,
) -> np.ndarray:
    """R' inv(R R') gap, as (draw, gap, step, variable), where R maps standard shocks to the conditioned values."""
    draws, sets, count = gaps.shape
    horizon, k = weights.shape[1], factors.shape[1]
    shifts = np.empty((draws, sets, horizon, k))
    reach = np.empty((count, horizon * k))
    for draw in range(draws):
        response = responses(coefficients[draw], factors[draw], lags, horizon)
        reach[:] = 0.0
        for row in range(count):
            for step in range(horizon):
                if weights[row, step] != 0:
                    for earlier in range(step + 1):
                        for shock in range(k):
                            reach[row, earlier * k + shock] += (
                                weights[row, step] * response[step - earlier, variable[row], shock]
                            )
        root, solved = reach @ reach.T, gaps[draw].copy()
        for row in range(count):
            for column in range(row + 1):
                total = root[row, column]
                for a in range(column):
                    total -= root[row, a] * root[column, a]
                root[row, column] = total / root[column, column] if column < row else np.sqrt(total)
        for s in range(sets):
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
