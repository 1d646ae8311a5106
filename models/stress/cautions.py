"""What a reader must hear beside a stress test's headline, and lesser notes on its scenario."""

import numpy as np
import pandas as pd

from models.core.messages import Message, grave, minor, msg, some
from models.core.periods import in_pandemic
from models.forecasting.forecasts import blank_means
from models.stress import direct
from models.stress.rates import RateModel
from models.stress.result import StressResult
from models.stress.solvency import cautions as of_lenders
from models.stress.spec import StressSpec

NEGLIGIBLE = 0.002  # of the baseline's loss
NO_LINK = 0.25  # the probability of the model with no regressor, from which the link counts as unproven


def warnings(result: StressResult) -> list[Message]:
    """Those that belong at the headline."""
    found = [*result.known.warnings, *_on_signs(result.rate_model), *_on_the_link(result)]
    late = _late_shares(result.spec, result.paths.stated)
    if min(late.values()) == 1:
        return found + _on_lags(result.spec, late)
    baseline, scenario = (outcome.book.cumulative_defaults.mean() for outcome in result.outcomes.values())
    is_milder = result.spec.severity > 0 and scenario < baseline * (1 - NEGLIGIBLE)
    if is_milder and result.spec.is_direct:
        found.append(grave("Warning: the stated default rate is below the baseline's, so this scenario loses less."))
    elif is_milder:
        found.append(_on_a_milder_scenario(result, scenario > result.outcome(0).book.cumulative_defaults.mean()))
    return found


def notes(result: StressResult) -> list[Message]:
    """The lesser ones."""
    late = _late_shares(result.spec, result.paths.stated)
    return [
        *_on_the_choice(result),
        *result.earlier_notes,
        *(_on_lags(result.spec, late) if min(late.values()) < 1 else []),
        *_on_floors(result.paths.stated, result.floors),
        *result.rate_model.out_of_range(result.outcomes["scenario"].regressors),
        *result.history.notes,
    ]


def lender_warnings(result: StressResult) -> list[Message]:
    """Those that belong beside the figures of capital."""
    if (lenders := result.lenders) is None:
        return []
    spec = result.spec
    return [
        *of_lenders.on_the_accounts(lenders.opening, spec.capital.gdp),
        *of_lenders.on_the_ratio(lenders, result.start),
        *of_lenders.on_the_charge(lenders, spec.lgd),
        *of_lenders.on_the_baseline(result.past_rates, result.outcomes["baseline"].rates),
    ]


def lender_notes(result: StressResult) -> list[Message]:
    return of_lenders.notes(result.lenders, result.spec.capital) if result.lenders else []


def notes_on_tables(result: StressResult) -> list[Message]:
    """What the page says beside its exhibits."""
    found = blank_means(result.macro_paths)
    if result.has_conditions:
        found.append(
            msg(
                "The baseline's VaR holds all macro risk, and the scenario's none in the series that it sets. "
                "Compare the scenario's {scenario:.2%} with {central:.2%}, the baseline's on its median path.",
                scenario=result.summary["var"].iloc[1],
                central=result.summary["comparable_var"].iloc[1],
            )
        )
    if result.spec.limit is not None:
        found.append(result.reverse.verdict)
    return found


def _on_the_link(result: StressResult) -> list[Message]:
    if not result.averaging or result.spec.is_direct:
        return []
    if result.averaging.chance_of_no_link < NO_LINK:
        stated = result.paths.stated.columns[result.paths.stated.notna().any()]
        if stated.empty or result.averaging.supported.isin(stated).any():
            return []
        text = grave(
            "Warning: these data show no clear effect of {names} on default, so the scenario acts mainly through the "
            "other series.",
            names=some(stated, 3),
        )
        return [text]
    return [
        grave(
            "Warning: these data show no clear link to default from {names}. The model with no macro series has a "
            "probability of {share:.0%}, so a macro scenario understates the risk. State the scenario as a multiple of "
            "the default rate, or as its worst year.",
            names=list(result.spec.macro.regressors),
            share=result.averaging.chance_of_no_link,
        )
    ]


def _on_the_choice(result: StressResult) -> list[Message]:
    notes = []
    if result.spec.worst_year:
        worst = direct.worst_year(result.past_rates)
        notes.append(
            minor(
                "The default rate's worst year is the one to {period}. It is repeated for one year.",
                period=str(worst.last),
            )
        )
    if result.averaging and len(result.averaging.supported):
        text = minor(
            "The macro model is an average of {count:,} models with economic signs. The data support {names}.",
            count=result.averaging.tried,
            names=list(result.averaging.supported),
        )
        notes.append(text)
    if result.spec.macro.pandemic and in_pandemic(result.past_rates.index).any():
        notes.append(
            minor("The macro model's fit leaves out March 2020 to December 2021, when deferrals hid defaults.")
        )
    return notes


def _wrong_signs(model: RateModel) -> list[str]:
    """The regressors whose effect is against the spec's `signs`."""
    slopes = dict(zip(model.spec.regressors, model.fit.coefficients[1:], strict=False))
    return [name for name, sign in model.spec.signs.items() if slopes.get(name) and (slopes[name] > 0) != (sign == "+")]


def _on_signs(model: RateModel) -> list[Message]:
    if not (wrong := _wrong_signs(model)):
        return []
    return [
        grave(
            "Warning: in the macro model the effect of {names} has the wrong sign, so an adverse path can lower the "
            "loss. Change the model before using this result.",
            names=wrong,
        )
    ]


def _late_shares(spec: StressSpec, stated: pd.DataFrame) -> dict[str, float]:
    """For each regressor that the scenario sets, the share of the stated periods that its lag puts beyond the horizon.
    If it sets none, they all move through the VAR, in the periods in which anything is stated."""
    is_stated = stated.notna()
    direct = [name for name in spec.macro.regressors if is_stated[name].any()]
    shares = {}
    for name in direct or spec.macro.regressors:
        steps = np.flatnonzero(is_stated[name] if direct else is_stated.any(axis=1))
        shares[name] = float(np.mean(steps + spec.macro.regressors[name] >= spec.horizon)) if len(steps) else 0.0
    return shares


def _on_lags(spec: StressSpec, shares: dict[str, float]) -> list[Message]:
    found = []
    for name, share in shares.items():
        values = {"name": name, "lag": spec.macro.regressors[name]}
        if share == 1:
            text = grave(
                "'{name}' acts with a lag of {lag} periods, so the scenario's effect through it falls after the "
                "horizon. Lengthen the horizon.",
                **values,
            )
            found.append(text)
        elif share >= 1 / 3:
            text = msg(
                "'{name}' acts with a lag of {lag} periods, so {share:.0%} of its path in the scenario takes effect "
                "after the horizon.",
                share=share,
                **values,
            )
            found.append(text)
    return found


def _on_a_milder_scenario(result: StressResult, is_above_central: bool) -> Message:
    """The likeliest reason why a scenario loses less than the baseline."""
    model, stated = result.rate_model, result.paths.stated
    drivers = result.drivers.set_index("driver")["extra_loss"]
    easing = str(drivers.idxmin())
    slope = model.fit.coefficients[1 + list(model.spec.regressors).index(easing)]
    outside = [*result.unused, *(name for name in stated.columns[stated.notna().any()] if name not in drivers)]
    if wrong := [name for name in _wrong_signs(model) if drivers[name] < 0]:
        cause = msg("the effect of {names} has the wrong sign.", names=wrong)
    elif is_above_central:
        cause = msg(
            "it barely moves the default rate here, and the baseline's mean includes the economy's worst paths."
        )
    elif slope > 0:
        cause = msg("'{name}' is lower in it, and in the macro model that means fewer defaults.", name=easing)
    else:
        cause = msg("'{name}' is higher in it, and in the macro model that means fewer defaults.", name=easing)
    if outside and not wrong:
        cause = msg("{cause} The macro model leaves out {names}.", cause=cause, names=some(outside, 3))
    return grave(
        "Warning: this scenario loses less than the baseline. If it is meant to be adverse, the likely cause is that "
        "{cause}",
        cause=cause,
    )


def _on_floors(stated: pd.DataFrame, floors: dict[str, float]) -> list[Message]:
    return [
        minor("The replay would take '{name}' below {floor:g}, so it stops there.", name=name, floor=floor)
        for name, floor in floors.items()
        if stated[name].min() <= floor
    ]
