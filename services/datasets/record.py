"""What the catalogue says of one dataset. A stored format: fields may be added, with defaults, but not changed."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel

from models.core.messages import InputError
from models.core.periods import frequency
from models.portfolio.ids import categories
from models.portfolio.outline import FILE, LOANS, columns_of, count_of
from models.portfolio.reports import Reports
from services.datasets.sources import Source
from services.reading import roles, shelf
from services.reading.accounts import class_split, kind_of
from services.reading.classes import Classes
from services.reading.collection import natural_order
from services.reading.findings import restored_finding
from services.reading.meanings import Meanings, restored, stored
from services.reading.options import ReadOptions
from services.reading.panels import LABELS, is_panel, without_totals
from services.reading.shaping import stack
from services.reading.system import lender_series, time_series
from services.storage import cache
from services.storage.files import digest
from services.storage.tables import read_table
from services.storage.version import BUILD

MOST_LABELS = 500
MOST_SERIES = 3_000
KEPT_FROM = 50_000  # loans a date. With fewer, doing a date again is as quick as finding it on disk
LONG_READ, MANY_FILES = 20 * 2**20, 30  # bytes, and files, beyond which a dataset is large
_DESCRIPTION = {"label", "unit", "publisher", "measures"}  # the parts of a meaning that change no number


class StoredFile(BaseModel):
    name: str
    hash: str
    size: int
    with_previous: bool = False  # it came in one upload with the file before it, and was not appended
    whole_periods: bool = False  # it was appended in place of all that its periods held
    stands_for: list[str] = []  # if it is a table that was imported: the names of the files that it was read from

    @property
    def known_as(self) -> str:
        """The name of the file that can replace it."""
        return self.stands_for[0] if len(self.stands_for) == 1 else self.name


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
    ordered = sorted(files, key=lambda file: natural_order(file.name))
    return [file.model_copy(update={"with_previous": place > 0}) for place, file in enumerate(ordered)]


class Waiting(BaseModel):
    """Files that would revise a dataset's history, and are not part of it until the user agrees."""

    files: list[StoredFile]
    changes: list[dict[str, Any]]  # what appending would do
    revised: list[list[Any]]
    losses: list[dict[str, Any]]  # what replacing the whole periods would also remove


class Origin(BaseModel):
    """How an imported table's files were read where it came from."""

    options: ReadOptions = ReadOptions(aggregate="auto")
    guessed: dict[str, str] = {}  # as `Dataset.settled`


class Profile(BaseModel):
    """Enough about a table to draw its controls without loading it."""

    kind: str = ""
    rows: int = 0
    frequency: str = ""
    periods: list[str] = []
    columns: list[str] = []
    numbers: list[str] = []
    labels: dict[str, list[str]] = {}
    meanings: dict[str, dict[str, Any]] | None = None  # by column; none if version 0.1.0 read the table
    panel_series: list[str] | None = None  # what a table with several rows a period offers as series

    @property
    def series(self) -> list[str]:
        return self.numbers if self.panel_series is None else self.panel_series

    @property
    def balances(self) -> list[str]:
        """The columns that may be classes."""
        implied = class_split(self.numbers, restored(self.meanings or {})).performing
        return list(dict.fromkeys([*self.numbers, *implied]))

    @classmethod
    def of(cls, whole: pd.DataFrame, meanings: Meanings) -> "Profile":
        table = without_totals(whole)[columns_of(whole)]
        named = [name for name in roles.TEXT_ROLES if name not in (*roles.IDS, "origination") and name in table]
        dated = "period" in table
        return cls(
            kind=kind_of(table, meanings),
            rows=count_of(whole) if LOANS in whole else len(table),
            frequency=frequency(table["period"]) if dated else "",
            periods=sorted(map(str, table["period"].unique())) if dated else [],
            columns=list(table),
            numbers=roles.numeric_columns(table),
            labels={name: sorted(map(str, categories(table[name]).categories[:MOST_LABELS])) for name in named},
            meanings=stored(meanings),
            panel_series=_panel_series(whole, meanings) if meanings and is_panel(whole) else None,
        )


def _panel_series(table: pd.DataFrame, meanings: Meanings) -> list[str] | None:
    """The whole's series, and each lender's ratios."""
    try:
        names = list(time_series(table, meanings).table.columns[1:])
        ratios = tuple(f"{name} - " for name, meaning in meanings.items() if not meaning.is_amount)
        if ratios and "lender" in table:
            names += [name for name in lender_series(table, meanings) if name.startswith(ratios)]
    except InputError:  # its rows repeat, as the quality report says
        return None
    return list(dict.fromkeys(names))[:MOST_SERIES]


def _deciding(options: ReadOptions) -> dict[str, Any]:
    """The options that the table and its figures depend on."""
    said = {name: each.model_dump(exclude=_DESCRIPTION, exclude_none=True) for name, each in options.meanings.items()}
    return options.model_dump() | {"meanings": {name: each for name, each in said.items() if each}}


class Dataset(BaseModel):
    id: str
    name: str
    revision: int = 0
    updated: float = 0
    files: list[StoredFile] = []
    options: ReadOptions = ReadOptions()
    classes: dict[str, list[str]] = {}  # performing and default, if the user chose them
    table: str = ""  # the table's hash and file name; empty while a question is open
    reports: list[str] = []  # the files of a registry's dates, if `table` is only its outline
    checksums: dict[str, int] = {}  # of the tables' files, by name. Formats 1 and 2 had none
    cells: str = ""  # a hash of the cells of `table`, if it is small, by which a rebuilt one is known to be the same
    profile: Profile = Profile()
    guesses: dict[str, Any] = {}
    question: dict[str, Any] | None = None  # messages are stored by `services.storage.messages.to_json`
    notes: list[dict[str, Any]] = []
    findings: list[dict[str, Any]] = []
    changes: list[dict[str, Any]] = []  # what the last appended file did
    revised: list[list[Any]] = []
    replaced_values: bool = False
    synthetic: bool = False
    for_viewers: Literal["guessed", "aggregate", "loans"] = "guessed"  # what an editor says that the rows are
    waiting: Waiting | None = None
    origin: Origin | None = None  # if it was imported
    read_by: str = ""  # the build that last read all its files
    version_of: str = ""  # in the bin: the dataset of which it is an earlier version
    chosen_by: dict[str, int] = {}  # the last two tabs that changed a choice, and the revision that each made

    @property
    def uploads(self) -> list[StoredFile]:
        """Its files, and any that are waiting."""
        return [*self.files, *(self.waiting.files if self.waiting else [])]

    @property
    def file_names(self) -> list[str]:
        """Those under which its files were first uploaded, here or where it was imported from."""
        return [name for file in self.files for name in file.stands_for or [file.name]]

    @property
    def file_keys(self) -> dict[str, StoredFile]:
        """Its files, by keys that a stale page cannot take for those of others."""
        return {f"{place}:{file.hash[:12]}": file for place, file in enumerate(self.files)}

    @property
    def is_large(self) -> bool:
        """Whether reading its files takes so long that it waits to be asked for."""
        return sum(file.size for file in self.files) > LONG_READ or self.guesses.get("files", 1) > MANY_FILES

    @property
    def settled(self) -> dict[str, str]:
        """The guesses that a short file may be unable to make for itself."""
        own = {key: self.guesses[key] for key in ("decimal", "date_order") if self.guesses.get(key)}
        return own | (self.origin.guessed if self.origin else {})

    @property
    def options_for_new_files(self) -> ReadOptions:
        """Those with which the next file is read. For an imported table, they start from those of its origin."""
        if self.origin is None:
            return self.options
        own = self.options.model_dump(exclude_defaults=True, exclude={"aggregate", "percent_cells"})
        own["meanings"] = self.origin.options.meanings | self.options.meanings
        return ReadOptions(**self.origin.options.model_dump() | own)

    @property
    def kind(self) -> str:
        return "balances" if self.profile.kind == "series" and all(self.class_split) else self.profile.kind

    @property
    def kinds(self) -> list[str]:
        """Its own kind, and those that it can serve as. Dated accounts are series too, and balances in two classes."""
        if self.kind != "lenders" or len(self.profile.periods) < 2:
            return [self.kind]
        return ["lenders", "series", *(["balances"] if all(self.class_split) else [])]

    @property
    def meanings(self) -> Meanings | None:
        return None if self.profile.meanings is None else restored(self.profile.meanings)

    @property
    def class_split(self) -> Classes:
        """The user's choice if there is one, else what the columns' names suggest."""
        numbers = self.profile.balances
        performing, default = class_split(self.profile.numbers, self.meanings or {})
        return Classes(
            performing=[name for name in self.classes.get("performing", performing) if name in numbers],
            default=[name for name in self.classes.get("default", default) if name in numbers],
        )

    def described(self, options: ReadOptions) -> "Dataset | None":
        """The dataset with these options, if they change only how its columns are described. That needs no reading."""
        if not self.table or _deciding(options) != _deciding(self.options):
            return None
        changed = self.model_copy(update={"options": options})
        if (meanings := self.meanings) is not None:
            for name, said in options.meanings.items():
                if name in meanings:
                    words = said.model_dump(include=_DESCRIPTION, exclude_none=True)
                    meanings[name] = meanings[name].model_copy(update=words)
            changed.profile = self.profile.model_copy(update={"meanings": stored(meanings)})
        return changed

    def outline(self, folder: Path) -> pd.DataFrame:
        """Of a registry that has `reports`, with their paths."""
        outline = read_table(folder / f"{self.table}.parquet")
        return outline.assign(**{FILE: outline[FILE].cat.rename_categories(lambda stem: f"{folder / stem}.parquet")})

    def whole_table(self, folder: Path) -> pd.DataFrame:
        """Straight from the disk, and unchecked."""
        if self.reports:
            return stack(list(shelf.each_date(shelf.reports_of(self.outline(folder)))))
        return read_table(folder / f"{self.table}.parquet")

    def source(self, workspace: str, folder: Path, results: Path, check: Callable[[list[str]], None]) -> Source:
        """The work on a large registry's dates is kept in the folder of `results`. `check` is given the names of the
        tables that are about to be read, and raises if they are damaged."""

        def stored() -> pd.DataFrame:
            table = cache.recall(workspace, self.table)
            if table is None:
                check([self.table])
                table = self.outline(folder) if self.reports else self.whole_table(folder)
                cache.remember(workspace, self.table, table)
            return table

        def keeper(what: Any, compute: Callable[[], Any]) -> Any:
            path = results / f"{digest(BUILD, what)}.pickle"
            if (found := cache.load(path)) is None:
                found = compute()
                if folder.exists():  # it has not been purged meanwhile
                    cache.store(path, found)
            return found

        def reports() -> Reports:
            outline = stored()
            unchecked = shelf.reports_of(
                outline, keeper if self.profile.rows >= KEPT_FROM * len(self.reports) else None
            )

            def one_date(date: pd.Period) -> pd.DataFrame:
                check([Path(path).stem for path in outline.loc[outline["period"] == date, FILE].unique()])
                return unchecked.load(date)

            return replace(unchecked, load=one_date)

        def load() -> pd.DataFrame:
            return stack(list(shelf.each_date(reports()))) if self.reports else stored()

        numbers = self.profile.numbers
        files = tuple((file.name, file.hash) for file in self.files) or ((self.name, self.table),)
        return Source(
            name=self.name,
            kind=self.kind,
            hash=self.table,
            load=load,
            reports=reports if self.reports else None,
            files=files,
            synthetic=self.synthetic,
            id=self.id,
            known=self.meanings,
            workspace=workspace,
            frequency=self.profile.frequency,
            columns=tuple(self.profile.columns),
            label_columns=tuple(name for name in LABELS if name in self.profile.columns and name not in numbers),
            findings=lambda: list(map(restored_finding, self.findings)),
        )
