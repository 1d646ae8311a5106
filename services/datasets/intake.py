"""Turn a dataset's files into its table, profile and notes. It touches no catalogue, so it can run in a process of
its own."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.names import words
from models.portfolio.outline import FILE
from services.datasets.appending import append
from services.datasets.known_names import same_file
from services.datasets.record import Dataset, Profile, StoredFile
from services.reading import collection, quality, shelf
from services.reading.dates import MONTHS
from services.reading.findings import stored_finding
from services.reading.finishing import Piece, Reading, finish
from services.reading.grid import Log
from services.reading.options import Ambiguous, ReadOptions
from services.reading.panels import is_panel
from services.reading.reader import Shape
from services.reading.roles import LOAN_LEVEL
from services.storage.files import digest
from services.storage.messages import from_json, to_json
from services.storage.tables import read_table, write_table
from services.storage.version import BUILD

MOST_REVISIONS = 500


def uploads_of(files: list[StoredFile]) -> list[list[StoredFile]]:
    """The files that came together, first upload first."""
    uploads: list[list[StoredFile]] = []
    for file in files:
        if not (file.with_previous and uploads):
            uploads.append([])
        uploads[-1].append(file)
    return uploads


def together(files: list[StoredFile]) -> list[StoredFile]:
    """As one upload, in order of name."""
    ordered = sorted(files, key=lambda file: collection.natural_order(file.name))
    return [file.model_copy(update={"with_previous": place > 0}) for place, file in enumerate(ordered)]


def _are_alike(one: Shape, other: Shape) -> bool:
    first, second = set(one.labels), set(other.labels)
    return one.fingerprint == other.fingerprint or len(first & second) > 0.6 * len(first | second)


def _without_dates(name: str) -> str:
    return " ".join(word for word in words(name).split("_") if not word.isdigit() and word not in MONTHS)


@dataclass(frozen=True)
class Intake:
    stored: Path  # the dataset's folder, which is only read
    scratch: Path  # holds new uploads, and takes the new table

    def _files(self, upload: list[StoredFile]) -> list[collection.File]:
        found = []
        for file in upload:
            new = self.scratch / f"{file.hash}.upload"
            found += collection.files_in(new if new.exists() else self.stored / new.name, file.name)
        return found

    def _shape(self, upload: list[StoredFile]) -> Shape:
        """That of the first file that can be opened."""
        *firsts, last = self._files(upload)[:5]
        for file in firsts:
            try:
                return file.shape()
            except InputError:
                continue
        return last.shape()

    def sorted_out(self, files: list[StoredFile]) -> list[list[StoredFile]]:
        """The files of one upload, in a list for each dataset: those with much the same headings go together. A file
        that cannot be opened stays with a run of others, whose report will name it."""
        groups: list[tuple[Shape, list[StoredFile]]] = []
        closed = []
        for file in files:
            try:
                shape = self._shape([file])
            except InputError:
                closed.append(file)
                continue
            if group := next((group for first, group in groups if _are_alike(first, shape)), None):
                group.append(file)
            else:
                groups.append((shape, [file]))
        lists = sorted((part for _, group in groups for part in self._by_name(group)), key=len)
        if lists and len(lists[-1]) > 2:
            lists[-1], closed = lists[-1] + closed, []
        return [*([file] for file in closed), *map(together, lists)]

    def _by_name(self, files: list[StoredFile]) -> list[list[StoredFile]]:
        """Plain series with like headings may be a history and a scenario, or two loan books. So they go together
        only if their names differ in nothing but a date or a number."""
        by_name: dict[str, list[StoredFile]] = {}
        for file in files:
            by_name.setdefault(_without_dates(file.name), []).append(file)
        if len(by_name) == 1 or min(file.size for file in files) > shelf.LARGE_BYTES:
            return [files]
        try:
            table = self._piece([min(files, key=lambda file: file.size)], ReadOptions(), Log()).table
        except InputError:
            return [files] if len(files) > 3 else list(by_name.values())
        are_series = "period" in table and not is_panel(table) and len(table) > 1
        return list(by_name.values()) if are_series else [files]

    def first_reading(self, dataset: Dataset, mappings: dict[str, Any]) -> Dataset:
        """`mappings` are the user's answers for earlier files, by shape."""
        shape = self._shape(dataset.files).fingerprint
        dataset = dataset.model_copy(update={"guesses": {"shape": shape}, "options": ReadOptions(aggregate="auto")})
        if mapping := mappings.get(shape):
            try:
                known = self.reread(
                    dataset.model_copy(
                        update={"options": ReadOptions(**mapping["options"]), "classes": mapping["classes"]}
                    )
                )
                note = to_json(msg("Read with the choices made for an earlier file of the same shape."))
                return known.model_copy(update={"notes": [note, *known.notes]})
            except InputError:
                pass  # the earlier choices do not fit this file after all
        return self.reread(dataset)

    def _piece(self, upload: list[StoredFile], options: ReadOptions, log: Log) -> Piece:
        """A registry is put aside, so that no more than one upload, or two large files, are ever in memory."""
        files = self._files(upload)
        group = collection.main_group(files, options, log, self.scratch if collection.are_large(files) else None)
        return shelf.put_aside(collection.gathered(group, options, log), options, log, self.scratch)

    def _later_piece(self, upload: list[StoredFile], options: ReadOptions, first: dict[str, Any], log: Log) -> Piece:
        """`first` are the guesses for the first upload, which settle what a file of one row cannot."""
        try:
            piece = self._piece(upload, options, own := Log())
        except Ambiguous:
            settled = {key: getattr(options, key) or first.get(key) for key in ("decimal", "date_order")}
            piece = self._piece(upload, options.model_copy(update=settled), own := Log())
        own.guesses.clear()
        log.absorb(own)
        return piece

    def reread(self, dataset: Dataset) -> Dataset:
        """A file that raises a question, or whose cells show no table, is kept so that the user can answer."""
        log, (first, *later) = Log(), uploads_of(dataset.files)
        try:
            piece = self._piece(first, dataset.options, log)
            for upload in later:
                new = self._later_piece(upload, dataset.options, log.guesses, log)
                table, dataset = _appended(piece.table, new.table, dataset)
                piece = replace(piece, table=table, units=new.units | piece.units, meanings=None)
            reading = finish(piece, dataset.options, log)
        except InputError as error:
            if dataset.table or not (isinstance(error, Ambiguous) or "raw" in log.guesses):
                raise
            question = to_json(error.message) | {"option": getattr(error, "option", "")}
            return dataset.model_copy(update={"question": question, "guesses": dataset.guesses | log.guesses})
        guesses = {"shape": dataset.guesses["shape"], **reading.guesses}
        return self._with_table(dataset.model_copy(update={"guesses": guesses}), reading)

    def appended(self, dataset: Dataset, upload: list[StoredFile]) -> Dataset:
        """Only the new files are read if they add to a list of loans, which may be very long."""
        if not dataset.table:
            raise InputError("Answer the open question about this dataset before adding a file to it.")
        options = dataset.options
        longer = dataset.model_copy(update={"files": [*dataset.files, *together(upload)]})
        if dataset.kind not in LOAN_LEVEL or dataset.meanings is None or options.frequency or options.last_period:
            return self.reread(longer)
        log = Log(general_notes=list(map(from_json, dataset.notes)))
        new = finish(self._later_piece(together(upload), options, dataset.guesses, log), options, log)
        table, longer = _appended(self._stored_table(dataset), new.table, longer)
        lists = [key for key in ("lenders", "currencies") if key in log.guesses]
        labels = {key: sorted({*dataset.guesses.get(key, []), *log.guesses[key]}) for key in lists}
        longer = longer.model_copy(update={"guesses": dataset.guesses | labels})
        return self._with_table(longer, replace(new, table=table))

    def _stored_table(self, dataset: Dataset) -> pd.DataFrame:
        """For a registry, its outline. One that was stored whole is cut into dates now."""
        if dataset.reports:
            return dataset.outline(self.stored)
        table = read_table(self.stored / f"{dataset.table}.parquet")
        return shelf.shelved(table, self.scratch) if dataset.kind == "registry" else table

    def replaced(self, dataset: Dataset, upload: list[StoredFile]) -> Dataset:
        """Each file takes the place of those of its name, and any other is appended. The user's choices stay."""
        files, added = list(dataset.files), []
        for new in upload:
            if not (old := same_file(new.name, dataset.files)):
                added.append(new)
                continue
            if len({file.name.casefold() for file in old}) > 1:
                raise InputError(
                    "The dataset has a '{name}' in several folders. Upload it inside its folder.", name=new.name
                )
            first = files.index(old[0])
            files[first] = new.model_copy(update={"name": old[0].name, "with_previous": old[0].with_previous})
            files = [file for place, file in enumerate(files) if place == first or file not in old[1:]]
        shape = self._shape(uploads_of(files)[0]).fingerprint
        anew = {
            "files": [*files, *together(added)],
            "guesses": {"shape": shape},
            "changes": [],
            "revised": [],
            "replaced_values": False,
        }
        changed = self.reread(dataset.model_copy(update=anew))
        if dataset.table and changed.kind != dataset.kind:
            raise InputError(
                "This file holds another kind of table than the dataset. Upload it as a dataset of its own."
            )
        lost = sorted(set(dataset.profile.periods) - set(changed.profile.periods)) if changed.table else []
        if len(lost) > len(dataset.profile.periods) / 2:
            raise InputError(
                "Replacing would lose {count} of the dataset's {total} periods, so nothing was changed. To correct "
                "some periods, choose Append. To start afresh, choose Keep both.",
                count=len(lost),
                total=len(dataset.profile.periods),
            )
        losses = (
            [msg("The new file lacks these periods, which are now gone: {periods}.", periods=some(lost))]
            if lost
            else []
        )
        note = msg(
            "These files were replaced: {names}. The earlier version is in the bin.",
            names=some(file.name for file in upload if file not in added),
        )
        return changed.model_copy(
            update={
                "changes": [*map(to_json, [note, *losses]), *changed.changes],
                "for_viewers": _for_viewers(dataset, changed),
            }
        )

    def _with_table(self, dataset: Dataset, reading: Reading) -> Dataset:
        content = digest(BUILD, [file.model_dump() for file in dataset.files], dataset.options.model_dump())
        table, reports = reading.table, []
        if shelf.is_shelved(table):
            reading = replace(reading, table=shelf.consolidated(table, self.scratch))
            table = reading.table.assign(**{FILE: reading.table[FILE].map(lambda path: Path(path).stem)})
            reports = sorted(table[FILE].unique())
            content = digest(content, reports)
        write_table(table, self.scratch / f"{content}.parquet")
        update = {
            "reports": reports,
            "table": content,
            "profile": Profile.of(reading.table, reading.meanings),
            "notes": _stored([*reading.notes, *reading.sums]),
            "findings": [stored_finding(finding) for finding in quality.findings_of(reading)],
        }
        return dataset.model_copy(update=update | {"question": None, "updated": time.time()})


def _for_viewers(before: Dataset, after: Dataset) -> str:
    """An editor's word that a table is an aggregate does not pass to one with other columns."""
    is_other = before.profile.columns != after.profile.columns
    return "guessed" if is_other and before.for_viewers == "aggregate" else before.for_viewers


def _stored(messages: list[Message]) -> list[dict[str, Any]]:
    return [to_json(message) for message in messages]


def _appended(old: pd.DataFrame, new: pd.DataFrame, dataset: Dataset) -> tuple[pd.DataFrame, Dataset]:
    """The longer table, and the dataset with what the new one changed."""
    table, revisions, changes = append(old, new)
    update = {
        "changes": _stored(changes),
        "revised": revisions[:MOST_REVISIONS].to_numpy().tolist(),
        "replaced_values": len(revisions) > 0 or any(change.values.get("count") for change in changes),
    }
    return table, dataset.model_copy(update=update)
