"""Which part of the loan book to use, and what its columns are."""

from typing import Self

from pydantic import Field, model_validator

from models.core.specs import Names, Spec, require_distinct

# The most days late of classes A to D; E is beyond
PUBLISHED_CLASS_DAYS = {
    "commercial": [30, 60, 90, 180],
    "consumer": [30, 60, 90, 180],
    "mortgage": [60, 90, 120, 180],
    "microcredit": [15, 30, 60, 90],
}


class PortfolioSpec(Spec):
    performing: Names = Field(min_length=1)
    default: Names = Field(min_length=1)
    exit_rate_column: str | None = None
    write_offs: str | None = None
    total: str | None = None
    past_due: str | None = None
    provisions: str | None = None
    consumer_share: str | None = None
    class_days: dict[str, list[int]] = PUBLISHED_CLASS_DAYS
    lenders: Names = []
    lender_type: str | None = None
    segment: str | None = None
    balanced: bool = False

    @property
    def classes(self) -> list[str]:
        return [*self.performing, *self.default]

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        require_distinct(self.classes)
        return self
