"""Turn a dataset's files into its table, profile and notes. It touches no catalogue, so it can run in a process of
its own."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from models.core.messages import InputError, Message, msg
from services.datasets.appending import append
from services.datasets.record import LOAN_LEVEL, Dataset, Profile, StoredFile
from services.reading import quality
from services.reading.grid import Log
from services.reading.options import Ambiguous, ReadOptions
from services.reading.reader import finish, read, shape_of
from services.storage.files import digest
from services.storage.messages import to_json
from services.storage.tables import read_table, write_table

MOST_REVISIONS = 500


class _Added(NamedTuple):
    table: pd.DataFrame
    dataset: Dataset  # with what the file changed
    notes: list[Message]


@dataclass(frozen=True)
class Intake:
    stored: Path  # the dataset's folder, which is only read
    scratch: Path  # holds a new upload, and takes the new table

    def _path(self, file: StoredFile) -> Path:
        new = self.scratch / f"{file.hash}.upload"
        return new if new.exists() else self.stored / new.name

    def first_reading(self, dataset: Dataset, mappings: dict[str, Any]) -> Dataset:
        """`mappings` are the user's answers for earlier files, by shape."""
        (file,) = dataset.files
        shape = shape_of(self._path(file), file.name)
        dataset = dataset.model_copy(update={"guesses": {"shape": shape}})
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

    def reread(self, dataset: Dataset) -> Dataset:
        """A file that raises a question, or whose cells show no table, is kept so that the user can answer."""
        log, (first, *later) = Log(), dataset.files
        options = (
            dataset.options.model_copy(update={"frequency": None, "last_period": None}) if later else dataset.options
        )
        try:
            reading = read(self._path(first), options, first.name, log)
        except InputError as error:
            if dataset.table or not (isinstance(error, Ambiguous) or "raw" in log.guesses):
                raise
            question = to_json(error.message) | {"option": getattr(error, "option", "")}
            return dataset.model_copy(update={"question": question, "guesses": dataset.guesses | log.guesses})
        table, notes = reading.table, reading.notes
        dataset = dataset.model_copy(update={"guesses": {"shape": dataset.guesses["shape"]} | reading.guesses})
        for file in later:
            table, dataset, more = self._add(table, dataset, file, options)
            notes = notes + more
        if later:
            table = finish(table, dataset.options, log := Log(dataset.guesses))
            notes = notes + log.notes
        return self._with_table(dataset, table, [to_json(note) for note in notes])

    def _add(self, table: pd.DataFrame, dataset: Dataset, file: StoredFile, options: ReadOptions) -> _Added:
        path = self._path(file)
        try:
            reading = read(path, options, file.name)
        except Ambiguous:  # a file of one row cannot settle what the first file did
            settled = {key: getattr(options, key) or dataset.guesses.get(key) for key in ("decimal", "date_order")}
            reading = read(path, options.model_copy(update=settled), file.name)
        table, revisions, changes = append(table, reading.table)
        replaced = len(revisions) > 0 or any("count" in change.values and change.values["count"] for change in changes)
        update = {
            "changes": [to_json(change) for change in changes],
            "revised": revisions[:MOST_REVISIONS].to_numpy().tolist(),
        }
        return _Added(table, dataset.model_copy(update=update | {"replaced_values": replaced}), reading.notes)

    def appended(self, dataset: Dataset, file: StoredFile) -> Dataset:
        if not dataset.table:
            raise InputError("Answer the open question about this dataset before adding a file to it.")
        longer = dataset.model_copy(update={"files": [*dataset.files, file]})
        if dataset.kind not in LOAN_LEVEL or dataset.options.frequency or dataset.options.last_period:
            return self.reread(longer)
        table, longer, notes = self._add(
            read_table(self.stored / f"{dataset.table}.parquet"), longer, file, dataset.options
        )
        return self._with_table(longer, table, dataset.notes + [to_json(note) for note in notes])

    def _with_table(self, dataset: Dataset, table: pd.DataFrame, notes: list[dict[str, Any]]) -> Dataset:
        content = digest([file.model_dump() for file in dataset.files], dataset.options.model_dump())
        write_table(table, self.scratch / f"{content}.parquet")
        findings = [to_json(finding) for finding in quality.check(table)]
        update = {"table": content, "profile": Profile.of(table), "notes": notes, "findings": findings}
        return dataset.model_copy(update=update | {"question": None, "updated": time.time()})
