"""The Forecasts page."""

from dataclasses import replace

from components.content import Block, Remark, Tab, View
from components.i18n import _, say
from components.prose.quality import outlook
from components.views.forecasting import automatic, backtest, checks, posterior
from components.views.forecasting import forecasts as views
from components.widgets import button, row
from components.words import name, term
from models.core.messages import InputError, Message, msg
from models.core.periods import per_year
from models.core.specs import build
from models.forecasting import VarResult, VarSpec, other_segment, structure
from models.forecasting.automatic import AutomaticResult
from pages.engine.page import Page
from pages.engine.screen import Screen, Setup
from pages.forecasting import controls
from pages.parts.controls import history_shown
from services.analyses.automatic_forecast import automatic_spec, forecast_automatically
from services.analyses.forecasting import chain_diagnostics, prior_tuning, var_backtest, var_forecast
from services.analyses.runner import Inputs
from services.analyses.var_series import var_table
from services.exhibits.description import Chart


def _pinned(screen: Screen, setup: Setup, spec: VarSpec) -> VarResult | None:
    screen.on("pin", lambda _argument: screen.update({"pinned": spec.model_dump(mode="json")}))
    screen.on("unpin", lambda _argument: screen.update({"pinned": None}))
    pinned = screen.get("pinned")
    screen.show(row(button(_("Pin this forecast"), "pin"), button(_("Unpin"), "unpin") if pinned else None))
    try:
        return var_forecast(setup.inputs, build(VarSpec, pinned)) if pinned else None
    except InputError:  # its series are no longer among the data
        screen.update({"pinned": None})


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


def _automatic(inputs: Inputs, spec: VarSpec, variable: str) -> AutomaticResult | Message:
    """Or why there is none."""
    try:
        return forecast_automatically(inputs, automatic_spec(spec, variable, spec.horizon))
    except InputError as error:
        return error.message


def _draw_beside(fan: Block, result: VarResult, rival: AutomaticResult | Message) -> None:
    if isinstance(fan, Chart) and isinstance(rival, AutomaticResult):
        fan.marks += automatic.rivals(rival, until=result.model.sample.future.index[-1])
        fan.note = f"{fan.note} {automatic.record_words(rival)}"


def view(screen: Screen, setup: Setup) -> View:
    inputs, spec = setup.inputs, setup.spec
    screen.section("", area="bar")
    if spec.method == "auto":
        found = forecast_automatically(inputs, spec)
        shown = automatic.summary(found, history_shown(screen, per_year(found.history.index)))
        return replace(shown, drafts={"fan": lambda: outlook(found)})
    variable = screen.select("shown", _("Variable shown"), {each: name(each) for each in spec.variables})
    original = screen.choice("units", _("Units"), {"original": _("Original"), "model": _("Model")}) == "original"
    past = history_shown(screen, per_year(var_table(inputs, spec)["period"]))
    screen.part()
    pinned = _pinned(screen, setup, spec)
    if screen.access:
        screen.spec = spec = controls.conditions(screen, setup)
    result = var_forecast(inputs, spec)
    other = (var_forecast(inputs, other_segment(spec)), spec.compare.get(variable, variable)) if spec.compare else None
    shown = views.summary(result, variable, original, past, pinned, other)
    rival = _automatic(inputs, spec, variable)
    if original:
        _draw_beside(shown.main[0], result, rival)
        if other:
            _draw_beside(shown.main[1], other[0], _automatic(inputs, other[0].model.spec, other[1]))
    tabs = {
        "numbers": Tab(_("Numbers"), lambda: views.numbers(result, original)),
        "automatic": Tab(
            _("Automatic forecast"),
            lambda: (
                automatic.tab(rival, past) if isinstance(rival, AutomaticResult) else [Remark(say(rival), "warning")]
            ),
        ),
        "all": Tab(_("All variables"), lambda: views.every_fan(result, original, past, pinned)),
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
    shown.tabs = tabs
    if isinstance(rival, AutomaticResult):
        shown.drafts["automatic"] = lambda: outlook(rival)
    return shown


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
