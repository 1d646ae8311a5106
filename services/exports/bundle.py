"""A page's spec and data as a zip, from which `cartera run` gives the same numbers."""

import io
import json
import zipfile
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from models.core.specs import Spec
from services.analyses.subjects import spec_values
from services.datasets.sources import Source
from services.reading.meanings import stored
from services.reading.typed import EXACT, MEANINGS
from services.storage.version import VERSION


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
    about = {EXACT: VERSION, MEANINGS: json.dumps(stored(source.known or {}))}
    pq.write_table(pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata(about), buffer)
    return buffer.getvalue()
