"""The Stress test page's tab that compares saved scenarios, all on the baseline of the one on screen."""

from collections.abc import Callable

from components.content import Block, Notes, Remark, exhibits_in
from components.i18n import _, say
from components.views import stress_comparison as views
from components.views.basis import basis
from models.core.messages import MINOR, InputError, Message, msg
from models.stress import StressResult
from pages.engine.page import settled
from pages.engine.screen import Screen, Setup
from pages.parts.capital import SCENARIO_KEYS
from pages.parts.controls import any_of
from pages.stress import scenarios
from services.analyses.stress import footing, on_same_baseline

SetUp = Callable[[Screen], Setup]


def _opened(screen: Screen, label: str, set_up: SetUp) -> Setup:
    """What the page would run with this saved scenario open."""
    other = Screen(screen.page, screen.access, scenarios.under(screen.values, label), screen.study)
    with other.discreetly():
        found: Setup = settled(lambda: set_up(other), other)
    for key, value in scenarios.saved(screen.values)[label].items():
        is_stated = key.startswith(scenarios.PREFIX) and value not in (None, "")
        if is_stated and other.shown.get(screen.full(key)) != value:
            raise InputError("It was saved for other series, dates or files. Open it and save it again.")
    return found


def _differences(screen: Screen, label: str, on_screen: Setup, alone: Setup) -> list[Message]:
    """What a reader must know of a scenario's row."""
    found = []
    if footing(alone.inputs, alone.spec) != footing(on_screen.inputs, on_screen.spec):
        text = msg(
            "'{label}' is run here from the start and with the model of the one on screen. Opened by itself it has "
            "others, and so gives other figures.",
            label=label,
        )
        found.append(text)
    is_set = on_screen.spec.capital.downturn_lgd is not None or on_screen.spec.capital.income_haircut
    if is_set and not SCENARIO_KEYS.keys() <= scenarios.saved(screen.values)[label].keys():
        text = msg(
            "'{label}' was saved without an LGD or a haircut on income, so it takes those on screen. Open it, set "
            "them and save it again.",
            label=label,
        )
        found.append(text)
    return found


def compared(screen: Screen, setup: Setup, result: StressResult, set_up: SetUp) -> list[Block]:
    saved = scenarios.saved(screen.values)
    screen.parts_used.add("scenarios")
    if not saved:
        return [Remark(_("Save a scenario under Saved scenarios to compare it with this one."))]
    others: dict[str, StressResult] = {}
    left_out: list[str] = []
    differences: list[str] = []
    notes: list[Message] = []
    for label in any_of(screen, "compared", _("Scenarios"), {each: each for each in saved}, list(saved)[:4]):
        try:
            alone = _opened(screen, label, set_up)
            with screen.discreetly():
                others[label] = on_same_baseline(setup.inputs, setup.spec, alone.inputs, alone.spec)
        except InputError as error:
            left_out.append(_("'{label}' is not compared. {problem}", label=label, problem=error.message))
            continue
        differences += map(say, _differences(screen, label, setup, alone))
        own = [each for each in others[label].earlier_notes if each.rank != MINOR]
        notes += [msg("In '{label}': {note}", label=label, note=each) for each in own]
    blocks = views.comparison(result, others, with_capital=result.has_capital and not setup.inputs.fewest)
    shared = result.spec.model_copy(update={"capital": result.spec.capital.model_copy(update={"downturn_lgd": None})})
    for exhibit in exhibits_in(blocks):
        exhibit.basis = basis(screen.sources, shared, with_scenario=False)
    return [*(Remark(each, "warning") for each in left_out), *blocks, *map(Remark, differences), Notes(notes)]
