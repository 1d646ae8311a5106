"""The keys of a stress test, and of its scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from models.core.messages import InputError
from models.core.specs import Keys, Share, Spec, Text
from models.forecasting import Conditions, VarSpec
from models.indicator import PdSpec
from models.macro import MacroSpec
from models.stress.solvency.spec import SolvencyKeys

Growth = Annotated[float, Field(gt=-100, le=1000)]  # percent a year
LimitOn = Literal["expected_loss", "var", "capital_ratio", "system_capital_ratio"]
WHOSE_RATIO = {"capital_ratio": "weakest_lender", "system_capital_ratio": "system"}  # the limits on capital


class Shock(Keys):
    variable: str
    size: float  # in the series' own units, added to the baseline's median
    start: int = Field(default=1, ge=1)  # 1 is the first period projected
    length: int = Field(default=1, ge=1)  # periods


class Scenario(Keys):
    """Any mix of the ways to state a scenario, in the series' own units. Later ways override earlier ones."""

    replay: Text | None = None
    ready: Literal["recession", "rates", "depreciation"] | None = None  # the worst such episode in the data
    tail: dict[str, Annotated[float, Field(gt=0, lt=1)]] = {}
    shocks: list[Shock] = []
    conditions: Conditions = {}
    default_multiple: float | None = Field(default=None, gt=0, le=100)  # of the default rate, whatever the economy does
    worst_year: bool = False  # the default rate repeats its worst year

    @property
    def is_direct(self) -> bool:
        return self.default_multiple is not None or self.worst_year

    @property
    def is_stated(self) -> bool:
        return bool(
            self.replay or self.ready or self.tail or self.shocks or any(self.conditions.values()) or self.is_direct
        )


class StressSpec(Spec, Scenario, SolvencyKeys):
    """Without `macro` or `var`, they have no series, and `services.analyses.automatic_stress` chooses them."""

    pd: PdSpec = PdSpec()
    macro: MacroSpec = MacroSpec.model_construct(target="default_rate", regressors={})
    var: VarSpec = VarSpec.model_construct()
    average_models: bool = False  # over the subsets and lags of the macro model's regressors that keep its signs
    backtest: bool = False
    horizon: int = Field(default=12, ge=1, le=120)
    draws: int = Field(default=5_000, ge=100, le=100_000)
    confidence: float = Field(default=0.99, ge=0.5, lt=1)
    severity: float = Field(default=1.0, ge=0, le=10)
    lag_form: Literal["auto", "rate", "index"] = "auto"
    loan_growth: Growth | list[Growth] = 0.0
    limit: Share | None = None
    limit_on: LimitOn = "expected_loss"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.var.method == "auto":
            raise InputError("A stress test needs a VAR. Leave out [var] to have one chosen, or change its method.")
        for first, second in (("replay", "ready"), ("default_multiple", "worst_year")):
            if getattr(self, first) and getattr(self, second):
                raise InputError("Give '{first}' or '{second}', and not both.", first=first, second=second)
        return self

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, values: Any) -> Any:
        """The tables take the window, seed and transforms of the whole spec unless they give their own."""
        values = dict(values)
        shared = {key: values[key] for key in ("start", "end", "seed") if key in values}
        shared_transform = values.get("transform", {})
        for key, defaults in (("pd", {}), ("macro", {"target": "default_rate"}), ("var", {})):
            own = values.get(key, {} if key == "pd" else None)
            if not isinstance(own, dict):
                continue
            values[key] = shared | defaults | own
            own_transform = own.get("transform", {})
            if isinstance(shared_transform, dict) and isinstance(own_transform, dict):  # else validation refuses them
                values[key]["transform"] = shared_transform | own_transform
        return values
