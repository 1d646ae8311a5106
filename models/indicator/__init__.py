"""The default indicator: downgrade and default rates, inferred from balances by risk class.

    indicator(tables, PdSpec) -> PdResult

flows       the formula: flows between classes, from the changes in their balances
rates       the rates, their summaries and their notes, for the system and by lender
leading     whether the indicator moves before the past-due ratio
provisions  the loss given default that provisions imply
"""

from models.indicator.rates import ByGroup, PdResult, by_group, indicator
from models.indicator.spec import PdSpec

__all__ = ["ByGroup", "PdResult", "PdSpec", "by_group", "indicator"]
