"""Spec files for `cartera run`: read one with its data, and bundle a page's spec and data into a zip."""

import io
import tomllib
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from models.core.messages import InputError, Message, msg
from models.core.specs import Spec, build
from services.analyses.subjects import KINDS, kind_of
from services.datasets.sources import Source
from services.reading import quality, roles, text
from services.reading.formats import EXACT
from services.reading.grid import Log
from services.reading.options import ReadOptions
from services.reading.reader import read
from services.storage.files import digest, file_hash
from services.storage.version import VERSION


@dataclass(frozen=True)
class SpecFile:
    kind: str
    spec: Spec
    sources: list[Source]
    notes: list[Message]


def load_spec(path: Path) -> SpecFile:
    values = _toml(path)
    kind, data, synthetic = values.pop("kind", None), values.pop("data", None), values.pop("synthetic", False)
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(
            "'{key}' cannot be '{value}'. Choose among: {choices}.", key="kind", value=kind or "", choices=list(KINDS)
        )
    shared = values.pop("read", {})
    entries = data if isinstance(data, list) else [data]
    if not data or not isinstance(shared, dict):
        raise InputError("'{key}' is missing or empty. Give it a value.", key="read" if data else "data")
    if "columns" in values:
        shared = shared | {"columns": values.pop("columns")}
    scenario = values.pop("scenario", None) if kind == "stress" else None
    spec = build(KINDS[kind], values)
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


def spec_values(spec: Spec) -> dict[str, Any]:
    """Every setting, so that a later change of a default cannot change the result."""
    return {"kind": kind_of(spec), **spec.model_dump(exclude_none=True)}


def write_bundle(target: IO[bytes], spec: Spec, sources: list[Source]) -> None:
    values: dict[str, Any] = spec_values(spec) | {"data": []}
    lines = [f"# Cartera {VERSION}. Reproduce with: cartera run spec.toml --out results"]
    with zipfile.ZipFile(target, "w") as archive:
        for number, source in enumerate(sources, start=1):
            name = f"data/{number}-{source.kind}.parquet"
            lines += [f"# {name}: read from {file!a}, SHA-256 {content}" for file, content in source.files]
            archive.writestr(name, exact_parquet(source))
            if source.kind == "scenario":
                values["scenario"] = name
            else:
                values["data"].append(name)
        if any(source.synthetic for source in sources):
            values["synthetic"] = True
        archive.writestr("spec.toml", "\n".join([*lines, "", tomli_w.dumps(values)]))


def exact_parquet(source: Source) -> bytes:
    table = source.load()
    if "period" in table:
        table = table.assign(period=table["period"].astype("category").cat.rename_categories(str))
    buffer = io.BytesIO()
    pq.write_table(pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata({EXACT: VERSION}), buffer)
    return buffer.getvalue()
