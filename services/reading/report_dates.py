"""The one date of a report that has no column of dates: in its title, its sheet's or file's name, or its labels."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from models.core.messages import Message, msg
from models.core.names import fold
from services.reading.dates import FILLERS, Stamp, stamp
from services.reading.grid import Log, text_of
from services.reading.options import Ambiguous

LONGEST = 6  # words, as in "31 de enero del año 2022"
_NOT_ITS_DATE = re.compile(
    "publica|publish|actualiz|atualiz|updated|genera(do|ted)|impres|printed|emisi|descarg|download|consulta|"
    "elabora|proceso|process|prepar|extrac|(^|_)run_|resoluci|circular|decreto|(^|_)(ley|law|notas?|notes?|base)(_|$)"
)
_DATELINE = re.compile(r"[A-Z]\w+( [A-Z]\w+)?, \d\d? de \w+ del? \d{4}")  # "Managua, 15 de febrero de 2023"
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
        if re.match(r"\d\d?[\W_]+(19|20)\d\d[-_.](0[1-9]|1[0-2])(?!\d)", text[spans[place][0] :]):
            place += 1  # the 5 of "anexo 5 2022-11"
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
    fillers = [fold(part) in FILLERS for part in parts]
    if fillers[0] or fillers[-1] or (any(fillers) and not any(re.search(r"\d{4}", part) for part in parts)):
        return None  # the 30 of "1 de enero al 30" is no year
    found = stamp("-".join(parts))
    if found and not found.year and not (found.month and len(parts) == 1 and len(parts[0]) > 2):
        return found if found.quarter and len("".join(parts)) > 1 and re.search("(?i)[qt]", "".join(parts)) else None
    return found if found and found.open != "count" else None


def _whole(date: Stamp) -> bool:
    return bool(date.year and (date.month or date.quarter))


def _month(date: Stamp) -> tuple[int, int]:
    return date.year, date.month or 3 * date.quarter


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
    titles = [text_of(line) for line in lines if not _NOT_ITS_DATE.search(fold(line))]
    return [title for title in dict.fromkeys(titles) if not _DATELINE.fullmatch(title)]


class ReportDate(NamedTuple):
    date: Stamp
    text: str  # that gave it


def report_date(texts: list[str], order: str | None, log: Log) -> ReportDate | None:
    """The month or quarter that most of the texts give, or else the first; of a span, its end. Failing that, a month
    in one and a year in another, or a year alone."""
    found = [(text, [each.date for each in dates_in(_DOWNLOAD_TIME.sub(" ", text))]) for text in dict.fromkeys(texts)]
    whole = [
        ReportDate(max((in_order(date, text, order, log) for date in dates if _whole(date)), key=_month), text)
        for text, dates in found
        if any(map(_whole, dates))
    ]
    if whole:
        months = [_month(each.date) for each in whole]
        chosen = whole[months.index(max(months, key=months.count))]
        if others := [each.text for each in whole if _month(each.date) != _month(chosen.date)]:
            log.warn(
                msg(
                    "The date was taken from '{text}', but '{other}' gives another. Check it.",
                    text=chosen.text,
                    other=others[0],
                )
            )
        return chosen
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
