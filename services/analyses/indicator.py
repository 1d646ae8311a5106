"""The default indicator, on balances by class or a registry."""

from dataclasses import replace

import numpy as np
import pandas as pd

from models import indicator
from models.core.messages import InputError, grave, msg, some
from models.indicator import ByGroup, PdResult, PdSpec
from models.portfolio.migration import Migration, measure
from services.analyses.runner import Inputs, Output, step
from services.datasets.sources import DATED, Source, Sources, respelled
from services.reading import roles
from services.reading.accounts import PERFORMING
from services.reading.meanings import Meaning
from services.reading.panels import is_panel

_MIGRATION_KEYS = {"performing", "default", "class_days", "lenders", "lender_type", "segment", "balanced"}


def balance_columns(spec: PdSpec) -> list[str]:
    optional = [
        spec.total,
        spec.past_due or "past_due",
        spec.provisions,
        spec.write_offs,
        spec.consumer_share,
        spec.exit_rate_column,
    ]
    return [*spec.classes, *filter(None, optional)]


def balance_tables(inputs: Inputs, spec: PdSpec) -> list[pd.DataFrame]:
    """The tables that hold the spec's classes or its optional columns."""
    tables = inputs.sources.balances(balance_columns(spec))
    if not tables and not inputs.sources.of("registry"):
        inputs.sources.series(spec.classes)  # raises the error that says which columns there are
    if (rate := spec.exit_rate_column) and inputs.sources.meaning(rate).scale == "percent":
        return [table.assign(**{rate: table[rate] / 100}) if rate in table else table for table in tables]
    return tables


def _require_amounts(source: Source, spec: PdSpec) -> None:
    """Whatever the indicator adds up over lenders must not be a ratio. With a total, the classes may be shares."""
    added = [
        *([spec.total] if spec.total else spec.classes),
        spec.past_due or "past_due",
        spec.provisions,
        spec.write_offs,
    ]
    table = source.load().iloc[:0]
    column_of = dict(zip(respelled(table, balance_columns(spec), source.labels), table, strict=True))
    for name in filter(None, added):
        meaning = source.meanings.get(column_of.get(name, ""))
        if meaning and not meaning.is_amount and not meaning.by_size:
            raise InputError(
                "'{name}' is a ratio, so it cannot be added across lenders. Choose a column of amounts, give the "
                "total that the shares are of, or correct its meaning.",
                name=name,
            )


def _unused_balances(source: Source, table: pd.DataFrame, spec: PdSpec) -> list[str]:
    """Columns that look like further classes, unless the chosen ones already add up to a total."""
    if spec.classes[0] not in table or (spec.performing == [PERFORMING] and PERFORMING not in source.meanings):
        return []
    numbers = [name for name in roles.numeric_columns(table) if name not in balance_columns(spec)]
    numbers = [name for name in numbers if name in source.meanings and table[name].min() >= 0 and table[name].max() > 0]
    chosen = table[table.columns.intersection(spec.classes)].sum(axis=1)
    if any(np.allclose(chosen, table[name].fillna(0), rtol=0.001) for name in numbers):
        return []
    suggested = source.classes().names
    extras = roles.matching(numbers, "|".join(roles.BALANCE_EXTRAS.values()))

    def could_be_a_class(meaning: Meaning) -> bool:
        is_balance = meaning.nature in ("stock", None) or meaning.by_size
        return is_balance and not meaning.role and meaning.measures in ("credit", "other")

    return [
        name
        for name in numbers
        if name in suggested or (name not in extras and could_be_a_class(source.meanings[name]))
    ]


@step("registry", long=True)
def _measure(inputs: Inputs, spec: PdSpec) -> Migration:
    return measure(inputs.sources.registry(), spec)


@step("registry", long=True)
def _count(inputs: Inputs, spec: PdSpec) -> Migration:
    def as_ones(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(balance=(rows["balance"] > 0).astype(float))

    return measure(inputs.sources.registry().changed("as ones", as_ones), spec)


def _for_migration(spec: PdSpec) -> PdSpec:
    return PdSpec(**spec.model_dump(include={*_MIGRATION_KEYS, "start", "end"}))


def loan_counts(inputs: Inputs, spec: PdSpec) -> Migration:
    """The registry's migration by number of loans, in place of their balance."""
    return _count(inputs, _for_migration(spec))


def _migration(inputs: Inputs, spec: PdSpec) -> Migration | None:
    if not inputs.sources.of("registry"):
        return None
    return _measure(inputs, _for_migration(spec))


def registry_balances(inputs: Inputs, spec: PdSpec) -> pd.DataFrame | None:
    migration = _migration(inputs, spec)
    return None if migration is None else migration.balances


@step(*DATED, "registry")
def default_rates(inputs: Inputs, spec: PdSpec) -> PdResult:
    unused = []
    for source, table in inputs.sources.with_balances(balance_columns(spec)):
        if is_panel(table):
            _require_amounts(source, spec)
        unused += _unused_balances(source, table, spec)
    result = indicator.indicator(balance_tables(inputs, spec), spec, _migration(inputs, spec))
    if not unused:
        return result
    note = grave(
        "These columns are in no class, and so in no figure: {names}. If they are balances of loans, add them.",
        names=some(dict.fromkeys(unused), 12),
    )
    return replace(result, notes=[note, *result.notes])


def _by(inputs: Inputs, spec: PdSpec, column: str) -> ByGroup:
    system = default_rates(inputs, spec)
    return indicator.by_group(balance_tables(inputs, spec), spec, system, _migration(inputs, spec), column)


@step(*DATED, "registry")
def by_lender(inputs: Inputs, spec: PdSpec) -> ByGroup:
    return _by(inputs, spec, "lender")


@step(*DATED, "registry")
def by_lender_type(inputs: Inputs, spec: PdSpec) -> ByGroup:
    return _by(inputs, spec, "lender_type")


def own_rates(inputs: Inputs, spec: PdSpec) -> PdResult:
    """For a stress test: from balances if there are any. A registry then gives only the exposures."""
    has_balances = any(spec.classes[0] in table for table in balance_tables(inputs, spec))
    if has_balances and spec.exit_rate_from != "registry":
        inputs = replace(inputs, sources=Sources(inputs.sources.of(*DATED)))
    return default_rates(inputs, spec)


def output(inputs: Inputs, spec: PdSpec) -> Output:
    result, lenders = default_rates(inputs, spec), by_lender(inputs, spec)
    groups = {
        "by_lender": lenders.indicator,
        "default_rate_by_lender": lenders.default_rate,
        "default_rate_by_lender_type": by_lender_type(inputs, spec).default_rate,
    }
    tables = result.tables() | {name: table.reset_index() for name, table in groups.items() if not table.empty}
    stand_in = msg("There is no column of past-due loans, so 'past_due_ratio' is the share of the classes in default.")
    return Output(tables, result.notes if result.has_past_due else [*result.notes, stand_in])
