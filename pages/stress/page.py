"""The Stress test page. It joins the study's three models, and has the controls of them all."""

import re

from components.content import Block, Tab, View, exhibits_in
from components.i18n import _, say
from components.prose.stress import drafts
from components.views import stress as views
from components.views import stress_model as model_views
from components.views.basis import basis
from components.views.lenders.record import record as lenders_record
from models.core.messages import InputError, msg
from models.core.periods import per_year
from models.core.specs import build
from models.stress import StressResult, StressSpec
from models.stress.reverse import measure_name
from models.stress.spec import WHOSE_RATIO
from pages.engine.page import Page
from pages.engine.screen import Screen, Setup
from pages.parts import capital, data
from pages.parts.controls import CONFIDENCES, history_shown
from pages.parts.scope import scope_controls
from pages.stress import lenders, scenarios
from pages.stress.comparison import compared
from pages.stress.models import models, take_over
from services.analyses.automatic_stress import untried, with_models
from services.analyses.disclosure.rates import require_large_lenders, shown_segments
from services.analyses.solvency import has_only_leverage, lender_backtest
from services.analyses.stress import chain_backtest, outturn, stress_history, stress_test
from services.datasets.record import Dataset
from services.reading.numbers import number

DRAWS = [1_000, 2_000, 5_000, 10_000, 20_000]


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
    history = stress_history(inputs, spec)
    accounts = capital.accounts(screen, notes)
    stated, files = scenarios.scenario(screen, spec, history, traits, has_accounts=bool(accounts))
    if not files:  # only a file has a say in the automatic models, so other scenarios share one baseline
        values |= {"macro": spec.macro, "var": spec.var, "average_models": spec.average_models}

    screen.section(_("Assumptions"))
    values["lgd"] = capital.lgd(screen)
    values["confidence"] = screen.slider("confidence", _("Confidence"), CONFIDENCES, 0.99, unit="%")
    values["draws"] = screen.slider("draws", _("Draws"), DRAWS, 5_000)
    growth = screen.text(
        "loan_growth", _("Loan growth, % a year"), "0", _("One number, or one a period separated by spaces.")
    )
    forms = {
        "auto": _("As the rate, unless that explodes"),
        "rate": _("As the rate"),
        "index": _("As the inverse of the curve"),
    }
    if spec.macro.own_lag and not spec.average_models:
        values["lag_form"] = screen.select("lag_form", _("The macro model's own lag enters"), forms)
    datasets += [*accounts, *_registry(screen)]
    if accounts:
        values |= capital.at_the_start(screen, has_only_leverage(screen.inputs(datasets), spec.pd, history.origin))
        values["capital"] |= capital.over_the_horizon(screen) | stated.pop("capital")
        values["sensitivity"] = capital.shock_sizes(screen)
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
    kinds = ["expected_loss", "var", *(WHOSE_RATIO if result.has_capital else [])]
    options = {each: say(measure_name(each, result.is_leverage)) for each in kinds}
    kind = screen.select("limit_on", _("Limit on"), options, spec.limit_on)
    screen.part()
    if kind in WHOSE_RATIO and result.lenders:
        require_large_lenders(setup.inputs, result.lenders.indicator)
        usual = result.solvency.thresholds.minimum
    else:
        usual = min(float(f"{1.5 * result.summary[kind].iloc[0]:.2g}"), 1.0)
    limit = screen.percent(f"limit:{kind}", _("Limit, %"), usual if spec.limit is None else spec.limit)
    screen.spec = spec = build(StressSpec, dict(spec) | {"limit": limit, "limit_on": kind})
    return views.reverse(stress_test(setup.inputs, spec))


def _backtest(screen: Screen, setup: Setup, result: StressResult) -> list[Block]:
    screen.spec = setup.spec.model_copy(update={"backtest": True})
    blocks = model_views.record(chain_backtest(setup.inputs, result))
    if result.lenders and not setup.inputs.fewest:
        blocks += lenders_record(lender_backtest(setup.inputs, result.lenders.indicator, result.spec))
    for exhibit in exhibits_in(blocks):  # it has neither the scenario nor its horizon
        exhibit.basis = basis(screen.sources, setup.spec.pd)
    return blocks


def _compared(screen: Screen, on_screen: Setup, result: StressResult) -> list[Block]:
    return compared(screen, on_screen, result, set_up=setup)


def view(screen: Screen, setup: Setup) -> View:
    result = stress_test(setup.inputs, setup.spec)
    segments = shown_segments(setup.inputs, result, screen.gaps)
    screen.on("take_over", lambda _argument: take_over(screen, result))
    screen.section("", area="bar")
    around = views.Around(history_shown(screen, per_year(result.periods)), outturn(setup.inputs, result))
    shown = views.summary(result, around, with_capital=result.has_capital and not setup.inputs.fewest)
    shown.drafts = drafts(result, screen.sources)
    shown.tabs = {
        "losses": Tab(_("Losses"), lambda: views.losses(result, around)),
        "economy": Tab(_("The economy"), lambda: views.economy(result, around)),
        **({"model": Tab(_("The chosen model"), lambda: model_views.choice(result))} if result.averaging else {}),
        "segments": Tab(_("Segments"), lambda: views.segments(result, segments)),
        "lenders": Tab(_("Lenders"), lambda: lenders.capital_tab(screen, setup, result)),
    }
    if result.has_capital and not setup.inputs.fewest:
        shown.tabs["shocks"] = Tab(_("Single shocks"), lambda: lenders.shocks_tab(setup, result))
    if screen.access or setup.spec.limit is not None:
        shown.tabs["reverse"] = Tab(_("Reverse stress test"), lambda: _reverse(screen, setup, result))
    if screen.access:
        shown.tabs["compare"] = Tab(_("Compare scenarios"), lambda: _compared(screen, setup, result))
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
        *("system-capital", "capital-spread", "capital-waterfall", "solvency"),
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
            "Each lender starts from its own book, and has shocks of its own that are sized from its history. One "
            "shift k of all their odds makes their defaults add up to the system's. Provisions are first brought up to "
            "those required, and are then rebuilt every period, so old provisions never meet new defaults:"
        ),
        "logit p(i,t) = logit p(i,0) + e(i,t) + k(t)\nC(i,t) = LGD·N(i,t) + g·ΔP(i,t)",
        msg(
            "Capital takes the income before provisions, less that charge C, lost interest, tax and dividends. Tax and "
            "dividends fall on a year's profit only, and no dividend is paid under the buffer. Only credit risk is "
            "stressed: there is no market, liquidity or contagion risk, and no new capital."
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
            "The exit rate does not worsen with the scenario, nor do LGD and income unless you say so, and losses do "
            "not feed back into the economy. All of these make severe scenarios look milder than they would be."
        ),
    ],
)
