"""The Lenders page."""

from typing import Any

from components.content import Block, Remark, Tab, View
from components.i18n import _, say, style
from components.prose.quality import of_lenders
from components.views.lenders import indicators as views
from components.views.lenders.indicators import Focus
from components.views.lenders.record import record
from components.views.lenders.shocks import sensitivities
from components.words import lender_name, word
from models.core.messages import InputError, Message, msg
from models.core.specs import build
from models.lenders import LendersResult, LendersSpec
from models.lenders.spec import WatchSpec
from pages import indicator
from pages.engine.page import Page
from pages.engine.screen import NoData, Screen, Setup
from pages.parts import capital, data
from pages.parts.controls import any_of
from pages.parts.scope import scope_controls
from services.analyses import lenders
from services.datasets.record import Dataset
from services.datasets.withholding import Withheld

USUAL = WatchSpec()


def _further(screen: Screen) -> list[Dataset]:
    """The series, which may hold published ratios or prices, and a registry for the largest debtors. A viewer does
    without any that may show single loans."""
    roles = data.lineup(screen)
    found = [*data.held(screen, "series"), *(each for each in roles["loans"] if each.kind == "registry")]
    found = [each for each in found if each.kind != "registry" or not capital.lacking(screen, each)]
    return data.taken(screen, [each for each in found if not (screen.viewer and screen.viewer.is_guarded(each))])


def _watch(screen: Screen) -> dict[str, Any]:
    screen.section(_("Watch list"), open=False)
    return {
        "times_peers": screen.number("times_peers", _("Delinquency, times its peers'"), USUAL.times_peers),
        "npl_rise": screen.percent("npl_rise", _("Its rise in a year, pp"), USUAL.npl_rise),
        "coverage": screen.percent("coverage", _("Least coverage, %"), USUAL.coverage),
        "excess_growth": screen.percent("excess_growth", _("Credit growth beyond its peers', pp"), USUAL.excess_growth),
    }


def setup(screen: Screen) -> Setup:
    scope_controls(screen)
    assert screen.treatment
    notes: list[Message] = []
    values: dict[str, Any] = {"start": screen.treatment.start}
    datasets = [*capital.accounts(screen, notes), *_further(screen)]
    if any(len(each.profile.periods) > 1 for each in data.held(screen, "balances")):
        with screen.nested(_("Definitions")):
            rates = indicator.model(screen)
        values["pd"], datasets, notes = rates.spec, [*rates.datasets, *datasets], [*notes, *rates.notes]
    with_lenders = [each for each in datasets if "lender" in each.profile.labels]
    if not with_lenders:
        raise NoData("lenders")
    inputs = screen.inputs(datasets)
    if inputs.fewest:  # before the controls, which list the lenders
        raise Withheld("Withheld from viewers: this page may show single loans. Ask to be made an editor.")

    screen.section(_("Comparison"))
    periods = sorted({period for each in with_lenders for period in each.profile.periods}, reverse=True)
    values["end"] = (screen.period("date", _("Date"), periods, _("Last")) if periods else None) or screen.treatment.end
    has_types = any("lender_type" in each.profile.labels for each in with_lenders)
    ways = ({"type": _("By type")} if has_types else {}) | {"size": _("By size"), "all": _("All")}
    values["peers"] = screen.choice("peers", _("Peer groups"), ways, "type" if has_types else "all")
    prices, values["prices"] = lenders.price_series(inputs), ""
    if prices:
        values["prices"] = (
            screen.select("prices", _("Prices, for real growth"), prices, prices[0], empty=_("None")) or ""
        )
    measure = lenders.indicators(inputs, build(LendersSpec, values)).capital_measure
    values["watch"] = _watch(screen)
    values |= capital.at_the_start(screen, is_leverage=measure == "leverage")
    values["lgd"] = capital.lgd(screen)
    values["sensitivity"] = capital.shock_sizes(screen)
    used = [
        each
        for each in datasets
        if each in with_lenders or values["prices"] in each.profile.series or each.kind != "series"
    ]
    return Setup(screen.inputs(used), build(LendersSpec, values), used, notes)


def _focus(screen: Screen, result: LendersResult) -> Focus:
    options = {"system": word("(system)")} | {f"group:{each}": word(each) for each in result.group_names}
    names = {f"lender:{each}": lender_name(each) for each in result.table.index}
    options |= dict(sorted(names.items(), key=lambda pair: pair[1]))
    kind, _colon, name = screen.select("focus", _("Show"), options).partition(":")
    return Focus(group=name if kind == "group" else None, lender=name if kind == "lender" else None)


def _peers(screen: Screen, result: LendersResult, focus: Focus) -> list[Block]:
    options = {each: lender_name(each) for each in result.table.index}
    return views.against_peers(result, focus.lender or screen.select("compared", _("Lender"), options))


def _backtest(screen: Screen, setup: Setup, result: LendersResult) -> list[Block]:
    screen.spec = setup.spec.model_copy(update={"backtest": True})
    return record(lenders.backtest_of(setup.inputs, result))


def view(screen: Screen, setup: Setup) -> View:
    inputs, result = setup.inputs, lenders.indicators(setup.inputs, setup.spec)
    screen.section("", area="bar")
    focus = _focus(screen, result)
    screen.section(_("Indicators"), open=False)
    options = {each: views.label_of(each) for each in result.indicators}
    chosen = any_of(screen, "indicators", _("Shown in the charts and the table"), options, views.usual(result))
    shown = views.summary(result, focus, chosen)
    whose = "" if focus == Focus() else focus.label
    shown.drafts = of_lenders(result, lambda each: views.series_of(result, each, focus), whose)
    shown.tabs = {
        "table": Tab(_("All lenders"), lambda: views.all_lenders(result, focus, chosen)),
        "watch": Tab(_("Watch list"), lambda: views.watch_list(result, focus)),
        "peers": Tab(_("Against its peers"), lambda: _peers(screen, result, focus)),
    }
    if any(len(result.indicators[each].by_lender) > 1 for each in chosen[views.MAIN_CHARTS :]):
        shown.tabs["charts"] = Tab(
            _("More charts"), lambda: views.over_time(result, focus, chosen[views.MAIN_CHARTS :])
        )
    if lenders.can_be_shocked(inputs, result):
        shown.tabs["shocks"] = Tab(_("Single shocks"), lambda: _shocks(setup, result))
    if (screen.access or setup.spec.backtest) and lenders.can_be_backtested(inputs, result):
        shown.tabs["backtest"] = Tab(_("Backtest"), lambda: _backtest(screen, setup, result))
    if screen.access and (codes := style().codes):
        shown.tabs["key"] = Tab(_("Key to the codes"), lambda: views.key_to(codes))
    return shown


def _shocks(setup: Setup, result: LendersResult) -> list[Block]:
    try:
        return sensitivities(lenders.sensitivities_of(setup.inputs, result), setup.spec)
    except InputError as error:
        return [Remark(say(error.message), "warning")]


PAGE = Page(
    name="lenders",
    path="/lenders",
    title=msg("Lenders"),
    intro=msg("Each lender over time and against its peers, and those to look at first."),
    view=view,
    reportable=True,
    setup=setup,
    method=[
        msg(
            "A group's ratio is that of its sums, over the lenders that report both sides of it. Flows are those of "
            "the last year, over that year's mean balance. Growth compares the same lenders, with the loans of any "
            "that were taken over added to the earlier year."
        ),
        msg(
            "Where there are balances by class, the study's definition of default gives the delinquency ratio. "
            "Write-offs lower that ratio without any debtor paying, so look at it with them added back. Growth is not "
            "corrected for changes in exchange rates."
        ),
        msg(
            "The watch list applies plain thresholds, which you can change. It has not been tested as a predictor of "
            "failure, and knows nothing of liquidity or market risk."
        ),
    ],
)
