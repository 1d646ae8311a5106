"""Name a table's columns from the rows above its first date."""

import re
from collections import Counter
from collections.abc import Sequence

from services.reading.dates import without_footnote
from services.reading.grid import Grid, letters, text_of
from services.reading.numbers import number

MOST_ROWS = 4
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|%|(en |in |em )?"
    r"(percent|porcentaje|millones|miles|millions?|thousands|billions?|milh[oõ]es)\b.{0,30}"
    r"|[a-z]{0,2}\$|usd|eur|cop|units?|unidades|[-=_ ]+",
    re.IGNORECASE,
)


def is_label(cell: object) -> bool:
    return isinstance(cell, str) and number(cell) is None


def label(cell: object) -> str:
    text = re.sub("[\u200b-\u200f\ufeff]", "", text_of(cell))
    if text.endswith((")", "]")) and not text[-2].isdigit():  # a unit or a code, not a footnote's number
        return text
    return without_footnote(text) or text


def header_rows(grid: Grid, above: range, columns: Sequence[int]) -> list[int]:
    """The nearest rows that label `columns`, top first. Titles and lines of units are passed over."""
    rows: list[int] = []
    for row in reversed(above):
        cells = [cell for cell in grid.cells[row, columns] if cell is not None]
        labels = [cell for cell in cells if is_label(cell)]
        codes = not rows and len(cells) == len(columns) and all(text_of(cell).isdigit() for cell in cells)
        if not labels and not codes:
            if rows and not grid.turned:
                break
            continue
        if rows and not grid.turned and grid.rows[rows[0]] - grid.rows[row] > 2:
            break
        rows.insert(0, row)
        if len(rows) == MOST_ROWS:
            break
    while len(rows) > 1 and _only_remarks(grid, rows, columns):
        rows.pop()
    return rows


def _only_remarks(grid: Grid, rows: list[int], columns: Sequence[int]) -> bool:
    """Whether the last of the rows gives units or column numbers, under rows that give names."""
    cells = [text_of(cell) for cell in grid.cells[rows[-1], columns] if cell is not None]
    named = sum(any(grid.cells[row, column] is not None for row in rows[:-1]) for column in columns)
    return named >= len(cells) and all(_UNIT.fullmatch(cell) or cell.isdigit() for cell in cells)


def column_names(grid: Grid, rows: list[int], columns: Sequence[int]) -> tuple[list[str], list[int]]:
    """Names made of as few header rows as tell the columns apart, and the rows used. A group's label reaches right
    over the columns that have none."""
    names = [""] * len(columns)
    parts: list[list[str]] = [[] for _ in columns]
    used: list[int] = []
    for row in reversed(rows):
        if all(names) and len(set(names)) == len(names):
            break
        if all(names) and len({label(cell) for cell in grid.cells[row, columns]}) == 1:
            continue  # a title merged across the table
        group = ""
        for place, column in enumerate(columns):
            own = label(grid.cells[row, column])
            group = own or (group if parts[place] else "")
            if group and group not in parts[place]:
                parts[place].insert(0, group)
        names = [" - ".join(pieces) for pieces in parts]
        used.append(row)
    return _distinct(names, grid, columns), used


def _distinct(names: list[str], grid: Grid, columns: Sequence[int]) -> list[str]:
    """A label that repeats down a list of items takes that of the item above it; failing that, its place."""
    counts = Counter(names)
    longer = []
    for place, name in enumerate(names):
        rarer = (other for other in reversed(names[max(0, place - 30) : place]) if 2 * counts[other] <= counts[name])
        parent = next(rarer, "") if grid.turned and name else ""
        longer.append(f"{parent} - {name}" if parent else name)
    counts = Counter([*longer, "period"])
    places = [str(grid.columns[c] + 1) if grid.turned else letters(int(grid.columns[c])) for c in columns]
    return [
        name if name and counts[name] == 1 else f"{name} [{place}]".strip()
        for name, place in zip(longer, places, strict=True)
    ]
