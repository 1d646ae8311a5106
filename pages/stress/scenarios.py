"""The ways to state a scenario on the Stress test page, and saved scenarios.

Their keys start with PREFIX, but for the LGD and the haircut on income, which are in the study's part on capital.
"""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from components.i18n import _
from components.widgets import button, delete_button, row
from components.words import with_unit, word
from models.core.messages import InputError
from models.core.names import fold
from models.core.traits import Traits
from models.stress import History, StressSpec, episodes, known_after
from pages.engine.grid import conditions_grid
from pages.engine.screen import Screen, labelled
from pages.parts import capital, data
from pages.parts.controls import any_of
from services.datasets.sources import Source
from services.storage.files import digest
from services.workspaces import studies
from services.workspaces.studies import Settings, part_of
from services.workspaces.workspace import changed_meanwhile

PREFIX = "scenario:"
SAVED = "scenarios/"  # and then its name, among the study's settings
PERCENTILES = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999]
MULTIPLES = [1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 7.5, 10]
SEVERITIES = [step / 20 for step in range(61)]


def scenario(
    screen: Screen, spec: StressSpec, history: History, traits: dict[str, Traits], has_accounts: bool
) -> tuple[dict[str, Any], list[Source]]:
    """The scenario's keys of the spec, and its file if it has one."""
    variables, series, last = spec.var.variables, history.series, history.origin
    rates = history.indicator.rates["default_rate"].loc[:last]
    files = sorted(data.held(screen, "scenarios"), key=lambda each: _mildness(each.name))
    starting = [each for each in files if each.profile.periods[0] == str(last + 1)]
    ready = {kind: word(f"worst_{kind}") for kind in episodes.SETS if episodes.series_for(kind, traits)}
    ways = ready | {
        "replay": _("Replay a past episode"),
        "shocks": _("Shocks to the baseline"),
        "tail": _("A tail of the forecast"),
        "grid": _("Type or paste a path"),
        "file": _("An uploaded file"),
        "multiple": _("A multiple of the default rate"),
        "worst_year": word("worst_year"),
    }
    usual = "file" if files else "recession" if "recession" in ready and spec.average_models else "replay"
    way = screen.select(f"{PREFIX}way", _("Stated as"), ways, usual)
    screen.part()
    values: dict[str, Any] = {}
    sources = []
    if way in ready:
        values["ready"] = way
    elif way == "worst_year":
        values["worst_year"] = True
    elif way == "multiple":
        values["default_multiple"] = screen.slider(
            f"{PREFIX}multiple", _("Times the baseline's rate"), MULTIPLES, 2, unit="×"
        )
    elif way == "replay":
        covered = series.dropna(subset=variables)["period"].iloc[1:]
        values["replay"] = screen.period(
            f"{PREFIX}replay",
            _("Episode that starts in"),
            list(covered.astype(str)),
            default=_worst_episode(rates, covered, spec.horizon),
            help=_("Each series moves from today as it did then."),
        )
    elif way == "shocks":
        values["shocks"] = _shocks(screen, spec.var.series, series, spec.horizon)
    elif way == "tail":
        variable = screen.select(f"{PREFIX}tail", _("Series"), variables, next(iter(spec.macro.regressors)))
        values["tail"] = {
            variable: screen.slider(f"{PREFIX}percentile", _("Percentile that it follows"), PERCENTILES, 0.05, unit="%")
        }
    elif way == "file":
        chosen = screen.select(
            f"{PREFIX}file",
            _("Scenario file"),
            labelled([*starting, *(each for each in files if each not in starting)]),
            help=_("Upload it on the Data page, as downloaded, and add it to the study."),
        )
        if not chosen:
            raise InputError(
                "The study has no scenario file. Upload one that starts after {last}, where the history ends, and add "
                "it to the study.",
                last=str(last),
            )
        sources = [replace(screen.datasets.source(screen.datasets.get(chosen)), kind="scenario")]
    screen.part()
    values["severity"] = screen.slider(
        f"{PREFIX}severity",
        _("Severity"),
        SEVERITIES,
        1,
        _("A multiple of the scenario's departure from the baseline."),
        "×",
    )
    if has_accounts:
        values["capital"] = capital.in_the_scenario(screen)
    if way == "grid":
        screen.section(_("Scenario path"), area="wide")
        skip = known_after(history, spec, has_scenario=True).steps
        now = series.set_index("period").loc[: last + skip, spec.var.series].ffill().iloc[-1]
        periods = pd.period_range(last + 1, periods=spec.horizon)[skip:].astype(str)
        latest = {each: float(value) for each, value in now.items()}
        values["conditions"] = conditions_grid(screen, PREFIX, spec.var.series, list(periods), latest)
    return values, sources


def _mildness(file: str) -> int:
    """As its name tells it, so that a publisher's baseline is not the first stress scenario."""
    words = fold(file)
    if re.search("sever|extrem", words):
        return 0
    if re.search("advers|stress|estres|tension|pesimist", words):
        return 1
    return 3 if re.search("(^|_)(base|central)|optimist", words) else 2


def _worst_episode(rates: pd.Series, starts: pd.Series, horizon: int) -> str | None:
    """Where default rose most: mean(y[t], ..., y[t + horizon - 1]) - mean(y[t - 3], ..., y[t - 1])."""
    during = rates.rolling(horizon).mean().shift(1 - horizon)
    before = rates.rolling(3).mean().shift()
    rise = (during - before).reindex(starts).dropna()
    return str(rise.idxmax()) if len(rise) else None


def _shocks(screen: Screen, variables: list[str], series: pd.DataFrame, horizon: int) -> list[dict[str, Any]]:
    chosen = any_of(
        screen,
        f"{PREFIX}shocked",
        _("Series to shock"),
        variables,
        help=_(
            "A size is added to the series as the file has it: for a rate in percent, 2 adds two percentage points. "
            "The others respond through the VAR."
        ),
    )
    screen.part()
    shocks = []
    for each in chosen:
        shock = {
            "variable": each,
            "size": screen.number(f"{PREFIX}size:{each}", _("Size"), float(f"{series[each].std():.1g}")),
        }
        shock["start"] = screen.number(f"{PREFIX}start:{each}", _("From step"), 1, whole=True)
        shock["length"] = screen.number(f"{PREFIX}length:{each}", _("Periods"), horizon, whole=True)
        screen.side_by_side(3, with_unit(each))
        shocks.append(shock)
    return shocks


def saved(settings: Settings) -> dict[str, dict[str, Any]]:
    """The study's, by name."""
    return {key.removeprefix(SAVED): settings[key] for key in sorted(settings) if key.startswith(SAVED)}


def under(settings: Settings, name: str) -> Settings:
    """The study's settings with a saved scenario in place of the one on screen. One that was saved before
    format 3 has no LGD or haircut on income, and leaves the study's as they are."""
    kept = {key: value for key, value in settings.items() if not key.startswith(f"stress/{PREFIX}")}
    return kept | {key if part_of(key) else f"stress/{key}": value for key, value in settings[SAVED + name].items()}


def saved_scenarios(screen: Screen) -> None:
    own = screen.full(PREFIX)
    stated = {PREFIX + key.removeprefix(own): value for key, value in screen.shown.items() if key.startswith(own)}
    stated |= {key: screen.shown.get(key, usual) for key, usual in capital.SCENARIO_KEYS.items()}
    screen.section(_("Saved scenarios"), open=False)
    label = screen.text("@name", _("Name")).strip()[:80]
    screen.part()
    kept = saved(screen.values)
    chosen = screen.select("@saved", _("Saved"), {each: each for each in kept}, empty=_("None")) if kept else None
    actions = [button(_("Save"), "save_scenario") if screen.can_edit else None]
    if chosen:
        actions.append(button(_("Open"), "open_scenario", chosen))
    if chosen and screen.can_edit:
        actions.append(delete_button(_("Delete"), "delete_scenario", chosen, chosen))
    screen.show(row(*actions))

    def save(_argument: object) -> None:
        screen.workspace.require_editor()
        if not label:
            raise InputError("A name cannot be empty. Type one.")
        if label in kept and screen.get("@opened") != [label, digest(kept[label])]:
            raise InputError(
                "A scenario is called '{name}' already. Choose another name, or open it first to replace it.",
                name=label,
            )
        screen.flash(_("Saved."))
        screen.replace(screen.values | {SAVED + label: stated, "@saved": label, "@opened": [label, digest(stated)]})

    def open_saved(name: str) -> None:
        if name not in kept:
            raise changed_meanwhile()
        opened = {"@name": name, "@opened": [name, digest(kept[name])]}
        screen.replace(under(screen.values, name) | opened)

    def delete(name: str) -> None:
        assert screen.study
        studies.delete_scenario(screen.workspace, screen.study, name, screen.visit)
        screen.study = studies.get(screen.workspace, screen.study.id)
        screen.replace({key: value for key, value in screen.values.items() if key != SAVED + name})

    screen.on("save_scenario", save)
    screen.on("open_scenario", open_saved)
    screen.on("delete_scenario", delete)
