"""The overview's tiles, heat map and alerts."""

import numpy as np
import pandas as pd
from dash import html
from dash.development.base_component import Component

from components.content import Figure
from components.exhibits import heat, time_chart, values
from components.i18n import _, percent, period_label
from components.views.indicator import yearly_change
from components.widgets import link
from models.core.periods import per_year
from services.exhibits.description import Chart

HIGH = 0.9  # of a series' own history
SPARK_PERIODS = 60


def rate_tile(label: str, series: pd.Series, path: str, decimals: int = 2) -> Figure:
    series = series.dropna()
    detail = " · ".join(filter(None, [period_label(series.index[-1]), yearly_change(series)]))
    return Figure(
        label, percent(series.iloc[-1], decimals), detail, spark=values(series.tail(SPARK_PERIODS)), link=path
    )


def history_map(series: dict[str, pd.Series]) -> Chart:
    """Each value's percentile in its own series, over the last 15 years. Each series must rise with risk."""
    ranks = pd.DataFrame({label: each.rank(pct=True) for label, each in series.items()}).sort_index()
    ranks = ranks.reindex(pd.period_range(ranks.index[0], ranks.index[-1])).tail(15 * per_year(ranks.index))
    grid = heat(ranks.T, scale=100, label=str, limits=(0, 100), diverging=True)
    note = _("Orange is riskier than usual for that indicator, and blue is calmer.")
    return time_chart(
        "heat-map",
        _("Indicators against their own history"),
        _("Percentile"),
        periods=ranks.index,
        heat=grid,
        note=note,
    )


def level_alerts(label: str, series: pd.Series) -> list[str]:
    """A sentence if the last value is above HIGH of the earlier ones, and one if its rise in a year is as unusual."""
    series = series.dropna()
    year = per_year(series.index)
    if len(series) < 2 * year + 2:
        return []
    found = []
    last = series.iloc[-1]
    rank = float(np.mean(series.iloc[:-1] < last))
    if rank >= HIGH:
        found.append(
            _(
                "{name}: {value}, higher than in {share:.0%} of its history.",
                name=label,
                value=percent(last),
                share=rank,
            )
        )
    changes = series.diff(year).dropna()
    rise = changes.iloc[-1]
    if rise > max(0, changes.quantile(HIGH)):
        found.append(_("{name}: up {change:.2f} pp in a year, an unusually fast rise.", name=label, change=100 * rise))
    return found


def alert_list(alerts: list[tuple[str, str, str]]) -> Component:
    """Each alert is its sentence, and the title and path of its page."""
    items = [html.Li([text, " ", link(title, path)]) for text, title, path in alerts]
    body = (
        html.Ul(items, className="findings")
        if items
        else html.P(_("No indicator is unusually high or rising unusually fast."))
    )
    return html.Div([html.H2(_("Alerts")), body], className="card")
