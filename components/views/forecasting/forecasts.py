"""A VAR's forecasts, and what it says about its variables."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from components.content import Block, Figure, Remark, View
from components.exhibits import (
    band,
    category_chart,
    chart,
    fan,
    line,
    mark,
    observed,
    outturn,
    table,
    time_chart,
    where,
)
from components.i18n import _, number, percent, period_label, rounded
from components.views.basis import path_words
from components.views.forecasting.projection import Projection, of_var, units_of
from components.views.indices import indexed
from components.words import as_observed, change_units, in_model_units, name, own_units, quantity, significance, unit
from models.forecasting import VarResult
from services.exhibits.description import Chart, Mark, Rule


class Overlay(NamedTuple):
    """Another forecast to draw over a fan, and what to say of it."""

    marks: list[Mark]
    note: str = ""
    basis: str = ""  # what it rests on, if that may differ. Pictures print a basis, and no note


def _conditional_of(result: VarResult, original: bool) -> pd.DataFrame | None:
    """None if no condition was applied."""
    if not result.conditions:
        return None
    return result.conditional_original if original else result.conditional


def _with_scenario(rests_on: str, result: VarResult) -> str:
    return f"{rests_on} {_('Scenario: {scenario}.', scenario=path_words(result.conditions))}".strip()


def _passed_over(result: VarResult) -> str:
    stated = result.model.spec.conditions
    if not (names := [name(each) for each, path in stated.items() if path != result.conditions.get(each, {})]):
        return ""
    return _("Values stated for {names} are passed over where those series are observed.", names=names)


def fan_chart(
    result: VarResult,
    variable: str,
    original: bool,
    past_periods: int,
    rests_on: str,
    overlays: Sequence[Overlay] = (),
    key: str = "",
    note: str = "",
    half: bool = False,
) -> Chart:
    """`rests_on` is its basis, but for the scenario."""
    own, sample = of_var(result, variable, original), result.model.sample
    past = own.past.tail(past_periods)
    start = past  # of the fan: the last value, or what replaced it
    if original and past.index[-1] in sample.original.index:
        start = sample.original[variable]
    marks, conditional = [observed(past)], _conditional_of(result, original)
    if own.ahead.empty:
        note = nothing_to_forecast(result, variable)
    else:
        marks += fan(_("Median forecast"), own.ahead, start)
    marks += outturn(sample.outturn[variable] if original else None)
    if conditional is not None and len(own.ahead):
        marks += fan(_("Conditional"), conditional.pipe(where, variable=variable), start, 1, outer_only=True)
        rests_on = _with_scenario(rests_on, result)
        note = f"{note} {_('Only the conditional forecast follows the scenario.')}"
    return time_chart(
        key or f"fan-{variable}",
        _("Forecast of {name}", name=name(variable)),
        units_of(result, variable, original),
        [*marks, *(mark for each in overlays for mark in each.marks)],
        basis=" ".join(filter(None, [rests_on, *(each.basis for each in overlays)])),
        note=" ".join(filter(None, [note.strip(), _passed_over(result), *(each.note for each in overlays)])),
        half=half,
    )


def nothing_to_forecast(result: VarResult, variable: str) -> str:
    return _(
        "'{name}' is observed over the VAR's whole horizon, since another series ends in {period}.",
        name=name(variable),
        period=period_label(result.model.sample.data.index[-1]),
    )


def every_fan(
    result: VarResult, original: bool, past_periods: int, rests_on: str, overlays: Callable[[str], list[Overlay]]
) -> list[Block]:
    """`overlays` gives those of a variable."""
    charts: list[Block] = []
    for variable in result.model.spec.variables:
        drawn = fan_chart(result, variable, original, past_periods, rests_on, overlays(variable), half=True)
        charts.append(indexed(drawn, variable, of_var(result, variable, original).past) if original else drawn)
    return charts


def headline(variable: str, past: pd.Series, end: pd.Series, other_units: str = "") -> tuple[list[Figure], str]:
    """The last value and the forecast's last row, as figures and as a sentence. `other_units` are for a series that
    is not shown as it was read."""
    width = end["q95"] - end["q05"]

    def text(value: float) -> str:
        return rounded(value, width) if other_units else quantity(value, variable, width)

    latest = number(past.iloc[-1]) if other_units else as_observed(past.iloc[-1], variable)
    units = [other_units or own_units(variable)] if other_units or not unit(variable) else []
    figures = [
        Figure(_("Latest"), latest, " · ".join([period_label(past.index[-1]), *units])),
        Figure(_("Median forecast"), text(end["q50"]), " · ".join([period_label(end["period"]), *units])),
    ]
    sentence = _(
        "'{name}' is forecast at {median} in {period}, with a 90% probability of lying between {low} and {high}.",
        name=f"{name(variable)} ({other_units})" if other_units else name(variable),
        median=text(end["q50"]),
        period=period_label(end["period"]),
        low=text(end["q05"]),
        high=text(end["q95"]),
    )
    return figures, sentence


def summary(result: VarResult, variable: str, original: bool, shown: Projection) -> View:
    """The headline of the forecast on show, and the VAR's health."""
    units = units_of(result, variable, original)
    figures, sentence = [Figure(_("Median forecast"), "–", _("observed over the whole horizon"))], ""
    if len(shown.ahead):
        other_units = "" if units == own_units(variable) else units
        figures, sentence = headline(variable, shown.past, shown.ahead.iloc[-1], other_units)
    if shown.is_automatic or shown.ahead.empty:
        instead = _("The automatic forecast is shown in its place.") if shown.is_automatic else ""
        advice = _("For the VAR's forecast, remove that series or lengthen the horizon.")
        sentence = " ".join(filter(None, [sentence, nothing_to_forecast(result, variable), instead, advice]))
    return View(figures=[*figures, *_health(result)], sentence=sentence, notes=list(result.notes))


def band_words(result: VarResult) -> str:
    if result.convergence:
        return _("The bands carry the uncertainty of both shocks and coefficients.")
    return _("The bands carry the uncertainty of shocks alone, so they are too narrow in a short sample.")


def _health(result: VarResult) -> list[Figure]:
    """Whether the model is stable and, if it is Bayesian, how its sampler fared."""
    stable = result.roots[0] < 1
    root = Figure(
        _("Largest root"),
        number(result.roots[0], "3"),
        detail=_("stable") if stable else _("not stable"),
        tone="" if stable else "bad",
    )
    checked = result.convergence
    if checked is None:
        return [root]
    explosive = Figure(
        _("Explosive draws"),
        percent(result.model.explosive_share or 0, 1),
        detail=_("dropped") if result.model.spec.drop_explosive else _("kept"),
    )
    convergence = Figure(
        _("Convergence"),
        _("Settled") if checked.settled else _("Not settled"),
        detail=_(
            "R-hat {rhat:.3f}; {effective:,.0f} effective draws",
            rhat=checked.worst_rhat,
            effective=checked.least_effective,
        ),
        tone="good" if checked.settled else "bad",
    )
    return [root, explosive, convergence]


def numbers(result: VarResult, original: bool, rests_on: str) -> list[Block]:
    columns = {
        "variable": (_("Variable"), "name"),
        "period": (_("Period"), "period"),
        "mean": (_("Mean"), "g"),
        "q05": ("5%", "g"),
        "q16": ("16%", "g"),
        "q50": (_("Median"), "g"),
        "q84": ("84%", "g"),
        "q95": ("95%", "g"),
        "unit": (_("Unit"), "text"),
    }
    units = {each: units_of(result, each, original) for each in result.model.spec.variables}

    def listed(key: str, title: str, rows: pd.DataFrame, **rest: str) -> Block:
        """A variable has the same decimals throughout: those for its narrowest band."""
        widths = rows["q95"] - rows["q05"]
        narrowest = widths.where(widths > 1e-6 * rows["q50"].abs()).groupby(rows["variable"]).transform("min")
        return table(key, title, rows.assign(unit=rows["variable"].map(units)), columns, narrowest, **rest)

    known = [name(each) for each in units if result.model.sample.later[each].count()]
    note = _("The rows of {names} that have no band are observed values.", names=known) if known else ""
    tables = [listed("forecast", _("Forecasts"), result.forecast_original if original else result.forecast, note=note)]
    conditional = _conditional_of(result, original)
    if conditional is not None:
        title, basis = _("Conditional forecasts"), _with_scenario(rests_on, result)
        tables.append(listed("conditional", title, conditional, basis=basis, note=_passed_over(result)))
    return tables


def responses(rows: pd.DataFrame, shock: str, kind: str, transforms: Mapping[str, str]) -> list[Block]:
    charts: list[Block] = []
    for variable, part in rows.pipe(where, shock=shock, kind=kind).groupby("variable", sort=False):
        part = part.set_index("step")
        marks = [
            band(_("90% band"), part["q05"], part["q95"]),
            band(_("68% band"), part["q16"], part["q84"], opacity=0.26),
            line(_("Response"), part["estimate"]),
        ]
        title = _("Response of {name} to {shock}", name=name(variable), shock=name(shock))
        own = (
            in_model_units(str(variable), transforms)
            if transforms.get(variable, "level") != "level"
            else change_units(str(variable))
        )
        units = _("{units} · after a shock of one standard deviation", units=own)
        charts.append(
            chart(
                f"irf-{variable}",
                title,
                units,
                marks,
                x_label=_("Periods after the shock"),
                rules=[Rule(axis="y", at=0)],
                half=True,
            )
        )
    return charts


def variance(shares: pd.DataFrame, granger: pd.DataFrame, variable: str) -> list[Block]:
    rows = shares.pipe(where, variable=variable)
    groups = rows.groupby("shock", sort=False)
    bars = [
        mark("bars", name(shock), part.set_index(part["step"].astype(str))["estimate"], colour=place, scale=100)
        for place, (shock, part) in enumerate(groups)
    ]
    title = _("What drives the forecast error of {name}", name=name(variable))
    last = rows[rows["step"] == rows["step"].max()]
    bands = {
        "shock": (_("Shock"), "name"),
        "estimate": (_("Share"), "%1"),
        "q05": (_("Percentile 5"), "%1"),
        "q95": (_("Percentile 95"), "%1"),
    }
    return [
        category_chart(
            "fevd",
            title,
            _("Percent of the variance"),
            bars,
            stacked=True,
            x_label=_("Periods ahead"),
            note=_("The shares depend on the Cholesky order."),
        ),
        table("fevd-table", _("Shares at the horizon, with bands"), last, bands),
        _granger(where(granger, effect=variable)),
    ]


def _granger(tests: pd.DataFrame) -> Block:
    if tests.empty:
        return Remark(_("Granger tests need two variables, and rows enough for least squares."))
    columns = {
        "cause": (_("Does this…"), "name"),
        "effect": (_("…lead this?"), "name"),
        "statistic": ("F", "2"),
        "p_value": (_("p-value"), "p"),
        "verdict": (_("Evidence"), "text"),
    }
    rows = tests.assign(verdict=tests["p_value"].map(significance))
    return table("granger", _("Granger tests, by least squares"), rows, columns)
