"""The keys of the lenders' indicators. `end` is the date of the tables."""

from typing import Any, Literal

from pydantic import Field, model_validator

from models.core.specs import Keys, Share, Spec
from models.indicator import PdSpec
from models.stress.solvency.spec import SolvencyKeys


class WatchSpec(Keys):
    times_peers: float = Field(default=2.0, ge=1)  # the delinquency ratio, over the peers' median
    npl_rise: Share = 0.01  # in that ratio, in a year
    coverage: float = Field(default=0.5, ge=0)  # of defaulted loans
    excess_growth: float = Field(default=0.20, ge=0)  # of credit in a year, beyond the peers' median


class LendersSpec(Spec, SolvencyKeys):
    pd: PdSpec | None = None  # the classes of any balances by lender
    peers: Literal["type", "size", "all"] = "type"
    prices: str | None = None  # a price index, or yearly inflation in percent. Empty text is none
    watch: WatchSpec = WatchSpec()
    backtest: bool = False

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, values: Any) -> Any:
        if not isinstance(values.get("pd"), dict):
            return values
        return values | {"pd": {key: values[key] for key in ("start", "end") if key in values} | values["pd"]}
