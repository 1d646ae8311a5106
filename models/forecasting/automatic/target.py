"""The series to forecast, and the scale on which it is modelled."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from models.core.messages import InputError, Message, grave, msg, some
from models.core.periods import per_year
from models.core.seasons import filled
from models.core.traits import Traits

LEAST_VALUES = 8
MANY_ZEROS = 0.05  # of the values
SURE_FRACTION = 0.25  # a ratio that never passes this is taken for a fraction; any other, for a percentage


class Scale(NamedTuple):
    """The logit of a ratio, the logarithm of another positive series, or else the series itself."""

    kind: str  # logit, log, level, or `floored`: the level of a series that is often zero, and never less
    top: float = np.inf  # a ratio's upper bound
    offset: float = 0.0  # added first, where the series has zeros

    def of(self, values: pd.Series) -> pd.Series:
        if self.kind == "logit":
            return logit((values + self.offset) / (self.top + 2 * self.offset))
        return np.log(values + self.offset) if self.kind == "log" else values

    def undone(self, values: np.ndarray) -> np.ndarray:
        if self.kind == "level":
            return values
        if self.kind == "floored":
            return values.clip(0, self.top)
        shifted = expit(values) * (self.top + 2 * self.offset) if self.kind == "logit" else np.exp(values)
        return (shifted - self.offset).clip(0, self.top)


def scale_of(values: pd.Series, traits: Traits) -> Scale:
    is_level = traits.is_level(values[values > 0])
    if values.min() < 0 or (traits.may_be_negative and not is_level):
        return Scale("level")
    is_ratio = values.max() <= 100 and ((traits.is_delinquency and not traits.nature) or not is_level)
    top = (1.0 if values.max() <= SURE_FRACTION else 100.0) if is_ratio else np.inf
    if (values == 0).mean() > MANY_ZEROS:
        return Scale("floored", top)
    touches_a_bound = values.min() == 0 or values.max() == top
    return Scale(
        "logit" if is_ratio else "log", top, offset=min(values.mean(), top / 100) / 4 if touches_a_bound else 0.0
    )


def checked(column: pd.Series, notes: list[Message]) -> pd.Series:
    """From its first value to its last, with gaps filled."""
    name = str(column.name)
    if column.count() < LEAST_VALUES:
        raise InputError(
            "'{name}' has {rows} values, and a forecast needs at least {needed}. Use a longer series.",
            name=name,
            rows=int(column.count()),
            needed=LEAST_VALUES,
        )
    values = column.loc[column.first_valid_index() : column.last_valid_index()]
    if values.max() == values.min():
        raise InputError("'{name}' never changes, so there is nothing to forecast. Choose another series.", name=name)
    if values.isna().mean() > 0.25:
        raise InputError(
            "Over a quarter of '{name}' is blank. Start after the gaps, or convert it to its true frequency.", name=name
        )
    if values.isna().any():
        gaps = some(values.index[values.isna()])
        notes.append(msg("Values of '{name}' were replaced by interpolation in {periods}.", name=name, periods=gaps))
        values = filled(values).clip(values.min(), values.max())
    if len(values) < 3 * per_year(values.index):
        text = grave(
            "'{name}' has under three years of data. Its seasons and its bad years are unknown, so the forecast is "
            "little more than its last value, and the band may be too narrow.",
            name=name,
        )
        notes.append(text)
    if values.min() == 0:
        text = msg(
            "'{name}' is zero in {periods}. Its band is then rough. If those are missing values, blank them.",
            name=name,
            periods=some(values.index[values == 0], 3),
        )
        notes.append(text)
    return values
