"""Drafts on a stress test: its scenario, the defaults and losses that follow, and the lenders' capital."""

from functools import partial

import pandas as pd

from components.exhibits import where
from components.guesses import is_level
from components.i18n import _, number, percent, period_words
from components.prose.quality import Drafts, after, last_jump
from components.views.basis import scenario_words, span_words
from components.views.indicator import each_period
from components.views.losses.distribution import level
from components.words import difference, is_in_percent, name
from models.core.periods import frequency, per_year
from models.stress import StressResult
from models.stress.solvency.result import Solvency
from services.datasets.sources import Source


def drafts(result: StressResult, sources: list[Source]) -> Drafts:
    """Of the macro series, only those that the scenario sets have one, the most harmful first. The first
    exhibit introduces the scenario."""
    stated = [str(each) for each, path in result.paths.stated.items() if path.notna().any()]
    effects = result.drivers.set_index("driver")["extra_loss"].abs()
    stated.sort(key=lambda each: -effects.get(each, 0))
    found: Drafts = {f"macro-{each}": partial(_departure, result, each) for each in stated}
    found["default-rate"] = partial(_default_rate, result)
    key, first = next(iter(found.items()))
    found[key] = lambda: f"{_scenario(result, sources)} {first()}"
    found |= {"summary": partial(_losses, result), "waterfall": partial(_drivers, result)}
    if result.has_capital:
        found["system-capital"] = lambda: _capital(result.solvency)
        found["solvency"] = lambda: _shortfall(result.solvency)
    return found


def _scenario(result: StressResult, sources: list[Source]) -> str:
    values = {
        "span": span_words(result.spec.horizon, frequency(result.periods)),
        "end": period_words(result.periods[-1]),
    }
    if not (result.has_conditions or result.spec.is_direct):
        return _(
            "The projection covers {span}, up to {end}. No scenario is stated, so it equals the baseline.", **values
        )
    text = _(
        "The stress test starts from the loans of {start} and covers {span}, up to {end}. It compares the baseline "
        "with this scenario: {scenario}.",
        start=period_words(result.periods[0] - 1),
        scenario=scenario_words(result.spec, sources),
        **values,
    )
    if not 0 < (known := result.known.steps) < len(result.periods):
        return text
    late = _(
        "The scenario acts only from {period}, since both cases take the values observed until then.",
        period=period_words(result.periods[known]),
    )
    return f"{text} {late}"


def _medians(paths: pd.DataFrame, variable: str) -> pd.DataFrame:
    """A row a period, and a column a case."""
    return where(paths, variable=variable).pivot(index="period", columns="scenario", values="q50")


def _departure(result: StressResult, variable: str) -> str:
    medians = _medians(result.macro_paths, variable)
    gaps = medians["scenario"] - medians["baseline"]
    is_relative = not is_in_percent(variable) and is_level(variable, medians["baseline"])
    gaps = gaps / medians["baseline"] if is_relative else gaps
    widest = gaps.abs().idxmax()
    size = abs(gaps[widest])
    values = {
        "name": name(variable),
        "gap": percent(size, 1) if is_relative else difference(size, variable, size),
        "period": period_words(widest),
    }
    if not size:
        return _("'{name}' follows its baseline path.", **values)
    if gaps[widest] > 0:
        return _("'{name}' goes as far as {gap} above its baseline path, in {period}.", **values)
    return _("'{name}' goes as far as {gap} below its baseline path, in {period}.", **values)


def _default_rate(result: StressResult) -> str:
    loans = result.history.balances[result.spec.pd.classes].sum(axis=1)
    medians = _medians(result.credit_paths, "default_rate")
    past = after(result.past_rates, last_jump(loans.loc[: result.periods[0] - 1]))
    peak = medians["scenario"].idxmax()
    return _(
        "In the scenario the default rate would peak at {peak} {each} in {period}, when the baseline has {base}. It "
        "averaged {recent} in the year before the projection, and its highest since {start} is {most}, in {when}.",
        start=period_words(past.index[0]),
        peak=percent(medians["scenario"][peak]),
        each=each_period(result.periods),
        period=period_words(peak),
        base=percent(medians["baseline"][peak]),
        recent=percent(past.tail(per_year(result.periods)).mean()),
        most=percent(past.max()),
        when=period_words(past.idxmax()),
    )


def _losses(result: StressResult) -> str:
    base, stressed = (row for _place, row in result.summary.iterrows())
    return _(
        "By {end}, the expected loss would be {loss} of the starting loans in the scenario, against {base} in the "
        "baseline. With a probability of {level}, the scenario's loss would not pass {var}. Loans in default would "
        "go from {now} of gross loans to a peak of {peak}, against {calm} in the baseline.",
        end=period_words(result.periods[-1]),
        loss=percent(stressed["expected_loss"]),
        base=percent(base["expected_loss"]),
        level=level(result.spec.confidence),
        var=percent(stressed["var"]),
        now=percent(result.start.defaulted_share),
        peak=percent(stressed["peak_defaulted_ratio"]),
        calm=percent(base["peak_defaulted_ratio"]),
    )


def _drivers(result: StressResult) -> str:
    extra = result.drivers.set_index("driver")["extra_loss"]
    if (gap := round(100 * extra.sum(), 2)) <= 0:
        return _("The scenario adds nothing to the baseline's expected loss.")
    values = {"gap": number(gap, "2"), "name": name(extra.idxmax()), "part": number(100 * extra.max(), "2")}
    if values["gap"] == values["part"] and (extra.abs() > 5e-5).sum() == 1:
        return _(
            "The scenario adds {gap} percentage points to the expected loss, all of it through '{name}'.", **values
        )
    return _(
        "The scenario adds {gap} percentage points to the expected loss. The largest part, {part}, "
        "comes through '{name}'.",
        **values,
    )


def _capital(solvency: Solvency) -> str:
    base, stressed = (row for _place, row in solvency.whole_system.iterrows())
    is_leverage = solvency.lenders.opening.is_leverage
    return _(
        "{subject} of the lenders in the test is expected to go from {first} to {last} by {end} in the scenario, "
        "and to {base} in the baseline. The minimum taken here is {minimum}.",
        subject=_("The ratio of capital to assets") if is_leverage else _("The capital ratio"),
        first=percent(stressed["capital_ratio"], 1),
        last=percent(stressed["final_capital_ratio"], 1),
        end=period_words(solvency.periods[-1]),
        base=percent(base["final_capital_ratio"], 1),
        minimum=percent(stressed["minimum"], 1),
    )


def _shortfall(solvency: Solvency) -> str:
    base, stressed = (row for _place, row in solvency.whole_system.iterrows())
    values = {
        "count": int(stressed["below_minimum"]),
        "all": int(stressed["lenders"]),
        "share": percent(stressed["assets_below_minimum"], 1),
        "calm": int(base["below_minimum"]),
    }
    if values["count"] or values["calm"]:
        short = _(
            "The number of lenders that would be under the minimum at some time is {count} of {all} in the scenario, "
            "with {share} of assets, against {calm} in the baseline.",
            **values,
        )
    else:
        short = _("No lender in the test is expected to fall under the minimum, in either case.")
    if (capital := solvency.lenders.opening.lenders["capital"].sum()) <= 0:
        return short
    needed = _(
        "The capital needed to keep them all at the minimum averages {stressed} of their starting capital, against "
        "{base} in the baseline.",
        stressed=percent(stressed["shortfall"] / capital, 1),
        base=percent(base["shortfall"] / capital, 1),
    )
    return f"{short} {needed}"
