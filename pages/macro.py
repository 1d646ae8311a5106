"""The Macro model page."""

from typing import Any

from components.content import Block, Tab, View
from components.guesses import published_regressors
from components.i18n import _
from components.views import macro as views
from components.widgets import button
from components.words import name, word
from models.core.messages import InputError, msg
from models.core.specs import build
from models.macro import MacroSpec
from pages import indicator
from pages.engine.page import Page
from pages.engine.screen import Screen, Setup
from pages.parts import data
from pages.parts.controls import any_of, sample_window, transform_control
from pages.parts.scope import scope_controls
from services.analyses.disclosure.rates import require_large_book
from services.analyses.macro import after_search, macro_model, search_lags
from services.datasets.record import Dataset
from services.reading.roles import matching
from services.reading.vocabulary import DELINQUENCY

FROM_BALANCES = {"@default_rate": "default_rate", "@pd": "pd"}
Columns = dict[str, list[Dataset]]  # each series, and the datasets that have it


def setup(screen: Screen) -> Setup:
    scope_controls(screen)
    screen.section(_("Data"))
    datasets, columns = data.series_of(screen)
    target = _target(screen, datasets, columns)
    values: dict[str, Any] = {"target": FROM_BALANCES.get(target, target)}
    if target not in FROM_BALANCES:
        sources = screen.inputs(columns[target]).sources
        by_size = "percent" if sources.series([target])[target].max() > 1 else "fraction"
        units = {"percent": _("Percent"), "fraction": _("Fraction")}
        values["target_unit"] = screen.choice(
            f"unit:{target}", _("Its unit in the file"), units, sources.meaning(target).scale or by_size
        )
    values |= _equation(screen, datasets, columns, target)
    values["errors"] = screen.choice(
        "errors",
        _("Standard errors"),
        {"ml": _("Likelihood"), "newey_west": "Newey-West"},
        help=_("Newey-West allows for autocorrelated residuals."),
    )
    used, notes = data.having(columns, [target, *values["regressors"]]), []
    if target in FROM_BALANCES:
        with screen.nested(_("The default rate")):
            rates = indicator.model(screen)
        values["pd"], used, notes = rates.spec, [*rates.datasets, *used], rates.notes
    return Setup(screen.inputs(used), build(MacroSpec, values), used, notes)


def on_the_default_rate(screen: Screen) -> Setup:
    """The study's macro model as the stress test refits it."""
    with screen.within("macro"):
        datasets, columns = data.series_of(screen)
        with screen.quietly():
            target = _target(screen, datasets, columns)
        values = _equation(screen, datasets, columns, target)
    used = data.having(columns, list(values["regressors"]))
    return Setup(screen.inputs(used), build(MacroSpec, values | {"target": "default_rate"}), used)


def _target(screen: Screen, datasets: list[Dataset], columns: Columns) -> str:
    own_rates = {key: _("{name}, from the balances", name=word(code)) for key, code in FROM_BALANCES.items()}
    options = (own_rates if data.lineup(screen)["balances"] else {}) | {column: name(column) for column in columns}
    rates = [] if datasets[0].synthetic else matching(columns, DELINQUENCY)
    screen.watch("target", options)
    target: str = screen.select("target", _("Rate to explain"), options, next(iter(rates), None))
    screen.part()
    return target


def _equation(screen: Screen, datasets: list[Dataset], columns: Columns, target: str) -> dict[str, Any]:
    values: dict[str, Any] = sample_window(screen, datasets, (_("Sample from"), _("Sample to")))
    screen.section(_("Regressors"))
    candidates = [column for column in columns if column != FROM_BALANCES.get(target, target)]
    preset = published_regressors(candidates, datasets[0].profile.frequency)
    first = preset if datasets[0].synthetic else dict.fromkeys(list(preset) or candidates[:2], (0, ""))
    screen.watch("regressors", columns)
    regressors = any_of(screen, "regressors", _("Series"), candidates, list(first))
    screen.show(button(_("Use the Nicaraguan study's specification"), "published"))
    screen.on("published", lambda _argument: _apply_preset(screen, data.having(columns, list(preset)), preset))
    screen.part()
    values |= {"regressors": {}, "transform": {}, "signs": {}}
    for each in regressors:
        lag, sign = first.get(each, (0, ""))
        values["transform"][each] = transform_control(screen, each)
        values["regressors"][each] = screen.number(f"lag:{each}", _("Lag"), lag, whole=True)
        if (sign := screen.select(f"sign:{each}", _("Sign"), {"?": "?", "+": "+", "-": "−"}, sign or "?")) != "?":
            values["signs"][each] = sign
        screen.side_by_side(3, name(each))
    screen.section(_("Model"))
    values["link"] = screen.choice("link", _("Curve"), {"probit": word("probit"), "logit": word("logit")})
    values["own_lag"] = screen.switch("own_lag", _("Include the rate's own last value"), True)
    values["pandemic"] = screen.switch(
        "pandemic", _("Leave out the pandemic"), help=_("From March 2020 to December 2021.")
    )
    if not regressors:
        raise InputError("Choose at least one regressor.")
    return values


def _apply_preset(screen: Screen, datasets: list[Dataset], preset: dict[str, tuple[int, str]]) -> None:
    if not preset:
        raise InputError(
            "No series is named like activity, inflation, a lending rate, wages or credit. Choose the regressors by "
            "hand."
        )
    table = screen.inputs(datasets).sources.series(list(preset))
    changes: dict[str, Any] = {"regressors": list(preset), "own_lag": True}
    for each, (lag, sign) in preset.items():
        is_index = table[each].min() > 0 and table[each].median() > 50
        changes |= {f"lag:{each}": lag, f"sign:{each}": sign, f"transform:{each}": "yoy" if is_index else "level"}
    screen.flash(
        _(
            "Found {count} of the Nicaraguan study's five regressors by name. Check that each is a yearly rate.",
            count=len(preset),
        )
    )
    screen.update(changes)


def _search(screen: Screen, setup: Setup) -> list[Block]:
    options = {
        "search": screen.choice("criterion", _("Criterion"), {"aic": "AIC", "bic": "BIC"}),
        "search_max_lag": screen.slider("search_max_lag", _("Longest lag"), range(13), 6),
        "search_drop": screen.switch("search_drop", _("May leave regressors out")),
        "search_signs": screen.switch("search_signs", _("Require the expected signs")),
    }
    found = search_lags(setup.inputs, setup.spec.model_copy(update=options))

    def apply(lags: dict[str, int]) -> None:
        among = setup.spec.model_dump(include={"regressors", "transform", "signs"})
        searched = {"searched": lags, "searched_with": among | options}
        screen.update({"regressors": list(lags), **searched, **{f"lag:{each}": lag for each, lag in lags.items()}})

    screen.on("apply_search", apply)
    return [views.ranking(found)]


def view(screen: Screen, setup: Setup) -> View:
    if setup.spec.pd:
        require_large_book(setup.inputs, setup.spec.pd)
    result = macro_model(setup.inputs, setup.spec)
    if screen.get("searched") == setup.spec.regressors:
        search = dict(setup.spec) | {"search": "aic"} | (screen.get("searched_with") or {})
        result = after_search(setup.inputs, result, build(MacroSpec, search))
    shown = views.summary(result)
    shown.tabs = {
        "links": Tab(_("Probit and logit"), lambda: views.side_by_side(result)),
        "responses": Tab(_("Response curves"), lambda: views.responses(result)),
        "checks": Tab(_("Checks"), lambda: views.checks(result)),
        "change": Tab(_("Latest change"), lambda: views.latest_change(result)),
    }
    if screen.access:
        shown.tabs["search"] = Tab(_("Search for lags"), lambda: _search(screen, setup))
    elif (found := result.search) is not None:
        shown.tabs["search"] = Tab(_("Search for lags"), lambda: [views.ranking(found)])
    return shown


PAGE = Page(
    name="macro",
    path="/macro",
    title=msg("Macro model"),
    intro=msg("How much the economy moves default."),
    view=view,
    reportable=True,
    for_viewers=("*",),  # it sees only sums, and each has enough loans
    setup=setup,
    method=[
        msg(
            "The rate y follows the normal curve (probit) or the logistic one (logit) of lagged series x. It is "
            "fitted by nonlinear least squares, which is maximum likelihood here; it is not a model of single loans."
        ),
        "y(t) = F(b₀ + Σ bⱼ·xⱼ(t − lⱼ) + bᵧ·y(t−1)) + e(t)\ngⱼ = f(x̄′b)·bⱼ\ngⱼ(∞) = gⱼ / (1 − gᵧ)",
        msg(
            "The marginal effect g is the slope at the means; its errors come from the delta method. A 0/1 regressor "
            "gets the change from 0 to 1. The long-run effect exists only while the own lag's effect is below 1."
        ),
        msg(
            "Effects are associations in this sample, not causes. Trending regressors can give false ones, and the "
            "model says little outside the range that it was fitted on."
        ),
    ],
)
