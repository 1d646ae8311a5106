"""What the catalogue says of one dataset. A stored format: fields may be added, with defaults, but not changed."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd
from pydantic import BaseModel

from models.core.periods import frequency
from models.portfolio.registry import categories
from services.datasets.sources import Source
from services.reading import roles
from services.reading.options import ReadOptions
from services.storage import cache
from services.storage.tables import read_table

MOST_LABELS = 500
LOAN_LEVEL = ("registry", "cohorts")


class StoredFile(BaseModel):
    name: str
    hash: str
    size: int


class Profile(BaseModel):
    """Enough about a table to draw its controls without loading it."""

    kind: str = ""
    rows: int = 0
    frequency: str = ""
    periods: list[str] = []
    columns: list[str] = []
    numbers: list[str] = []
    labels: dict[str, list[str]] = {}

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Profile":
        named = [name for name in roles.TEXT_ROLES if name != "loan_id" and name in table]
        dated = "period" in table
        return cls(
            kind=roles.kind_of(table),
            rows=len(table),
            frequency=frequency(table["period"]) if dated else "",
            periods=sorted(map(str, table["period"].unique())) if dated else [],
            columns=list(table),
            numbers=roles.numeric_columns(table),
            labels={name: sorted(map(str, categories(table[name]).categories[:MOST_LABELS])) for name in named},
        )


class Classes(NamedTuple):
    performing: list[str]  # best first
    default: list[str]


class Dataset(BaseModel):
    id: str
    name: str
    revision: int = 0
    updated: float = 0
    files: list[StoredFile] = []
    options: ReadOptions = ReadOptions()
    classes: dict[str, list[str]] = {}  # performing and default, if the user chose them
    table: str = ""  # the table's hash and file name; empty while a question is open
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

    @property
    def kind(self) -> str:
        return "balances" if self.profile.kind == "series" and all(self.class_split) else self.profile.kind

    @property
    def class_split(self) -> Classes:
        """The user's choice if there is one, else what the columns' names suggest."""
        numbers = self.profile.numbers
        performing, default = roles.classes(numbers)
        return Classes(
            performing=[name for name in self.classes.get("performing", performing) if name in numbers],
            default=[name for name in self.classes.get("default", default) if name in numbers],
        )

    def source(self, workspace: str, folder: Path) -> Source:
        def load() -> pd.DataFrame:
            table = cache.recall(workspace, self.table)
            if table is None:
                cache.remember(workspace, self.table, table := read_table(folder / f"{self.table}.parquet"))
            return table

        files = tuple((file.name, file.hash) for file in self.files) or ((self.name, self.table),)
        return Source(
            name=self.name,
            kind=self.kind,
            hash=self.table,
            load=load,
            files=files,
            synthetic=self.synthetic,
            id=self.id,
        )
