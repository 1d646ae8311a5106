"""The Overview page: the latest figures of the other pages, as they are set up."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from components.content import Figure, View
from components.exhibits import table, values, where
from components.i18n import _, number, percent, period_label, say
from components.views import overview as views
from components.views.data import day
from components.views.forecasting import forecasts as forecast_views
from components.views.losses.distribution import var_label
from components.widgets import link, notice
from components.words import name
from models.core.messages import InputError, msg
from models.core.periods import parse_period, per_year
from pages import forecasting, indicator, losses
from pages.engine.screen import NoData, Page, Screen, Setup, dataset_name
from services.analyses.disclosure.losses import shown_losses
from services.analyses.disclosure.rates import shown_rates
from services.analyses.forecasting import var_forecast, var_table
from services.analyses.losses import loss_distributions
from services.datasets.record import Dataset
from services.datasets.withholding import Withheld
from services.exhibits.description import Table
from services.jobs.queue import Pending


@dataclass
class _Board:
    gaps: list[str]  # the screen's
    view: View = field(default_factory=View)
    alerts: list[tuple[str, Page]] = field(default_factory=list)
    datasets: list[Dataset] = field(default_factory=list)


def _rates(setup: Setup, board: _Board) -> None:
    page, result = indicator.PAGE, shown_rates(setup.inputs, setup.spec, board.gaps)
    rates = result.rates
    series = {
        _("Default rate"): rates["default_rate"],
        _("Default indicator"): rates["pd"],
        _("Past-due ratio"): rates["past_due_ratio"],
    }
    board.view.figures += [views.rate_tile(label, each, page.path) for label, each in series.items()]
    board.alerts += [(text, page) for label, each in series.items() for text in views.level_alerts(label, each)]
    coverage = pd.Series(dtype=float)
    if result.lgd is not None:
        overdue = rates["past_due_ratio"] * result.balances[setup.spec.classes].sum(axis=1)
        coverage = (result.lgd["provisions"] / overdue.where(overdue > 0)).dropna()
    if len(coverage):
        board.view.figures.append(views.rate_tile(_("Provision coverage"), coverage, page.path, 0))
        series[_("Low provision coverage")] = -coverage
        if coverage.iloc[-1] < 1:
            board.alerts.append(
                (_("Provisions cover only {share} of past-due loans.", share=percent(coverage.iloc[-1], 0)), page)
            )
    else:
        board.view.figures.append(Figure(_("Provision coverage"), "–", _("Needs a provisions column"), link=page.path))
    series |= {_("PD of class {name}", name=name(each)): rates[f"pd_{each}"] for each in setup.spec.performing}
    board.view.main.append(views.history_map(series))
    rate = rates["default_rate"].dropna()
    board.view.sentence = _(
        "In {period} the default rate was {rate}, higher than in {share:.0%} of its history.",
        period=period_label(rate.index[-1]),
        rate=percent(rate.iloc[-1]),
        share=float((rate.iloc[:-1] < rate.iloc[-1]).sum() / max(len(rate) - 1, 1)),
    )


def _value_at_risk(setup: Setup, board: _Board) -> None:
    table_of = shown_losses(setup.inputs, loss_distributions(setup.inputs, setup.spec), board.gaps).losses
    last = table_of[table_of["period"] == table_of["period"].max()].nlargest(1, "exposure").iloc[0]
    history = table_of[table_of["segment"] == last["segment"]]["var"]
    parts = [f"{name(last['segment'])}, {period_label(last['period'])}", f"n = {number(last['sample_size'], '0')}"]
    if len(history) > 1:
        parts.append(_("{change:+.2f} points on the cohort before", change=100 * history.diff().iloc[-1]))
    board.view.figures.append(
        Figure(
            var_label(setup.spec.confidence),
            percent(last["var"]),
            " · ".join(parts),
            spark=values(history),
            link=losses.PAGE.path,
        )
    )
    if len(history) > 3 and last["var"] >= history.max():
        board.alerts.append(
            (_("The VaR of '{name}' is the highest of all its cohorts.", name=name(last["segment"])), losses.PAGE)
        )


def _forecast(setup: Setup, board: _Board) -> None:
    page, variable = forecasting.PAGE, setup.spec.variables[0]
    year = per_year(var_table(setup.inputs, setup.spec)["period"])
    result = var_forecast(setup.inputs, setup.spec.model_copy(update={"horizon": year}))
    path, past = (
        result.forecast_original.pipe(where, variable=variable),
        result.model.sample.original[variable].dropna(),
    )
    end = path.iloc[-1]
    detail = _(
        "{name} · {change:+.2f} by {period}",
        name=name(variable),
        change=end["q50"] - past.iloc[-1],
        period=period_label(end["period"]),
    )
    board.view.figures.append(
        Figure(
            _("12-month forecast"),
            number(end["q50"]),
            detail,
            spark=values([*past.tail(3 * year), *path["q50"]]),
            link=page.path,
        )
    )
    board.view.main.append(forecast_views.fan_chart(result, variable, True, key="fan", half=True))
    if end["q16"] > past.iloc[-1]:
        board.alerts.append((_("'{name}' is likely to rise over the next year.", name=name(variable)), page))
    if result.convergence and not result.convergence.settled:
        board.alerts.append((_("The chains have not settled; raise the iterations."), page))
    if setup.spec.outliers:
        board.view.notes.append(
            msg(
                "The forecast rests on replaced data: outliers of {names} were interpolated.",
                names=[name(each) for each in setup.spec.outliers],
            )
        )


def _gather(screen: Screen, page: Page, label: str, fill: Callable[[Setup, _Board], None], board: _Board) -> None:
    """Once the workspace has data of its own, the demo no longer stands in for what is missing."""
    try:
        with screen.discreetly():
            setup = screen.peer(page)
        if setup.datasets[0].synthetic and screen.datasets.own:
            raise NoData
        board.datasets += setup.datasets
        screen.peer_specs.append(setup.spec)
        screen.rests_on([screen.datasets.source(each) for each in board.datasets])
        with screen.discreetly():
            fill(setup, board)
    except NoData:
        board.view.figures.append(Figure(label, "–", _("No data of yours yet"), link="/data"))
    except Withheld as withheld:
        board.view.figures.append(Figure(label, "–", _("Withheld from viewers"), link=page.path))
        board.alerts.append((say(withheld.message), page))
        board.gaps.append("*")
    except InputError as error:
        board.view.figures.append(Figure(label, "–", _("Needs attention"), link=page.path))
        board.alerts.append((say(error.message), page))
    except Pending as pending:
        board.view.figures.append(Figure(label, "…", link=page.path))
        board.view.pending = pending


def _freshness(datasets: list[Dataset]) -> Table:
    today = pd.Period(dt.date.today(), "M")
    rows = []
    for each in datasets:
        last = each.profile.periods[-1] if each.profile.periods else None
        behind = (today - parse_period(last).asfreq("M")).n if last and not each.synthetic else None
        rows.append((dataset_name(each), last, None if behind is None or behind < 0 else behind, day(each.updated)))
    columns = {
        "name": (_("Dataset"), "text"),
        "last": (_("Last period"), "period"),
        "behind": (_("Months behind"), "0"),
        "day": (_("Uploaded"), "text"),
    }
    return table(
        "freshness",
        _("How fresh the data are"),
        pd.DataFrame(rows, columns=list(columns)),
        columns,
        half=True,
        source=_("Source: this workspace."),
    )


def view(screen: Screen, _setup: None) -> View:
    if not screen.datasets.all:
        raise NoData("balances", "series", "registry")
    board, screen.peer_specs = _Board(screen.gaps), []
    _gather(screen, indicator.PAGE, _("Default rate"), _rates, board)
    _gather(screen, losses.PAGE, _("VaR"), _value_at_risk, board)
    _gather(screen, forecasting.PAGE, _("12-month forecast"), _forecast, board)
    for each in {each.id: each for each in board.datasets}.values():
        if each.replaced_values:
            board.view.notes.append(
                msg(
                    "These results rest on replaced data: the last file added to '{name}' revised earlier values.",
                    name=each.name,
                )
            )
        if each.guesses.get("interpolated"):
            board.view.notes.append(
                msg(
                    "These results rest on replaced data: '{name}' is interpolated from quarters to months.",
                    name=each.name,
                )
            )
    alerts = views.alert_list([(text, say(page.title), page.path) for text, page in board.alerts])
    board.view.main = [alerts, *board.view.main, _freshness(screen.datasets.own or screen.datasets.all)]
    if not screen.datasets.own:
        text = _("This is a fictional economy. Upload your own files as you downloaded them; they stay on this server.")
        board.view.main.insert(0, notice(text, "invitation", link(_("Go to Data"), "/data", "button primary")))
    return board.view


PAGE = Page(
    name="overview",
    path="/",
    title=msg("Overview"),
    intro=msg("Credit risk at a glance."),
    view=view,
    reportable=True,
    for_viewers=("heat-map", "fan", "freshness"),
    method=[
        msg(
            "Each figure comes from its page, with the settings chosen there. Provision coverage is provisions over "
            "past-due loans. VaR is that of the largest segment in the latest cohort, and the forecast is that of the "
            "VAR's first variable."
        ),
        msg(
            "An alert appears when an indicator, or its yearly rise, is in the top tenth of its own history. A short "
            "or calm history makes that easy to reach."
        ),
    ],
)
