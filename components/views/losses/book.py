"""The loss distribution of the whole book, and vintage curves."""

import numpy as np
import pandas as pd

from components.content import Block, Figure, Notes
from components.exhibits import category_chart, chart, line, mark, table, where
from components.i18n import _, percent, period_label
from components.views.losses.distribution import MOST_SEGMENTS, loss_rule, var_label
from components.widgets import headline
from components.words import lender_name, loans_unit, money_form, name, word
from models.core.messages import Message
from models.losses import LossesResult
from models.losses.book import BookResult
from models.portfolio.registry import ONE_SEGMENT
from services.exhibits.description import GREY, Chart

MOST_VINTAGES = 8
MOST_BARS = 20


def _whole(book: BookResult) -> pd.Series:
    return book.book.iloc[-1]


def of_large_debtors(row: pd.Series) -> float:
    """Their share of the expected shortfall beyond the expected loss."""
    beyond = row["expected_shortfall"] - row["expected_loss"]
    return (
        float(np.clip((row["expected_shortfall"] - row["cycle_expected_shortfall"]) / beyond, 0, 1))
        if beyond > 0
        else 0.0
    )


def sentence(book: BookResult, confidence: float) -> str:
    row = _whole(book)
    return _(
        "The whole book of {period} has an expected loss of {mean} and a {label} of {var}. Of its tail, {cycle} comes "
        "from a downturn and {large} from single debtors.",
        period=period_label(book.date),
        mean=percent(row["expected_loss"]),
        label=var_label(confidence),
        var=percent(row["var"]),
        cycle=percent(1 - round(of_large_debtors(row), 2), 0),
        large=percent(round(of_large_debtors(row), 2), 0),
    )


def histogram(book: BookResult) -> Chart:
    """With the segments that the bootstrap's shows, in the same colours, and all of them together."""
    rows = book.book[:-1].nlargest(MOST_SEGMENTS, "exposure").sort_index() if len(book.book) > 2 else book.book[:0]
    rows, whole = pd.concat([rows, book.book[-1:]]), _whole(book)
    edges = np.linspace(0, 1.08 * rows["expected_shortfall"].max() or 0.01, 111)
    marks = []
    for place, segment in rows["segment"].items():
        losses, weights = book.draws[segment]
        shares = pd.Series(np.histogram(losses, edges, weights=weights)[0], index=100 * (edges[1:] + edges[:-1]) / 2)
        if segment != ONE_SEGMENT:
            marks.append(line(name(segment), shares, int(str(place)), scale=100, width=1.3))
        else:
            marks.append(mark("area", name(segment), shares, GREY if len(rows) > 1 else 0, scale=100, opacity=0.5))
    colour = marks[-1].colour
    rules = [
        loss_rule(_("EL"), whole["expected_loss"], colour, dashed=False),
        loss_rule("VaR", whole["var"], colour, dashed=True),
    ]
    note = _(
        "It differs from the bootstrap's because it takes the loans held now, all of them, and lets a downturn hit "
        "them at once and any large debtor default."
    )
    title = _("Loss distribution of the whole book, {period}", period=period_label(book.date))
    return chart(
        "book-histogram",
        title,
        _("Probability, %"),
        marks,
        rules=rules,
        x_label=_("Loss, % of exposure"),
        note=note,
        half=True,
    )


def tiles(book: BookResult, confidence: float) -> list[Figure]:
    row, detail = _whole(book), _("whole book, {period}", period=period_label(book.date))
    return [
        Figure(_("Expected loss of the book"), percent(row["expected_loss"]), detail),
        Figure(_("{var} of the book", var=var_label(confidence)), percent(row["var"]), detail),
    ]


def measures(book: BookResult, result: LossesResult) -> list[Block]:
    var, money = var_label(result.spec.confidence), money_form(book.book["exposure"])
    columns = {
        "segment": (_("Segment"), "name"),
        "debtors": (_("Debtors"), "0"),
        "exposure": (_("Exposure"), money),
        "correlation": (_("Correlation"), "%1"),
        "expected_loss": (_("Expected loss"), "%2"),
        "var": (var, "%2"),
        "var_error": (_("Its Monte Carlo error"), "%3"),
        "expected_shortfall": (_("Expected shortfall"), "%2"),
        "cycle_var": (_("{var} with no large debtors", var=var), "%2"),
        "large": (_("Tail from single debtors"), "%0"),
        "capital": (_("Capital"), money),
    }
    rows = book.book.assign(large=book.book.apply(of_large_debtors, axis=1))
    note = _("Each segment is taken by itself, so their VaRs need not add up. Capital is VaR less the expected loss.")
    title = _("Risk measures of the whole book, {period}", period=period_label(book.date))
    return [
        headline(tiles(book, result.spec.confidence)),
        table("book", title, rows, columns, units=loans_unit(), note=note),
    ]


def contributions(book: BookResult, by: str) -> Block:
    rows = where(book.contributions, by=by).set_index("group")
    label = lender_name if by == "lender" else name
    largest = rows.drop("others", errors="ignore").nlargest(MOST_BARS, "contribution")
    parts = largest["contribution"].rename(index=label)
    if "id" in largest and by == "debtor":
        parts.index = [f"{rank} · {identity}" for rank, identity in largest["id"].fillna("").items()]
    if len(largest) < len(rows) and by != "debtor":
        parts[word("others")] = rows["contribution"].sum() - parts.sum()
    values = {"shown": percent(parts.sum()), "total": percent(rows["contribution"].sum())}
    note = _("These add up to {shown}, of an expected shortfall of {total}.", **values)
    marks = [mark("bars", _("Contribution"), parts, scale=100)]
    title = _("Contributions to the book's expected shortfall")
    return category_chart(f"book-by-{by}", title, _("Percent of exposure"), marks, str, horizontal=True, note=note)


def lenders(rows: pd.DataFrame, confidence: float, own_notes: list[Message]) -> list[Block]:
    money = money_form(rows["exposure"])
    columns = {
        "lender": (_("Lender"), "lender"),
        "debtors": (_("Debtors"), "0"),
        "exposure": (_("Exposure"), money),
        "expected_loss": (_("Expected loss"), "%2"),
        "var": (var_label(confidence), "%2"),
        "var_amount": (_("VaR, amount"), money),
        "capital": (_("Capital"), money),
        "var_over_capital": (_("VaR over capital"), "%0"),
    }
    note = _("Each lender by itself, at the PDs of its loans' classes in the whole book.")
    if "capital" not in rows:
        note += " " + _("With the lenders' accounts, each VaR is set against its capital.")
    else:
        rows = rows.assign(insolvent=rows["capital"] <= 0).sort_values(
            ["insolvent", "var_over_capital"], ascending=False
        )
    return [
        table("book-lenders", _("Each lender's own VaR"), rows, columns, units=loans_unit(), note=note),
        Notes(own_notes),
    ]


def inputs(book: BookResult) -> list[Block]:
    of_pd = {
        "segment": (_("Segment"), "name"),
        "class": (_("Class"), "name"),
        "loans": (_("Past loans"), "0"),
        "defaults": (_("Defaults"), "0"),
        "pd": (_("PD"), "%2"),
        "pooled": (_("Pooled"), "text"),
    }
    chances = book.chances.assign(pooled=book.chances["pooled"].map({True: _("Yes"), False: _("No")})).dropna(
        axis=1, how="all"
    )
    sources = {"given": _("Given"), "estimated": _("Estimated"), "basel": _("Basel's")}
    of_correlation = {
        "segment": (_("Segment"), "name"),
        "correlation": (_("Correlation"), "%1"),
        "source": (_("Source"), "text"),
        "low": (_("90% interval, from"), "%1"),
        "high": (_("90% interval, to"), "%1"),
        "cohorts": (_("Separate cohorts"), "0"),
        "basel": (_("Basel's"), "%1"),
    }
    correlations = book.correlations.assign(source=book.correlations["source"].map(sources)).dropna(axis=1, how="all")
    return [
        table("book-pd", _("The book's PDs"), chances, of_pd, half=True),
        table("book-correlations", _("The book's asset correlations"), correlations, of_correlation, half=True),
    ]


def vintages(rows: pd.DataFrame, own_notes: list[Message]) -> list[Block]:
    """The latest ones. The points that are not complete are dashed."""
    marks = []
    for colour, vintage in enumerate(sorted(rows["vintage"].unique())[-MOST_VINTAGES:]):
        own, label = where(rows, vintage=vintage).set_index("months"), period_label(vintage)
        firm, share = own["complete"], own["default_share"]
        if firm.any():
            marks.append(line(label, share[firm], colour, scale=100))
        if not firm.all():
            beside = ~firm | ~firm.shift(fill_value=True) | ~firm.shift(-1, fill_value=True)
            label = _("{name}, incomplete", name=label)
            marks.append(
                line(label, share.where(beside), colour, scale=100, dashed=True, width=1.3, legend=not firm.any())
            )
    note = _(
        "Dashed where the registry covers that age for only some months of the vintage. Loans that were repaid or "
        "written off are not counted, so a curve can fall."
    )
    title, units = _("Vintage curves"), _("Percent of the vintage's reported loans that are in default")
    drawn = chart("vintages", title, units, marks, x_label=_("Months since origination"), note=note)
    return [drawn, Notes(own_notes)]
