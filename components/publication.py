"""A note as a published chapter has it: with no lender's or file's name, and no instruction to the user."""

import re
from collections.abc import Mapping
from typing import Any

from models.core.messages import msg

_VERBS = (
    "add|blank|change|check|clear|compare|do not|end|give|judge|lengthen|map|narrow|pool|raise|read|say|set|spell|state"
    "|try|turn|use"
)
_ADVICE = re.compile(rf"((if|to) [^,]+, )?({_VERBS}) |'scale' and", re.IGNORECASE)
_FILE_ENDING = re.compile(r"\w\.[A-Za-z]\w{1,6}( \(\+?\d+\))?$")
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
    return text, {field: _with_rest_in_words(value) for field, value in values.items()}


def without_files(text: str, kinds: Mapping[str, str]) -> str:
    """`text` with what a file or dataset holds, from `kinds`, in place of its name. A name with no file's ending may
    be an ordinary word, so it is replaced only between quotation marks, which is how notes give it."""
    for name in sorted((each for each in kinds if each in text), key=len, reverse=True):
        if _FILE_ENDING.search(name):
            text = text.replace(name, kinds[name])
        for opening, closing in ("''", "‘’", "«»"):
            text = text.replace(f"{opening}{name}{closing}", f"{opening}{kinds[name]}{closing}")
    return text


def _left_off(names: list[Any]) -> int:
    """A list may end with their number, as `some` writes it."""
    more = re.fullmatch(r"… \(\+(\d+)\)", str(names[-1])) if names else None
    return int(more[1]) if more else 0


def _with_rest_in_words(value: Any) -> Any:
    if isinstance(value, list) and (count := _left_off(value)):
        return [*value[:-1], msg("and {count} more", count=count)]
    return value


def _how_many(names: list[str]) -> int:
    return len(names) + max(_left_off(names) - 1, 0)
