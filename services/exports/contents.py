"""What a report holds, whatever file it becomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from services.exhibits.description import Chart, Table
from services.exports.provenance import lines


@dataclass(frozen=True)
class Entry:
    section: str
    text: str
    exhibit: Chart | Table
    record: dict[str, Any]


@dataclass(frozen=True)
class Report:
    title: str
    byline: str
    language: str
    colour: str
    logo: bytes | None  # PNG
    entries: list[Entry]
    record_title: str
    notes: Sequence[str] = ()  # those of a whole run
    notes_title: str = ""

    @property
    def records(self) -> list[tuple[str, list[str]]]:
        """Each distinct record, with the section that first uses it."""
        distinct: dict[tuple[str, ...], str] = {}
        for entry in self.entries:
            distinct.setdefault(tuple(lines(entry.record)), entry.section)
        return [(section, list(record)) for record, section in distinct.items()]
