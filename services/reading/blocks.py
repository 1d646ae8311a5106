"""One table's raw cells, as each layout hands them on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from models.core.messages import msg
from services.reading.axis import Axis
from services.reading.grid import Address, Grid
from services.reading.headers import is_label, label

TITLES = msg("{sheet}, {cells}: left out as titles, notes, or cells with no date.")
TOTALS = msg("{sheet}, {cells}: left out as totals for a longer period than the rest.")
UNDATED = msg("{sheet}, {cells}: left out because the date is missing or unreadable. Correct it if these are data.")


@dataclass(kw_only=True)
class Block:
    """One table's raw cells. `address` gives the place in the sheet of a row and column of `cells`."""

    sheet: str
    title: str
    periods: pd.PeriodIndex | None
    names: list[str]
    cells: np.ndarray
    address: Callable[[Any, int], Address]
    axis: Axis | None = None
    columns: list[int] = field(default_factory=list)  # of the sheet
    first_row: int = 0  # of the sheet: the first under the headings
    units: dict[str, str] = field(default_factory=dict)  # by name
    is_snapshot: bool = False  # its date is not from a column of dates
    has_headings: bool = True


def title_over(grid: Grid, above: range, span: range) -> str:
    """The nearest line of text above a table."""
    cells = grid.cells[above.start : above.stop, span.start : span.stop][::-1].flat
    return next((label(cell)[:80] for cell in cells if is_label(cell) and not str(cell).startswith("(")), "")
