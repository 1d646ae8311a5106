"""The keys of a loss distribution."""

from typing import Literal

from pydantic import Field

from models.core.specs import Names, Share, Spec, Text
from models.portfolio.debtors import Together


class LossesSpec(Spec):
    lgd: Share | dict[str, Share] | None = None
    replicates: int = Field(default=100_000, ge=100, le=5_000_000)
    confidence: float = Field(default=0.99, ge=0.5, lt=1)
    sample_size: int | None = Field(default=None, ge=1, le=100_000_000)
    margin: float = Field(default=0.01, gt=0, lt=1)
    horizon: int = Field(default=12, ge=1, le=120)
    scale: str | list[Text] | None = None
    default_from: int | str | dict[str, int | str] | None = None
    default_rule: Literal["end", "ever"] = "end"
    cohorts: Literal["all", "yearly"] = "all"
    collateral_lgd: dict[str, dict[str, Share]] = {}  # segment: collateral: LGD
    lenders: Names = []
    lender_type: str | None = None
    debtor_rating: Literal["own", "worst"] = "own"
    together: Together = "group"
    correlation: float | None = Field(default=None, gt=0, lt=1)
    growth: str | None = None
    detail_period: Text | None = None
    show_ids: bool = False
