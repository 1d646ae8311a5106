"""Whose each loan is, and what each lender's largest debtors owe it."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from models.core.names import lender_key
from models.portfolio.ids import as_categorical
from models.portfolio.migration import graded
from models.portfolio.registry import grades
from models.portfolio.reports import Reports
from models.portfolio.scales import Scale
from models.portfolio.spec import PortfolioSpec

COUNTS = (1, 3, 5, 10)
Together = Literal["group", "debtor", "loan"]  # whose loans default together
_FILLER = (
    r"[0\W_]*|9{6,}|-1|x{3,}|[ns]\W?[adgi]\W?|nan|null|none|ningun[oa]?|nenhuma?|unknown|desconocid[oa]"
    r"|independiente|individual|(no|sin|sem|not|n[aã]o)(\W.*)?"
)


class LargestDebtors(NamedTuple):
    owed: pd.DataFrame  # lender by each of COUNTS: the performing loans of that many of its largest debtors
    totals: pd.Series  # all of each lender's loans in the registry
    date: pd.Period
    by_debtor: bool  # if the registry names no debtors, each loan counts as one

    def spelled_as(self, lenders: pd.Index) -> "LargestDebtors":
        spelling = {lender_key(name): name for name in lenders}
        names = {name: spelling.get(lender_key(name), name) for name in self.totals.index if name not in lenders}
        owed, totals = (each.rename(index=names).groupby(level=0).sum() for each in (self.owed, self.totals))
        return self._replace(owed=owed, totals=totals)


def named(column: pd.Series) -> np.ndarray:
    """Each row's code among the column's ids; -1 for a blank, or for a filler such as 0 or "sin grupo"."""
    ids = as_categorical(column)
    texts = ids.categories.astype("str")
    is_filler = np.asarray(texts.str.fullmatch(_FILLER, case=False), dtype=bool)
    return np.where(np.append(is_filler, True)[ids.codes], -1, ids.codes).astype(np.int32)


def owners(rows: pd.DataFrame, together: Together) -> np.ndarray:
    """Each loan's owner, numbered from 0: its debtor's group, else its debtor, else the loan itself. A debtor that
    any lender puts in a group is in it."""
    owner, taken = np.arange(len(rows)), len(rows)
    for column in {"loan": [], "debtor": ["debtor_id"], "group": ["debtor_id", "group_id"]}[together]:
        if column in rows:
            codes = named(rows[column])
            of_owner = np.full(taken, -1, dtype=np.int32)
            np.maximum.at(of_owner, owner, codes)
            owner = np.where(of_owner[owner] >= 0, taken + of_owner[owner], owner)
            taken += int(codes.max(initial=0)) + 1
    is_used = np.bincount(owner, minlength=taken) > 0
    return np.asarray((np.cumsum(is_used) - 1)[owner])


def with_worst_rating(rows: pd.DataFrame, scale: Scale | None) -> pd.DataFrame:
    """Each loan with the worst rating, and the most days past due, of its debtor's loans at any lender."""
    debtor = owners(rows, "debtor")
    is_owed = rows["balance"].to_numpy(float) > 0
    if scale and "rating" in rows:
        grade = np.full(len(rows), -1, dtype=np.int16)
        own = grades(rows, scale, {}).astype(np.int16)
        np.maximum.at(grade, debtor[is_owed], own[is_owed])
        rows = rows.assign(rating=pd.Categorical.from_codes(np.maximum(grade[debtor], own), list(scale.classes)))
    if "days_past_due" in rows:
        days, own = np.full(len(rows), np.nan), rows["days_past_due"].to_numpy(float)
        np.fmax.at(days, debtor[is_owed], own[is_owed])
        rows = rows.assign(days_past_due=np.fmax(days[debtor], own))
    return rows


def largest_debtors(whole: Reports, spec: PortfolioSpec) -> LargestDebtors:
    """At the last report in the spec's window."""
    reports = whole.selected(spec)
    report, grade, balance = graded(reports, spec)(reports.dates[-1])
    loans = pd.DataFrame({"lender": report.rows["lender"], "debtor": owners(report.rows, "debtor"), "balance": balance})
    performing = loans[(grade >= 0) & (grade < len(spec.performing))]
    owed = performing.groupby(["lender", "debtor"], observed=True, sort=False)["balance"].sum()
    top = {str(lender): each.nlargest(max(COUNTS)) for lender, each in owed.groupby("lender", observed=True)}
    sums = pd.DataFrame([[each.head(count).sum() for count in COUNTS] for each in top.values()], list(top), COUNTS)
    totals = loans.groupby("lender", observed=True)["balance"].sum().rename(index=str)
    return LargestDebtors(sums, totals, reports.dates[-1], "debtor_id" in report.rows)


def unit_between(registry: float, accounts: float) -> float:
    """The power of 1,000 that brings a registry's total loans to the unit of the accounts. It may hold only the
    larger loans, so it is taken to have between 0.2% and 200% of theirs."""
    return float(1000.0 ** np.ceil(np.log(registry / accounts / 2) / np.log(1000)))
