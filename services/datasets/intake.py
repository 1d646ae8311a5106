"""Turn a dataset's files into its table, profile and notes. It touches no catalogue, so it can run in a process of
its own."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.portfolio.outline import FILE
from models.portfolio.segments import PANEL
from services.datasets.appending import Comparison, append
from services.datasets.known_names import same_file
from services.datasets.record import Dataset, Origin, Profile, StoredFile, Waiting, together, uploads_of
from services.reading import collection, quality, shelf
from services.reading.findings import stored_finding
from services.reading.finishing import Piece, Reading, finish
from services.reading.grid import Log
from services.reading.lender_names import earlier_spellings
from services.reading.meanings import Correction
from services.reading.options import Ambiguous, ReadOptions
from services.reading.percents import on_one_scale
from services.reading.reader import Shape
from services.reading.roles import LOAN_LEVEL, numeric_columns
from services.storage.dataset_files import table_files
from services.storage.files import checksum, digest, file_hash
from services.storage.messages import from_json, to_json
from services.storage.tables import cells_hash, read_table, write_table
from services.storage.version import BUILD

# Choices that say something of one dataset, and not of how a file is laid out. No other file inherits them.
OF_ONE_DATASET = {"last_period", "overlap", "currency", "exchange_rates", "totals", "join_lenders", "meanings"}
ON_THE_WHOLE = ("frequency", "last_period", "join_lenders", "currency", "exchange_rates", "meanings")
NO_CHANGES: dict[str, Any] = {"changes": [], "revised": [], "replaced_values": False}


def _as_guessed(options: ReadOptions, guesses: dict[str, Any]) -> ReadOptions:
    """The options, with an earlier reading's guesses for what a short file may leave in doubt."""
    return options.model_copy(
        update={key: getattr(options, key) or guesses.get(key) for key in ("decimal", "date_order")}
    )


@dataclass(frozen=True)
class Intake:
    stored: Path  # the dataset's folder, which is only read
    scratch: Path  # holds new uploads, and takes the new table

    def _files(self, upload: list[StoredFile]) -> list[collection.File]:
        found = []
        for file in upload:
            if not (path := self.scratch / f"{file.hash}.upload").exists():
                path = self.stored / path.name
                if not path.is_file() or file_hash(path) != file.hash:
                    raise InputError(
                        "The stored copy of '{name}' is damaged or missing. Upload it again and choose Replace, or "
                        "take it out of the dataset.",
                        name=file.name,
                    )
            found += collection.files_in(path, file.name)
        return found

    def shape(self, upload: list[StoredFile]) -> Shape:
        """That of the first file that can be opened."""
        *firsts, last = self._files(upload)[:5]
        for file in firsts:
            try:
                return file.shape()
            except InputError:
                continue
        return last.shape()

    def first_reading(self, dataset: Dataset, mappings: dict[str, Any]) -> Dataset:
        """`mappings` are the user's answers for earlier files, by shape."""
        shape = self.shape(dataset.files).fingerprint
        usual = ReadOptions(aggregate="auto", percent_cells="percent")
        dataset = dataset.model_copy(update={"guesses": {"shape": shape}, "options": usual})
        if mapping := mappings.get(shape):
            try:
                layout = {key: value for key, value in mapping["options"].items() if key not in OF_ONE_DATASET}
                options = ReadOptions.model_validate(layout | {"percent_cells": usual.percent_cells})
                known = self.reread(dataset.model_copy(update={"options": options, "classes": mapping["classes"]}))
                note = to_json(msg("Read with the choices made for an earlier file of the same shape."))
                return known.model_copy(update={"notes": [note, *known.notes]})
            except InputError:
                pass  # the earlier choices do not fit this file after all
        return self.reread(dataset)

    def piece_of(self, upload: list[StoredFile], options: ReadOptions, log: Log) -> Piece:
        """A registry is put aside, so that no more than one upload, or two large files, are ever in memory."""
        files = self._files(upload)
        group = collection.main_group(files, options, log, self.scratch if collection.are_large(files) else None)
        return shelf.put_aside(collection.gathered(group, options, log), options, log, self.scratch)

    def _later_piece(self, upload: list[StoredFile], options: ReadOptions, first: dict[str, Any], log: Log) -> Piece:
        """`first` are the guesses for the first upload, which settle what a file of one row cannot."""
        try:
            piece = self.piece_of(upload, options, own := Log())
        except Ambiguous:
            piece = self.piece_of(upload, _as_guessed(options, first), own := Log())
        own.guesses.clear()
        log.absorb(own)
        return piece

    def reread(self, dataset: Dataset) -> Dataset:
        """The dataset as all its files give it. A file that raises a question, or whose cells show no table, is kept
        so that the user can answer."""
        return self._read(dataset)[0]

    def _read(self, dataset: Dataset) -> tuple[Dataset, Comparison]:
        """With what its last upload changed."""
        log, comparison, (first, *later) = Log(), Comparison(), uploads_of(dataset.files)
        try:
            piece = self.piece_of(first, dataset.options, log)
            is_imported = piece.meanings is not None or dataset.origin is not None
            for upload in later:
                new = self._later_piece(upload, dataset.options_for_new_files, dataset.settled | log.guesses, log)
                piece, new = on_one_scale([piece, new], log)
                if is_imported:
                    new = _as_at_origin(new, piece, dataset, log)
                table, comparison = self._append(piece.table, new.table, upload[0].whole_periods, log)
                piece = _longer(piece, new, table)
                dataset = _with_changes(dataset, comparison, upload[0].whole_periods)
            reading = finish(piece, dataset.options, log)
        except InputError as error:
            if dataset.table or not (isinstance(error, Ambiguous) or "raw" in log.guesses):
                raise
            question = to_json(error.message) | {"option": getattr(error, "option", "")}
            asking = dataset.model_copy(update={"question": question, "guesses": dataset.guesses | log.guesses})
            return asking, comparison
        guesses = {"shape": dataset.guesses["shape"], **reading.guesses}
        return self._with_table(dataset.model_copy(update={"guesses": guesses, "read_by": BUILD}), reading), comparison

    def _append(
        self, old: pd.DataFrame, new: pd.DataFrame, whole_periods: bool, log: Log
    ) -> tuple[pd.DataFrame, Comparison]:
        """A lender keeps the spelling that it had, or its corrected rows would stand beside the old ones."""
        return append(old, shelf.respelled(new, earlier_spellings(new, old, log), self.scratch), whole_periods)

    def differs(self, dataset: Dataset) -> bool:
        """Whether its files now give a table of the same size as the stored one, but with other cells."""
        return self._has_other_cells(dataset, self.reread(dataset))

    def _has_other_cells(self, dataset: Dataset, again: Dataset) -> bool:
        stored, read = dataset.whole_table(self.stored), again.whole_table(self.scratch)
        is_same_size = (len(stored), list(stored)) == (len(read), list(read))
        return is_same_size and not all(_have_same_cells(stored[name], read[name]) for name in stored)

    def appended(self, dataset: Dataset, upload: list[StoredFile], agreed: Waiting | None = None) -> Dataset:
        """The longer dataset. If the files revise its history in any way but the one `agreed` to, it stays as it is,
        with the files waiting."""
        if not dataset.table:
            raise InputError("Answer the open question about this dataset before adding a file to it.")
        if dataset.waiting and not agreed:
            raise InputError(
                "'{name}' is waiting for an answer on the Data page. Append or discard it before adding another file.",
                name=dataset.waiting.files[0].name,
            )
        upload = together(upload)
        longer, comparison = self._extended(dataset.model_copy(update={"waiting": None}), upload)
        waiting = Waiting(
            files=[file.model_copy(update={"whole_periods": False}) for file in upload],
            changes=_stored(comparison.changes),
            revised=comparison.revised,
            losses=_stored(comparison.losses),
        )
        if comparison.needs_consent and waiting != agreed:
            return dataset.model_copy(update={"waiting": waiting})
        return longer

    def _extended(self, dataset: Dataset, upload: list[StoredFile]) -> tuple[Dataset, Comparison]:
        """Only the new files are read if they add to a list of loans, which may be very long."""
        options, whole_periods = dataset.options_for_new_files, upload[0].whole_periods
        longer = dataset.model_copy(update={"files": [*dataset.files, *upload]})
        if dataset.kind not in LOAN_LEVEL or dataset.meanings is None or options.frequency or options.last_period:
            longer, comparison = self._read(longer)
            if rereading := self._effect_of_rereading(dataset):
                comparison = replace(comparison, changes=[rereading, *comparison.changes], overwrites=True)
            return longer, comparison
        log = Log(general_notes=list(map(from_json, dataset.notes)))
        new = finish(self._later_piece(upload, options, dataset.settled, log), options, log)
        table, comparison = self._append(self._stored_table(dataset), new.table, whole_periods, log)
        lists = [key for key in ("lenders", "currencies") if key in log.guesses]
        labels = {key: sorted({*dataset.guesses.get(key, []), *log.guesses[key]}) for key in lists}
        longer = _with_changes(longer, comparison, whole_periods)
        longer = longer.model_copy(update={"guesses": dataset.guesses | labels})
        return self._with_table(longer, replace(new, table=table)), comparison

    def _effect_of_rereading(self, dataset: Dataset) -> Message | None:
        """What reading the stored files again does to a table that another release made, if it changes anything."""
        if dataset.read_by == BUILD:
            return None
        again = self.reread(dataset)
        before, after = dataset.profile, again.profile
        is_alike = (before.rows, before.periods, before.columns) == (after.rows, after.periods, after.columns)
        if is_alike and not self._has_other_cells(dataset, again):
            return None
        return msg(
            "Appending also reads the stored files again, and an earlier Cartera read them in another way. They gave "
            "{rows:,} rows ({span}), and now give {rows_now:,} ({span_now}). The present version would go to the bin.",
            rows=before.rows,
            span=" – ".join(before.periods[:1] + before.periods[-1:]),
            rows_now=after.rows,
            span_now=" – ".join(after.periods[:1] + after.periods[-1:]),
        )

    def without(self, dataset: Dataset, keys: list[str]) -> Dataset:
        """The dataset as its other files give it. `keys` are among its `file_keys`."""
        gone = [file for key, file in dataset.file_keys.items() if key in keys]
        if not keys or len(gone) != len(keys):
            raise InputError("The dataset's files have changed meanwhile, so nothing was taken out. Look again.")
        kept = [
            [file for file in upload if not any(file is each for each in gone)] for upload in uploads_of(dataset.files)
        ]
        if not any(kept):
            raise InputError("A dataset needs at least one file. To remove them all, delete it.")
        shorter = self._with_files(dataset, [file for upload in kept for file in together(upload)])
        try:
            changed = self.reread(shorter)
        except Ambiguous:  # the file that is gone had settled it
            changed = self.reread(shorter.model_copy(update={"options": _as_guessed(shorter.options, dataset.settled)}))
        note = msg("Taken out: {names}. The earlier version is in the bin.", names=some(file.name for file in gone))
        return changed.model_copy(update={"changes": [to_json(note)], "revised": []})

    def _with_files(self, dataset: Dataset, files: list[StoredFile]) -> Dataset:
        """Not yet read. Once an imported table is gone, the options of its origin are the dataset's own."""
        anew = NO_CHANGES | {"files": files, "guesses": {"shape": self.shape(uploads_of(files)[0]).fingerprint}}
        if not files[0].stands_for:
            anew |= {"options": dataset.options_for_new_files, "origin": None}
        return dataset.model_copy(update=anew)

    def _stored_table(self, dataset: Dataset) -> pd.DataFrame:
        """For a registry, its outline. One that was stored whole is cut into dates now."""
        name = f"{dataset.table}.parquet"
        folder = self.scratch if (self.scratch / name).exists() else self.stored  # it may just have been read again
        if dataset.reports:
            return dataset.outline(folder)
        table = read_table(folder / name)
        return shelf.shelved(table, self.scratch) if dataset.kind == "registry" else table

    def replaced(self, dataset: Dataset, upload: list[StoredFile]) -> Dataset:
        """Each file takes the place of those of its name, and any other is appended. The user's choices stay."""
        files, added = list(dataset.files), []
        for new in upload:
            if not (old := same_file(new.name, dataset.files)):
                added.append(new)
                continue
            if len({file.known_as.casefold() for file in old}) > 1:
                raise InputError(
                    "The dataset has a '{name}' in several folders. Upload it inside its folder.", name=new.name
                )
            first = files.index(old[0])
            files[first] = old[0].model_copy(
                update={"name": old[0].known_as, "hash": new.hash, "size": new.size, "stands_for": []}
            )
            files = [file for place, file in enumerate(files) if place == first or file not in old[1:]]
        changed = self.reread(self._with_files(dataset, files))
        if added and changed.table:
            changed = self.appended(changed, added)
        elif added:  # they are read once its question is answered
            changed.files = [*files, *together(added)]
        if dataset.table and changed.kind != dataset.kind:
            raise InputError(
                "This file holds another kind of table than the dataset. Upload it as a dataset of its own."
            )
        lost = sorted(set(dataset.profile.periods) - set(changed.profile.periods)) if changed.table else []
        if len(files) < len(dataset.files) and changed.table and (gone := lost or self._lost(dataset, changed)):
            raise InputError(
                "The dataset has several files of that name, and replacing them all would lose {names}. Nothing was "
                "changed. To correct a part of it, choose Append.",
                names=some(gone),
            )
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
                "waiting": changed.waiting or self._overruled(changed, [new for new in upload if new not in added]),
            }
        )

    def _lost(self, before: Dataset, after: Dataset) -> list[str]:
        """The columns, and the rows by their labels and period, that only the first has."""

        def rows(dataset: Dataset) -> set[str]:
            table = self._stored_table(dataset)
            keys = [name for name in (*PANEL, "period") if name in table]
            return {" - ".join(map(str, row)) for row in table[keys].drop_duplicates().itertuples(index=False)}

        lost = set(before.profile.columns) - set(after.profile.columns)
        with suppress(OSError, ValueError, InputError):  # a damaged table is being replaced
            lost |= rows(before) - rows(after)
        return sorted(lost)

    def _overruled(self, dataset: Dataset, replacing: list[StoredFile]) -> Waiting | None:
        """The question to ask, if later files of the dataset revise what these have just brought."""
        latest = {file.hash for file in uploads_of(dataset.files)[-1]}
        if not dataset.table or all(file.hash in latest for file in replacing):
            return None
        with suppress(InputError):  # they cannot be read without the files that they came with
            if (waiting := self.appended(dataset, replacing).waiting) and waiting.revised:
                return waiting
        return None

    def _with_table(self, dataset: Dataset, reading: Reading) -> Dataset:
        content = digest(BUILD, [file.model_dump() for file in dataset.files], dataset.options.model_dump())
        table, reports = reading.table, []
        if shelf.is_shelved(table):
            reading = replace(reading, table=shelf.consolidated(table, self.scratch))
            table = reading.table.assign(**{FILE: reading.table[FILE].map(lambda path: Path(path).stem)})
            reports = sorted(table[FILE].unique())
            content = digest(content, reports)
        write_table(table, self.scratch / f"{content}.parquet")
        checksums = {
            name: checksum(self.scratch / name) if (self.scratch / name).exists() else dataset.checksums[name]
            for name in table_files(content, *reports)
        }
        update = {
            "checksums": checksums,
            "cells": "" if dataset.is_large else cells_hash(self.scratch / f"{content}.parquet"),
            "reports": reports,
            "table": content,
            "profile": Profile.of(reading.table, reading.meanings),
            "notes": _stored([*reading.notes, *reading.sums]),
            "findings": [stored_finding(finding) for finding in quality.findings_of(reading)],
        }
        return dataset.model_copy(update=update | {"question": None, "updated": time.time()})


def _have_same_cells(one: pd.Series, other: pd.Series) -> bool:
    """In any order, and but for rounding."""
    if pd.api.types.is_numeric_dtype(one) and pd.api.types.is_numeric_dtype(other):
        return bool(np.allclose(np.sort(one.astype(float)), np.sort(other.astype(float)), 1e-9, 0, equal_nan=True))
    return sorted(map(str, one)) == sorted(map(str, other))


def _for_viewers(before: Dataset, after: Dataset) -> str:
    """An editor's word that a table is an aggregate does not pass to one with other columns."""
    is_other = before.profile.columns != after.profile.columns
    return "guessed" if is_other and before.for_viewers == "aggregate" else before.for_viewers


def _stored(messages: list[Message]) -> list[dict[str, Any]]:
    return [to_json(message) for message in messages]


def _with_changes(dataset: Dataset, comparison: Comparison, whole_periods: bool) -> Dataset:
    """The dataset, with what its last upload changed."""
    losses = [
        msg("{what} They were removed.", what=loss) if whole_periods else msg("{what} They were kept.", what=loss)
        for loss in comparison.losses
    ]
    update = {
        "changes": _stored([*comparison.changes, *losses]),
        "revised": comparison.revised,
        "replaced_values": comparison.overwrites or (whole_periods and bool(losses)),
    }
    return dataset.model_copy(update=update)


def _longer(piece: Piece, new: Piece, table: pd.DataFrame) -> Piece:
    """The two pieces' joined table. Its meanings are guessed later, unless both have theirs."""
    known = (new.meanings or {}) | (piece.meanings or {})
    columns = numeric_columns(table)
    is_known = piece.meanings is not None and new.meanings is not None and known.keys() >= set(columns)
    meanings = {name: known[name] for name in columns} if is_known else None
    return replace(piece, table=table, units=new.units | piece.units, meanings=meanings)


def _as_at_origin(new: Piece, imported: Piece, dataset: Dataset, log: Log) -> Piece:
    """An imported table has its totals, currencies and frequency settled. A newer file gets the same treatment."""
    origin = (dataset.origin or Origin()).options
    natures = {
        name: origin.meanings.get(name, Correction()).model_copy(update={"nature": meaning.nature})
        for name, meaning in (imported.meanings or {}).items()
    }
    as_it_was = {key: getattr(origin, key) for key in ON_THE_WHOLE} | {"meanings": origin.meanings | natures}
    reading = finish(new, dataset.options_for_new_files.model_copy(update=as_it_was), log)
    return replace(new, table=reading.table, meanings=reading.meanings)
