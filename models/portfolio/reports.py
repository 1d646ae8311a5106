"""A loan registry, taken one date at a time. Memory then depends on a date or two, and not on how many there are."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, minor
from models.core.periods import per_year
from models.core.series import require_columns, require_numbers
from models.portfolio.balances import select
from models.portfolio.outline import FILE, REPEATS, columns_of, outline_of
from models.portfolio.report import Report, report_of
from models.portfolio.spec import PortfolioSpec

Result = TypeVar("Result")
Change = Callable[[pd.DataFrame], pd.DataFrame]
Keeper = Callable[[Any, Callable[[], Any]], Any]  # gives what it has kept under a key, or computes and keeps it


@dataclass(frozen=True)
class Reports:
    outline: pd.DataFrame  # see `models.portfolio.outline`
    load: Callable[[pd.Period], pd.DataFrame]  # a date's rows, before the `changes`
    changes: tuple[tuple[Any, Change], ...] = ()  # each with plain data that say what it does
    keeper: Keeper | None = None  # for an outline that names its files, so that no date's work is done twice

    @classmethod
    def of(cls, table: pd.DataFrame, outline: pd.DataFrame | None = None) -> "Reports":
        """From a table that is in memory as a whole, and its `outline` if that is known."""
        require_columns(table, ["loan_id", "balance"])
        require_numbers(table, [name for name in ("balance", "days_past_due") if name in table])
        rows = rows_by_date(table["period"])
        return cls(outline_of(table) if outline is None else outline, lambda date: table.iloc[rows[date]])

    @cached_property
    def dates(self) -> pd.PeriodIndex:
        return pd.PeriodIndex(self.outline["period"].unique(), name="period").sort_values()

    @property
    def columns(self) -> list[str]:
        return columns_of(self.outline)

    def require_usable(self) -> None:
        if "rating" not in self.outline and "days_past_due" not in self.outline:
            raise InputError("A registry needs a column 'rating' or 'days_past_due'. Add or map one of them.")
        per_year(self.dates)  # refuses daily data

    @property
    def notes(self) -> list[Message]:
        repeats = int(self.outline[REPEATS].sum())
        return [minor("Repeated rows counted once: {count:,}.", count=repeats)] if repeats else []

    def table(self, date: pd.Period) -> pd.DataFrame:
        """With the outline's columns, though the file of that date may lack some."""
        rows = self.load(date)
        for name in (name for name in self.columns if name not in rows):
            rows = rows.assign(
                **{name: self.outline[name].iloc[:0].array.take(np.full(len(rows), -1), allow_fill=True)}
            )
        for _what, change in self.changes:
            rows = change(rows)
        return rows[self.columns]

    def at(self, date: pd.Period) -> Report:
        return report_of(self.table(date))

    def changed(self, what: Any, change: Change, first: bool = False) -> "Reports":
        """With `change` made to each date's rows; if `first`, before any narrowing."""
        own = ((what, change),)
        return replace(self, changes=own + self.changes if first else self.changes + own)

    def narrowed(self, outline: pd.DataFrame, labels: Mapping[str, Sequence[str]]) -> "Reports":
        """To the dates and columns of a part of its `outline`, which has these `labels` in some columns."""

        def change(rows: pd.DataFrame) -> pd.DataFrame:
            return rows[np.all([rows[name].isin(chosen) for name, chosen in labels.items()], axis=0)]

        narrowed = replace(self, outline=outline)
        return narrowed.changed({name: list(each) for name, each in labels.items()}, change) if labels else narrowed

    def selected(self, spec: PortfolioSpec) -> "Reports":
        chosen: dict[str, Sequence[str | None]] = {
            "lender": spec.lenders,
            "lender_type": [spec.lender_type],
            "segment": [spec.segment],
        }
        labels = {name: [label for label in each if label] for name, each in chosen.items() if any(each)}
        return self.narrowed(select(self.outline, spec), labels)

    def kept(self, what: Any, dates: Iterable[pd.Period], compute: Callable[[], Result]) -> Result:
        """What `compute` gives, which must depend only on `what`, as plain data, and on the reports of these dates."""
        if self.keeper is None:
            return compute()
        files = [(str(date), self._files.get(date)) for date in dates]
        return self.keeper([what, files, self.columns, [each for each, _change in self.changes]], compute)

    @cached_property
    def _files(self) -> dict[pd.Period, list[str]]:
        return {date: sorted(set(files)) for date, files in self.outline.groupby("period")[FILE]}


def rows_by_date(periods: pd.Series) -> dict[pd.Period, np.ndarray]:
    """Each date that has rows, oldest first, with the numbers of its rows."""
    ordinals = periods.array.asi8  # periods as consecutive whole numbers
    first = ordinals.min()
    offsets = (ordinals - first).astype(np.min_scalar_type(ordinals.max() - first))
    order = np.argsort(offsets, kind="stable").astype(np.int32)  # on 16 bits or fewer, a radix sort
    parts = np.split(order, np.cumsum(np.bincount(offsets))[:-1])
    freq = periods.dt.freq
    return {pd.Period(ordinal=first + offset, freq=freq): rows for offset, rows in enumerate(parts) if len(rows)}
