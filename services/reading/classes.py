"""Which of a table's columns are risk classes, in what order, and which of them are in default."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from models.core.names import fold
from models.portfolio.days_late import by_days_late
from models.portfolio.scales import PRESETS, Scale, suggested
from services.reading.roles import matching

_CLASS = "((clase|class|categoria|calificacion|rating|saldo|cartera)_)*"
_PERFORMING = rf"{_CLASS}(aa|[abc][12]?)|(cartera_)?vigente|current|normal|performing|al_dia|late_[36]0"
_RENEGOTIATED = "(cartera_)?(refinanciad|reestructurad|reprogramad|prorrogad)[ao]s?|restructured"
_DEFAULTED = (
    rf"{_CLASS}[d-h][12]?|(cartera_)?(vencida|(en_)?ejecucion)"
    r"|(en_)?(cobro_|cobranza_)?judicial|late_(90|1\d\d)|derogatory|substandard|doubtful|loss|dudoso|perdida|non_?performing"
)
_NOT_BALANCES = "provis|previs|estimac|reserv|numero|clientes|deudores|count"
MOST_COLUMNS = 300  # a wider table is one of series


class Classes(NamedTuple):
    performing: list[str]  # best first
    default: list[str]

    @property
    def names(self) -> list[str]:
        return [*self.performing, *self.default]


def classes(names: Sequence[str]) -> Classes:
    """By a rating scale, else by days late, else by the usual words."""
    performing, default = _classes(tuple(names))
    return Classes(list(performing), list(default))


@lru_cache(maxsize=256)
def _classes(names: tuple[str, ...]) -> tuple[list[str], list[str]]:
    if len(names) <= MOST_COLUMNS:
        for way in (_by_preset, by_days_late):
            if all(found := way(names)):
                return found
    performing, default = matching(names, _PERFORMING), matching(names, _DEFAULTED)
    if lettered := [name for name in default if len(fold(name).split("_")[-1]) <= 2 and not name[-2:].isdigit()]:
        performing, default = [name for name in performing if len(fold(name).split("_")[-1]) <= 2], lettered
        return sorted(performing, key=lambda name: (fold(name) != "aa", fold(name))), sorted(default, key=fold)
    if performing:
        performing += matching(names, _RENEGOTIATED)
    return performing, default


def _families(names: Sequence[str]) -> list[dict[str, str]]:
    """label: column. First the names as they are; then each set that shares a start, as "Total_A" and "Total_B" do."""
    by_start: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        for gap in re.finditer(r"[\s_]+(?=\w)", name):
            if not re.search(_NOT_BALANCES, fold(name[: gap.start()])):
                by_start[name[: gap.end()]][name[gap.end() :]] = name
    return [{name: name for name in names}, *(family for family in by_start.values() if len(family) > 2)]


def on_scale(scale: Scale, names: Sequence[str]) -> Classes:
    """The columns that are the scale's classes."""
    family = max(_families(names), key=lambda labels: sum(map(len, scale.split(labels))))
    performing, default = scale.split(family)
    return Classes([family[label] for label in performing], [family[label] for label in default])


def _by_preset(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Columns such as x_1, x_2 and x_3 are too common to be taken for classes, and so are several sets alike."""
    found = []
    for place, family in enumerate(_families(names)):
        known = ([label for label in family if scale.place(label) is not None] for scale in PRESETS.values())
        labels = max(known, key=len)
        if len(labels) < 3 or (place and all(map(str.isdigit, labels))) or not (scale := suggested(labels)):
            continue
        performing, default = scale.split(labels)
        if performing and default and len({scale.place(label) for label in labels}) == len(labels):
            found.append(([family[label] for label in performing], [family[label] for label in default]))
    return found[0] if found and all(other == found[0] for other in found) else ([], [])
