"""A waterfall that can be edited: change an amount, and every later bar moves.

Each bar stands on a clear one. Excel stacks what is above zero apart from what is below, so a bar has a part on each
side, and one that crosses zero has both.
"""

from collections.abc import Callable
from typing import Any

from xlsxwriter import Workbook

from services.exhibits.description import Chart, Mark, Step
from services.exports.excel.cells import Cells, Formula

AMOUNT, START, END = 1, 2, 3  # the table's columns
# For a bar between two ends: the formula, and the same in Python.
_Part = tuple[str, Callable[[float, float], float]]
_CLEAR: _Part = "MAX(0,MIN({ends}))+MIN(0,MAX({ends}))", lambda low, high: max(0, low) + min(0, high)
_SIDES: dict[str, _Part] = {
    "> 0": ("MAX(0,{ends})-MAX(0,MIN({ends}))", lambda low, high: max(0, high) - max(0, low)),
    "< 0": ("MIN(0,{ends})-MIN(0,MAX({ends}))", lambda low, high: min(0, low) - min(0, high)),
}


def waterfall(book: Workbook, cells: Cells, exhibit: Chart) -> Any:
    steps = exhibit.steps
    _chain(cells, steps, book.add_format({"num_format": "#,##0.0000##"}))
    chart = book.add_chart({"type": "bar" if exhibit.horizontal else "column", "subtype": "stacked"})
    clear = cells.add_working("0 →", [_part(cells, row, step, _CLEAR) for row, step in enumerate(steps)])
    chart.add_series(cells.series(clear) | {"fill": {"none": True}, "border": {"none": True}, "gap": 50})
    for mark in exhibit.marks:
        for side, part in _SIDES.items():
            column = cells.add_working(f"{mark.name} {side}", _in_its_colour(cells, exhibit, mark, part))
            chart.add_series(cells.series(column) | {"fill": {"color": exhibit.hex(mark.colour)}})
    return chart


def _chain(cells: Cells, steps: list[Step], look: Any) -> None:
    """A step starts where the one before it ended, and a total that they add up to is their sum."""
    rounding = 1e-4 * max(abs(step.end) for step in steps)
    for row, step in enumerate(steps):
        column, value = (AMOUNT, step.end) if step.is_total else (START, step.start)
        if row and abs(value - steps[row - 1].end) <= rounding:
            cells.write(row, column, Formula(f"={cells.address(row - 1, END)}", value), look)
        cells.write(row, END, Formula(f"={cells.address(row, START)}+{cells.address(row, AMOUNT)}", step.end), look)


def _part(cells: Cells, row: int, step: Step, part: _Part) -> Formula:
    text, length = part
    ends = f"{cells.address(row, START)}:{cells.address(row, END)}"
    return Formula("=" + text.format(ends=ends), length(min(step.start, step.end), max(step.start, step.end)))


def _in_its_colour(cells: Cells, exhibit: Chart, mark: Mark, part: _Part) -> list[Formula | None]:
    """The bars of one mark. Where rises and falls have a colour each, a step takes that of its amount's sign."""
    steps, floating = exhibit.steps, [each for each in exhibit.marks if each.low]
    is_by_sign = len(floating) == 2 and all(
        step.is_total or (step.end > step.start) == (step.mark is floating[0]) for step in steps
    )
    found: list[Formula | None] = []
    for row, step in enumerate(steps):
        bar = _part(cells, row, step, part)
        if is_by_sign and mark.low and not step.is_total:
            sign = f"{cells.address(row, AMOUNT)}{'>' if mark is floating[0] else '<='}0"
            found.append(Formula(f"=IF({sign},{bar.text[1:]},0)", bar.value if step.mark is mark else 0))
        else:
            found.append(bar if step.mark is mark else None)
    return found
