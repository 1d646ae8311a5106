"""A spec's wrong value, worded by the control that it came from and in that control's unit."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from models.core.messages import Message, msg
from models.core.specs import WrongValue


class Field(NamedTuple):
    label: str
    value: Any  # as it goes into a spec
    scale: int = 1  # 100 where a fraction is typed in percent


def _source_of(error: WrongValue, fields: Mapping[str, Field]) -> Field | None:
    """The control that gave the wrong value. Of several, the one whose key is most like the spec's."""

    def likeness(key: str) -> int:
        return len(set(re.split("[/:]", key)) & set(error.path))

    giving = [key for key, field in fields.items() if field.value == error.value and not isinstance(field.value, bool)]
    named = [key for key in fields if re.split("[/:]", key)[-1] == error.path[-1]] if error.path else []
    found = max(reversed(giving or named), key=likeness, default=None)
    return fields[found] if found else None


def in_words_of_controls(error: WrongValue, fields: Mapping[str, Field]) -> Message:
    field = _source_of(error, fields)
    if field is None:
        return error.message
    if error.bound is None or field.value != error.value:
        return Message(error.message.text, error.message.values | {"key": field.label})
    sign, limit = error.bound
    values = {"key": field.label, "value": field.scale * field.value, "limit": field.scale * limit}
    return {
        "≥": msg("'{key}' is {value:,.10g}, but it must be at least {limit:,.10g}. Change it.", **values),
        ">": msg("'{key}' is {value:,.10g}, but it must be more than {limit:,.10g}. Change it.", **values),
        "≤": msg("'{key}' is {value:,.10g}, but it must be at most {limit:,.10g}. Change it.", **values),
        "<": msg("'{key}' is {value:,.10g}, but it must be less than {limit:,.10g}. Change it.", **values),
    }[sign]
