"""The Forecasts page's controls, and the spec that they make."""

from typing import Any

import numpy as np
import pandas as pd

from components.guesses import DELINQUENCY
from components.i18n import _, number, period_label
from components.widgets import button, row
from components.words import name
from models.core.messages import InputError
from models.core.series import regular
from models.core.specs import build
from models.core.transforms import IN_LEVELS, transform
from models.forecasting import VarSpec, exploration, prepare
from pages.engine.grid import conditions_grid
from pages.engine.screen import Screen, Setup
from pages.shared_controls import pick_series, sample_window, transform_control
from services.analyses.forecasting import prior_tuning, var_table
from services.analyses.runner import Inputs
from services.reading.roles import matching

LAMBDA1 = [0.001, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1, 2, 5, 10, 100]
LAMBDA2 = [0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
LAMBDA3 = [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4]
LAMBDA4 = [0.01, 0.1, 1, 10, 100, 1_000, 10_000, 100_000, 1_000_000]
PRIOR_MEANS = [step / 20 for step in range(-10, 25)]
DUMMY_TIGHTNESS = [0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10]
TUNED = ("lambda1", "lambda2", "lambda3")
PUBLISHED = {
    "method": "bayes",
    "lags": 2,
    "horizon": 12,
    "lambda1": 0.2,
    "lambda2": 0.5,
    "lambda3": 1,
    "lambda4": 100_000,
    "iterations": 50_000,
    "burn_in": 40_000,
    "chains": 1,
    "sum_of_coefficients": False,
    "initial_observation": False,
}


def _first_variables(columns: list[str], is_demo: bool) -> list[str]:
    """A delinquency ratio if there is one, and then the columns in their order."""
    ordered = list(dict.fromkeys([*matching(columns, DELINQUENCY)[:1], *columns]))
    if is_demo:
        return [column for column in ordered if column != "npl_private"][:6]
    return ordered[:4]


def setup(screen: Screen) -> Setup:
    datasets, columns = pick_series(screen)
    inputs, data = screen.inputs(datasets), datasets[0]
    variables = screen.multi("variables", _("Variables"), columns, _first_variables(columns, data.synthetic))
    if not variables:
        raise InputError("Choose at least one variable.")
    values: dict[str, Any] = {"variables": variables}
    others = [column for column in columns if column not in variables]
    values |= _model(screen, variables)
    screen.section(_("Sample and transforms"), open=False)
    values |= sample_window(screen, data.profile.periods)
    values |= _preparation(screen, inputs, variables, others)
    if values["method"] == "bayes":
        values |= _more_priors(screen, variables, values["transform"])
    screen.section(_("Compare two segments"), open=False)
    swapped = screen.select(
        "compare",
        _("Replace this variable"),
        variables,
        empty=_("None"),
        help=_("Such as public banks' delinquency with private banks'."),
    )
    screen.part()
    values["compare"] = {}
    if swapped and (counterpart := screen.select("compare_with", _("With this one"), others, empty=_("None"))):
        values["compare"] = {swapped: counterpart}
    spec = _with_suggestion(screen, inputs, build(VarSpec, values))
    return Setup(inputs, spec, datasets)


def _model(screen: Screen, variables: list[str]) -> dict[str, Any]:
    screen.section(_("Model"))
    values = {
        "method": screen.choice("method", _("Estimator"), {"bayes": _("Bayesian"), "ols": _("Least squares")}),
        "lags": screen.slider("lags", _("Lags"), range(1, 13), 2),
        "horizon": screen.slider("horizon", _("Periods ahead"), range(1, 37), 12),
    }
    screen.part()
    screen.on("published", lambda _argument: _publish(screen, variables))
    if values["method"] == "bayes":
        values["lambda1"] = screen.slider(
            "lambda1", _("λ1, overall tightness"), LAMBDA1, 0.2, _("Lower trusts the prior; higher trusts the data.")
        )
        values["lambda2"] = screen.slider(
            "lambda2", _("λ2, other variables"), LAMBDA2, 0.5, _("Lower lets each series follow only its own past.")
        )
        values["lambda3"] = screen.slider(
            "lambda3", _("λ3, decay with the lag"), LAMBDA3, 1, _("Higher gives distant lags less weight.")
        )
        values["lambda4"] = screen.slider(
            "lambda4", _("λ4, constant"), LAMBDA4, 100_000, _("Higher leaves the constant and exogenous terms free.")
        )
        methods = {"marginal_likelihood": _("Marginal likelihood"), "out_of_sample": _("Out-of-sample score")}
        screen.select("tune_by", _("Suggest the prior by"), methods)
        screen.show(row(button(_("Suggest"), "suggest"), button(_("Use the published run"), "published")))
    return values


def _publish(screen: Screen, variables: list[str]) -> None:
    """The study's transform needs a positive series; others are taken to be rates already, and differenced."""
    table = screen.inputs(
        [screen.datasets.get(each) for each in [screen.scope or "", *screen.shown.get("more", [])]]
    ).sources.series(variables)
    transforms = {f"transform:{each}": "yoy_diff" if table[each].min() > 0 else "diff" for each in variables}
    screen.update(PUBLISHED | transforms, forget=lambda key: key.startswith("prior_mean:"))


def _preparation(screen: Screen, inputs: Inputs, variables: list[str], others: list[str]) -> dict[str, Any]:
    exogenous = screen.multi(
        "exogenous",
        _("Exogenous variables"),
        others,
        help=_("They affect the others, but are not forecast."),
        empty=_("None"),
    )
    values: dict[str, Any] = {"exogenous": exogenous, "transform": {}, "outliers": {}}
    values["seasonal"] = screen.switch("seasonal", _("Seasonal dummies"))
    values["pandemic"] = screen.switch(
        "pandemic", _("Pandemic dummies"), help=_("One for each period from March to September 2020.")
    )
    screen.show(button(_("Use the transforms that the ADF tests suggest"), "suggest_transforms"))
    screen.part()
    frame = regular(inputs.sources.series([*variables, *exogenous]), [*variables, *exogenous])
    screen.on(
        "suggest_transforms",
        lambda _argument: screen.update({f"transform:{each}": exploration.suggest(frame[each]) for each in frame}),
    )
    for each in frame:
        kind = values["transform"][each] = transform_control(screen, each)
        if each in variables and (
            chosen := screen.multi(
                f"outliers:{each}", _("Outliers to replace"), _outlier_options(frame[each], kind), empty=_("None")
            )
        ):
            values["outliers"][each] = chosen
        screen.side_by_side(2 if each in variables else 1, name(each))
    return values


def _outlier_options(series: pd.Series, kind: Any) -> dict[str, str]:
    """The values furthest from the median come first; a star marks those beyond the usual fences."""
    try:
        values = transform(series, kind).dropna()
    except InputError:
        return {}
    if values.empty:
        return {}
    numbers = values.to_numpy()
    flagged = exploration.is_outlier(numbers)
    furthest = np.argsort(-np.abs(numbers - np.median(numbers)))[: max(24, flagged.sum())]
    rows = zip(values.index[furthest].astype(str), numbers[furthest], flagged[furthest], strict=True)
    return {period: f"{period_label(period)}: {number(value)}{' *' if far else ''}" for period, value, far in rows}


def _more_priors(screen: Screen, variables: list[str], transforms: dict[str, str]) -> dict[str, Any]:
    screen.section(_("Prior means"), open=False)
    screen.hint(_("How much of its last value each series is expected to keep: 1 suits a level, 0 a difference."))
    means = {
        each: screen.slider(f"prior_mean:{each}", name(each), PRIOR_MEANS, float(transforms[each] in IN_LEVELS))
        for each in variables
    }
    screen.section(_("More priors"), open=False)
    values: dict[str, Any] = {"prior_mean": means}
    values["foreign"] = screen.multi(
        "foreign", _("Foreign variables"), variables, help=_("Domestic lags do not move them."), empty=_("None")
    )
    priors = {
        "sum_of_coefficients": (_("Sum of coefficients"), _("Pulls series in levels toward unit roots.")),
        "initial_observation": (_("Initial observation"), _("Lets series in levels share a trend.")),
    }
    for key, (label, help_text) in priors.items():
        screen.part()
        is_on = screen.switch(key, label, help=help_text)
        screen.part()
        values[key] = screen.slider(f"{key}:tightness", _("Looseness"), DUMMY_TIGHTNESS, 1) if is_on else None
    screen.section(_("Sampler"), open=False)
    values["iterations"] = screen.number("iterations", _("Iterations a chain"), 5_000, whole=True)
    values["burn_in"] = screen.number("burn_in", _("Burn-in"), None, empty=_("A fifth"), whole=True)
    screen.side_by_side()
    values["chains"] = screen.number("chains", _("Chains"), 4, whole=True)
    values["seed"] = screen.number("seed", _("Seed"), 1, whole=True)
    screen.side_by_side()
    values["drop_explosive"] = screen.switch("drop_explosive", _("Drop explosive draws"))
    return values


def _with_suggestion(screen: Screen, inputs: Inputs, spec: VarSpec) -> VarSpec:
    """The request for a suggestion is kept among the values, since the answer may take a while."""
    screen.on("suggest", lambda _argument: screen.update({"suggesting": True}))
    if screen.values.get("suggesting") and spec.method == "bayes":
        method = screen.shown["tune_by"]
        best = prior_tuning(inputs, for_tuning(spec, method)).best
        screen.update(best | {"suggesting": False, "suggested": [method, *best.values()], "tab": "prior"})
    return spec


def for_tuning(spec: VarSpec, method: str) -> VarSpec:
    """The search does not depend on where the sliders that it sets stand."""
    searched = ["lambda1"]
    if len(spec.variables) > 1:
        searched.append("lambda2")
    if spec.lags > 1:
        searched.append("lambda3")
    return spec.model_copy(update={"tune": method, "conditions": {}, **dict.fromkeys(searched, 1.0)})


def tuned_by(screen: Screen, spec: VarSpec) -> str | None:
    """The method, if the sliders stand where a suggestion put them."""
    method, *values = screen.values.get("suggested") or [None]
    return method if values == [getattr(spec, key) for key in TUNED] else None


def conditions(screen: Screen, setup: Setup) -> VarSpec:
    screen.section(_("Conditional forecast"), open=False, area="wide")
    sample = prepare(var_table(setup.inputs, setup.spec), setup.spec) if screen.values.get("variables_set") else None
    periods = [] if sample is None else list(sample.future.index.astype(str))
    latest = {} if sample is None else {each: number(values.iloc[-1]) for each, values in sample.original.items()}
    return setup.spec.model_copy(
        update={"conditions": conditions_grid(screen, "", setup.spec.variables, periods, latest)}
    )
