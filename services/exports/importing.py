"""Make a study, with datasets of its own, from the zip that `services.exports.bundle` writes."""

import hashlib
import zipfile
import zlib
from typing import Any

from pydantic import ValidationError

from models.core.messages import InputError
from models.core.names import unused_name
from services.datasets import quota
from services.datasets.receiving import Incoming, receive
from services.datasets.record import Dataset
from services.datasets.store import Datasets
from services.exports.bundle import INDEX, BundledDataset, Index
from services.storage.catalogue import require_known_format
from services.workspaces import studies
from services.workspaces.studies import Study

MOST_TEXT = 2**22  # bytes of the index, or of a spec


def _not_a_study() -> InputError:
    return InputError(
        "This is not a study's zip, or it is damaged. Download it again from the Study page. Data files go on the "
        "Data page."
    )


def import_study(datasets: Datasets, incoming: Incoming, ticket: str = "") -> Study:
    """If it fails halfway, the datasets that it had made go to the bin."""
    workspace = datasets.workspace
    workspace.require_editor()
    made: dict[str, str] = {}  # each dataset's new id
    with workspace.site.scratch() as scratch:
        (file,) = receive([incoming], scratch, quota.room(workspace), workspace.site.config.quota_gb)
        try:
            with zipfile.ZipFile(scratch / f"{file.hash}.upload") as archive:
                index = _index(archive)
                for each in index.datasets:
                    if not each.id.startswith("demo-"):
                        made[each.id] = (dataset := _uploaded(datasets, archive, each, ticket)).id
                        _describe(datasets, dataset, each)
            settings = {key: _with_ids(value, made) for key, value in studies.settings_in(index.settings).items()}
            return studies.create(workspace, studies.free_name(workspace, index.name), settings)
        except Exception as error:
            for identity in made.values():
                datasets.delete(identity)
            if isinstance(
                error, zipfile.BadZipFile | zlib.error | KeyError | ValidationError | RuntimeError | EOFError
            ):
                raise _not_a_study() from None
            raise


def _text(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(MOST_TEXT)


def _index(archive: zipfile.ZipFile) -> Index:
    index = Index.model_validate_json(_text(archive, INDEX))
    require_known_format(index.format_version)
    for name in (name for name in archive.namelist() if name.endswith(".toml")):
        if hashlib.sha256(_text(archive, name)).hexdigest() != index.specs.get(name):
            raise InputError(
                "'{name}' was edited or added after the download, and importing would pass over that. Import the zip "
                "as it was downloaded, and make the change on the pages.",
                name=name,
            )
    return index


def _uploaded(datasets: Datasets, archive: zipfile.ZipFile, bundled: BundledDataset, ticket: str) -> Dataset:
    with archive.open(bundled.file) as member:
        name = f"{bundled.name.rsplit('.', 1)[0][:100]}.parquet"
        return datasets.upload(name, member, archive.getinfo(bundled.file).file_size, ticket=ticket)


def _describe(datasets: Datasets, dataset: Dataset, bundled: BundledDataset) -> None:
    name = unused_name(bundled.name[:120], [each.name for each in datasets.own if each.id != dataset.id])
    datasets.adopt(
        dataset.id,
        name=name,
        classes=bundled.classes,
        for_viewers=bundled.for_viewers,
        origin=bundled.origin,
        files=[dataset.files[0].model_copy(update={"stands_for": bundled.file_names or [bundled.name]})],
    )


def _with_ids(value: Any, made: dict[str, str]) -> Any:
    if isinstance(value, list):
        return [_with_ids(each, made) for each in value]
    if isinstance(value, dict):
        return {key: _with_ids(each, made) for key, each in value.items()}
    return made.get(value, value) if isinstance(value, str) else value
