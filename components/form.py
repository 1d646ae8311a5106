"""Controls. Asking for one records how to draw it and returns its value: the user's if valid, else the default.

Only what the user has set is kept in `values`, so a default that depends on other controls follows them.
Inside a part of the study, a key is stored as "part/key", unless it starts with @.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn, TypeGuard

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components.fields import Field
from components.i18n import _, period_label, style
from components.slots import Slot, signature
from components.widgets import Widget, attributes
from components.words import name
from services.exhibits.formatting import localised

Options = Mapping[str, str] | Iterable[str]
LETTERS_IN_A_FIELD = 38
UPDATES = "#"  # the key, among the values, of how often the server has set controls; a new count redraws them


class Rerun(BaseException):
    """The values changed while the page was being built, so it must be built again."""


@dataclass
class _Part:
    marks: list[Any] = field(default_factory=list)  # all that decides how it looks, but for the user's values
    builders: list[Callable[[], Any]] = field(default_factory=list)  # most parts are not sent, so are never built

    def build(self, _children: object) -> list[Any]:
        return [builder() for builder in self.builders]


@dataclass
class _Section:
    title: str
    area: str  # side; bar, above the charts; wide, under them; or tab
    open: bool
    parts: list[_Part] = field(default_factory=lambda: [_Part()])

    def slot(self, identity: str) -> Slot:
        parts = [
            Slot(f"{identity}-{place}", own=signature(part.marks), wrap=part.build, css="part")
            for place, part in enumerate(self.parts)
        ]
        if not self.title:
            return Slot(identity, children=parts, css="section untitled")
        return Slot(
            identity,
            own=self.title,
            wrap=lambda inner: html.Details([html.Summary(self.title), *inner], open=self.open),
            children=parts,
            css="section",
        )


def _data(options: Options) -> dict[str, str]:
    return dict(options) if isinstance(options, Mapping) else {option: name(option) for option in options}


def _listed(options: dict[str, str]) -> list[dict[str, str]]:
    return [{"value": value, "label": label} for value, label in options.items()]


def _is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


class Form:
    def __init__(self, values: Mapping[str, Any], prefix: str = "") -> None:
        self.values = dict(values)
        self.prefix = prefix  # of the keys that are asked for now
        self.restart()

    def restart(self) -> None:
        self.shown: dict[str, Any] = {}  # each control's value
        self.fields: dict[str, Field] = {}  # each control's label, and what it gave
        self.sections: list[_Section] = []
        self.epoch: Any = None  # joins the signature of the controls that follow
        self.area = "side"
        self.is_nested = False

    def full(self, key: str) -> str:
        return key if key.startswith("@") or key == "tab" else self.prefix + key

    def get(self, key: str, default: Any = None) -> Any:
        """What the user has set."""
        return self.values.get(self.full(key), default)

    def has(self, key: str) -> bool:
        return self.full(key) in self.values

    def update(self, changes: Mapping[str, Any], forget: Callable[[str], bool] = lambda _: False) -> NoReturn:
        """Set controls from the server. `forget` is asked only about the keys of the present part."""
        kept = {
            key: value
            for key, value in self.values.items()
            if not (key.startswith(self.prefix) and forget(key.removeprefix(self.prefix)))
        }
        self.replace(kept | {self.full(key): value for key, value in changes.items()})

    def replace(self, values: Mapping[str, Any]) -> NoReturn:
        self.values = {**values, UPDATES: self.values.get(UPDATES, 0) + 1}
        raise Rerun

    def section(self, title: str, open: bool = True, area: str = "") -> None:
        if self.is_nested:
            self.part()
            self.show(html.H3(title))
        else:
            self.sections.append(_Section(title, area or self.area, open))

    @contextmanager
    def nested(self, title: str, open: bool = False) -> Iterator[None]:
        """The sections inside become headings in one section."""
        self.section(title, open)
        self.is_nested = True
        try:
            yield
        finally:
            self.is_nested = False

    def part(self) -> None:
        """What follows may be redrawn without disturbing the controls before it."""
        self._section.parts.append(_Part())

    @property
    def _section(self) -> _Section:
        if not self.sections or (self.area == "tab") != (self.sections[-1].area == "tab"):
            self.sections.append(_Section("", self.area, open=True))
        return self.sections[-1]

    def show(self, *components: Any) -> None:
        self._section.parts[-1].marks.append(components)
        self._section.parts[-1].builders += [partial(lambda each: each, each) for each in components]

    def hint(self, text: str) -> None:
        self.show(html.P(text, className="hint"))

    def arrange(self, count: int, layout: Callable[[list[Any]], Any], mark: Any = None) -> None:
        """Lay the last `count` controls out in another way."""
        part = self._section.parts[-1]
        part.marks.append(mark)
        first = len(part.builders) - count
        last = part.builders[first:]
        part.builders[first:] = [lambda: layout([builder() for builder in last])]

    def side_by_side(self, count: int = 2, title: str = "") -> None:
        legend = [html.Legend(title)] if title else []
        self.arrange(
            count,
            lambda controls: html.Fieldset(
                [*legend, html.Div([html.Div(each) for each in controls], className="fields")]
            ),
            title,
        )

    def _add(
        self, kind: Callable[..., Component], key: str, value: Any, default: Any, prop: str = "value", **look: Any
    ) -> None:
        """Record a control of this `kind`, which holds its value in the property `prop`."""
        key = self.full(key)
        self.shown[key] = value
        self.fields[key] = Field(look.get("label") or look.get("aria-label", ""), value)
        part = self._section.parts[-1]
        part.marks.append((key, default, look, self.epoch, self.values.get(UPDATES)))
        part.builders.append(partial(kind, id={prop: key}, **{prop: value}, **look))

    @staticmethod
    def _labels(label: str, help: str, hidden: bool = False) -> dict[str, Any]:
        if hidden:
            return {"size": "xs", "aria-label": label}
        return {"size": "xs", "label": label, "description": help or None}

    def select(
        self, key: str, label: str, options: Options, default: str | None = None, help: str = "", empty: str = ""
    ) -> Any:
        """With `empty`, the text for no choice, the value may be None."""
        data = _data(options)
        if default not in data:
            default = None if empty else next(iter(data), None)
        value = self.get(key, default)
        is_option = isinstance(value, str) and value in data
        is_cleared = bool(empty) and value is None
        if not (is_option or is_cleared):
            value = default
        look: dict[str, Any] = {
            "data": _listed(data),
            "placeholder": empty,
            "clearable": bool(empty),
            "allowDeselect": bool(empty),
            "searchable": len(data) > 12,
        }
        if len(data.get(value, "")) > LETTERS_IN_A_FIELD:  # its box shows one line, so the whole name goes above it
            help = f"{data[value].removesuffix('.')}. {help}" if help else data[value]
        self._add(dmc.Select, key, value, default, **look, **_dropdown(), **self._labels(label, help))
        return value

    def period(
        self, key: str, label: str, periods: Sequence[str], empty: str = "", default: str | None = None, help: str = ""
    ) -> Any:
        return self.select(
            key, label, {period: period_label(period) for period in periods}, default=default, help=help, empty=empty
        )

    def multi(
        self, key: str, label: str, options: Options, default: Sequence[str] = (), help: str = "", empty: str = ""
    ) -> list[str]:
        data = _data(options)
        value = self.get(key)
        default = [each for each in default if each in data]
        kept = [each for each in value if isinstance(each, str) and each in data] if isinstance(value, list) else []
        value = kept if kept or value == [] else default
        look: dict[str, Any] = {
            "data": _listed(data),
            "placeholder": empty,
            "searchable": True,
            "hidePickedOptions": True,
        }
        self._add(dmc.MultiSelect, key, value, default, **look, **_dropdown(), **self._labels(label, help))
        return value

    def choice(
        self, key: str, label: str, options: Mapping[str, str], default: str | None = None, help: str = ""
    ) -> Any:
        """A few options, all in view."""
        default = default or next(iter(options))
        value = self.get(key)
        value = value if isinstance(value, str) and value in options else default
        self._add(
            dmc.SegmentedControl,
            key,
            value,
            default,
            data=_listed(dict(options)),
            size="xs",
            fullWidth=True,
            **{"aria-label": label},
        )
        self._framed(label, help)
        return value

    def _framed(self, label: str, help: str) -> None:
        def framed(control: list[Any]) -> Component:
            hint = html.P(help, className="hint") if help else None
            return html.Div([html.Span(label, className="label"), *control, hint], className="framed")

        self.arrange(1, framed, (label, help))

    def switch(self, key: str, label: str, default: bool = False, help: str = "") -> bool:
        value = bool(self.get(key, default))
        self._add(dmc.Switch, key, value, default, prop="checked", **self._labels(label, help))
        return value

    def number(
        self,
        key: str,
        label: str,
        default: float | None,
        help: str = "",
        empty: str = "",
        whole: bool = False,
        hidden: bool = False,
    ) -> Any:
        """Out-of-range values pass, so that the spec can say what is wrong with them."""
        value = self.get(key, default)
        if not _is_number(value):
            value = None if empty else default
        elif whole:
            value = round(value)
        look: dict[str, Any] = {
            "placeholder": empty,
            "debounce": True,
            "hideControls": True,
            "allowDecimal": not whole,
            "decimalSeparator": style().separators[0],
        }
        self._add(
            dmc.NumberInput, key, "" if value is None else value, default, **look, **self._labels(label, help, hidden)
        )
        return value

    def percent(self, key: str, label: str, default: float | None, **rest: Any) -> Any:
        """Typed in percent, returned as a fraction."""
        value = self.number(key, label, None if default is None else round(100 * default, 8), **rest)
        fraction = None if value is None else round(value / 100, 12)
        self.fields[self.full(key)] = Field(label, fraction, scale=100)
        return fraction

    def text(self, key: str, label: str, default: str = "", help: str = "", lines: int = 0) -> str:
        value = str(self.get(key, default) or "")
        look: dict[str, Any] = {"autosize": True, "minRows": lines, "maxRows": 10} if lines else {}
        self._add(
            dmc.Textarea if lines else dmc.TextInput,
            key,
            value,
            default,
            debounce=True,
            **look,
            **self._labels(label, help),
        )
        return value

    def colour(self, key: str, label: str, default: str) -> str:
        value = str(self.get(key, default))
        self._add(dmc.ColorInput, key, value, default, withEyeDropper=False, **self._labels(label, ""))
        return value

    def slider(
        self, key: str, label: str, stops: Sequence[float], default: float, help: str = "", unit: str = ""
    ) -> Any:
        """The thumb moves over `stops`, which need not be evenly spaced. With the unit %, they are fractions."""
        given = self.get(key)
        wanted = given if _is_number(given) else default
        value = min(stops, key=lambda stop: abs(stop - wanted))
        scale = 100 if unit == "%" else 1
        texts = [localised(f"{stop * scale:,.8g}", style().separators) + unit for stop in stops]
        self._add(
            partial(Widget, "Slider"), key, value, default, stops=list(stops), texts=texts, label=label, help=help
        )
        return value

    def slots(self, area: str) -> list[Slot]:
        sections = [section for section in self.sections if section.area == area]
        return [section.slot(f"{area}-{number}") for number, section in enumerate(sections)]


def _dropdown() -> dict[str, Any]:
    clear = attributes(aria_label=_("Clear the choice"))
    return {"nothingFoundMessage": _("Nothing found"), "clearButtonProps": clear, "comboboxProps": {"shadow": "md"}}
