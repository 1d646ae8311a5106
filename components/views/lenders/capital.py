"""The lenders' capital under a stress test."""

import pandas as pd

from components.content import Block, Figure
from components.exhibits import band, category_chart, fan, line, mark, table, time_chart, where
from components.i18n import _, number, percent, period_label, points
from components.views.losses.distribution import level
from components.widgets import headline
from components.words import lender_name, money_form, money_unit, word
from models.stress.solvency.result import Solvency
from models.stress.solvency.spec import CapitalSpec, Thresholds
from services.exhibits.description import GREY, Rule

COLOURS = {"baseline": 0, "scenario": 1}
WEAKEST = 8


def ratio_units(is_leverage: bool) -> str:
    return _("Percent of total assets") if is_leverage else _("Percent of risk-weighted assets")


def threshold_rules(thresholds: Thresholds) -> list[Rule]:
    rules = [Rule(axis="y", at=100 * thresholds.minimum, label=_("Minimum"))]
    with_buffer = Rule(axis="y", at=100 * (thresholds.minimum + thresholds.buffer), label=_("With the buffer"))
    return [*rules, with_buffer] if thresholds.buffer else rules


def _money(solvency: Solvency, amount: float) -> str:
    return number(amount, money_form(solvency.lenders.opening.lenders["capital"]))


def sentence(solvency: Solvency) -> str:
    base, stressed = (row for _place, row in solvency.whole_system.iterrows())
    values = {
        "first": percent(stressed["capital_ratio"], 1),
        "last": percent(stressed["final_capital_ratio"], 1),
        "base": percent(base["final_capital_ratio"], 1),
    }
    if solvency.lenders.opening.is_leverage:
        change = _("Their capital goes from {first} of assets to {last} ({base} in the baseline).", **values)
    else:
        change = _("Their capital ratio goes from {first} to {last} ({base} in the baseline).", **values)
    minimum = percent(stressed["minimum"], 1)
    if not stressed["below_minimum"]:
        return f"{change} {_('No lender is expected to fall under the minimum of {minimum}.', minimum=minimum)}"
    short = _(
        "Lenders expected to fall under the minimum of {minimum}: {count} of {all}, with {share} of assets.",
        minimum=minimum,
        count=stressed["below_minimum"],
        all=stressed["lenders"],
        share=percent(stressed["assets_below_minimum"], 0),
    )
    return f"{change} {short}"


def tiles(solvency: Solvency, case: str) -> Block:
    row = where(solvency.whole_system, scenario=case).iloc[0]

    def under(label: str, which: str) -> Figure:
        count = _("{count} of {all}", count=row[f"below_{which}"], all=row["lenders"])
        assets = _("{share} of assets", share=percent(row[f"assets_below_{which}"], 1))
        return Figure(label, count, assets, tone="bad" if row[f"below_{which}"] else "")

    start = _("{value} at the start", value=percent(row["capital_ratio"], 1))
    over_gdp = _("Give GDP under Capital") if solvency.spec.gdp is None else ""
    figures = [
        Figure(
            f"{word(row['measure'])}, {period_label(solvency.periods[-1])}",
            percent(row["final_capital_ratio"], 1),
            start,
        ),
        under(_("Under the minimum"), "minimum"),
        under(_("Under the buffer"), "buffer"),
        Figure(_("Capital needed, mean"), _money(solvency, row["shortfall"]), money_unit()),
        Figure(_("Shortfall over GDP"), percent(row["shortfall_over_gdp"]), over_gdp),
    ]
    return headline(figures)


def system_charts(solvency: Solvency, case: str) -> list[Block]:
    opening, origin = solvency.lenders.opening, [solvency.periods[0] - 1]
    start = pd.Series(solvency.whole_system["capital_ratio"].iloc[0], index=origin)
    fans = [
        each
        for key, rows in solvency.system_paths.groupby("scenario")
        for each in fan(word(key), rows, start, COLOURS[key], scale=100, outer_only=True)
    ]
    today = (opening.lenders["capital"] / opening.lenders["base"]).quantile([0.1, 0.25, 0.5, 0.75, 0.9])
    spread = where(solvency.system_paths, scenario=case).set_index("period").filter(like="lenders_")
    spread = pd.concat([pd.DataFrame([today.to_numpy()], origin, spread.columns), spread])
    colour = COLOURS[case]
    marks = [
        band(_("Middle 80% of lenders"), spread["lenders_q10"], spread["lenders_q90"], colour, 100, opacity=0.16),
        band(_("Middle half"), spread["lenders_q25"], spread["lenders_q75"], colour, 100, opacity=0.26),
        line(_("Median lender"), spread["lenders_q50"], colour, 100),
    ]
    units, rules = ratio_units(opening.is_leverage), threshold_rules(solvency.thresholds)
    title = _("Expected capital across lenders: {case}", case=word(case).lower())
    return [
        time_chart(
            "system-capital",
            _("Capital in the baseline and in the scenario"),
            units,
            fans,
            rules=rules,
            note=_("Medians with 90% bands. The expected ratio is the mean, which the worst draws pull lower."),
            half=True,
        ),
        time_chart("capital-spread", title, units, marks, rules=rules, half=True),
    ]


def system_table(solvency: Solvency) -> Block:
    money = money_form(solvency.lenders.opening.lenders["capital"])
    columns = {
        "scenario": (_("Scenario"), "word"),
        "capital_ratio": (_("Starting ratio"), "%1"),
        "final_capital_ratio": (_("Final ratio"), "%1"),
        "below_minimum": (_("Lenders under the minimum"), "0"),
        "assets_below_minimum": (_("Their share of assets"), "%1"),
        "below_buffer": (_("Lenders under the buffer"), "0"),
        "assets_below_buffer": (_("Their share of assets"), "%1"),
        "shortfall": (_("Capital needed, mean"), money),
        "shortfall_at_confidence": (_("Capital needed at {level}", level=level(solvency.confidence)), money),
        **({"shortfall_over_gdp": (_("Shortfall over GDP"), "%2")} if solvency.spec.gdp else {}),
    }
    note = _(
        "A lender counts as under a threshold if its expected ratio ever is. The capital needed is worked out in every "
        "draw, with no netting, so it is positive even if no lender is expected to fall short."
    )
    units = f"{ratio_units(solvency.lenders.opening.is_leverage)}. {money_unit()}"
    return table(
        "solvency", _("Solvency of the lenders in the test"), solvency.whole_system, columns, units=units, note=note
    )


def ranking(solvency: Solvency, case: str) -> Block:
    opening = solvency.lenders.opening
    money = money_form(opening.lenders["capital" if opening.has_capital else "loans"])
    columns = {
        "rank": (_("Rank"), "0"),
        "lender": (_("Lender"), "lender"),
        "capital_ratio": (_("Starting ratio"), "%1"),
        "lowest_capital_ratio": (_("Lowest expected ratio"), "%1"),
        "final_capital_ratio": (_("Final ratio"), "%1"),
        "chance_below_minimum": (_("Chance of falling below the minimum"), "%0"),
        "capital_needed": (_("Capital needed, mean"), money),
        "capital_needed_at_confidence": (_("Capital needed at {level}", level=level(solvency.confidence)), money),
        "npl_ratio": (_("In default now"), "%1"),
        "final_npl_ratio": (_("In default at the end"), "%1"),
        "provision_shortfall": (_("New provisions"), money),
    }
    rows = where(solvency.by_lender, scenario=case).sort_values(["rank", "final_npl_ratio"], ascending=[True, False])
    title = _("Lenders, weakest first: {case}", case=word(case).lower())
    return table("lenders", title, rows.dropna(axis=1, how="all"), columns, units=money_unit())


def weakest(solvency: Solvency, case: str) -> Block:
    projection, opening = solvency.cases[case], solvency.lenders.opening
    ratios = pd.DataFrame(
        projection.expected_ratios, solvency.periods.insert(0, solvency.periods[0] - 1), opening.lenders.index
    )
    names = ratios.min().nsmallest(WEAKEST).dropna().index
    return time_chart(
        "capital",
        _("Expected capital of the weakest lenders: {case}", case=word(case).lower()),
        ratio_units(opening.is_leverage),
        [line(lender_name(each), ratios[each], colour=place, scale=100) for place, each in enumerate(names)],
        rules=[Rule(axis="y", at=100 * solvency.thresholds.minimum)],
        note=_("The dashed line is the minimum. The first point is after provisions are brought up to those required."),
        half=True,
    )


def waterfall(solvency: Solvency, case: str, lender: str) -> Block:
    """In points of the ratio: each amount over the starting base, and then the change in that base."""
    row = where(solvency.waterfall, scenario=case, lender=lender).iloc[0]
    labels = {
        "provision_top_up": _("Provisions lacking at the start"),
        "income": _("Income before provisions"),
        "lost_interest": _("Lost interest"),
        "provision_charge": _("New provisions"),
        "tax": _("Tax"),
        "dividends": _("Dividends"),
        "growth": _("Growth of assets"),
    }
    first, last = row["starting_capital"] / row["starting_base"], row["final_capital"] / row["final_base"]
    steps = row.reindex(list(labels)).astype(float) / row["starting_base"]
    steps["growth"] = last - row["final_capital"] / row["starting_base"]
    steps = steps[(steps.abs() > 5e-7) | steps.index.isin(["income", "provision_charge"])]
    tops = first + steps.cumsum()
    marks = [
        mark("bars", _("At the start"), pd.Series({"start": first}), GREY, 100, legend=False),
        mark("bars", _("Rise"), tops.where(steps > 0), 2, 100, low=(tops - steps).where(steps > 0), legend=False),
        mark("bars", _("Fall"), tops.where(steps <= 0), 3, 100, low=(tops - steps).where(steps <= 0), legend=False),
        mark("bars", _("At the end"), pd.Series({"end": last}), COLOURS[case], 100, legend=False),
    ]
    texts = {key: f"{labels[key]} ({points(step)})" for key, step in steps.items()}
    texts |= {"start": f"{_('At the start')} ({percent(first)})", "end": f"{_('At the end')} ({percent(last)})"}
    title = _("From starting to final capital: {lender}, {case}", lender=lender_name(lender), case=word(case).lower())
    units = ratio_units(solvency.lenders.opening.is_leverage)
    note = _("Means over the draws.")
    return category_chart(
        "capital-waterfall", title, units, marks, texts.__getitem__, horizontal=True, note=note, half=True
    )


def assumptions(spec: CapitalSpec, thresholds: Thresholds, has_history: bool) -> dict[str, str]:
    shock = _("From each lender's history") if has_history else _("None")
    return {
        _("Minimum capital"): percent(thresholds.minimum, 1),
        _("Buffer above the minimum"): percent(thresholds.buffer, 1),
        _("Tax rate"): percent(spec.tax_rate, 0),
        _("Dividend payout"): percent(spec.payout, 0),
        _("General provision"): percent(spec.general_provision, 1),
        _("Loan yield"): percent(spec.loan_yield, 1),
        _("Haircut on income in the scenario"): percent(spec.income_haircut, 0),
        _("Downturn LGD"): _("None") if spec.downturn_lgd is None else percent(spec.downturn_lgd, 0),
        _("Release surplus provisions"): _("Yes") if spec.release_surplus else _("No"),
        _("Lenders' own shocks"): shock if spec.lender_shock is None else number(spec.lender_shock, "2"),
        _("New issues of capital"): _("None"),
    }
