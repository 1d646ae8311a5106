"""What one cell says about a date, in English, Spanish or Portuguese."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

_MONTH_NAMES = [
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo marco",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september septiembre setiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
]
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_ORDINALS = {
    word: number
    for number, words in enumerate(
        [
            "i first primer primero primeiro",
            "ii second segundo",
            "iii third tercer tercero terceiro",
            "iv fourth cuarto quarto",
        ],
        start=1,
    )
    for word in words.split()
}
_QUARTER = {"q", "t", "tr", "tri", "trim", "trimestre", "qtr", "quarter"}
_STATUS_MARKS = {"p", "e", "r", "pr", "prel", "preliminar", "provisional"}
FILLERS = {"de", "del", "of", "al", "ano", "year", "st", "nd", "rd", "th", "er", "do", "ro", "to", "o", *_STATUS_MARKS}
_WEEKDAY = r"^(mon|tues|wednes|thurs|fri|satur|sun)day|^(lunes|martes|miercoles|jueves|viernes|sabado|domingo)"
_FOOTNOTE = re.compile(
    r"(\s+\d{1,2}/|\s*(?<![a-z])[a-z]{1,2}/|\s*[(\[](\d{1,2}|[a-z]{1,2}|\*+)[)\]]|\s*[*†¹²³])+$", re.I
)
_TIME = re.compile(r"[t ]\s*\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]\.? ?m\.?)?\s*(z|utc|[+-]\d\d:?\d\d)?$")
_AMOUNT = re.compile(r"(\d{5,}|0)\.\d\d")  # common, and no date, so it needs no further look
_EXCEL_ZERO = dt.date(1899, 12, 30)


class Stamp(NamedTuple):
    """Any part may be unknown. `open` says what only the whole column can decide:

    `order`: day and month may be the other way round; `digit`: the one digit after the year is a month, a quarter,
    or October without its zero; `count`: a number from 1 to 31 that may be a month, a quarter or a day.
    """

    year: int = 0
    month: int = 0
    quarter: int = 0
    day: int = 0
    open: str = ""
    numeric: bool = False  # it could as well be an amount

    @property
    def frequency(self) -> str:
        """M, Q or Y: the finest of month, quarter and year that it gives."""
        if self.month:
            return "M"
        return "Q" if self.quarter else "Y"

    def completed_by(self, other: "Stamp") -> "Stamp":
        """This date, with its unknown parts taken from `other`."""
        return Stamp(
            year=self.year or other.year,
            month=self.month or other.month,
            quarter=self.quarter or other.quarter,
            day=self.day or other.day,
        )


def without_footnote(text: str) -> str:
    """Only the end is searched, since the search takes the square of the length."""
    found = text.endswith(tuple("/)]*†¹²³")) and _FOOTNOTE.search(text, max(0, len(text) - 24))
    return text[: found.start()] if found else text


def stamp(cell: Any) -> Stamp | None:
    if isinstance(cell, dt.date):
        return Stamp(cell.year, cell.month, day=cell.day) if 1800 <= cell.year <= 2200 else None
    if isinstance(cell, str):
        return _from_text(cell) if len(cell) < 48 and not _AMOUNT.fullmatch(cell) else None
    if isinstance(cell, int | float) and not isinstance(cell, bool) and 1 <= cell < 3e7:
        return _from_text(str(int(cell)) if cell == int(cell) else repr(round(cell, 6)))
    return None


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 50 else 1900)
    return int(digits) if len(digits) == 4 and 1900 <= int(digits) <= 2100 else 0


def _day(year: int, month: int, day: int, **rest: Any) -> Stamp | None:
    try:
        dt.date(year, month, day)
    except ValueError:
        return None
    return Stamp(year, month, day=day, **rest)


def _month(year: int, month: int, **rest: Any) -> Stamp | None:
    return Stamp(year, month, **rest) if year and 1 <= month <= 12 else None


def _cleaned(text: str) -> str:
    """In lower case, without quotes, footnote marks, accents, invisible characters or a time of day."""
    text = re.sub(r'^[="\']+|"$', "", text)
    text = unicodedata.normalize("NFKD", without_footnote(text).casefold())
    text = re.sub("[\u0300-\u036f\u200b-\u200f\ufeff]", "", text)
    text = re.sub("[‐-―−]", "-", text)
    return _TIME.sub("", text).strip()


@lru_cache(maxsize=50_000)
def _from_text(text: str) -> Stamp | None:
    text = _cleaned(text)
    if found := re.fullmatch(r"(\d+)([.,]0)?", text, re.ASCII):  # 2024, 202403
        return _from_digits(found[1])
    if found := re.fullmatch(r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?", text):  # 2024-03-31
        return _day(_year(found[1]), int(found[2]), int(found[3]))
    if found := re.fullmatch(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)", text):  # 31/03/2024, 03/31/24
        first, second, year = int(found[1]), int(found[2]), _year(found[3])
        if _day(year, second, first) or _day(year, first, second):
            return Stamp(year, month=second, day=first, open="order")
        return None
    if found := re.fullmatch(r"(\d{4})\s*([-/.,:_ ]|[-: ]?m)\s*(\d\d?)", text):  # 2024-03, 2024m3
        undecided = "digit" if len(found[3]) == 1 and "m" not in found[2] else ""
        return _month(_year(found[1]), int(found[3]), open=undecided, numeric=found[2] in ".,")
    if found := re.fullmatch(r"m?(\d\d?)\s*([-/. ])\s*(\d{4})", text):  # 03/2024
        return _month(_year(found[3]), int(found[1]), numeric=found[2] == ".")
    if found := re.fullmatch(r"(\d\d)/(\d\d)", text):  # 03/24
        return _month(_year(found[2]), int(found[1]), numeric=True)
    if found := re.fullmatch(r"m(\d\d)", text):  # m03; but M1 and M2 are money
        return Stamp(month=int(found[1])) if 1 <= int(found[1]) <= 12 else None
    return _from_words(re.findall(r"[a-z]+|[0-9]+", re.sub(_WEEKDAY, "", text)))


def _from_digits(digits: str) -> Stamp | None:
    number = int(digits)
    if len(digits) <= 2:
        return Stamp(day=number, open="count", numeric=True) if 1 <= number <= 31 else None
    if len(digits) == 4 and _year(digits):
        return Stamp(number, numeric=True)
    if len(digits) == 5 and 10_000 <= number <= 60_000:
        date = _EXCEL_ZERO + dt.timedelta(number)
        return Stamp(date.year, date.month, day=date.day, numeric=True)
    if len(digits) == 6:
        return _month(_year(digits[:4]), int(digits[4:]), numeric=True)
    if len(digits) == 8:
        return _day(_year(digits[:4]), int(digits[4:6]), int(digits[6:]), numeric=True)
    return None


def _from_words(tokens: list[str]) -> Stamp | None:
    numbers = [token for token in tokens if token.isdigit()]
    words = [token for token in tokens if not token.isdigit() and token not in FILLERS]
    if not words:
        return Stamp(_year(numbers[0])) if len(numbers) == 1 and len(numbers[0]) == 4 and _year(numbers[0]) else None
    months = [MONTHS.get(word, 0) for word in words]
    if all(months) and len(months) == 1:
        if len(numbers) == 1 and tokens[:2] == [numbers[0], "de"]:
            return None  # "29 de octubre" has no year, and may be a cooperative's name
        return _named_month(months[0], numbers)
    if all(months) and len(months) == 2 and months[1] % 3 == 0 and months[1] - months[0] == 2:
        return _quarter(months[1] // 3, numbers)  # Ene-Mar
    named = [word for word in words if word not in _QUARTER]
    if len(named) == 1 and (ordinal := _ORDINALS.get(named[0]) or _ORDINALS.get(named[0].strip("tq"))):
        return _quarter(ordinal, numbers)
    single = [number for number in numbers if len(number) == 1]
    if not named and len(words) == 1 and len(single) == 1:
        return _quarter(int(single[0]), [number for number in numbers if len(number) > 1])
    return None


def _quarter(quarter: int, numbers: list[str]) -> Stamp | None:
    year = _year(numbers[0]) if len(numbers) == 1 else 0
    return Stamp(year, quarter=quarter) if 1 <= quarter <= 4 and (year or not numbers) else None


def _named_month(month: int, numbers: list[str]) -> Stamp | None:
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _day(_year(year), month, int(day))
    if len(numbers) == 1:
        return _month(_year(numbers[0]), month)
    return None if numbers else Stamp(month=month)
