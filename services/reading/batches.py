"""Delimited text in batches of columns. Arrow parses a piece where it is sure to agree with the csv module, which
reads a small file and every other piece."""

import io
from collections.abc import Iterator
from itertools import zip_longest
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from models.core import progress
from models.core.messages import InputError
from services.reading import text
from services.reading.budget import Budget, require_cells
from services.reading.options import MOST_COLUMNS

PIECE_BYTES = 4 * 2**20
LONGEST_ROW = 8 * 2**20
SLOWER = 10  # the csv module, than Arrow


class Batch(NamedTuple):
    rows: int
    columns: dict[int, pa.Array]  # by place in the sheet; a blank one may be absent


def text_batches(
    file: IO[bytes], sheet: str, encoding: str, separator: str, first_row: int, budget: Budget
) -> Iterator[Batch]:
    """The rows from `first_row` on, counted from 0."""
    size = file.seek(0, io.SEEK_END)
    rows = 0
    rest = ""
    for piece, is_last in text.decoded_pieces(file, encoding, PIECE_BYTES):
        progress.report(0.8 * file.tell() / size)
        content = rest + piece
        end = len(content) if is_last else _end_of_rows(content)
        batch = _regular(content[:end], separator)
        if batch is None:
            batch, end = _irregular(content[:end], sheet, separator, rows, is_last, budget)
        rest = content[end:]
        if len(rest) > LONGEST_ROW:
            raise text.not_a_table()
        skipped = max(0, first_row - rows)
        rows += batch.rows
        if batch.rows > skipped:
            yield Batch(batch.rows - skipped, {place: cells[skipped:] for place, cells in batch.columns.items()})


def _end_of_rows(content: str) -> int:
    """After the last line break that seems to lie outside quotes."""
    last = end = content.rfind("\n") + 1 or content.rfind("\r", 0, -1) + 1
    quotes = content.count('"', 0, end) if '"' in content else 0
    for _ in range(2 * text.MOST_LINES):
        if quotes % 2 == 0:
            return end
        previous = content.rfind("\n", 0, end - 1) + 1
        quotes -= content.count('"', previous, end)
        end = previous or last
    return last


def _regular(content: str, separator: str) -> Batch | None:
    """None unless the rows are of one length, and quotes stand only around whole cells."""
    if not content or content[0] == "\ufeff" or separator not in ",;|\t" or "\0" in content:
        return None
    data = content.encode()
    quoted = '"' in content
    cell = rf'(?:"(?:[^"]|"")*"|[^"{separator}\r\n]*)'
    whole = rf"^(?:{cell}[{separator}\r\n])*{cell}$"
    if quoted and not pc.match_substring_regex(pa.scalar(data), whole).as_py():
        return None
    width = len(_first_row(content, separator))
    if not 1 < width <= MOST_COLUMNS:
        return None
    names = [str(place) for place in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
            csv.ParseOptions(delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = {
        place: cells.combine_chunks() for place, cells in enumerate(table.columns) if cells.null_count < len(cells)
    }
    for cells in columns.values():
        if pc.max(pc.binary_length(cells)).as_py() > text.LONGEST_CELL:
            return None
        if quoted and pc.max(pc.count_substring(cells, "\n")).as_py() > text.MOST_LINES:
            return None
    return Batch(len(table), columns)


def _first_row(content: str, separator: str) -> list[str]:
    try:
        return next(text.delimited_rows(io.StringIO(content[:100_000], newline=""), separator))
    except InputError:  # it is raised again, with the row's number
        return []


def _irregular(
    content: str, sheet: str, separator: str, rows_before: int, is_last: bool, budget: Budget
) -> tuple[Batch, int]:
    """The rows, and where they end. The last may go on in the next piece, so it is left for that."""
    budget.stream(SLOWER * (content.count(separator) + 4 * text.count_lines(content)))
    lines = io.StringIO(content, newline="")
    rows = []
    start = end = 0  # of the last row
    for row in text.delimited_rows(lines, separator, rows_before):
        rows.append(row)
        start, end = end, lines.tell()
    if not is_last:
        rows, end = rows[:-1], start
    width = max(map(len, rows), default=0)
    require_cells(sheet, len(rows), width)
    budget.stream(len(rows) * width)
    columns = {place: pa.array(cells, pa.string()) for place, cells in enumerate(zip_longest(*rows)) if any(cells)}
    return Batch(len(rows), columns), end
