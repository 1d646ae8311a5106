"""The Data page's controls for the rows of a period: totals, renamed lenders and currencies."""

from typing import Any

from components.i18n import _
from pages.engine.screen import Screen, dataset_name
from services.datasets.record import Dataset
from services.datasets.sources import Sources
from services.reading.roles import LOAN_LEVEL

LEAVING = "leaving"  # the key of the lender about to be joined to another
MONEY = "money"  # and that of the way to settle currencies


def _as_options(labels: list[str]) -> dict[str, str]:
    return {label: label for label in labels}


def lender_controls(screen: Screen, data: Dataset) -> dict[str, Any]:
    lenders = data.guesses.get("lenders", [])
    values: dict[str, Any] = {}
    labels = [*lenders, *data.profile.labels.get("segment", [])]
    if not labels and not data.guesses.get("totals"):
        return values
    screen.section(_("Totals and renamed lenders"), open=False)
    if data.kind not in LOAN_LEVEL:
        found = data.guesses.get("totals", [])
        help_text = _("They are checked against the sum of the others, and never added to it.")
        chosen = screen.multi(
            "totals", _("Rows that are totals"), _as_options([*found, *labels]), found, help_text, _("None")
        )
        if chosen != found:
            values["totals"] = chosen
        screen.part()
    joins = {}
    for old, new in data.options.join_lenders.items():
        others = _as_options([each for each in dict.fromkeys([*lenders, new]) if each != old])
        if chosen := screen.select(f"join:{old}", _("'{name}' became", name=old), others, new, empty=_("No other")):
            joins[old] = chosen
    screen.part()
    if free := [each for each in lenders if each not in data.options.join_lenders]:
        old = screen.select(LEAVING, _("A lender that was renamed or merged"), _as_options(free), empty=_("None"))
        screen.part()
        others = _as_options([each for each in lenders if each != old])
        if old and (new := screen.select(f"join:{old}", _("It became"), others, empty=_("Choose one"))):
            joins[old] = new
    return values | {"join_lenders": joins}


def currency_controls(screen: Screen, data: Dataset) -> dict[str, Any]:
    currencies, options = data.guesses.get("currencies", []), data.options
    if len(currencies) < 2:
        return {}
    screen.section(_("Currency"))
    ways = {f"only:{each}": _("Keep only {currency}", currency=each) for each in currencies}
    ways["convert"] = _("Convert them to one")
    now = "convert" if options.exchange_rates else f"only:{options.currency}"
    way = screen.select(MONEY, _("Amounts in several currencies"), ways, now, empty=_("Choose one"))
    screen.part()
    if way != "convert":
        return {"currency": way and way.removeprefix("only:"), "exchange_rates": {}}
    screen.hint(_("Give the price of each currency in the one that you want, and leave that one blank."))
    rates = {each: rate for each in currencies if (rate := _rate(screen, data, each))}
    if len(rates) < len(currencies) - 1:  # still being typed
        return {"exchange_rates": {}} if not rates else {}
    return {"currency": None, "exchange_rates": rates}


def _rate(screen: Screen, data: Dataset, currency: str) -> float | dict[str, float] | None:
    """A number, or a copy of another dataset's series."""
    now = data.options.exchange_rates.get(currency)
    offered = {
        f"{each.id}:{name}": f"{name} ({dataset_name(each)})"
        for each in screen.datasets.own
        if each.id != data.id and "series" in each.kinds
        for name in each.profile.series[:200]
    }
    if isinstance(now, dict):
        offered["copied"] = _("The series copied earlier, to {period}", period=max(now))
    series = (
        screen.select(
            f"series:{currency}",
            _("{currency}: a series of rates", currency=currency),
            offered,
            "copied",
            empty=_("None"),
        )
        if offered
        else None
    )
    screen.part()
    if series == "copied":
        return now
    if series:
        identity, name = series.split(":", 1)
        return Sources([screen.datasets.source(screen.datasets.get(identity))]).rates(name)
    label = _("{currency}: one rate", currency=currency)
    rate: float | None = screen.number(f"rate:{currency}", label, now if isinstance(now, float) else None, empty="–")
    return rate
