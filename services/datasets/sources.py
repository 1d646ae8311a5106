"""The tables that an analysis runs on, whether they come from a workspace or from files."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from models.core.messages import InputError, some
from models.core.periods import frequency
from models.core.series import join
from services.reading import roles
from services.reading.reader import time_series
from services.reading.shaping import stack

DATED = ("series", "balances")


@dataclass(frozen=True)
class Source:
    name: str
    kind: str
    hash: str  # of the typed table
    load: Callable[[], pd.DataFrame]
    files: tuple[tuple[str, str], ...] = ()  # name and SHA-256 of each file that it was read from
    synthetic: bool = False
    id: str = ""


def respelled(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The table with its columns spelled as the spec spells them."""
    names = list(names)
    others = [column for column in table if column not in names and column != "period"]
    found = {roles.find_column(name, others): name for name in names if name not in table}
    return table.rename(columns=found) if any(found) else table


class Sources:
    def __init__(self, sources: Sequence[Source]) -> None:
        self.all = list(sources)

    def of(self, *kinds: str) -> list[Source]:
        return [source for source in self.all if source.kind in kinds]

    def records(self, kind: str) -> pd.DataFrame:
        """All the tables of a kind, one under another: a registry may come as one file a date."""
        return stack([source.load() for source in self.of(kind)])

    def dated(self, names: Sequence[str]) -> list[pd.DataFrame]:
        """The tables of series or balances that have any of these columns."""
        tables = [respelled(source.load(), names) for source in self.of(*DATED)]
        return [table for table in tables if table.columns.isin(names).any()]

    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for source in self.of(*DATED) for name in roles.numeric_columns(source.load())))

    def series(self, names: Sequence[str]) -> pd.DataFrame:
        """These columns, joined on period. Rows for several lenders are added up."""
        tables = self.dated(names)
        for name in names:
            if not any(name in table for table in tables):
                if not self.of(*DATED):
                    raise InputError("This analysis needs time series, and the data hold none. Add a file of series.")
                raise InputError(
                    "There is no column '{name}'. Choose among: {columns}.", name=name, columns=some(self.columns(), 30)
                )
        summed = [time_series(table).table if "lender" in table or "segment" in table else table for table in tables]
        return join([table[[name for name in table if name == "period" or name in names]] for table in summed])

    def balances(self, names: Sequence[str]) -> list[pd.DataFrame]:
        tables = self.dated(names)
        plain = [table for table in tables if not table["period"].duplicated().any()]
        if len(plain) == len(tables) > 1 and len({frequency(table["period"]) for table in tables}) == 1:
            return [join([table[["period", *roles.numeric_columns(table)]] for table in tables])]
        panels = [table for table in tables if names[0] in table]
        return [stack(panels), *(table for table in tables if names[0] not in table)] if panels else tables
