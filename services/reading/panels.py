"""Tables with several rows a period: which columns tell the rows apart, and which rows are the publisher's totals."""

import numpy as np
import pandas as pd

from models.portfolio.segments import PANEL
from services.reading.roles import numeric_columns

TOTAL = "(total)"  # the lender or segment of a row that holds the publisher's total; such a row is never added
LABELS = (*PANEL, "currency")


def text_columns(table: pd.DataFrame) -> list[str]:
    numbers = set(numeric_columns(table))
    return [name for name in table if name != "period" and name not in numbers]


def labels_in(table: pd.DataFrame) -> list[str]:
    """Those of the LABELS that it has. A series may happen to have such a name, as currency in circulation does."""
    return [name for name in LABELS if name in table and not pd.api.types.is_numeric_dtype(table[name])]


def is_panel(table: pd.DataFrame) -> bool:
    return "period" in table and bool(table["period"].duplicated().any())


def total_rows(table: pd.DataFrame) -> pd.Series:
    marked = pd.Series(False, index=table.index)
    for name in table.columns.intersection(PANEL):
        marked |= table[name] == TOTAL
    return marked


def without_totals(table: pd.DataFrame) -> pd.DataFrame:
    marked = total_rows(table)
    return table[~marked] if marked.any() else table


def relabelled(column: pd.Series, names: dict[str, str]) -> pd.Series:
    """A column of labels with some of them replaced, still as sorted categories."""
    values = column.astype("category").array
    codes, labels = pd.factorize(pd.Index([names.get(label, label) for label in values.categories]), sort=True)
    recoded = np.append(codes, -1)[values.codes]  # a blank's code, -1, is the last
    return pd.Series(pd.Categorical.from_codes(recoded, labels.astype("str")), index=column.index)


def titles(labels: pd.DataFrame) -> pd.Series:
    """Each row's labels as one name."""
    codes = labels.groupby(list(labels), observed=True, dropna=False, sort=False).ngroup()
    firsts = labels[~codes.duplicated()].astype(object).fillna("")
    names = [" - ".join(map(str, row)) for row in firsts.to_numpy()]
    return codes.map(dict(enumerate(names))).astype("str")
