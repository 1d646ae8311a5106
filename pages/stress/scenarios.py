"""The ways to state a scenario on the Stress test page, and saved scenarios. Their keys start with PREFIX."""

from dataclasses import replace
from typing import Any

import pandas as pd

from components.i18n import _, number
from components.widgets import button, delete_button, row
from components.words import name
from models.core.messages import InputError
from models.stress import StressSpec
from pages.engine.grid import conditions_grid
from pages.engine.screen import Screen, labelled
from services.datasets.sources import Source

PREFIX = "scenario:"
KIND = "scenario"
PERCENTILES = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999]
SEVERITIES = [step / 20 for step in range(61)]


def scenario(
    screen: Screen, spec: StressSpec, series: pd.DataFrame, rates: pd.Series, last: pd.Period
) -> tuple[dict[str, Any], list[Source]]:
    """The scenario's keys of the spec, and its file if it has one."""
    variables = spec.var.variables
    files = [each for each in screen.of_kind("series") if not each.synthetic and each.profile.periods[-1] > str(last)]
    starting = [each for each in files if each.profile.periods[0] == str(last + 1)]
    ways = {
        "replay": _("Replay a past episode"),
        "shocks": _("Shocks to the baseline"),
        "tail": _("A tail of the forecast"),
        "grid": _("Type or paste a path"),
        "file": _("An uploaded file"),
    }
    way = screen.select(f"{PREFIX}way", _("Stated as"), ways, "file" if starting else "replay")
    screen.part()
    values: dict[str, Any] = {}
    sources = []
    if way == "replay":
        covered = series.dropna(subset=variables)["period"].iloc[1:]
        values["replay"] = screen.period(
            f"{PREFIX}replay",
            _("Episode that starts in"),
            list(covered.astype(str)),
            default=_worst_episode(rates, covered, spec.horizon),
            help=_("Each series moves from today as it did then."),
        )
    elif way == "shocks":
        values["shocks"] = _shocks(screen, variables, series, spec.horizon)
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
            help=_("Upload it on the Data page, as downloaded."),
        )
        if not chosen:
            raise InputError(
                "No dataset runs past {last}, where the history ends. Upload a scenario on the Data page.",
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
    if way == "grid":
        screen.section(_("Scenario path"), area="wide")
        latest = {each: number(value) for each, value in series.set_index("period").loc[last, variables].items()}
        values["conditions"] = conditions_grid(
            screen, PREFIX, variables, list(pd.period_range(last + 1, periods=spec.horizon).astype(str)), latest
        )
    return values, sources


def _worst_episode(rates: pd.Series, starts: pd.Series, horizon: int) -> str | None:
    """Where default rose most: mean(y[t], ..., y[t + horizon - 1]) - mean(y[t - 3], ..., y[t - 1])."""
    during = rates.rolling(horizon).mean().shift(1 - horizon)
    before = rates.rolling(3).mean().shift()
    rise = (during - before).reindex(starts).dropna()
    return str(rise.idxmax()) if len(rise) else None


def _shocks(screen: Screen, variables: list[str], series: pd.DataFrame, horizon: int) -> list[dict[str, Any]]:
    chosen = screen.multi(
        f"{PREFIX}shocked",
        _("Series to shock"),
        variables,
        help=_("Sizes are in each series' own units. The others respond through the VAR."),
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
        screen.side_by_side(3, name(each))
        shocks.append(shock)
    return shocks


def saved_scenarios(screen: Screen) -> None:
    workspace, stated = screen.workspace, {key: value for key, value in screen.shown.items() if key.startswith(PREFIX)}
    screen.section(_("Saved scenarios"), open=False)
    label = screen.text("name", _("Name")).strip()[:80]
    screen.part()
    names = workspace.document_names(KIND)
    chosen = screen.select("saved", _("Saved"), {each: each for each in names}, empty=_("None")) if names else None
    actions = [button(_("Save"), "save_scenario") if screen.can_edit else None]
    if chosen:
        actions += [
            button(_("Open"), "open_scenario"),
            delete_button(
                _("Delete"),
                "delete_scenario",
                {"name": chosen, "version": workspace.document(KIND, chosen).version},
                chosen,
            )
            if screen.can_edit
            else None,
        ]
    screen.show(row(*actions))

    def save(_argument: object) -> None:
        if not label:
            raise InputError("A name cannot be empty. Type one.")
        opened, revision = screen.values.get("opened") or ("", 0)
        if label in names and label != opened:
            raise InputError(
                "A scenario is called '{name}' already. Choose another name, or open it first to replace it.",
                name=label,
            )
        revision = workspace.save_document(KIND, label, stated, revision if label in names else 0)
        screen.flash(_("Saved."))
        screen.update({"saved": label, "opened": [label, revision]})

    def open_saved(_argument: object) -> None:
        document = workspace.document(KIND, chosen or "")
        screen.update(
            (document.body or {}) | {"name": chosen, "opened": [chosen, document.revision]},
            forget=lambda key: key.startswith(PREFIX),
        )

    screen.on("save_scenario", save)
    screen.on("open_scenario", open_saved)
    screen.on("delete_scenario", lambda target: workspace.delete_document(KIND, target["name"], target["version"]))
