"""`cartera.read` and `cartera.run`, and the parts of them that the command shares.

Each imports what it needs when it is first called, so that `import cartera` is quick and reading never waits for
the models.
"""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.core.messages import InputError, Message, some
from services.storage.files import as_path

if TYPE_CHECKING:
    import pandas as pd

    from cartera.result import Result
    from services.analyses.spec_files import LoadedSpec
    from services.exhibits.codes import Codes

PathName = str | os.PathLike[str]


@dataclass(frozen=True)
class FileRead:
    table: "pd.DataFrame"
    findings: Sequence[Message]  # what looks wrong in the data


def read_files(
    paths: Sequence[Path], given: Mapping[str, Any], series_only: bool, tell: Callable[[Message], None]
) -> FileRead:
    """The files' series, with one row a period, or a period and lender; or, unless `series_only`, their list of
    loans or lenders.

    `tell` hears what the reader left out or changed, even if the table is then refused.
    """
    from models.core.specs import build
    from services.reading import collection, quality, roles, system
    from services.reading.options import ReadOptions

    options = build(ReadOptions, given)
    files = [file for path in paths for file in collection.files_in(path, os.fspath(path) if paths[1:] else None)]
    reading = collection.read_files(files, options)
    collection.require_known_names(options, [reading])
    for note in reading.notes:
        tell(note)
    table = reading.table
    notes: list[Message] = []
    if options.by_lender:
        table, notes = system.by_lender(table, reading.meanings)
    elif series_only or not roles.record_kind(table.columns):
        table, notes = system.time_series(table, reading.meanings)
    for note in notes:
        tell(note)
    warned = quality.findings_of(reading)
    if len(table) < 2 and "period" in table and not (options.frequency or options.last_period or options.by_lender):
        for note in warned:
            tell(note)
        raise InputError(
            "The file holds no time series: it is a table for one date, {period}. Read it together with the files of "
            "other dates, or by lender.",
            period=str(table["period"].iloc[0]),
        )
    return FileRead(table, warned)


def read(file: PathName | Sequence[PathName], **options: Any) -> "pd.DataFrame":
    """Read a file as it was published, or a folder, a zip or a list of files, into a DataFrame with a `period` column.

    The options are the reading keys of a spec, such as sheets, frequency, decimal, columns and meanings. Amounts are
    added up over lenders, unless `by_lender=True`. A list of loans, or an undated table of lenders, keeps its rows.

    What the reader changed, and what looks wrong in the data, comes as one warning and in `table.attrs["notes"]`.
    """
    from services.reading.options import ANSWERS, Ambiguous

    changes: list[Message] = []
    paths = [as_path(each) for each in file] if isinstance(file, list | tuple) and file else [as_path(file)]
    try:
        found = read_files(paths, options, series_only=False, tell=changes.append)
    except Ambiguous as doubt:
        raise InputError("{problem} Pass {answer}.", problem=doubt.message, answer=ANSWERS[doubt.option]) from None
    notes = [str(note) for note in [*found.findings, *changes]]
    if notes:
        warnings.warn("\n- ".join([f"{', '.join(some(paths, 3))}:", *notes]), stacklevel=2)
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
    from components.i18n import say, style, use
    from services.analyses.runner import Inputs
    from services.analyses.spec_files import load_file, load_values
    from services.analyses.subjects import completed, output_of
    from services.analyses.usage import findings_for, unused_files
    from services.datasets.sources import Sources

    with working_in(language):
        loaded = load_values(spec, Path()) if isinstance(spec, Mapping) else load_file(as_path(spec))
        use(replace(style(), codes=_codes(loaded)))
        data_notes = [say(note) for note in loaded.notes]
        for note in data_notes:
            tell(note)
        inputs = Inputs(Sources(loaded.sources))
        full, chosen = completed(inputs, loaded.spec)
        output = output_of(inputs, full)
        unused = unused_files(inputs.sources, full, loaded.rate_series)
        unmet = [finding for _, finding in findings_for(loaded.sources, full) if finding.kind == "scope"]
        model_notes = list(dict.fromkeys(say(note) for note in [*unused, *unmet, *chosen, *output.notes]))
        for note in model_notes:
            tell(note)
        tables = {name: _in_words(table) for name, table in output.tables.items()}
        return Result(inputs, full, tables, data_notes + model_notes, style(), loaded.reading)


def _codes(loaded: "LoadedSpec") -> "Codes | None":
    from components.i18n import codes_for

    if not loaded.code_phrase:
        return None
    labels: dict[str, set[str]] = {"lender": set(loaded.joined), "other": set()}
    for source in loaded.sources:
        table = (source.whole or source).outline()
        labels["other"].update(source.columns)
        for column in source.label_columns:
            labels["lender" if column == "lender" else "other"].update(map(str, table[column].dropna().unique()))
    names = frozenset(labels["lender"] - {"(total)"})
    if not names:
        raise InputError("No file has a column of lenders, so there are no names to code. Remove 'lender_codes'.")
    return codes_for(names, loaded.code_phrase, frozenset(labels["other"]))


def _in_words(table: "pd.DataFrame") -> "pd.DataFrame":
    from components.i18n import say

    is_worded = "reason" in table and table["reason"].map(lambda cell: isinstance(cell, Message)).any()
    return table.assign(reason=table["reason"].map(say)) if is_worded else table
