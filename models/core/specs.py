"""What to estimate. A page and `cartera run` build the same spec; docs/command-line.md describes each key."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from models.core.messages import InputError, Message, msg, some
from models.core.transforms import Transform

Text = Annotated[str, BeforeValidator(lambda value: value if isinstance(value, str) else str(value))]
Names = Annotated[list[Text], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Share = Annotated[float, Field(ge=0, le=1)]
Link = Literal["probit", "logit"]
Conditions = dict[str, dict[str, float]]  # variable: period: value
Growth = Annotated[float, Field(gt=-100, le=1000)]  # percent a year

PUBLISHED_CLASS_DAYS = {
    "commercial": [30, 60, 90, 180],
    "consumer": [30, 60, 90, 180],
    "mortgage": [60, 90, 120, 180],
    "microcredit": [15, 30, 60, 90],
}


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Spec(Keys):
    start: Text | None = None
    end: Text | None = None
    seed: int = Field(default=1, ge=0)
    transform: dict[str, Transform] = {}


class PdSpec(Spec):
    performing: Names = Field(min_length=1)
    default: Names = Field(min_length=1)
    exit_rate: Share = 0.2
    exit_rate_from: Literal["fixed", "column", "write_offs", "registry"] = "fixed"
    exit_rate_column: str | None = None
    write_offs: str | None = None
    total: str | None = None
    past_due: str | None = None
    provisions: str | None = None
    provision_rates: dict[str, Share] = {}
    consumer_share: str | None = None
    consumer_rate: Share = 0.02
    class_days: dict[str, list[int]] = PUBLISHED_CLASS_DAYS
    lenders: Names = []
    lender_type: str | None = None
    segment: str | None = None
    balanced: bool = False
    since: Text | None = None

    @property
    def classes(self) -> list[str]:
        return [*self.performing, *self.default]

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        _require_distinct(self.classes)
        return self


class MacroSpec(Spec):
    target: str
    target_unit: Literal["fraction", "percent"] = "fraction"
    regressors: dict[str, Annotated[int, Field(ge=0, le=36)]] = Field(min_length=1)
    own_lag: bool = True
    link: Link = "probit"
    errors: Literal["ml", "newey_west"] = "ml"
    signs: dict[str, Literal["+", "-"]] = {}
    search: Literal["aic", "bic"] | None = None
    search_max_lag: int = Field(default=6, ge=0, le=12)
    search_drop: bool = False
    search_signs: bool = False
    pd: PdSpec | None = None


class LossesSpec(Spec):
    lgd: Share | dict[str, Share] | None = None
    replicates: int = Field(default=100_000, ge=100, le=5_000_000)
    confidence: float = Field(default=0.99, ge=0.5, lt=1)
    sample_size: int | None = Field(default=None, ge=1, le=100_000_000)
    margin: float = Field(default=0.01, gt=0, lt=1)
    horizon: int = Field(default=12, ge=1, le=120)
    default_from: int | str | dict[str, int | str] | None = None
    default_rule: Literal["end", "ever"] = "end"
    cohorts: Literal["all", "yearly"] = "all"
    collateral_lgd: dict[str, dict[str, Share]] = {}  # segment: collateral: LGD
    lenders: Names = []
    lender_type: str | None = None
    correlation: float | None = Field(default=None, gt=0, lt=1)
    growth: str | None = None
    detail_period: Text | None = None
    show_ids: bool = False


class VarSpec(Spec):
    method: Literal["ols", "bayes"] = "bayes"
    variables: Names = Field(min_length=1, max_length=20)
    lags: int = Field(default=2, ge=1, le=24)
    horizon: int = Field(default=12, ge=1, le=120)
    lambda1: float = Field(default=0.2, gt=0)
    lambda2: float = Field(default=0.5, gt=0)
    lambda3: float = Field(default=1.0, ge=0, le=10)
    lambda4: float = Field(default=1e5, gt=0)
    prior_mean: float | dict[str, float] | None = None
    iterations: int = Field(default=5_000, ge=20, le=2_000_000)
    burn_in: int | None = Field(default=None, ge=0)
    chains: int = Field(default=4, ge=1, le=16)
    exogenous: Names = []
    seasonal: bool = False
    pandemic: bool = False
    pandemic_start: Text = "2020-03"
    pandemic_end: Text = "2020-09"
    outliers: dict[str, Names] = {}
    sum_of_coefficients: float | None = Field(default=None, gt=0)
    initial_observation: float | None = Field(default=None, gt=0)
    foreign: Names = []
    drop_explosive: bool = False
    tune: Literal["marginal_likelihood", "out_of_sample"] | None = None
    order: Names = []
    conditions: Conditions = {}
    compare: dict[str, str] = {}
    backtest: bool = False
    backtest_origins: int = Field(default=24, ge=2, le=240)
    backtest_step: int = Field(default=1, ge=1, le=24)
    backtest_rows: int | None = Field(default=None, ge=10)

    @property
    def discarded(self) -> int:
        return self.iterations // 5 if self.burn_in is None else self.burn_in

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_distinct([*self.variables, *self.exogenous])
        _require_distinct(self.order)
        for key in ("outliers", "foreign", "order", "conditions", "compare", "prior_mean"):
            named = getattr(self, key)
            for name in set(named) - set(self.variables) if isinstance(named, list | dict) else []:
                raise InputError(
                    "'{key}' names '{name}', which is not in the VAR. Remove it or add it.", key=key, name=name
                )
        if self.iterations - self.discarded < 16:
            raise InputError(
                "A burn-in of {burn_in:,} leaves too few of {iterations:,} iterations. "
                "Lower the burn-in or raise the iterations.",
                burn_in=self.discarded,
                iterations=self.iterations,
            )
        return self


class Shock(Keys):
    variable: str
    size: float  # in the series' own units, added to the baseline's median
    start: int = Field(default=1, ge=1)
    length: int = Field(default=1, ge=1)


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
        for key, extra in (("pd", {}), ("macro", {"target": "default_rate"}), ("var", {})):
            if isinstance(own := values.get(key), dict):
                transforms = [part.get("transform", {}) for part in (values, own)]
                merged = (
                    {"transform": transforms[0] | transforms[1]} if all(isinstance(t, dict) for t in transforms) else {}
                )
                values[key] = shared | extra | own | merged
        return values


KINDS: dict[str, type[Spec]] = {
    "pd": PdSpec,
    "macro": MacroSpec,
    "losses": LossesSpec,
    "var": VarSpec,
    "stress": StressSpec,
}
AnySpec = TypeVar("AnySpec", bound=BaseModel)


def build(kind: type[AnySpec], values: Mapping[str, Any]) -> AnySpec:
    """The spec with these values, or an error that says which value is wrong."""
    try:
        return kind.model_validate(values)
    except ValidationError as invalid:
        errors = sorted(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        problem = _explain(kind, errors[0])
        raise InputError(problem.text, **problem.values) from None


def _require_distinct(names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError("'{name}' is chosen twice. Use each column once.", name=name)


def _explain(kind: type[BaseModel], error: Any) -> Message:
    path, limits, value = list(error["loc"]), error.get("ctx", {}), error["input"]
    tables: dict[str, type[BaseModel]] = {**KINDS, "shocks": Shock}
    while len(path) > 1 and (inner := tables.get(path[0])):
        kind, path = inner, [part for part in path[1:] if not isinstance(part, int)] or ["shocks"]
    key = str(path[0])
    if error["type"] == "extra_forbidden":
        return msg("Unknown key '{key}'. The keys are: {keys}.", key=key, keys=some(kind.model_fields, 40))
    if error["type"] in ("missing", "too_short"):
        return msg("'{key}' is missing or empty. Give it a value.", key=key)
    if error["type"] == "too_long":
        return msg("'{key}' has too many entries. Keep at most {most}.", key=key, most=limits["max_length"])
    for name, sign in (("ge", "≥"), ("gt", ">"), ("le", "≤"), ("lt", "<")):
        if name in limits:
            bound = f"{sign} {limits[name]:.10g}"
            return msg("'{key}' is {value}, but it must be {bound}. Change it.", key=key, value=value, bound=bound)
    if "expected" in limits:
        choices = limits["expected"].replace(" or ", ", ")
        return msg("'{key}' cannot be '{value}'. Choose among: {choices}.", key=key, value=value, choices=choices)
    return msg("'{key}' cannot be '{value}': that is the wrong type of value. Correct it.", key=key, value=value)
