"""The ways to state a scenario, each turned into conditions in the series' original units."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, minor, msg, some
from models.core.periods import parse_period
from models.core.seasons import held, seasons_of
from models.core.series import indexed, regular
from models.core.traits import Traits
from models.forecasting import Conditions, VarModel, baseline_paths
from models.forecasting.sample import unmodelled_seasons
from models.macro.effects import is_dummy
from models.stress.episodes import Episode, worst_episode
from models.stress.spec import Scenario, Shock

BASELINE_PATHS = 4_000


class Stated(NamedTuple):
    conditions: Conditions
    floors: dict[str, float]  # that a replayed series keeps to, at any severity
    notes: list[Message]


def conditions_of(
    scenario: Scenario,
    model: VarModel,
    history: pd.DataFrame,
    given: Conditions,
    *,
    skip: int,
    traits: Mapping[str, Traits],
) -> Stated:
    """`given` are the values of a scenario file; the scenario's other parts go over them. The first `skip` steps are
    observed, so a replay, a tail and the first shock start after them."""
    future = model.sample.future.index.astype(str)
    _require_in_var(list(scenario.tail), model.spec.variables)
    _require_in_var([shock.variable for shock in scenario.shocks], model.spec.series)
    conditions = {name: dict(values) for name, values in given.items()}
    replayed = Stated({}, {}, [])
    if scenario.replay or scenario.ready:
        replayed = _replayed(scenario, model, history, skip, traits)
        conditions.update(replayed.conditions)
    if scenario.tail or scenario.shocks:
        free, medians = _baseline(model)
        for name, level in scenario.tail.items():
            quantiles = np.quantile(free[:, skip:, model.spec.variables.index(name)], level, axis=0)
            conditions[name] = dict(zip(future[skip:], quantiles.tolist(), strict=True))
        for shock in scenario.shocks:
            delay = max(0, skip + 1 - min(each.start for each in scenario.shocks if each.variable == shock.variable))
            _add_shock(conditions, shock, delay, medians[shock.variable], shock.variable in model.spec.exogenous)
        for name in [*scenario.tail, *(shock.variable for shock in scenario.shocks)]:
            conditions[name] = _waiting(model, medians[name].iloc[:skip]) | conditions[name]
    for name, values in scenario.conditions.items():
        conditions.setdefault(name, {}).update(values)
    floors = {name: min([floor, *conditions[name].values()]) for name, floor in replayed.floors.items()}
    return Stated(conditions, floors, replayed.notes)


def _baseline(model: VarModel) -> tuple[np.ndarray, pd.DataFrame]:
    """The variables' paths (draw, step, variable) in their original units, and every series' median by period."""
    free = model.in_original_units(baseline_paths(model, BASELINE_PATHS))
    medians = pd.DataFrame(np.median(free, axis=0), index=model.sample.future.index, columns=model.spec.variables)
    return free, medians.join(model.sample.exogenous_ahead)


def _waiting(model: VarModel, before: pd.Series) -> dict[str, float]:
    """A series' values before the scenario, where they are not known. Left free, it would move ahead of it."""
    return before[model.sample.later[before.name].loc[before.index].isna()].rename(str).to_dict()


def _replayed(
    scenario: Scenario, model: VarModel, history: pd.DataFrame, skip: int, traits: Mapping[str, Traits]
) -> Stated:
    """The episode that the scenario names, or the worst of its kind."""
    fitted = model.sample.original.join(model.sample.exogenous)
    so_far = pd.concat([fitted, _until_the_scenario(model, _baseline(model)[1].iloc[:skip])]) if skip else fitted
    past = fitted.combine_first(regular(history, model.spec.series))
    seen = past.loc[: so_far.index[-1]]
    if scenario.ready:
        past, episode = seen, worst_episode(scenario.ready, seen, traits)
    else:
        episode = _named_episode(str(scenario.replay), model, past)
    floors = _floors(seen[episode.series], traits)
    paths = _replay(episode, model, past, so_far.iloc[-1], floors)
    notes = _ends_early(paths, model.sample.future.index.astype(str))
    if scenario.ready:
        text = minor(
            "The worst such episode in the data began in {period}. It sets {names}, for a year or until their "
            "worst; all else follows the VAR.",
            period=str(episode.start),
            names=episode.series,
        )
        notes = [text]
    conditions = {name: _waiting(model, so_far[name].iloc[len(fitted) :]) | path for name, path in paths.items()}
    return Stated(conditions, floors, notes)


def _until_the_scenario(model: VarModel, medians: pd.DataFrame) -> pd.DataFrame:
    """The baseline's medians. A series whose seasons the VAR lacks keeps instead its last value, with its seasons."""
    sample = model.sample
    with_seasons = {
        name: held(pd.concat([sample.original[name], sample.later[name]])).loc[medians.index]
        for name in unmodelled_seasons(sample, model.spec)
    }
    return medians.assign(**with_seasons)


def _ends_early(replayed: Conditions, future: pd.Index) -> list[Message]:
    last = max((period for path in replayed.values() for period in path), default=future[-1])
    if last == future[-1]:
        return []
    return [msg("The data end before the replayed episode does, so after {last} the series follow the VAR.", last=last)]


def _require_in_var(named: list[str], names: list[str]) -> None:
    for name in named:
        if name not in names:
            raise InputError(
                "The scenario names '{name}', which is not in the VAR. Choose among: {names}.",
                name=name,
                names=some(names, 20),
            )


def _add_shock(conditions: Conditions, shock: Shock, delay: int, median: pd.Series, is_exogenous: bool) -> None:
    """In each of its periods, a shock adds to the condition already set there, or else to the baseline's `median`.
    An exogenous series has no dynamics of its own, so after the shock it returns to the baseline."""
    if shock.start + delay > len(median):
        raise InputError(
            "The shock to '{name}' starts after the horizon. Start it earlier or lengthen the horizon.",
            name=shock.variable,
        )
    path = conditions.setdefault(shock.variable, {})
    for count, (period, central) in enumerate(median.iloc[shock.start - 1 + delay :].items()):
        if count < shock.length:
            path[str(period)] = path.get(str(period), central) + shock.size
        elif is_exogenous:
            path.setdefault(str(period), central)


def _floors(past: pd.DataFrame, traits: Mapping[str, Traits]) -> dict[str, float]:
    """Zero for a series that has never been negative, unless it may be a rate of growth. An interest rate that has been
    negative keeps to its lowest value."""
    floors = {}
    for name, lowest in past.min().items():
        if not traits[name].may_be_negative and (lowest >= 0 or traits[name].measures == "interest_rate"):
            floors[name] = min(lowest, 0.0)
    return floors


def _named_episode(start: str, model: VarModel, past: pd.DataFrame) -> Episode:
    """It sets every series but an exogenous dummy."""
    first = parse_period(start).asfreq(past.index.freq, "start")
    if past[model.spec.variables].reindex([first - 1, first]).isna().any(axis=None):
        raise InputError(
            "The data do not cover an episode that starts in {period}. Choose one between {first} and {last}.",
            period=start,
            first=str(model.sample.data.index[1]),
            last=str(model.sample.data.index[-1]),
        )
    dummies = [name for name in model.spec.exogenous if is_dummy(past[name].dropna().to_numpy())]
    return Episode(first, [name for name in model.spec.series if name not in dummies], as_they_were=[], lengths={})


def _replay(
    episode: Episode, model: VarModel, past: pd.DataFrame, today: pd.Series, floors: dict[str, float]
) -> Conditions:
    """Each series moves from `today` as it did from the eve of the episode: in proportion if the model takes its
    logarithm or growth, and otherwise by the same amounts. The episode's seasons give way to those ahead."""
    ahead = pd.period_range(today.name, model.sample.future.index[-1])
    then = past.reindex(pd.period_range(episode.start - 1, periods=len(ahead)))
    conditions = {}
    for name in episode.series:
        seasons = seasons_of(past[name].loc[: today.name])
        moves = seasons.removed(then[name]).set_axis(ahead)
        level = seasons.removed(pd.Series(today[name], index=ahead)).iloc[0]
        if name in episode.as_they_were:
            path = moves
        elif model.spec.transform.get(name, "level") in ("level", "diff"):
            path = level + moves - moves.iloc[0]
        else:
            path = level * moves / moves.iloc[0]
        path = seasons.added(path).clip(lower=floors.get(name)).iloc[1:][: episode.lengths.get(name)]
        conditions[name] = path.dropna().rename(str).to_dict()
    return conditions


def file_values(table: pd.DataFrame) -> pd.DataFrame:
    return indexed(table).select_dtypes("number").dropna(how="all")


class FromFile(NamedTuple):
    conditions: Conditions
    unused: list[str]  # its series that are not in the VAR
    notes: list[Message]


def from_table(table: pd.DataFrame, model: VarModel, known: list[str]) -> FromFile:
    """A scenario file's values for the VAR's series. `known` are all the columns of the history."""
    future = model.sample.future.index
    frame = file_values(table)
    if frame.index[0] > future[-1]:
        raise InputError("The scenario starts in {start}, after the horizon. Lengthen it.", start=str(frame.index[0]))
    used = [name for name in frame if name in model.spec.series]
    refused = [name for name in frame if name not in known]
    if not refused and not used:  # a file with no variable of the VAR sets no scenario
        refused = list(frame)
    _require_in_var(refused, model.spec.series)
    notes = []
    if unused := [name for name in frame if name not in used]:
        notes.append(msg("Scenario series that are not in the VAR play no part: {names}.", names=some(unused, 4)))
    if frame.index[-1] > future[-1]:
        notes.append(
            minor(
                "The scenario runs to {last}; only the part up to {end} is used.",
                last=str(frame.index[-1]),
                end=str(future[-1]),
            )
        )
    frame = frame.loc[: future[-1], used]
    return FromFile({name: values.dropna().rename(str).to_dict() for name, values in frame.items()}, unused, notes)
