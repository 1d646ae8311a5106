"""The Losses page."""

from dataclasses import replace

from components.content import Block, Remark, Tab, View, exhibits_in
from components.i18n import _, say
from components.prose import losses as prose
from components.views.losses import book as book_views
from components.views.losses import concentration
from components.views.losses import distribution as views
from models.core.messages import InputError, msg
from models.losses import LossesResult, summarise
from models.losses.book import BookResult
from pages.engine.page import Page
from pages.engine.screen import Screen, Setup
from pages.losses.controls import setup
from services.analyses.disclosure.losses import shown_detail, shown_losses
from services.analyses.losses import (
    against_capital,
    against_growth,
    book_of,
    has_vintages,
    loss_distributions,
    vintages_of,
)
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


def _book(screen: Screen, setup: Setup, result: LossesResult, book: BookResult) -> list[Block]:
    ways = {"segment": _("Segment"), "lender": _("Lender"), "debtor": _("Largest debtors")}
    counts = book.contributions["by"].value_counts()
    by = screen.select(
        "book_by", _("Split by"), {key: ways[key] for key in ways if counts.get(key, 0) > 1 or key == "debtor"}
    )
    blocks = [*book_views.measures(book, result), book_views.contributions(book, by)]
    if book.lenders is not None:
        rows, notes = against_capital(setup.inputs, book)
        blocks += book_views.lenders(rows, result.spec.confidence, notes)
    return [*blocks, *book_views.inputs(book)]


def _vintages(setup: Setup) -> list[Block]:
    try:
        return book_views.vintages(*vintages_of(setup.inputs, setup.spec))
    except InputError as error:
        return [Remark(say(error.message), "warning")]


def _is_registry(setup: Setup) -> bool:
    return any(each.kind == "registry" for each in setup.datasets)


def _add_book(screen: Screen, setup: Setup, result: LossesResult, shown: View) -> None:
    """Beside the bootstrap. Viewers of loan-level data get none, since its tail shows the largest debtors."""
    try:
        book = book_of(setup.inputs, setup.spec)
    except Pending as waiting:
        shown.pending = waiting
        return
    except InputError as error:
        problem = msg("There is no distribution of the whole book. {problem}", problem=error.message)
        shown.notes = [problem, *shown.notes]
        return
    exhibits_in(shown.main)[0].half = True
    shown.main.append(book_views.histogram(book))
    shown.sentence += f" {book_views.sentence(book, result.spec.confidence)}"
    shown.notes = [*shown.notes, *book.notes]
    shown.drafts["book-histogram"] = lambda: prose.whole_book(book, result, _is_registry(setup))
    shown.tabs["book"] = Tab(_("Whole book"), lambda: _book(screen, setup, result, book))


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
    shown.drafts["yearly-expected_loss"] = lambda: prose.cohorts(result, _is_registry(setup))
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
    if not inputs.fewest:
        _add_book(screen, setup, result, shown)
    if has_vintages(inputs) and not inputs.fewest:
        shown.tabs["vintages"] = Tab(_("Vintages"), lambda: _vintages(setup))
    return shown


PAGE = Page(
    name="losses",
    path="/losses",
    title=msg("Losses"),
    intro=msg("The distribution of credit losses, in past cohorts and in the whole book held now."),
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
            "downturn, see the whole book or the stress test."
        ),
        msg(
            "The whole book is the loans performing at the last date. All of a debtor's loans default together, when a "
            "mix of the economy Z and its own luck e falls under a threshold:"
        ),
        "√ρ·Z + √(1 − ρ)·e < Φ⁻¹(PD)",
        msg(
            "PD is the share of its segment and class that defaulted in the past cohorts, so it does not foresee the "
            "next year. The correlation ρ is estimated from those cohorts if there are enough, and is otherwise "
            "Basel's; VaR is very sensitive to it. One economy moves every segment, and LGD does not rise in a "
            "downturn."
        ),
    ],
)
