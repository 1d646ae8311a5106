"""`cartera.read` and `cartera.run`, and the parts of them that the command shares.

Each imports what it needs when it is first called, so that `import cartera` is quick and reading never waits for
the models.
"""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.core.messages import InputError, Message
from services.storage.files import as_path

if TYPE_CHECKING:
    import pandas as pd

    from cartera.result import Result

PathName = str | os.PathLike[str]


@dataclass(frozen=True)
class FileRead:
    table: "pd.DataFrame"
    findings: list[Message]  # what looks wrong in the data


def read_file(path: Path, given: Mapping[str, Any], series_only: bool, tell: Callable[[Message], None]) -> FileRead:
    """A file's series, with one row a period; or, unless `series_only`, its list of loans or lenders.

    `tell` hears what the reader left out or changed, even if the file is then refused.
    """
    from models.core.specs import build
    from services.reading import quality, reader, roles
    from services.reading.options import ReadOptions

    options = build(ReadOptions, given)
    reading = reader.read(path, options)
    for note in reading.notes:
        tell(note)
    table = reading.table
    if series_only or not roles.record_kind(table.columns):
        table, notes = reader.time_series(table)
        if len(table) < 2 and not (options.frequency or options.last_period):
            raise reader.no_series()
        for note in notes:
            tell(note)
    return FileRead(table, quality.check(reading.table))


def read(file: PathName, **options: Any) -> "pd.DataFrame":
    """Read a file as it was published, into a DataFrame with a `period` column.

    The options are those of `cartera read`: sheets, frequency, aggregate, decimal, date_order, layout, header_row,
    date_column, encoding, separator, last_period and columns. Rows for several lenders are added up, but a list of
    loans or of lenders' accounts keeps its rows.

    What the reader changed, and what looks wrong in the data, comes as one warning and in `table.attrs["notes"]`.
    """
    from services.reading.options import ANSWERS, Ambiguous

    changes: list[Message] = []
    try:
        found = read_file(as_path(file), options, series_only=False, tell=changes.append)
    except Ambiguous as doubt:
        raise InputError("{problem} Pass {answer}.", problem=doubt.message, answer=ANSWERS[doubt.option]) from None
    notes = [str(note) for note in [*found.findings, *changes]]
    if notes:
        warnings.warn("\n- ".join([f"{os.fspath(file)}:", *notes]), stacklevel=2)
    found.table.attrs["notes"] = notes
    return found.table


def run(spec: Mapping[str, Any] | PathName, *, language: str = "en") -> "Result":
    """Run a spec: a dict with the keys of a spec file, or that file's path.

    `data` takes paths and DataFrames. `language`, "en" or "es", is that of the notes, figures, report and errors.
    The result has `tables`, `notes`, `figures` and `save`.
    """
    return run_spec(spec, language, tell=lambda _note: None)


def run_spec(spec: Mapping[str, Any] | PathName, language: str, tell: Callable[[str], None]) -> "Result":
    """`tell` hears each note as it arises: those on the data come before a long run, and even if it fails."""
    from cartera.result import Result, working_in
    from components.i18n import say
    from services.analyses.runner import Inputs
    from services.analyses.spec_files import load_file, load_values
    from services.analyses.subjects import output_of
    from services.datasets.sources import Sources

    with working_in(language):
        loaded = load_values(spec, Path()) if isinstance(spec, Mapping) else load_file(as_path(spec))
        data_notes = [say(note) for note in loaded.notes]
        for note in data_notes:
            tell(note)
        inputs = Inputs(Sources(loaded.sources))
        output = output_of(inputs, loaded.spec)
        model_notes = [say(note) for note in output.notes]
        for note in model_notes:
            tell(note)
    return Result(inputs, loaded.spec, output.tables, data_notes + model_notes, language)
