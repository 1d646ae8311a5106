"""A stress test's results."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from components.content import Block, Figure, Remark, View
from components.exhibits import category_chart, chart, fan, line, mark, observed, outturn, table, time_chart, where
from components.i18n import _, number, percent, period_label, points, say
from components.views.indicator import per_period
from components.views.indices import indexed
from components.views.lenders import capital
from components.views.losses.distribution import LossSample, distribution, measure_columns, var_label
from components.words import loans_unit, name, own_units, word
from models.stress import StressResult, StressSpec, cautions
from models.stress.spec import WHOSE_RATIO
from models.stress.timeline import credit_of
from services.exhibits.description import Mark, Rule, Table

COLOURS = {"baseline": 0, "scenario": 1}
_TOTAL = "\0"  # starts the keys of the waterfall's two totals, so that no series' name can equal them


class Around(NamedTuple):
    """What is drawn around the fans."""

    past_periods: int
    outturn: pd.DataFrame


def _fans(paths: pd.DataFrame, past: pd.Series, later: pd.Series | None, scale: float = 1) -> list[Mark]:
    marks = [observed(past, scale)] if len(past) > 1 else []
    for case, rows in paths.groupby("scenario"):
        marks += fan(word(case), rows, past, COLOURS[case], scale, outer_only=True)
    return marks + outturn(later, scale)


def _past(result: StressResult, series: pd.Series, known: pd.Series) -> pd.Series:
    return pd.concat([series.loc[: result.periods[0] - 1], known]).dropna()


def _credit_fans(result: StressResult, variable: str, around: Around) -> list[Mark]:
    past = _past(result, credit_of(result.history, result.spec.pd)[variable], result.known.credit[variable])
    return _fans(
        where(result.credit_paths, variable=variable),
        past.tail(around.past_periods),
        around.outturn.get(variable),
        scale=100,
    )


def _chance(share: float, draws: int) -> str:
    """A share of the draws in percent; only a bound if it rests on fewer than five."""
    return percent(share, 1) if share * draws >= 5 else f"< {percent(max(5 / draws, 0.001), 1)}"


def summary(result: StressResult, around: Around, with_capital: bool) -> View:
    spec = result.spec
    by_case = result.summary.set_index("scenario")
    base, stressed = by_case.loc["baseline"], by_case.loc["scenario"]
    labels = {
        "expected_loss": _("Expected loss"),
        "var": var_label(spec.confidence),
        "expected_shortfall": _("Expected shortfall"),
        "peak_defaulted_ratio": _("Peak share in default"),
    }
    figures, warnings = [], cautions.warnings(result)
    for key, label in labels.items():
        detail = _("baseline {value}", value=percent(base[key]))
        if key in ("var", "expected_shortfall") and result.has_conditions:
            detail = _("baseline's median path {value}", value=percent(stressed[f"comparable_{key}"]))
        figures.append(Figure(label, percent(stressed[key]), detail, tone="bad" if warnings else ""))
    figures.append(
        Figure(
            _("Chance of such a loss"), _chance(stressed["chance_under_baseline"], spec.draws), _("under the baseline")
        )
    )
    values = {
        "end": period_label(result.periods[-1]),
        "stressed": percent(stressed["expected_loss"]),
        "base": percent(base["expected_loss"]),
    }
    if not (result.has_conditions or spec.is_direct):
        sentence = _(
            "The scenario sets no conditions yet, so it equals the baseline: banks lose {base} of their loans by "
            "{end}.",
            **values,
        )
    else:
        sentence = _(
            "In this scenario banks lose {stressed} of their starting loans by {end}, against {base} in the baseline.",
            **values,
        )
    of_capital = [capital.sentence(result.solvency)] if with_capital else []
    sentence = " ".join([sentence, *of_capital])
    notes = [*(cautions.lender_warnings(result) if with_capital else []), *cautions.notes(result)]
    return View(figures, sentence, notes, [_rate_chart(result, around), _loss_chart(result)], warnings=warnings)


def _rate_chart(result: StressResult, around: Around) -> Block:
    fans = _credit_fans(result, "default_rate", around)
    return time_chart(
        "default-rate",
        _("Default rate in the baseline and in the scenario"),
        per_period(result.periods),
        fans,
        note=_("Medians with 90% bands."),
        half=True,
    )


def _loss_chart(result: StressResult) -> Block:
    """The scenario beside the baseline that has the same macro risk."""
    base, stressed = (row for _place, row in result.summary.iterrows())
    samples = {
        word("central" if result.has_conditions else "baseline"): LossSample(
            draws=result.central_losses,
            colour=COLOURS["baseline"],
            expected_loss=stressed["comparable_expected_loss"],
            var=stressed["comparable_var"],
        ),
        word("scenario"): LossSample(
            draws=result.losses["scenario"],
            colour=COLOURS["scenario"],
            expected_loss=stressed["expected_loss"],
            var=stressed["var"],
        ),
    }
    note = _(
        "Neither holds any risk in the series that the scenario sets. With all macro risk, the baseline's VaR is "
        "{value}.",
        value=percent(base["var"]),
    )
    title = _("Cumulative loss by {end}", end=period_label(result.periods[-1]))
    x_label = _("Loss, % of starting loans")
    return distribution("losses", title, samples, x_label, note=note if result.has_conditions else "", half=True)


def summary_table(rows: pd.DataFrame, spec: StressSpec, key: str, title: str) -> Table:
    columns = {
        "scenario": (_("Scenario"), "text"),
        **measure_columns(spec.confidence),
        "comparable_var": (_("Comparable baseline VaR"), "%2"),
        "cumulative_default_rate": (_("Sum of default rates"), "%1"),
        "peak_defaulted_ratio": (_("Peak share in default"), "%2"),
        "expected_loss_amount": (_("Expected loss, amount"), "0"),
    }
    note = _(
        "The baseline holds all macro risk, and a scenario none in the series that it sets. The comparable VaR is the "
        "baseline's with those series on their median path."
    )
    return table(key, title, rows, columns, units=loans_unit(spec.pd.default), note=note)


def losses(result: StressResult, around: Around) -> list[Block]:
    rows = result.summary
    fans = _credit_fans(result, "defaulted_ratio", around)
    return [
        _waterfall(result),
        time_chart(
            "defaulted",
            _("Loans in default"),
            _("Percent of gross loans"),
            fans,
            note=_("Medians with 90% bands."),
            half=True,
        ),
        summary_table(
            rows.assign(scenario=rows["scenario"].map(word)),
            result.spec,
            "summary",
            _("Losses over starting gross loans"),
        ),
    ]


def _waterfall(result: StressResult) -> Block:
    extra = result.drivers.set_index("driver")["extra_loss"]
    start = result.spec.lgd * result.outcomes["baseline"].book.cumulative_defaults.mean()
    tops = start + extra.cumsum()
    first = pd.Series({f"{_TOTAL}baseline": start})
    last = pd.Series({f"{_TOTAL}scenario": tops.iloc[-1]})
    marks = [
        mark("bars", word("baseline"), first, colour=0, scale=100, legend=False),
        mark("bars", _("Extra loss"), tops, colour=3, scale=100, low=tops - extra, legend=False),
        mark("bars", word("scenario"), last, colour=1, scale=100, legend=False),
    ]

    def label(key: str) -> str:
        if key.startswith(_TOTAL):
            return f"{word(key.removeprefix(_TOTAL))} ({percent(pd.concat([first, last])[key])})"
        return f"{name(key)} ({points(extra[key])})"

    note = _("Each series moves from its baseline path to its scenario path in turn. Figures are rounded.")
    return category_chart(
        "waterfall",
        _("From the baseline to the scenario"),
        _("Expected loss, % of starting loans"),
        marks,
        label,
        horizontal=True,
        note=note,
        half=True,
    )


def economy(result: StressResult, around: Around) -> list[Block]:
    blocks: list[Block] = []
    if result.has_conditions and not np.isnan(result.paths.as_far):
        rarity = _(
            "Under the VAR, {share} of the baseline's paths go at least as far in this scenario's direction as it does "
            "at severity 1.",
            share=_chance(result.paths.as_far, result.spec.draws),
        )
        blocks.append(Remark(rarity))
    sample = result.model.sample
    history = sample.original.join(sample.exogenous)
    for variable, rows in result.macro_paths.groupby("variable", sort=False):
        known = sample.later[variable].iloc[: result.known.steps]
        blocks.append(_macro_chart(variable, rows, _past(result, history[variable], known), around))
    return blocks


def _macro_chart(variable: str, paths: pd.DataFrame, past: pd.Series, around: Around) -> Block:
    fans = _fans(paths, past.tail(around.past_periods), around.outturn.get(variable))
    note = _("Medians with 90% bands.")
    drawn = time_chart(f"macro-{variable}", name(variable), own_units(variable), fans, note=note, half=True)
    return indexed(drawn, variable, past)


def segments(result: StressResult, names: list[str]) -> list[Block]:
    if not result.books:
        return [
            Remark(
                _(
                    "With a segment column in the balances, this tab splits the loss. With a loan registry, it adds "
                    "the risk of large single loans."
                )
            )
        ]
    columns = {
        "scenario": (_("Scenario"), "word"),
        "segment": (_("Segment"), "name"),
        "share": (_("Share of loans"), "%1"),
        **measure_columns(result.spec.confidence),
    }
    note = (
        _("Defaults are drawn over the registry's own exposures, so large loans widen the tail.")
        if result.concentrated
        else _("A loan registry would add the risk of large single loans.")
    )
    rows = result.segments
    rows = rows[rows["segment"].isin(names)]
    return [table("segments", _("Losses by segment, over its performing loans"), rows, columns, note=note)]


def reverse(result: StressResult) -> list[Block]:
    spec = result.spec
    curve, breach = result.reverse.curve, result.reverse.breach
    label, verdict = say(result.reverse.measure), say(result.reverse.verdict)
    units = _("Percent")
    if spec.limit_on in WHOSE_RATIO:
        units = _("{units}, at its lowest expected value", units=capital.ratio_units(result.is_leverage))
    rules = [Rule(axis="y", at=100 * (spec.limit or 0), label=_("Limit"), colour=1)]
    rules.append(Rule(axis="y", at=100 * result.reverse.baseline, label=word("baseline"), colour=0))
    if breach:
        rules.append(Rule(axis="x", at=breach))
    marks = [line(label, curve.set_index("severity")[spec.limit_on], colour=0, scale=100)]
    return [
        Remark(verdict),
        chart(
            "reverse",
            _("{name} by severity", name=label),
            units,
            marks,
            x_label=_("Multiple of the scenario"),
            rules=rules,
            note=verdict,
        ),
    ]


def _own_lag(result: StressResult) -> str:
    if not result.spec.macro.own_lag:
        return _("No")
    return _("As the inverse of the curve") if result.rate_model.on_index else _("As the rate")


def assumptions(result: StressResult) -> list[Block]:
    spec = result.spec
    rows = {
        _("Starts after"): period_label(result.periods[0] - 1),
        _("Variables in the VAR"): ", ".join(map(name, spec.var.variables)),
        _("Estimator and lags"): f"{word(spec.var.method)}, {spec.var.lags}",
        _("Regressors and lags"): ", ".join(f"{name(each)} ({lags})" for each, lags in spec.macro.regressors.items()),
        _("Own lag"): _own_lag(result),
        _("Loans in default at the start"): percent(result.start.defaulted_share),
        _("Exit rate"): percent(result.start.exit_rate, 1),
        _("Loss given default"): percent(spec.lgd, 1),
        _("Growth of loans over the horizon"): percent(result.loans[-1] - 1, 1),
        _("Draws"): number(spec.draws, "0"),
        _("Feedback from losses to the economy"): _("No"),
    }
    if result.lenders and result.has_capital:
        rows |= capital.assumptions(spec.capital, result.solvency.thresholds, result.lenders.shocks is not None)
    frame = pd.DataFrame({"assumption": list(rows), "value": list(rows.values())})
    return [
        table(
            "assumptions",
            _("Assumptions"),
            frame,
            {"assumption": (_("Assumption"), "text"), "value": (_("Value"), "text")},
        )
    ]
