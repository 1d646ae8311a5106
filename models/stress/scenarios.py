"""The ways to state a scenario, each turned into conditions in the series' original units."""

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import frequency, parse_period
from models.core.series import indexed
from models.forecasting import Conditions, VarModel
from models.stress.spec import Scenario, Shock

BASELINE_PATHS = 4_000


def conditions_of(scenario: Scenario, model: VarModel, history: pd.DataFrame, given: Conditions) -> Conditions:
    """`given` are the values of a scenario file; the scenario's other parts go over them."""
    future = model.sample.future.index.astype(str)
    names = model.spec.variables
    for name in [*scenario.tail, *(shock.variable for shock in scenario.shocks)]:
        if name not in names:
            raise InputError(
                "The scenario names '{name}', which is not in the VAR. Choose among: {names}.",
                name=name,
                names=some(names, 20),
            )
    conditions = dict(given)
    if scenario.replay:
        conditions.update(_replay(scenario.replay, model, history))
    if scenario.tail or scenario.shocks:
        free = model.in_original_units(model.free_paths(BASELINE_PATHS))  # draw, step, variable
        for name, level in scenario.tail.items():
            quantiles = np.quantile(free[:, :, names.index(name)], level, axis=0)
            conditions[name] = dict(zip(future, quantiles.tolist(), strict=True))
        for shock in scenario.shocks:
            median = np.median(free[:, :, names.index(shock.variable)], axis=0)
            _add_shock(conditions, shock, future, median)
    for name, values in scenario.conditions.items():
        conditions.setdefault(name, {}).update(values)
    return conditions


def _add_shock(conditions: Conditions, shock: Shock, future: pd.Index, median: np.ndarray) -> None:
    """In each of its periods, a shock adds to the condition already set there, or else to the baseline's `median`."""
    if shock.start > len(future):
        raise InputError(
            "The shock to '{name}' starts after the horizon. Start it earlier or lengthen the horizon.",
            name=shock.variable,
        )
    path = conditions.setdefault(shock.variable, {})
    first = shock.start - 1
    for step in range(first, min(first + shock.length, len(future))):
        path[future[step]] = path.get(future[step], float(median[step])) + shock.size


def _replay(start: str, model: VarModel, history: pd.DataFrame) -> Conditions:
    """Each series moves from today as it did from the eve of the episode: in proportion if the model takes its
    logarithm or growth, and otherwise by the same amounts."""
    future = model.sample.future.index
    eve = parse_period(start).asfreq(future.freq, "start") - 1
    episode = indexed(history)[model.spec.variables].reindex(pd.period_range(eve, periods=len(future) + 1))
    if episode.iloc[:2].isna().any(axis=None):
        raise InputError(
            "The data do not cover an episode that starts in {period}. Choose one between {first} and {last}.",
            period=start,
            first=str(model.sample.data.index[1]),
            last=str(model.sample.data.index[-1]),
        )
    conditions = {}
    for name, values in episode.items():
        today = model.sample.original[name].iloc[-1]
        if model.spec.transform.get(name, "level") in ("level", "diff"):
            path = today + values - values.iloc[0]
        else:
            path = today * values / values.iloc[0]
        conditions[name] = path.iloc[1:].set_axis(future.astype(str)).dropna().to_dict()
    return conditions


def from_table(table: pd.DataFrame, model: VarModel, known: list[str]) -> tuple[Conditions, list[Message]]:
    """A scenario file's values for the VAR's variables. `known` are all the columns of the history."""
    future = model.sample.future.index
    frame = indexed(table).select_dtypes("number").dropna(how="all")
    if frequency(frame.index) != frequency(future):
        raise InputError("The scenario and the history have different frequencies. Convert one to match the other.")
    if frame.index[0] != future[0]:
        raise InputError(
            "The scenario starts in {start}, but the history ends in {last}, so it must start in {first}. "
            "Change its dates, or the end of the sample.",
            start=str(frame.index[0]),
            last=str(future[0] - 1),
            first=str(future[0]),
        )
    used = [name for name in frame if name in model.spec.variables]
    refused = [name for name in frame if name not in known]
    if not refused and not used:  # a file with no variable of the VAR sets no scenario
        refused = list(frame)
    if refused:
        raise InputError(
            "The scenario names '{name}', which is not in the VAR. Choose among: {names}.",
            name=refused[0],
            names=some(model.spec.variables, 20),
        )
    notes = []
    if unused := [name for name in frame if name not in used]:
        notes.append(msg("Scenario series that are not in the VAR play no part: {names}.", names=some(unused, 4)))
    if frame.index[-1] > future[-1]:
        notes.append(
            msg(
                "The scenario runs to {last}; only the part up to {end} is used.",
                last=str(frame.index[-1]),
                end=str(future[-1]),
            )
        )
    frame = frame.loc[: future[-1], used]
    return {name: values.dropna().rename(str).to_dict() for name, values in frame.items()}, notes
