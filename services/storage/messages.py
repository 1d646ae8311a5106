"""Messages as JSON, for the catalogue."""

from typing import Any

import numpy as np

from models.core.messages import Message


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
