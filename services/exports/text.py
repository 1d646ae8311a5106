"""CSV in one dialect: UTF-8, commas, decimal points, full precision. Text never starts a spreadsheet formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import pandas as pd

MEDIA_TYPES = {
    "png": "image/png",
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "html": "text/html",
    "zip": "application/zip",
}
ROWS_AT_ONCE = 100_000
# A spreadsheet set to semicolons or tabs ignores our quotes, so it also starts a cell at those and at line breaks.
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\n]))(?=(?:[^\S\t\n]|["\x00])*[-=+@－＝＋＠])')


def plain(cell: Any) -> Any:
    """Text that a spreadsheet could run as a formula gets an apostrophe before it."""
    if not isinstance(cell, str) and pd.api.types.is_scalar(cell):
        return cell
    text = str(cell).replace("\r\n", "\n").replace("\r", "\n")  # the csv module leaves a lone \r unquoted
    return text if text.isalnum() else _FORMULA_START.sub("'", text)


def rows_csv(rows: Iterable[Sequence[Any]], remarks: Iterable[str] = ()) -> str:
    """Each remark follows the table on one line, of two cells. The first is #, by which R and pandas can skip the line.
    The second is quoted if need be, so a spreadsheet shows it whole."""
    closing = (["#", " ".join(remark.split())] for remark in remarks)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([plain(cell) for cell in row] for row in chain(rows, closing))
    return text.getvalue()


def csv_pieces(table: pd.DataFrame, with_headings: bool = True) -> Iterator[str]:
    if with_headings:
        yield rows_csv([list(table)])
    for first in range(0, len(table), ROWS_AT_ONCE):
        rows = table.iloc[first : first + ROWS_AT_ONCE].set_axis(range(table.shape[1]), axis=1)
        texts = [
            name for name in rows if rows[name].dtype.kind in "OU" and not isinstance(rows[name].dtype, pd.PeriodDtype)
        ]
        for name in texts:
            rows[name] = rows[name].astype(object).map(plain)
        yield rows.to_csv(index=False, header=False, lineterminator="\n")


def frame_csv(table: pd.DataFrame) -> str:
    return "".join(csv_pieces(table))


def file_name(title: str, suffix: str) -> str:
    return f"{re.sub(r'[^0-9A-Za-zÀ-ÖØ-öø-ÿ]+', '-', title).strip('-')[:80] or 'cartera'}.{suffix}"


def printable(text: str) -> str:
    """Without the control characters that XML cannot hold. Two of them are Word's own breaks of a line."""
    return re.sub(r"[\x00-\x08\x0e-\x1f\ufffe\uffff]", "", re.sub(r"[\x0b\x0c]", "\n", text))
