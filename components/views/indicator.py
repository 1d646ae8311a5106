"""The default indicator's results."""

import numpy as np
import pandas as pd

from components.content import Block, Figure, Remark, View
from components.exhibits import band, category_chart, heat, line, mark, table, time_chart
from components.i18n import _, number, percent, period_label, points
from components.words import lender_name, loans_unit, name, significance
from models.core.periods import per_year
from models.indicator import PdResult, PdSpec
from services.exhibits.description import GREY

MOST_TYPES = 7  # as many as there are colours


def per_period(periods: pd.PeriodIndex) -> str:
    return {12: _("% a month"), 4: _("% a quarter"), 1: _("% a year")}[per_year(periods)]


def each_period(periods: pd.Index) -> str:
    return {12: _("a month"), 4: _("a quarter"), 1: _("a year")}[per_year(periods)]


def yearly_change(series: pd.Series) -> str:
    earlier = series.get(series.index[-1] - per_year(series.index), np.nan)
    return "" if np.isnan(earlier) else _("{change} in a year", change=points(series.iloc[-1] - earlier))


def overdue_label(result: PdResult) -> str:
    return _("Past-due ratio") if result.has_past_due else _("Share in default")


def _rate_of(key: str, periods: pd.Index) -> str:
    """What a percentage among the rates is of."""
    return _("of gross loans") if key == "past_due_ratio" else each_period(periods)


def summary(result: PdResult) -> View:
    rates = result.rates.dropna(subset="pd")
    last = rates.iloc[-1]
    shown = {"pd": _("Default indicator"), "default_rate": _("Default rate"), "past_due_ratio": overdue_label(result)}
    figures = [
        Figure(
            label, percent(last[key]), " · ".join(filter(None, [_rate_of(key, rates.index), yearly_change(rates[key])]))
        )
        for key, label in shown.items()
    ]
    figures.append(Figure(_("Exit rate"), percent(last["exit_rate"], 0), _("of defaulted loans, each period")))
    sentence = _(
        "In {period}, {indicator} of performing loans moved down a class and {rate} fell into default, against an "
        "average default rate of {mean}.",
        period=period_label(rates.index[-1]),
        indicator=percent(last["pd"]),
        rate=percent(last["default_rate"]),
        mean=percent(rates["default_rate"].mean()),
    )
    return View(figures, sentence, result.notes, [_indicator_chart(result)])


def _indicator_chart(result: PdResult) -> Block:
    rates, true = result.rates, result.true_rates
    marks = [
        band(_("Exit rate ±10 pp"), rates["indicator_low"], rates["indicator_high"], colour=0, scale=100),
        band(
            _("Default rate, exit rate ±10 pp"),
            rates["default_rate_low"],
            rates["default_rate_high"],
            colour=1,
            scale=100,
            legend=False,
        ),
        line(_("Default indicator"), rates["pd"], colour=0, scale=100),
        line(_("Default rate"), rates["default_rate"], colour=1, scale=100),
    ]
    is_one_line = np.allclose(rates["pd"], rates["default_rate"], equal_nan=True)  # with one performing class
    if is_one_line:
        marks = [marks[0], marks[3].model_copy(update={"colour": 0})]
    if true is not None:
        marks.append(line(_("Downgrades in the registry"), true["pd"], colour=5, scale=100, dashed=True, width=1.3))
        marks.append(
            line(_("Defaults in the registry"), true["default_rate"], colour=3, scale=100, dashed=True, width=1.3)
        )
    if is_one_line:
        note = _("With one performing class, the default indicator equals the default rate.")
        return time_chart("indicator", _("Default rate"), per_period(rates.index), marks, note=note)
    note = _(
        "The indicator counts every downgrade, so it is higher and warns earlier. The default rate counts only the "
        "flow into default; losses always use it."
    )
    return time_chart("indicator", _("Default indicator and default rate"), per_period(rates.index), marks, note=note)


def _class_chart(result: PdResult, risk_class: str) -> Block:
    column = f"pd_{risk_class}"
    marks = [line(_("From balances"), result.rates[column], colour=0, scale=100)]
    if result.true_rates is not None:
        marks.append(
            line(_("From the registry"), result.true_rates[column], colour=1, scale=100, dashed=True, width=1.3)
        )
    title = _("PD of class {name}", name=name(risk_class))
    return time_chart(f"class-{risk_class}", title, per_period(result.rates.index), marks, half=True)


def by_class(result: PdResult, spec: PdSpec) -> list[Block]:
    charts = [_class_chart(result, each) for each in spec.performing]
    columns = {
        "class": (_("Class"), "name"),
        "mean": (_("Mean"), "%2"),
        "maximum": (_("Maximum"), "%2"),
        "share_clipped": (_("Periods clipped"), "%0"),
    }
    note = _(
        "A class's PD is the share of it that moves down. A value outside 0 to 100% is clipped; many such periods "
        "mean that the assumptions fail."
    )
    return [
        *charts,
        table(
            "classes",
            _("PD by class"),
            result.classes,
            columns,
            units=per_period(result.rates.index),
            note=note,
            half=True,
        ),
    ]


def shares(result: PdResult) -> list[Block]:
    change = result.share_change
    title = _("Change in each class's share since {period}", period=period_label(change.index[0]))
    marks = [line(name(each), change[each], colour=place, scale=100) for place, each in enumerate(change)]
    return [time_chart("shares", title, _("Percentage points of gross loans"), marks)]


def leading(result: PdResult) -> list[Block]:
    rates = result.rates
    marks = [
        line(_("Default indicator"), rates["pd"], colour=5, scale=100, width=1),
        line(_("Indicator, 3-period average"), rates["average_3"], colour=0, scale=100),
        line(overdue_label(result), rates["past_due_ratio"], colour=1, scale=100),
    ]
    title = _("The indicator and the share in default")
    if result.has_past_due:
        title = _("The indicator and the past-due ratio")
    blocks: list[Block] = [time_chart("past-due", title, _("Percent"), marks, half=True)]
    correlations = result.lead_lag.set_index("lead")["correlation"].dropna()
    if len(correlations):
        blocks.append(_lead_lag_chart(correlations))
    if result.granger.empty:
        return [*blocks, Remark(_("The sample is too short for this test."))]
    return [*blocks, _granger_table(result.granger, overdue_label(result))]


def _lead_lag_chart(correlations: pd.Series) -> Block:
    note = _(
        "The correlation is highest, {value}, at a lead of {lead}.",
        value=number(correlations.max(), "2"),
        lead=correlations.idxmax(),
    )
    return category_chart(
        "lead-lag",
        _("Lead-lag correlations"),
        _("Correlation"),
        [mark("bars", _("Correlation"), correlations.rename(str))],
        x_label=_("Periods by which the indicator leads"),
        note=note,
        half=True,
    )


def _granger_table(granger: pd.DataFrame, overdue: str) -> Block:
    """The tests on the raw series and on their trends, side by side."""
    wide = granger.pivot(index=["cause", "effect", "lags"], columns="series", values=["statistic", "p_value"])
    wide = (
        wide.set_axis(["_".join(pair) for pair in wide.columns], axis=1)
        .sort_index(ascending=[False, True, True])
        .reset_index()
    )
    wide[["cause", "effect"]] = wide[["cause", "effect"]].replace("past_due_ratio", overdue)
    wide["verdict"] = wide.get("p_value_raw", pd.Series(np.nan, wide.index)).map(significance)
    columns = {
        "cause": (_("Does this…"), "word"),
        "effect": (_("…lead this?"), "word"),
        "lags": (_("Lags"), "0"),
        "statistic_raw": (_("F, raw"), "2"),
        "p_value_raw": (_("p, raw"), "p"),
        "statistic_trend": (_("F, trends"), "2"),
        "p_value_trend": (_("p, trends"), "p"),
        "verdict": (_("Evidence, raw"), "text"),
    }
    note = _(
        "Trust the raw series. The Nicaraguan study's test uses Hodrick-Prescott trends, which leak the "
        "future: on unrelated series it finds a lead about 39% of the time, against 7.5% unfiltered."
    )
    return table("granger", _("Granger tests in both directions"), wide, columns, note=note)


def loss_given_default(result: PdResult, spec: PdSpec) -> list[Block]:
    if result.lgd is None:
        return [Remark(_("Choose the provisions column under Other columns to see the loss given default."))]
    lgd = result.lgd
    note = _(
        "Provisions over those that the table of rates calls for. It is capped at 100% in {share} of the periods.",
        share=percent(lgd["capped"].mean(), 0),
    )
    amounts = [
        line(_("Provisions held"), lgd["provisions"], colour=0),
        line(_("Expected loss over a year"), lgd["expected_loss_year"], colour=1),
    ]
    return [
        time_chart(
            "lgd",
            _("Loss given default"),
            _("Percent"),
            [line(_("Loss given default"), lgd["lgd"], colour=0, scale=100)],
            note=note,
            half=True,
        ),
        time_chart(
            "provisions",
            _("Expected loss and provisions"),
            loans_unit([spec.provisions or "provisions"]),
            amounts,
            half=True,
            note=_("Expected loss is the last year's default rate times LGD times performing loans."),
        ),
    ]


def lenders(frame: pd.DataFrame) -> list[Block]:
    if not frame.size:
        return [Remark(_("With a lender column in the data, this tab maps each lender's indicator."))]
    frame = frame[frame.mean().sort_values(ascending=False).index[:100]]
    darkest = float(100 * np.nanquantile(frame, 0.97)) or 1
    grid = heat(frame.T, scale=100, limits=(0, darkest), label=lender_name)
    note = _("Highest mean first. The darkest shade covers the top 3% of the values.")
    return [
        time_chart(
            "lenders",
            _("Default indicator by lender"),
            per_period(frame.index),
            periods=frame.index,
            heat=grid,
            note=note,
        )
    ]


def default_rates_by_group(result: PdResult, lenders: pd.DataFrame, types: pd.DataFrame) -> list[Block]:
    """`lenders` and `types` are default rates, with a column each."""
    blocks: list[Block] = []
    system, units = result.rates["default_rate"], per_period(result.rates.index)
    if types.shape[1] > 1:
        shown = types[types.count().sort_values(ascending=False, kind="stable").index[:MOST_TYPES]]
        marks = [line(name(each), shown[each], colour=place, scale=100, width=1.3) for place, each in enumerate(shown)]
        marks.append(line(_("All lenders"), system, colour=GREY, scale=100, width=2.5))
        blocks.append(time_chart("types", _("Default rate by type of lender"), units, marks))
    titles = {"rates-by-type": _("Default rate by type of lender"), "rates-by-lender": _("Default rate by lender")}
    for (key, title), rates in zip(titles.items(), (types, lenders), strict=True):
        if rates.shape[1] > 1:
            year = rates.iloc[-per_year(rates.index) :]
            rows = pd.DataFrame({"last": rates.iloc[-1], "year": year.mean(), "mean": rates.mean()})
            columns = {
                "name": (_("Lender type"), "name") if rates is types else (_("Lender"), "lender"),
                "last": (period_label(rates.index[-1]), "%2"),
                "year": (_("Mean of the last year"), "%2"),
                "mean": (_("Mean of all periods"), "%2"),
            }
            rows = rows.sort_values("year", ascending=False).rename_axis("name").reset_index()
            note = _("Blank where it did not report. A merger or a sale of loans shows as a false jump.")
            blocks.append(table(key, title, rows, columns, units=units, note=note))
    return blocks


def numbers(result: PdResult, spec: PdSpec) -> list[Block]:
    columns = {
        "period": (_("Period"), "period"),
        "pd": (_("Default indicator"), "%3"),
        "default_rate": (_("Default rate"), "%3"),
        **{f"pd_{each}": (_("PD of class {name}", name=name(each)), "%3") for each in spec.performing},
        "past_due_ratio": (overdue_label(result), "%2"),
        "exit_rate": (_("Exit rate"), "%1"),
    }
    units = _("Default indicator, default rate and PD: {units}", units=per_period(result.rates.index))
    note = _("The past-due loans are the file's own, and not the classes in default.") if result.has_past_due else ""
    overdue = line(overdue_label(result), result.rates["past_due_ratio"], scale=100)
    blocks: list[Block] = [
        table("rates", _("Rates by period"), result.rates[::-1].reset_index(), columns, units=units),
        time_chart("overdue", overdue_label(result), _("Percent of gross loans"), [overdue], note=note),
    ]
    if result.true_rates is not None:
        marks = [
            line(_("In use"), result.rates["exit_rate"], colour=GREY, scale=100),
            line(_("From the registry"), result.true_rates["exit_rate"], colour=0, scale=100),
        ]
        blocks.append(time_chart("exit-rate", _("Exit rate from default"), per_period(result.rates.index), marks))
    return blocks
