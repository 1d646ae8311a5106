"""Inputs for an analysis, from tables held in memory."""

import pandas as pd

from services.analyses.runner import Inputs
from services.datasets.sources import Source, Sources
from services.reading.accounts import kind_of
from services.reading.natures import guess
from services.reading.roles import record_kind
from services.storage.files import digest


def source(table, kind=None):
    content = digest(list(table), int(pd.util.hash_pandas_object(table).sum()))
    meanings = {} if record_kind(table.columns) in ("registry", "cohorts") else guess(table)
    return Source(
        "test", kind or kind_of(table, meanings), content, lambda: table, known=meanings, columns=tuple(table)
    )


def inputs(*tables, scenario=None):
    return Inputs(Sources([*map(source, tables), *([] if scenario is None else [source(scenario, "scenario")])]))
