"""What a page shows: the headline first, then the main charts, then details in tabs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dash.development.base_component import Component

from models.core.messages import Message
from services.exhibits.description import Chart, Table


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    detail: str = ""
    tone: str = ""  # "good" or "bad"
    spark: list[float | None] | None = None  # recent values, for a small line
    link: str = ""  # the path of a page


@dataclass(frozen=True)
class Remark:
    """A paragraph among the exhibits."""

    text: str
    tone: str = ""  # "warning", or plain


@dataclass(frozen=True)
class Notes:
    """Those on one tab's exhibits."""

    messages: list[Message]


@dataclass(frozen=True)
class Choosable:
    """A table with a button on each row, which sends `action` and the row's target."""

    table: Table
    action: str
    label: str
    targets: list[Any]  # one a row: what it stands for, and never its place, which may have changed by then


Block = Chart | Table | Choosable | Remark | Notes | Component


@dataclass(frozen=True)
class Tab:
    label: str
    build: Callable[[], list[Block]]  # called only when the tab is open


@dataclass
class View:
    figures: list[Figure] = field(default_factory=list)
    sentence: str = ""
    notes: list[Message] = field(default_factory=list)
    main: list[Block] = field(default_factory=list)
    tabs: dict[str, Tab] = field(default_factory=dict)
    pending: Any = None  # set if this is a preview of a job still running
    warnings: list[Message] = field(default_factory=list)  # said in one breath with the sentence
    drafts: dict[str, Callable[[], str]] = field(default_factory=dict)  # an exhibit's key: its text in a report


def exhibits_in(blocks: list[Block]) -> list[Chart | Table]:
    return [
        block.table if isinstance(block, Choosable) else block
        for block in blocks
        if isinstance(block, Chart | Table | Choosable)
    ]
