"""What a series is, as far as the choice of a model depends on it."""

from typing import NamedTuple

import pandas as pd

LEAST_INDEX = 30  # a positive series of unknown nature with a higher median is taken for an index or an amount


class Traits(NamedTuple):
    measures: str = "other"  # activity, unemployment, prices, interest_rate, exchange_rate, credit or house_prices
    nature: str | None = None  # stock, flow, ratio or index
    is_growth: bool = False  # by its name
    is_delinquency: bool = False  # likewise

    def is_level(self, values: pd.Series) -> bool:
        """Whether it is an index, a price or an amount, which says something only through its growth."""
        if self.is_growth or self.measures in ("interest_rate", "unemployment") or not values.min() > 0:
            return False
        return self.nature != "ratio" if self.nature else bool(values.median() > LEAST_INDEX)

    @property
    def may_be_negative(self) -> bool:
        """As a rate of growth may, even if it never was."""
        return self.is_growth or self.measures in ("activity", "prices", "house_prices", "exchange_rate")
