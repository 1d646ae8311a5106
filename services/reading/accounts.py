"""What kind of data a table is, and lenders' accounts under the names of their roles."""

import pandas as pd

from services.reading import roles
from services.reading.classes import Classes, classes
from services.reading.meanings import Meanings

PERFORMING = "performing"  # the class that accounts imply: loans less those in default


def columns_by_role(meanings: Meanings) -> dict[str, str]:
    return {meaning.role: name for name, meaning in meanings.items() if meaning.role}


def kind_of(table: pd.DataFrame, meanings: Meanings) -> str:
    if kind := roles.record_kind(table.columns):
        return kind
    present = set(columns_by_role(meanings)) if "lender" in table else set()
    if {"capital", "rwa"} <= present:
        return "lenders"
    if all(classes(roles.numeric_columns(table))):
        return "balances"
    has_book = "loans" in present and present & {"npl", "provisions"}
    are_all_accounts = all(each.role for each in meanings.values())
    is_a_statement = are_all_accounts and present & {"rwa", "pre_provision_income", "net_income"}
    return "lenders" if has_book or is_a_statement or roles.has_capital_ratio(present) else "series"


def class_split(numbers: list[str], meanings: Meanings) -> Classes:
    """The classes that the columns' names suggest; failing those, the two that loans and defaulted loans make."""
    found, columns = classes(numbers), columns_by_role(meanings)
    if not all(found) and {"loans", "npl"} <= set(columns):
        return Classes([PERFORMING], [columns["npl"]])
    return found


def with_performing(table: pd.DataFrame, meanings: Meanings) -> pd.DataFrame:
    columns = columns_by_role(meanings)
    if PERFORMING in table or not {"loans", "npl"} <= set(columns):
        return table
    return table.assign(**{PERFORMING: table[columns["loans"]] - table[columns["npl"]]})


def accounts(table: pd.DataFrame, meanings: Meanings) -> pd.DataFrame:
    """The dates and labels, and each account that is there."""
    if "period" not in table:
        return table
    labels = {name: table[name] for name in ("period", "lender", "lender_type", "segment") if name in table}
    return pd.DataFrame(labels | {role: table[name] for role, name in columns_by_role(meanings).items()})
