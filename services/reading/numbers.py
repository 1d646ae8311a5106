"""Numbers as people write them. The decimal mark is decided by a column's own cells, then by the file's."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from services.reading.dates import without_footnote

LONGEST = 100  # characters of a number
_MISSING = re.compile(
    r"n[./ ]?[dae]\.?|n\.p\.?|s[./][di]\.?|n\.?c\.?|nan|null|none|missing"
    r"|[-.…*?:]+|: [a-z]{1,2}|#(n/?[ad]|¡?[a-z/0]+[!?])"
    r"|no data|not (available|applicable|reported)|unavailable|confiden[tc]ial|sin (datos?|informaci[oó]n)"
    r"|no (disponible|aplica|reporta|existe)|sem (dados?|informa[cç][aã]o)|n[aã]o (dispon[ií]vel|se aplica)",
    re.IGNORECASE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,3}\$|[€£¥₡₲¢]|S/\.?|Bs\.?|[QL]\.?(?= )|USD|EUR|COP|MXN|BRL|ARS|CLP|PEN|NIO|CRC|BOB|GTQ|DOP|UYU)"
)
_SIGNS = re.compile(rf"(?<![A-Za-z]){_CURRENCY}(?![A-Za-z])|%")
_PLAIN = re.compile(r"-?\d+", re.ASCII)
_CENTS = re.compile(r"-?\d+\.\d\d?", re.ASCII)  # with _PLAIN, most cells: they need no further look


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """A number with these marks. Its digits may be grouped in threes, in the Indian way (12,34,567), or not at all."""
    whole = (
        rf"(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{re.escape(group)}\d\d)+{re.escape(group)}\d{{3}}|\d+)"
    )
    return re.compile(rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_GROUP_MARKS = {".": ",", ",": "."}  # by decimal mark
_PATTERNS = {decimal: _pattern(decimal, group) for decimal, group in _GROUP_MARKS.items()}


class Number(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; None where that reading is impossible."""

    point: float | None
    comma: float | None
    mark: str = ""  # "missing", "footnote", "percent" or "currency"

    @property
    def evidence(self) -> str:
        """The decimal mark that this cell must have, if only one reading is possible."""
        if (self.point is None) == (self.comma is None):
            return ""
        return "." if self.comma is None else ","

    @property
    def doubtful(self) -> bool:
        """Whether the two readings differ and both are possible, as in 1,234."""
        return not self.evidence and self.mark != "missing" and self.point != self.comma

    def value(self, decimal: str) -> float:
        """The reading with this decimal mark, or failing that the other."""
        first, second = (self.comma, self.point) if decimal == "," else (self.point, self.comma)
        return next((reading for reading in (first, second) if reading is not None), math.nan)


MISSING = Number(None, None, "missing")


def number(cell: Any) -> Number | None:
    """None if the cell is text."""
    if isinstance(cell, str):
        if len(cell) > LONGEST:
            return None if cell.strip("-.…*?") else MISSING
        if _PLAIN.fullmatch(cell):
            return Number(float(cell), float(cell))
        return Number(float(cell), None) if _CENTS.fullmatch(cell) else _from_text(cell)
    if isinstance(cell, int | float):
        return Number(float(cell), float(cell)) if math.isfinite(cell) else MISSING
    return None


@lru_cache(maxsize=50_000)
def _from_text(cell: str) -> Number | None:
    text = re.sub("[‐-―−]", "-", re.sub(r'^[="\']+|"$|[\u200b-\u200f\ufeff]', "", cell)).replace("’", "'")
    if _MISSING.fullmatch(_SIGNS.sub("", text).strip() or text):
        return MISSING
    mark = ""
    bare = re.sub(r"(?<=\d)(\s*\(?[pre]\)?| (?-i:[bdefpsu]{1,2}))$", "", without_footnote(text), flags=re.IGNORECASE)
    if bare != text and re.search(r"\d", bare):
        text, mark = bare, "footnote"
    if _SIGNS.search(text):
        mark = "percent" if "%" in text else mark or "currency"
        text = _SIGNS.sub("", text)
    text = unicodedata.normalize("NFKC", text).strip()
    signed = re.fullmatch(r"\((.*)\)|-(.*)|(.*)-", text)  # (5), -5 or 5-
    text = (signed[signed.lastindex or 0] if signed else text.removeprefix("+")).strip()
    sign = -1 if signed else 1
    point, comma = _reading(text, ".", sign), _reading(text, ",", sign)
    if point is None and comma is None:
        return None
    return MISSING if math.inf in (abs(point or 0), abs(comma or 0)) else Number(point, comma, mark)


def currency_sign(cell: str) -> str:
    found = _SIGNS.search(cell)
    return found[0].rstrip(".") if found else ""


def _reading(text: str, decimal: str, sign: int) -> float | None:
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    ungrouped = re.sub(f"[{_GROUP_MARKS[decimal]} ']", "", text)
    return sign * float(ungrouped.replace(decimal, "."))


def decimal_mark(numbers: Iterable[Number | None]) -> str | None:
    """The mark that the unambiguous cells use, if they agree."""
    marks = {found.evidence for found in numbers if found} - {""}
    return marks.pop() if len(marks) == 1 else None
