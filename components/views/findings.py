"""Findings about the data: in brief under an exhibit, and in full above a page's results, with their remedies."""

from dataclasses import replace
from typing import Any

from dash import html
from dash.development.base_component import Component

from components.i18n import _, period_label, say
from components.widgets import button, row
from components.words import name
from models.core.messages import Message, some
from models.core.periods import parse_period
from services.analyses.usage import Touching
from services.reading.findings import Finding
from services.reading.panels import is_panel

IN_BRIEF = 3  # other than those with a remedy, under an exhibit
GRAVE = ("incomplete", "doubtful", "break", "zeros", "absent", "merged")


def is_grave(finding: Finding) -> bool:
    """Whether it is open, and can change a headline figure."""
    return finding.kind in GRAVE and not finding.remedied


def worded(finding: Finding, brief: bool = False) -> str:
    values: dict[str, Any] = dict(finding.values)
    if "name" in values and finding.columns:
        values["name"] = name(values["name"])
    if "names" in values and finding.columns:
        values["names"] = some(map(name, finding.columns), 4)
    if finding.kind in GRAVE:
        values |= {key: period_label(values[key]) for key in ("period", "first", "second") if key in values}
    return say(Message(finding.text, values), first_sentence=brief)


def _in_brief(finding: Finding) -> str:
    if finding.kind == "lenders":
        return _("Lenders that enter or leave are left out.") if finding.remedied else _("Lenders enter or leave.")
    if {"old", "new"} <= finding.values.keys():
        return _("A lender may have changed its name.")
    if "which" in finding.values and finding.text.startswith("The sum of"):
        return _("Some sums are partial, since lenders left blanks.")
    if not is_grave(finding) or finding.kind in (
        "absent",
        "merged",
    ):  # its first sentence; the advice stays on the page
        return worded(finding, brief=True)
    values = {"period": period_label(finding.since), "names": some(map(name, finding.columns), 3)}
    if finding.kind == "break":
        return _("Possible break in {names} in {period}, not corrected.", **values)
    if finding.kind == "zeros":
        return _("{names}: the zeros from {period} on may be periods not yet published.", **values)
    return _("{period} looks incomplete, and is included.", period=values["period"])


def grave_in_brief(found: list[Touching]) -> list[str]:
    """For a report's text."""
    return [
        _("Warning about the data. {finding}", finding=_in_brief(each)) for _source, each in found if is_grave(each)
    ]


def caution(found: list[Touching]) -> str:
    """The line under an exhibit."""
    first = [_in_brief(each) for _source, each in found if each.kind not in ("", "reading")]
    others = list(dict.fromkeys(_in_brief(each) for _source, each in found if each.kind in ("", "reading")))
    parts = [*dict.fromkeys(first), *others[:IN_BRIEF]]
    if len(others) > IN_BRIEF:
        parts.append(_("Further findings: {count}.", count=len(others) - IN_BRIEF))
    return _("About the data: {findings}", findings=" ".join(parts)) if parts else ""


def _remedies(touching: Touching) -> dict[str, dict[str, Any]]:
    """Each button's label and argument. pages/engine/remedies.py acts on it."""
    source, finding = touching
    if finding.kind in ("incomplete", "doubtful"):
        if finding.remedied:
            return {_("Include it anyway"): {"remedy": "incomplete", "value": "keep"}}
        value = "auto" if finding.kind == "incomplete" else "drop"
        return {_("Leave it out"): {"remedy": "incomplete", "value": value}}
    if finding.kind in ("lenders", "absent", "merged"):
        is_constant = finding.remedied or finding.kind == "merged"
        label = _("Include them") if is_constant else _("Keep a constant set of lenders")
        return {label: {"remedy": "constant_lenders", "value": not is_constant}}
    if finding.kind not in GRAVE:
        return {}
    if finding.remedied:
        return {_("Undo"): {"remedy": "undo", "columns": [finding.values["name"]]}}
    table, since = source.outline(), parse_period(finding.since)
    at = {"columns": finding.columns, "value": finding.since}
    offered = {}
    if finding.kind == "zeros" or since > table["period"].max() - 3:
        offered[_("End before it")] = at | {"remedy": "end", "value": str(since - 1)}
    if finding.kind == "break":
        if source.kind == "series" and not is_panel(table):
            offered[_("Splice the series")] = at | {"remedy": "splice"}
        offered[_("Start after the break")] = at | {"remedy": "start"}
    return offered | {_("It is real"): at | {"remedy": "real"}}


def _rank(touching: Touching) -> tuple[bool, bool, bool]:
    finding = touching.finding
    return not is_grave(finding), finding.kind not in (*GRAVE, "scope"), finding.kind != "lenders"


def _merged(found: list[Touching]) -> list[tuple[Touching, str]]:
    """Each with its text. A table's entries and exits have one remedy, so they share a line."""
    lines: dict[Any, tuple[Touching, str]] = {}
    for each in sorted(found, key=_rank):
        finding = each.finding
        if finding.kind == "lenders" and isinstance(named := finding.values.get("lenders"), list):
            finding = replace(finding, values={"lenders": _first_few(named)})
        key = (each.source.name, "lenders" if finding.kind == "lenders" else worded(finding))
        before = lines[key][1] if key in lines else ""
        if (text := worded(finding).replace("….", "…")) not in before:
            lines[key] = each, f"{before} {text}".strip()
    return list(lines.values())


def _first_few(names: list[str]) -> list[str]:
    """The Data page lists more."""
    return names if len(names) <= 4 else [*names[:3], "…"]


def notice(found: list[Touching]) -> Component | None:
    def line(touching: Touching, text: str) -> Component:
        buttons = [button(label, "remedy", argument, "small") for label, argument in _remedies(touching).items()]
        file = (
            None if touching.source.synthetic or touching.finding.kind == "scope" else f"{name(touching.source.name)}: "
        )
        words = html.Span([html.Span(file, className="file"), text])
        return html.Li([words, row(*buttons)], className="grave" if is_grave(touching.finding) else "")

    lines = _merged(found)
    count = max(1, sum(each.finding.kind not in ("", "reading") for each, _text in lines))  # the rest are folded
    items = [line(*each) for each in lines]
    more = [html.Summary(_("Further findings: {count}.", count=len(items) - count)), html.Ul(items[count:])]
    parts = [html.B(_("About the data")), html.Ul(items[:count]), html.Details(more) if items[count:] else None]
    return html.Div(parts, className="notice warning about-data", id="findings") if items else None
