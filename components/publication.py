"""A note as a published chapter has it: with no lender's name, and no instruction to the user."""

import re
from typing import Any

from models.core.messages import msg

_VERBS = (
    "add|blank|change|check|clear|compare|do not|end|give|judge|lengthen|map|narrow|pool|raise|read|say|set|spell|state"
    "|try|turn|use"
)
_ADVICE = re.compile(rf"((if|to) [^,]+, )?({_VERBS}) |'scale' and", re.IGNORECASE)
_NAMED = ("lenders", "which")  # the fields that list lenders
_UNNAMED = {"These lenders": "Some lenders", "Estas entidades": "Algunas entidades"}


def for_publication(english: str, text: str, values: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """`text` is the template `english` in the reader's language, with as many sentences."""
    _start, stop, last = english.rpartition(". ")
    if stop and ". " in text and _ADVICE.match(last):
        text = text.rpartition(". ")[0] + "."
    for field in _NAMED:
        if isinstance(values.get(field), list):
            values = values | {field: msg("{count} in all", count=_how_many(values[field]))}
            text = text.replace(f": {{{field}}}", f" ({{{field}}})")
            for these, some in _UNNAMED.items():
                text = text.replace(these, some).replace(these.lower(), some.lower())
    return text, values


def _how_many(names: list[str]) -> int:
    """The list may end with the number of those left off, as `some` writes it."""
    more = re.fullmatch(r"… \(\+(\d+)\)", str(names[-1])) if names else None
    return len(names) - 1 + int(more[1]) if more else len(names)
