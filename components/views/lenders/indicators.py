"""The lenders' indicators: over time, at a date, and against their peers."""

from typing import NamedTuple

import pandas as pd
from dash import html

from components.content import Block, Figure, Remark, View
from components.exhibits import band, line, table, time_chart, values
from components.i18n import _, number, percent, period_label, say, style
from components.views.lenders.capital import threshold_rules
from components.words import lender_name, name, own_units, with_unit, word
from models.core.names import SYSTEM
from models.lenders import LendersResult
from models.lenders.indicators import STANDARD
from models.lenders.peers import ALL
from services.exhibits.codes import Codes
from services.exhibits.description import GREY, Chart

HEADLINE = ("npl_ratio", "coverage", "real_credit_growth", "return_on_assets", "capital_ratio")
STAND_INS = {"real_credit_growth": "credit_growth", "return_on_assets": "return_on_equity", "capital_ratio": "leverage"}
SPARK_YEARS = 3
MAIN_CHARTS = 2  # the others are in a tab
MOST_COLUMNS = 9


class Focus(NamedTuple):
    """Neither, for the whole system."""

    group: str | None = None
    lender: str | None = None

    @property
    def label(self) -> str:
        return lender_name(self.lender) if self.lender else word(self.group or SYSTEM)


def label_of(indicator: str) -> str:
    return word(indicator) if indicator in STANDARD else name(indicator)


def _units(indicator: str) -> str:
    units = {
        "real_credit_growth": _("Percent over a year, after inflation"),
        "credit_growth": _("Percent over a year"),
        "npl_ratio": _("Loans in default, percent of gross loans"),
        "npl_with_write_offs": _("Percent of gross loans, with a year's write-offs added to both"),
        "at_risk_ratio": _("Loans outside the best class, percent of gross loans"),
        "coverage": _("Provisions, percent of loans in default"),
        "cost_of_risk": _("A year's provision expense, percent of mean loans"),
        "return_on_assets": _("A year's net income, percent of mean assets"),
        "return_on_equity": _("A year's net income, percent of mean capital"),
        "capital_ratio": _("Percent of risk-weighted assets"),
        "leverage": _("Percent of total assets"),
    }
    return units.get(indicator) or (_("Percent") if _scale(indicator) == 100 else own_units(indicator))


def _scale(indicator: str) -> int:
    """100 for the fractions, which are shown in percent."""
    meaning = style().meanings.get(indicator)
    return 100 if indicator in STANDARD or (meaning and meaning.scale == "fraction") else 1


def _decimals(result: LendersResult, indicator: str) -> int:
    typical = _scale(indicator) * result.indicators[indicator].by_lender.iloc[-1].abs().median()
    return 0 if typical >= 50 else 1 if typical >= 5 else 2


def series_of(result: LendersResult, indicator: str, focus: Focus) -> pd.Series:
    found = result.indicators[indicator]
    if focus.lender:
        return found.by_lender.reindex(columns=[focus.lender]).iloc[:, 0]
    return found.of(result.members(focus.group)) if focus.group else found.system


def leading(result: LendersResult) -> list[str]:
    """The indicators of the headline, as far as the data have them or something like them."""
    found = [result.standing_for(each) or result.standing_for(STAND_INS.get(each, each)) for each in HEADLINE]
    return list(dict.fromkeys(filter(None, found))) or list(result.current)[: len(HEADLINE)]


def usual(result: LendersResult) -> list[str]:
    """Those to show first: the leading ones and the other standard ones."""
    second = {
        "credit_growth": "real_credit_growth",
        "leverage": "capital_ratio",
        "return_on_equity": "return_on_assets",
    }
    standard = [each for each in STANDARD if each in result.current and second.get(each) not in result.current]
    return list(dict.fromkeys([*leading(result), *standard]))[:MOST_COLUMNS]


def _text(result: LendersResult, indicator: str, value: float) -> str:
    decimals = _decimals(result, indicator)
    if _scale(indicator) == 100:
        return percent(value, decimals)
    is_percent = result.indicators[indicator].like and result.indicators[indicator].unit == 0.01
    return number(value, str(decimals)) + ("%" if is_percent and value == value else "")


def _tile(result: LendersResult, indicator: str, focus: Focus) -> Figure:
    series = series_of(result, indicator, focus)
    months, detail = series.index.asfreq("M", "end"), []
    if result.is_dated:
        detail.append(period_label(series.index[-1]))
    if len(before := series[months == months[-1] - 12].dropna()):
        detail.append(_("{value} a year before", value=_text(result, indicator, before.iloc[0])))
    recent = series[months > months[-1] - 12 * SPARK_YEARS]
    spark = values(recent) if recent.count() > 1 else None
    return Figure(label_of(indicator), _text(result, indicator, series.iloc[-1]), " · ".join(detail), spark=spark)


def summary(result: LendersResult, focus: Focus, shown: list[str]) -> View:
    watched = result.watch_list
    if focus.lender:
        reasons = " ".join(map(say, watched["reason"][watched["lender"] == focus.lender]))
        listed = _("{lender} is on the watch list.", lender=focus.label)
        sentence = f"{listed} {reasons}" if reasons else _("{lender} is not on the watch list.", lender=focus.label)
    else:
        lenders = result.table.index.intersection(result.members(focus.group or ALL))
        names = lenders.intersection(watched["lender"].unique())
        sentence = _(
            "{name}: {count} of {all} lenders are on the watch list.",
            name=focus.label,
            count=len(names),
            all=len(lenders),
        )
        if len(names) and (loans := result.loans.reindex(lenders)).notna().all() and loans.sum() > 0:
            sentence += " " + _("They hold {share} of the loans.", share=percent(loans[names].sum() / loans.sum(), 1))
    tiles = [_tile(result, each, focus) for each in leading(result)]
    return View(tiles, sentence, result.notes, over_time(result, focus, shown[:MAIN_CHARTS]))


def over_time(result: LendersResult, focus: Focus, shown: list[str]) -> list[Block]:
    return [_over_time(result, each, focus) for each in shown if len(result.indicators[each].by_lender) > 1]


def _over_time(result: LendersResult, indicator: str, focus: Focus) -> Chart:
    """Beside the middle half of the lenders that it is among."""
    found, scale = result.indicators[indicator], _scale(indicator)
    group = result.groups[focus.lender] if focus.lender else focus.group or ALL
    among = found.by_lender[found.by_lender.columns.intersection(result.members(group))]
    marks = []
    if among.shape[1] > 3:
        label = _("Middle half of the lenders") if group == ALL else _("Middle half: {group}", group=word(group))
        marks.append(band(label, among.quantile(0.25, axis=1), among.quantile(0.75, axis=1), 0, scale, opacity=0.14))
    if focus != Focus():
        marks.append(line(word(SYSTEM), found.system, GREY, scale, dashed=True, width=1.3))
    marks.append(line(focus.label, series_of(result, indicator, focus), 0, scale))
    rules = threshold_rules(result.thresholds)[:1] if indicator == result.capital_measure else []
    title = label_of(indicator) if focus == Focus() else f"{label_of(indicator)}: {focus.label}"
    return time_chart(f"indicator-{indicator}", title, _units(indicator), marks, rules=rules, half=True)


def _column(result: LendersResult, indicator: str) -> tuple[str, str]:
    decimals = str(_decimals(result, indicator))
    if _scale(indicator) == 100:
        return label_of(indicator).removesuffix("(%)").strip(), f"%{decimals}"
    return with_unit(indicator), decimals


def _at(result: LendersResult, title: str) -> str:
    return f"{title}, {period_label(result.date)}" if result.is_dated else title


def all_lenders(result: LendersResult, focus: Focus, shown: list[str]) -> list[Block]:
    shown = [each for each in shown if each in result.table]
    rows = result.table.loc[result.table.index.isin(result.members(focus.group or ALL)), shown]
    labels = {"lender": (_("Lender"), "lender")}
    labels |= {"peer_group": (_("Peer group"), "word")} if result.group_names else {}
    sparks = {}
    for place, indicator in enumerate(shown, start=len(labels)):
        frame = result.indicators[indicator].by_lender.reindex(columns=rows.index)
        recent = frame[frame.index.asfreq("M", "end") > result.date.asfreq("M", "end") - 12 * SPARK_YEARS]
        if len(recent) > 2:
            sparks[place] = [values(recent[each].round(5)) for each in rows.index]
    rows = rows.assign(lender=rows.index, peer_group=result.groups)
    note = _("The small lines show the last three years, each on its own scale.") if sparks else ""
    columns = labels | {each: _column(result, each) for each in shown}
    return [table("lender-table", _at(result, _("All lenders")), rows, columns, sparks=sparks, note=note)]


def against_peers(result: LendersResult, lender: str) -> list[Block]:
    found = {name: rows.loc[lender] for name, rows in result.against_peers.items() if lender in rows.index}
    rows = pd.DataFrame(found).T
    scales = pd.Series({each: _scale(each) for each in found})
    rows = rows.assign(
        indicator=[_column(result, each)[0] + (" (%)" if _scale(each) == 100 else "") for each in found],
        value=rows["value"] * scales,
        peer_median=rows["peer_median"] * scales,
    )
    columns = {
        "indicator": (_("Indicator"), "text"),
        "value": (lender_name(lender), "2"),
        "peer_median": (_("Peers' median"), "2"),
        "share_of_peers_lower": (_("Peers with a lower value"), "%0"),
        "peer_group": (_("Peer group"), "word"),
        "peers": (_("Peers"), "0"),
    }
    title = _at(result, _("{lender} against its peers", lender=lender_name(lender)))
    note = _("Its peers are the other lenders of its group, or all the others if the group has under three.")
    return [table("peers", title, rows, columns, note=note)]


def watch_list(result: LendersResult, focus: Focus) -> list[Block]:
    spec, rows = result.spec.watch, result.watch_list
    rules = _(
        "A lender is listed for capital under {capital}; delinquency {times} times its peers', or up by {rise} pp "
        "in a year; coverage under {coverage}; a year's loss; or credit growth {growth} pp beyond its peers'. Only "
        "the ratios that the data allow are tried, and the list is no rating.",
        capital=percent(sum(result.thresholds), 1),
        times=number(spec.times_peers, "1"),
        rise=number(100 * spec.npl_rise, "1"),
        coverage=percent(spec.coverage, 0),
        growth=number(100 * spec.excess_growth, "0"),
    )
    rows = rows[rows["lender"].isin(result.members(focus.group or ALL))]
    if rows.empty:
        return [Remark(f"{_('No lender is on the watch list.')} {rules}")]
    rows = rows.groupby("lender", sort=False)["reason"].agg(lambda each: " ".join(map(say, each))).reset_index()
    columns = {"lender": (_("Lender"), "lender"), "reason": (_("Why it is listed"), "text")}
    return [table("watch-list", _at(result, _("Watch list")), rows, columns, note=rules)]


def key_to(codes: Codes) -> list[Block]:
    """No exhibit, so that it cannot slip into a report."""
    pairs = sorted((code, lender) for lender, code in codes.by_name.items())
    rows = [html.Tr([html.Td(cell, className="text") for cell in pair]) for pair in pairs]
    listing = html.Div(html.Table(html.Tbody(rows)), className="card listing")
    return [Remark(_("This key is shown only here, and is in no export.")), listing]
