"""Load a spec with its data, from a TOML file or from a dict with the same keys."""

import datetime as dt
import hashlib
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from models.core.messages import InputError, Message, msg
from models.core.specs import Spec, build
from services.analyses.subjects import SUBJECTS
from services.datasets.sources import Source
from services.reading import quality, roles, text
from services.reading.frames import read_frame, require_calendar
from services.reading.options import ANSWERS, Ambiguous, ReadOptions
from services.reading.reader import read
from services.storage.files import as_path, digest, file_hash


@dataclass(frozen=True)
class LoadedSpec:
    spec: Spec
    sources: list[Source]
    notes: list[Message]  # what the reader changed, and what looks wrong in the data


def load_file(path: Path) -> LoadedSpec:
    return load_values(_toml(path), path.parent)


def load_values(given: Mapping[str, Any], folder: Path) -> LoadedSpec:
    """Files are named relative to `folder`."""
    values = dict(given)
    kind = values.pop("kind", None)
    if not isinstance(kind, str) or kind not in SUBJECTS:
        raise InputError(
            "'{key}' cannot be '{value}'. Choose among: {choices}.",
            key="kind",
            value="" if kind is None else str(kind),
            choices=list(SUBJECTS),
        )
    data = values.pop("data", [])
    entries = list(data) if isinstance(data, list | tuple) else [data]
    if all(map(_is_blank, entries)):
        raise InputError("'{key}' is missing or empty. Give it a value.", key="data")
    shared = values.pop("read", {})
    if not isinstance(shared, dict):
        raise InputError("'{key}' is missing or empty. Give it a value.", key="read")
    if "columns" in values:
        shared = shared | {"columns": values.pop("columns")}
    synthetic = bool(values.pop("synthetic", False))
    scenario = values.pop("scenario", None) if kind == "stress" else None
    spec = build(SUBJECTS[kind].spec, _plain(values))

    sources, notes = [], []
    for place, entry in enumerate(entries):
        source, its_notes = _source(entry, f"data[{place}]", folder, shared)
        sources.append(source)
        notes += its_notes
    if not _is_blank(scenario):
        source, _ = _source(scenario, "scenario", folder, shared)  # a scenario is meant to look like a break
        sources.append(replace(source, kind="scenario"))
    return LoadedSpec(spec, [replace(source, synthetic=synthetic) for source in sources], notes)


def _plain(value: Any) -> Any:
    """pandas' objects as the tables, lists and text that a spec file has."""
    if isinstance(value, pd.Series) and isinstance(value.index, pd.RangeIndex):
        return _plain(list(value))
    if isinstance(value, Mapping | pd.Series):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, pd.Period):
        require_calendar(value.freqstr)
        return str(value)
    if isinstance(value, dt.datetime) and value is not pd.NaT:
        return f"{value:%Y-%m}"
    return value


def _is_blank(entry: Any) -> bool:
    return entry is None or (isinstance(entry, str) and not entry)


def _toml(path: Path) -> dict[str, Any]:
    try:
        content = text.decode(path.read_bytes())
        return tomllib.loads(content.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError:
        raise InputError("The file '{name}' cannot be opened. Check its name and folder.", name=str(path)) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "The spec is not valid TOML: {reason}. Text needs straight quotes, and paths forward slashes.",
            reason=str(error),
        ) from None


def _source(entry: Any, label: str, folder: Path, shared: dict[str, Any]) -> tuple[Source, list[Message]]:
    """One entry of `data`, with its notes. `label` names it if it is a DataFrame."""
    own = dict(entry) if isinstance(entry, dict) else {"file": entry}
    given = own.pop("file", None)
    if isinstance(given, pd.Series):
        given = given.to_frame()
    if not isinstance(given, str | os.PathLike | pd.DataFrame):
        raise InputError("Each entry of 'data' is a file's name, a DataFrame, or a table with 'file'. Correct it.")
    options, lenient = build(ReadOptions, _plain(shared | own)), "columns" not in own
    try:
        if isinstance(given, pd.DataFrame):
            reading = read_frame(given, options, lenient)
            name, content = label, _table_hash(reading.table)
        else:
            label, path = os.fspath(given), folder / as_path(given)
            reading = read(path, options, lenient_columns=lenient)
            name, content = path.name, file_hash(path)
    except InputError as error:
        problem = error.message
        if isinstance(error, Ambiguous):
            answer = ANSWERS[error.option]
            problem = msg("{problem} In the spec, under [read], set {answer}.", problem=problem, answer=answer)
        raise InputError("{file}: {note}", file=label, note=problem) from None
    table = reading.table
    source = Source(
        name=name,
        kind=roles.kind_of(table),
        hash=digest(name, content, options.model_dump()),  # a file's name may give its date
        load=lambda: table,
        files=((name, content),),
    )
    return source, [msg("{file}: {note}", file=label, note=note) for note in [*reading.notes, *quality.check(table)]]


def _table_hash(table: pd.DataFrame) -> str:
    """SHA-256 of the columns' names and types and of every row, in order."""
    content = hashlib.sha256(repr([(name, str(kind)) for name, kind in table.dtypes.items()]).encode())
    content.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    return content.hexdigest()
