"""Conditional forecasts (Waggoner and Zha): draw by draw, the shocks of the whole horizon are moved by the least
amount that meets the conditions. The coefficients are not re-estimated in the light of the conditions."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.bands import median
from models.core.messages import InputError, Message, msg, some
from models.core.periods import parse_period
from models.core.threads import parallel
from models.core.transforms import transform, undo
from models.forecasting.kernels import least_shocks, shocks_behind
from models.forecasting.model import PairedDraws, VarModel
from models.forecasting.rarity import rarity
from models.forecasting.spec import Conditions

TOLERANCE = 1e-10  # of log(wanted / reached), for a condition that is not linear
MOST_ROUNDS = 40  # of correcting such conditions
NUDGE = 1e-4  # the step of their numerical derivative


@dataclass(frozen=True, kw_only=True)
class Conditioned:
    """Paths (draw, step, variable) in the model's units, on the same coefficients and noise. All of them pass through
    the later values that the sample takes as known."""

    free: np.ndarray  # with no other condition
    neutral: np.ndarray  # with the conditioned values held at the free forecast's median
    met: np.ndarray  # with the conditions as stated
    exogenous_free: pd.DataFrame  # step, series; in the model's units
    exogenous_met: pd.DataFrame
    stated: pd.DataFrame  # step, series: the conditions that were applied, in the original units
    distance: float  # Mahalanobis, of the variables' conditions from the free forecast
    as_far: float  # the share of free paths that go at least as far in their direction

    def at(self, severity: float) -> np.ndarray:
        """Paths whose conditions depart from the free forecast by this multiple of the stated departure."""
        return self.met if severity == 1 else self.neutral + severity * (self.met - self.neutral)

    def exogenous_at(self, severity: float) -> pd.DataFrame:
        return self.exogenous_free + severity * (self.exogenous_met - self.exogenous_free)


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

    def fix_whole_steps(self, variables: int) -> bool:
        """Whether they leave no variable free up to their last step, as a replay does."""
        return len(self.step) == variables * (self.step.max() + 1)

    def moves(self, gaps: np.ndarray, variables: int) -> np.ndarray:
        """If they fix whole steps: the one change to the paths (..., step, variable) that closes `gaps`."""
        steps = len(self.step) // variables
        moves = np.zeros((*gaps.shape[:-1], self.weights.shape[1], variables))
        for i in range(variables):
            own = self.variable == i
            moves[..., :steps, i] = np.tensordot(gaps[..., own], np.linalg.inv(self.weights[own, :steps]).T, 1)
        return moves


def condition(model: VarModel, conditions: Conditions, count: int, threads: int | None = None) -> Conditioned:
    """`count` paths, rounded up to whole pairs. `conditions` are in the series' original units.

    A variable's known value stands against a condition. An exogenous series keeps its last stated value.
    """
    spec, later = model.spec, model.sample.later
    draws = model.paired_draws(2 * math.ceil(count / 2))
    known = later[spec.variables]
    stated = _stated(model, conditions)
    stated[spec.variables] = stated[spec.variables].mask(known.notna())
    moved = model
    if has_exogenous := stated[spec.exogenous].notna().any(axis=None):
        before_stated = later[spec.exogenous].mask(stated[spec.exogenous].ffill().notna())
        moved = model.knowing(known.join(stated[spec.exogenous].fillna(before_stated)))

    free = unshifted = model.paths(*draws)
    if known.notna().any(axis=None):
        free, _ = _meet(model, draws, _rows(model, known, median(free)), unshifted, None, threads)
    met, neutral, distance, as_far = free, free, 0.0, 1.0
    own = stated[spec.variables]
    if has_exogenous or own.notna().any(axis=None):
        met = moved.paths(*draws) if has_exogenous else unshifted
        rows = _rows(model, known.fillna(own), median(free))
        if len(rows.step):
            neutral_gaps = median(rows.of(free)) - rows.of(unshifted)
            met, to_neutral = _meet(moved, draws, rows, met, neutral_gaps, threads)
            neutral = model.paths(draws.coefficients, draws.factors, draws.noise + to_neutral)
        distance, as_far = rarity(model, free, own)
    return Conditioned(
        free=free,
        neutral=neutral,
        met=met,
        exogenous_free=model.sample.future[spec.exogenous],
        exogenous_met=moved.sample.future[spec.exogenous],
        stated=stated,
        distance=distance,
        as_far=as_far,
    )


def baseline_paths(model: VarModel, count: int) -> np.ndarray:
    """An even `count` of paths, with no condition but the later values that are known."""
    has_known = model.sample.later[model.spec.variables].notna().any(axis=None)
    return condition(model, {}, count).free if has_known else model.free_paths(count)


def _meet(
    model: VarModel,
    draws: PairedDraws,
    rows: _Rows,
    unshifted: np.ndarray,
    other_gaps: np.ndarray | None,
    threads: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The paths that meet the rows; and, from the same factorisation, the shift of the noise that closes `other_gaps`.

    Linear conditions are met at once. For the others, each draw's target moves by what it missed, until none misses.
    """
    values = rows.of(unshifted)
    targets = np.tile(rows.target, (len(values), 1))
    curved = np.flatnonzero(~np.isnan(rows.level))
    for _ in range(MOST_ROUNDS):
        gaps = [targets - values] if other_gaps is None else [targets - values, other_gaps]
        shifts = _shifts(draws, model.spec.lags, rows, np.stack(gaps, axis=1), threads)
        met = model.paths(draws.coefficients, draws.factors, draws.noise + shifts[:, 0])
        misses = _misses(model, met, rows, curved)
        worst = np.abs(misses).max(initial=0)
        if worst <= TOLERANCE or np.isnan(worst):
            break
        targets[:, curved] += misses
    if not (np.isfinite(met).all() and worst <= TOLERANCE):
        raise InputError("The VAR cannot reach these conditions. Give the periods before them too, or soften them.")
    is_plain = np.isnan(rows.level) & (rows.weights == np.eye(met.shape[1])[rows.step]).all(axis=1)
    met[:, rows.step[is_plain], rows.variable[is_plain]] = rows.target[is_plain]  # with no rounding error
    return met, shifts[:, -1]


def _shifts(draws: PairedDraws, lags: int, rows: _Rows, gaps: np.ndarray, threads: int | None) -> np.ndarray:
    """The least changes to the noise (draw, set, step, variable) that close `gaps` (draw, set, condition).

    Both members of an antithetic pair have the same coefficients, so one factorisation serves them.
    """
    half, variables = len(gaps) // 2, draws.factors.shape[1]

    def solve(part: np.ndarray) -> np.ndarray:
        of_pairs = np.concatenate([gaps[part], gaps[part + half]], axis=1)
        coefficients, factors = draws.coefficients[part], draws.factors[part]
        if not rows.fix_whole_steps(variables):
            return least_shocks(coefficients, factors, lags, rows.variable, rows.weights, of_pairs)
        shifts = shocks_behind(coefficients, np.linalg.inv(factors), lags, rows.moves(of_pairs, variables))
        shifts[:, :, rows.step.max() + 1 :] = 0  # the later steps are free
        return shifts

    by_pair = np.concatenate(parallel(solve, np.array_split(np.arange(half), min(8, half)), threads))
    return np.concatenate(np.split(by_pair, 2, axis=1))


def _misses(model: VarModel, paths: np.ndarray, rows: _Rows, curved: np.ndarray) -> np.ndarray:
    """log(wanted / reached) in the original units (draw, condition), for the conditions numbered in `curved`."""
    if not len(curved):
        return np.empty((len(paths), 0))
    reached = model.in_original_units(paths)[:, rows.step[curved], rows.variable[curved]]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.log(rows.level[curved] / reached)


def _rows(model: VarModel, wanted: pd.DataFrame, central: np.ndarray) -> _Rows:
    """Every value of `wanted` in order of step. `central` (step, variable) is the path at which tangents are taken."""
    rows: list[_Row] = []
    for name, values in wanted.dropna(axis=1, how="all").items():
        rows += _rows_of_variable(model, name, values, central)
    rows.sort(key=lambda row: row.step)
    return _Rows(
        variable=np.array([row.variable for row in rows]),
        step=np.array([row.step for row in rows]),
        weights=np.array([row.weights for row in rows]),
        target=np.array([row.target for row in rows]),
        level=np.array([row.level for row in rows]),
    )


def _stated(model: VarModel, conditions: Conditions) -> pd.DataFrame:
    """The conditions by step and series, blank where a series is free."""
    future, names = model.sample.future.index, list(model.sample.later)
    places = {text: place for place, text in enumerate(future.astype(str))}
    stated = np.full((len(future), len(names)), np.nan)
    for name, values in conditions.items():
        if name not in names:
            raise InputError(
                "The scenario names '{name}', which is not in the VAR. Choose among: {names}.",
                name=name,
                names=some(names, 20),
            )
        for text, value in values.items():
            if text not in places:
                parse_period(text)
                raise InputError(
                    "'{name}' has a condition for {period}, but the forecast runs from {first} to {last}. "
                    "Change the period, the horizon or the end of the sample.",
                    name=name,
                    period=text,
                    first=str(future[0]),
                    last=str(future[-1]),
                )
            stated[places[text], names.index(name)] = value
    return pd.DataFrame(stated, index=future, columns=names)


def applied(model: VarModel, conditions: Conditions) -> Conditions:
    """The conditions that shape the forecast: all but those that fall on a variable's known values."""
    stated, variables = _stated(model, conditions), model.spec.variables
    stated[variables] = stated[variables].mask(model.sample.later[variables].notna())
    return {str(name): path.dropna().rename(str).to_dict() for name, path in stated.items() if path.notna().any()}


def overruled(model: VarModel, conditions: Conditions) -> list[Message]:
    """A note for the conditions that fall on values which are known already."""
    if not conditions:
        return []
    clash = (_stated(model, conditions).notna() & model.sample.later.notna())[model.spec.variables]
    if not clash.any(axis=None):
        return []
    return [
        msg(
            "Conditions on {names} in {periods} are passed over, since those values are observed. To replace them, "
            "end the sample in {last}.",
            names=some(clash.columns[clash.any()]),
            periods=some(clash.index[clash.any(axis=1)]),
            last=str(clash.index[0] - 1),
        )
    ]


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
