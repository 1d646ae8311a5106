"""What a viewer may know of a loan-level dataset before any analysis: whether it can be used, and its labels."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from models.portfolio.outline import LOANS, REPEATS
from services.datasets.record import Dataset
from services.reading.roles import LOAN_LEVEL
from services.workspaces.workspace import Forbidden


class Withheld(Forbidden):
    """There is a result, but not for a viewer."""


def too_few(fewest: int) -> Withheld:
    return Withheld(
        "Withheld from viewers: these results rest on groups of fewer than {fewest} loans. Widen the filters, choose "
        "other periods, or ask to be made an editor.",
        fewest=fewest,
    )


def not_an_aggregate(dataset: Dataset) -> Withheld:
    return Withheld(
        "Withheld from viewers: '{name}' is not shown to be an aggregate, and the loans behind its results cannot be "
        "counted. Choose other data, or ask an editor to check its headings.",
        name=dataset.name,
    )


class Census(NamedTuple):
    small_labels: set[str]  # those that never have enough loans in one period
    has_small_sums: bool  # whether a column of a table that is not mapped as loans adds up too few in some period


def census(dataset: Dataset, load: Callable[[], pd.DataFrame], fewest: int) -> Census:
    """For a dataset whose rows may be loans. For a registry, `load` gives its outline."""
    table = load()
    small = set()
    for role in dataset.profile.labels.keys() - {"rating"}:
        groups = table.groupby([role, "period"], observed=True)
        if LOANS in table:
            loans = groups[LOANS].sum() - groups[REPEATS].sum()
        else:
            loans = groups["loan_id"].nunique() if "loan_id" in table else groups.size()
        most = loans.groupby(role, observed=True).max()
        small |= set(most.index[most < fewest].astype(str))
    if dataset.kind in LOAN_LEVEL:
        return Census(small, has_small_sums=False)
    counts = (table[dataset.profile.numbers].fillna(0) != 0).groupby(table["period"]).sum()
    return Census(small, has_small_sums=bool(((counts > 0) & (counts < fewest)).any(axis=None)))
