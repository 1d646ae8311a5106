"""The keys of `[capital]` and `[sensitivity]`, and the terms that they come to in one case."""

from typing import NamedTuple, Self

from pydantic import Field, model_validator

from models.core.messages import InputError
from models.core.specs import Keys, Share


class Thresholds(NamedTuple):
    minimum: float
    buffer: float  # on top of it


BY_RWA = Thresholds(minimum=0.10, buffer=0.025)
BY_ASSETS = Thresholds(minimum=0.03, buffer=0.01)  # for leverage


class CapitalSpec(Keys):
    tax_rate: Share = 0.30  # of a year's profit
    payout: Share = 0.30  # of a year's profit after tax
    general_provision: Share = 0.0  # of performing loans
    loan_yield: Share = 0.0  # a year's interest, which defaulted loans stop paying
    income_haircut: float = Field(default=0.0, ge=0, le=2)  # of income before provisions, in the scenario
    buffer: Share | None = None
    downturn_lgd: Share | None = None  # in the scenario
    release_surplus: bool = False  # provisions beyond those required go to capital at the start
    gdp: float | None = Field(default=None, gt=0)  # a year's, in the unit of the accounts
    lender_shock: float | None = Field(default=None, ge=0, le=2)  # for every lender, in place of the history's

    def lgd_at(self, lgd: float, severity: float | None) -> float:
        """The baseline has `lgd`. A scenario reaches the downturn's at severity 1, and goes no further."""
        return lgd if self.downturn_lgd is None else lgd + min(severity or 0, 1) * (self.downturn_lgd - lgd)

    def terms(self, lgd: float, thresholds: Thresholds, severity: float | None) -> "Terms":
        return Terms(
            lgd=float(self.lgd_at(lgd, severity)),
            general_provision=self.general_provision,
            loan_yield=self.loan_yield,
            income_haircut=min(severity or 0, 1) * self.income_haircut,
            tax_rate=self.tax_rate,
            payout=self.payout,
            minimum=thresholds.minimum,
            with_buffer=thresholds.minimum + thresholds.buffer,
            release_surplus=self.release_surplus,
        )


class Terms(NamedTuple):
    lgd: float
    general_provision: float
    loan_yield: float
    income_haircut: float
    tax_rate: float
    payout: float
    minimum: float
    with_buffer: float  # the minimum and the buffer together
    release_surplus: bool


class SensitivitySpec(Keys):
    npl_rise: float = Field(default=0.5, ge=0, le=100)  # of defaulted loans
    downgrade: Share = 0.10  # of each class
    segment_default: Share = 0.10  # of a segment's performing loans
    depreciation: float = Field(default=0.30, ge=0, le=100)  # the rise in the price of foreign currency
    elasticity: float = Field(default=0.5, ge=0, le=10)  # the share of such loans that defaults, over the depreciation


class SolvencyKeys(Keys):
    """Those that a stress test and the lenders' indicators share."""

    lgd: Share = 0.45
    minimum_capital: Share | None = None  # if not given, that of BY_RWA or BY_ASSETS, like the buffer
    capital: CapitalSpec = CapitalSpec()
    sensitivity: SensitivitySpec = SensitivitySpec()

    def thresholds(self, is_leverage: bool) -> Thresholds:
        usual = BY_ASSETS if is_leverage else BY_RWA
        return Thresholds(
            minimum=usual.minimum if self.minimum_capital is None else self.minimum_capital,
            buffer=usual.buffer if self.capital.buffer is None else self.capital.buffer,
        )

    def with_thresholds(self, is_leverage: bool) -> Self:
        minimum, buffer = self.thresholds(is_leverage)
        capital = self.capital.model_copy(update={"buffer": buffer})
        return self.model_copy(update={"minimum_capital": minimum, "capital": capital})

    @model_validator(mode="after")
    def _downturn_is_no_better(self) -> Self:
        if self.capital.downturn_lgd is not None and self.capital.downturn_lgd < self.lgd:
            raise InputError(
                "The downturn LGD cannot be under the usual {share:.0%}. Raise or clear it.", share=self.lgd
            )
        return self
