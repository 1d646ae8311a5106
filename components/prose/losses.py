"""Drafts on the loss distributions."""

from components.exhibits import where
from components.i18n import _, percent, period_words
from components.views.losses.book import of_large_debtors
from components.views.losses.distribution import level
from components.words import name
from models.losses import LossesResult
from models.losses.book import BookResult

MOST_SEGMENTS = 3


def cohorts(result: LossesResult) -> str:
    """The last cohort of the largest segments, against the earlier ones."""
    losses, parts = result.losses, []
    last = losses[losses["period"] == losses["period"].max()].nlargest(MOST_SEGMENTS, "exposure")
    for _place, row in last.iterrows():
        own = where(losses, segment=row["segment"]).set_index("period")["expected_loss"]
        values = {
            "segment": name(row["segment"]),
            "period": period_words(row["period"]),
            "loss": percent(row["expected_loss"]),
        }
        parts.append(
            _(
                "In '{segment}', the loans that were performing in {period} had an expected loss of {loss} of "
                "their balance.",
                **values,
            )
        )
        if len(own) > 2:
            history = {"mean": percent(own.mean()), "peak": percent(own.max()), "when": period_words(own.idxmax())}
            parts.append(_("The average of its cohorts is {mean}, and the highest, {peak}, was in {when}.", **history))
    return " ".join(parts)


def whole_book(book: BookResult, confidence: float) -> str:
    row = book.book.iloc[-1]
    return _(
        "The loans that were performing in {period} have an expected loss of {mean} of their balance. With a "
        "probability of {level} the loss would not pass {var}, and beyond that it would average {tail}. Single large "
        "debtors account for {large} of that excess over the expected loss, and a downturn for the rest.",
        period=period_words(book.date),
        mean=percent(row["expected_loss"]),
        level=level(confidence),
        var=percent(row["var"]),
        tail=percent(row["expected_shortfall"]),
        large=percent(of_large_debtors(row), 0),
    )
