"""The Default indicator page."""

from typing import Any

from components.content import Block, Tab, View
from components.i18n import _
from components.views import indicator as views
from components.words import name, word
from models.core.messages import InputError, msg
from models.core.specs import build
from models.indicator import PdResult, PdSpec
from models.indicator.provisions import preset_rates
from models.portfolio.segments import segment_kind
from models.portfolio.spec import PUBLISHED_CLASS_DAYS
from pages.engine.screen import Page, Screen, Setup
from pages.shared_controls import lender_filters, sample_window, scale_control
from services.analyses.disclosure.rates import shown_by_lender, shown_rates
from services.analyses.indicator import by_lender, by_lender_type
from services.datasets.record import Dataset
from services.reading import roles
from services.reading.classes import Classes

EXIT_RATES = [step / 100 for step in range(101)]


def _classes(screen: Screen, data: Dataset) -> tuple[list[str], list[str]]:
    if data.kind == "registry":
        labels = data.profile.labels.get("rating", [])
        scale = scale_control(screen, labels)
        suggested = Classes(*scale.split(scale.spelled(labels)))
        options = suggested.names
    else:
        options, suggested = data.profile.balances, data.class_split
    performing = screen.multi("performing", _("Performing classes, best first"), options, suggested.performing)
    default = screen.multi("default", _("Classes in default"), options, suggested.default)
    if not performing or not default:
        raise InputError("Choose at least one performing class and one class in default.")
    return performing, default


def setup(screen: Screen) -> Setup:
    screen.section(_("Data"))
    data = screen.pick(_("Balances or registry"), "balances", "registry", also="series")
    performing, default = _classes(screen, data)
    screen.part()
    help_text = _("A registry adds the true migration rates; series can give a consumer share or an exit rate.")
    further = ["series"] if data.kind == "registry" else ["series", "registry"]
    more = screen.pick_more("more", _("Further data"), data, *further, help=help_text)
    registry = next((each for each in (data, *more) if each.kind == "registry"), None)
    others = [
        column
        for each in (data, *more)
        if each.kind != "registry"
        for column in each.profile.numbers
        if column not in (*performing, *default)
    ]

    def column(role: str, label: str, help: str = "") -> str | None:
        found = roles.matching(others, roles.BALANCE_EXTRAS.get(role, ""))
        return screen.select(role, label, others, next(iter(found), None), help, empty=_("None")) if others else None

    values: dict[str, Any] = {"performing": performing, "default": default}
    screen.section(_("Exit from default"))
    sources = {"fixed": _("A fixed rate")} | ({"registry": _("Measured from the registry")} if registry else {})
    sources |= {"write_offs": _("Write-offs"), "column": _("A series of rates")} if others else {}
    source = values["exit_rate_from"] = (
        screen.select("exit_rate_from", _("Source"), sources) if len(sources) > 1 else "fixed"
    )
    screen.part()
    if source == "fixed":
        values["exit_rate"] = screen.slider(
            "exit_rate",
            _("Exit rate"),
            EXIT_RATES,
            0.2,
            _("The share of defaulted loans cured or written off each period. Published: 20% a month."),
            "%",
        )
    elif source == "write_offs":
        values["write_offs"] = column("write_offs", _("Write-offs"))
    elif source == "column":
        values["exit_rate_column"] = column("exit_rate_column", _("Exit rate, as a fraction"))

    screen.section(_("Filters"))
    values |= sample_window(screen, data.profile.periods) | lender_filters(screen, data)
    if "segment" in data.profile.labels:
        values["segment"] = screen.select("segment", _("Portfolio"), data.profile.labels["segment"], empty=_("All"))
    if "lender" in data.profile.labels:
        values["balanced"] = screen.switch(
            "balanced", _("Balanced panel"), help=_("Leave out lenders that enter or leave.")
        )
    values["since"] = screen.period("since", _("Change in shares since"), data.profile.periods, _("First"))

    if others:
        screen.section(_("Other columns"), open=False)
        values["past_due"] = column("past_due", _("Past-due loans"), _("Without it, the classes in default stand in."))
        values["total"] = column("total", _("Total loans"), _("Needed only if the classes are shares."))
        screen.section(_("Provisions"), open=False)
        values["provisions"] = column("provisions", _("Provisions"))
        values["consumer_share"] = column("consumer_share", _("Consumer share of loans"))
        screen.part()
        preset = preset_rates(performing, default)
        values["provision_rates"] = {
            each: screen.percent(f"rate:{each}", _("Provision rate of {name}, %", name=name(each)), rate)
            for each, rate in preset.items()
        }
        values["consumer_rate"] = screen.percent(
            "consumer_rate", _("Rate for the consumer part of the best class, %"), 0.02
        )
    if registry and "rating" not in registry.profile.columns:
        values["class_days"] = _class_days(screen, registry, [*performing, *default])
    return Setup(screen.inputs([data, *more]), build(PdSpec, values), [data, *more])


def _class_days(screen: Screen, registry: Dataset, classes: list[str]) -> dict[str, list[int]]:
    screen.section(_("Days past due by class"), open=False)
    screen.hint(_("The most days late that each class allows."))
    table = {}
    for kind in dict.fromkeys(map(segment_kind, registry.profile.labels.get("segment", ["all"]))):
        preset = [*PUBLISHED_CLASS_DAYS[kind], 360]
        table[kind] = [
            screen.number(f"days:{kind}:{each}", each, days, whole=True)
            for each, days in zip(classes[:-1], preset, strict=False)
        ]
        screen.side_by_side(len(table[kind]), word(kind))
    return table if screen.can_edit else PUBLISHED_CLASS_DAYS | table  # a viewer has no controls for small segments


def _lenders(screen: Screen, setup: Setup, result: PdResult) -> list[Block]:
    """A viewer of loan-level data gets only the map, in which small groups are hidden."""
    inputs, spec = setup.inputs, setup.spec
    heat_map = views.lenders(shown_by_lender(inputs, spec, screen.gaps))
    if inputs.fewest:
        return heat_map
    rates = by_lender(inputs, spec).default_rate, by_lender_type(inputs, spec).default_rate
    return [*heat_map, *views.default_rates_by_group(result, *rates)]


def view(screen: Screen, setup: Setup) -> View:
    spec, result = setup.spec, shown_rates(setup.inputs, setup.spec, screen.gaps)
    shown = views.summary(result)
    shown.tabs = {
        "classes": Tab(_("By class"), lambda: views.by_class(result, spec)),
        "leading": Tab(_("Does it lead?"), lambda: views.leading(result)),
        "shares": Tab(_("Class shares"), lambda: views.shares(result)),
        "lgd": Tab(_("Loss given default"), lambda: views.loss_given_default(result)),
        "lenders": Tab(_("Lenders"), lambda: _lenders(screen, setup, result)),
        "numbers": Tab(_("Numbers"), lambda: views.numbers(result, spec)),
    }
    return shown


PAGE = Page(
    name="indicator",
    path="/indicator",
    title=msg("Default indicator"),
    intro=msg("Downgrades and defaults, inferred from balances by risk class."),
    view=view,
    reportable=True,
    for_viewers=(
        *("indicator", "class-*", "classes", "past-due", "lead-lag", "granger", "shares", "lgd", "provisions"),
        *("lenders", "rates", "exit-rate"),
    ),
    setup=setup,
    method=[
        msg(
            "S are the balances of the performing classes 1 to m, D the balance in default and r the exit rate. The "
            "flows F out of each class follow from the changes in balances:"
        ),
        "F(m,t) = D(t) − D(t−1) + r·D(t−1)\nF(i,t) = S(i+1,t) − S(i+1,t−1) + F(i+1,t)\nPD(i,t) = F(i,t) / S(i,t−1)",
        msg(
            "The indicator is the mean of the class PDs, weighted by balance. The default rate is F(m) over all "
            "performing loans."
        ),
        msg(
            "It assumes that a loan moves at most one class in a period and that none improves. The level depends on "
            "the exit rate, which balances cannot reveal: measure it from a registry if you have one. Lenders that "
            "enter or leave cause false jumps."
        ),
    ],
)
