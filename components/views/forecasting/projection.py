"""One series' past and forecast as the page draws them, and several of those on one axis."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from components.exhibits import fan, line, table, time_chart, where
from components.i18n import _, period_label
from components.words import as_observed, in_model_units, name, own_units, quantity
from models.forecasting import VarResult
from models.forecasting.automatic import AutomaticResult
from services.exhibits.description import Chart, Mark, Table


@dataclass(frozen=True)
class Projection:
    past: pd.Series  # by period
    ahead: pd.DataFrame  # period, q05 to q95; only the periods after `past`, so it may be empty
    is_automatic: bool = False  # or else a VAR's

    @property
    def median(self) -> pd.Series:
        """Drawn on from the last value."""
        return pd.concat([self.past.tail(1), self.ahead.set_index("period")["q50"]])


def of_var(result: VarResult, variable: str, original: bool) -> Projection:
    """With no conditions. The later values that the VAR takes as known are part of the past."""
    sample = result.model.sample
    history = pd.concat([sample.observed[variable], sample.later[variable]]) if original else sample.data[variable]
    past = history.dropna()
    rows = where(result.forecast_original if original else result.forecast, variable=variable)
    return Projection(past, rows[rows["period"] > past.index[-1]])


def of_automatic(result: AutomaticResult) -> Projection:
    return Projection(result.history, result.forecast, is_automatic=True)


def units_of(result: VarResult, variable: str, original: bool) -> str:
    return own_units(variable) if original else in_model_units(variable, result.model.spec.transform)


def side_by_side(groups: Mapping[str, Projection], variable: str, units: str, past_periods: int) -> Chart:
    """Each group in a colour of its own. `groups` are by their names."""
    marks: list[Mark] = []
    since = max(each.past.index[-1] for each in groups.values())
    for colour, (label, each) in enumerate(groups.items()):
        past = each.past.tail(max(1, past_periods - (since - each.past.index[-1]).n))
        marks.append(line(label, past, colour))
        if len(each.ahead):
            forecast = _("{name}, forecast", name=label)
            marks += fan(forecast, each.ahead, past, colour, outer_only=True, dashed=True)
    note = _("Solid lines are observed. Dashed lines are median forecasts, within their 90% bands.")
    return time_chart("compared", _("Forecast of {name}, by group", name=name(variable)), units, marks, note=note)


def ends(groups: Mapping[str, Projection], variable: str, units: str) -> Table:
    """Each group's last value, and its forecast at the horizon."""
    rows = pd.DataFrame(
        [
            {"group": label, "origin": each.past.index[-1], "latest": each.past.iloc[-1]}
            | (each.ahead.iloc[-1].to_dict() if len(each.ahead) else {})
            for label, each in groups.items()
        ]
    )
    columns = {
        "group": (_("Group"), "text"),
        "origin": (_("Last period"), "period"),
        "latest": (_("Latest"), "g"),
        "period": (_("Forecast for"), "period"),
        "q50": (_("Median"), "g"),
        "q05": ("5%", "g"),
        "q95": ("95%", "g"),
    }
    widths = rows["q95"] - rows["q05"] if "q95" in rows else ()
    title = _("{name} at the horizon, by group", name=name(variable))
    return table("compared-ends", title, rows, columns, widths, units=units)


def reading(groups: Mapping[str, Projection], variable: str) -> str:
    """A sentence a group, for a series in its own units."""
    sentences = [_("'{name}' is forecast for each group apart.", name=name(variable))]
    for label, each in groups.items():
        if each.ahead.empty:
            continue
        end = each.ahead.iloc[-1]
        median, low, high = (quantity(end[key], variable, end["q95"] - end["q05"]) for key in ("q50", "q05", "q95"))
        sentences.append(
            _(
                "{group}: from {last} in {origin} to {median} in {period}, with a 90% probability of lying between "
                "{low} and {high}.",
                group=label,
                last=as_observed(each.past.iloc[-1], variable),
                origin=period_label(each.past.index[-1]),
                median=median,
                period=period_label(end["period"]),
                low=low,
                high=high,
            )
        )
    return " ".join(sentences)
