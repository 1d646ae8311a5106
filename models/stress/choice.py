"""The macro model of a stress test whose spec leaves it out."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from models.core.periods import in_pandemic, per_year
from models.core.seasons import seasons_of
from models.core.traits import Traits
from models.core.transforms import Transform
from models.forecasting.exploration import adf

SIGNS = {
    "activity": "-",
    "unemployment": "+",
    "interest_rate": "+",
    "exchange_rate": "+",
    "prices": "+",
    "house_prices": "-",
}
LEAST_COVER = 0.6  # of the periods that the best series shares with the default rate
UNIT_ROOT = 0.10  # the p-value over which a rate enters by its change


def usable(series: pd.DataFrame, rate: pd.Series) -> list[str]:
    """The columns that vary, have no gap, and would neither shorten the sample much nor put the origin back by over a
    year. Both arguments are on an unbroken calendar."""
    shared = series.reindex(rate.dropna().index)
    if not shared.count().any():
        return []
    recent = shared.loc[shared.last_valid_index() - per_year(rate.index) :]
    has_gap = (series.ffill().notna() & series.bfill().notna() & series.isna()).any()
    is_long = shared.count() >= LEAST_COVER * shared.count().max()
    return list(series.columns[is_long & ~has_gap & (recent.count() > 0) & (shared.max() > shared.min())])


def _stationary(values: pd.Series, traits: Traits, rate: pd.Series) -> Transform:
    """An index or an amount by its yearly growth; or a quarterly one without seasons by its growth, if that goes much
    better with the default rate. A rate keeps its level, but for an interest rate that drifts."""
    if traits.is_level(values):
        if per_year(values.index) != 4 or seasons_of(values).exist:
            return "yoy"
        rate = rate.mask(in_pandemic(rate.index))
        quarterly, yearly = (
            max(abs(rate.corr(values.pct_change(span).shift(lag))) for lag in range(3)) for span in (1, 4)
        )
        return "growth" if quarterly > yearly + 0.1 else "yoy"
    test = adf(values, "drift")
    return "diff" if traits.measures == "interest_rate" and test and test.p_value > UNIT_ROOT else "level"


def macro_keys(series: pd.DataFrame, rate: pd.Series, traits: Mapping[str, Traits]) -> dict[str, Any]:
    """Every series with a sign is a regressor, or failing those the first one. The pandemic is left out if at least
    four years remain."""
    names = [name for name in series if traits[name].measures in SIGNS] or list(series)[:1]
    shared = rate.dropna().index.intersection(series.dropna().index)
    return {
        "regressors": dict.fromkeys(names, 0),
        "transform": {name: _stationary(series[name], traits[name], rate) for name in names},
        "signs": {name: SIGNS[traits[name].measures] for name in names if traits[name].measures in SIGNS},
        "pandemic": bool(in_pandemic(shared).any() and (~in_pandemic(shared)).sum() >= 4 * per_year(shared)),
    }
