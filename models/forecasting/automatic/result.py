"""The automatic forecast of a spec's target, with what it used and what drives it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.bands import QUANTILES, fan_table
from models.core.messages import Message, grave, minor, msg, some
from models.core.periods import per_year, window
from models.core.series import regular
from models.core.traits import Traits
from models.core.transforms import transform
from models.forecasting.automatic.record import MOST_ORIGINS, Fitted, fitted_to, track_record
from models.forecasting.automatic.target import checked
from models.forecasting.spec import VarSpec

LEAST_YEARS = 2  # that a macro series must share with the target
NEAR_THE_TOP = 0.8  # of a ratio's upper bound
MEAN_LEVELS = np.linspace(0.005, 0.995, 100)  # the mean is that of the central 99%, since t's tails would decide it
_OWN_KEYS = {
    "method",
    "target",
    "variables",
    "exogenous",
    "outliers",
    "horizon",
    "start",
    "end",
    "seed",
    "pd",
    "backtest",
}


@dataclass(frozen=True, kw_only=True)
class AutomaticResult:
    history: pd.Series  # the target up to the origin
    outturn: pd.Series  # its values after the spec's `end`
    forecast: pd.DataFrame  # period, variable, mean, q05 to q95; in the file's units
    drivers: pd.DataFrame  # driver, contribution to the median's change over the horizon
    record: pd.DataFrame  # steps, origins, rmse, rmse_no_change, coverage_90, ratio
    account: list[Message]  # what it used, and what drives it
    notes: list[Message]


def automatic_forecast(
    table: pd.DataFrame, spec: VarSpec, traits: dict[str, Traits], origins: int = MOST_ORIGINS
) -> AutomaticResult:
    """`origins` is the most that its track record may have."""
    name = spec.forecast_target
    notes: list[Message] = []
    frame = regular(window(table, spec.start, spec.end), [name, *spec.series])
    for marked, periods in spec.outliers.items():
        frame[marked] = frame[marked].mask(frame.index.astype(str).isin(periods))
    target = checked(frame[name], notes)
    macro = _macro(frame.drop(columns=name).loc[: target.index[-1]], target, traits, notes)
    fitted = fitted_to(target, macro, traits)
    steps = [fitted.equation.ahead(count) for count in range(1, spec.horizon + 1)]
    spreads = np.maximum.accumulate([step.spread for step in steps])  # a band never narrows
    levels = np.r_[list(QUANTILES.values()), MEAN_LEVELS]
    values = np.array(
        [fitted.quantiles(count + 1, levels, step._replace(spread=spreads[count])) for count, step in enumerate(steps)]
    ).T
    summary = np.vstack([values[len(QUANTILES) :].mean(axis=0), values[: len(QUANTILES)]])
    future = pd.period_range(target.index[-1] + 1, periods=spec.horizon, name="period")
    drivers = _drivers(fitted, steps[-1].parts, spec.horizon, target.iloc[-1])
    record = track_record(target, macro, traits, origins)
    if unused := sorted(set(spec.model_dump(exclude_defaults=True)) - _OWN_KEYS):
        notes.append(msg("The automatic forecast makes its own choices, and passes over: {keys}.", keys=unused))
    if target.iloc[-1] > NEAR_THE_TOP * fitted.scale.top:
        text = grave(
            "'{name}' is taken for a ratio that cannot pass {top:g}, and is close to that. If it can, say on the Data "
            "page that it is an index.",
            name=name,
            top=fitted.scale.top,
        )
        notes.append(text)
    if len(record) and record["ratio"].iloc[-1] > 1:
        notes.append(
            msg("On these data, the no-change forecast has done better a year ahead than the automatic forecast.")
        )
    return AutomaticResult(
        history=target,
        outturn=regular(table, [name])[name].reindex(future).dropna(),
        forecast=fan_table(summary[:, :, None], future, [name]),
        drivers=drivers,
        record=record,
        account=_account(fitted, name, list(macro), drivers),
        notes=notes,
    )


def _macro(frame: pd.DataFrame, target: pd.Series, traits: dict[str, Traits], notes: list[Message]) -> pd.DataFrame:
    """Rates as they are, and indices and amounts by their yearly growth."""
    usable, year = {}, per_year(target.index)
    for name, column in frame.items():
        values = (transform(column, "yoy") if traits[name].is_level(column) else column).reindex(target.index)
        if (
            values.count() >= LEAST_YEARS * year
            and values.tail(year).count()
            and values.std() > 1e-9 * values.abs().max()
        ):
            usable[name] = values
    if left_out := [name for name in frame if name not in usable]:
        text = minor(
            "The automatic forecast leaves out {names}: constant, too short, or over a year out of date.",
            names=some(left_out),
        )
        notes.append(text)
    return pd.DataFrame(usable, index=target.index)


def _drivers(fitted: Fitted, parts: dict[str, float], steps: int, last: float) -> pd.DataFrame:
    """The parts of the move, in the file's units and in proportion, and the rest of the change as `seasons`."""
    move = sum(parts.values())
    without, median = fitted.values(steps, np.array([0, move]))
    slope = (median - without) / move if move else 0.0
    contributions = {driver: slope * part for driver, part in parts.items()}
    if fitted.equation.seasons.exist and steps % fitted.equation.year:
        contributions["seasons"] = without - last
    return pd.DataFrame({"driver": list(contributions), "contribution": list(contributions.values())})


def _account(fitted: Fitted, name: str, macro: list[str], drivers: pd.DataFrame) -> list[Message]:
    own = {"trend": msg("its recent trend"), "return_to_normal": msg("its usual level"), "seasons": msg("its seasons")}
    used: list[Message | str] = [own["trend"], own["return_to_normal"]]
    used += [own["seasons"]] if fitted.equation.seasons.exist else []
    account = [msg("The automatic forecast of '{name}' rests on {names}.", name=name, names=[*used, *macro])]
    if fitted.scale.kind == "logit":
        account.append(msg("It is taken for a ratio between 0 and {top:g}.", top=fitted.scale.top))
    driver, change = drivers.loc[drivers["contribution"].abs().idxmax()]
    if change > 0:
        return [*account, msg("What moves it most is {name}, upward.", name=own.get(driver, driver))]
    return [*account, msg("What moves it most is {name}, downward.", name=own.get(driver, driver))]
