"""Inputs for an analysis, from tables held in memory."""

import pandas as pd

from services.analyses.runner import Inputs
from services.datasets.sources import Source, Sources
from services.reading.roles import kind_of
from services.storage.files import digest


def source(table, kind=None):
    content = digest(list(table), int(pd.util.hash_pandas_object(table).sum()))
    return Source("test", kind or kind_of(table), content, lambda: table)


def inputs(*tables, scenario=None):
    return Inputs(Sources([*map(source, tables), *([] if scenario is None else [source(scenario, "scenario")])]))
