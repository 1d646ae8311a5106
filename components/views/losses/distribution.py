"""The loss distributions, and how they compare across years and segments."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from components.content import Block, Figure, Remark, View
from components.exhibits import bin_edges, chart, heat, histogram, line, mark, table, time_chart, where
from components.i18n import _, number, percent, period_label
from components.words import loans_unit, name, with_unit, word
from models.losses import LossesResult, comparisons
from models.losses.concentration import detail_period
from services.exhibits.description import Chart, Rule

MOST_SEGMENTS = 8


class LossSample(NamedTuple):
    """One histogram of a chart. Losses are fractions."""

    draws: np.ndarray
    colour: int
    expected_loss: float
    var: float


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


def distribution(key: str, title: str, samples: dict[str, LossSample], x_label: str, **rest: Any) -> Chart:
    """A histogram for each labelled sample, with a rule at its expected loss and at its VaR."""
    edges = bin_edges([sample.draws for sample in samples.values()], bins=110)
    marks = [histogram(label, sample.draws, edges, sample.colour) for label, sample in samples.items()]
    rules = []
    for sample in samples.values():
        rules.append(loss_rule(_("EL"), sample.expected_loss, sample.colour, dashed=False))
        rules.append(loss_rule("VaR", sample.var, sample.colour, dashed=True))
    rules.sort(key=lambda rule: rule.at)
    return chart(key, title, _("Percent of the simulations"), marks, rules=rules, x_label=x_label, **rest)


def loss_rule(label: str, loss: float, colour: int, *, dashed: bool) -> Rule:
    return Rule(axis="x", at=100 * loss, label=f"{label} {percent(loss)}", colour=colour, dashed=dashed)


def summary(result: LossesResult) -> View:
    period = detail_period(result)
    colour = colours(result)
    rows = result.losses[result.losses["period"].astype(str) == period].nlargest(MOST_SEGMENTS, "exposure").sort_index()
    figures = []
    for _place, row in rows.head(2).iterrows():
        figures += [
            Figure(_("Expected loss"), percent(row["expected_loss"]), name(row["segment"])),
            Figure(
                var_label(result.spec.confidence),
                percent(row["var"]),
                f"{name(row['segment'])} · n = {number(row['sample_size'], '0')}",
            ),
            Figure(_("Unexpected loss"), percent(row["unexpected_loss"]), name(row["segment"])),
        ]
    samples = {
        name(row["segment"]): LossSample(
            draws=result.simulation.replicates[place],
            colour=colour[row["segment"]],
            expected_loss=row["expected_loss"],
            var=row["var"],
        )
        for place, row in rows.iterrows()
    }
    note = _(
        "Unexpected loss shrinks roughly as one over the root of n, the loans drawn. The bootstrap redraws past "
        "defaults independently: it shows neither a downturn nor the risk in a large loan that has not defaulted."
    )
    title = _("Loss distribution, {period} cohort", period=period_label(period))
    histograms = distribution("histogram", title, samples, _("Loss, % of exposure"), note=note)
    return View(figures, _reading(rows, period), result.notes, [histograms])


def _reading(rows: pd.DataFrame, period: str) -> str:
    """The headline for one period's segments."""
    most = rows.loc[rows["expected_loss"].idxmax()]
    widest = rows.loc[rows["unexpected_loss"].idxmax()]
    values = {
        "period": period_label(period),
        "mean": percent(most["expected_loss"]),
        "tail": percent(widest["unexpected_loss"]),
    }
    if len(rows) == 1:
        sentence = _(
            "In a sample of its loans, the {period} cohort has an expected loss of {mean} and an unexpected loss of "
            "{tail}.",
            **values,
        )
    elif most["segment"] == widest["segment"]:
        sentence = _(
            "In samples of the {period} cohort, '{first}' has both the highest expected loss ({mean}) and the highest "
            "unexpected loss ({tail}).",
            first=name(most["segment"]),
            **values,
        )
    else:
        sentence = _(
            "In samples of the {period} cohort, '{first}' has the highest expected loss ({mean}), and '{second}' the "
            "highest unexpected loss ({tail}).",
            first=name(most["segment"]),
            second=name(widest["segment"]),
            **values,
        )
    return sentence


def by_year(result: LossesResult) -> list[Block]:
    losses = result.losses
    columns = {
        "period": (_("Period"), "text"),
        "segment": (_("Segment"), "name"),
        "loans": (_("Loans"), "0"),
        "defaults": (_("Defaults"), "0"),
        "sample_size": ("n", "0"),
        **measure_columns(result.spec.confidence),
        "vasicek_var": (_("One-factor VaR"), "%2"),
        "correlation": (_("Its correlation"), "%1"),
    }
    rows = pd.concat(
        [
            losses.assign(period=losses["period"].map(period_label)),
            comparisons.averages(result).assign(period=_("Average")),
        ]
    )
    note = _(
        "The one-factor VaR is Basel's formula at the cohort's default rate. It adds a downturn and ignores "
        "concentration."
    )

    def over_time(key: str, title: str, units: str) -> Chart:
        marks = [
            mark(
                "bars", name(segment), where(losses, segment=segment).set_index("period")[key], colour=colour, scale=100
            )
            for segment, colour in colours(result).items()
        ]
        return time_chart(f"yearly-{key}", title, units, marks, unbroken=False, half=True)

    return [
        table("losses", _("Expected and unexpected loss by cohort"), rows, columns, note=note),
        over_time("expected_loss", _("Expected loss by cohort"), _("Percent of exposure")),
        over_time("unexpected_loss", _("Unexpected loss"), _("Percent of exposure")),
        over_time("default_share", _("Share of loans that defaulted"), _("Percent of loans")),
    ]


def _ranges_by_cohort(result: LossesResult, segment: str) -> Chart:
    rows = where(result.losses, segment=segment)
    quantiles = pd.DataFrame(
        [np.quantile(result.simulation.replicates[row], [0.01, 0.25, 0.75, 0.99]) for row in rows.index],
        index=rows["period"],
        columns=["q01", "q25", "q75", "q99"],
    )
    marks = [
        mark("range", _("1% to 99%"), quantiles["q99"], colour=0, scale=100, low=quantiles["q01"], width=1.5),
        mark(
            "range",
            _("25% to 75%"),
            quantiles["q75"],
            colour=0,
            scale=100,
            low=quantiles["q25"],
            width=11,
            opacity=0.55,
        ),
        mark("points", _("Expected loss"), rows.set_index("period")["expected_loss"], colour=1, scale=100, width=1.6),
    ]
    title = _("Distributions by cohort: {name}", name=name(segment))
    return time_chart(f"years-{segment}", title, _("Loss, % of exposure"), marks, unbroken=False, half=True)


def across_years(result: LossesResult) -> list[Block]:
    colour = colours(result)
    blocks = [_ranges_by_cohort(result, segment) for segment in list(colour)[:MOST_SEGMENTS]]
    cycle = comparisons.through_the_cycle(result)
    samples = {
        name(row.segment): LossSample(
            draws=comparisons.mixed_replicates(result, row.segment),
            colour=colour[row.segment],
            expected_loss=row.expected_loss,
            var=row.var,
        )
        for row in cycle.head(MOST_SEGMENTS).itertuples()
    }
    note = _("Every cohort is equally likely, so good and bad years widen the distribution.")
    columns = {
        "segment": (_("Segment"), "name"),
        "cohorts": (_("Cohorts"), "0"),
        **measure_columns(result.spec.confidence),
        "vasicek_var": (_("One-factor VaR"), "%2"),
        "correlation": (_("Its correlation"), "%1"),
    }
    return [
        *blocks,
        distribution("cycle", _("Loss distribution through the cycle"), samples, _("Loss, % of exposure"), note=note),
        table("cycle-table", _("Risk measures through the cycle"), cycle, columns),
    ]


def amounts(result: LossesResult) -> list[Block]:
    money = {
        **period_and_segment(),
        "exposure": (_("Exposure"), "0"),
        "provisions": (_("Provisions"), "0"),
        "capital": (_("Capital"), "0"),
    }
    errors = {
        **period_and_segment(),
        "exact_loss": (_("The book's own loss"), "%3"),
        "expected_loss": (_("Expected loss"), "%3"),
        "expected_loss_error": (_("Error of expected loss"), "%4"),
        "var_error": (_("Error of VaR"), "%4"),
        "expected_shortfall_error": (_("Error of expected shortfall"), "%4"),
    }
    statistics = {
        **period_and_segment(),
        "lender_type": (_("Lender type"), "name"),
        "loans": (_("Loans"), "0"),
        "mean": (_("Mean"), "0"),
        "deviation": (_("Standard deviation"), "0"),
        "maximum": (_("Maximum"), "0"),
        "total": (_("Total"), "0"),
    }
    by_type = result.simulation.by_lender_type
    totals = by_type.groupby(["lender_type", "period"])["total"].sum()
    bars = [mark("bars", name(kind), totals[kind], colour=place) for place, kind in enumerate(totals.index.unique(0))]
    note = _(
        "Provisions are the cohort's exact loss. Capital is the VaR of a draw of all its loans, less that. It covers "
        "neither a downturn nor a large loan that has not defaulted."
    )
    title = _("Provisions and capital")
    return [
        table("amounts", title, result.losses, money, units=loans_unit(), note=note, half=True),
        time_chart(
            "balances",
            _("Balances by lender type"),
            loans_unit(),
            bars,
            unbroken=False,
            stacked=True,
            half=True,
        ),
        table("exposures", _("Exposures by lender type"), by_type, statistics, units=loans_unit()),
        table("errors", _("Monte Carlo standard errors"), result.losses, errors),
    ]


def _shape_verdict(test: pd.Series) -> str:
    if np.isnan(test["p_value"]):
        return "–"
    if test["p_value"] >= 0.05:
        return _("Consistent with a normal shape.")
    if max(abs(test["skewness"]), abs(test["excess_kurtosis"])) < 0.3:
        return _("Rejected, but close to normal.")
    return _("Not normal: a long tail.")


def _order_verdict(test: pd.Series) -> str:
    if test["p_value"] >= 0.05 or abs(test["superiority"] - 0.5) < 0.06:
        return _("No difference that matters.")
    loser = test["first"] if test["superiority"] > 0.5 else test["second"]
    return _("'{name}' loses more.", name=name(loser))


def tests(result: LossesResult) -> list[Block]:
    note = _("With this many replicates the test rejects for trivial differences. Judge by the size of the effect.")
    return [_normality_table(result, note), _segments_table(result, note)]


def _normality_table(result: LossesResult, note: str) -> Block:
    rows = comparisons.normality(result)
    rows = rows.assign(verdict=rows.apply(_shape_verdict, axis=1))
    columns = {
        **period_and_segment(),
        "statistic": (_("Statistic"), "1"),
        "p_value": (_("p-value"), "p"),
        "skewness": (_("Skewness"), "2"),
        "excess_kurtosis": (_("Excess kurtosis"), "2"),
        "verdict": (_("Verdict"), "text"),
    }
    return table("normality", _("Jarque-Bera test of normality"), rows, columns, note=note)


def _segments_table(result: LossesResult, note: str) -> Block:
    rows = comparisons.segment_tests(result)
    if rows.empty:
        return Remark(_("Mann-Whitney needs two segments in one period."))
    rows = rows.assign(verdict=rows.apply(_order_verdict, axis=1))
    columns = {
        "period": (_("Period"), "period"),
        "first": (_("First"), "name"),
        "second": (_("Second"), "name"),
        "u": ("U", "0"),
        "z": ("Z", "2"),
        "p_value": (_("p-value"), "p"),
        "superiority": (_("Chance that the first loses more"), "%1"),
        "verdict": (_("Verdict"), "text"),
    }
    return table("mann-whitney", _("Mann-Whitney test between segments"), rows, columns, note=note)


def against_growth(result: LossesResult, rows: pd.DataFrame) -> list[Block]:
    if rows.empty:
        return [Remark(_("The growth series does not cover these cohorts."), "warning")]
    colour = colours(result)
    label = with_unit(result.spec.growth or "")
    lines = []
    points = []
    correlations = []
    for segment, part in rows.groupby("segment"):
        lines.append(line(name(segment), part.set_index("period")["default_share"], colour=colour[segment], scale=100))
        points.append(
            mark("points", name(segment), part.set_index("growth")["default_share"], colour=colour[segment], scale=100)
        )
        if len(part) > 2 and part[["growth", "default_share"]].std().all():
            correlation = part["growth"].corr(part["default_share"])
            correlations.append(f"{name(segment)} {number(correlation, '2')}")
    lines.append(mark("bars", label, rows.groupby("period")["growth"].first(), colour=-1, opacity=0.45))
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
    totals = funnel.groupby("step", sort=False)[["loans", "balance"]].sum(min_count=1)
    totals = totals.assign(share=totals["balance"] / totals.at["reported", "balance"]).reset_index()
    columns = {
        "step": (_("Step"), "word"),
        "loans": (_("Loans"), "0"),
        "balance": (_("Balance"), "0"),
        "share": (_("Share of the balance"), "%1"),
    }
    blocks: list[Block] = [
        table(
            "funnel",
            _("From the registry to the cohorts"),
            totals,
            columns,
            units=loans_unit(),
            note=_("All cohorts together."),
        )
    ]
    if moves is not None:
        for segment, rows in list(moves.groupby("segment"))[:MOST_SEGMENTS]:
            blocks.append(_transitions(segment, rows, weight))
    return blocks


def _transitions(segment: str, rows: pd.DataFrame, weight: str) -> Chart:
    """`weight` is `loans` or `balance`."""
    shares = rows.pivot(index="from", columns="to", values=f"share_of_{weight}")
    shares = shares.loc[rows["from"].unique(), rows["to"].unique()]  # in the scale's order
    if weight == "loans":
        units = _("Percent of loans, from the row's rating to the column's")
    else:
        units = _("Percent of the balance, from the row's rating to the column's")
    return chart(
        f"transitions-{segment}",
        _("Rating transitions: {name}", name=name(segment)),
        units,
        categories={to: word(to) for to in shares},
        heat=heat(shares, scale=100, limits=(0, 100), decimals=1),
        half=True,
    )
