"""The default indicator, on balances by class or a registry."""

import pandas as pd

from models import indicator
from models.indicator import PdResult, PdSpec
from models.portfolio.migration import Migration, measure
from services.analyses.runner import Inputs, Output, step
from services.datasets.sources import DATED

_MIGRATION_KEYS = {"performing", "default", "class_days", "lenders", "lender_type", "segment", "balanced"}


def balance_tables(inputs: Inputs, spec: PdSpec) -> list[pd.DataFrame]:
    """The tables that hold the spec's classes or its optional columns."""
    optional = [
        spec.total,
        spec.past_due or "past_due",
        spec.provisions,
        spec.write_offs,
        spec.consumer_share,
        spec.exit_rate_column,
    ]
    tables = inputs.sources.balances([*spec.classes, *filter(None, optional)])
    if not tables and not inputs.sources.of("registry"):
        inputs.sources.series(spec.classes)  # raises the error that says which columns there are
    return tables


@step("registry", long=True)
def _measure(inputs: Inputs, spec: PdSpec) -> Migration:
    return measure(inputs.sources.records("registry"), spec)


@step("registry", long=True)
def _count(inputs: Inputs, spec: PdSpec) -> Migration:
    registry = inputs.sources.records("registry")
    return measure(registry.assign(balance=(registry["balance"] > 0).astype(float)), spec)


def _for_migration(spec: PdSpec) -> PdSpec:
    return PdSpec(**spec.model_dump(include={*_MIGRATION_KEYS, "start", "end"}))


def loan_counts(inputs: Inputs, spec: PdSpec) -> Migration:
    """The registry's migration by number of loans, in place of their balance."""
    return _count(inputs, _for_migration(spec))


def _migration(inputs: Inputs, spec: PdSpec) -> Migration | None:
    if not inputs.sources.of("registry"):
        return None
    return _measure(inputs, _for_migration(spec))


@step(*DATED, "registry")
def default_rates(inputs: Inputs, spec: PdSpec) -> PdResult:
    return indicator.indicator(balance_tables(inputs, spec), spec, _migration(inputs, spec))


@step(*DATED, "registry")
def by_lender(inputs: Inputs, spec: PdSpec) -> pd.DataFrame:
    system = default_rates(inputs, spec)
    return indicator.by_lender(balance_tables(inputs, spec), spec, system, _migration(inputs, spec))


def output(inputs: Inputs, spec: PdSpec) -> Output:
    result, lenders = default_rates(inputs, spec), by_lender(inputs, spec)
    tables = result.tables()
    if not lenders.empty:
        tables["by_lender"] = lenders.reset_index()
    return Output(tables, result.notes)
