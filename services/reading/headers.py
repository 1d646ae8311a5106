"""Name a table's columns from the rows above its first date."""

import re
from collections import Counter
from collections.abc import Sequence

from models.core.names import fold
from services.reading.dates import without_footnote
from services.reading.grid import Grid, letters, text_of
from services.reading.numbers import number
from services.reading.vocabulary import UNITS_HEADING, unit_in

MOST_ROWS = 4
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|%|(en |in |em )?"
    r"(percent|porcentaje|millones|miles|millions?|thousands|billions?|milh[oõ]es)\b.{0,30}"
    r"|[a-z]{0,2}\$|usd|eur|cop|units?|unidades|[-=_ ]+",
    re.IGNORECASE,
)
_DESCRIBES = re.compile(
    "(.*_)?(notes?|notas?|comments?|observaciones|footnotes?|sources?|fuente|fonte|frequency|frecuencia|status)"
)
_CODE = re.compile("(.*_)?(code|cod|codigo|iso3?|id)(_.*)?")


def is_label(cell: object) -> bool:
    return isinstance(cell, str) and number(cell) is None


def label(cell: object) -> str:
    text = re.sub("[\u200b-\u200f\ufeff]", "", text_of(cell))
    if text.endswith((")", "]")) and not text[-2].isdigit():  # a unit or a code, not a footnote's number
        return text
    return without_footnote(text) or text


def is_remark(text: str) -> bool:
    """A unit or a formula under a heading, such as "(millones)" or "(d)=(a)+(b)"."""
    return bool(_UNIT.fullmatch(text) or re.match(r"\(\w\)\s*[-=+/*]", text))


def units_of(grid: Grid, rows: range, columns: Sequence[int], titles: list[str]) -> list[str]:
    """Each column's unit: from a row of units among these `rows`, else from its heading, else from the titles."""
    general, units = unit_in(titles), []
    headed = [row for row in rows if grid.turned and UNITS_HEADING.fullmatch(_heading(grid, row, columns))]
    for column in columns:
        cells = [text_of(cell) for cell in grid.cells[headed or rows[-MOST_ROWS:], column] if is_label(cell)]
        stated = cells if headed else [cell.strip("()[] ") for cell in cells if _UNIT.fullmatch(cell)]
        stated = [cell for cell in stated if len(cell) > 1 or cell in "%$"]
        units.append(", ".join(filter(None, stated))[:60] or unit_in(cells) or general)
    return units


def _heading(grid: Grid, row: int, columns: Sequence[int]) -> str:
    """Where dates run across, what stands over a column of labels."""
    above = [cell for cell in grid.cells[row, : columns[0]] if cell is not None]
    return fold(above[-1]) if above else ""


def item_names(grid: Grid, rows: range, columns: Sequence[int]) -> tuple[list[str], list[int]]:
    """As `column_names`, where dates run across and `rows` are the sheet's columns of labels.

    If some of those only describe the series (notes, units, a source) and that spoils the names, they are made of
    the others: words before units, and units before codes, as far as each tells more series apart.
    """
    names, used = column_names(grid, header_rows(grid, rows, columns), columns)
    headings = {row: _heading(grid, row, columns) for row in rows if grid.filled[row, columns].any()}
    describing = [row for row, text in headings.items() if _DESCRIBES.fullmatch(text) or UNITS_HEADING.fullmatch(text)]
    naming = [row for row in headings if row not in describing and headings[row]]
    is_spoilt = any(re.search(r"\[\d+\]$", name) for name in names) or not set(used) - set(describing)
    is_spoilt |= any(not grid.filled[row, columns].all() for row in describing if row in used)
    if not naming or not is_spoilt or not all(headings.values()):
        return names, used
    codes = [row for row in naming if _CODE.fullmatch(headings[row])]
    units = [row for row in describing if UNITS_HEADING.fullmatch(headings[row])]
    labels = {row: _labels(grid, row, columns, carried=row in naming) for row in [*naming, *units]}
    chosen: list[int] = []
    for row in [*(row for row in reversed(naming) if row not in codes), *units, *reversed(codes)]:
        if _distinct_count(labels, [*chosen, row]) > _distinct_count(labels, chosen):
            chosen.append(row)
    parts = zip(*(labels[row] for row in sorted(chosen)), strict=True)
    return distinct_names([" - ".join(filter(None, each)) for each in parts], grid, columns), [*chosen, *units]


def _labels(grid: Grid, row: int, columns: Sequence[int], carried: bool) -> list[str]:
    """If `carried`, a label that is written once stands for the blanks after it."""
    texts = [label(cell) for cell in grid.cells[row, columns]]
    for place in range(1, len(texts)) if carried else ():
        texts[place] = texts[place] or texts[place - 1]
    return texts


def _distinct_count(labels: dict[int, list[str]], rows: list[int]) -> int:
    return len(set(zip(*(labels[row] for row in rows), strict=True)))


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
    return distinct_names(names, grid, columns), used


def distinct_names(names: list[str], grid: Grid, columns: Sequence[int]) -> list[str]:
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
