"""The fields of a template's header and footer: text that Word works out when it opens or prints a document."""

import re
from dataclasses import dataclass, field
from typing import Any

from docx.oxml.ns import qn

from services.exports.word.markup import find, remove, unwrap

_OF_THE_PAGE = re.compile(
    r"\s*(=|(PAGE|NUMPAGES|SECTION|SECTIONPAGES|DATE|TIME|CREATEDATE|SAVEDATE|PRINTDATE|STYLEREF|TITLE)\b)",
    re.IGNORECASE,
)
_OF_THE_TEXT = re.compile(r"\s*(STYLEREF|TITLE)\b", re.IGNORECASE)
_OF_THE_AUTHOR = re.compile(
    r"\s*((DOCPROPERTY|INFO)\s+\"?)?(AUTHOR|LASTSAVEDBY|MANAGER|USER\w+|FILENAME|TEMPLATE|COMMENTS)\b", re.IGNORECASE
)


@dataclass
class _Field:
    instruction: str = ""
    code: list[Any] = field(default_factory=list)  # its marks, and what stands between the first two
    shown: list[Any] = field(default_factory=list)
    is_at_result: bool = False


def freeze_fields(root: Any) -> None:
    """Page numbers, dates and headings stay fields. One that gives a person or a path goes. Any other becomes the text
    that it shows, since it would fetch a file, or a property that the report lacks. A heading's field is emptied,
    since it shows the old document's until it is worked out again."""
    for each in _long_fields(root):
        if not _OF_THE_PAGE.match(each.instruction):
            remove(each.code + each.shown if _OF_THE_AUTHOR.match(each.instruction) else each.code)
        elif _OF_THE_TEXT.match(each.instruction):
            remove([piece for piece in each.shown if piece.tag == qn("w:t")])
    for short in find(root, "//w:fldSimple"):
        instruction = short.get(qn("w:instr"), "")
        if _OF_THE_AUTHOR.match(instruction):
            remove([short])
        elif not _OF_THE_PAGE.match(instruction):
            unwrap([short])
        elif _OF_THE_TEXT.match(instruction):
            remove(list(short.iter(qn("w:t"))))


def _long_fields(root: Any) -> list[_Field]:
    """Those written as: a mark, the instruction, a mark, the text shown, a mark. One may lie inside another."""
    found: list[_Field] = []
    unfinished: list[_Field] = []
    for piece in find(root, "//w:fldChar | //w:instrText | //w:t"):
        mark = piece.get(qn("w:fldCharType"))
        if mark == "begin":
            found.append(_Field())
            unfinished.append(found[-1])
        if not unfinished:
            continue
        innermost = unfinished[-1]
        for each in unfinished:
            is_own_mark = mark and each is innermost
            (each.shown if each.is_at_result and not is_own_mark else each.code).append(piece)
        if piece.tag == qn("w:instrText"):
            innermost.instruction += piece.text or ""
        if mark == "separate":
            innermost.is_at_result = True
        if mark == "end":
            unfinished.pop()
    return found
