"""What a loan registry shows directly: balances by class, and the true migration and exit rates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, msg
from models.portfolio.balances import select
from models.portfolio.registry import Registry, grades, index_registry, rating_labels
from models.portfolio.scales import LETTERS, Scale
from models.portfolio.segments import PANEL
from models.portfolio.spec import PortfolioSpec


@dataclass(frozen=True)
class Migration:
    balances: pd.DataFrame  # period, the PANEL columns that are known, and one column a class
    rates: pd.DataFrame  # indexed by period: pd, default_rate, exit_rate, pd_<class>
    notes: list[Message]


def class_of(rows: pd.DataFrame, spec: PortfolioSpec) -> np.ndarray:
    """Each row's place among the spec's classes. Five classes under other names stand for ratings A to E."""
    own, labels = Scale("", tuple(spec.classes)), rating_labels(rows)
    lettered = bool(labels) and len(spec.classes) == 5 and all(own.place(label) is None for label in labels)
    return grades(rows, LETTERS if lettered else own, spec.class_days)


def measure(table: pd.DataFrame, spec: PortfolioSpec) -> Migration:
    """Each rate is a share of the positive balance at the previous report.

    A class's rate is the share found in any worse class; the exit rate is the share of the defaulted balance that is
    cured, repaid or written off, whole or in part.
    """
    registry = index_registry(select(table, spec))
    rows = registry.table
    grade = class_of(rows, spec)
    notes = list(registry.notes)
    if skipped := int(((grade < 0) | ~(rows["balance"] >= 0)).sum()):
        notes.append(msg("Registry rows left out for a negative or blank balance or rating: {count:,}.", count=skipped))
    balances, rates = _balances_and_rates(registry, grade, spec)
    if rates.empty:
        raise InputError("The registry has no two consecutive reports, so migration cannot be measured from it.")
    if spec.balanced and "lender" in balances:
        reports = balances.groupby("lender", observed=True)["period"].nunique()
        steady = list(reports.index[reports == reports.max()])
        if 0 < len(steady) < len(reports):
            rates = measure(table, spec.model_copy(update={"lenders": steady})).rates
    return Migration(balances=balances, rates=rates, notes=notes)


def _balances_and_rates(
    registry: Registry, grade: np.ndarray, spec: PortfolioSpec
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two tables of a `Migration`, in one pass over the reports. `grade` is each row's class, or -1."""
    rows = registry.table
    balance = rows["balance"].clip(lower=0).fillna(0).to_numpy()
    labels = [name for name in PANEL if name in rows]
    group, group_names = _groups(rows, labels)
    places = len(spec.classes) + 1  # the last stands for no class; -1 modulo `places` lands on it
    stocks = []
    rates = {}
    for count, (date, report) in enumerate(registry.reports.items()):
        progress.report(count / len(registry.reports))
        place = grade[report].astype(int) % places
        stock = _cross_sums(group[report], place, balance[report], shape=(len(group_names), places))[:, :-1]
        by_group = group_names.assign(period=date).join(pd.DataFrame(stock, columns=spec.classes))
        stocks.append(by_group[stock.any(axis=1)])
        if date + 1 in registry.reports:
            later = registry.later(date, date + 1)
            next_place = np.where(later >= 0, grade[later], -1).astype(int) % places
            moves = _cross_sums(place, next_place, balance[report], shape=(places, places))
            in_default = np.arange(len(spec.performing), len(spec.classes))
            staying = np.isin(place, in_default) & np.isin(next_place, in_default)
            still_owed = np.minimum(balance[report[staying]], balance[later[staying]]).sum()
            rates[date + 1] = _rates(moves[:-1], still_owed, spec)
    balances = pd.concat(stocks, ignore_index=True)[["period", *labels, *spec.classes]]
    return balances, pd.DataFrame.from_dict(rates, orient="index").rename_axis("period")


def _groups(rows: pd.DataFrame, labels: list[str]) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's group as a number, and a table of each group's labels. With no labels there is one group."""
    if not labels:
        return np.zeros(len(rows), dtype=int), pd.DataFrame(index=[0])
    groups = rows.groupby(labels, observed=True, dropna=False)
    return groups.ngroup().to_numpy(), groups.size().index.to_frame(index=False)


def _cross_sums(row: np.ndarray, column: np.ndarray, amounts: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A matrix whose cell (i, j) is the sum of the amounts that have row i and column j."""
    height, width = shape
    return np.bincount(row * width + column, weights=amounts, minlength=height * width).reshape(shape)


def _rates(moves: np.ndarray, still_owed: float, spec: PortfolioSpec) -> dict[str, float]:
    """`moves` is the balance that went from each class (rows) to each class or, last, out of the registry.
    `still_owed` is the smaller of the two balances, over the loans that are in default at both reports.

    pd            balance that left a performing class for any worse one / performing balance
    default_rate  balance that left a performing class for default / performing balance
    exit_rate     1 - still_owed / defaulted balance
    """
    performing = slice(0, len(spec.performing))
    defaulted = slice(len(spec.performing), len(spec.classes))
    stock = moves.sum(axis=1)
    downgraded = np.triu(moves[:, :-1], 1).sum(axis=1)
    with np.errstate(invalid="ignore"):
        return {
            "pd": downgraded[performing].sum() / stock[performing].sum(),
            "default_rate": moves[performing, defaulted].sum() / stock[performing].sum(),
            "exit_rate": np.clip(1 - still_owed / stock[defaulted].sum(), 0, 1),
            **{f"pd_{name}": downgraded[place] / stock[place] for place, name in enumerate(spec.performing)},
        }
