"""The Stress test page's tabs on the lenders."""

from components.content import Block, Notes, Remark
from components.exhibits import where
from components.i18n import _, say
from components.views.lenders import capital, shocks
from components.words import lender_name, word
from models.core.names import SYSTEM
from models.stress import StressResult, cautions
from pages.engine.screen import Screen, Setup
from services.analyses.disclosure.rates import require_large_lenders
from services.analyses.stress import sensitivities_of


def capital_tab(screen: Screen, setup: Setup, result: StressResult) -> list[Block]:
    if result.lenders is None:
        text = _(
            "With a table of lenders (loans, provisions, capital, risk-weighted assets), this tab gives each "
            "one's shortfall and capital ratio. The Data page has a template."
        )
        return [Remark(text)]
    require_large_lenders(setup.inputs, result.lenders.indicator)
    solvency = result.solvency
    case = screen.choice("capital_case", _("Case"), {each: word(each) for each in ("scenario", "baseline")})
    warnings = [Remark(say(each), "warning") for each in cautions.lender_warnings(result)]
    if result.has_capital and not setup.inputs.fewest:  # the headline has them
        warnings = []
    lesser = Notes(cautions.lender_notes(result))
    if not result.has_capital:
        return [*warnings, capital.ranking(solvency, case), lesser]
    ranked = where(solvency.by_lender, scenario=case).dropna(subset="rank").sort_values("rank")["lender"]
    lender = screen.select("waterfall_of", _("Waterfall of"), {each: lender_name(each) for each in (SYSTEM, *ranked)})
    return [
        *warnings,
        capital.tiles(solvency, case),
        *capital.system_charts(solvency, case),
        capital.ranking(solvency, case),
        capital.weakest(solvency, case),
        capital.waterfall(solvency, case, lender),
        capital.system_table(solvency),
        lesser,
    ]


def shocks_tab(setup: Setup, result: StressResult) -> list[Block]:
    return shocks.sensitivities(sensitivities_of(setup.inputs, result), result.spec)
