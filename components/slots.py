"""The page as a tree of slots. Each has a signature, and only the slots whose signature changed are sent again, so
a control keeps its focus and an unchanged chart is not redrawn."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from dash import html
from dash.development.base_component import Component
from plotly.io.json import to_json_plotly


def signature(*parts: Any) -> str:
    return hashlib.sha256(to_json_plotly(parts).encode()).hexdigest()[:16]


@dataclass
class Slot:
    id: str
    own: str = ""  # the signature of what `wrap` adds
    wrap: Callable[[list[Component]], Any] = list  # the content, given the children's
    children: list["Slot"] = field(default_factory=list)
    css: str = ""

    @classmethod
    def holding(cls, identity: str, content: Any, css: str = "") -> "Slot":
        return cls(identity, signature(content), lambda _: content, css=css)

    @property
    def signature(self) -> str:
        return signature(self.own, [(child.id, child.css) for child in self.children])

    def content(self) -> Any:
        return self.wrap(
            [html.Div(child.content(), id={"slot": child.id}, className=child.css) for child in self.children]
        )

    def signatures(self) -> Iterator[tuple[str, str]]:
        yield self.id, self.signature
        for child in self.children:
            yield from child.signatures()

    def changes(self, held: dict[str, str]) -> Iterator[tuple[str, Any]]:
        """The id and content of each outermost slot whose signature is not the one that the browser holds."""
        if held.get(self.id) != self.signature:
            yield self.id, self.content()
        else:
            for child in self.children:
                yield from child.changes(held)
