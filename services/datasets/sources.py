"""The tables that an analysis runs on, whether they come from a workspace or from files."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import pandas as pd

from models.core.messages import InputError, msg, some
from models.core.names import fold
from models.core.periods import frequency
from models.core.series import join
from models.core.traits import Traits
from models.portfolio.reports import Reports
from services.datasets.treatment import Treatment
from services.reading import accounts, natures, roles, shelf, system, totals
from services.reading.classes import Classes
from services.reading.currencies import require_one_currency, with_currency_role
from services.reading.dimensions import dimensions_of
from services.reading.findings import Finding
from services.reading.grid import Log
from services.reading.meanings import Meaning, Meanings
from services.reading.options import ReadOptions
from services.reading.panels import is_panel, without_totals
from services.reading.shaping import stack
from services.reading.vocabulary import AT_RISK, DELINQUENCY, GROWTH, has, is_named_as_percent
from services.storage import cache

DATED = ("series", "balances", "lenders")  # but a table of lenders may have no dates
Kept = TypeVar("Kept")
FREQUENCIES = {"D": msg("daily"), "M": msg("monthly"), "Q": msg("quarterly"), "Y": msg("annual")}


@dataclass(frozen=True)
class Source:
    name: str
    kind: str
    hash: str  # of the typed table and its meanings
    load: Callable[[], pd.DataFrame]  # with the rows that are the publisher's totals
    files: tuple[tuple[str, str], ...] = ()  # name and SHA-256 of each file that it was read from
    synthetic: bool = False
    id: str = ""
    known: Meanings | None = None  # none for a table that version 0.1.0 stored
    workspace: str = ""  # whose cache may hold what is derived from it
    frequency: str = ""
    columns: tuple[str, ...] = ()
    label_columns: tuple[str, ...] = ()  # those of its columns that a scope can narrow
    findings: Callable[[], list[Finding]] = list
    treatment: Treatment | None = None  # what `services.datasets.treating` did to it
    whole: "Source | None" = None  # and how it was before
    unmet: tuple[str, ...] = ()  # the columns that the scope names and it lacks
    reports: Callable[[], Reports] | None = None  # of a registry that need not be loaded whole

    def registry(self) -> Reports:
        if self.reports:
            return self.reports()
        table = self.load() if self.known is not None else with_currency_role(self.load(), Log())
        reports = Reports.of(table, cache.recall(self.workspace, f"outline {self.hash}"))
        cache.remember(self.workspace, f"outline {self.hash}", reports.outline)
        return reports

    def outline(self) -> pd.DataFrame:
        """A table with all its dates and labels: itself, unless it is a registry."""
        if self.kind != "registry":
            return self.load()
        found = None if self.reports else cache.recall(self.workspace, f"outline {self.hash}")
        return self.registry().outline if found is None else found

    def in_parts(self) -> Iterator[pd.DataFrame]:
        return shelf.each_date(self.reports()) if self.reports else iter([self.load()])

    @cached_property
    def meanings(self) -> Meanings:
        if self.known is not None:
            return self.known
        table = self.load()
        if is_panel(table) and (found := totals.named_totals(table, ReadOptions()) or dimensions_of(table)):
            raise InputError(
                "'{name}' was read by an earlier Cartera, which would add up rows that do not belong together "
                "({labels}). Read it again on the Data page.",
                name=self.name,
                labels=some(found),
            )
        return natures.guess(table)

    @property
    def labels(self) -> dict[str, str]:
        """The names that the user gave its columns."""
        return {name: meaning.label for name, meaning in (self.known or {}).items() if meaning.label}

    def percent_columns(self) -> list[str]:
        """The series with no stated unit that are in percent by both their names and their values. One that never
        passes 1 may be a fraction, and one that is mostly over 60 an index."""

        def find() -> list[str]:
            named = [
                name
                for name, meaning in (self.known or {}).items()
                if not meaning.unit and not meaning.is_amount and is_named_as_percent(name, meaning.measures)
            ]
            sizes = self.load().filter(items=named).abs()
            return [name for name in sizes if sizes[name].max() > 1 and sizes[name].median() < 60]

        return self._kept("percent columns", find) if self.kind == "series" and self.known else []

    def publishers(self, columns: Iterable[str] = ()) -> list[str]:
        """Those of these columns, or of all. The dataset's own name stands in for any that is not known."""
        known = self.known or {}
        used = [known[name].publisher for name in columns if name in known]
        if not any(used):
            used = [] if used else [meaning.publisher for meaning in known.values() if meaning.publisher]
        return list(dict.fromkeys(publisher or self.name for publisher in used or [""]))

    def columns_for(self, names: Iterable[str]) -> list[str]:
        """Its columns that a spec means by these names."""
        names = list(names)
        return list(self._kept(f"columns {names} among {self.columns}", lambda: self._find_columns(names)))

    def _find_columns(self, names: Iterable[str]) -> list[str]:
        names = [part for name in names for part in (name, name.rpartition(" - ")[0], name.partition(" - ")[2]) if part]
        empty = pd.DataFrame(columns=list(self.columns), dtype=float)
        spelled = respelled(empty.drop(columns=["period", *self.label_columns], errors="ignore"), names, self.labels)
        own = [column for column in self.columns if column != "period" and column not in self.label_columns]
        return [column for column, name in zip(own, spelled, strict=True) if name in names]

    def parts(self) -> pd.DataFrame:
        """The rows that can be added up."""
        return accounts.with_performing(without_totals(self.load()), self.meanings)

    def classes(self) -> Classes:
        return accounts.class_split(list(self.meanings), self.meanings)

    def series(self, names: Sequence[str]) -> pd.DataFrame:
        """One row a period, with those of the names that it has: the whole's columns, and "column - lender"."""
        return self._kept(f"series {list(names)}", lambda: self._series(names)).copy(deep=False)

    def _kept(self, what: str, make: Callable[[], Kept]) -> Kept:
        """Something that follows from its contents alone, and that each redraw of a page asks for."""
        key = f"{what} {self.hash}"
        if (found := cache.recall(self.workspace, key)) is None:
            cache.remember(self.workspace, key, found := make())
        return found

    def _series(self, names: Sequence[str]) -> pd.DataFrame:
        table = self.load()
        if is_panel(table):
            own = [fold(name) for name in (*roles.numeric_columns(table), *self.labels.values())]
            if not any(fold(name) in column or column in fold(name) for name in names for column in own):
                return table[["period"]].iloc[:0]
            whole = respelled(system.time_series(table, self.meanings).table, names, self.labels)
            if "lender" in table and any(" - " in name and name not in whole for name in names):
                each = respelled(system.lender_series(table, self.meanings), names)
                whole = whole.merge(each[["period", *each.columns.difference(whole.columns)]], "left", "period")
            table = whole
        table = respelled(table, names, self.labels)
        return table[[name for name in table if name == "period" or name in names]]


def respelled(table: pd.DataFrame, names: Iterable[str], labels: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The table with its columns spelled as the spec spells them. That may be by their `labels`, or without a start
    that they all share."""
    names = list(names)
    others = [column for column in table if column not in names and column != "period"]
    by_label = {label: column for column, label in (labels or {}).items() if column in others}
    numbers = roles.numeric_columns(table)
    if len(numbers) > 1 and len({column.partition("_")[0] for column in numbers}) == 1:
        by_label |= {column.partition("_")[2]: column for column in numbers if column in others}
    found = {
        roles.find_column(name, others) or by_label.get(roles.find_column(name, by_label) or ""): name
        for name in names
        if name not in table
    }
    return table.rename(columns=found) if any(found) else table


def require_one_frequency(named: Sequence[tuple[str, pd.DataFrame]]) -> None:
    (first, table), *others = named
    for name, other in others:
        if frequency(other["period"]) != frequency(table["period"]):
            raise InputError(
                "'{first}' is {one} and '{second}' is {other}, so they cannot be joined. Convert one of them: on the "
                "Data page under 'Frequency and last period', or in a spec with 'frequency'.",
                first=first,
                one=FREQUENCIES[frequency(table["period"])],
                second=name,
                other=FREQUENCIES[frequency(other["period"])],
            )


def joined(named: Sequence[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """The tables joined on period, or an error that names the files that do not go together."""
    require_one_frequency(named)
    try:
        return join([table for _, table in named])
    except InputError as error:
        files = [name for name, table in named if error.message.values.get("name") in table]
        if not files:
            raise
        raise InputError("{file}: {note}", file=files, note=error.message) from None


class Sources:
    def __init__(self, sources: Sequence[Source]) -> None:
        self.all = list(sources)

    def of(self, *kinds: str) -> list[Source]:
        return [source for source in self.all if source.kind in kinds]

    def with_dates(self) -> list[Source]:
        """Series and balances, and then lenders' accounts."""
        return [*self.of("series", "balances"), *(each for each in self.of("lenders") if "period" in each.load())]

    def registry(self) -> Reports:
        """All the registries as one: it may come as one file a date."""
        reports = shelf.together([each.registry() for each in self.of("registry")])
        require_one_currency(reports.outline, self.of("registry")[0].name)
        return reports

    def cohorts(self) -> pd.DataFrame:
        """All the cohort tables, one under another."""
        sources = self.of("cohorts")
        table = stack(
            [each.load() if each.known is not None else with_currency_role(each.load(), Log()) for each in sources]
        )
        require_one_currency(table, sources[0].name)
        return table

    def accounts(self) -> list[tuple[Source, pd.DataFrame]]:
        """Each table of lenders, with its columns named by their roles."""
        for source in self.of("lenders"):
            require_one_currency(source.load(), source.name)
        return [(each, accounts.accounts(without_totals(each.load()), each.meanings)) for each in self.of("lenders")]

    def _having(
        self, names: Sequence[str], table_of: Callable[[Source], pd.DataFrame]
    ) -> list[tuple[Source, pd.DataFrame]]:
        """The sources that have any of these columns. Lenders' accounts give only what no series or balances do."""
        found: list[tuple[Source, pd.DataFrame]] = []
        for source in self.with_dates():
            table = table_of(source)
            if source.kind == "lenders":
                given = [name for each, other in found if each.kind != "lenders" for name in other if name in names]
                table = table.drop(columns=table.columns.intersection(given))
            if table.columns.isin(names).any():
                found.append((source, table))
        return found

    def _with_series(self, names: Sequence[str]) -> list[tuple[Source, pd.DataFrame]]:
        return self._having(names, lambda source: source.series(names))

    def with_balances(self, names: Sequence[str]) -> list[tuple[Source, pd.DataFrame]]:
        def table_of(source: Source) -> pd.DataFrame:
            has_any = respelled(source.load(), names, source.labels).columns.isin(names).any()
            return respelled(source.parts(), names, source.labels) if has_any else pd.DataFrame()

        return self._having(names, table_of)

    def used_for(self, series: Sequence[str], balances: Sequence[str]) -> list[Source]:
        return [source for source, _ in (*self._with_series(series), *self.with_balances(balances))]

    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.with_dates() for name in roles.numeric_columns(each.load())))

    def series(self, names: Sequence[str]) -> pd.DataFrame:
        """These columns, joined on period. `services.reading.system` says what becomes of rows for several lenders."""
        found = self._with_series(names)
        for name in names:
            if not any(name in table for _, table in found):
                raise self._no_column(name)
        return joined([(source.name, table) for source, table in found])

    def meaning(self, name: str) -> Meaning:
        """That of a series in the first table that has it."""
        columns = (
            (each, name if name in each.meanings else next(iter(each.columns_for([name])), ""))
            for each in self.with_dates()
        )
        return next((each.meanings[column] for each, column in columns if column in each.meanings), Meaning())

    def traits(self, names: Sequence[str]) -> dict[str, Traits]:
        found = {}
        for name in names:
            meaning = self.meaning(name)
            words = f"{name} {meaning.label}"
            is_delinquency = has(AT_RISK, words) or bool(roles.matching([words], DELINQUENCY))
            found[name] = Traits(meaning.measures, meaning.nature, has(GROWTH, words), is_delinquency)
        return found

    def rates(self, name: str) -> dict[str, float]:
        """A series of exchange rates, by period."""
        series = self.series([name]).set_index("period")[name].dropna()
        if series.empty or (series <= 0).any():
            raise InputError(
                "'{name}' is not an exchange rate: it is blank, zero or negative. Choose another.", name=name
            )
        return {str(period): float(rate) for period, rate in series.items()}

    def _no_column(self, name: str) -> InputError:
        if not self.with_dates():
            return InputError("This analysis needs time series, and the data hold none. Add a file of series.")
        for source in self.with_dates():
            if column := roles.find_column(name, roles.numeric_columns(source.load())):
                require_one_currency(source.load(), source.name)
                apart = system.time_series(source.load(), source.meanings).table.columns
                return InputError(
                    "'{name}' is a ratio, so it is not added up, and the file has no total or base for it. Choose "
                    "among {columns}; or correct its meaning, or give its base.",
                    name=name,
                    columns=some((each for each in apart if each.startswith(f"{column} - ")), 12),
                )
        if split := [
            column for column in self.columns() if fold(column).endswith(f"_{fold(name)}") and " - " in column
        ]:
            return InputError(
                "'{name}' is split by a label that is no lender or segment, so it is not added up. Choose among "
                "{columns}; or map that column as the segment.",
                name=name,
                columns=some(split, 12),
            )
        return InputError(
            "There is no column '{name}'. Choose among: {columns}.", name=name, columns=some(self.columns(), 30)
        )

    def balances(self, names: Sequence[str]) -> list[pd.DataFrame]:
        found = self.with_balances(names)
        for source, table in found:
            require_one_currency(table, source.name)
        tables = [table for _, table in found]
        plain = [table for table in tables if not table["period"].duplicated().any()]
        if len(plain) == len(tables) > 1 and len({frequency(table["period"]) for table in tables}) == 1:
            return [joined([(each.name, table[["period", *roles.numeric_columns(table)]]) for each, table in found])]
        panels = [table for table in tables if names[0] in table]
        if not panels:
            return tables
        main = stack(panels)
        require_one_currency(main, found[0][0].name)
        return [main, *(table for table in tables if names[0] not in table)]
