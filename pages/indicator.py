"""The Default indicator page."""

from typing import Any

from components.content import Block, Tab, View
from components.i18n import _
from components.prose.quality import of_rates
from components.views import indicator as views
from components.words import name
from models.core.messages import Message, msg
from models.core.specs import build
from models.indicator import PdResult, PdSpec
from models.indicator.provisions import preset_rates
from pages.engine.page import Page
from pages.engine.screen import Screen, Setup
from pages.parts import data, definitions
from pages.parts.definitions import column_control
from pages.parts.scope import scope_controls
from services.analyses.disclosure.rates import shown_by_lender, shown_rates
from services.analyses.indicator import by_lender, by_lender_type
from services.datasets.record import Dataset
from services.reading.classes import Classes


def setup(screen: Screen) -> Setup:
    scope_controls(screen, open=True)
    return model(screen)


def model(screen: Screen, with_lgd: bool = False) -> Setup:
    """The study's definitions, and the indicator's own settings."""
    assert screen.treatment
    main = data.required(screen, "balances", "balances", "registry")
    notes: list[Message] = []
    with screen.within("indicator"):
        screen.section(_("Definitions"))
        classes = definitions.classes(screen, main, notes)
        with screen.quietly():  # the exit rate may come from them, but their control comes after it
            datasets = [main, *_further_data(screen, main)]
        registry = next((each for each in datasets if each.kind == "registry"), None)
        columns = [name for each in datasets if each.kind != "registry" for name in each.profile.numbers]
        columns = [name for name in dict.fromkeys(columns) if name not in classes.names]
        values = classes._asdict() | definitions.exit_rate(screen, columns, bool(registry))
        if with_lgd:
            definitions.lgd(screen)
        screen.section(_("Other columns"), open=False)
        _further_data(screen, main)
        values |= _other_columns(screen, classes, columns)
        values["since"] = screen.period("since", _("Change in shares since"), main.profile.periods, _("First"))
        if registry and "rating" not in registry.profile.columns:
            values["class_days"] = definitions.class_days(screen, registry, classes.names)
    treatment = screen.treatment
    values |= {"start": treatment.start, "end": treatment.end, "balanced": treatment.remedies.constant_lenders}
    return Setup(screen.inputs(datasets), build(PdSpec, values), datasets, notes)


def _further_data(screen: Screen, main: Dataset) -> list[Dataset]:
    roles = data.lineup(screen)
    registries = [each for each in roles["loans"] if each.kind == "registry" and main.kind != "registry"]
    offered = [each for each in (*roles["series"], *registries) if each.id != main.id]
    help_text = _("A registry adds the true migration rates; series can give a consumer share or an exit rate.")
    return data.some_of(screen, "more", _("Further data"), offered, [], help_text)


def _other_columns(screen: Screen, classes: Classes, columns: list[str]) -> dict[str, Any]:
    if not columns:
        return {}
    controls = {
        "past_due": (_("Past-due loans"), _("Without it, the share of the classes in default is shown.")),
        "total": (_("Total loans"), _("Needed only if the classes are shares.")),
        "provisions": (_("Provisions"), ""),
        "consumer_share": (_("Consumer share of loans"), ""),
    }
    values: dict[str, Any] = {
        role: column_control(screen, role, label, columns, help_text) for role, (label, help_text) in controls.items()
    }
    screen.part()
    values["provision_rates"] = {
        each: screen.percent(f"rate:{each}", _("Provision rate of {name}, %", name=name(each)), rate)
        for each, rate in preset_rates(*classes).items()
    }
    if values["consumer_share"]:
        values["consumer_rate"] = screen.percent(
            "consumer_rate", _("Rate for the consumer part of the best class, %"), 0.02
        )
    return values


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
    shown.drafts = of_rates(result, spec)
    shown.tabs = {
        "classes": Tab(_("By class"), lambda: views.by_class(result, spec)),
        "leading": Tab(_("Does it lead?"), lambda: views.leading(result)),
        "shares": Tab(_("Class shares"), lambda: views.shares(result)),
        "lgd": Tab(_("Loss given default"), lambda: views.loss_given_default(result, spec)),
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
        *("lenders", "rates", "overdue", "exit-rate"),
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
