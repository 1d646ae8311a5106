"""The one date of a report that has no column of dates: in its title, its sheet's or file's name, or its labels."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from models.core.messages import Message, msg
from models.core.names import fold
from services.reading.dates import Stamp, stamp
from services.reading.grid import Log, text_of
from services.reading.options import Ambiguous

LONGEST = 6  # words, as in "31 de enero del año 2022"
_NOT_ITS_DATE = re.compile(
    "publica|publish|actualiz|atualiz|updated|genera(do|ted)|impres|printed|emisi|descarg|download|consulta|"
    "resoluci|circular|decreto|(^|_)(ley|law|notas?|notes?|base)(_|$)"
)
_DOWNLOAD_TIME = re.compile(  # a date with a time of day is when the file was made, not what it covers
    r"(?<!\d)20\d\d[-_.]?\d\d[-_.]?\d\d[-_T ]*(?!00.?00)[0-2]\d[-_.:]?[0-5]\d[-_.:]?[0-5]\d(?!\d)"
)


class Found(NamedTuple):
    date: Stamp
    start: int  # of its text
    end: int


def dates_in(text: str) -> Iterator[Found]:
    """Each stretch of words that reads as a date, or as a month or a quarter alone; the longest at each place."""
    spans = [word.span() for word in re.finditer(r"[^\W_]+", text[:300])]
    place = 0
    while place < len(spans):
        for last in range(min(place + LONGEST, len(spans)) - 1, place - 1, -1):
            parts = [text[start:end] for start, end in spans[place : last + 1]]
            gaps = {text[before[1] : after[0]] for before, after in pairwise(spans[place : last + 1])}
            if (len(gaps) < 2 or not all(map(str.isdigit, parts))) and (found := _date(parts)):  # not "No. 1 01/2010"
                yield Found(found, spans[place][0], spans[last][1])
                place = last
                break
        else:
            if glued := re.search(r"(?<=[^\W\d_]{3})(19|20)\d{4}(\d\d)?$", text[slice(*spans[place])]):  # saldos202401
                found = stamp(glued[0])
                yield from [Found(found, spans[place][0] + glued.start(), spans[place][1])] if found else []
        place += 1


def _date(parts: list[str]) -> Stamp | None:
    if len(parts) == 1 and parts[0].isdigit():
        digits = parts[0]
        if len(digits) in (6, 8) and not stamp(digits):  # 012024, 31012024
            return stamp("-".join([*re.findall(r"\d\d", digits[:-4]), digits[-4:]]))
        return stamp(digits) if len(digits) in (4, 6, 8) else None
    found = stamp("-".join(parts))
    if found and not found.year and not (found.month and len(parts) == 1 and len(parts[0]) > 2):
        return found if found.quarter and len("".join(parts)) > 1 and re.search("(?i)[qt]", "".join(parts)) else None
    return found if found and found.open != "count" else None


def _whole(date: Stamp) -> bool:
    return bool(date.year and (date.month or date.quarter))


def in_order(date: Stamp, text: str, order: str | None, log: Log) -> Stamp:
    """With its day and month settled."""
    if date.open != "order":
        return date._replace(open="", numeric=False)
    if date.day > 12 or date.month > 12:
        order = log.guesses["date_order"] = "dmy" if date.day > 12 else "mdy"
    elif not order and date.day != date.month:
        raise Ambiguous("date_order", "'{text}' may have the day or the month first. Choose the order.", text=text)
    month, day = (date.day, date.month) if order == "mdy" else (date.month, date.day)
    return Stamp(date.year, month, day=day)


def titles_among(cells: Iterable[object]) -> list[str]:
    """Without the lines that say when a report was published, or which rule it follows."""
    lines = (line for cell in cells if cell is not None for line in re.split(r"\n|\. (?=[A-Z])", str(cell)))
    return list(dict.fromkeys(text_of(line) for line in lines if not _NOT_ITS_DATE.search(fold(line))))


class ReportDate(NamedTuple):
    date: Stamp
    text: str  # that gave it


def report_date(texts: list[str], order: str | None, log: Log) -> ReportDate | None:
    """From the first of the texts that has a month or quarter and its year; the last, if it names a span. Otherwise
    from a month in one and a year in another, or from a year alone."""
    found = [(text, [each.date for each in dates_in(_DOWNLOAD_TIME.sub(" ", text))]) for text in texts]
    for text, dates in found:
        if whole := [in_order(date, text, order, log) for date in dates if _whole(date)]:
            return ReportDate(max(whole, key=lambda date: (date.year, date.month or 3 * date.quarter)), text)
    years = [(date, text) for text, dates in found for date in dates if date.year]
    parts = [(date, text) for text, dates in found for date in dates[-1:] if not date.year]
    if years and parts:
        return ReportDate(parts[0][0].completed_by(years[0][0]), f"{parts[0][1]}, {years[0][1]}")
    return ReportDate(Stamp(years[0][0].year), years[0][1]) if years else None


def dated_by(sheet: str, text: str, period: object) -> Message:
    return msg(
        "'{sheet}' has no column of dates. Its date, {period}, comes from '{text}'.",
        sheet=sheet,
        text=text,
        period=str(period),
    )


def without_date(label: str) -> tuple[str, Stamp | None]:
    """A label such as "Banco Alba 01/2010", or "Capital (al 31/12/2021)", as its name and its date."""
    if re.search(r"\d\d", label):
        for date, start, end in dates_in(label):
            before, after = label[:start], label[end:]
            is_at_an_end = not re.search(r"[^\W_]", after) or not re.search(r"[^\W_]", before)
            if _whole(date) and is_at_an_end and re.search(r"[^\W_]{2}", before + after):
                name = re.sub(r"(\s+|[(\[]\s*)(a|[Aa]l|[Aa]s of|as at|at|em)\s*$|[(\[]\s*$", "", before)
                return (name + after.lstrip(")] ")).strip(" -–_:|/"), date
    return label, None
