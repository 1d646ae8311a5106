"""Sentences for the user, kept apart from their values so that they can be translated when shown."""

from dataclasses import dataclass, field
from typing import Any

GRAVE, USUAL, MINOR = range(3)  # the ranks of notes


@dataclass(frozen=True)
class Message:
    """An English `str.format` template and its values. A list value is shown joined by commas."""

    text: str
    values: dict[str, Any] = field(default_factory=dict)
    rank: int = field(default=USUAL, kw_only=True, compare=False)

    def __str__(self) -> str:
        shown = dict(self.values)
        for name, value in self.values.items():
            if isinstance(value, list):
                shown[name] = ", ".join(map(str, value))
        return self.text.format(**shown)


def msg(text: str, /, **values: Any) -> Message:
    return Message(text, values)


def grave(text: str, /, **values: Any) -> Message:
    """A note that the result may be wrong."""
    return Message(text, values, rank=GRAVE)


def minor(text: str, /, **values: Any) -> Message:
    """A note for the record: what was done, where it leaves the reading of the result as it is."""
    return Message(text, values, rank=MINOR)


class InputError(Exception):
    """The data or the settings cannot give a result. The message names the cause and the fix."""

    def __init__(self, text: str, /, **values: Any) -> None:
        self.message = Message(text, values)
        super().__init__(str(self.message))


def some(items: Any, most: int = 6) -> list[str]:
    """The first few items, for a message that must stay short."""
    names = [str(item) for item in items]
    return names if len(names) <= most else [*names[:most], f"… (+{len(names) - most})"]
