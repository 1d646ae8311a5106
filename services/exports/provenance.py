"""What an export rests on: the version, the data files' hashes, the spec and its seed."""

from collections.abc import Iterator
from typing import Any

from models.core.specs import Spec
from services.analyses.subjects import spec_values
from services.datasets.sources import Source
from services.storage.version import VERSION


def provenance(spec: Spec | None, sources: list[Source]) -> dict[str, Any]:
    files = [{"file": name, "sha256": content} for source in sources for name, content in source.files]
    record = {"cartera": VERSION, "synthetic": any(source.synthetic for source in sources), "data": files}
    record |= treatment_values(sources)
    if spec:
        record["spec"] = spec_values(spec)
    return record


def publishable(record: dict[str, Any]) -> dict[str, Any]:
    """The part of a record that may be published: the version, the files' hashes, and the spec's plain numbers and
    switches, such as its seed. Any other text, list or table could name a file, a study or a lender."""
    kept: dict[str, Any] = {key: record[key] for key in ("cartera", "synthetic", "lender_codes") if key in record}
    if "data" in record:
        kept["data"] = [{"sha256": file["sha256"]} for file in record["data"]]
    if "spec" in record:
        kept["spec"] = _numbers_of(record["spec"])
    if "specs" in record:
        kept["specs"] = [_numbers_of(spec) for spec in record["specs"]]
    return kept


def _numbers_of(spec: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in spec.items() if key == "kind" or isinstance(value, int | float)}


def treatment_values(sources: list[Source]) -> dict[str, Any]:
    """The `scope` and `remedies` that applied to any of the sources, as a spec has them."""
    values: dict[str, Any] = {}
    for treatment in (source.treatment for source in sources if source.treatment):
        for table, keys in treatment.model_dump(include={"scope", "remedies"}, exclude_defaults=True).items():
            for key, value in keys.items():
                if value not in ({}, []):
                    own = values.setdefault(table, {})
                    own[key] = own.get(key, {}) | value if isinstance(value, dict) else value
    return values


def lines(record: Any, path: str = "") -> Iterator[str]:
    """The record as `spec.seed: 1` and the like."""
    if isinstance(record, list) and any(isinstance(item, dict) for item in record):
        record = dict(enumerate(record, start=1))
    if isinstance(record, dict):
        for key, value in record.items():
            yield from lines(value, f"{path}.{key}" if path else str(key))
    elif isinstance(record, list):
        if record:
            yield f"{path}: {' | '.join(map(str, record))}"
    else:
        yield f"{path}: {record}"
