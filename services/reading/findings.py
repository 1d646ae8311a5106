"""A finding about the data: its sentence, and the rows and columns that it concerns."""

from dataclasses import dataclass
from typing import Any, Literal

from models.core.messages import Message
from services.storage.messages import from_json, to_json

# incomplete  a last period that is surely cut off     doubtful  one that may be
# break       a step to a new level                    zeros     a series that ends in zeros
# lenders     some enter or leave                      reading   what the reader warned of
# absent      some skip a period and return            merged    a constant set of them takes over others' loans
# scope       the scope does not reach the table
Kind = Literal["", "incomplete", "doubtful", "break", "zeros", "lenders", "absent", "merged", "reading", "scope"]


@dataclass(frozen=True)
class Finding(Message):
    kind: Kind = ""
    columns: tuple[str, ...] = ()  # none if it concerns them all
    periods: tuple[str, ...] = ()  # likewise
    remedied: bool = False  # the sentence then says what was done about it

    @property
    def since(self) -> str:
        """The first period at a break's new level; for other findings, their first."""
        return self.periods[-1 if self.kind == "break" else 0]


def about(message: Message, kind: Kind = "", columns: Any = (), periods: Any = (), remedied: bool = False) -> Finding:
    return Finding(message.text, message.values, kind, tuple(map(str, columns)), tuple(map(str, periods)), remedied)


def stored_finding(finding: Finding) -> dict[str, Any]:
    return to_json(finding) | {"kind": finding.kind, "columns": finding.columns, "periods": finding.periods}


def restored_finding(stored: dict[str, Any]) -> Finding:
    """Version 0.1.0 stored the sentence alone."""
    return about(from_json(stored), stored.get("kind", ""), stored.get("columns", ()), stored.get("periods", ()))
