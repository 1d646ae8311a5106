"""Sentences for the user, kept apart from their values so that they can be translated when shown."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Message:
    """An English `str.format` template and its values. A list value is shown joined by commas."""

    text: str
    values: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        shown = dict(self.values)
        for name, value in self.values.items():
            if isinstance(value, list):
                shown[name] = ", ".join(map(str, value))
        return self.text.format(**shown)


def msg(text: str, /, **values: Any) -> Message:
    return Message(text, values)


class InputError(Exception):
    """The data or the settings cannot give a result. The message names the cause and the fix."""

    def __init__(self, text: str, /, **values: Any) -> None:
        self.message = Message(text, values)
        super().__init__(str(self.message))


def some(items: Any, most: int = 6) -> list[str]:
    """The first few items, for a message that must stay short."""
    names = [str(item) for item in items]
    return names if len(names) <= most else [*names[:most], f"… (+{len(names) - most})"]
