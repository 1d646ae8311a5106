"""The Losses page's controls, and the spec that they make."""

import math
from typing import Any

from components.guesses import published_regressors
from components.i18n import _, say
from components.views.basis import threshold_words
from components.widgets import button
from components.words import name
from models.core.messages import InputError, Message, grave, msg
from models.core.periods import parse_period
from models.core.specs import build
from models.losses import LossesSpec
from models.losses.lgd import collateral_lgd, segment_lgd
from models.portfolio.registry import ONE_SEGMENT
from models.portfolio.scales import LETTERS, PRESETS, Scale
from models.portfolio.segments import segment_kind
from models.portfolio.spec import PUBLISHED_CLASS_DAYS
from pages.engine.screen import Screen, Setup
from pages.parts import capital, data, definitions
from pages.parts.controls import CONFIDENCES, sample_window
from pages.parts.scope import scope_controls
from services.datasets.record import Dataset

REPLICATES = [1_000, 5_000, 10_000, 20_000, 50_000, 100_000, 200_000, 500_000, 1_000_000]
MARGINS = [0.001, 0.002, 0.0025, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.03, 0.05]
LGDS = [step / 100 for step in range(101)]
DAYS = (1, 15, 30, 31, 60, 61, 90, 91, 120, 180)
DAYS_IN_DEFAULT = 91  # where the ratings are on no clear scale
MOST_EDITABLE = 12  # segments, and kinds of collateral
Thresholds = dict[str, int | str]  # by segment: days past due, or a rating


def setup(screen: Screen) -> Setup:
    scope_controls(screen)
    return model(screen)


def model(screen: Screen) -> Setup:
    loans = data.required(screen, "loans", "registry", "cohorts")
    notes: list[Message] = []
    with screen.within("losses"):
        screen.section(_("Definitions"))
        scale = _scale(screen, loans) if loans.kind == "registry" else None
        lgd = _study_lgd(screen, loans, notes)
        values = _simulation(screen) | _cohorts(screen, loans)
        if loans.kind == "registry":
            values |= _default(screen, loans, scale, notes)
        values |= _lgd(screen, loans, lgd)
        values |= _debtors(screen, loans)
        screen.section(_("More"), open=False)
        values["growth"], series = _growth(screen)
        values["correlation"] = screen.percent(
            "correlation", _("Asset correlation, %"), None, empty=_("Estimated, or Basel's")
        )
        values["show_ids"] = screen.can_edit and screen.switch("show_ids", _("Show the ids of the largest loans"))
        values["seed"] = screen.number("seed", _("Seed"), 1, whole=True)
    has_lenders = "lender" in loans.profile.labels and screen.can_edit
    datasets = [loans, *series, *(capital.accounts(screen, []) if has_lenders else [])]
    return Setup(screen.inputs(datasets), build(LossesSpec, values), datasets, notes)


def _debtors(screen: Screen, loans: Dataset) -> dict[str, Any]:
    ways = {"group": _("Economic group"), "debtor": _("Debtor")}
    ways = {key: label for key, label in ways.items() if f"{key}_id" in loans.profile.columns}
    if not ways:
        return {}
    screen.section(_("Debtors"), open=False)
    values = {
        "together": screen.select("together", _("Loans default together by"), ways | {"loan": _("Each by itself")})
    }
    if "debtor" in ways and loans.kind == "registry":
        help_text = _("At any lender. It applies on this page alone.")
        is_worst = screen.switch(
            "debtor_rating", _("A debtor's worst rating applies to all their loans"), help=help_text
        )
        values["debtor_rating"] = "worst" if is_worst else "own"
    return values


def _segments(screen: Screen, loans: Dataset) -> list[str]:
    """The scope's own comes first."""
    assert screen.treatment
    chosen = screen.treatment.scope.segment
    return sorted(loans.profile.labels.get("segment", [ONE_SEGMENT]), key=lambda segment: segment != chosen)


def _scale(screen: Screen, registry: Dataset) -> Scale | None:
    """Ratings on no clear scale can be passed over if there are days past due."""
    try:
        return definitions.rating_scale(screen, registry)
    except InputError:
        if "days_past_due" not in registry.profile.columns:
            raise
        return None


def _simulation(screen: Screen) -> dict[str, Any]:
    screen.section(_("Simulation"))
    values = {
        "confidence": screen.slider("confidence", _("Confidence"), CONFIDENCES, 0.99, unit="%"),
        "replicates": screen.slider("replicates", _("Replicates"), REPLICATES, 100_000),
        "sample_size": screen.number(
            "sample_size", _("Loans in each replicate, n"), None, empty=_("From the margin"), whole=True
        ),
    }
    screen.part()
    if values["sample_size"] is None:
        help_text = _("A smaller margin draws more loans, which lowers VaR.")
        values["margin"] = screen.slider("margin", _("Margin of error that sets n"), MARGINS, 0.01, help_text, "%")
    return values


def _cohorts(screen: Screen, loans: Dataset) -> dict[str, Any]:
    screen.section(_("Cohorts"))
    values: dict[str, Any] = sample_window(screen, [loans], (_("First cohort"), _("Last cohort")))
    if loans.kind != "registry":
        return values
    dropped = {each.since for each in screen.source(loans).findings() if each.remedied and each.periods}
    periods = [period for period in loans.profile.periods if period not in dropped]
    first, last = (parse_period(periods[end]).asfreq("M") for end in (0, -1))
    values["horizon"] = screen.number("horizon", _("Horizon, months"), min(12, (last - first).n or 12), whole=True)
    values["cohorts"] = screen.select(
        "cohorts", _("Start a cohort"), {"yearly": _("Once a year"), "all": _("At every date")}
    )
    screen.side_by_side()
    values["default_rule"] = screen.choice(
        "default_rule",
        _("A loan counts if it is in default"),
        {"end": _("At the horizon"), "ever": _("At any time")},
        help=_(
            "The first is the Colombian study's rule. It drops loans that are no longer reported, "
            "so it hides write-offs."
        ),
    )
    return values


def _of_study(screen: Screen, registry: Dataset, scale: Scale | None) -> Thresholds:
    """Without ratings, a class is its days past due, which the user may have changed."""
    segments = _segments(screen, registry)
    if scale is None:
        return dict.fromkeys(segments, DAYS_IN_DEFAULT)
    assert scale.default_from
    found: Thresholds = dict.fromkeys(segments, scale.default_from)
    if "rating" not in registry.profile.columns:
        days = definitions.class_days(screen, registry, list(scale.classes))
        for segment in segments:
            if (limits := days[segment_kind(segment)]) != PUBLISHED_CLASS_DAYS[segment_kind(segment)]:
                found[segment] = limits[scale.classes.index(scale.default_from) - 1] + 1
    return found


def _default(screen: Screen, registry: Dataset, scale: Scale | None, notes: list[Message]) -> dict[str, Any]:
    """The study's definition, unless a segment is given one of its own."""
    of_study = _of_study(screen, registry, scale)
    options = {rating: _("Rating {rating}", rating=rating) for rating in scale.classes[1:]} if scale else {}
    if "days_past_due" in registry.profile.columns:
        days = [str(days) for days in DAYS if not scale or scale.place(days) is None]
        options |= {each: _("{days} days past due", days=each) for each in days}
    has_own = any(screen.get(f"default_from:{segment}") for segment in of_study)
    screen.section(_("Default by segment"), open=has_own)
    first = dict(of_study)
    for segment in list(of_study)[:MOST_EDITABLE]:
        label = _("Default in '{name}' begins at", name=name(segment))
        if chosen := screen.select(f"default_from:{segment}", label, options, empty=_("As in the study")):
            first[segment] = chosen if scale and chosen in scale.classes else int(chosen)
    screen.part()
    if scale and first != of_study:
        text = msg(
            "Losses count default {own}, but the study's other pages {shared}. Their figures cannot be compared.",
            own=threshold_words(first),
            shared=threshold_words(of_study),
        )
        notes.append(text)
        screen.show(button(_("Use the study's definition"), "one_definition"))
    screen.on("one_definition", lambda _none: screen.update({}, forget=lambda key: key.startswith("default_from:")))
    values: dict[str, Any] = {"default_from": first}
    if scale and scale.classes != LETTERS.classes and definitions.is_scale_confirmed(screen):
        values["scale"] = scale.name if scale.name in PRESETS else list(scale.classes)  # else a note says the guess
    return values


def _study_lgd(screen: Screen, loans: Dataset, notes: list[Message]) -> float | None:
    """The study's LGD. Under its box stands whatever takes its place on this page, and the way back."""
    lgd = definitions.lgd(screen)
    keys = {f"lgd:{segment}": segment for segment in _segments(screen, loans)[:MOST_EDITABLE]}
    screen.on("one_lgd", lambda _none: screen.update({}, forget=lambda key: key in keys))
    if own := [segment for key, segment in keys.items() if screen.get(key) not in (None, lgd)]:
        text = grave(
            "The study's LGD does not apply to these segments, which have their own under 'LGD by segment and "
            "collateral': {segments}.",
            segments=own,
        )
        screen.hint(say(text))
        screen.show(button(_("Use the study's LGD for every segment"), "one_lgd"))
        if lgd is not None:
            notes.append(text)
    if "lgd" in loans.profile.columns or "collateral" in loans.profile.labels:
        screen.hint(_("On this page it applies only to loans with no LGD of their own and no known collateral."))
    screen.part()
    return lgd


def _lgd(screen: Screen, loans: Dataset, of_study: float | None) -> dict[str, Any]:
    screen.section(_("LGD by segment and collateral"), open=False)
    every = _segments(screen, loans)
    segments, kinds = every[:MOST_EDITABLE], loans.profile.labels.get("collateral", [])[:MOST_EDITABLE]
    preset = LossesSpec(lgd=of_study)
    table: dict[str, dict[str, float]] = {segment: {} for segment in segments}
    for kind in kinds:
        for segment in segments:
            published = collateral_lgd(segment, kind, preset)
            value = screen.percent(
                f"lgd:{segment}:{kind}", f"{name(segment)}, %", None if math.isnan(published) else published
            )
            table[segment] |= {} if value is None else {kind: value}
        screen.side_by_side(len(segments), _("Collateral: {name}", name=name(kind)))
    has_own = bool(kinds) or "lgd" in loans.profile.columns
    if has_own:
        screen.hint(_("A loan's own LGD comes first, then its collateral's. The rest take their segment's:"))
    lgd = {segment: segment_lgd(segment, preset) for segment in every}
    for segment in segments:
        label, stops = _("LGD of '{name}'", name=name(segment)), sorted({*LGDS, lgd[segment]})
        lgd[segment] = screen.slider(f"lgd:{segment}", label, stops, lgd[segment], unit="%")
    untouched = of_study is None and not any(screen.has(f"lgd:{segment}") for segment in segments)
    return {"lgd": None if untouched and has_own else lgd, "collateral_lgd": table}


def _growth(screen: Screen) -> tuple[str | None, list[Dataset]]:
    offered = [each for each in data.lineup(screen)["series"] if not (screen.viewer and screen.viewer.is_guarded(each))]
    columns = {column: dataset for dataset in data.taken(screen, offered) for column in dataset.profile.series}
    if not columns:
        return None, []
    usual = next(iter(published_regressors(list(columns), "M"))) if offered[0].synthetic else None
    chosen = screen.select("growth", _("Growth series, in percent"), list(columns), usual, empty=_("None"))
    screen.part()
    return chosen, [columns[chosen]] if chosen else []
