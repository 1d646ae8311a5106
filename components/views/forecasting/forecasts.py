"""A VAR's forecasts, and what it says about its variables."""

from collections.abc import Mapping
from typing import Any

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
from components.views.indices import indexed
from components.words import as_observed, change_units, in_model_units, name, own_units, quantity, significance, unit
from models.forecasting import VarResult
from services.exhibits.description import Chart, Rule


def forecast_of(result: VarResult, original: bool) -> pd.DataFrame:
    return result.forecast_original if original else result.forecast


def _conditional_of(result: VarResult, original: bool) -> pd.DataFrame | None:
    return result.conditional_original if original else result.conditional


def _past(result: VarResult, variable: str, original: bool) -> pd.Series:
    sample = result.model.sample
    history = pd.concat([sample.observed[variable], sample.later[variable]]) if original else sample.data[variable]
    return history.dropna()


def _units(result: VarResult, variable: str, original: bool) -> str:
    return own_units(variable) if original else in_model_units(variable, result.model.spec.transform)


def _comparable(pinned: VarResult, result: VarResult, variable: str, original: bool) -> bool:
    """Whether the pinned forecast has this variable, in the units on show."""
    if variable not in pinned.model.spec.variables:
        return False
    return original or _units(pinned, variable, original=False) == _units(result, variable, original=False)


def fan_chart(
    result: VarResult,
    variable: str,
    original: bool,
    past_periods: int,
    pinned: VarResult | None = None,
    key: str = "",
    **rest: Any,
) -> Chart:
    past = _past(result, variable, original).tail(past_periods)
    rows = forecast_of(result, original).pipe(where, variable=variable)
    sample = result.model.sample
    start = past  # of the fan: the last value, or what replaced it
    if original and past.index[-1] in sample.original.index:
        start = sample.original[variable]
    marks = [observed(past), *fan(_("Median forecast"), rows, start)]
    marks += outturn(sample.outturn[variable] if original else None)
    conditional = _conditional_of(result, original)
    if conditional is not None:
        marks += fan(_("Conditional"), conditional.pipe(where, variable=variable), start, 1, outer_only=True)
    if pinned and _comparable(pinned, result, variable, original):
        rows = forecast_of(pinned, original).pipe(where, variable=variable).set_index("period")
        marks += [line(_("Pinned forecast"), rows["q50"], 2, dashed=True)]
        marks += [
            line(f"{_('Pinned forecast')}, {edge[1:]}%", rows[edge], 2, width=0.8, legend=False)
            for edge in ("q05", "q95")
        ]
    return time_chart(
        key or f"fan-{variable}",
        _("Forecast of {name}", name=name(variable)),
        _units(result, variable, original),
        marks,
        **rest,
    )


def every_fan(result: VarResult, original: bool, past_periods: int, pinned: VarResult | None) -> list[Block]:
    charts: list[Block] = []
    for variable in result.model.spec.variables:
        drawn = fan_chart(result, variable, original, past_periods, pinned, half=True)
        charts.append(indexed(drawn, variable, _past(result, variable, original)) if original else drawn)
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


def summary(
    result: VarResult,
    variable: str,
    original: bool,
    past_periods: int,
    pinned: VarResult | None,
    other: tuple[VarResult, str] | None,
) -> View:
    """`other` is the same model for another segment, with its counterpart of `variable`."""
    end = forecast_of(result, original).pipe(where, variable=variable).iloc[-1]
    past = _past(result, variable, original)
    units = _units(result, variable, original)
    figures, sentence = headline(variable, past, end, "" if units == own_units(variable) else units)
    figures += _health(result)
    if past.index[-1] >= end["period"]:
        figures[1] = Figure(_("Median forecast"), "–", _("observed over the whole horizon"))
        sentence = _(
            "'{name}' is observed over the whole horizon, since another series ends in {period}. Remove that one, or "
            "lengthen the horizon.",
            name=name(variable),
            period=period_label(result.model.sample.data.index[-1]),
        )
    note = (
        _("The bands carry the uncertainty of both shocks and coefficients.")
        if result.convergence
        else _("The bands carry the uncertainty of shocks alone, so they are too narrow in a short sample.")
    )
    main: list[Block] = [
        fan_chart(result, variable, original, past_periods, pinned, key="fan", note=note, half=bool(other))
    ]
    if other:
        main.append(
            fan_chart(
                *other,
                original,
                past_periods,
                key="fan-other",
                note=_("The same model for the other segment."),
                half=True,
            )
        )
    return View(figures=figures, sentence=sentence, notes=result.notes, main=main)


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


def numbers(result: VarResult, original: bool) -> list[Block]:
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
    units = {each: _units(result, each, original) for each in result.model.spec.variables}

    def listed(key: str, title: str, rows: pd.DataFrame) -> Block:
        """A variable has the same decimals throughout: those for its narrowest band."""
        widths = rows["q95"] - rows["q05"]
        narrowest = widths.where(widths > 1e-6 * rows["q50"].abs()).groupby(rows["variable"]).transform("min")
        return table(key, title, rows.assign(unit=rows["variable"].map(units)), columns, narrowest)

    tables = [listed("forecast", _("Forecasts"), forecast_of(result, original))]
    conditional = _conditional_of(result, original)
    if conditional is not None:
        tables.append(listed("conditional", _("Conditional forecasts"), conditional))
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
