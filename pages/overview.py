"""The Overview page: the study's latest figures."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import pandas as pd

from components.content import Figure, View, exhibits_in
from components.exhibits import table, values
from components.i18n import _, number, percent, period_label, points, say
from components.prose.quality import outlook
from components.views import overview as views
from components.views.basis import threshold_words
from components.views.data import day
from components.views.findings import is_grave, worded
from components.views.forecasting import automatic
from components.views.indicator import overdue_label
from components.views.losses.distribution import var_label
from components.widgets import link, notice
from components.words import difference, is_in_percent, name, own_units, quantity
from models.core.messages import GRAVE, InputError, msg
from models.core.periods import parse_period
from pages import forecasting, indicator, losses
from pages.engine.page import Page, qualify, unsaid
from pages.engine.screen import NoData, Screen, Setup, dataset_name
from pages.parts import data
from pages.parts.controls import usual_history
from pages.parts.scope import scope_controls
from services.analyses.automatic_forecast import forecast_automatically
from services.analyses.disclosure.losses import shown_losses
from services.analyses.disclosure.rates import shown_rates
from services.analyses.losses import loss_distributions
from services.analyses.usage import Touching
from services.analyses.var_series import series_traits
from services.datasets.record import Dataset
from services.datasets.sources import Source
from services.datasets.withholding import Withheld
from services.exhibits.description import Table
from services.jobs.queue import Pending
from services.workspaces.studies import dataset_ids


@dataclass
class _Board:
    gaps: list[str]  # the screen's
    view: View = field(default_factory=View)
    alerts: list[tuple[str, Page]] = field(default_factory=list)
    datasets: list[Dataset] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    findings: list[Touching] = field(default_factory=list)


def _rates(setup: Setup, board: _Board) -> None:
    page, result = indicator.PAGE, shown_rates(setup.inputs, setup.spec, board.gaps)
    rates = result.rates
    board.view.notes += result.notes
    series = {
        _("Default rate"): rates["default_rate"],
        _("Default indicator"): rates["pd"],
        overdue_label(result): rates["past_due_ratio"],
    }
    board.view.figures += [views.rate_tile(label, each, page.path) for label, each in series.items()]
    if not result.has_past_due:
        classes = _("Classes: {names}", names=[name(each) for each in setup.spec.default])
        board.view.figures[-1] = replace(board.view.figures[-1], detail=f"{board.view.figures[-1].detail} · {classes}")
    board.alerts += [(text, page) for label, each in series.items() for text in views.level_alerts(label, each)]
    coverage = pd.Series(dtype=float)
    if result.lgd is not None:
        overdue = rates["past_due_ratio"] * result.balances[setup.spec.classes].sum(axis=1)
        coverage = (result.lgd["provisions"] / overdue.where(overdue > 0)).dropna()
    if len(coverage):
        board.view.figures.append(views.rate_tile(_("Provision coverage"), coverage, page.path, 0))
        series[_("Low provision coverage")] = -coverage
        if coverage.iloc[-1] < 1:
            share = percent(coverage.iloc[-1], 0)
            of_past_due = _("Provisions cover only {share} of past-due loans.", share=share)
            of_default = _("Provisions cover only {share} of the loans in default.", share=share)
            board.alerts.append((of_past_due if result.has_past_due else of_default, page))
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
    result = shown_losses(setup.inputs, loss_distributions(setup.inputs, setup.spec), board.gaps)
    table_of = result.losses
    board.view.notes += [note for note in result.notes if note.rank == GRAVE]
    last = table_of[table_of["period"] == table_of["period"].max()].nlargest(1, "exposure").iloc[0]
    history = table_of[table_of["segment"] == last["segment"]]["var"]
    parts = [f"{name(last['segment'])}, {period_label(last['period'])}", f"n = {number(last['sample_size'], '0')}"]
    if first := (setup.spec.default_from or {}).get(last["segment"]):
        parts.append(_("default {threshold}", threshold=threshold_words({last["segment"]: first})))
    if len(history) > 1:
        parts.append(_("{change} on the cohort before", change=points(history.diff().iloc[-1])))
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
    page, variable, year = forecasting.PAGE, setup.spec.forecast_target, setup.spec.horizon
    result = forecast_automatically(setup.inputs, setup.spec)
    past, path = result.history, result.forecast
    end = path.iloc[-1]
    width, change = end["q95"] - end["q05"], end["q50"] - past.iloc[-1]
    detail = _(
        "{name} · {change} by {period}",
        name=name(variable),
        change=("+" if change >= 0 else "") + difference(change, variable, width),
        period=period_label(end["period"]),
    )
    board.view.figures.append(
        Figure(
            _("12-month forecast"),
            quantity(end["q50"], variable, width),
            detail if is_in_percent(variable) else f"{detail} · {own_units(variable)}",
            spark=values([*past.tail(3 * year), *path["q50"]]),
            link=page.path,
        )
    )
    board.view.main.append(automatic.fan_chart(result, "fan", usual_history(year) * year, half=True))
    is_bad_loans = series_traits(setup.inputs, setup.spec)[variable].is_delinquency
    if is_bad_loans and past.max() <= 100:
        board.view.drafts["fan"] = lambda: outlook(result)  # and so only a ratio of bad loans is a chapter's outlook
    if is_bad_loans and end["q16"] > past.iloc[-1]:
        board.alerts.append((_("'{name}' is likely to rise over the next year.", name=name(variable)), page))
    board.view.notes += result.notes


def _gather(
    screen: Screen,
    page: Page,
    label: str,
    model: Callable[[Screen], Setup],
    fill: Callable[[Setup, _Board], None],
    board: _Board,
) -> None:
    """Add one model's figures, each with its own scope, findings and warnings."""
    try:
        with screen.discreetly(), screen.quietly():
            setup = model(screen)
            screen.rests_on(setup.inputs.sources.all, setup.spec)
            screen.other_specs.append(setup.spec)
            board.datasets += setup.datasets
            board.sources += screen.sources
            board.findings += screen.findings
            own = _Board(board.gaps, View(notes=list(setup.notes)))
            fill(setup, own)
        qualify(own.view, screen)
        scope, warnings = screen.scope_words, _warnings(own.view, setup)
        for exhibit in exhibits_in(own.view.main):
            screen.sign(exhibit)
            if not screen.is_for_report:  # which has them in its text
                exhibit.caution = " ".join([*warnings, exhibit.caution]).strip()
        has_warnings = any(note.rank == GRAVE for note in own.view.notes)
        board.view.figures += [_qualified(each, scope, screen, has_warnings) for each in own.view.figures]
        board.view.sentence = board.view.sentence or own.view.sentence
        board.view.main += own.view.main
        board.view.drafts |= own.view.drafts
        if own.view.main or not screen.is_for_report:  # a report takes exhibits, and no tiles
            board.view.notes += unsaid(own.view.notes, screen)
        board.alerts += [(text, page) for text in warnings]
        board.alerts += [(f"{scope}: {text}" if scope else text, page) for text, page in own.alerts]
        board.alerts += [(worded(each), page) for _source, each in screen.findings if is_grave(each)]
    except NoData:
        board.view.figures.append(Figure(label, "–", _("The study has no data for it"), link="/study"))
    except Withheld as withheld:
        board.view.figures.append(Figure(label, "–", _("Withheld from viewers"), link=page.path))
        board.alerts.append((say(withheld.message), page))
        board.gaps.append("*")
    except InputError as error:
        board.view.figures.append(Figure(label, "–", _("Needs attention"), link=page.path))
        board.alerts.append((say(screen.explain(error)), page))
    except Pending as pending:
        board.view.figures.append(Figure(label, "…", link=page.path))
        board.view.pending = pending


def _warnings(view: View, setup: Setup) -> list[str]:
    """Its grave notes. A viewer of loan-level data has them only among the notes, which are screened."""
    return [] if setup.inputs.fewest else [say(note) for note in view.notes if note.rank == GRAVE]


def _qualified(figure: Figure, scope: str, screen: Screen, has_warnings: bool) -> Figure:
    doubt = _("see the warning") if has_warnings else ""
    if any(is_grave(each.finding) for each in screen.findings):
        doubt = _("see the finding about the data")
    detail = " · ".join(filter(None, [scope, figure.detail, doubt]))
    return replace(figure, detail=detail, tone="bad" if doubt else figure.tone)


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
    datasets = list({each.id: each for held in data.lineup(screen).values() for each in held}.values())
    if not dataset_ids(screen.values):
        raise NoData("balances", "series", "registry")
    with screen.quietly():
        scope_controls(screen)
    board = _Board(screen.gaps)
    _gather(screen, indicator.PAGE, _("Default rate"), indicator.model, _rates, board)
    _gather(screen, losses.PAGE, _("VaR"), losses.model, _value_at_risk, board)
    _gather(screen, forecasting.PAGE, _("12-month forecast"), forecasting.a_year_ahead, _forecast, board)
    screen.rests_on(list({source.id: source for source in board.sources}.values()))
    screen.findings = board.findings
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
    alerts = views.alert_list(list(dict.fromkeys((text, say(page.title), page.path) for text, page in board.alerts)))
    board.view.main = [alerts, *board.view.main, _freshness(datasets)]
    if any(each.synthetic for each in datasets) and screen.can_edit:
        text = _("This is a fictional economy. Upload your own files as you downloaded them; they stay on this server.")
        way = link(_("Go to Data"), "/data", "button primary")
        if screen.datasets.own:
            text = _("This is a fictional economy. To see your own data, start a study with them or choose one above.")
            way = link(_("New study"), "/study/new", "button primary")
        board.view.main.insert(0, notice(text, "invitation", way))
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
            "Each figure has the study's scope, definitions and models. With no column of past-due loans, the share of "
            "the classes in default is shown in place of the past-due ratio, and provisions are set against those "
            "classes. VaR is that of the largest segment in the latest cohort, and the forecast is that of the "
            "first measure of bad loans on the Forecasts page."
        ),
        msg(
            "An alert appears when an indicator, or its yearly rise, is in the top tenth of its own history. A short "
            "or calm history makes that easy to reach."
        ),
    ],
)
