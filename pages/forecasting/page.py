"""The Forecasts page."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from components.content import Block, Remark, Tab, View
from components.i18n import _, say
from components.prose.quality import outlook
from components.views.basis import basis
from components.views.forecasting import automatic, backtest, checks, posterior
from components.views.forecasting import forecasts as views
from components.views.forecasting.forecasts import Overlay
from components.views.forecasting.projection import of_var
from components.words import name, term
from models.core.messages import msg
from models.core.periods import per_year
from models.core.specs import build
from models.forecasting import VarResult, VarSpec, other_segment, structure
from models.forecasting.automatic import AutomaticResult
from pages.engine.page import Page
from pages.engine.screen import Screen, Setup
from pages.forecasting import controls, groups, pin
from pages.forecasting.shown import automatic_of, projection_of, rival_of
from pages.parts.controls import history_shown
from services.analyses.automatic_forecast import forecast_automatically
from services.analyses.forecasting import chain_diagnostics, prior_tuning, var_backtest, var_forecast
from services.analyses.var_series import var_table
from services.exhibits.description import Chart


class _Look(NamedTuple):
    original: bool  # units, or else the model's
    past: int  # the periods of history to draw


def _term(screen: Screen, result: VarResult, variable: str) -> str:
    return screen.select("term", _("Coefficient"), {each: term(each) for each in result.model.terms}, f"{variable}.l1")


def _responses(screen: Screen, result: VarResult, variable: str) -> list[Block]:
    shock = screen.select("shock", _("Shock to"), result.model.spec.variables, variable)
    kind = screen.choice("kind", _("Kind"), {"cholesky": "Cholesky", "generalised": _("Generalised")})
    found = structure.impulse_responses(_ordered(screen, result).model)
    return views.responses(found.responses, shock, kind, result.model.spec.transform)


def _ordered(screen: Screen, result: VarResult) -> VarResult:
    spec = result.model.spec
    order = screen.multi("order", _("Cholesky order, slowest first"), spec.variables, spec.order, empty=_("As listed"))
    screen.spec = screen.spec and screen.spec.model_copy(update={"order": order})
    return result.with_settings(order=order)


def _evaluation(screen: Screen, setup: Setup, spec: VarSpec, variable: str) -> list[Block]:
    changes = {
        "backtest": True,
        "backtest_origins": screen.number("backtest_origins", _("Origins"), spec.backtest_origins, whole=True),
        "backtest_step": screen.number("backtest_step", _("Periods between origins"), spec.backtest_step, whole=True),
        "backtest_rows": screen.number(
            "backtest_rows", _("Training rows"), spec.backtest_rows, empty=_("All before the origin"), whole=True
        ),
        "tune": spec.tune or controls.tuned_by(screen, spec),
    }
    screen.spec = spec = build(VarSpec, spec.model_dump() | changes)
    blocks = backtest.evaluation(var_backtest(setup.inputs, spec), variable)
    if spec.tune:
        blocks.append(
            Remark(_("The prior came from a suggestion, so it is chosen again at each origin from the rows before it."))
        )
    return blocks


def _fan(
    screen: Screen, setup: Setup, result: VarResult, variable: str, look: _Look, overlays: list[Overlay], key: str
) -> Chart:
    """The VAR's fan with its rivals; or the automatic forecast's, if the VAR has nothing to forecast."""
    half, rests_on = bool(setup.spec.compare), basis(screen.sources, setup.spec)
    rival = rival_of(setup.inputs, result, variable) if look.original else None
    if rival and of_var(result, variable, look.original).ahead.empty:
        why = Overlay([], views.nothing_to_forecast(result, variable))
        chart = automatic.fan_chart(rival, key, look.past, half, [why, *overlays])
        return chart.model_copy(update={"basis": " ".join([rests_on, *(each.basis for each in overlays)])})
    if rival:
        overlays = [automatic.rivals(rival, until=result.model.sample.future.index[-1]), *overlays]
    note = views.band_words(result) if key == "fan" else _("The same model for the other segment.")
    return views.fan_chart(result, variable, look.original, look.past, rests_on, overlays, key, note, half)


def view(screen: Screen, setup: Setup) -> View:
    inputs, spec = setup.inputs, setup.spec
    screen.section("", area="bar")
    if spec.method == "auto":
        found = forecast_automatically(inputs, spec)
        shown = automatic.summary(found, history_shown(screen, per_year(found.history.index)))
        return replace(shown, drafts={"fan": lambda: outlook(found)})
    variable = screen.select("shown", _("Variable shown"), {each: name(each) for each in spec.variables})
    original = screen.choice("units", _("Units"), {"original": _("Original"), "model": _("Model")}) == "original"
    look = _Look(original, past=history_shown(screen, per_year(var_table(inputs, spec)["period"])))
    screen.part()
    comparison = groups.chosen(screen, setup, variable)
    pin.controls(screen)
    if screen.access:
        screen.spec = spec = controls.conditions(screen, setup)
    screen.on("pin", lambda _argument: pin.save(screen, setup, spec))
    result, pinned = var_forecast(inputs, spec), pin.loaded(screen, setup)

    def pin_over(each: str) -> list[Overlay]:
        if not isinstance(pinned, pin.Pin):
            return []
        now = projection_of(inputs, result, each, original)
        return list(filter(None, [pin.overlay(screen, setup, pinned, each, original, now, look.past)]))

    shown = views.summary(result, variable, original, projection_of(inputs, result, variable, original))
    if comparison:
        compared = groups.compared(screen, result, comparison, variable, original, look.past)
        shown = replace(shown, main=compared.main, notes=[*compared.notes, *shown.notes], drafts=compared.drafts)
    shown.main.append(_fan(screen, setup, result, variable, look, over := pin_over(variable), "fan"))
    if spec.compare:
        other, counterpart = var_forecast(inputs, other_segment(spec)), spec.compare.get(variable, variable)
        shown.main.append(_fan(screen, setup, other, counterpart, look, [], "fan-other"))
    if pinned and not over:
        lacking = _("The pinned forecast does not have this series, in these units and at this frequency.")
        shown.main.append(pinned if isinstance(pinned, Remark) else Remark(lacking))
    rival = automatic_of(inputs, spec, variable)
    if isinstance(rival, AutomaticResult):
        shown.drafts["automatic"] = lambda: outlook(rival)
    shown.tabs = _tabs(screen, replace(setup, spec=spec), result, variable, look, pin_over)
    return shown


def _tabs(
    screen: Screen,
    setup: Setup,
    result: VarResult,
    variable: str,
    look: _Look,
    overlays: Callable[[str], list[Overlay]],
) -> dict[str, Tab]:
    inputs, spec, (original, past) = setup.inputs, setup.spec, look
    rival, rests_on = automatic_of(inputs, spec, variable), basis(screen.sources, spec)
    tabs = {
        "numbers": Tab(_("Numbers"), lambda: views.numbers(result, original, rests_on)),
        "automatic": Tab(
            _("Automatic forecast"),
            lambda: (
                automatic.tab(rival, past) if isinstance(rival, AutomaticResult) else [Remark(say(rival), "warning")]
            ),
        ),
        "all": Tab(_("All variables"), lambda: views.every_fan(result, original, past, rests_on, overlays)),
        "data": Tab(_("The data"), lambda: checks.preparation(result, variable)),
        "fit": Tab(_("Checks"), lambda: checks.fit(result, variable)),
        "coefficients": Tab(
            _("Coefficients"),
            lambda: posterior.coefficients(
                result, variable, _term(screen, result, variable) if result.convergence else ""
            ),
        ),
        "responses": Tab(_("Responses"), lambda: _responses(screen, result, variable)),
        "variance": Tab(
            _("Drivers"),
            lambda: views.variance(
                structure.impulse_responses(_ordered(screen, result).model).variance_shares,
                structure.granger(result.model),
                variable,
            ),
        ),
    }
    if result.convergence:
        method = screen.shown.get(screen.full("tune_by")) or spec.tune or "marginal_likelihood"
        tabs["prior"] = Tab(
            _("Prior"),
            lambda: posterior.surface(prior_tuning(inputs, controls.for_tuning(spec, method)), method),
        )
        tabs["convergence"] = Tab(
            _("Convergence"),
            lambda: posterior.convergence(
                result, chain_diagnostics(inputs, spec), variable, _term(screen, result, variable)
            ),
        )
    if screen.access or spec.backtest:
        tabs["evaluation"] = Tab(_("Backtest"), lambda: _evaluation(screen, setup, spec, variable))
    return tabs


PAGE = Page(
    name="forecasts",
    path="/forecasts",
    title=msg("Forecasts"),
    intro=msg("VAR and Bayesian VAR forecasts. Move a slider and the whole Gibbs run is drawn again."),
    view=view,
    reportable=True,
    for_viewers=("*",),  # it sees only sums, and each has enough loans
    setup=controls.setup,
    method=[
        msg(
            "Each series depends on the last p values of all of them. The Minnesota prior pulls each toward its own "
            "past alone; its standard deviations for lag l, with s the size of each series' shocks, are:"
        ),
        "y(t) = c + B₁·y(t−1) + … + Bₚ·y(t−p) + e(t),   e ~ N(0, Σ)\nσ(i,i,l) = λ1 / l^λ3\nσ(i,j,l) = λ1·λ2·sᵢ / "
        "(sⱼ·l^λ3)\nσ(c) = λ4·sᵢ,   Σ ~ IW(diag(s²), K + 2)",
        msg(
            "A Gibbs sampler draws the coefficients and Σ, and each draw gives a path. Conditions are met jointly "
            "over the horizon, draw by draw, without re-estimating the coefficients."
        ),
        msg(
            "The automatic forecast needs no settings. It relates the series' change to its recent trend, its usual "
            "level and the other variables, with tight priors and little weight on crises. It does not foresee a "
            "turning point, and for a single lender it is seldom better than no change."
        ),
        msg(
            "The VAR is linear, with shocks of constant size, so its bands are too narrow in a crisis. "
            "Responses describe correlations unless you can defend the order. Look at the backtest: no change is "
            "often hard to beat."
        ),
    ],
)
