"""Which part of the loan book to use, and what its columns are."""

from typing import Self

from pydantic import model_validator

from models.core.messages import InputError
from models.core.specs import Names, Spec, Text, require_distinct

# The most days late of classes A to D; E is beyond
PUBLISHED_CLASS_DAYS = {
    "commercial": [30, 60, 90, 180],
    "consumer": [30, 60, 90, 180],
    "mortgage": [60, 90, 120, 180],
    "microcredit": [15, 30, 60, 90],
}


class PortfolioSpec(Spec):
    performing: Names = []  # with `default`; if they are left out, the scale or the data's labels give them
    default: Names = []
    scale: str | list[Text] | None = None
    default_from: Text | None = None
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
        if bool(self.performing) != bool(self.default):
            missing = "default" if self.performing else "performing"
            raise InputError("'{key}' is missing or empty. Give it a value.", key=missing)
        if self.classes and (self.scale or self.default_from):
            raise InputError("Give either 'performing' and 'default', or 'scale' and 'default_from', but not both.")
        return self
