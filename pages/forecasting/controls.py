"""The Forecasts page's controls, and the spec that they make."""

from typing import Any

import numpy as np
import pandas as pd

from components.i18n import _, number, period_label
from components.widgets import button, row
from components.words import name
from models.core.messages import InputError
from models.core.series import regular
from models.core.specs import build
from models.core.transforms import IN_LEVELS
from models.forecasting import VarSpec, exploration, prepare
from pages.engine.grid import conditions_grid
from pages.engine.screen import Screen, Setup
from pages.forecasting.variables import classes_for, offer
from pages.parts import data
from pages.parts.controls import any_of, sample_window, transform_control
from pages.parts.scope import scope_controls
from services.analyses.forecasting import departures, prior_tuning, suggested_settings
from services.analyses.runner import Inputs
from services.analyses.var_series import is_share, var_table

LAMBDA1 = [0.001, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1, 2, 5, 10, 100]
LAMBDA2 = [0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
LAMBDA3 = [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4]
LAMBDA4 = [0.01, 0.1, 1, 10, 100, 1_000, 10_000, 100_000, 1_000_000]
PRIOR_MEANS = [step / 20 for step in range(-10, 25)]
DUMMY_TIGHTNESS = [0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10]
DEGREES = [3, 4, 5, 6, 8, 10, 15, 30]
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
    "student_t": False,
    "seasonal": False,
    "pandemic": False,
}


def setup(screen: Screen) -> Setup:
    scope_controls(screen)
    screen.section(_("Data"))
    return model(screen)


def model(screen: Screen, needed: Setup | None = None) -> Setup:
    """The study's VAR. `needed` is a stress test's macro model, whose regressors are added to it; the controls that
    only a forecast uses are then left out."""
    with screen.within("forecasts"):
        datasets, columns, first, suggests = offer(screen)
        screen.watch("variables", columns)
        variables = screen.multi("variables", _("Variables"), {each: name(each) for each in columns}, first)
        screen.part()
        if needed:  # the stress test projects the share in default by itself
            variables = [each for each in variables if not is_share(each)]
        present = [*variables, *(screen.get("exogenous") or [])]
        if needed and (added := [each for each in needed.spec.regressors if each not in present]):
            screen.hint(_("The macro model's regressors are added: {names}.", names=[name(each) for each in added]))
            variables = [*variables, *added]
            columns = dict.fromkeys(added, needed.datasets) | columns
        if not variables:
            raise InputError("Choose at least one variable.")
        others = [column for column in columns if column not in variables]
        values: dict[str, Any] = {"variables": variables} | _model(screen, in_full=not needed)
        screen.section(_("Sample and transforms"), open=False)
        values |= sample_window(
            screen, [*datasets, *data.having(columns, variables)], (_("Sample from"), _("Sample to"))
        )
        screen.watch("exogenous", columns)
        help_text = _("They affect the others, but are not forecast.")
        values["exogenous"] = any_of(
            screen,
            "exogenous",
            _("Exogenous variables"),
            [each for each in others if not is_share(each)],
            help=help_text,
            empty=_("None"),
        )
        if not needed:
            help_text = _("Where some series end later than others, their last values are taken as known.")
            values["later_values"] = screen.switch("later_values", _("Use the later values"), True, help_text)
        used = data.having(columns, [*variables, *values["exogenous"]])
        values["pd"] = None if needed else classes_for(screen, [*variables, str(screen.get("compare_with"))])
        plain = build(VarSpec, {key: values[key] for key in ("variables", "exogenous", "start", "end", "pd")})
        table = var_table(screen.inputs(used), plain)
        start = plain
        if suggests:
            start = suggested_settings(
                screen.inputs(used), plain.model_copy(update={"variables": plain.series, "exogenous": []})
            )
        values |= _preparation(screen, table, departures(screen.inputs(used), plain), plain, start)
        if values["method"] == "bayes":
            values |= _more_priors(screen, variables, values["transform"], start)
        if needed:
            return Setup(screen.inputs(used), build(VarSpec, values), used)
        values["compare"] = _comparison(screen, variables, others)
        pinned = screen.get("pinned") or {}  # a pin of format 2 is made again from its settings
        also = [*values["compare"].values(), *pinned.get("variables", []), *pinned.get("exogenous", [])]
        inputs = screen.inputs(used := [*used, *data.having(columns, also)])
        screen.on("published", lambda _argument: _publish(screen, table, variables))
        return Setup(inputs, _with_suggestion(screen, inputs, build(VarSpec, values)), used)


def _comparison(screen: Screen, variables: list[str], others: list[str]) -> dict[str, str]:
    screen.section(_("Compare two segments"), open=False)
    help_text = _("Where each segment is a series of its own, such as public banks' delinquency and private banks'.")
    swapped = screen.select(
        "compare", _("Replace this variable"), {each: name(each) for each in variables}, empty=_("None"), help=help_text
    )
    screen.part()
    if swapped and (
        counterpart := screen.select(
            "compare_with", _("With this one"), {each: name(each) for each in others}, empty=_("None")
        )
    ):
        return {swapped: counterpart}
    return {}


def _model(screen: Screen, in_full: bool) -> dict[str, Any]:
    screen.section(_("Model"))
    values = {
        "method": screen.choice("method", _("Estimator"), {"bayes": _("Bayesian"), "ols": _("Least squares")}),
        "lags": screen.slider("lags", _("Lags"), range(1, 13), 2),
    }
    if in_full:
        values["horizon"] = screen.slider("horizon", _("Periods ahead"), range(1, 37), 12)
    screen.part()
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
    if values["method"] == "bayes" and in_full:
        methods = {"marginal_likelihood": _("Marginal likelihood"), "out_of_sample": _("Out-of-sample score")}
        screen.select("tune_by", _("Suggest the prior by"), methods)
        screen.show(row(button(_("Suggest"), "suggest"), button(_("Use the Costa Rican study's run"), "published")))
    return values


def _publish(screen: Screen, table: pd.DataFrame, variables: list[str]) -> None:
    """The published transform needs a positive series; others are taken to be rates already, and differenced."""
    transforms = {f"transform:{each}": "yoy_diff" if table[each].min() > 0 else "diff" for each in variables}
    screen.update(PUBLISHED | transforms, forget=lambda key: key.startswith("prior_mean:"))


def _preparation(
    screen: Screen, table: pd.DataFrame, gaps: pd.DataFrame, spec: VarSpec, start: VarSpec
) -> dict[str, Any]:
    """The controls begin at the settings of `start`."""
    variables = spec.variables
    values: dict[str, Any] = {"transform": {}, "outliers": {}}
    values["seasonal"] = screen.switch("seasonal", _("Seasonal dummies"), start.seasonal)
    values["pandemic"] = screen.switch(
        "pandemic", _("Pandemic dummies"), start.pandemic, help=_("One for each period from March to September 2020.")
    )
    screen.show(button(_("Use the transforms that the ADF tests suggest"), "suggest_transforms"))
    screen.part()
    frame = regular(table, spec.series)
    screen.on(
        "suggest_transforms",
        lambda _argument: screen.update({f"transform:{each}": exploration.suggest(frame[each]) for each in frame}),
    )
    for each in frame:
        values["transform"][each] = transform_control(screen, each, start.transform.get(each, "level"))
        options = (
            _outlier_options(frame[each], gaps[each].dropna(), screen.get(f"outliers:{each}") or [])
            if each in variables
            else {}
        )
        if each in variables and (
            chosen := any_of(screen, f"outliers:{each}", _("Outliers to replace"), options, empty=_("None"))
        ):
            values["outliers"][each] = chosen
        screen.side_by_side(2 if each in variables else 1, name(each))
    return values


def _outlier_options(series: pd.Series, gaps: pd.Series, chosen: list[str]) -> dict[str, str]:
    """The values furthest from their neighbours come first; a star marks those beyond the usual fences."""
    if gaps.empty:
        return {}
    periods, sizes = gaps.index.astype(str).tolist(), gaps.to_numpy()
    flagged = exploration.is_outlier(sizes)
    furthest = np.argsort(-np.abs(sizes), kind="stable")[: max(24, flagged.sum())]
    values = series.reindex(gaps.index).tolist()
    return {
        periods[place]: f"{period_label(periods[place])}: {number(values[place])}{' *' if flagged[place] else ''}"
        for place in [*furthest, *np.flatnonzero(np.isin(periods, chosen))]
    }


def _more_priors(screen: Screen, variables: list[str], transforms: dict[str, str], start: VarSpec) -> dict[str, Any]:
    screen.section(_("Prior means"), open=False)
    screen.hint(_("How much of its last value each series is expected to keep: 1 suits a level, 0 a difference."))
    means = {}
    for each in variables:
        usual = float(transforms[each] in IN_LEVELS)
        if isinstance(start.prior_mean, dict) and transforms[each] == start.transform[each]:
            usual = start.prior_mean[each]
        means[each] = screen.slider(f"prior_mean:{each}", name(each), PRIOR_MEANS, usual)
    screen.section(_("More priors"), open=False)
    values: dict[str, Any] = {"prior_mean": means}
    values["foreign"] = any_of(
        screen, "foreign", _("Foreign variables"), variables, help=_("Domestic lags do not move them."), empty=_("None")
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
    screen.part()
    help_text = _("Crises then weigh less in the estimate, and extreme shocks are likelier. It is slower.")
    is_on = screen.switch("student_t", _("Student-t errors"), help=help_text)
    screen.part()
    values["student_t"] = screen.slider("degrees", _("Degrees of freedom"), DEGREES, 5) if is_on else None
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
    screen.on("suggest", lambda _argument: screen.update({"@suggesting": True}))
    if screen.get("@suggesting") and spec.method == "bayes":
        method = screen.shown[screen.full("tune_by")]
        best = prior_tuning(inputs, for_tuning(spec, method)).best
        screen.update(best | {"@suggesting": False, "suggested": [method, *best.values()], "tab": "prior"})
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
    method, *values = screen.get("suggested") or [None]
    return method if values == [getattr(spec, key) for key in TUNED] else None


def conditions(screen: Screen, setup: Setup) -> VarSpec:
    screen.section(_("Conditional forecast"), open=False, area="wide")
    sample = prepare(var_table(setup.inputs, setup.spec), setup.spec) if screen.get("variables_set") else None
    periods = [] if sample is None else list(sample.future.index.astype(str))
    latest = {}
    if sample is not None:
        known = pd.concat([sample.original.join(sample.exogenous), sample.later[setup.spec.variables]])
        latest = {each: float(values.dropna().iloc[-1]) for each, values in known.items()}
    return setup.spec.model_copy(update={"conditions": conditions_grid(screen, "", setup.spec.series, periods, latest)})
