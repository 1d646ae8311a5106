"""The Stress test page. It takes its three models from the pages that set them up."""

import re
import time
from typing import Any

from components.content import Block, Remark, Tab, View
from components.i18n import _, say
from components.views import stress as views
from components.widgets import button, link, row
from components.words import name, word
from models.core.messages import InputError, msg
from models.core.specs import build
from models.stress import StressResult, StressSpec
from pages import forecasting, indicator, macro
from pages.engine.screen import Page, Screen, Setup, dataset_name, settled
from pages.shared_controls import CONFIDENCES, LGDS
from pages.stress import scenarios
from services.analyses.disclosure.rates import shown_segments
from services.analyses.stress import stress_history, stress_test
from services.reading.numbers import number

DRAWS = [1_000, 2_000, 5_000, 10_000, 20_000]


def _models(screen: Screen) -> tuple[Setup, Setup, Setup]:
    screen.section(_("Models"), open=False)
    pages = indicator.PAGE, macro.PAGE, forecasting.PAGE
    screen.hint(_("The stress test uses the models as these pages have set them up."))
    screen.show(row(*(link(say(page.title), page.path, "button") for page in pages)))
    rates, effects, economy = (screen.peer(page) for page in pages)
    screen.enter(rates.datasets[0].id)
    used = list({each.id: each for peer in (rates, effects, economy) for each in peer.datasets}.values())
    screen.rests_on([screen.datasets.source(each) for each in used])
    screen.hint(_("Data: {names}.", names=[dataset_name(each) for each in used]))
    if len({each.synthetic for each in used}) > 1:
        raise InputError(
            "Some of the three models use the demo and others your data. A stress test needs both your balances by "
            "class and your macro series; upload what is missing, or choose it on those pages."
        )
    return rates, effects, economy


def _require_regressors(screen: Screen, effects: Setup, economy: Setup) -> None:
    missing = [each for each in effects.spec.regressors if each not in economy.spec.variables]

    def add(_argument: object) -> None:
        key = f"{forecasting.PAGE.name}:{economy.datasets[0].id}"
        more = [
            each.id
            for each in [*economy.datasets[1:], *effects.datasets]
            if "series" in each.kinds and each.id != economy.datasets[0].id
        ]
        changes = {"variables": [*economy.spec.variables, *missing], "more": list(dict.fromkeys(more))}
        screen.workspace.save_settings(key, screen.workspace.settings(key) | changes, int(1000 * time.time()))

    screen.on("add_regressors", add)
    if missing:
        screen.section("", area="bar")
        screen.show(
            button(_("Add {names} to the VAR", names=[name(each) for each in missing]), "add_regressors", css="primary")
        )


def _growth(text: str) -> list[float] | float:
    found = [number(part) for part in re.split(r"[;\s]+", text.strip() or "0")]
    if not all(found):
        raise InputError("Loan growth must be one number, or one a period separated by spaces. Correct it.")
    values = [each.value(",") if each.doubtful and "," in text else each.value(".") for each in found if each]
    return values[0] if len(values) == 1 else values


def setup(screen: Screen) -> Setup:
    rates, effects, economy = _models(screen)
    data = rates.datasets[0]
    _require_regressors(screen, effects, economy)
    screen.section(_("More data"), open=False)
    more = screen.pick_more("lenders", _("Table of lenders"), data, "lenders", default=True)
    more += screen.pick_more(
        "registry",
        _("Loan registry"),
        data,
        "registry",
        help=_("It adds the risk of large single loans."),
        default=data.synthetic,
    )
    datasets = [*rates.datasets, *effects.datasets, *economy.datasets, *more]
    model = effects.spec.model_copy(update={"target": "default_rate", "target_unit": "fraction", "pd": None})
    values: dict[str, Any] = {"pd": rates.spec, "macro": model, "var": economy.spec, "seed": economy.spec.seed}

    screen.section(_("Scenario"))
    values["horizon"] = screen.slider(
        "horizon", _("Periods ahead"), range(1, 37), 24 if data.profile.frequency == "M" else 13
    )
    spec = build(StressSpec, values)
    history = stress_history(screen.inputs(datasets), spec)
    past_rate = history.indicator.rates["default_rate"].loc[: history.origin]
    stated, files = scenarios.scenario(screen, spec, history.series, past_rate, history.origin)

    screen.section(_("Assumptions"))
    values["lgd"] = screen.slider("lgd", _("Loss given default"), LGDS, 0.45, unit="%")
    values["confidence"] = screen.slider("confidence", _("Confidence"), CONFIDENCES, 0.99, unit="%")
    values["draws"] = screen.slider("draws", _("Draws"), DRAWS, 5_000)
    values["minimum_capital"] = screen.percent("minimum_capital", _("Minimum capital ratio, %"), 0.10)
    growth = screen.text(
        "loan_growth", _("Loan growth, % a year"), "0", _("One number, or one a period separated by spaces.")
    )
    forms = {
        "auto": _("As the rate, unless that explodes"),
        "rate": _("As the rate"),
        "index": _("As the inverse of the curve"),
    }
    values["lag_form"] = screen.select("lag_form", _("The macro model's own lag enters"), forms)
    scenarios.saved_scenarios(screen)
    return Setup(
        screen.inputs(datasets, *files),
        build(StressSpec, values | stated | {"loan_growth": _growth(growth)}),
        datasets,
    )


def _reverse(screen: Screen, setup: Setup, result: StressResult) -> list[Block]:
    spec = setup.spec
    kinds = ["expected_loss", "var"]
    if result.lenders is not None:
        kinds.append("capital_ratio")
    kind = screen.select("limit_on", _("Limit on"), {each: word(each) for each in kinds}, spec.limit_on)
    screen.part()
    usual = spec.minimum_capital if kind == "capital_ratio" else float(f"{1.5 * result.summary[kind].iloc[0]:.2g}")
    limit = screen.percent(f"limit:{kind}", _("Limit, %"), usual if spec.limit is None else spec.limit)
    screen.spec = spec = build(StressSpec, dict(spec) | {"limit": limit, "limit_on": kind})
    return views.reverse(stress_test(setup.inputs, spec))


def _compared(screen: Screen, result: StressResult) -> list[Block]:
    names = screen.workspace.document_names(scenarios.KIND)
    if not names:
        return [Remark(_("Save a scenario under Saved scenarios to compare it with this one."))]
    results, refused = {_("The one on screen"): result}, []
    for label in screen.multi("compared", _("Scenarios"), {each: each for each in names}, names[:4]):
        stated = screen.workspace.document(scenarios.KIND, label).body
        kept = {key: value for key, value in screen.values.items() if not key.startswith(scenarios.PREFIX)}
        other = Screen(screen.page, screen.access, kept | stated, screen.scope)
        try:
            with other.discreetly():
                found = settled(lambda other=other: setup(other), other)  # type: ignore[misc]
            if any(other.shown.get(key) != value for key, value in stated.items() if value is not None):
                raise InputError("It was saved for other series, dates or files. Open it and save it again.")
            with other.discreetly():
                results[label] = stress_test(found.inputs, found.spec)
        except InputError as error:
            refused.append(Remark(f"{label}: {say(error.message)}", "warning"))
    return [*refused, *views.comparison(results)]


def view(screen: Screen, setup: Setup) -> View:
    result = stress_test(setup.inputs, setup.spec)
    segments = shown_segments(setup.inputs, result, screen.gaps)
    shown = views.summary(result)
    shown.tabs = {
        "losses": Tab(_("Losses"), lambda: views.losses(result)),
        "economy": Tab(_("The economy"), lambda: views.economy(result)),
        "segments": Tab(_("Segments"), lambda: views.segments(result, segments)),
        "lenders": Tab(_("Lenders"), lambda: views.lenders(result)),
    }
    if screen.access or setup.spec.limit is not None:
        shown.tabs["reverse"] = Tab(_("Reverse stress test"), lambda: _reverse(screen, setup, result))
    if screen.access:
        shown.tabs["compare"] = Tab(_("Compare scenarios"), lambda: _compared(screen, result))
    shown.tabs["assumptions"] = Tab(_("Assumptions"), lambda: views.assumptions(result))
    return shown


PAGE = Page(
    name="stress",
    path="/stress",
    title=msg("Stress test"),
    intro=msg("What happens to the banks if the economy takes this path?"),
    view=view,
    reportable=True,
    for_viewers=(
        *("default-rate", "losses", "waterfall", "defaulted", "summary", "macro-*", "segments", "lenders", "capital"),
        *("reverse", "compared", "compared-rates", "assumptions"),
    ),
    setup=setup,
    method=[
        msg(
            "The VAR draws paths of the economy: free for the baseline, and meeting your conditions for the scenario. "
            "The macro model, refitted on the default rate, turns each into a path of that rate, with its own "
            "coefficients and residuals drawn too. The book then rolls forward, with P the performing loans, N the "
            "new defaults and r the exit rate:"
        ),
        "N(t) = y(t)·P(t−1)\nD(t) = (1 − r)·D(t−1) + N(t)\nL = LGD·Σ N(t)",
        msg(
            "Every lender takes the system's loss rate. Its provisions absorb losses first, then its income, then its "
            "capital; leave out provisions that already cover today's defaults. There are no taxes or dividends."
        ),
        msg(
            "LGD and the exit rate do not worsen with the scenario, and losses do not feed back into the economy. "
            "Both make severe scenarios look milder than they would be."
        ),
    ],
)
