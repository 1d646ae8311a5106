"""What a report holds, whatever file it becomes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from services.exhibits.description import Chart, Table
from services.exports.provenance import lines

LONG_CAUTION = 130  # letters; a longer one is printed once, and referred to afterwards


class Method(NamedTuple):
    """A model, for the annex."""

    title: str
    text: str
    settings: str


@dataclass(frozen=True)
class Entry:
    section: str
    text: str
    exhibit: Chart | Table
    record: dict[str, Any]
    is_draft: bool = False  # whether Cartera wrote the text
    warnings: Sequence[str] = ()  # these go into the text,
    notes: Sequence[str] = ()  # these under the exhibit,
    minor_notes: Sequence[str] = ()  # and these into the annex
    methods: Sequence[Method] = ()
    data: Sequence[str] = ()  # in words, in place of the record's files


class Words(NamedTuple):
    """A report's own headings and phrases, translated."""

    chart: str
    table: str
    note: str
    same_caution: str  # with {exhibit}
    annex: str
    methods: str
    settings: str
    data: str
    made_with: str
    minor_notes: str
    record: str


class Numbered(NamedTuple):
    """An entry as it is printed, without what an earlier one has said."""

    entry: Entry
    kind: str  # the word for a chart or a table
    number: int
    warnings: list[str]
    small_print: list[str]  # paragraphs under the exhibit

    @property
    def paragraphs(self) -> list[str]:
        return [each for each in self.entry.text.split("\n") if each.strip()]


@dataclass(frozen=True, kw_only=True)
class Report:
    title: str
    byline: str
    language: str  # with its region, as in es-CR
    colour: str
    logo: bytes | None  # PNG
    template: bytes | None = None  # the institution's Word document
    entries: list[Entry]
    words: Words
    notes: Sequence[str] = ()  # those of a whole run
    has_record: bool = False  # of settings, which names files, studies and lenders: not for publication

    @property
    def numbered(self) -> list[Numbered]:
        found, counts = [], Counter[str]()
        said: set[str] = set()
        first_with: dict[str, str] = {}  # a caution: the exhibit that prints it

        def new(texts: Sequence[str]) -> list[str]:
            unsaid = [text for text in dict.fromkeys(texts) if text not in said]
            said.update(unsaid)
            return unsaid

        for entry in self.entries:
            exhibit, caution = entry.exhibit, entry.exhibit.caution
            kind = self.words.chart if isinstance(exhibit, Chart) else self.words.table
            counts[kind] += 1
            if len(caution) > LONG_CAUTION and caution in first_with:
                caution = self.words.same_caution.format(exhibit=first_with[caution])
            first_with.setdefault(caution, f"{kind.lower()} {counts[kind]}")
            warnings = new(entry.warnings)
            note = " ".join(filter(None, [exhibit.note, exhibit.basis, *new(entry.notes)]))
            small_print = [f"{self.words.note}: {note}" if note else "", caution, exhibit.source]
            found.append(Numbered(entry, kind, counts[kind], warnings, list(filter(None, small_print))))
        return found

    @property
    def methods(self) -> list[Method]:
        """One with the text of an earlier one has only its own settings."""
        found: list[Method] = []
        for method in dict.fromkeys(each for entry in self.entries for each in entry.methods):
            is_described = any(earlier.text == method.text for earlier in found)
            found.append(method._replace(text="") if is_described else method)
        return found

    @property
    def data(self) -> list[str]:
        found: list[str] = []
        for entry in self.entries:
            found += entry.data or [f"{each['file']}, SHA-256 {each['sha256']}" for each in entry.record["data"]]
        return list(dict.fromkeys(found))

    @property
    def minor_notes(self) -> list[str]:
        said = {text for entry in self.entries for text in (*entry.warnings, *entry.notes)}
        found = [*(text for entry in self.entries for text in entry.minor_notes), *self.notes]
        return [text for text in dict.fromkeys(found) if text not in said]

    @property
    def record(self) -> list[str]:
        """Each distinct record of settings, in a spec's terms, under the section that first uses it."""
        if not self.has_record:
            return []
        distinct: dict[tuple[str, ...], str] = {}
        for entry in self.entries:
            distinct.setdefault(tuple(lines(entry.record)), entry.section)
        return [line for record, section in distinct.items() for line in (section, *record, "")]
