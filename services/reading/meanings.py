"""What a column of numbers means. That decides how it is added up, converted and named."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

# stock  an amount at a date, such as loans      flow   an amount over a period, such as write-offs
# ratio  a rate, a share or a mean               index  an index or a price
Nature = Literal["stock", "flow", "ratio", "index"]
Measure = Literal[
    "activity", "unemployment", "prices", "interest_rate", "exchange_rate", "credit", "house_prices", "other"
]
# Of a column of percent cells: 4.5% is 4.5, or 0.045. It is blank where the cells themselves do not say.
Scale = Literal["", "percent", "fraction"]
SCALE_UNITS: dict[Scale, str] = {"percent": "percent cells", "fraction": "fraction"}  # while the file is being read


def scale_in(unit: str) -> Scale:
    return next((scale for scale, text in SCALE_UNITS.items() if text == unit), "")


class Correction(BaseModel):
    """What the user says of a column. Whatever is left out is guessed."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    label: str | None = None
    unit: str | None = None
    publisher: str | None = None
    nature: Nature | None = None
    measures: Measure | None = None
    base: str | None = None
    year_to_date: bool | None = None


class Meaning(BaseModel):
    """A stored format: fields may be added, with defaults."""

    model_config = ConfigDict(frozen=True)

    label: str = ""  # shown in place of the column's name
    unit: str = ""
    scale: Scale = ""
    publisher: str = ""
    nature: Nature | None = None  # never None where a period has several rows
    measures: Measure = "other"
    base: str = ""  # of a ratio: the column of amounts that weights it across lenders
    year_to_date: bool = False  # the file's values were, and have been turned into each period's
    role: str = ""  # among a lender's accounts, such as `loans`
    by_size: bool = False  # nothing but the size of its values suggested its nature

    @property
    def is_amount(self) -> bool:
        return self.nature in ("stock", "flow")

    def corrected(self, correction: Correction) -> "Meaning":
        changes = correction.model_dump(exclude_none=True)
        if correction.year_to_date:
            changes.setdefault("nature", "flow")
        return self.model_copy(update=changes | ({"by_size": False} if "nature" in changes else {}))


Meanings = dict[str, Meaning]  # by column


def stored(meanings: Meanings) -> dict[str, dict[str, Any]]:
    return {name: meaning.model_dump(exclude_defaults=True) for name, meaning in meanings.items()}


def restored(kept: Mapping[str, Mapping[str, Any]]) -> Meanings:
    return {name: Meaning(**fields) for name, fields in kept.items()}


def amounts(meanings: Meanings) -> list[str]:
    return [name for name, meaning in meanings.items() if meaning.is_amount]
