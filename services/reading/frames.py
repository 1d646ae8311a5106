"""Take a pandas DataFrame as a table. Its numbers are kept as they are; its dates and text are read as a file's."""

import numpy as np
import pandas as pd
from pandas.api import types

from models.core.messages import InputError, msg, some
from models.core.names import fold
from models.core.periods import frequency
from services.reading import roles, shaping
from services.reading.axis import DATE_HEADER, to_periods
from services.reading.blocks import Block
from services.reading.columns import Column
from services.reading.dates import Stamp, stamp
from services.reading.finishing import Piece, Reading, finish
from services.reading.grid import Address, Log, text_of
from services.reading.options import ReadOptions
from services.reading.reader import require_mapped_columns, roles_of

CALENDAR = ("D", "M", "Q-DEC", "Y-DEC")  # pandas' names for days, months, and calendar quarters and years


def read_frame(frame: pd.DataFrame, options: ReadOptions, lenient_columns: bool = False) -> Reading:
    """The result shares nothing with `frame`, so later changes to one do not reach the other."""
    if frame.empty:
        raise InputError("The table has no rows or no columns. Check how it was built.")
    frame, log = _flat(_with_periods(frame)), Log()
    dates = _date_column(frame, options)
    periods = None
    if dates is not None:
        column = frame.pop(dates)
        is_registry = roles.record_kind(roles.suggest(list(frame), {})) == "registry"
        periods = _periods(column, is_registry, log)
    require_mapped_columns(list(frame), options, lenient_columns)
    block = Block(
        sheet="DataFrame",
        title="",
        periods=periods,
        names=list(frame),
        cells=np.full(frame.shape, None, dtype=object),  # filled only for the columns that need reading
        address=lambda row, column: Address(int(row) + 1, column + 1),  # as in its CSV, with the period first
    )
    mapped = roles_of(block, options)
    if periods is None and roles.record_kind(mapped) != "lenders":
        raise InputError(
            "The table has no dates. Give it a 'period' column, or a period or date index. Only a table of lenders, "
            "with the columns lender, loans, provisions, capital and rwa, needs none."
        )
    role_of = {header: role for role, header in mapped.items()}
    columns = {} if periods is None else {"period": periods}
    for place, (name, values) in enumerate(frame.items()):
        columns[name] = _typed(values, block, place, role_of.get(name), options, log)
    table = shaping.one_spelling(pd.DataFrame(columns), mapped, block, log)
    table = shaping.shape(shaping.with_roles(table, mapped), block, options, log)
    return finish(Piece("DataFrame", table, block.units), options, log)


def _is_dated(values: pd.Series | pd.Index) -> bool:
    return isinstance(values.dtype, pd.PeriodDtype) or types.is_datetime64_any_dtype(values.dtype)


def _with_periods(frame: pd.DataFrame) -> pd.DataFrame:
    """A date index with a quarterly or yearly `freq`, as after `resample`, says which months each row covers."""
    step = frame.index.freq if isinstance(frame.index, pd.DatetimeIndex) else None
    if step is None:
        return frame
    name = step.rule_code.removeprefix("B")  # business days make no difference to the month
    months = step.n * {"M": 1, "Q": 3, "Y": 12}.get(name[0], 0)
    if abs(months) not in (3, 12) or name[1:2] not in ("S", "E"):
        return frame
    month = frame.index[0].month
    months_before = month - 1 if name[1] == "S" else month  # in the year, before a period's start or up to its end
    if months_before % abs(months):
        raise _not_calendar(step.freqstr)
    return frame.set_axis(frame.index.tz_localize(None).to_period("Q" if abs(months) == 3 else "Y"))


def _not_calendar(frequency: str) -> InputError:
    return InputError(
        "Periods of frequency '{frequency}' are not calendar months, quarters or years. Convert them first.",
        frequency=frequency,
    )


def require_calendar(frequency: str) -> None:
    if frequency not in CALENDAR:
        raise _not_calendar(frequency)


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """With one row of headings, all text, and with the index's dates and named levels as columns."""
    names = [" - ".join(filter(None, map(text_of, name))) if isinstance(name, tuple) else str(name) for name in frame]
    flat = frame.set_axis(names, axis="columns").reset_index(drop=True)
    for place in reversed(range(frame.index.nlevels)):
        level = frame.index.get_level_values(place)
        if level.name is not None:
            name = str(level.name)
        elif _is_dated(level) or level.inferred_type == "date":
            name = "period"
        else:
            continue
        if name not in flat:
            flat.insert(0, name, level)
        elif _is_dated(level) and not _same_dates(level, flat[name]):
            raise InputError("The index and the column '{name}' give different dates. Drop one of them.", name=name)
    if flat.columns.has_duplicates:
        repeated = flat.columns[flat.columns.duplicated()].unique()
        raise InputError("More than one column is called {names}. Give each its own name.", names=some(repeated))
    return flat


def _same_dates(index: pd.Index, column: pd.Series | pd.DataFrame) -> bool:
    """At the coarser frequency of the two, and no finer than the month."""
    if isinstance(column, pd.DataFrame):  # a repeated heading, which is refused next
        return True
    for first, second in set(zip(map(_stamp, index), map(_stamp, column), strict=True)):
        if not first or not second or first.year != second.year:
            return False
        quarters = [each.quarter or (each.month + 2) // 3 for each in (first, second)]
        if (first.month and second.month and first.month != second.month) or (all(quarters) and len(set(quarters)) > 1):
            return False
    return True


def _stamp(cell: object) -> Stamp | None:
    """None unless the cell has one reading as a date."""
    found = None if pd.isna(cell) else stamp(str(cell) if isinstance(cell, pd.Period) else cell)
    return found if found and found.year and not found.open else None


def _date_column(frame: pd.DataFrame, options: ReadOptions) -> str | None:
    """The chosen column, else `period`, else the only one that holds dates."""
    if options.date_column:
        chosen = roles.find_column(options.date_column, frame.columns)
        if chosen is None or ("period" in frame and chosen != "period"):
            raise InputError(
                "'{key}' cannot be '{value}'. Choose among: {choices}.",
                key="date_column",
                value=options.date_column,
                choices=["period"] if "period" in frame else some(frame.columns, 30),
            )
        return chosen
    if named := roles.find_column("period", frame.columns):
        return named
    dated = [name for name in frame if _is_dated(frame[name]) or types.infer_dtype(frame[name]) == "date"]
    if not dated:
        headed = [name for name in frame if DATE_HEADER.search(fold(name))]
        dated = [name for name in headed if all(map(_stamp, frame[name].drop_duplicates()))]
    if len(dated) > 1:
        raise InputError("Several columns hold dates: {names}. Call the one to use 'period'.", names=some(dated))
    return dated[0] if dated else None


def _periods(dates: pd.Series, is_registry: bool, log: Log) -> pd.PeriodIndex:
    """At the frequency that the dates show, as in a file: month ends are months, and every third month a quarter."""
    if isinstance(dates.dtype, pd.PeriodDtype):
        require_calendar(dates.array.freqstr)
    codes, distinct = pd.factorize(dates)
    if (codes < 0).any():
        raise InputError("Rows with no period: {count:,}. Drop them, or give them one.", count=int((codes < 0).sum()))
    cells = distinct.tolist()
    stamps = [_stamp(cell) for cell in cells]
    if all(stamps):
        periods, _ = to_periods(stamps, infer_years=not is_registry)
        unread = periods.isna()
    else:
        unread = np.array([found is None for found in stamps])
    if unread.any():
        raise InputError(
            "'{text}' is not a clear date, or not of the others' frequency. Use pandas' dates or periods, or text "
            "such as 2018-06, 2018Q2 or 2018.",
            text=str(cells[unread.argmax()]),
        )
    month = stamps[0].month if stamps[0] else 0
    if (frequency(periods) == "Q" and month % 3 == 2) or (frequency(periods) == "Y" and 1 < month < 12):
        log.add(
            msg("Each date was given to the calendar quarter or year that holds it. Check that they are not fiscal.")
        )
    return periods[codes]


def _typed(
    values: pd.Series, block: Block, place: int, role: str | None, options: ReadOptions, log: Log
) -> np.ndarray | pd.Categorical:
    """Doubles, or labels."""
    is_number = types.is_any_real_numeric_dtype(values.dtype) or types.is_bool_dtype(values.dtype)
    if role not in roles.TEXT_ROLES and (is_number or types.infer_dtype(values) in ("decimal", "boolean")):
        numbers = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if np.isinf(numbers).any():
            log.add(msg("Infinite values of '{name}' were read as missing.", name=values.name))
        return np.where(np.isinf(numbers), np.nan, numbers)
    if values.dtype == object:
        values = values.map(lambda cell: cell if types.is_scalar(cell) else str(cell))
    block.cells[:, place] = values.astype(object).where(values.notna() & values.ne(""), None)
    column = Column(block, place, role)
    return column.text() if column.is_text else column.values(options.decimal, None, log)
