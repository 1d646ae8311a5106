"""Read a spec file with its data."""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from models.core.messages import InputError, Message, msg
from models.core.specs import Spec, build
from services.analyses.subjects import SUBJECTS
from services.datasets.sources import Source
from services.reading import quality, roles, text
from services.reading.grid import Log
from services.reading.options import ReadOptions
from services.reading.reader import read
from services.storage.files import digest, file_hash


@dataclass(frozen=True)
class SpecFile:
    kind: str
    spec: Spec
    sources: list[Source]
    notes: list[Message]


def load_spec(path: Path) -> SpecFile:
    values = _toml(path)
    kind, data, synthetic = values.pop("kind", None), values.pop("data", None), values.pop("synthetic", False)
    if not isinstance(kind, str) or kind not in SUBJECTS:
        raise InputError(
            "'{key}' cannot be '{value}'. Choose among: {choices}.",
            key="kind",
            value=kind or "",
            choices=list(SUBJECTS),
        )
    shared = values.pop("read", {})
    entries = data if isinstance(data, list) else [data]
    if not data or not isinstance(shared, dict):
        raise InputError("'{key}' is missing or empty. Give it a value.", key="read" if data else "data")
    if "columns" in values:
        shared = shared | {"columns": values.pop("columns")}
    scenario = values.pop("scenario", None) if kind == "stress" else None
    spec = build(SUBJECTS[kind].spec, values)
    notes: list[Message] = []
    sources = [_source(path.parent, entry, shared, notes) for entry in entries]
    if scenario:
        sources.append(replace(_source(path.parent, scenario, shared, []), kind="scenario"))
    return SpecFile(kind, spec, [replace(source, synthetic=bool(synthetic)) for source in sources], notes)


def _toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        return tomllib.loads(
            text.decode(data, text.encoding_of(data, ReadOptions(), Log())).replace("\r\n", "\n").replace("\r", "\n")
        )
    except OSError:
        raise InputError("The file '{name}' cannot be opened. Check its name and folder.", name=str(path)) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "The spec is not valid TOML: {reason}. Text needs straight quotes, and paths forward slashes.",
            reason=str(error),
        ) from None


def _source(folder: Path, entry: Any, shared: dict[str, Any], notes: list[Message]) -> Source:
    own = dict(entry) if isinstance(entry, dict) else {"file": entry}
    if not isinstance(name := own.pop("file", None), str):
        raise InputError("Each entry of 'data' is a file's name, or a table with 'file'. Correct it.")
    path, options = folder / name, build(ReadOptions, shared | own)
    try:
        reading = read(path, options, lenient_columns="columns" not in own)
    except InputError as error:
        error.add_note(name)
        raise
    table, content = reading.table, file_hash(path)
    notes += [msg("{file}: {note}", file=name, note=note) for note in [*reading.notes, *quality.check(table)]]
    return Source(
        path.name, roles.kind_of(table), digest(content, options.model_dump()), lambda: table, ((path.name, content),)
    )
