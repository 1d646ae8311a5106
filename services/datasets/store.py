"""The datasets of one workspace: upload, correct, append, replace, take a file out, rename and delete.

A change is prepared in a scratch folder. Its files then move into place, and the catalogue is written last, so a
failure at any point leaves the dataset as it was.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

import pandas as pd
from sqlalchemy import UpdateBase, select

from models.core.messages import InputError, Message, msg
from models.core.names import unused_name
from models.core.specs import build
from services.datasets import aggregates, demo, quota, versions
from services.datasets.intake import OF_ONE_DATASET, Intake
from services.datasets.integrity import StoredDataset
from services.datasets.known_names import Known, by_dataset, same_file
from services.datasets.reading_process import Result, run_apart
from services.datasets.receiving import Incoming, receive
from services.datasets.record import Dataset, StoredFile, Waiting
from services.datasets.sorting import sorted_out
from services.datasets.sources import Source
from services.reading.options import ReadOptions
from services.storage import catalogue, dataset_files
from services.storage.catalogue import jobs
from services.storage.files import digest
from services.storage.site import new_id
from services.workspaces.workspace import READING, Workspace, changed_meanwhile, named

LEAST_SECONDS, SECONDS_A_MEGABYTE = 300, 10  # that reading may take


class Datasets:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.site = workspace, workspace.site
        self.tab = ""  # the browser's, if known: its changes are never refused for coming after its own

    @cached_property
    def own(self) -> list[Dataset]:
        """Newest first."""
        rows = self.site.rows(select(catalogue.datasets).filter_by(workspace=self.workspace.id))
        return sorted((Dataset.model_validate(row.body) for row in rows), key=lambda dataset: -dataset.updated)

    @cached_property
    def all(self) -> list[Dataset]:
        hidden = self.workspace.document("hide_demo").body
        return [*self.own, *([] if hidden else demo.datasets(self.site.config.data_dir))]

    @property
    def every(self) -> list[Dataset]:
        """With the demo's even if they are hidden, since a report may rest on them."""
        return [*self.own, *demo.datasets(self.site.config.data_dir)]

    def get(self, identity: str) -> Dataset:
        for dataset in self.every:
            if dataset.id == identity:
                return dataset
        raise InputError("That dataset is not in this workspace; it may have been deleted. Choose another.")

    def _folder(self, dataset: Dataset) -> Path:
        if dataset.synthetic:
            return demo.folder(self.site.config.data_dir)
        return self.site.folder("workspaces", self.workspace.id) / dataset.id

    def source(self, dataset: Dataset) -> Source:
        self.require_intact(dataset, [])  # an older table may gain a finding when it is first checked
        results = self.site.folder("cache", self.workspace.id)
        return dataset.source(self.workspace.id, self._folder(dataset), results, partial(self.require_intact, dataset))

    def require_intact(self, dataset: Dataset, tables: list[str] | None = None) -> None:
        """Raise unless these of its tables, or all, are as they were written or can be rebuilt."""
        if not dataset.synthetic:
            StoredDataset(self.site, self.workspace.id, dataset).require_intact(tables)

    def grain(self, dataset: Dataset) -> aggregates.Grain:
        return aggregates.grain(dataset, self.workspace.id, self.source(dataset).load)

    def rows_of(self, dataset: Dataset) -> Iterator[pd.DataFrame]:
        """The table, to show or to download; a registry, a date at a time."""
        if not self.workspace.can_edit and self.grain(dataset) != "aggregate":
            self.workspace.require_editor()
        return self.source(dataset).in_parts()

    def upload(
        self, name: str, stream: IO[bytes], size: int | None = None, into: str | None = None, ticket: str = ""
    ) -> Dataset:
        """A new dataset, or a newer file for the dataset `into`. `size` is what the sender announced, and `ticket`
        what they will give to `cancel`."""
        (dataset,), _ = self.upload_many([Incoming(name, stream, size)], into, ticket)
        return dataset

    def upload_many(
        self, incoming: Iterable[Incoming], into: str | None = None, ticket: str = "", known: Known | None = None
    ) -> tuple[list[Dataset], list[Message]]:
        """Files that came together: a dataset for each set with like headings, the largest last; and why any other
        set was refused. `known` says what becomes of files whose names a dataset has."""
        self.workspace.require_editor()
        target = self._editable(into) if into else Dataset(id=new_id(), name="")
        saved, refusals = [], []
        with self._job(target, ticket) as job, self.site.scratch() as scratch:
            files = receive(incoming, scratch, quota.room(self.workspace), self.site.config.quota_gb)
            intake = Intake(self._folder(target), scratch)
            if into:
                return [self._recorded(self._newer(target, files, "append", job, scratch), files)], []
            groups = self._run(partial(sorted_out, intake, files), job, scratch, files) if files[1:] else [files]
            parts = [part for group in groups for part in by_dataset(group, known.datasets if known else {})]
            for existing, group in parts:
                name = group[0].name + (f" (+{len(group) - 1})" if group[1:] else "")
                try:
                    if existing and known:
                        dataset = self._newer(self._editable(existing), group, known.choice, job, scratch)
                    else:
                        new = Dataset(
                            id=new_id(), name=unused_name(name, [each.name for each in self.own]), files=group
                        )
                        dataset = self._read_and_save(
                            partial(intake.first_reading, new, self._mappings()), job, scratch, group
                        )
                    saved.append(self._recorded(dataset, group))
                except InputError as error:
                    if len(parts) == 1 or not (saved or self._is_wanted(job)):
                        raise
                    refusals.append(msg("{file}: {note}", file=name, note=error.message))
        return saved, refusals

    def _newer(self, dataset: Dataset, files: list[StoredFile], choice: str, job: str, scratch: Path) -> Dataset:
        intake = Intake(self._folder(dataset), scratch)
        if choice == "replace" and any(same_file(file.name, dataset.files) for file in files):
            work = partial(intake.replaced, dataset, files)
            return self._read_and_save(work, job, scratch, dataset.files + files, earlier=dataset)
        self.require_intact(dataset)
        return self._read_and_save(partial(intake.appended, dataset, files), job, scratch, dataset.files + files)

    def _waiting(self, identity: str, file: str) -> tuple[Dataset, Waiting]:
        """`file` is the hash of the first file that the user was asked about."""
        dataset = self._editable(identity)
        if not dataset.waiting or dataset.waiting.files[0].hash != file:
            raise InputError("That file is no longer waiting: it was appended or discarded meanwhile.")
        return dataset, dataset.waiting

    def append_waiting(self, identity: str, file: str, whole_periods: bool) -> Dataset:
        """If the files would now change something else than the user was shown, they go on waiting."""
        dataset, agreed = self._waiting(identity, file)
        self.require_intact(dataset)
        files = [each.model_copy(update={"whole_periods": whole_periods}) for each in agreed.files]
        return self._changed(dataset, partial(Intake.appended, dataset=dataset, upload=files, agreed=agreed))

    def discard_waiting(self, identity: str, file: str) -> None:
        dataset, _ = self._waiting(identity, file)
        with self.site.lock():
            self._save(dataset.model_copy(update={"waiting": None}))
            dataset_files.tidy_if_possible(self.site, self._folder(dataset))

    def take_out(self, identity: str, keys: list[str]) -> None:
        """Read the dataset without the files that have these `file_keys`. As it was, it goes to the bin."""
        dataset = self._editable(identity)
        self._changed(dataset, partial(Intake.without, dataset=dataset, keys=keys), earlier=dataset)
        self.workspace.record("delete", f"{identity} {' '.join(dataset.file_keys[key].hash for key in keys)}")

    def read_again(self, identity: str) -> None:
        dataset = self._editable(identity)
        self._changed(dataset, partial(Intake.reread, dataset=dataset))

    def _changed(
        self, dataset: Dataset, change: Callable[[Intake], Dataset], earlier: Dataset | None = None
    ) -> Dataset:
        """Save a change that needs the stored files to be read."""
        with self._job(dataset, "") as job, self.site.scratch() as scratch:
            work = partial(change, Intake(self._folder(dataset), scratch))
            return self._read_and_save(work, job, scratch, dataset.uploads, earlier)

    def _recorded(self, dataset: Dataset, files: list[StoredFile]) -> Dataset:
        for file in files:
            self.workspace.record("upload", f"{dataset.id} {file.hash}")
        return dataset

    def cancel(self, ticket: str) -> None:
        self.site.write(jobs.delete().filter_by(id=self._job_id(ticket)))

    def stop_reading(self, identity: str) -> None:
        """Whatever is being read for this dataset."""
        self.workspace.require_editor()
        self.site.write(jobs.delete().filter_by(workspace=self.workspace.id, task=READING, token=identity))

    def _choosing(self, identity: str, seen: int, **choices: Any) -> Dataset:
        """The dataset with these choices, unless another tab has changed any since the revision `seen`."""
        dataset = self._editable(identity)
        others = {tab: revision for tab, revision in dataset.chosen_by.items() if not tab or tab != self.tab}
        if any(revision > seen for revision in others.values()):
            raise changed_meanwhile()
        latest = dict(sorted(others.items(), key=lambda each: each[1])[-1:])
        return dataset.model_copy(update=choices | {"chosen_by": latest | {self.tab: dataset.revision + 1}})

    def correct(self, identity: str, seen: int, options: dict[str, Any], classes: dict[str, list[str]]) -> Dataset:
        """Read the files with these options, and remember those on their layout for the next file of this shape."""
        dataset, wanted = self._choosing(identity, seen, classes=classes), build(ReadOptions, options)
        if described := dataset.described(wanted):
            saved = self._save(described)
        else:
            saved = self._changed(
                dataset, partial(Intake.reread, dataset=dataset.model_copy(update={"options": wanted}))
            )
        shape = saved.guesses["shape"]
        mapping = {"options": saved.options.model_dump(exclude=OF_ONE_DATASET), "classes": classes}
        self.workspace.save_document("mapping", shape, mapping, self.workspace.document("mapping", shape).revision)
        return saved

    def rename(self, identity: str, seen: int, name: str) -> None:
        if not name.strip():
            raise InputError("A name cannot be empty. Type one.")
        self._save(self._choosing(identity, seen, name=name.strip()[:120]))

    def adopt(self, identity: str, **said: Any) -> None:
        """Give an imported dataset what was said of it where it came from."""
        self._save(self._editable(identity).model_copy(update=said))

    def declare(self, identity: str, seen: int, for_viewers: str) -> None:
        """Say whether viewers may take the dataset for an aggregate."""
        self._save(self._choosing(identity, seen, for_viewers=for_viewers))
        self.workspace.record("declare", f"{identity} {for_viewers}")

    def delete(self, identity: str) -> None:
        """To the bin. Its files and the settings made for it stay until it is purged."""
        dataset = self._editable(identity)
        removal = catalogue.datasets.delete().filter_by(id=identity, revision=dataset.revision)
        with self.site.lock():
            self.workspace.to_bin("dataset", identity, dataset.name, dataset.model_dump(mode="json"), removal)
        self.stop_reading(identity)
        self.workspace.forget_results()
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

    def _mappings(self) -> dict[str, Any]:
        rows = self.site.rows(select(catalogue.documents).filter_by(workspace=self.workspace.id, kind="mapping"))
        return {row.name: row.body for row in rows}

    def _job_id(self, ticket: str) -> str:
        return digest(self.workspace.id, self.workspace.user, ticket)

    @contextmanager
    def _job(self, dataset: Dataset, ticket: str) -> Iterator[str]:
        """A row in the catalogue for as long as the reading is wanted. Any web worker can remove it."""
        job = self._job_id(ticket or new_id())
        mine = {"workspace": self.workspace.id, "user": self.workspace.user, "polled": time.time()}
        self.site.write(jobs.insert().values(id=job, task=READING, status=READING, token=dataset.id, **mine))
        try:
            yield job
        finally:
            self.site.write(jobs.delete().filter_by(id=job))

    def _is_wanted(self, job: str) -> bool:
        return self.site.row(select(jobs.c.id).filter_by(id=job)) is not None

    def _require_wanted(self, job: str, deadline: float) -> None:
        named(self.site, self.workspace.user, self.workspace.id).require_editor()
        if not self._is_wanted(job):
            raise InputError("The reading was cancelled, and nothing was changed.")
        if time.monotonic() > deadline:
            raise InputError("The file took too long to read, and nothing was changed. Save the table alone as CSV.")

    def _run(self, work: Callable[[], Result], job: str, scratch: Path, files: list[StoredFile]) -> Result:
        self._require_wanted(job, float("inf"))
        deadline = time.monotonic() + LEAST_SECONDS + SECONDS_A_MEGABYTE * sum(file.size for file in files) / 2**20
        return run_apart(work, scratch, check=lambda: self._require_wanted(job, deadline))

    def _read_and_save(
        self,
        work: Callable[[], Dataset],
        job: str,
        scratch: Path,
        files: list[StoredFile],
        earlier: Dataset | None = None,
    ) -> Dataset:
        """An `earlier` version goes to the bin. So does a table that another release read, if it is now another, since
        nothing could make it again."""
        changed = self._run(work, job, scratch, files)
        for stored in (each for each in self.own if each.id == changed.id and each.table):
            if stored.read_by != changed.read_by and (not stored.cells or stored.cells != changed.cells):
                earlier = earlier or stored
        folder = self._folder(changed)
        with self.site.lock():  # so that nothing is deleted or swept meanwhile
            self._require_wanted(job, float("inf"))
            try:
                folder.mkdir(parents=True, exist_ok=True)
                if not changed.revision:
                    (folder / dataset_files.NEW_DATASET).touch()
                for name in dataset_files.names_in(changed.model_dump()):
                    if (scratch / name).exists():
                        dataset_files.move_in(scratch / name, folder / name)
                return self._save(changed, *([versions.binning(self.workspace, earlier)] if earlier else []))
            finally:
                dataset_files.tidy_if_possible(self.site, folder)

    def _save(self, dataset: Dataset, *with_it: UpdateBase) -> Dataset:
        table, seen = catalogue.datasets, dataset.revision
        saved = dataset.model_copy(update={"revision": seen + 1, "updated": dataset.updated or time.time()})
        values = {"revision": saved.revision, "body": saved.model_dump(mode="json")}
        identity = {"id": dataset.id, "workspace": self.workspace.id}
        if not seen:
            self.site.write(table.insert().values(identity | values))
        elif not self.site.write(
            *with_it, table.update().filter_by(**identity, revision=seen).values(values), only_if_last=True
        ):
            raise changed_meanwhile()
        self._refresh()
        return saved
