"""Take uploaded bytes to the scratch folder, within the limits on size."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath
from typing import IO, NamedTuple

from pydantic import NonNegativeInt, TypeAdapter

from models.core.messages import InputError
from services.datasets.record import StoredFile
from services.reading.collection import too_many_files
from services.reading.formats import too_large
from services.reading.options import MOST_BYTES, MOST_FILES, MOST_UPLOAD_BYTES

_LIST = TypeAdapter(list[tuple[str, NonNegativeInt]])


class Incoming(NamedTuple):
    name: str
    stream: IO[bytes]
    size: int | None  # as the sender announced it; no more than that is read


def _cut_off() -> InputError:
    return InputError("The upload was cut off before it ended, and nothing was changed. Try again.")


def clean_name(name: str, folders: int = 0) -> str:
    """The file's name, and so many of the folders that it lay in, which may give its date."""
    parts = PureWindowsPath(name).parts[-1 - folders :]
    return "".join(filter(str.isprintable, "/".join(part for part in parts if part.strip("\\/."))))[-120:] or "upload"


def several(stream: IO[bytes]) -> Iterator[Incoming]:
    """The files in a stream that starts with the length of a JSON list of their names and sizes, in eight digits."""
    try:
        listed = _LIST.validate_python(json.loads(_exactly(stream, min(int(_exactly(stream, 8)), 2**21))))
    except ValueError:
        raise _cut_off() from None
    if not 0 < len(listed) <= MOST_FILES:
        raise too_many_files(len(listed))
    if max(size for _, size in listed) > MOST_BYTES or sum(size for _, size in listed) > MOST_UPLOAD_BYTES:
        raise too_large()
    return (Incoming(clean_name(name, folders=1), stream, size) for name, size in listed)


def _exactly(stream: IO[bytes], size: int) -> bytes:
    content = b""
    while len(content) < size and (more := stream.read(size - len(content))):
        content += more
    return content


def receive(incoming: Iterable[Incoming], scratch: Path, room: float, quota_gb: float) -> list[StoredFile]:
    """`room` is the bytes that the owner may still upload."""
    files = []
    for name, stream, announced in incoming:
        content, size = hashlib.sha256(), 0
        with (scratch / "incoming").open("wb") as file:
            while size != announced and (chunk := stream.read(min(2**20, (announced or MOST_BYTES + 1) - size))):
                size += len(chunk)
                if max(size, announced or 0) > MOST_BYTES:
                    raise too_large()
                if max(size, announced or 0) > room:
                    raise InputError(
                        "This upload would pass the owner's quota of {most:g} GB. Delete a dataset and purge it from "
                        "the bin first.",
                        most=quota_gb,
                    )
                content.update(chunk)
                file.write(chunk)
            file.flush()
            os.fsync(file.fileno())
        if announced and size != announced:
            raise _cut_off()
        files.append(StoredFile(name=name, hash=content.hexdigest(), size=size))
        if not (target := scratch / f"{files[-1].hash}.upload").exists():  # as it does if a file comes twice
            (scratch / "incoming").rename(target)
        room -= size
    return files
