"""Drafts on the loss distributions."""

from components.exhibits import where
from components.i18n import _, percent, period_words
from components.views.basis import span_words
from components.views.losses.book import of_large_debtors
from components.views.losses.distribution import level
from components.words import name
from models.losses import LossesResult
from models.losses.book import BookResult

MOST_SEGMENTS = 3


def _horizon(result: LossesResult, is_registry: bool) -> str:
    if not is_registry:
        return _("over the time in which the file records defaults")
    return _("over {span}", span=span_words(result.spec.horizon, "M"))


def cohorts(result: LossesResult, is_registry: bool) -> str:
    """The last cohort of the largest segments, against the earlier ones."""
    losses, parts = result.losses, []
    last = losses.sort_values("period").groupby("segment").tail(1).nlargest(MOST_SEGMENTS, "exposure")
    for _place, row in last.iterrows():
        own = where(losses, segment=row["segment"]).set_index("period")["expected_loss"]
        parts.append(
            _(
                "In '{segment}', the cohort of {period} had an expected loss of {loss} of its exposure, {horizon}.",
                segment=name(row["segment"]),
                period=period_words(row["period"]),
                loss=percent(row["expected_loss"]),
                horizon=_horizon(result, is_registry),
            )
        )
        if len(own) > 2:
            history = {"mean": percent(own.mean()), "peak": percent(own.max()), "when": period_words(own.idxmax())}
            parts.append(_("The average of its cohorts is {mean}, and the highest, {peak}, was in {when}.", **history))
    return " ".join(parts)


def whole_book(book: BookResult, result: LossesResult, is_registry: bool) -> str:
    row = book.book.iloc[-1]
    values = {"mean": percent(row["expected_loss"]), "horizon": _horizon(result, is_registry)}
    if is_registry:
        expected = _(
            "The loans that were performing in {period} have an expected loss of {mean} of their exposure, {horizon}.",
            period=period_words(book.date),
            **values,
        )
    else:
        expected = _(
            "A book made of each segment's latest cohort has an expected loss of {mean} of its exposure, {horizon}.",
            **values,
        )
    tail = _(
        "With a probability of {level} the loss would not pass {var}, and beyond that it would average {tail}.",
        level=level(result.spec.confidence),
        var=percent(row["var"]),
        tail=percent(row["expected_shortfall"]),
    )
    if (large := of_large_debtors(row)) < 0.01:
        return f"{expected} {tail}"
    cause = _(
        "Single large exposures account for {large} of that excess over the expected loss, and a downturn for the "
        "rest.",
        large=percent(large, 0),
    )
    return f"{expected} {tail} {cause}"
