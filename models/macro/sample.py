"""The macro model's sample: the target as a fraction, and each regressor transformed and lagged."""

from collections.abc import Iterable

import pandas as pd

from models.core.messages import InputError
from models.core.periods import in_pandemic, window
from models.core.series import common_span, regular, require_columns, require_no_gaps, require_variation
from models.core.transforms import transform_all
from models.macro.effects import OWN_LAG
from models.macro.spec import MacroSpec

SPARE_ROWS = 8  # beyond one for each coefficient


def lagged_sample(
    table: pd.DataFrame, spec: MacroSpec, lags: Iterable[tuple[str, int]]
) -> tuple[pd.Series, pd.DataFrame]:
    """The target, and one column for each (regressor, lag) with the own lag last, on the periods that all cover."""
    require_columns(table, list(spec.transform))
    if spec.target in spec.regressors or OWN_LAG in spec.regressors:
        raise InputError("The target cannot be a regressor too. Remove it; the own lag has its own switch.")
    if "const" in spec.regressors:
        raise InputError("'const' is the name of the model's constant. Rename that column.")
    if spec.transform.get(spec.target, "level") != "level":
        raise InputError("The target must stay a rate between 0 and 1. Remove its transform.")
    raw = regular(window(table, spec.start, spec.end), [spec.target, *spec.regressors])
    frame = transform_all(raw, spec.transform)
    rate = _fraction(frame[spec.target], spec)
    columns = [frame[name].shift(lag) for name, lag in lags]
    coefficients = 1 + len(spec.regressors)
    if spec.own_lag:
        columns.append(rate.shift().rename(OWN_LAG))
        coefficients += 1
    wanted = coefficients + SPARE_ROWS
    if len(common_span(frame)) < wanted:
        raise InputError(
            "Too few rows: this model needs at least {needed}, and the series share {rows}. "
            "Use a longer sample or fewer regressors.",
            needed=wanted,
            rows=len(common_span(frame)),
        )
    complete = pd.concat([rate, *columns], axis=1).dropna().index
    span = pd.period_range(complete[0], complete[-1], name="period") if len(complete) else complete
    if len(complete) < len(span):  # there is a gap: name it by the dates in the file, not by the lagged ones
        require_no_gaps(common_span(raw))
        for name in raw:
            require_no_gaps(common_span(raw[[name]]))
    if spec.pandemic:
        span = span[~in_pandemic(span)]
    if len(span) < wanted:
        raise InputError(
            "Too many lags: they leave {rows} rows, and this model needs {needed}. Shorten the lags.",
            rows=len(span),
            needed=wanted,
        )
    require_variation(rate.loc[span].to_frame())
    return rate.loc[span], pd.concat(columns, axis=1).loc[span]


def _fraction(target: pd.Series, spec: MacroSpec) -> pd.Series:
    rate = target / 100 if spec.target_unit == "percent" else target
    if spec.target_unit == "fraction" and 1 < target.max() <= 100 and target.min() >= 0:
        raise InputError(
            "'{name}' reaches {value:g}, but a rate given as a fraction lies between 0 and 1. If it is in percent, "
            "set the target's unit to percent.",
            name=spec.target,
            value=target.max(),
        )
    if rate.min() < 0 or rate.max() > 1:
        raise InputError(
            "'{name}' runs from {low:g} to {high:g}, so it is not a rate. Choose a default or delinquency rate.",
            name=spec.target,
            low=target.min(),
            high=target.max(),
        )
    return rate
