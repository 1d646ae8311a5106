"""The loss distributions, and how they compare across years and segments."""

from typing import Any

import numpy as np
import pandas as pd

from components.content import Block, Figure, Remark, View
from components.exhibits import bin_edges, chart, heat, histogram, line, mark, table, time_chart
from components.i18n import _, number, percent, period_label
from components.words import name, word
from models.losses import LossesResult, comparisons
from models.losses.concentration import detail_period
from services.exhibits.description import Chart, Rule

MOST_SEGMENTS = 8


def level(confidence: float) -> str:
    return _("{value:g}%", value=100 * confidence)


def var_label(confidence: float) -> str:
    return _("VaR {level}", level=level(confidence))


def measure_columns(confidence: float) -> dict[str, tuple[str, str]]:
    return {key: (var_label(confidence) if key == "var" else word(key), "%2") for key in comparisons.MEASURES}


def period_and_segment() -> dict[str, tuple[str, str]]:
    return {"period": (_("Period"), "period"), "segment": (_("Segment"), "name")}


def colours(result: LossesResult) -> dict[str, int]:
    return {segment: place for place, segment in enumerate(sorted(result.losses["segment"].unique()))}


def distribution(
    key: str, title: str, samples: dict[str, tuple[np.ndarray, int, float, float]], x_label: str, **rest: Any
) -> Chart:
    """Each sample is its draws, colour, expected loss and VaR."""
    edges = bin_edges([draws for draws, *_rest in samples.values()], bins=110)
    marks = [histogram(label, draws, edges, colour) for label, (draws, colour, *_rest) in samples.items()]
    rules = [
        Rule(axis="x", at=100 * value, label=f"{short} {percent(value)}", colour=colour, dashed=short == "VaR")
        for _draws, colour, mean, var in samples.values()
        for short, value in ((_("EL"), mean), ("VaR", var))
    ]
    return chart(
        key,
        title,
        _("Percent of the simulations"),
        marks,
        rules=sorted(rules, key=lambda rule: rule.at),
        x_label=x_label,
        **rest,
    )


def summary(result: LossesResult) -> View:
    period, spec, colour = detail_period(result), result.spec, colours(result)
    rows = result.losses[result.losses["period"].astype(str) == period].nlargest(MOST_SEGMENTS, "exposure").sort_index()
    figures = []
    for _place, row in rows.head(2).iterrows():
        figures += [
            Figure(_("Expected loss"), percent(row["expected_loss"]), name(row["segment"])),
            Figure(
                var_label(spec.confidence),
                percent(row["var"]),
                f"{name(row['segment'])} · n = {number(row['sample_size'], '0')}",
            ),
            Figure(_("Unexpected loss"), percent(row["unexpected_loss"]), name(row["segment"])),
        ]
    most, widest = (rows.loc[rows[key].idxmax()] for key in ("expected_loss", "unexpected_loss"))
    values = {
        "period": period_label(period),
        "mean": percent(most["expected_loss"]),
        "tail": percent(widest["unexpected_loss"]),
    }
    if len(rows) == 1:
        sentence = _(
            "The {period} cohort has an expected loss of {mean}, which sets provisions, and an unexpected loss of "
            "{tail}, which sets capital.",
            **values,
        )
    else:
        sentence = _(
            "In the {period} cohort, '{first}' has the highest expected loss ({mean}), which sets provisions, and "
            "'{second}' the highest unexpected loss ({tail}), which sets capital.",
            first=name(most["segment"]),
            second=name(widest["segment"]),
            **values,
        )
    samples = {
        name(row["segment"]): (
            result.simulation.replicates[place],
            colour[row["segment"]],
            row["expected_loss"],
            row["var"],
        )
        for place, row in rows.iterrows()
    }
    note = _(
        "Unexpected loss shrinks roughly as one over the root of n, the loans drawn. The bootstrap treats defaults as "
        "independent: it measures concentration, not a downturn."
    )
    title = _("Loss distribution, {period} cohort", period=period_label(period))
    return View(
        figures,
        sentence,
        result.notes,
        [distribution("histogram", title, samples, _("Loss, % of exposure"), note=note)],
    )


def by_year(result: LossesResult) -> list[Block]:
    losses, measures = result.losses, measure_columns(result.spec.confidence)
    columns = period_and_segment() | {
        "loans": (_("Loans"), "0"),
        "defaults": (_("Defaults"), "0"),
        "sample_size": ("n", "0"),
    }
    rows = pd.concat(
        [
            losses.assign(period=losses["period"].map(period_label)),
            comparisons.averages(result).assign(period=_("Average")),
        ]
    )
    columns |= measures | {"period": (_("Period"), "text"), "vasicek_var": (_("One-factor VaR"), "%2")}
    note = _(
        "The one-factor VaR is Basel's formula at the cohort's default rate. It adds a downturn and ignores "
        "concentration."
    )

    def over_time(key: str, title: str, units: str) -> Chart:
        marks = [
            mark("bars", name(s), losses[losses["segment"] == s].set_index("period")[key], colour, 100)
            for s, colour in colours(result).items()
        ]
        return time_chart(f"yearly-{key}", title, units, marks, unbroken=False, half=True)

    return [
        table("losses", _("Expected and unexpected loss by cohort"), rows, columns, note=note),
        over_time("expected_loss", _("Expected loss"), _("Percent of exposure")),
        over_time("unexpected_loss", _("Unexpected loss"), _("Percent of exposure")),
        over_time("default_share", _("Share of loans that defaulted"), _("Percent of loans")),
    ]


def across_years(result: LossesResult) -> list[Block]:
    blocks: list[Block] = []
    for segment in list(colours(result))[:MOST_SEGMENTS]:
        rows = result.losses[result.losses["segment"] == segment].set_index("period", append=True)
        quantiles = [
            np.quantile(result.simulation.replicates[row], [0.01, 0.25, 0.75, 0.99]) for row, _period in rows.index
        ]
        rows = rows.droplevel(0)
        q = pd.DataFrame(quantiles, index=rows.index)
        marks = [
            mark("range", _("1% to 99%"), q[3], 0, 100, q[0], width=1.5),
            mark("range", _("25% to 75%"), q[2], 0, 100, q[1], width=11, opacity=0.55),
            mark("points", _("Expected loss"), rows["expected_loss"], 1, 100, width=1.6),
        ]
        blocks.append(
            time_chart(
                f"years-{segment}",
                _("Distributions by cohort: {name}", name=name(segment)),
                _("Loss, % of exposure"),
                marks,
                unbroken=False,
                half=True,
            )
        )
    cycle, colour = comparisons.through_the_cycle(result), colours(result)
    samples = {
        name(row.segment): (
            comparisons.mixed_replicates(result, row.segment),
            colour[row.segment],
            row.expected_loss,
            row.var,
        )
        for row in cycle.head(MOST_SEGMENTS).itertuples()
    }
    note = _("Every cohort is equally likely, so good and bad years widen the distribution.")
    columns = {
        "segment": (_("Segment"), "name"),
        "cohorts": (_("Cohorts"), "0"),
        **measure_columns(result.spec.confidence),
        "vasicek_var": (_("One-factor VaR"), "%2"),
    }
    return [
        *blocks,
        distribution("cycle", _("Loss distribution through the cycle"), samples, _("Loss, % of exposure"), note=note),
        table("cycle-table", _("Risk measures through the cycle"), cycle, columns),
    ]


def amounts(result: LossesResult) -> list[Block]:
    money = period_and_segment() | {
        "exposure": (_("Exposure"), "0"),
        "provisions": (_("Provisions"), "0"),
        "capital": (_("Capital"), "0"),
    }
    errors = period_and_segment() | {
        "exact_loss": (_("The book's own loss"), "%3"),
        "expected_loss": (_("Expected loss"), "%3"),
    }
    errors |= {
        "expected_loss_error": (_("Error of expected loss"), "%4"),
        "var_error": (_("Error of VaR"), "%4"),
        "expected_shortfall_error": (_("Error of expected shortfall"), "%4"),
    }
    statistics = period_and_segment() | {
        "lender_type": (_("Lender type"), "name"),
        "loans": (_("Loans"), "0"),
        "mean": (_("Mean"), "0"),
    }
    statistics |= {"deviation": (_("Deviation"), "0"), "maximum": (_("Maximum"), "0"), "total": (_("Total"), "0")}
    by_type = result.simulation.by_lender_type
    totals = by_type.groupby(["lender_type", "period"])["total"].sum()
    bars = [mark("bars", name(kind), totals[kind], place) for place, kind in enumerate(totals.index.unique(0))]
    return [
        table("amounts", _("Provisions and capital, in the file's currency"), result.losses, money, half=True),
        time_chart(
            "balances",
            _("Balances by lender type"),
            _("In the file's currency"),
            bars,
            unbroken=False,
            stacked=True,
            half=True,
        ),
        table("exposures", _("Exposures by lender type"), by_type, statistics),
        table("errors", _("Monte Carlo standard errors"), result.losses, errors),
    ]


def tests(result: LossesResult) -> list[Block]:
    def shape(row: pd.Series) -> str:
        if np.isnan(row["p_value"]):
            return "–"
        if row["p_value"] >= 0.05:
            return _("Consistent with a normal shape.")
        return (
            _("Rejected, but close to normal.")
            if max(abs(row["skewness"]), abs(row["excess_kurtosis"])) < 0.3
            else _("Not normal: a long tail.")
        )

    def order(row: pd.Series) -> str:
        if row["p_value"] >= 0.05 or abs(row["superiority"] - 0.5) < 0.06:
            return _("No difference that matters.")
        return _("'{name}' loses more.", name=name(row["first" if row["superiority"] > 0.5 else "second"]))

    note = _("With this many replicates the test rejects for trivial differences. Judge by the size of the effect.")
    normal, pairs, ending = (
        comparisons.normality(result),
        comparisons.segment_tests(result),
        {"verdict": (_("Verdict"), "text")},
    )
    columns = period_and_segment() | {
        "statistic": (_("Statistic"), "1"),
        "p_value": (_("p-value"), "p"),
        "skewness": (_("Skewness"), "2"),
        "excess_kurtosis": (_("Excess kurtosis"), "2"),
    }
    blocks: list[Block] = [
        table(
            "normality",
            _("Jarque-Bera test of normality"),
            normal.assign(verdict=normal.apply(shape, axis=1)),
            columns | ending,
            note=note,
        )
    ]
    if pairs.empty:
        return [*blocks, Remark(_("Mann-Whitney needs two segments in one period."))]
    columns = {
        "period": (_("Period"), "period"),
        "first": (_("First"), "name"),
        "second": (_("Second"), "name"),
        "u": ("U", "0"),
        "z": ("Z", "2"),
    }
    columns |= {"p_value": (_("p-value"), "p"), "superiority": (_("Chance that the first loses more"), "%1")}
    return [
        *blocks,
        table(
            "mann-whitney",
            _("Mann-Whitney test between segments"),
            pairs.assign(verdict=pairs.apply(order, axis=1)),
            columns | ending,
            note=note,
        ),
    ]


def against_growth(result: LossesResult, rows: pd.DataFrame) -> list[Block]:
    if rows.empty:
        return [Remark(_("The growth series does not cover these cohorts."), "warning")]
    colour, label = colours(result), name(result.spec.growth)
    groups = {segment: part.set_index("period") for segment, part in rows.groupby("segment")}
    points = [
        mark("points", name(s), part.set_index("growth")["default_share"], colour[s], 100) for s, part in groups.items()
    ]
    varied = {s: part for s, part in groups.items() if len(part) > 2 and part[["growth", "default_share"]].std().all()}
    correlations = [
        f"{name(s)} {number(part['growth'].corr(part['default_share']), '2')}" for s, part in varied.items()
    ]
    lines = [line(name(s), part["default_share"], colour[s], 100) for s, part in groups.items()]
    lines.append(mark("bars", label, rows.groupby("period")["growth"].first(), -1, opacity=0.45))
    return [
        time_chart("growth-lines", _("Mean PD and growth by cohort"), _("Percent"), lines, unbroken=False, half=True),
        chart(
            "growth",
            _("Mean PD against growth"),
            _("Percent of loans"),
            points,
            x_label=label,
            half=True,
            note=_("Correlation: {values}.", values="; ".join(correlations) or "–"),
        ),
    ]


def registry(result: LossesResult, weight: str) -> list[Block]:
    funnel, moves = result.simulation.funnel, result.simulation.transitions
    if funnel is None:
        return [Remark(_("With a loan registry, this tab shows what each exclusion removed and how ratings moved."))]
    totals = funnel.groupby("step", sort=False)[["loans", "balance"]].sum()
    totals = totals.assign(share=totals["balance"] / totals["balance"].iloc[0]).reset_index()
    columns = {
        "step": (_("Step"), "word"),
        "loans": (_("Loans"), "0"),
        "balance": (_("Balance"), "0"),
        "share": (_("Share of the balance"), "%1"),
    }
    blocks: list[Block] = [
        table("funnel", _("From the registry to the cohorts"), totals, columns, note=_("All cohorts together."))
    ]
    for segment, rows in [] if moves is None else list(moves.groupby("segment"))[:MOST_SEGMENTS]:
        shares = rows.pivot(index="from", columns="to", values=f"share_of_{weight}")
        units = (
            _("Percent of loans, from the row's rating to the column's")
            if weight == "loans"
            else _("Percent of the balance, from the row's rating to the column's")
        )
        title, grid = (
            _("Rating transitions: {name}", name=name(segment)),
            heat(shares, 100, limits=(0, 100), decimals=1),
        )
        blocks.append(
            chart(
                f"transitions-{segment}", title, units, categories={to: word(to) for to in shares}, heat=grid, half=True
            )
        )
    return blocks
