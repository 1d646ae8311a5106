"""Numbers and long names as text."""

import math
import textwrap

Cell = str | float | None


def shortened(text: str, most: int) -> str:
    """Long names often differ only at their ends, so the middle goes."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"


def wrapped(text: str, width: int) -> list[str]:
    """A name in lines. Only one that is longer than any real name is cut."""
    return textwrap.wrap(shortened(text, 200), width, break_on_hyphens=False) or [""]


def form_for(uncertainty: float | None) -> str:
    """The format that ends at the second digit of an uncertainty, such as a standard error."""
    if uncertainty is None or not math.isfinite(uncertainty) or uncertainty < 1e-5:
        return "g"
    return str(max(0, 1 - math.floor(math.log10(uncertainty))))


def localised(text: str, separators: str) -> str:
    return text.translate(str.maketrans(".,", separators))


def formatted(cell: Cell, form: str, separators: str) -> str:
    """`g` gives about four significant digits and `p` suits a p-value."""
    if isinstance(cell, str):
        return cell
    if cell is None or not math.isfinite(cell):
        return "–"
    if form == "p":
        text = "<0.001" if cell < 0.001 else f"{cell:.3f}"
    elif form.isdigit():
        text = f"{cell:z,.{form}f}"
    elif cell == 0:
        text = f"{cell:.0f}"
    elif 1e-5 <= abs(cell) < 1e15:
        decimals = max(0, 3 - math.floor(math.log10(abs(cell))))
        text = f"{cell:,.{decimals}f}"
    else:
        text = f"{cell:.2e}"
    return localised(text, separators)
