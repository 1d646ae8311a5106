"""Read the entries of a spec's `data`: files, folders, zips and DataFrames."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import pandas as pd
from pydantic import Field

from models.core.messages import InputError, Message, msg
from models.core.periods import frequency
from models.core.specs import Keys, Text, build
from models.portfolio.outline import columns_of
from models.portfolio.reports import Reports
from services.datasets.sources import Source, Sources
from services.reading import collection, quality, roles, shelf
from services.reading.collection import File, Read
from services.reading.currencies import in_one_currency
from services.reading.findings import Finding
from services.reading.finishing import Reading
from services.reading.frames import read_frame
from services.reading.grid import Log
from services.reading.meanings import amounts
from services.reading.options import ANSWERS, Ambiguous, Rate, ReadOptions
from services.reading.panels import is_panel, labels_in
from services.reading.shaping import stack
from services.storage.files import as_path, digest, file_hash


@dataclass(frozen=True)
class Entry:
    label: str  # as the spec gives it; a DataFrame's place
    given: Path | pd.DataFrame
    options: ReadOptions
    lenient: bool  # its mapping is meant for all the files, so it may name none of this one's columns


@dataclass(frozen=True)
class Loaded:
    label: str
    reading: Reading
    files: tuple[tuple[str, str], ...]  # name and SHA-256
    settings: Any  # all else that the table depends on
    reports: Reports | None = None  # of a registry that was put aside, so that the table is its outline
    aside: TemporaryDirectory | None = None  # where; it goes when nothing refers to it

    @property
    def source(self) -> Source:
        name = self.files[0][0] if len(self.files) == 1 else self.label
        table = self.reading.table
        content = digest(self.files, self.reading.files, self.settings)  # a file's name may give its date
        return Source(
            name=name,
            kind=self.reading.kind,
            hash=content,
            load=lambda: stack(list(shelf.each_date(self.reports))) if self.reports else table,
            reports=(lambda: cast(Reports, self.reports)) if self.reports else None,
            files=self.files,
            known=self.reading.meanings,
            frequency=frequency(table["period"]) if "period" in table else "",
            columns=tuple(columns_of(table)),
            label_columns=tuple(labels_in(table)),
            findings=lambda: self.findings,
        )

    @cached_property
    def findings(self) -> list[Finding]:
        return quality.findings_of(self.reading)

    def notes(self, findings: Sequence[Message]) -> list[Message]:
        """What the reader changed, and then the findings, each with the file's name."""
        notes = [*self.reading.notes, *self.reading.sums, *findings]
        return [msg("{file}: {note}", file=self.label, note=note) for note in notes]


class Money(Keys):
    currency: Text | None = None
    exchange_rates: dict[str, Rate | str] = Field(default_factory=dict)  # text names a series


def entry_of(given: Any, label: str, folder: Path, shared: dict[str, Any]) -> Entry:
    """`label` names it if it is a DataFrame."""
    own = dict(given) if isinstance(given, dict) else {"file": given}
    data = own.pop("file", None)
    if isinstance(data, pd.Series):
        data = data.to_frame()
    if not isinstance(data, str | os.PathLike | pd.DataFrame):
        raise InputError("Each entry of 'data' is a file's name, a DataFrame, or a table with 'file'. Correct it.")
    options, lenient = build(ReadOptions, shared | own), "columns" not in own
    if isinstance(data, pd.DataFrame):
        return Entry(label, data, options, lenient)
    return Entry(os.fspath(data), folder / as_path(data), options, lenient)


@contextmanager
def _naming(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problem = error.message
        if isinstance(error, Ambiguous):
            answer = ANSWERS[error.option]
            problem = msg("{problem} In the spec, under [read], set {answer}.", problem=problem, answer=answer)
        raise InputError("{file}: {note}", file=label, note=problem) from None


def load(entries: list[Entry]) -> list[Loaded]:
    """A table for each entry, or for each kind in a folder or zip. Listed files that are each a part of one table,
    such as its months, are read as one."""
    loaded: dict[int, list[Loaded]] = {}
    parts: dict[int, Read] = {}
    files = {}
    for place, entry in enumerate(entries):
        with _naming(entry.label):
            files[place] = collection.files_in(entry.given) if isinstance(entry.given, Path) else []
    is_large = collection.are_large([file for inside in files.values() for file in inside])
    aside = TemporaryDirectory(prefix="cartera-") if is_large else None
    for place, entry in enumerate(entries):
        with _naming(entry.label):
            if isinstance(entry.given, pd.DataFrame):
                reading = read_frame(entry.given, entry.options, entry.lenient)
                hashes = ((entry.label, _table_hash(reading.table)),)
                loaded[place] = [Loaded(entry.label, reading, hashes, entry.options.model_dump())]
                continue
            inside, folder = files[place], Path(aside.name) if aside else None
            reads = collection.read_each(inside, entry.options, log := Log(), entry.lenient, folder)
            if len(inside) == 1 and not entry.given.is_dir() and _is_a_part(reads[0]):
                parts[place] = reads[0]
                continue
            groups = collection.grouped(reads)
            logs = [log, *(Log() for _ in groups[1:])]
            loaded[place] = [_loaded(entry, inside, *each) for each in zip(groups, logs, strict=True)]
    for options in {entries[place].options.model_dump_json() for place in parts}:
        alike = {place: read for place, read in parts.items() if entries[place].options.model_dump_json() == options}
        for group in collection.grouped(list(alike.values())):
            places = [place for place, read in alike.items() if any(read is each for each in group)]
            first, last = entries[places[0]], entries[places[-1]]
            label = first.label if first is last else f"{first.label} … {last.label}"
            inside = [File(alike[place].piece.name, Path(str(entries[place].given))) for place in places]
            with _naming(label):
                loaded[places[0]] = [_loaded(replace(first, label=label), inside, group, Log())]
    return _without_repeats([replace(each, aside=aside) for place in sorted(loaded) for each in loaded[place]])


def _is_a_part(read: Read) -> bool:
    table = read.piece.table
    if roles.record_kind(table.columns) or read.piece.meanings is not None:
        return False
    return is_panel(table) or table["period"].nunique() <= 2


def _loaded(entry: Entry, inside: list[File], group: list[Read], log: Log) -> Loaded:
    reading = collection.finished(group, entry.options, log)
    paths = {file.path: file.path.name if file.member else file.name for file in inside if file.name in reading.files}
    files = tuple((name, file_hash(path)) for path, name in paths.items())
    is_one_of_several = len(reading.files) == 1 and len(inside) > 1
    label = f"{entry.label}/{reading.files[0]}" if is_one_of_several else entry.label
    reports = shelf.reports_of(reading.table) if shelf.is_shelved(reading.table) else None
    return Loaded(label, reading, files, entry.options.model_dump(), reports)


def _without_repeats(loaded: list[Loaded]) -> list[Loaded]:
    """Lists of loans are stacked, so one that is given twice would count twice."""
    kept: list[Loaded] = []
    for each in loaded:
        twins = (
            other for other in kept if each.reading.kind == "cohorts" and other.reading.table.equals(each.reading.table)
        )
        if twin := next(twins, None):
            twin.reading.notes.append(msg("'{name}' holds the same loans, and was left out.", name=each.label))
        else:
            kept.append(each)
    return kept


def _table_hash(table: pd.DataFrame) -> str:
    """SHA-256 of the columns' names and types and of every row, in order."""
    content = hashlib.sha256(repr([(name, str(kind)) for name, kind in table.dtypes.items()]).encode())
    content.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    return content.hexdigest()


def _in_one_currency(rows: pd.DataFrame, currency: str | None, rates: dict[str, Rate]) -> pd.DataFrame:
    return in_one_currency(rows, {}, currency, rates, Log())


def in_money(loaded: list[Loaded], money: Money) -> list[Loaded]:
    """With every table of amounts by currency in one currency."""
    if not money.currency and not money.exchange_rates:
        return loaded
    rates: dict[str, Rate] = {}
    for currency, rate in money.exchange_rates.items():
        rates[currency] = Sources([each.source for each in loaded]).rates(rate) if isinstance(rate, str) else rate
    converted = []
    for each in loaded:
        reading = each.reading
        if "currency" in labels_in(reading.table) and (not reading.meanings or amounts(reading.meanings)):
            with _naming(each.label):
                table = in_one_currency(reading.table, reading.meanings, money.currency, rates, log := Log())
            reading = replace(reading, table=table.reset_index(drop=True), notes=reading.notes + log.notes)
            each = replace(each, reading=reading, settings=[each.settings, money.currency, rates])
            if each.reports:
                change = partial(_in_one_currency, currency=money.currency, rates=rates)
                each = replace(each, reports=replace(each.reports, outline=reading.table).changed("currency", change))
        converted.append(each)
    if all(new is old for new, old in zip(converted, loaded, strict=True)):
        raise InputError(
            "No file has a column of currencies. Map it as 'currency', or remove 'currency' and 'exchange_rates'."
        )
    return converted
