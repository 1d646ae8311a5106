"""What a study's datasets are for, and what each page can do with them."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from components.content import Block, Remark
from components.i18n import _, period_label, say
from components.widgets import attributes, link
from components.words import word
from pages import forecasting, indicator, lenders, losses, macro, stress
from pages.engine.page import Page
from pages.engine.screen import dataset_name
from pages.parts.data import ROLE_NAMES
from services.datasets.record import Dataset
from services.datasets.sources import FREQUENCIES
from services.datasets.study_roles import Lineup, can_play, mismatches
from services.reading.roles import has_capital_ratio, matching
from services.reading.vocabulary import DELINQUENCY


def _card(title: str, key: str, headings: list[str], rows: list[list[Any]]) -> Component:
    head = html.Thead(html.Tr([html.Th(text, className="text") for text in headings]))
    body = html.Tbody([html.Tr([html.Td(cell, className="text") for cell in cells]) for cells in rows])
    return html.Div([html.H2(title), html.Table([head, body])], className="card listing", **attributes(data_key=key))


def _roles(lineup: Lineup, datasets: list[Dataset]) -> Component:
    rows: list[list[Any]] = []
    for dataset in datasets:
        roles = ", ".join(say(ROLE_NAMES[role]) for role, held in lineup.items() if dataset in held)
        if not roles:
            roles = _("None: another dataset has its role") if dataset.table else _("None: it has not been read yet")
        periods, span = dataset.profile.periods, ""
        if periods:
            frequency = say(FREQUENCIES[dataset.profile.frequency])
            span = f"{period_label(periods[0])} – {period_label(periods[-1])}, {frequency}"
        rows.append([dataset_name(dataset), word(dataset.kind) if dataset.table else "", span, roles])
    return _card(
        _("Datasets and their roles"),
        "roles",
        [_("Dataset"), _("Kind of data"), _("Periods"), _("Role in the study")],
        rows,
    )


def _abilities(lineup: Lineup) -> list[tuple[Page, bool, str]]:
    """Each page, whether it can run, and what it gives or lacks."""
    balances, series, loans = (bool(lineup[role]) for role in ("balances", "series", "loans"))
    joinable = balances and series and len(mismatches(lineup)) < len(lineup["series"])
    no_balances = _("It needs balances by class, lenders' accounts or a registry.")
    no_series = _("It needs macro series.")
    no_join = no_series if not series else no_balances if not balances else _("Its series do not fit the balances.")
    has_capital = any(has_capital_ratio(_accounts(each)) for each in lineup["lenders"])
    stressed = (
        _("Losses under a scenario, and each lender's capital.") if has_capital else _("Losses under a scenario.")
    )
    effects = (
        _("How the economy moves the default rate.") if joinable else _("How the economy moves a rate in the series.")
    )
    can_forecast = series or any(can_play(each, "series") for each in (*lineup["balances"], *lineup["lenders"]))
    forecasts = _("Forecasts of the series.") if series else _("Forecasts of the share in default.")
    can_explain = joinable or any(matching(each.profile.series, DELINQUENCY) for each in lineup["series"])
    by_lender = any(
        "lender" in each.profile.labels for role in ("balances", "series", "lenders") for each in lineup[role]
    )
    found = [
        (indicator.PAGE, balances, _("The default rate and the indicator."), no_balances),
        (macro.PAGE, can_explain, effects, no_join),
        (losses.PAGE, loans, _("Loss distributions and VaR."), _("It needs a registry or a cohort table.")),
        (forecasting.PAGE, can_forecast, forecasts, no_series),
        (stress.PAGE, joinable, stressed, no_join),
        (
            lenders.PAGE,
            by_lender,
            _("Indicators, peers and a watch list."),
            _("It needs a table with a row for each lender."),
        ),
    ]
    return [(page, can, gives if can else lacks) for page, can, gives, lacks in found]


def _accounts(dataset: Dataset) -> set[str]:
    return {*dataset.profile.columns, *(meaning.role for meaning in (dataset.meanings or {}).values())}


def outlook(lineup: Lineup, datasets: list[Dataset], with_links: bool) -> list[Block]:
    rows: list[list[Any]] = [
        [
            link(say(page.title), page.path) if with_links and can else say(page.title),
            html.Span(_("Yes") if can else _("No"), className="good" if can else "bad"),
            text,
        ]
        for page, can, text in _abilities(lineup)
    ]
    pages = _card(
        _("What each page can do"), "abilities", [_("Page"), _("Can it run?"), _("What it gives, or lacks")], rows
    )
    return [*(Remark(say(text), "warning") for text in mismatches(lineup)), _roles(lineup, datasets), pages]
