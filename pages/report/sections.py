"""The sections of a chapter on credit risk, and the exhibits that each takes if the study's data give them."""

from typing import NamedTuple

from models.core.messages import Message, msg
from services.workspaces.studies import Settings


class Wish(NamedTuple):
    """The first exhibits that exist, among those that are named as "page/tab/key". A key may end in *."""

    places: tuple[str, ...]
    most: int = 1


def _indicator(*names: str) -> Wish:
    """One of the Lenders page's, which has its first charts above the tabs."""
    return Wish(tuple(f"lenders/{tab}/indicator-{name}" for name in names for tab in ("", "charts")))


class Section(NamedTuple):
    title: Message
    wishes: list[Wish]


# No exhibit here names a lender. Stored reports refer to the keys.
SECTIONS = {
    "quality": Section(
        msg("Portfolio quality"),
        [
            Wish((*_indicator("npl_ratio").places, "indicator/numbers/overdue")),
            Wish(("indicator//indicator",)),
            _indicator("coverage"),
            _indicator("real_credit_growth", "credit_growth"),
        ],
    ),
    "outlook": Section(msg("Outlook"), [Wish(("overview//fan",))]),
    "losses": Section(
        msg("Credit losses"), [Wish(("losses/years/yearly-expected_loss",)), Wish(("losses//book-histogram",))]
    ),
    "stress": Section(
        msg("Stress test"),
        [
            Wish(("stress/economy/macro-*",), most=2),
            Wish(("stress//default-rate",)),
            Wish(("stress/losses/summary",)),
            Wish(("stress/losses/waterfall",)),
        ],
    ),
    "capital": Section(
        msg("Capital"),
        [
            _indicator("capital_ratio", "leverage"),
            Wish(("stress/lenders/system-capital",)),
            Wish(("stress/lenders/solvency",)),
        ],
    ),
}


def for_chapter(settings: Settings) -> Settings:
    """A study's settings without the Lenders page's choice of what to look at, which may be one lender."""
    return {key: value for key, value in settings.items() if key not in ("lenders/focus", "lenders/indicators")}
