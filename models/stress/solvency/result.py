"""The lenders' part of a stress test's result, for the baseline and the scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from models.core.bands import stacked
from models.stress.solvency import tables
from models.stress.solvency.lenders import Lenders
from models.stress.solvency.projection import Projection
from models.stress.solvency.spec import CapitalSpec, Thresholds


@dataclass(frozen=True, kw_only=True)
class Solvency:
    lenders: Lenders
    spec: CapitalSpec
    thresholds: Thresholds
    confidence: float
    periods: pd.PeriodIndex
    cases: dict[str, Projection]

    def _of_each(self, table_of: Callable[[Projection], pd.DataFrame]) -> pd.DataFrame:
        return stacked({name: table_of(case) for name, case in self.cases.items()})

    @cached_property
    def by_lender(self) -> pd.DataFrame:
        return self._of_each(lambda case: tables.by_lender(case, self.confidence))

    @cached_property
    def whole_system(self) -> pd.DataFrame:
        table = self._of_each(lambda case: tables.whole_system(case, self.confidence, self.spec.gdp))
        table.insert(1, "measure", "leverage" if self.lenders.opening.is_leverage else "capital_ratio")
        return table

    @cached_property
    def system_paths(self) -> pd.DataFrame:
        return self._of_each(lambda case: tables.system_paths(case, self.periods))

    @cached_property
    def waterfall(self) -> pd.DataFrame:
        return self._of_each(tables.waterfall)

    def tables(self) -> dict[str, pd.DataFrame]:
        if not self.lenders.opening.has_capital:
            return {"lenders": self.by_lender}
        return {
            "lenders": self.by_lender,
            "capital_paths": self._of_each(lambda case: tables.lender_paths(case, self.periods)),
            "solvency": self.whole_system,
            "system_capital": self.system_paths,
            "capital_waterfall": self.waterfall,
        }
