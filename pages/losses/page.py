"""The Losses page."""

import math
from dataclasses import replace
from typing import Any

from components.content import Block, Remark, Tab, View
from components.guesses import published_regressors
from components.i18n import _
from components.views.losses import concentration
from components.views.losses import distribution as views
from components.words import name
from models.core.messages import InputError, msg
from models.core.periods import parse_period
from models.core.specs import build
from models.losses import LossesResult, LossesSpec, summarise
from models.losses.lgd import collateral_lgd, segment_lgd
from models.losses.thresholds import published_threshold
from models.portfolio.registry import ONE_SEGMENT
from models.portfolio.scales import LETTERS, PRESETS
from pages.engine.screen import Page, Screen, Setup
from pages.shared_controls import CONFIDENCES, LGDS, lender_filters, sample_window, scale_control
from services.analyses.disclosure.losses import shown_detail, shown_losses
from services.analyses.losses import against_growth, loss_distributions
from services.datasets.record import Dataset
from services.jobs.queue import Pending

REPLICATES = [1_000, 5_000, 10_000, 20_000, 50_000, 100_000, 200_000, 500_000, 1_000_000]
MARGINS = [0.001, 0.002, 0.0025, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.03, 0.05]
DAYS = (1, 15, 30, 31, 60, 61, 90, 91, 120, 180)
MOST_EDITABLE = 12  # segments, and kinds of collateral


def _cohort_controls(screen: Screen, data: Dataset, segments: list[str]) -> dict[str, Any]:
    screen.section(_("Cohorts"))
    first, last = (parse_period(data.profile.periods[end]).asfreq("M") for end in (0, -1))
    values = {"horizon": screen.number("horizon", _("Horizon, months"), min(12, (last - first).n or 12), whole=True)}
    values["cohorts"] = screen.select(
        "cohorts", _("Start a cohort"), {"yearly": _("Once a year"), "all": _("At every date")}
    )
    screen.side_by_side()
    rules = {"end": _("At the horizon"), "ever": _("At any time")}
    values["default_rule"] = screen.choice(
        "default_rule",
        _("A loan counts if it is in default"),
        rules,
        help=_("The first is the published rule. It drops loans that are no longer reported, so it hides write-offs."),
    )
    return values | _default_controls(screen, data, segments)


def _default_controls(screen: Screen, data: Dataset, segments: list[str]) -> dict[str, Any]:
    """Where default begins. Ratings on no clear scale can be passed over if there are days past due."""
    labels, has_days = data.profile.labels.get("rating", []), "days_past_due" in data.profile.columns
    thresholds, scale = {}, None
    try:
        scale = scale_control(screen, labels)
        thresholds = {rating: _("Rating {rating}", rating=rating) for rating in scale.classes[1:]}
    except InputError:
        if not has_days:
            raise
    if has_days:
        days = [str(days) for days in DAYS if not scale or scale.place(days) is None]
        thresholds |= {each: _("{days} days past due", days=each) for each in days}
    values: dict[str, Any] = {"default_from": {}}
    is_confirmed = {"scale", "order"} & screen.values.keys()  # until then, the results say which scale was guessed
    if scale and scale is not LETTERS and is_confirmed:
        values["scale"] = scale.name if scale.name in PRESETS else list(scale.classes)
    for segment in segments:
        label = (
            _("Default begins at") if segment == ONE_SEGMENT else _("Default in '{name}' begins at", name=name(segment))
        )
        usual = published_threshold(segment) if scale is LETTERS else scale.default_from if scale else "91"
        chosen = screen.select(f"default_from:{segment}", label, thresholds, usual)
        values["default_from"][segment] = chosen if scale and chosen in scale.classes else int(chosen)
    return values


def _lgd_controls(screen: Screen, data: Dataset, segments: list[str]) -> dict[str, Any]:
    screen.section(_("Loss given default"))
    preset, kinds = LossesSpec(), data.profile.labels.get("collateral", [])[:MOST_EDITABLE]
    table: dict[str, dict[str, float]] = {segment: {} for segment in segments}
    for kind in kinds:
        for segment in segments:
            published = collateral_lgd(segment, kind, preset)
            value = screen.percent(
                f"lgd:{segment}:{kind}", f"{name(segment)}, %", None if math.isnan(published) else published
            )
            table[segment] |= {} if value is None else {kind: value}
        screen.side_by_side(len(segments), _("Collateral: {name}", name=name(kind)))
    if kinds or "lgd" in data.profile.columns:
        screen.hint(_("A loan's own LGD comes first, then its collateral's. The rest take their segment's:"))
    lgd = {
        s: screen.slider(f"lgd:{s}", _("LGD of '{name}'", name=name(s)), LGDS, segment_lgd(s, preset), unit="%")
        for s in segments
    }
    untouched = not any(f"lgd:{segment}" in screen.values for segment in segments)
    return {"lgd": None if untouched and (kinds or "lgd" in data.profile.columns) else lgd, "collateral_lgd": table}


def setup(screen: Screen) -> Setup:
    screen.section(_("Data"))
    data = screen.pick(_("Registry or cohort table"), "registry", "cohorts")
    segments = data.profile.labels.get("segment", [ONE_SEGMENT])[:MOST_EDITABLE]
    screen.section(_("Simulation"))
    values: dict[str, Any] = {
        "confidence": screen.slider("confidence", _("Confidence"), CONFIDENCES, 0.99, unit="%"),
        "replicates": screen.slider("replicates", _("Replicates"), REPLICATES, 100_000),
        "margin": screen.slider(
            "margin",
            _("Margin of error that sets n"),
            MARGINS,
            0.01,
            _("A smaller margin draws more loans, which lowers VaR."),
            "%",
        ),
        "sample_size": screen.number("sample_size", _("Or a fixed n"), None, empty=_("From the margin"), whole=True),
    }
    if data.kind == "registry":
        values |= _cohort_controls(screen, data, segments)
    values |= _lgd_controls(screen, data, segments)
    screen.section(_("Filters"), open=False)
    values |= sample_window(screen, data.profile.periods) | lender_filters(screen, data)
    screen.section(_("More"), open=False)
    series = screen.pick_more("series", _("Series with GDP growth"), data, "series", default=data.synthetic)
    if columns := [column for each in series for column in each.profile.series]:
        values["growth"] = screen.select(
            "growth", _("Growth series, in percent"), columns, next(iter(published_regressors(columns, "M")), None)
        )
    screen.part()
    values["correlation"] = screen.percent(
        "correlation", _("Asset correlation of the one-factor VaR, %"), None, empty=_("Basel's")
    )
    values["show_ids"] = screen.can_edit and screen.switch("show_ids", _("Show the ids of the largest loans"))
    values["seed"] = screen.number("seed", _("Seed"), 1, whole=True)
    return Setup(screen.inputs([data, *series]), build(LossesSpec, values), [data, *series])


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
            "shortfall the mean from VaR on. Unless you fix it, n is the sample that gives the default share p within "
            "the margin m at 99% confidence."
        ),
        msg(
            "VaR depends on n, so compare only figures with a similar n. Defaults are drawn independently: for a "
            "downturn, see the mix of years, the one-factor VaR or the stress test."
        ),
    ],
)
