"""What to tell the user, and the log, about a failure."""

import errno
import logging
import traceback
from pathlib import Path

from sqlalchemy.exc import OperationalError

from models.core.messages import InputError, Message, msg

log = logging.getLogger("cartera")


def is_full_disk(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return isinstance(error, OperationalError) and any(words in str(error.orig) for words in ("full", "No space left"))


def explain(error: BaseException) -> Message:
    """An unexpected error is logged by its type and place alone, since its text may quote data."""
    if isinstance(error, InputError):
        return error.message
    places = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)]
    log.error("%s at %s", type(error).__name__, " > ".join(places[-8:]))
    if is_full_disk(error):
        return msg(
            "The server's disk is full, so this was not saved. Stored data are intact. Delete a dataset and purge it "
            "from the bin, or ask for more space."
        )
    if isinstance(error, OperationalError):
        return msg("The catalogue database is not answering. Stored data are intact; try again shortly.")
    if isinstance(error, MemoryError):
        return msg("The server ran out of memory. Use less data, or fewer replicates or draws.")
    return msg(
        "Cartera met an unexpected error ({kind}). The server's log says where it arose.",
        kind=type(error).__name__,
    )
