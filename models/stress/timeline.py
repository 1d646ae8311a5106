"""Where a stress test starts, and what is known after that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, minor, msg
from models.core.periods import parse_period, window
from models.core.series import common_span, join, regular
from models.indicator import PdResult, PdSpec
from models.stress.spec import StressSpec

LEAST_HISTORY = 12  # periods before a scenario file, for it to move the origin back


@dataclass(frozen=True)
class History:
    series: pd.DataFrame  # the macro series, with a `period` column
    indicator: PdResult
    origin: pd.Period  # the last period that has balances and every macro series
    until: pd.Period | None  # set by `end` or a scenario file. What comes later is the outturn, and is never used


@dataclass(frozen=True)
class Known:
    """What was observed after the origin and may be used. Both tables cover the horizon, with blanks."""

    macro: pd.DataFrame  # the VAR's variables and exogenous series
    credit: pd.DataFrame  # default_rate, defaulted_ratio
    steps: int  # to the last value of any series or of the default rate. A scenario starts after them
    notes: list[Message]
    warnings: list[Message]


def history_of(series: pd.DataFrame, rates: PdResult, spec: StressSpec, file_starts: pd.Period | None) -> History:
    """`file_starts` is the first period of the scenario file, if there is one."""
    if spec.macro.target != "default_rate":
        raise InputError("Losses always use the default rate. Set the macro model's target to default_rate.")
    for name in spec.macro.regressors:
        if name not in spec.var.series:
            raise InputError(
                "The macro model uses '{name}', which is not in the VAR, so it has no future. Add it to the VAR or "
                "remove it from the macro model.",
                name=name,
            )
    both = regular(with_rate(window(series, spec.var.start, spec.var.end), rates), ["default_rate", *spec.var.series])
    shared = common_span(both).index
    ends = [parse_period(end).asfreq(shared.freq, "end") for end in (spec.end, spec.pd.end, spec.var.end) if end]
    until = min(ends, default=None)
    if file_starts is not None:
        observed_to = both.loc[:until, ["default_rate", *spec.var.variables]].last_valid_index()
        if not min(shared[0] + LEAST_HISTORY, shared[-1] + 1) <= file_starts <= observed_to + 1:
            raise InputError(
                "The scenario starts in {start}, but the history ends in {last}, so it must start in {first}. "
                "Change its dates, or the end of the sample.",
                start=str(file_starts),
                last=str(shared[-1]),
                first=str(shared[-1] + 1),
            )
        until = file_starts - 1
    return History(series, rates, origin=common_span(both.loc[:until]).index[-1], until=until)


def with_rate(series: pd.DataFrame, rates: PdResult) -> pd.DataFrame:
    """The macro series with the indicator's `default_rate`, in place of any column of that name."""
    return join([series.drop(columns="default_rate", errors="ignore"), rates.rates[["default_rate"]].reset_index()])


def credit_of(rates: PdResult, spec: PdSpec) -> pd.DataFrame:
    """The observed default_rate and defaulted_ratio, by period."""
    ratio = rates.balances[spec.default].sum(axis=1) / rates.balances[spec.classes].sum(axis=1)
    return pd.DataFrame({"default_rate": rates.rates["default_rate"], "defaulted_ratio": ratio})


def known_after(history: History, spec: StressSpec, has_scenario: bool) -> Known:
    """If the known values leave a scenario no period at all, the test is run as from the origin, without them."""
    future = pd.period_range(history.origin + 1, periods=spec.horizon, name="period")
    macro = regular(history.series, spec.var.series).reindex(future)
    credit = credit_of(history.indicator, spec.pd).reindex(future)
    values = {"origin": str(history.origin)}
    notes, is_usable = [], future <= (history.until or future[-1])
    supplied = [name for name in spec.var.exogenous if macro[name].notna().all()]  # a path, and no observations
    is_observed = (macro.drop(columns=supplied).notna().any(axis=1) | credit["default_rate"].notna()).to_numpy()
    steps = int(np.flatnonzero(is_observed & is_usable).max(initial=-1)) + 1
    if has_scenario and steps == spec.horizon:
        warning = msg(
            "Some series are observed over the whole horizon, so the scenario is run as from {origin}, the last period "
            "that all have. Later values are drawn as the outturn, and not used.",
            **values,
        )
        return Known(macro * np.nan, credit * np.nan, steps=0, notes=[], warnings=[warning])
    if is_observed[~is_usable].any():
        text = minor("Values after {until} are drawn as the outturn, and not used.", until=str(history.until))
        notes.append(text)
    macro, credit = macro[is_usable].reindex(future), credit[is_usable].reindex(future)
    if credit["default_rate"].notna().any():
        notes.append(
            minor(
                "The macro series all run to {origin}, where the projection starts. The default rate is observed up to "
                "{later}, and is taken as known.",
                later=str(credit["default_rate"].last_valid_index()),
                **values,
            )
        )
    warnings: list[Message] = []
    if has_scenario and steps:
        text = msg(
            "The scenario starts in {first}, after the observed values, and has {count} of the {horizon} periods.",
            first=str(future[steps]),
            count=spec.horizon - steps,
            horizon=spec.horizon,
        )
        (warnings if steps > spec.horizon / 2 else notes).append(text)
    return Known(macro, credit, steps=steps, notes=notes, warnings=warnings)
