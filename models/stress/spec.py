"""The keys of a stress test, and of its scenario."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from models.core.specs import Keys, Share, Spec, Text
from models.forecasting import Conditions, VarSpec
from models.indicator import PdSpec
from models.macro import MacroSpec

Growth = Annotated[float, Field(gt=-100, le=1000)]  # percent a year


class Shock(Keys):
    variable: str
    size: float  # in the series' own units, added to the baseline's median
    start: int = Field(default=1, ge=1)  # 1 is the first period projected
    length: int = Field(default=1, ge=1)  # periods


class Scenario(Keys):
    """Any mix of the ways to state a scenario, in the series' own units. Later ways override earlier ones."""

    replay: Text | None = None
    tail: dict[str, Annotated[float, Field(gt=0, lt=1)]] = {}
    shocks: list[Shock] = []
    conditions: Conditions = {}


class StressSpec(Spec, Scenario):
    pd: PdSpec
    macro: MacroSpec
    var: VarSpec
    horizon: int = Field(default=12, ge=1, le=120)
    lgd: Share = 0.45
    draws: int = Field(default=5_000, ge=100, le=100_000)
    confidence: float = Field(default=0.99, ge=0.5, lt=1)
    severity: float = Field(default=1.0, ge=0, le=10)
    lag_form: Literal["auto", "rate", "index"] = "auto"
    loan_growth: Growth | list[Growth] = 0.0
    minimum_capital: Share = 0.10
    limit: Share | None = None
    limit_on: Literal["expected_loss", "var", "capital_ratio"] = "expected_loss"

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, values: Any) -> Any:
        """The tables take the window, seed and transforms of the whole spec unless they give their own."""
        values = dict(values)
        shared = {key: values[key] for key in ("start", "end", "seed") if key in values}
        shared_transform = values.get("transform", {})
        for key, defaults in (("pd", {}), ("macro", {"target": "default_rate"}), ("var", {})):
            own = values.get(key)
            if not isinstance(own, dict):
                continue
            values[key] = shared | defaults | own
            own_transform = own.get("transform", {})
            if isinstance(shared_transform, dict) and isinstance(own_transform, dict):  # else validation refuses them
                values[key]["transform"] = shared_transform | own_transform
        return values
