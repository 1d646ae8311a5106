"""Charts and tables as plain data, with their text already translated. The page and every export draw from these."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from services.exhibits.formatting import Cell, formatted

# Okabe and Ito's colour-blind-safe hues, with a darker blue first
PALETTE = ["#2166ac", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#999933", "#882255"]
GREY = -1  # in place of a number in the palette
GREY_HEX = "#7f8a99"
SEQUENTIAL = ["#f1f5fa", "#8fb4d9", "#4a86c0"]
DIVERGING = ["#5f9bd0", "#f4f4f2", "#e08a4c"]

Value = float | None
Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]
Format = Annotated[str, Field(pattern=r"^(text|g|p|\d)$")]  # a digit is a number of decimals


class Mark(BaseModel):
    """`band` and `range` run from `low` to `y`; so do `bars`, if they have a `low`."""

    kind: Literal["line", "band", "bars", "area", "points", "range"]
    name: str
    x: list[str] | list[float] = Field(max_length=20_000)
    y: list[Value]
    low: list[Value] | None = None
    colour: int = 0  # a place in the chart's palette, or GREY
    dashed: bool = False
    width: float = 2
    opacity: float = Field(default=1, ge=0, le=1)
    legend: bool = True


class Rule(BaseModel):
    """A straight line across the plot, where `axis` has the value `at`."""

    axis: Literal["x", "y"]
    at: float
    label: str = ""
    colour: int = GREY
    dashed: bool = True


class Heat(BaseModel):
    rows: list[str] = Field(max_length=600)
    values: list[list[Value]]  # row, category
    limits: tuple[float, float] | None = None
    diverging: bool = False
    decimals: int | None = Field(default=None, ge=0, le=6)  # set to write each value in its cell


class Words(NamedTuple):
    """Headings for a chart's exported numbers. In JSON they are a list, in this order."""

    series: str
    lower: str
    upper: str
    start: str = "From"
    end: str = "To"


class Column(NamedTuple):
    """A series of a chart's exported numbers, with a value for each category."""

    heading: str
    mark: Mark
    values: list[Value]
    is_lower: bool = False  # whether the next column has the upper ends
    is_repeat: bool = False  # whether it holds a mark's further values in the same categories, as of outliers


class Step(NamedTuple):
    """A bar of a waterfall."""

    label: str
    mark: Mark
    start: float
    end: float

    @property
    def is_total(self) -> bool:
        return self.mark.low is None


class Exhibit(BaseModel):
    key: str
    title: str
    units: str = ""  # of a table, where its headings do not say
    note: str = ""  # how to read it
    basis: str = ""  # its scope, and the definition, horizon and scenario behind it
    caution: str = ""  # the findings about the data that touch it
    source: str = ""
    separators: str = Field(default=".,", min_length=2, max_length=2)  # decimal, thousands
    half: bool = False  # of the page's width


class Chart(Exhibit):
    type: Literal["chart"] = "chart"
    x_label: str = ""
    categories: dict[str, str] | None = None  # x: its label; none for a numeric axis
    ticks: dict[str, str] | None = None  # the categories to label, if not all
    marks: list[Mark] = Field(default=[], max_length=200)
    rules: list[Rule] = Field(default=[], max_length=50)
    heat: Heat | None = None
    horizontal: bool = False
    stacked: bool = False
    log_x: bool = False
    palette: list[Colour] = Field(default=PALETTE, min_length=1)
    words: Words = Words("series", "lower", "upper")

    def hex(self, colour: int) -> str:
        return GREY_HEX if colour == GREY else self.palette[colour % len(self.palette)]

    def is_upright(self, rule: Rule) -> bool:
        return rule.axis == ("y" if self.horizontal else "x")

    def reach(self, rule: Rule) -> float:
        """How far across the plot a rule runs. Labelled upright ones step down, so that no label is crossed."""
        if rule.axis == "x" and rule.label:
            return 1 - 0.08 * (self.rules.index(rule) % 4)
        return 1.0

    def is_at_top(self, rule: Rule) -> bool:
        """Then there is no room above a level rule, and its label goes below."""
        values = [rule.at, *(y for mark in self.marks for y in mark.y if y is not None)]
        values += [each.at for each in self.rules if each.axis == "y"]
        return max(values) - rule.at < 0.05 * (max(values) - min(values))

    @property
    def side_labels(self) -> list[str]:
        """Those that run down the side, each needing its own height."""
        if self.heat:
            return self.heat.rows
        return list((self.categories or {}).values()) if self.horizontal else []

    @property
    def ceiling(self) -> float | None:
        """For a histogram, a top for the value axis that leaves room for the rules' labels."""
        peak = max((value or 0 for mark in self.marks if mark.kind == "area" for value in mark.y), default=0)
        return peak / (0.98 - 0.08 * min(len(self.rules), 4)) if peak else None

    @property
    def is_waterfall(self) -> bool:
        """Whether it has bars alone, one in each category, and some of them float."""
        if self.categories is None:
            return False
        return all(mark.kind == "bars" for mark in self.marks) and any(mark.low for mark in self.marks)

    @property
    def steps(self) -> list[Step]:
        """A waterfall's bars, in order."""
        return [
            Step(label, mark, start, end)
            for category, label in (self.categories or {}).items()
            for mark in self.marks
            for x, start, end in zip(mark.x, mark.low or [0.0] * len(mark.x), mark.y, strict=False)
            if x == category and start is not None and end is not None
        ]

    @property
    def columns(self) -> list[Column]:
        """The marks' values by category. Each row of a heat map counts as a line."""
        categories, marks, found = list(self.categories or {}), list(self.marks), []
        if self.heat:
            for place, (name, row) in enumerate(zip(self.heat.rows, self.heat.values, strict=False)):
                marks.append(Mark(kind="line", name=name, x=categories, y=row, colour=place))
        for mark in marks:
            for part, (heading, values) in enumerate(self.parts(mark)):
                held: dict[Any, list[Value]] = {x: [] for x in (*categories, *mark.x)}
                for x, value in zip(mark.x, values, strict=False):
                    held[x].append(value)
                for turn in range(max([1, *map(len, held.values())])):
                    own = [held[x][turn] if turn < len(held[x]) else None for x in categories]
                    found.append(Column(heading, mark, own, mark.low is not None and part == 0, is_repeat=turn > 0))
        return found

    def numbers(self) -> list[list[Cell]]:
        """What is plotted, under a row of headings: a column a series, for a numeric axis a row a point, and for a
        waterfall a row a bar."""
        if self.is_waterfall:
            bars: list[list[Cell]] = [[each.label, each.end - each.start, each.start, each.end] for each in self.steps]
            return [[self.x_label or self.words.series, self.units, self.words.start, self.words.end], *bars]
        return self._by_point() if self.categories is None else self._by_category(self.categories)

    def _by_point(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = [[self.words.series, self.x_label, self.units]]
        for mark in self.marks:
            along: Sequence[Cell] = mark.x
            for name, values in self.parts(mark):
                rows += [[name, x, y] for x, y in zip(along, values, strict=False)]
        for rule in self.rules:
            if rule.label:
                rows.append([rule.label, rule.at, None] if rule.axis == "x" else [rule.label, None, rule.at])
        return rows

    def _by_category(self, categories: dict[str, str]) -> list[list[Cell]]:
        columns = self.columns
        body: list[list[Cell]] = [
            [x if self.ticks else label, *(column.values[row] for column in columns)]
            for row, (x, label) in enumerate(categories.items())
        ]
        return [[self.x_label or self.words.series, *(column.heading for column in columns)], *body]

    def parts(self, mark: Mark) -> list[tuple[str, list[Value]]]:
        """A mark's named columns of numbers: its values, or its lower and upper ends."""
        if mark.low is None:
            return [(mark.name, mark.y)]
        return [(f"{mark.name}, {self.words.lower}", mark.low), (f"{mark.name}, {self.words.upper}", mark.y)]


class Table(Exhibit):
    type: Literal["table"] = "table"
    headings: list[str]
    formats: list[Format]
    row_formats: list[Format] = []  # if given, each row's stands in for `g`
    rows: list[list[Cell]] = Field(max_length=20_000)
    sparks: dict[int, list[list[Value]]] = {}  # column: each row's recent values, for a small line on the page

    def numbers(self) -> list[list[Cell]]:
        return [list(self.headings), *self.rows]

    def texts(self) -> list[list[str]]:
        texts = []
        for row, own in zip(self.rows, self.row_formats or ["g"] * len(self.rows), strict=False):
            forms = [own if form == "g" else form for form in self.formats]
            texts.append([formatted(cell, form, self.separators) for cell, form in zip(row, forms, strict=False)])
        return texts
