"""Messages as JSON, for the catalogue; and what to tell the user, and the log, about a failure."""

import errno
import logging
import traceback
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy.exc import OperationalError

from models.core.messages import InputError, Message, msg

log = logging.getLogger("cartera")


def to_json(message: Message) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Message):
            return to_json(value)
        if isinstance(value, list):
            return [str(item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        return value if isinstance(value, int) or (isinstance(value, float) and np.isfinite(value)) else str(value)

    return {"text": message.text, "values": {name: plain(value) for name, value in message.values.items()}}


def from_json(stored: dict[str, Any]) -> Message:
    return Message(
        stored["text"], {name: from_json(v) if isinstance(v, dict) else v for name, v in stored["values"].items()}
    )


def explain(error: BaseException) -> Message:
    """An unexpected error is logged by its type and place alone, since its text may quote data."""
    if isinstance(error, InputError):
        return error.message
    places = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)]
    log.error("%s at %s", type(error).__name__, " > ".join(places[-8:]))
    full = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if (isinstance(error, OSError) and error.errno in full) or (
        isinstance(error, OperationalError) and "full" in str(error.orig)
    ):
        return msg(
            "The server's disk is full, so this was not saved. Stored data are intact. Delete a dataset or ask for "
            "more space."
        )
    if isinstance(error, OperationalError):
        return msg("The catalogue database is not answering. Stored data are intact; try again shortly.")
    if isinstance(error, MemoryError):
        return msg("The server ran out of memory. Use less data, or fewer replicates or draws.")
    return msg(
        "Cartera met an unexpected error ({kind}). Your data are intact; the server's log says where it arose.",
        kind=type(error).__name__,
    )
