"""The datasets of one workspace: upload, correct, append, rename and delete.

Files are written first and the catalogue last, so a failure at any point leaves the dataset as it was.
"""

import hashlib
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import pandas as pd
from sqlalchemy import select

from models.core.messages import InputError, Message, msg
from models.core.specs import build
from services.datasets import aggregates, demo
from services.datasets.appending import append
from services.datasets.record import LOAN_LEVEL, Dataset, Profile, StoredFile
from services.datasets.sources import Source
from services.reading import quality
from services.reading.formats import too_large
from services.reading.grid import Log
from services.reading.options import MOST_BYTES, Ambiguous, ReadOptions
from services.reading.reader import finish, read, shape_of
from services.storage import catalogue
from services.storage.categories import release_memory
from services.storage.files import UNFINISHED, atomic, digest
from services.storage.messages import to_json
from services.storage.site import NEW_DATASET, new_id
from services.storage.tables import labels_path, write_table
from services.workspaces.workspace import Workspace, changed_meanwhile

MOST_REVISIONS = 500


class Datasets:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.site = workspace, workspace.site

    @cached_property
    def own(self) -> list[Dataset]:
        """Newest first."""
        rows = self.site.rows(select(catalogue.datasets).filter_by(workspace=self.workspace.id))
        return sorted((Dataset.model_validate(row.body) for row in rows), key=lambda dataset: -dataset.updated)

    @cached_property
    def all(self) -> list[Dataset]:
        hidden = self.workspace.document("hide_demo").body
        return [*self.own, *([] if hidden else demo.datasets(self.site.config.data_dir))]

    def get(self, identity: str) -> Dataset:
        for dataset in self.all:
            if dataset.id == identity:
                return dataset
        raise InputError("That dataset is not in this workspace; it may have been deleted. Choose another.")

    def _folder(self, dataset: Dataset) -> Path:
        if dataset.synthetic:
            return demo.folder(self.site.config.data_dir)
        return self.site.folder("workspaces", self.workspace.id) / dataset.id

    def source(self, dataset: Dataset) -> Source:
        return dataset.source(self.workspace.id, self._folder(dataset))

    def grain(self, dataset: Dataset) -> aggregates.Grain:
        return aggregates.grain(dataset, self.workspace.id, self.source(dataset).load)

    def rows_of(self, dataset: Dataset) -> pd.DataFrame:
        """The table, to show or to download."""
        if not self.workspace.can_edit and self.grain(dataset) != "aggregate":
            self.workspace.require_editor()
        return self.source(dataset).load()

    def upload(self, name: str, stream: IO[bytes], size: int | None = None, into: str | None = None) -> Dataset:
        """A new dataset, or a newer file for the dataset `into`. `size` is what the sender announced."""
        self.workspace.require_editor()
        dataset = self._editable(into) if into else Dataset(id=new_id(), name=name)
        with self._tidying(dataset):
            file = self._receive(dataset, name, stream, size)
            self._written.append(marker := self._folder(dataset) / NEW_DATASET)
            marker.touch()
            if into:
                changed = self._appended(dataset, file)
            else:
                shape = shape_of(self._path(dataset, file), name)
                changed = self._first_reading(dataset.model_copy(update={"files": [file]}), shape)
            saved = self._save(changed)
        self.workspace.record("upload", f"{dataset.id} {file.hash}")
        return saved

    def correct(self, identity: str, revision: int, options: dict[str, Any], classes: dict[str, list[str]]) -> Dataset:
        """Read the files again with these options, and remember them for the next file of this shape."""
        dataset = self._editable(identity)
        if dataset.revision != revision:
            raise changed_meanwhile()
        changed = dataset.model_copy(update={"options": build(ReadOptions, options), "classes": classes})
        with self._tidying(dataset):
            saved = self._save(
                changed if changed.options == dataset.options and dataset.table else self._reread(changed)
            )
        if saved.class_split != dataset.class_split:
            self.workspace.forget_settings(identity)
        shape = saved.guesses["shape"]
        mapping = {"options": saved.options.model_dump(exclude={"last_period"}), "classes": classes}
        self.workspace.save_document("mapping", shape, mapping, self.workspace.document("mapping", shape).revision)
        return saved

    def rename(self, identity: str, revision: int, name: str) -> None:
        if not name.strip():
            raise InputError("A name cannot be empty. Type one.")
        self._save(self._editable(identity).model_copy(update={"name": name.strip()[:120], "revision": revision}))

    def delete(self, identity: str) -> None:
        dataset = self._editable(identity)
        self.site.write(catalogue.datasets.delete().filter_by(id=identity, workspace=self.workspace.id))
        shutil.rmtree(self._folder(dataset), ignore_errors=True)
        self.workspace.forget_results()
        self.workspace.forget_settings(identity)
        self.workspace.record("delete", identity)
        self._refresh()

    def show_demo(self, shown: bool) -> None:
        self.workspace.save_document("hide_demo", "", not shown, self.workspace.document("hide_demo").revision)
        self._refresh()

    def _refresh(self) -> None:
        with suppress(AttributeError):  # not read yet
            del self.own
        with suppress(AttributeError):
            del self.all

    def _editable(self, identity: str) -> Dataset:
        self.workspace.require_editor()
        if (dataset := self.get(identity)).synthetic:
            raise InputError("The demo data cannot be changed. Upload your own file as a new dataset.")
        return dataset

    def _path(self, dataset: Dataset, file: StoredFile) -> Path:
        return self._folder(dataset) / f"{file.hash}.upload"

    @contextmanager
    def _tidying(self, dataset: Dataset) -> Iterator[None]:
        """Afterwards, remove the files of this change or of the version before it that the catalogue does not name."""
        self._written: list[Path] = []
        try:
            yield
        finally:
            release_memory()
            self._refresh()
            now = next((each for each in self.own if each.id == dataset.id), None)
            for path in {*self._written, *self._paths(dataset)} - set(self._paths(now) if now else []):
                path.unlink(missing_ok=True)
            if now is None:
                shutil.rmtree(self._folder(dataset), ignore_errors=True)

    def _paths(self, dataset: Dataset) -> list[Path]:
        table = self._folder(dataset) / f"{dataset.table}.parquet"
        return [table, labels_path(table), *(self._path(dataset, file) for file in dataset.files)]

    def _room(self) -> float:
        """Bytes that the workspace's owner may still upload. Without sign-in there is no quota."""
        if not self.site.config.sign_in:
            return float("inf")
        table, spaces = catalogue.datasets, catalogue.workspaces
        owner = select(spaces.c.owner).filter_by(id=self.workspace.id).scalar_subquery()
        rows = self.site.rows(
            select(table.c.body).where(table.c.workspace.in_(select(spaces.c.id).where(spaces.c.owner == owner)))
        )
        return self.site.config.quota_gb * 2**30 - sum(file["size"] for row in rows for file in row.body["files"])

    def _receive(self, dataset: Dataset, name: str, stream: IO[bytes], announced: int | None) -> StoredFile:
        room, content, size = self._room(), hashlib.sha256(), 0
        incoming = self._folder(dataset) / f"{new_id()}{UNFINISHED}"
        self._written.append(incoming)
        with atomic(incoming) as temporary, temporary.open("wb") as file:
            while chunk := stream.read(2**20):
                size += len(chunk)
                if max(size, announced or 0) > MOST_BYTES:
                    raise too_large()
                if max(size, announced or 0) > room:
                    raise InputError(
                        "This upload would pass the owner's quota of {most:g} GB. Delete a dataset first.",
                        most=self.site.config.quota_gb,
                    )
                content.update(chunk)
                file.write(chunk)
        if announced and size != announced:
            raise InputError("The upload was cut off before it ended, and nothing was changed. Try again.")
        stored = StoredFile(name=name, hash=content.hexdigest(), size=size)
        self._written.append(incoming.replace(self._path(dataset, stored)))
        return stored

    def _first_reading(self, dataset: Dataset, shape: str) -> Dataset:
        dataset = dataset.model_copy(update={"guesses": {"shape": shape}})
        if mapping := self.workspace.document("mapping", shape).body:
            try:
                known = self._reread(
                    dataset.model_copy(
                        update={"options": ReadOptions(**mapping["options"]), "classes": mapping["classes"]}
                    )
                )
                note = to_json(msg("Read with the choices made for an earlier file of the same shape."))
                return known.model_copy(update={"notes": [note, *known.notes]})
            except InputError:
                pass  # the earlier choices do not fit this file after all
        return self._reread(dataset)

    def _reread(self, dataset: Dataset) -> Dataset:
        """A file that raises a question, or whose cells show no table, is kept so that the user can answer."""
        log, (first, *later) = Log(), dataset.files
        options = (
            dataset.options.model_copy(update={"frequency": None, "last_period": None}) if later else dataset.options
        )
        try:
            reading = read(self._path(dataset, first), options, first.name, log)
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

    def _add(
        self, table: pd.DataFrame, dataset: Dataset, file: StoredFile, options: ReadOptions
    ) -> tuple[pd.DataFrame, Dataset, list[Message]]:
        path = self._path(dataset, file)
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
        return table, dataset.model_copy(update=update | {"replaced_values": replaced}), reading.notes

    def _appended(self, dataset: Dataset, file: StoredFile) -> Dataset:
        if not dataset.table:
            raise InputError("Answer the open question about this dataset before adding a file to it.")
        longer = dataset.model_copy(update={"files": [*dataset.files, file]})
        if dataset.kind not in LOAN_LEVEL or dataset.options.frequency or dataset.options.last_period:
            return self._reread(longer)
        table, longer, notes = self._add(self.source(dataset).load(), longer, file, dataset.options)
        return self._with_table(longer, table, dataset.notes + [to_json(note) for note in notes])

    def _with_table(self, dataset: Dataset, table: pd.DataFrame, notes: list[dict[str, Any]]) -> Dataset:
        content = digest([file.model_dump() for file in dataset.files], dataset.options.model_dump())
        path = self._folder(dataset) / f"{content}.parquet"
        self._written += [path, labels_path(path)]
        write_table(table, path)
        findings = [to_json(finding) for finding in quality.check(table)]
        update = {"table": content, "profile": Profile.of(table), "notes": notes, "findings": findings}
        return dataset.model_copy(update=update | {"question": None, "updated": time.time()})

    def _save(self, dataset: Dataset) -> Dataset:
        table, seen = catalogue.datasets, dataset.revision
        saved = dataset.model_copy(update={"revision": seen + 1, "updated": dataset.updated or time.time()})
        values = {"revision": saved.revision, "body": saved.model_dump(mode="json")}
        identity = {"id": dataset.id, "workspace": self.workspace.id}
        if not seen:
            self.site.write(table.insert().values(identity | values))
        elif not self.site.write(table.update().filter_by(**identity, revision=seen).values(values)):
            raise changed_meanwhile()
        self._refresh()
        return saved
