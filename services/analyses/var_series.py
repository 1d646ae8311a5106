"""The series that a forecast names: those of the files, and the share in default of a table of balances."""

import pandas as pd

from models.core.messages import InputError, some
from models.core.traits import Traits
from models.forecasting import VarSpec
from models.indicator import PdSpec
from services.analyses.indicator import balance_tables, default_rates
from services.analyses.macro import with_series
from services.analyses.runner import Inputs
from services.datasets.sources import Source
from services.reading.incomplete import size_columns
from services.reading.panels import without_totals
from services.storage import cache

SHARE = "share_in_default"  # in percent; "share_in_default - Bancos privados" is that of one type of lender


def is_share(name: str) -> bool:
    return name.partition(" - ")[0] == SHARE


def names_in(spec: VarSpec) -> list[str]:
    return list(dict.fromkeys([*([spec.target] if spec.target else []), *spec.series, *spec.transform]))


def var_table(inputs: Inputs, spec: VarSpec) -> pd.DataFrame:
    """The series that the spec names, joined on period."""
    names = names_in(spec)
    if not spec.pd or not any(map(is_share, names)):
        return inputs.sources.series(names)
    shares = pd.DataFrame({name: _share(inputs, spec.pd, name) for name in filter(is_share, names)})
    others = [name for name in names if not is_share(name)]
    return with_series(inputs, spec.pd, shares.sort_index().reset_index(), others)


def _share(inputs: Inputs, spec: PdSpec, name: str) -> pd.Series:
    if kind := name.partition(" - ")[2]:
        kinds = [
            each for table in balance_tables(inputs, spec) for each in table.get("lender_type", pd.Series()).unique()
        ]
        if kind not in kinds:
            raise InputError(
                "There is no column '{name}'. Choose among: {columns}.",
                name=name,
                columns=some([SHARE, *(f"{SHARE} - {each}" for each in kinds)], 30),
            )
        spec = spec.model_copy(update={"lender_type": kind})
    balances = default_rates(inputs, spec).balances
    return 100 * balances[spec.default].sum(axis=1) / balances[spec.classes].sum(axis=1)


def source_of(inputs: Inputs, spec: VarSpec, name: str) -> Source | None:
    """The table that a series comes from."""
    columns = spec.pd.classes if spec.pd and is_share(name) else [name]
    return next((each for each in inputs.sources.with_dates() if each.columns_for(columns)), None)


def largest_groups(source: Source, column: str) -> list[str]:
    """The labels in a column of the whole table, by their loans at its last date."""
    whole = source.whole or source
    if (found := cache.recall(whole.workspace, key := f"largest {column} {whole.hash}")) is None:
        table = without_totals(whole.load())
        last = table[table["period"] == table["period"].max()]
        loans = last[size_columns(last, whole.kind, whole.meanings)].sum(axis=1)
        sizes = loans.groupby(last[column], observed=True).sum().sort_values(ascending=False, kind="stable")
        cache.remember(whole.workspace, key, found := list(map(str, sizes.index)))
    return list(found)


def series_traits(inputs: Inputs, spec: VarSpec) -> dict[str, Traits]:
    shares = dict.fromkeys(filter(is_share, names_in(spec)), Traits(nature="ratio", is_delinquency=True))
    return inputs.sources.traits(names_in(spec)) | shares


def long_form(values: pd.DataFrame) -> pd.DataFrame | None:
    """period, variable, value; None if there are no values."""
    rows = values.rename_axis(index="period", columns="variable").stack().dropna().rename("value").reset_index()
    return None if rows.empty else rows
