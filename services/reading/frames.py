"""Take a pandas DataFrame as a table. Its numbers are kept as they are; its dates and text are read as a file's."""

import numpy as np
import pandas as pd
from pandas.api import types

from models.core.messages import InputError, msg, some
from services.reading import roles, shaping
from services.reading.axis import to_periods
from services.reading.columns import Column
from services.reading.dates import stamp
from services.reading.grid import Address, Log, text_of
from services.reading.layout import Block
from services.reading.options import ReadOptions
from services.reading.reader import Reading, finish, require_mapped_columns, roles_of

CALENDAR = ("D", "M", "Q-DEC", "Y-DEC")  # pandas' names for days, months, and calendar quarters and years


def read_frame(frame: pd.DataFrame, options: ReadOptions, lenient_columns: bool = False) -> Reading:
    """The result shares nothing with `frame`, so later changes to one do not reach the other."""
    if frame.empty:
        raise InputError("The table has no rows or no columns. Check how it was built.")
    frame, log = _flat(frame), Log()
    dates = _date_column(frame, options)
    periods = None
    if dates is not None:
        column = frame.pop(dates)
        periods = _periods(column, is_registry=roles.record_kind(roles.suggest(list(frame), {})) == "registry")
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
        raise InputError("The table has no dates. Give it a 'period' column, or a period or date index.")
    role_of = {header: role for role, header in mapped.items()}
    columns = {} if periods is None else {"period": periods}
    for place, (name, values) in enumerate(frame.items()):
        columns[name] = _typed(values, block, place, role_of.get(name), options, log)
    table = shaping.one_spelling(pd.DataFrame(columns), mapped, block, log)
    table = shaping.shape(shaping.with_roles(table, mapped), block, log)
    return Reading(finish(table, options, log), log.notes, log.guesses)


def _is_dated(values: pd.Series | pd.Index) -> bool:
    return isinstance(values.dtype, pd.PeriodDtype) or types.is_datetime64_any_dtype(values.dtype)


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
    if flat.columns.has_duplicates:
        repeated = flat.columns[flat.columns.duplicated()].unique()
        raise InputError("More than one column is called {names}. Give each its own name.", names=some(repeated))
    return flat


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
    if len(dated) > 1:
        raise InputError("Several columns hold dates: {names}. Call the one to use 'period'.", names=some(dated))
    return dated[0] if dated else None


def _periods(dates: pd.Series, is_registry: bool) -> pd.PeriodIndex:
    """At the frequency that the dates show, as in a file: month ends are months, and every third month a quarter."""
    if isinstance(dates.dtype, pd.PeriodDtype) and dates.array.freqstr not in CALENDAR:
        raise InputError(
            "Periods of frequency '{frequency}' are not calendar months, quarters or years. Convert them first.",
            frequency=dates.array.freqstr,
        )
    codes, distinct = pd.factorize(dates)
    if (codes < 0).any():
        raise InputError("Rows with no period: {count:,}. Drop them, or give them one.", count=int((codes < 0).sum()))
    cells = [str(cell) if isinstance(cell, pd.Period) else cell for cell in distinct.tolist()]
    stamps = [found if found and found.year and not found.open else None for found in map(stamp, cells)]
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
    block.cells[:, place] = values.astype(object).where(values.notna() & values.ne(""), None)
    column = Column(block, place, role)
    return column.text() if column.is_text else column.values(options.decimal, None, log)
