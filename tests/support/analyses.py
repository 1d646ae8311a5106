"""Analyses on tables held in memory."""

import pandas as pd

from services.analyses import Analyses
from services.reading.roles import kind_of
from services.sources import Source
from services.storage import digest


def source(table, kind=None):
    content = digest(list(table), int(pd.util.hash_pandas_object(table).sum()))
    return Source("test", kind or kind_of(table), content, lambda: table)


def analyses(*tables, scenario=None):
    return Analyses([*map(source, tables), *([] if scenario is None else [source(scenario, "scenario")])])
