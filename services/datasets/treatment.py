"""What a study, or a spec's `[scope]` and `[remedies]`, asks to have done to the data before any model sees them."""

from typing import Literal

from pydantic import Field

from models.core.specs import Keys, Names, Text


class Scope(Keys):
    """Each choice applies to the tables that have its column."""

    lenders: Names = Field(default_factory=list)
    lender_type: Text | None = None
    segment: Text | None = None
    currency: Text | None = None

    @property
    def by_column(self) -> dict[str, list[str]]:
        """The labels to keep, in each column that is narrowed."""
        single = {"lender_type": self.lender_type, "segment": self.segment, "currency": self.currency}
        chosen = {column: [label] for column, label in single.items() if label}
        return chosen | ({"lender": self.lenders} if self.lenders else {})

    def among(self, columns: tuple[str, ...]) -> "Scope":
        """The part of it that a table with these columns of labels can follow."""
        keys = {"lenders" if column == "lender" else column for column in columns}
        return Scope(**self.model_dump(include=keys))


class Remedies(Keys):
    incomplete: Literal["auto", "drop", "keep"] = "auto"  # last periods. `drop` leaves out the doubtful ones too
    splice: dict[str, Names] = Field(default_factory=dict)  # column: the first period of each new base
    start: dict[str, Text] = Field(default_factory=dict)  # column: its first period to use
    end: dict[str, Text] = Field(default_factory=dict)  # and its last
    real: dict[str, Names] = Field(default_factory=dict)  # column: periods in which it really stepped, or fell to zero
    constant_lenders: bool = False  # keep only those that report throughout
    constant_from: Text | None = None  # these dates. Empty text is no bound, and none is the treatment's own
    constant_to: Text | None = None


BY_COLUMN = ("splice", "start", "end", "real")  # the remedies that name columns


class Treatment(Keys):
    scope: Scope = Scope()
    remedies: Remedies = Remedies()
    start: Text | None = None  # the study's dates, or the spec's. The models cut their own samples
    end: Text | None = None
