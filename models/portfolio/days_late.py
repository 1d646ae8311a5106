"""Put classes that are named by days late in order: "Al día", "31-60", "Más de 90 días", "Cobro judicial"."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from models.core.names import words

DEFAULT_DAYS = 90
_CURRENT = r"(^|_)(al_dia|vigentes?|current|sin_(mora|atraso)|em_dia|sem_atraso|not_past_due|por_vencer|performing)$"
_LEGAL = r"(^|_)(judicial|ejecucion|derogatory|legal|foreclosure)$"
_OVERDUE = r"(cartera_)?vencida|non_?performing"
_DAYS = (
    r"(^|_)(d|dias?|days?|dpd|mora|late|atraso|vencid[ao]s?|past_due|overdue|arrears"
    r"|mes|meses|months?|anos?|years?)(_|$)"
)
_UNITS = {"dias?|days?": 1, "mes|meses|months?": 30, "anos?|years?": 360}
_BEYOND = r"(^|_)(mas|mais|more|over|above|plus|mayor(es)?|acima|superior|adelante|gt)(_|$)"
_UP_TO = r"(^|_)(hasta|ate|up_to|under|less|menos|menor(es)?)(_|$)"
_FILLER = r"de|a|y|e|o|to|than|and|or|en|entre"
_NOT_A_BALANCE = r"provis|previs|estimac|reserv|ratio|tasa|indice|pct|porcent|percent|numero|clientes|deudores|count"


class _Bucket(NamedTuple):
    least: float  # days late; NaN until the classes before it say
    most: float
    name: str


def _bucket(name: str) -> _Bucket | None:
    """A single number is both `least` and `most`, since only the whole set shows which it is."""
    text = words(name)
    unit = next((days for word, days in _UNITS.items() if re.search(rf"(^|_)({word})(_|$)", text)), 1)
    days = [unit * int(digits) for digits in re.findall(r"\d{1,4}", text)]
    is_bare = all(re.fullmatch(rf"\d+|{_FILLER}|{_BEYOND}|{_UP_TO}", part) for part in text.split("_"))
    if not (is_bare or re.search(_DAYS, text)) or re.search(_NOT_A_BALANCE, text) or len(days) > 2:
        return None
    if len(days) == 2:
        return _Bucket(days[0], days[1], name)
    if re.search(_BEYOND, text) or re.search(r"[>+≥]", name):
        return _Bucket(days[0] if days else math.nan, math.inf, name)
    if not days:
        return None
    return _Bucket(math.nan if re.search(_UP_TO, text) or "<" in name else days[0], days[0], name)


def _in_order(buckets: list[_Bucket]) -> list[_Bucket]:
    """With each one's least days; none if they overlap, as cumulative figures do.

    "90 days" means up to 90 if the next class is "more", or "more than 90". Otherwise it means from 90 on.
    """
    buckets = sorted(buckets, key=lambda bucket: bucket.most)
    last = buckets[-1]
    follows_on = len(buckets) > 1 and (math.isnan(last.least) or last.least - buckets[-2].most in (0, 1))
    are_limits = last.most == math.inf and follows_on
    placed: list[_Bucket] = []
    for bucket in buckets:
        if math.isnan(bucket.least) or (are_limits and bucket.least == bucket.most):
            bucket = bucket._replace(least=min(placed[-1].most + 1, bucket.most) if placed else 0)
        placed.append(bucket)
    # A year counts as 360 days, so "over a year" may start five days before "181 to 365" ends.
    overlap = any(later.least < earlier.most - 5 or later.most == earlier.most for earlier, later in pairwise(placed))
    return [] if overlap or any(bucket.least > bucket.most for bucket in placed) else placed


def days_of(names: Iterable[str]) -> dict[str, tuple[float, float]]:
    """The least and most days late of the classes that `by_days_late` finds: (0, 0) for current loans, and twice the
    same number for a class that states only where it begins. Loans in legal collection have none."""
    performing, default = by_days_late(names)
    current = [name for name in performing if not re.search(r"\d", name) and re.search(_CURRENT, words(name))]
    buckets = [bucket for name in (*performing, *default) if name not in current and (bucket := _bucket(name))]
    spans = {bucket.name: (bucket.least, bucket.most) for bucket in (_in_order(buckets) if buckets else [])}
    return dict.fromkeys(current, (0.0, 0.0)) | spans


def by_days_late(names: Iterable[str]) -> tuple[list[str], list[str]]:
    """The performing classes, best first, and those in default: from 90 days, or in legal collection.

    Both are empty unless the names run from current loans to such a class.
    """
    names = list(names)
    current = [name for name in names if re.search(_CURRENT, words(name)) and not re.search(r"\d|^non", words(name))]
    legal = [name for name in names if re.search(_LEGAL, words(name))]
    buckets = [bucket for name in names if name not in current and (bucket := _bucket(name))]
    buckets = _in_order(buckets) if buckets else []
    are_codes = not current and all(bucket.name.isdigit() for bucket in buckets)
    if not buckets or are_codes or len(current) > 1 or not (current or buckets[0].least <= 1):
        return [], []
    late = [bucket.name for bucket in buckets if bucket.least >= DEFAULT_DAYS or bucket.most == math.inf]
    late = late or [name for name in names if re.fullmatch(_OVERDUE, words(name))]
    performing = [*current, *(bucket.name for bucket in buckets if bucket.name not in late)]
    return (performing, [*late, *legal]) if performing and late + legal else ([], [])
