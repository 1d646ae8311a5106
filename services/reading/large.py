"""Files too large for a grid, such as a national registry. Their first rows say where the table starts and which
columns date it. All else is decided by every row, as `layout.py` decides it for a small file."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from models.core import progress
from models.core.messages import InputError, Message
from services.reading import layout, roles
from services.reading.axis import Axis, row_stamps, to_periods
from services.reading.batches import Batch
from services.reading.blocks import TITLES, TOTALS, UNDATED, Block
from services.reading.budget import require_streamable
from services.reading.dates import stamp
from services.reading.gathering import WORD, LabelGatherer, Labels, NumberGatherer, Numbers, holds_numbers
from services.reading.grid import Address, Grid, Log, require_width, text_of
from services.reading.headers import column_names, header_rows, is_label
from services.reading.layout import Stamps
from services.reading.options import Ambiguous, ReadOptions
from services.reading.streamed_columns import NumberColumn, TextColumn
from services.storage.categories import release_memory

Batches = Callable[[int], Iterator[Batch]]  # from a row of the sheet on
Gatherers = dict[int, LabelGatherer | NumberGatherer]  # by place in the sheet


def not_one_table() -> InputError:
    return InputError("A file this large must be one table with a header row and dates down. Save it that way.")


def sample_blocks(grid: Grid, file_name: str, options: ReadOptions, log: Log) -> list[Block]:
    """The first table in the first rows, if there is one. A doubt about its dates is left for all rows to settle."""
    for order in (options.date_order, "dmy", "mdy"):
        quiet = Log(dict(log.guesses), log.budget)
        try:
            blocks = layout.find_blocks(grid, file_name, options.model_copy(update={"date_order": order}), quiet)
            break
        except Ambiguous:
            if options.date_order or order == "mdy":
                raise
    if blocks and (quiet.guesses["layout"] != "down" or any(block.axis != blocks[0].axis for block in blocks)):
        raise not_one_table()
    log.guesses["layout"] = "down"
    for note in quiet.general_notes:
        log.add(note)
    return blocks[:1]


class Stream:
    """The whole of the table that `sample` begins. `block` has its names, periods and addresses, but no cells."""

    def __init__(
        self, batches: Batches, grid: Grid, sample: Block, gatherers: Gatherers, options: ReadOptions, log: Log
    ) -> None:
        """`gatherers` take the columns as the sample has them, numbers or labels. Others may come later."""
        self.batches, self.sheet, self.log = batches, grid.sheet, log
        self.first_row = sample.first_row
        self.rows = 0
        self.gathered = self._gather(gatherers, others=True)
        above = grid.rows < self.first_row
        self.above = replace(grid, cells=grid.cells[above], rows=grid.rows[above]).widened(self.gathered)
        if sample.axis:
            dates = {int(grid.columns[column]): kind for column, kind in sample.axis.columns.items()}
            columns = {self._column(place): kind for place, kind in dates.items()}
            self.keep, block = self._dated(replace(sample.axis, columns=columns), sample, options)
        else:
            self.keep, block = self._undated(sample)
        kept = None if self.keep.all() else np.flatnonzero(self.keep).astype(np.int32)

        def address(row: int, column: int) -> Address:
            return Address(self.first_row + int(row if kept is None else kept[row]), block.columns[column])

        self.block = replace(block, cells=np.empty((0, len(block.names)), dtype=object), address=address)

    def columns(self, mapped: dict[str, str]) -> list[TextColumn | NumberColumn]:
        """Each column with its type. Those that the first rows passed off as numbers are read again, as labels."""
        role_of = {header: role for role, header in mapped.items()}
        typed: dict[int, TextColumn | NumberColumn] = {}
        again = {}
        for column, (name, place) in enumerate(zip(self.block.names, self.block.columns, strict=True)):
            progress.check()
            role, cells = role_of.get(name), self._kept(self.gathered.pop(place))
            if role not in roles.TEXT_ROLES and (role or not _surely_words(cells)):
                numbers = NumberColumn(_as_numbers(cells), self.block, column, role)
                if not numbers.is_text:
                    typed[place] = numbers
                    continue
            if isinstance(cells, Labels):
                typed[place] = TextColumn(cells, role)
            else:
                again[place] = role
        self.gathered.clear()
        if again:
            for place, cells in self._gather({place: LabelGatherer() for place in again}, others=False).items():
                labels = self._kept(cells)
                assert isinstance(labels, Labels)
                typed[place] = TextColumn(labels, again[place])
        return [typed[place] for place in self.block.columns]

    def _kept(self, cells: Labels | Numbers) -> Labels | Numbers:
        return cells if self.keep.all() else cells.only(self.keep)

    def _column(self, place: int) -> int:
        return int(np.searchsorted(self.above.columns, place))

    def _gather(self, gatherers: Gatherers, others: bool) -> dict[int, Labels | Numbers]:
        self.rows = 0
        for batch in self.batches(self.first_row):
            late = batch.columns.keys() - gatherers.keys() if others else set()
            width = len(gatherers) + len(late)
            require_width(self.sheet, width)
            require_streamable(self.rows + batch.rows, width)
            self.log.budget.stream(self.rows * len(late) + batch.rows * width)
            for place in late:
                gatherers[place] = NumberGatherer() if holds_numbers(batch.columns[place]) else LabelGatherer()
                gatherers[place].add(pa.nulls(self.rows, pa.string()))
            for place, gatherer in gatherers.items():
                gatherer.add(batch.columns[place] if place in batch.columns else pa.nulls(batch.rows, pa.string()))
            self.rows += batch.rows
        gathered = {}
        for place in sorted(gatherers):
            progress.check()
            gathered[place] = gatherers.pop(place).result()
            release_memory()
        return gathered

    def _undated(self, sample: Block) -> tuple[np.ndarray, Block]:
        keep = np.asarray(sum(self.gathered[place].filled.astype(np.int16) for place in sample.columns)) > 1
        self._note_titles([len(self.above.rows) - 1], sample.columns, used=keep)
        periods = None if sample.periods is None else sample.periods[:1].repeat(int(keep.sum()))
        return keep, replace(sample, periods=periods)

    def _dated(self, axis: Axis, sample: Block, options: ReadOptions) -> tuple[np.ndarray, Block]:
        dates = [int(self.above.columns[column]) for column in axis.columns]
        stamps, which = self._stamps(axis, dates, options)
        dated = np.array([part is not None for part in stamps])[which]
        counts = {place: np.count_nonzero(cells.filled & dated) for place, cells in self.gathered.items()}
        places = [place for place, count in counts.items() if count and place not in dates]
        head = header_rows(self.above, range(len(self.above.rows)), [self._column(place) for place in places])
        if head:
            headed = set(self.above.columns[self.above.filled[head].any(axis=0)]) - set(dates)
            if self.log.guesses.get("separator") == "," and len(head) == 1 and headed:
                self._require_aligned([place for place in places if place > max(headed)], dated)
            places = [place for place in places if place in headed or counts[place] > dated.sum() / 2]
        names, named_by = column_names(self.above, head, [self._column(place) for place in places])
        self.log.budget.table(len(set(places) - set(sample.columns)))
        filled = np.zeros(self.rows, dtype=bool)
        for place in places:
            filled |= self.gathered[place].filled
        amid = filled & ~dated
        amid[self.rows - np.argmax(dated[::-1]) :] = False
        self._require_one_table(np.flatnonzero(amid), places)
        amid[amid] = np.any([self.gathered[place].are_numbers(amid) for place in places], axis=0)
        periods, totals = to_periods(stamps, infer_years=roles.record_kind(roles.suggest(names, {})) != "registry")
        self._note(totals[which], places, TOTALS)
        addresses = (
            Address(self.first_row + int(row), place) for row in np.flatnonzero(amid) for place in dates + places
        )
        self.log.cells(self.sheet, addresses, UNDATED)
        self._note_titles(named_by, dates + places, used=dated | amid)
        keep = periods.notna()[which] & filled
        return keep, replace(sample, names=names, columns=places, periods=periods[which[keep]])

    def _stamps(self, axis: Axis, dates: list[int], options: ReadOptions) -> tuple[Stamps, np.ndarray]:
        """The dates of a few rows that stand for all, and for each row the one that stands for it."""
        parts = [cells for place in dates if isinstance(cells := self.gathered[place], Labels)]
        codes = parts[0].codes
        for part in parts[1:]:
            codes = pd.factorize(codes.astype(np.int64) * (len(part.distinct) + 1) + part.codes)[0]
        self.log.budget.spend(sum(len(part.distinct) for part in parts))
        years = [stamp(cell) for cell in parts[0].distinct.to_pylist()]
        carried = any(part and not part.year for part in years) or (len(parts) > 1 and not parts[0].filled.all())
        # Where a year is written once and carried down, a row's date depends on those above it.
        chosen = np.r_[True, codes[1:] != codes[:-1]] if carried else ~pd.Series(codes).duplicated().to_numpy()
        chosen[np.flatnonzero(~chosen[:100_000])[:50]] = True  # that dates repeat is a sign of their order
        rows = np.flatnonzero(chosen)
        self.log.budget.spend(len(rows))
        written = np.column_stack([np.array(part.cells(rows).to_pylist(), dtype=object) for part in parts])
        grid = Grid(
            self.sheet,
            np.vstack([self.above.cells[:, list(axis.columns)], written]),
            np.r_[self.above.rows, self.first_row + rows],
            np.array(dates),
        )
        stamps = row_stamps(grid, replace(axis, columns=dict(enumerate(axis.columns.values()))), options, self.log)
        if carried:
            return stamps[len(self.above.rows) :], np.cumsum(chosen, dtype=np.int32) - 1
        standing = np.zeros(int(codes.max()) + 2, dtype=np.min_scalar_type(len(rows)))
        standing[codes[rows]] = np.arange(len(rows))
        return stamps[len(self.above.rows) :], standing[codes]

    def _require_aligned(self, beyond: list[int], dated: np.ndarray) -> None:
        for place in beyond:
            if place - 1 in self.gathered:
                split = dated & self.gathered[place].whole_numbers() & self.gathered[place - 1].whole_numbers()
                if split.any():
                    raise layout.misaligned(self.sheet, Address(self.first_row + int(split.argmax()), place))

    def _require_one_table(self, undated: np.ndarray, places: list[int]) -> None:
        """An undated row with words over all the numbers starts another table, unless it repeats the headings."""
        numbers = {place: cells for place in places if isinstance(cells := self.gathered[place], Numbers)}
        for cells in numbers.values():
            undated = undated[cells.forms[undated] == WORD]
        for place, cells in numbers.items():
            headings = {text_of(cell) for cell in self.above.cells[:, self._column(place)]}
            if set(cells.written.cells(undated).to_pylist()) - headings:
                raise not_one_table()

    def _note(self, rows: np.ndarray, places: Iterable[int], note: Message) -> None:
        """The cells that hold something, in the rows that a mask picks."""
        for place in places:
            filled = np.flatnonzero(rows & self.gathered[place].filled)
            self.log.cells(self.sheet, (Address(self.first_row + int(row), place) for row in filled), note)

    def _note_titles(self, named_by: list[int], places: list[int], used: np.ndarray) -> None:
        unused = self.above.filled.copy()
        for row in named_by:
            unused[row, [self._column(place) for place in places]] = False
        self.log.cells(self.sheet, (self.above.address(*cell) for cell in np.argwhere(unused)), TITLES)
        self._note(~used, places, TITLES)
        self._note(np.ones(self.rows, dtype=bool), sorted(self.gathered.keys() - set(places)), TITLES)


def _surely_words(cells: Labels | Numbers) -> bool:
    """Whether a thousand cells, evenly spread, are nearly all words. That spares parsing millions of names."""
    if isinstance(cells, Numbers) or len(cells.distinct) < 1000:
        return False
    rows = np.flatnonzero(cells.filled)
    return bool(np.mean([is_label(cell) for cell in cells.cells(rows[:: len(rows) // 1000]).to_pylist()]) > 0.9)


def _as_numbers(cells: Labels | Numbers) -> Numbers:
    if isinstance(cells, Numbers):
        return cells
    gatherer = NumberGatherer()
    gatherer.add(pa.concat_arrays([cells.distinct, pa.nulls(1, pa.string())]))  # the last, for the code -1
    return gatherer.result().only(cells.codes)
