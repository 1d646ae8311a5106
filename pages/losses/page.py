"""The Losses page."""

from dataclasses import replace

from components.content import Block, Remark, Tab, View
from components.i18n import _
from components.views.losses import concentration
from components.views.losses import distribution as views
from models.core.messages import msg
from models.losses import LossesResult, summarise
from pages.engine.page import Page
from pages.engine.screen import Screen, Setup
from pages.losses.controls import setup
from services.analyses.disclosure.losses import shown_detail, shown_losses
from services.analyses.losses import against_growth, loss_distributions
from services.jobs.queue import Pending


def _tail(screen: Screen, setup: Setup, result: LossesResult) -> list[Block]:
    detail = shown_detail(setup.inputs, result, screen.gaps)
    ways = {"size": _("Size"), "lender": _("Lender"), "collateral": _("Collateral"), "loan": _("Largest loans")}
    present = set(detail.contributions["by"]) - (set() if screen.can_edit else {"loan"})
    return concentration.tail(
        result,
        detail,
        screen.select("by", _("Split by"), {key: label for key, label in ways.items() if key in present}),
    )


def _growth(setup: Setup, result: LossesResult) -> list[Block]:
    if not result.spec.growth:
        return [Remark(_("Choose a series with GDP growth under More to compare it with default."))]
    return views.against_growth(result, against_growth(setup.inputs, result))


def view(screen: Screen, setup: Setup) -> View:
    inputs, pending = setup.inputs, None
    try:
        result = loss_distributions(inputs, setup.spec)
    except Pending as waiting:
        if waiting.preview is None:
            raise
        result, pending = summarise(waiting.preview, setup.spec), waiting
    result = shown_losses(inputs, result, screen.gaps)
    periods = list(result.losses["period"].astype(str).unique())
    screen.section("", area="bar")
    period = screen.period("period", _("Cohort shown"), periods, default=setup.spec.detail_period or periods[-1])
    screen.spec = spec = setup.spec.model_copy(update={"detail_period": period})
    result = replace(result, spec=spec)
    shown = views.summary(result)
    if pending:
        shown.pending = pending
        return shown
    shown.tabs = {
        "years": Tab(_("By cohort"), lambda: views.by_year(result)),
        "cycle": Tab(_("Across years"), lambda: views.across_years(result)),
        "tail": Tab(_("The tail"), lambda: _tail(screen, setup, result)),
        "concentration": Tab(
            _("Concentration"),
            lambda: concentration.concentration(result, shown_detail(inputs, result, screen.gaps), screen.can_edit),
        ),
        "lenders": Tab(_("Lenders"), lambda: concentration.lenders(shown_detail(inputs, result, screen.gaps))),
        "amounts": Tab(_("Amounts"), lambda: views.amounts(result)),
        "tests": Tab(_("Tests"), lambda: views.tests(result)),
        "growth": Tab(_("Growth"), lambda: _growth(setup, result)),
        "registry": Tab(
            _("Registry"),
            lambda: views.registry(
                result, screen.choice("weight", _("Transitions by"), {"loans": _("Loans"), "balance": _("Balance")})
            ),
        ),
    }
    return shown


PAGE = Page(
    name="losses",
    path="/losses",
    title=msg("Losses"),
    intro=msg("The distribution of credit losses, by drawing real loans again and again."),
    view=view,
    reportable=True,
    for_viewers=(
        *("histogram", "losses", "yearly-*", "years-*", "cycle", "cycle-table", "tail-*", "var-by-size", "lorenz"),
        *("concentration", "lenders", "amounts", "balances", "exposures", "errors", "normality", "mann-whitney"),
        *("growth", "growth-lines", "funnel", "transitions-*"),
    ),
    setup=setup,
    method=[
        msg(
            "A cohort is the loans that were performing at a date, with balance K. Each replicate draws n of them "
            "with replacement; d is 1 for those that defaulted within the horizon."
        ),
        "L = Σ K·d·LGD / Σ K\nn₀ = z²·p·(1 − p) / m²,   n = n₀ / (1 + (n₀ − 1) / N)",
        msg(
            "Expected loss is the mean of L, VaR its quantile, unexpected loss their difference, and expected "
            "shortfall the mean of the worst replicates, such as the worst 1%. Unless you fix it, n is the sample that "
            "gives the default share p within the margin m at 99% confidence."
        ),
        msg(
            "VaR depends on n, so compare only figures with a similar n. Defaults are drawn independently: for a "
            "downturn, see the mix of years, the one-factor VaR or the stress test."
        ),
    ],
)
