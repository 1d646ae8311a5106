"""The Stress test page. It joins the study's three models, and has the controls of them all."""

import re

from components.content import Block, Remark, Tab, View, exhibits_in
from components.i18n import _, say
from components.views import stress as views
from components.views import stress_model as model_views
from components.views.basis import basis
from components.words import word
from models.core.messages import InputError, Message, msg
from models.core.specs import build
from models.stress import StressResult, StressSpec
from pages.engine.page import Page, settled
from pages.engine.screen import Screen, Setup
from pages.parts import data, definitions
from pages.parts.controls import CONFIDENCES
from pages.parts.scope import scope_controls
from pages.stress import scenarios
from pages.stress.models import models, take_over
from services.analyses.automatic_stress import untried, with_models
from services.analyses.disclosure.rates import shown_segments
from services.analyses.stress import chain_backtest, outturn, stress_history, stress_test
from services.datasets.record import Dataset
from services.reading.numbers import number

DRAWS = [1_000, 2_000, 5_000, 10_000, 20_000]
PUBLISHED_LGD = 0.45


def _accounts(screen: Screen, notes: list[Message]) -> list[Dataset]:
    """The study's lenders' accounts, but for any that spell the scope's labels another way."""
    assert screen.treatment
    found = []
    for dataset in data.taken(screen, data.held(screen, "lenders")):
        labels, scope = dataset.profile.labels, screen.treatment.scope.by_column
        if lacking := [each for column in labels for each in scope.get(column, []) if each not in labels[column]]:
            text = msg("'{name}' has no rows of {names}, so no capital is stressed.", name=dataset.name, names=lacking)
            notes.append(text)
        else:
            found.append(dataset)
    return found


def _registry(screen: Screen) -> list[Dataset]:
    registries = [each for each in data.lineup(screen)["loans"] if each.kind == "registry"]
    if not registries:
        return []
    help_text = _("It adds the risk of large single loans.")
    is_used = screen.switch("registry", _("Use the loan registry"), registries[0].synthetic, help_text)
    return data.taken(screen, registries) if is_used else []


def _growth(text: str) -> list[float] | float:
    found = [number(part) for part in re.split(r"[;\s]+", text.strip() or "0")]
    if not all(found):
        raise InputError("Loan growth must be one number, or one a period separated by spaces. Correct it.")
    values = [each.value(",") if each.doubtful and "," in text else each.value(".") for each in found if each]
    return values[0] if len(values) == 1 else values


def setup(screen: Screen) -> Setup:
    screen.section(_("The study's data"), open=False)
    data.role_controls(screen)
    scope_controls(screen)
    values, rates, series = models(screen)
    datasets, notes = [*rates.datasets, *series], list(rates.notes)

    screen.section(_("Scenario"))
    values["horizon"] = screen.slider(
        "horizon", _("Periods ahead"), range(1, 37), 24 if datasets[0].profile.frequency == "M" else 13
    )
    inputs = screen.inputs(datasets)
    spec = with_models(inputs, build(StressSpec, values))
    traits = inputs.sources.traits(spec.var.series)
    stated, files = scenarios.scenario(screen, spec, stress_history(inputs, spec), traits)

    screen.section(_("Assumptions"))
    lgd = definitions.lgd(screen)
    values["lgd"] = PUBLISHED_LGD if lgd is None else lgd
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
    if not spec.average_models:
        values["lag_form"] = screen.select("lag_form", _("The macro model's own lag enters"), forms)
    datasets += [*_accounts(screen, notes), *_registry(screen)]
    scenarios.saved_scenarios(screen)
    inputs = screen.inputs(datasets, *files)
    spec = with_models(inputs, build(StressSpec, values | stated | {"loan_growth": _growth(growth)}))
    notes += untried(inputs, spec)
    if spec.average_models:
        unused = [
            each
            for each in series
            if each not in rates.datasets and not set(each.profile.series) & set(spec.var.series)
        ]
        datasets = [each for each in datasets if each not in unused]
    return Setup(screen.inputs(datasets, *files), spec, datasets, notes)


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


def _backtest(screen: Screen, setup: Setup, result: StressResult) -> list[Block]:
    screen.spec = setup.spec.model_copy(update={"backtest": True})
    blocks = model_views.record(chain_backtest(setup.inputs, result))
    for exhibit in exhibits_in(blocks):  # it has neither the scenario nor its horizon
        exhibit.basis = basis(screen.sources, setup.spec.pd)
    return blocks


def _compared(screen: Screen, result: StressResult) -> list[Block]:
    saved = scenarios.saved(screen.values)
    screen.parts_used.add("scenarios")
    if not saved:
        return [Remark(_("Save a scenario under Saved scenarios to compare it with this one."))]
    results, refused = {_("The one on screen"): result}, []
    for label in screen.multi("compared", _("Scenarios"), {each: each for each in saved}, list(saved)[:4]):
        stated = {screen.full(key): value for key, value in saved[label].items()}
        other = Screen(screen.page, screen.access, scenarios.under(screen.values, label), screen.study)
        try:
            with other.discreetly():
                found = settled(lambda other=other: setup(other), other)  # type: ignore[misc]
            if any(other.shown.get(key) != value for key, value in stated.items() if value is not None):
                raise InputError("It was saved for other series, dates or files. Open it and save it again.")
            with other.discreetly():
                results[label] = stress_test(found.inputs, found.spec)
        except InputError as error:
            refused.append(Remark(f"{label}: {say(error.message)}", "warning"))
    compared = views.comparison(results)
    for exhibit in exhibits_in(compared):
        exhibit.basis = basis(screen.sources, result.spec, with_scenario=False)
    return [*refused, *compared]


def view(screen: Screen, setup: Setup) -> View:
    result = stress_test(setup.inputs, setup.spec)
    segments = shown_segments(setup.inputs, result, screen.gaps)
    screen.on("take_over", lambda _argument: take_over(screen, result))
    later = outturn(setup.inputs, result)
    shown = views.summary(result, later)
    shown.tabs = {
        "losses": Tab(_("Losses"), lambda: views.losses(result, later)),
        "economy": Tab(_("The economy"), lambda: views.economy(result, later)),
        **({"model": Tab(_("The chosen model"), lambda: model_views.choice(result))} if result.averaging else {}),
        "segments": Tab(_("Segments"), lambda: views.segments(result, segments)),
        "lenders": Tab(_("Lenders"), lambda: views.lenders(result)),
    }
    if screen.access or setup.spec.limit is not None:
        shown.tabs["reverse"] = Tab(_("Reverse stress test"), lambda: _reverse(screen, setup, result))
    if screen.access:
        shown.tabs["compare"] = Tab(_("Compare scenarios"), lambda: _compared(screen, result))
    if screen.access or setup.spec.backtest:
        shown.tabs["backtest"] = Tab(_("Backtest"), lambda: _backtest(screen, setup, result))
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
        *("reverse", "compared", "compared-rates", "assumptions", "choice", "backtest"),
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
            "The automatic model takes one series for each thing that the data measure. It tries every subset of them "
            "at several lags, keeps those with economic signs, and weighs them by how well they fit."
        ),
        msg(
            "The baseline holds all macro risk, but a scenario has none in the series that it sets. So its VaR and "
            "expected shortfall are compared with the baseline's on the median path of those series."
        ),
        msg(
            "LGD and the exit rate do not worsen with the scenario, and losses do not feed back into the economy. "
            "Both make severe scenarios look milder than they would be."
        ),
    ],
)
