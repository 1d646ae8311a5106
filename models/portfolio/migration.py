"""What a loan registry shows directly: balances by class, and the true migration and exit rates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, msg
from models.portfolio.balances import select
from models.portfolio.registry import RATINGS, grades, index_registry
from models.portfolio.segments import PANEL
from models.portfolio.spec import PortfolioSpec


@dataclass(frozen=True)
class Migration:
    balances: pd.DataFrame  # period, the PANEL columns that are known, and one column a class
    rates: pd.DataFrame  # indexed by period: pd, default_rate, exit_rate, pd_<class>
    notes: list[Message]


def class_of(rows: pd.DataFrame, spec: PortfolioSpec) -> np.ndarray:
    """Each row's place among the spec's classes. Five classes under other names stand for ratings A to E."""
    lettered = "rating" in rows and len(spec.classes) == 5 and not rows["rating"].isin(spec.classes).any()
    return grades(rows, RATINGS if lettered else spec.classes, spec.class_days)


def measure(table: pd.DataFrame, spec: PortfolioSpec) -> Migration:
    """Each rate is a share of the positive balance at the previous report.

    A class's rate is the share found in any worse class; the exit rate is the share of the defaulted balance that is
    no longer in default, because it was cured, repaid or written off.
    """
    registry = index_registry(select(table, spec))
    rows, notes = registry.table, list(registry.notes)
    grade, balance = class_of(rows, spec), rows["balance"].clip(lower=0).fillna(0).to_numpy()
    if skipped := int(((grade < 0) | ~(rows["balance"] >= 0)).sum()):
        notes.append(msg("Registry rows left out for a negative or blank balance or rating: {count:,}.", count=skipped))
    labels = [name for name in PANEL if name in rows]
    groups = rows.groupby(labels, observed=True, dropna=False) if labels else None
    group = groups.ngroup().to_numpy() if groups else np.zeros(len(rows), dtype=int)
    names = groups.size().index.to_frame(index=False) if groups else pd.DataFrame(index=[0])
    size = len(spec.classes) + 1  # the last place stands for no class
    stocks, rates = [], {}
    for count, (date, at) in enumerate(registry.reports.items()):
        progress.report(count / len(registry.reports))
        place = grade[at].astype(int) % size
        stock = np.bincount(group[at] * size + place, balance[at], len(names) * size).reshape(-1, size)[:, :-1]
        stocks.append(names.assign(period=date).join(pd.DataFrame(stock, columns=spec.classes))[stock.any(axis=1)])
        if date + 1 in registry.reports:
            later = registry.later(date, date + 1)
            after = np.where(later >= 0, grade[later], -1).astype(int) % size
            moves = np.bincount(place * size + after, balance[at], size * size).reshape(size, size)
            rates[date + 1] = _rates(moves[:-1], spec)
    balances = pd.concat(stocks, ignore_index=True)[["period", *labels, *spec.classes]]
    if not rates:
        raise InputError("The registry has no two consecutive reports, so migration cannot be measured from it.")
    reports = balances.groupby("lender", observed=True)["period"].nunique() if "lender" in balances else None
    if spec.balanced and reports is not None and 0 < (reports == reports.max()).sum() < len(reports):
        steady = spec.model_copy(update={"lenders": list(reports.index[reports == reports.max()])})
        return Migration(balances, measure(table, steady).rates, notes)
    return Migration(balances, pd.DataFrame.from_dict(rates, orient="index").rename_axis("period"), notes)


def _rates(moves: np.ndarray, spec: PortfolioSpec) -> dict[str, float]:
    """`moves` is the balance that went from each class (rows) to each class or, last, out of the registry."""
    m, stock = len(spec.performing), moves.sum(axis=1)
    worse = np.triu(moves[:, :-1], 1).sum(axis=1)
    with np.errstate(invalid="ignore"):
        return {
            "pd": worse[:m].sum() / stock[:m].sum(),
            "default_rate": moves[:m, m:-1].sum() / stock[:m].sum(),
            "exit_rate": 1 - moves[m:, m:-1].sum() / stock[m:].sum(),
            **{f"pd_{name}": worse[place] / stock[place] for place, name in enumerate(spec.performing)},
        }
