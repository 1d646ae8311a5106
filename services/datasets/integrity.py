"""Check a dataset's stored files against their checksums, and rebuild a damaged table from the uploads."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa
from sqlalchemy import select
from sqlalchemy.exc import OperationalError

from models.core.messages import InputError, msg
from services.datasets.intake import Intake
from services.datasets.reading_process import run_apart
from services.datasets.record import Dataset
from services.reading.findings import about, stored_finding
from services.storage import cache
from services.storage.catalogue import datasets, deleted
from services.storage.dataset_files import move_in, table_files
from services.storage.failures import log
from services.storage.files import checksum, file_hash
from services.storage.site import Site
from services.storage.tables import cells_hash, read_table, rows_in

DIFFERS = msg(
    "The stored table differs from what its files give now: it was damaged, or an earlier Cartera misread them. On "
    "the Data page, read the files again."
)


@dataclass(frozen=True)
class StoredDataset:
    """A dataset, open or in the bin, with its folder."""

    site: Site
    workspace: str
    dataset: Dataset

    @property
    def folder(self) -> Path:
        return self.site.folder("workspaces", self.workspace) / self.dataset.id

    @property
    def tables(self) -> list[str]:
        return [self.dataset.table, *self.dataset.reports]

    def require_intact(self, tables: list[str] | None = None) -> None:
        """Raise unless these tables, or all, are as they were written. Small ones are rebuilt if they can be."""
        self.take_first_checksums()
        damaged = self._damaged(self.tables if tables is None else tables)
        if not damaged:
            return
        now = self.site.row(select(datasets.c.body).filter_by(id=self.dataset.id))
        if now and now.body["table"] != self.dataset.table:
            raise InputError("'{name}' has just been changed. Reload the page.", name=self.dataset.name)
        tried = f"damaged {self.dataset.id} {self.dataset.revision}"  # so that not every request reads the files again
        if self.dataset.is_large or cache.recall(self.workspace, tried) or not self._rebuilt(damaged):
            cache.remember(self.workspace, tried, True)
            raise InputError(
                "The stored table of '{name}' is damaged or missing, so it is not used. On the Data page, read its "
                "files again, upload them again, or delete it.",
                name=self.dataset.name,
            )

    def is_sound(self) -> bool:
        """Whether all its uploads and tables are as they were written, once any table is rebuilt that can be."""
        self.take_first_checksums()
        uploads = (self.folder / f"{file.hash}.upload" for file in self.dataset.uploads)
        if not all(path.is_file() and file_hash(path) == path.stem for path in uploads):
            return False
        damaged = self._damaged(self.tables)
        return not damaged or self._rebuilt(damaged)

    def _damaged(self, tables: list[str]) -> list[str]:
        known, paths = self.dataset.checksums, (self.folder / name for name in table_files(*tables))
        return [path.name for path in paths if not (path.is_file() and checksum(path) == known.get(path.name))]

    def _rebuilt(self, names: list[str]) -> bool:
        """Whether reading the uploads again gave these very files or their cells, which are then back in place.
        Any other table might give other figures, so it is for the user to ask for."""
        log.warning("dataset %s has damaged files: %s", self.dataset.id, ", ".join(names))
        with self.site.scratch() as scratch:
            try:
                again = run_apart(partial(Intake(self.folder, scratch).reread, self.dataset), scratch, lambda: None)
            except InputError:
                return False
            by_checksum = {value: scratch / name for name, value in again.checksums.items()}
            found = {name: by_checksum.get(self.dataset.checksums.get(name, -1)) for name in names}
            if has_same_cells := bool(again.cells) and again.cells == self.dataset.cells:
                own, new = table_files(self.dataset.table), table_files(again.table)
                found |= {name: scratch / other for name, other in zip(own, new, strict=True)}
            with self.site.lock():
                for name, source in found.items():
                    if source is None or not self.folder.exists():
                        return False
                    (copy := scratch / "copy").write_bytes(source.read_bytes())  # two dates may have the same labels
                    move_in(copy, self.folder / name)
                if has_same_cells:
                    self._record_checksums([self.dataset.table])
        self.site.record("", "rebuild", self.workspace, self.dataset.id)
        return True

    def take_first_checksums(self) -> None:
        """For tables of formats 1 and 2, which have none. A table that cannot be read gets none, and so counts as
        damaged. A small one is compared with what its uploads give, and gains a finding if they differ."""
        dataset = self.dataset
        unknown = [stem for stem in self.tables if stem and f"{stem}.parquet" not in dataset.checksums]
        readable = [stem for stem in unknown if self._is_readable(stem)]
        if not readable:
            return
        if readable == self.tables and not dataset.is_large:
            dataset.cells = cells_hash(self.folder / f"{dataset.table}.parquet")
            if self._differs_from_uploads():
                dataset.findings = [stored_finding(about(DIFFERS, "reading")), *dataset.findings]
        self._record_checksums(readable)

    def _record_checksums(self, tables: list[str]) -> None:
        """With no new revision, since nothing that a page shows has changed."""
        dataset = self.dataset
        dataset.checksums = dataset.checksums | {name: checksum(self.folder / name) for name in table_files(*tables)}
        body = dataset.model_dump(mode="json")
        with suppress(OperationalError):  # the disk is full: they are taken again next time
            self.site.write(
                datasets.update().filter_by(id=dataset.id, revision=dataset.revision).values(body=body),
                deleted.update().filter_by(id=dataset.id).values(body=body),
                can_wait=True,
            )

    def _is_readable(self, stem: str) -> bool:
        try:
            if self.dataset.is_large:
                return all(rows_in(self.folder / name) >= 0 for name in table_files(stem))
            columns = set(read_table(self.folder / f"{stem}.parquet"))
        except (OSError, ValueError, LookupError, pa.ArrowException, InputError):
            return False
        return columns | {"period"} >= set(self.dataset.profile.columns)

    def _differs_from_uploads(self) -> bool:
        with self.site.scratch() as scratch, suppress(InputError):  # then there is nothing to compare it with
            return run_apart(partial(Intake(self.folder, scratch).differs, self.dataset), scratch, lambda: None)
        return False
