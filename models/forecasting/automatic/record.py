"""The automatic forecast from any origin, and its errors from past ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.periods import per_year
from models.core.traits import Traits
from models.forecasting.automatic.equation import Equation, Step, equation_of
from models.forecasting.automatic.target import Scale, scale_of
from models.forecasting.scores import rmse

LEAST_YEARS = 3  # before the first origin
MOST_ORIGINS = 30
BAND = np.array([0.05, 0.5, 0.95])


@dataclass(frozen=True, kw_only=True)
class Fitted:
    scale: Scale
    equation: Equation
    origin: pd.Period

    def values(self, steps: int, moves: np.ndarray) -> np.ndarray:
        """In the file's units, that many periods ahead, after these moves of the adjusted series."""
        season = self.equation.seasons.effects[(self.origin + steps).ordinal % self.equation.year]
        return self.scale.undone(self.equation.adjusted[-1] + season + moves)

    def quantiles(self, steps: int, levels: np.ndarray, step: Step | None = None) -> np.ndarray:
        return self.values(steps, (step or self.equation.ahead(steps)).quantiles(levels))


def fitted_to(target: pd.Series, macro: pd.DataFrame, traits: dict[str, Traits]) -> Fitted:
    """It sees no row after the last of `target`. The economy's usual effects are those on bad loans, so a target that
    is itself a macro series starts from none."""
    own = traits[str(target.name)]
    scale = scale_of(target, own)
    seen = macro.reindex(target.index).dropna(axis=1, how="all")
    is_delinquency = own.measures == "other" and own.is_delinquency
    measures = {name: traits[name].measures for name in seen} if is_delinquency else {}
    equation = equation_of(scale.of(target), seen, measures, grows=scale.kind == "log")
    return Fitted(scale=scale, equation=equation, origin=target.index[-1])


def track_record(target: pd.Series, macro: pd.DataFrame, traits: dict[str, Traits], origins: int) -> pd.DataFrame:
    """A row for a quarter and for a year ahead, if there are at least five origins. They are evenly spread."""
    year, rows = per_year(target.index), []
    first = max(LEAST_YEARS * year, 8)
    possible = np.arange(len(target) - year, first - 1, -1)
    sizes = [size for size in possible[:: len(possible) // origins + 1] if np.ptp(target.iloc[:size]) > 0]
    fits = [fitted_to(target.iloc[:size], macro, traits) for size in sizes]
    for steps in sorted({max(year // 4, 1), year}) if len(fits) >= 5 else []:
        low, median, high = np.array([fit.quantiles(steps, BAND) for fit in fits]).T
        last, actual = (target.to_numpy()[np.array(sizes) - 1 + ahead] for ahead in (0, steps))
        row = {
            "steps": steps,
            "origins": len(fits),
            "rmse": rmse(median - actual),
            "rmse_no_change": rmse(last - actual),
            "coverage_90": np.mean((low <= actual) & (actual <= high)),
        }
        rows.append(row)
    record = pd.DataFrame(rows, columns=["steps", "origins", "rmse", "rmse_no_change", "coverage_90"])
    return record.assign(ratio=record["rmse"] / record["rmse_no_change"].where(record["rmse_no_change"] > 0))
