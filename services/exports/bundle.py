"""A page's spec, or all of a study's, with their data as a zip, from which `cartera run` gives the same numbers."""

import hashlib
import json
import zipfile
from typing import IO, Any, Literal, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w
from pydantic import BaseModel

from models.core.specs import Spec
from services.analyses.subjects import spec_values
from services.datasets.record import Dataset, Origin
from services.datasets.sources import Source
from services.exports.provenance import treatment_values
from services.reading.meanings import stored
from services.reading.typed import EXACT, MEANINGS
from services.storage.catalogue import FORMAT_VERSION
from services.storage.version import VERSION

INDEX = "study.json"


class SpecFile(NamedTuple):
    spec: Spec
    sources: list[Source]


class BundledDataset(BaseModel):
    id: str
    name: str
    file: str
    classes: dict[str, list[str]] = {}
    for_viewers: Literal["guessed", "aggregate", "loans"] = "guessed"
    origin: Origin = Origin()  # so that next month's file is read as the others were
    file_names: list[str] = []


class Index(BaseModel):
    """What importing a study needs. A stored format: fields may be added, with defaults."""

    format_version: int = FORMAT_VERSION
    name: str
    settings: dict[str, Any]
    datasets: list[BundledDataset]
    specs: dict[str, str]  # file: SHA-256, to tell whether it has been edited
    left_out: dict[str, str] = {}  # the specs that could not be written, and why


def _write_data(archive: zipfile.ZipFile, sources: list[Source]) -> dict[str, str]:
    """Each table whole, since the spec narrows it and applies the remedies. The file names, by dataset."""
    names = {}
    for number, source in enumerate({each.id: each for each in sources}.values(), start=1):
        names[source.id] = f"data/{number}-{source.kind}.parquet"
        with archive.open(names[source.id], "w", force_zip64=True) as file:
            write_exact(file, source.whole or source)
    return names


def _toml(name: str, spec: Spec, sources: list[Source], files: dict[str, str]) -> str:
    values: dict[str, Any] = spec_values(spec) | treatment_values(sources) | {"data": []}
    lines = [f"# Cartera {VERSION}. Reproduce with: cartera run {name} --out results"]
    for source in sources:
        lines += [f"# {files[source.id]}: read from {file!a}, SHA-256 {content}" for file, content in source.files]
        if source.kind == "scenario":
            values["scenario"] = files[source.id]
        else:
            values["data"].append(files[source.id])
    if any(source.synthetic for source in sources):
        values["synthetic"] = True
    return "\n".join([*lines, "", tomli_w.dumps(values)])


def write_bundle(target: IO[bytes], spec: Spec, sources: list[Source]) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        archive.writestr("spec.toml", _toml("spec.toml", spec, sources, _write_data(archive, sources)))


def _bundled(dataset: Dataset, file: str) -> BundledDataset:
    return BundledDataset(
        **dataset.model_dump(include={"id", "name", "classes", "for_viewers"}),
        file=file,
        origin=Origin(
            options=dataset.options_for_new_files.model_copy(update={"last_period": None}), guessed=dataset.settled
        ),
        file_names=list(dict.fromkeys(dataset.file_names)),
    )


def write_study(
    target: IO[bytes],
    name: str,
    settings: dict[str, Any],
    held: list[tuple[Dataset, Source]],
    specs: dict[str, SpecFile | str],
) -> None:
    """In `specs`, text says why there is none."""
    with zipfile.ZipFile(target, "w") as archive:
        files = _write_data(archive, [source for _, source in held])
        datasets = [_bundled(each, files[each.id]) for each, _ in held]
        index = Index(name=name, settings=settings, datasets=datasets, specs={})
        for file, found in specs.items():
            if isinstance(found, str):
                index.left_out[file] = found
            else:
                archive.writestr(file, text := _toml(file, *found, files))
                index.specs[file] = hashlib.sha256(text.encode()).hexdigest()
        archive.writestr(INDEX, index.model_dump_json(indent=1))


def write_exact(file: IO[bytes], source: Source) -> None:
    """As Parquet that is read back with nothing left to guess."""
    about, writer = {EXACT: VERSION, MEANINGS: json.dumps(stored(source.known or {}))}, None
    text = pa.dictionary(pa.int32(), pa.large_string())  # the same for every part
    for part in source.in_parts():
        if "period" in part:
            part = part.assign(period=part["period"].astype("category").cat.rename_categories(str))
        table = pa.Table.from_pandas(part, preserve_index=False)
        if writer is None:
            fields = [each.with_type(text) if pa.types.is_dictionary(each.type) else each for each in table.schema]
            writer = pq.ParquetWriter(file, pa.schema(fields, about))
        writer.write_table(table.cast(writer.schema))
    if writer:
        writer.close()
