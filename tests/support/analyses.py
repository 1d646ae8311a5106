"""Analyses on tables held in memory."""

import pandas as pd

from services.analyses.runner import Analyses
from services.datasets.sources import Source
from services.reading.roles import kind_of
from services.storage.files import digest


def source(table, kind=None):
    content = digest(list(table), int(pd.util.hash_pandas_object(table).sum()))
    return Source("test", kind or kind_of(table), content, lambda: table)


def analyses(*tables, scenario=None):
    return Analyses([*map(source, tables), *([] if scenario is None else [source(scenario, "scenario")])])
