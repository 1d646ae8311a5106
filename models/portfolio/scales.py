"""Rating scales: the order of the classes, and where default begins.

The presets were not checked against each country's rules. They give labels and their order, and a default class
that the user can change. One label may be performing in one country and in default in another, so a scale is
suggested from a whole set of labels, never from one.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from models.core.messages import InputError, some
from models.core.names import fold
from models.core.specs import require_distinct
from models.portfolio.days_late import by_days_late

_PREFIX = r"^((clase|class|categoria|cat|calificacion|rating|grade|riesgo|risco|nivel|saldo|cartera|de)_)+"


def _key(label: str) -> str:
    """What the spellings of a class share. 'Categoría A-1' is 'a1', but 'A-' is not 'A'."""
    sign = label.strip()[-1:] if label.strip().endswith(("+", "-")) else ""
    return re.sub(_PREFIX, "", fold(label)).replace("_", "") + sign


@dataclass(frozen=True)
class Scale:
    name: str  # a preset's, or empty
    classes: tuple[str, ...]  # best first
    default_from: str | None = None
    spellings: Mapping[str, int] = field(default_factory=dict)  # other keys, and their places

    def place(self, label: object) -> int | None:
        """From 0 for the best class; None if the scale has no such label."""
        text = str(label).strip()
        if text in self.classes:
            return self.classes.index(text)
        return self._places.get(_key(text))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {_key(name): place for place, name in enumerate(self.classes)} | dict(self.spellings)

    def starting_default_at(self, label: object) -> "Scale":
        if not self.place(label):
            raise InputError(
                "Default cannot begin at '{rating}'. Choose among: {ratings}.",
                rating=str(label),
                ratings=list(self.classes[1:]),
            )
        return replace(self, default_from=str(label))

    def also_spelling(self, label: str, place: int) -> "Scale":
        return replace(self, spellings={**self.spellings, _key(label): place})

    def spelled(self, labels: Iterable[str]) -> list[str]:
        """The classes that a registry's ratings hold, each as they spell it. A to E are always all there."""
        if self.classes == LETTERS.classes:
            return list(self.classes)
        return list({_key(label): label for label in labels}.values())

    def split(self, labels: Iterable[str]) -> tuple[list[str], list[str]]:
        """Those of the labels that are performing, best first, and those that are in default."""
        first = self.place(self.default_from) or len(self.classes)
        placed = sorted((place, label) for label in labels if (place := self.place(label)) is not None)
        performing = [label for place, label in placed if place < first]
        return performing, [label for place, label in placed if place >= first]


def _preset(name: str, classes: str, default_from: str, *others: str) -> Scale:
    """Each of `others` spells the same classes another way."""
    spellings = {_key(label): place for other in others for place, label in enumerate(other.split(","))}
    return Scale(name, tuple(classes.split(",")), default_from, spellings)


def _numbered(word: str, count: int) -> str:
    return ",".join(f"{word} {number}" for number in range(1, count + 1))


LETTERS = _preset("a_to_e", "A,B,C,D,E", "D")
PRESETS = {
    scale.name: scale
    for scale in (
        LETTERS,
        _preset("costa_rica", "A1,A2,B1,B2,C1,C2,D,E", "D"),
        _preset("ecuador", "A1,A2,A3,B1,B2,C1,C2,D,E", "D"),
        _preset("el_salvador", "A1,A2,B,C1,C2,D1,D2,E", "C2"),
        _preset("dominican_republic", "A,B,C,D1,D2,E", "D1"),
        _preset("bolivia", "A,B,C,D,E,F", "C"),
        _preset("brazil", "AA,A,B,C,D,E,F,G,H", "E"),
        _preset("chile", "A1,A2,A3,A4,A5,A6,B1,B2,B3,B4,C1,C2,C3,C4,C5,C6", "C1"),
        _preset(
            "peru",
            "Normal,CPP,Deficiente,Dudoso,Pérdida",
            "Deficiente",
            "0,1,2,3,4",
            "0 Normal,1 CPP,2 Deficiente,3 Dudoso,4 Pérdida",
            "Normal 0,CPP 1,Deficiente 2,Dudoso 3,Pérdida 4",
            "Normal,Con problemas potenciales,Deficiente,Dudosa,Pérdidas",
            "Normal 0,Con problemas potenciales 1",
            "Normal,Problemas potenciales",
        ),
        _preset("argentina", "1,2,3,4,5,6", "3", _numbered("Situación", 6), _numbered("Sit", 6)),
        _preset("honduras", "I,II,III,IV,V", "III"),
        _preset("uruguay", "1A,1B,1C,2A,2B,3,4,5", "3"),
        _preset(
            "five_classes",
            "Pass,Special mention,Substandard,Doubtful,Loss",
            "Substandard",
            "Normal,Mención especial,Subnormal,Dudoso,Irrecuperable",
            "Standard,Watch,Subestándar,Dudosa,Pérdida",
        ),
        _preset("ifrs9", "1,2,3", "3", *(_numbered(word, 3) for word in ("Stage", "Etapa", "Estágio", "Fase"))),
    )
}
_OTHER_NAMES = {
    **dict.fromkeys(("nicaragua", "guatemala", "colombia"), "a_to_e"),
    "republicadominicana": "dominican_republic",
    "brasil": "brazil",
    "niif9": "ifrs9",
}


def scale_of(given: str | Sequence[str]) -> Scale:
    """A preset by its name, or the user's own labels, best first."""
    if not isinstance(given, str):
        require_distinct(list(given))
        return Scale("", tuple(given))
    names = {name.replace("_", ""): name for name in PRESETS} | _OTHER_NAMES
    if (name := names.get(re.sub(r"_to_\d{4}$", "", fold(given)).replace("_", ""))) is None:
        raise InputError(
            "There is no scale '{name}'. List its labels, best first, or choose among: {presets}.",
            name=given,
            presets=list(PRESETS),
        )
    return PRESETS[name]


def fitting(labels: Sequence[str]) -> list[Scale]:
    """The scales that have every one of the labels, shortest first. Classes named by days late make their own."""
    found = [scale for scale in PRESETS.values() if all(scale.place(label) is not None for label in labels)]
    performing, default = by_days_late(labels)
    if not found and default and len(performing) + len(default) == len(labels):
        return [Scale("days_late", (*performing, *default), default[0])]
    return sorted(found, key=lambda scale: len(scale.classes))


def suggested(labels: Sequence[str]) -> Scale | None:
    """A to E if that will do, or a scale with just these classes, or any if all that fit agree on what default is."""
    found = fitting(labels)
    for scale in found:
        if scale is LETTERS or len({scale.place(label) for label in labels}) == len(scale.classes):
            return scale
    return found[0] if found and all(scale.split(labels) == found[0].split(labels) for scale in found) else None


def settled(labels: Sequence[str], given: str | Sequence[str] | None, default_from: Sequence[str] = ()) -> Scale:
    """The scale that is given, else the one that the labels suggest. If the user has said where default begins, only
    the order is needed, and letters with numbers (A1, A2, B) have one of their own."""
    if given:
        return scale_of(given)
    every = list(dict.fromkeys([*labels, *default_from]))
    if scale := suggested(labels if suggested(labels) is LETTERS else every):
        return scale
    found = fitting(every)
    if found and default_from:
        return found[0]
    if default_from and all(re.fullmatch(r"[A-H]\d?", label) for label in every):
        return Scale("", tuple(sorted(every)))
    if found:
        raise InputError(
            "The ratings {ratings} fit several scales, which differ on where default begins: {scales}. Choose the "
            "scale (in a spec, 'scale').",
            ratings=some(sorted(labels), 20),
            scales=[scale.name for scale in found],
        )
    raise InputError(
        "The ratings {ratings} fit no known scale. Put them in order, best first, and say where default begins (in a "
        "spec, 'scale' and 'default_from').",
        ratings=some(sorted(labels), 20),
    )
