"""The keys of a VAR."""

from typing import Literal, Self

from pydantic import Field, model_validator

from models.core.messages import InputError
from models.core.specs import Names, Spec, Text, require_distinct
from models.indicator import PdSpec

Conditions = dict[str, dict[str, float]]  # variable: period: value


class VarSpec(Spec):
    method: Literal["ols", "bayes", "auto"] = "bayes"
    variables: Names = Field(default=[], max_length=20)
    target: Text | None = None  # of the automatic method
    pd: PdSpec | None = None  # balances, whose share in default then serves as a series
    lags: int = Field(default=2, ge=1, le=24)
    horizon: int = Field(default=12, ge=1, le=120)  # periods
    lambda1: float = Field(default=0.2, gt=0)  # prior standard deviation of a variable's own first lag
    lambda2: float = Field(default=0.5, gt=0)  # that of other variables' lags, as a multiple of lambda1
    lambda3: float = Field(default=1.0, ge=0, le=10)  # how fast the prior tightens with the lag
    lambda4: float = Field(default=1e5, gt=0)  # looseness of the constant and the other terms
    prior_mean: float | dict[str, float] | None = None  # of the own first lag
    iterations: int = Field(default=5_000, ge=20, le=2_000_000)  # of each chain
    burn_in: int | None = Field(default=None, ge=0)
    student_t: float | None = Field(default=None, gt=2, le=100)  # the degrees of freedom of the errors
    chains: int = Field(default=4, ge=1, le=16)
    exogenous: Names = []
    later_values: bool = False  # take as known the values that some variables have after the others end
    seasonal: bool = False
    pandemic: bool = False
    pandemic_start: Text = "2020-03"
    pandemic_end: Text = "2020-09"
    outliers: dict[str, Names] = {}  # variable: periods to interpolate
    sum_of_coefficients: float | None = Field(default=None, gt=0)
    initial_observation: float | None = Field(default=None, gt=0)
    foreign: Names = []  # variables that domestic lags do not move
    drop_explosive: bool = False
    tune: Literal["marginal_likelihood", "out_of_sample"] | None = None
    order: Names = []  # Cholesky order, slowest first
    conditions: Conditions = {}
    compare: dict[str, str] = {}  # variable: its counterpart in another segment
    backtest: bool = False
    backtest_origins: int = Field(default=24, ge=2, le=240)
    backtest_step: int = Field(default=1, ge=1, le=24)  # periods between origins
    backtest_rows: int | None = Field(default=None, ge=10)  # a rolling window; without it, all past rows

    @property
    def series(self) -> list[str]:
        return [*self.variables, *self.exogenous]

    @property
    def forecast_target(self) -> str:
        return self.target or self.variables[0]

    @property
    def discarded(self) -> int:
        """The iterations of each chain that are thrown away: the burn-in, or else the first fifth."""
        return self.iterations // 5 if self.burn_in is None else self.burn_in

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.variables and not (self.method == "auto" and self.target):
            key = "target" if self.method == "auto" else "variables"
            raise InputError("'{key}' is missing or empty. Give it a value.", key=key)
        if self.target and self.method != "auto":
            raise InputError("'target' belongs to the automatic forecast. Remove it, or set method to auto.")
        require_distinct(self.series)
        require_distinct(self.order)
        for key in ("outliers", "foreign", "order", "conditions", "compare", "prior_mean"):
            named = getattr(self, key)
            allowed = self.series if key == "conditions" else self.variables or [self.forecast_target]
            if isinstance(named, list | dict) and (unknown := set(named) - set(allowed)):
                raise InputError(
                    "'{key}' names '{name}', which is not in the VAR. Remove it or add it.",
                    key=key,
                    name=next(iter(unknown)),
                )
        if self.iterations - self.discarded < 16:
            raise InputError(
                "A burn-in of {burn_in:,} leaves too few of {iterations:,} iterations. "
                "Lower the burn-in or raise the iterations.",
                burn_in=self.discarded,
                iterations=self.iterations,
            )
        return self
