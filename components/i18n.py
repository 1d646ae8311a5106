"""Translation and number style. English text is the key; locale/es.po holds the Spanish."""

import functools
import re
import string
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from babel import Locale, UnknownLocaleError
from babel.dates import get_month_names
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol

from components.known_names import DEMO_NAMES, USUAL_KEYS
from components.publication import for_publication
from models.core.messages import Message, msg
from models.core.names import fold
from services.exhibits.codes import Codes
from services.exhibits.description import PALETTE
from services.exhibits.formatting import form_for, formatted, localised
from services.reading.meanings import Meanings

LANGUAGES = {"es": "Español", "en": "English"}
CATALOGUE = Path(__file__).parent / "locale" / "es.po"
_ROLES = {
    "lender": msg("lender"),
    "lender_type": msg("lender type"),
    "segment": msg("segment"),
    "currency": msg("currency"),
}
_COLUMN_FIELDS = ("name", "names", "performing", "default")
_PERIOD = re.compile(r"(?<![\w.-])(19|20)\d\d(-0[1-9]|-1[0-2]|Q[1-4])(?![\w-]|\.\w)")


@dataclass(frozen=True)
class Style:
    language: str = "en"
    separators: str = ".,"
    palette: list[str] = field(default_factory=lambda: PALETTE)
    demo: bool = False  # the data are the demo's, so their names can be translated too
    curly_quotes: bool = False
    meanings: Meanings = field(default_factory=dict)  # of the columns in use, for their labels and units
    codes: Codes | None = None  # which take the place of lenders' names
    is_among_results: bool = False  # then a message has the charts' labels and dates, and not the file's
    is_for_publication: bool = False
    region: str = ""  # the browser's

    @classmethod
    def of(cls, chosen: str | None, accepted: Sequence[str] = ()) -> "Style":
        """The chosen language, else the browser's. Its region sets the separators: es-MX has a point, es-CO a comma."""
        known = [tag for tag in accepted if tag[:2].lower() in LANGUAGES]
        language = chosen if chosen in LANGUAGES else known[0][:2].lower() if known else "en"
        tag = next((tag for tag in known if tag[:2].lower() == language), language)
        try:
            locale = Locale.parse(tag.replace("-", "_"))
        except (UnknownLocaleError, ValueError):
            locale = Locale(language)
        return cls(
            language,
            ",." if get_decimal_symbol(locale) == "," else ".,",
            curly_quotes=True,
            region=locale.territory or "",
        )

    @property
    def proofing_language(self) -> str:
        """With a country, which Word needs."""
        usual = "GB" if self.language == "en" else "ES" if self.separators[0] == "," else "MX"
        return f"{self.language}-{self.region if self.region.isalpha() else usual}"


_style: ContextVar[Style | None] = ContextVar("style", default=None)


def use(chosen: Style) -> None:
    _style.set(chosen)


@contextmanager
def using(chosen: Style) -> Iterator[None]:
    """Afterwards the style is as before, whatever `use` was told inside."""
    token = _style.set(chosen)
    try:
        yield
    finally:
        _style.reset(token)


def style() -> Style:
    return _style.get() or Style()


@functools.cache
def spanish() -> dict[str, str]:
    with CATALOGUE.open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string}


@functools.cache
def _own_words() -> frozenset[str]:
    return frozenset(fold(" ".join([*spanish(), *spanish().values()])).split("_"))


@functools.lru_cache(maxsize=16)
def codes_for(names: frozenset[str], phrase: str, other_labels: frozenset[str]) -> Codes:
    """Neither Cartera's own words nor those of the data's `other_labels` are taken for part of a lender's name."""
    whole_names = [f"_{fold(name)}_" for name in names]
    headings = [each for each in map(fold, other_labels) if not any(name in f"_{each}_" for name in whole_names)]
    return Codes(names, phrase, _own_words() | set(fold(" ".join(headings)).split("_")))


def without_names(text: str) -> str:
    """Text from the user or the data, with codes for lenders' names if those are asked for."""
    codes = style().codes
    return codes.label(text) if codes else text


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return say(value)
        if isinstance(value, list):
            return ", ".join(say(item) if isinstance(item, Message) else demo_name(str(item)) for item in value)
        if isinstance(value, str):
            return demo_name(value)
        if not format_spec:
            return localised(str(value), style().separators) if isinstance(value, float) else str(value)
        if format_spec == "g" and abs(value) >= 1e6:  # which would be written with an exponent
            format_spec = ",.0f"
        return localised(format(value, format_spec), style().separators)


def say(message: Message, first_sentence: bool = False) -> str:
    text = spanish().get(message.text, message.text) if style().language == "es" else message.text
    if first_sentence and ". " in text:
        text = text.partition(". ")[0] + "."
    if style().curly_quotes:
        text = re.sub(r"'(\{\w+\})'", r"«\1»" if style().language == "es" else r"‘\1’", text)
    values = message.values | _roles_in_words(message.values)
    if style().is_among_results:
        if values.get("unit") == "" and (meaning := style().meanings.get(values["name"])) and meaning.unit:
            values["unit"] = "%" if meaning.unit == "%" else f" {meaning.unit}"  # the models know no units
        values = {key: _as_in_charts(key, value) for key, value in values.items()}
    if style().is_for_publication:
        text, values = for_publication(message.text, text, values)
    codes = style().codes
    return _Formatter().vformat(text, (), codes.within(values) if codes else values)


def _as_in_charts(field: str, value: Any) -> Any:
    """A message's columns by their labels, and its periods in words."""
    if isinstance(value, list):
        return [_as_in_charts(field, each) for each in value]
    if not isinstance(value, str) or field in ("file", "key", "value"):
        return value
    if field in _COLUMN_FIELDS and (meaning := style().meanings.get(value)):
        return meaning.label or readable(value)
    if field == "segments":
        return _("All loans") if value == "all" else readable(without_names(value))
    if field == "cohorts":
        segment, space, period = value.rpartition(" ")
        value = period if segment == "all" else readable(without_names(segment)) + space + period
    return value if field == "name" else _PERIOD.sub(lambda found: period_label(found[0]), value)


def _roles_in_words(values: dict[str, Any]) -> dict[str, Any]:
    """The fields `role` and `labels` name columns, some of which the reader has renamed after their roles."""
    found = {key: [values[key]] if key == "role" else values[key] for key in ("role", "labels") if key in values}
    return {key: [say(_ROLES[each]) if each in _ROLES else each for each in names] for key, names in found.items()}


def _(text: str, /, **values: Any) -> str:
    return say(Message(text, values))


def demo_name(text: str) -> str:
    if text.partition(" - ")[0] == "share_in_default":  # a series that Cartera makes from balances
        return _("Share in default") + text.removeprefix("share_in_default")
    return say(DEMO_NAMES[text]) if style().demo and text in DEMO_NAMES else text


def readable(text: str) -> str:
    """A key as words: a usual one translated, and any other with spaces for its underscores."""
    if text in USUAL_KEYS:
        return say(USUAL_KEYS[text])
    if (translated := demo_name(text)) != text:
        return translated
    column, dash, lender = text.partition(" - ")
    if dash:
        return f"{readable(column)} - {lender}"
    if not re.fullmatch(r"[^\W\d_][^\W_]*(_[^\W_]+)+", text):
        return text
    return text[0].upper() + text[1:].replace("_", " ")


def number(value: float, form: str = "g") -> str:
    return formatted(value, form, style().separators)


def rounded(value: float, uncertainty: float) -> str:
    """To the second digit of its uncertainty."""
    return number(value, form_for(uncertainty))


def points(fraction: float) -> str:
    """A change in a rate, with its sign."""
    return _("{change:+z.2f} pp", change=100 * fraction)


def percent(value: float, decimals: int = 2) -> str:
    return f"{number(100 * value, str(decimals))}%" if value == value else "–"


@functools.cache
def _months(language: str) -> dict[int, str]:
    return {place: name.rstrip(".")[:3] for place, name in get_month_names("abbreviated", locale=language).items()}


def period_label(period: Any) -> str:
    """2018-06 as "Jun 2018", and 2018Q2 as "Q2 2018"."""
    text = str(period)
    if len(text) == 7:
        return f"{_months(style().language)[int(text[5:])]} {text[:4]}"
    return _("Q{quarter} {year}", quarter=text[5], year=text[:4]) if "Q" in text else text


def period_words(period: Any) -> str:
    """For running text: "June 2018", or "the second quarter of 2018"."""
    text = str(period)
    if len(text) == 7:
        return _("{month} {year}", month=get_month_names(locale=style().language)[int(text[5:])], year=text[:4])
    if "Q" not in text:
        return text
    ordinal = {"1": msg("the first"), "2": msg("the second"), "3": msg("the third"), "4": msg("the fourth")}[text[5]]
    return _("{ordinal} quarter of {year}", ordinal=ordinal, year=text[:4])
