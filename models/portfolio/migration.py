"""What a loan registry shows directly: balances by class, and the true migration and exit rates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, minor, msg
from models.portfolio.ids import as_categorical
from models.portfolio.links import link
from models.portfolio.registry import grades, rating_labels
from models.portfolio.report import Report
from models.portfolio.reports import Reports
from models.portfolio.scales import LETTERS, Scale
from models.portfolio.segments import PANEL
from models.portfolio.spec import PortfolioSpec


@dataclass(frozen=True)
class Migration:
    balances: pd.DataFrame  # period, the PANEL columns that are known, and one column a class
    rates: pd.DataFrame  # indexed by period: pd, default_rate, exit_rate, pd_<class>
    notes: list[Message]


def scale_for(reports: Reports, spec: PortfolioSpec) -> Scale:
    """The spec's classes. Five classes under other names stand for ratings A to E."""
    reports.require_usable()
    own, labels = Scale("", tuple(spec.classes)), rating_labels(reports.outline)
    lettered = bool(labels) and len(spec.classes) == 5 and all(own.place(label) is None for label in labels)
    return LETTERS if lettered else own


class Graded(NamedTuple):
    report: Report
    grade: np.ndarray  # each row's place among the classes, or -1
    balance: np.ndarray  # with 0 for a blank or negative one


def graded(reports: Reports, spec: PortfolioSpec) -> Callable[[pd.Period], Graded]:
    """It keeps the last two dates, so that going through consecutive pairs loads each once."""
    scale = scale_for(reports, spec)

    @lru_cache(maxsize=2)
    def at(date: pd.Period) -> Graded:
        report = reports.at(date)
        balance = np.nan_to_num(report.rows["balance"].to_numpy(float)).clip(min=0)
        return Graded(report, grades(report.rows, scale, spec.class_days), balance)

    return at


def class_keys(reports: Reports, spec: PortfolioSpec) -> list[Any]:
    """All that `graded` takes from the spec, as plain data."""
    return [scale_for(reports, spec).classes, spec.performing, spec.default, spec.class_days]


def measure(whole: Reports, spec: PortfolioSpec) -> Migration:
    """Each rate is a share of the positive balance at the previous report.

    A class's rate is the share found in any worse class; the exit rate is the share of the defaulted balance that is
    cured, repaid or written off, whole or in part.
    """
    reports = whole.selected(spec)
    at, keys, stocks, moves = graded(reports, spec), class_keys(reports, spec), [], {}
    for count, date in enumerate(reports.dates):
        progress.report(count / len(reports.dates))
        stocks.append(reports.kept(["stock", keys], [date], partial(_stock, at, date, spec)))
        if date + 1 in reports.dates:
            moves[date + 1] = reports.kept(["moves", keys], [date, date + 1], partial(_moves, at, date, spec))
    balances = pd.concat([each.balances for each in stocks], ignore_index=True)
    balances = balances.astype(dict.fromkeys(balances.columns.intersection(PANEL), "category"))
    rates = pd.DataFrame.from_dict({date: each.rates for date, each in moves.items()}, "index").rename_axis("period")
    notes = [*reports.notes, *moved_note(sum(each.moved for each in moves.values()))]
    if skipped := sum(each.skipped for each in stocks):
        notes.append(msg("Registry rows left out for a negative or blank balance or rating: {count:,}.", count=skipped))
    if rates.empty:
        raise InputError("The registry has no two consecutive reports, so migration cannot be measured from it.")
    if spec.balanced and "lender" in balances:
        dates = balances.groupby("lender", observed=True)["period"].nunique()
        steady = list(dates.index[dates == dates.max()])
        if 0 < len(steady) < len(dates):
            rates = measure(whole, spec.model_copy(update={"lenders": steady})).rates
    return Migration(balances=balances, rates=rates, notes=notes)


def moved_note(count: int) -> list[Message]:
    text = minor("Loans that changed lender, and were followed by their id: {count:,}.", count=count)
    return [text] if count else []


class _Stock(NamedTuple):
    balances: pd.DataFrame
    skipped: int


class _Moves(NamedTuple):
    rates: dict[str, float]
    moved: int


def _stock(at: Callable[[pd.Period], Graded], date: pd.Period, spec: PortfolioSpec) -> _Stock:
    report, grade, balance = at(date)
    labels = {name: as_categorical(report.rows[name]) for name in PANEL if name in report.rows}
    shape = [len(each.categories) + 1 for each in labels.values()] or [1]  # the first place takes blanks
    places = [each.codes.astype(np.int32) + 1 for each in labels.values()] or [np.zeros(len(grade), dtype=int)]
    group, cells = pd.factorize(np.ravel_multi_index(places, shape), sort=True, size_hint=1000)
    classes = len(spec.classes) + 1  # the last stands for no class; -1 modulo their number lands on it
    stock = _cross_sums(group, grade.astype(int) % classes, balance, shape=(len(cells), classes))[:, :-1]
    held = stock.any(axis=1)
    columns: dict[str, Any] = {"period": pd.PeriodIndex([date]).repeat(held.sum())}
    for (name, each), codes in zip(labels.items(), np.unravel_index(cells[held], shape), strict=False):
        columns[name] = each.categories.array.take(codes - 1, allow_fill=True)
    skipped = int(((grade < 0) | ~(report.rows["balance"].to_numpy(float) >= 0)).sum())
    return _Stock(pd.DataFrame(columns | dict(zip(spec.classes, stock[held].T, strict=True))), skipped)


def _moves(at: Callable[[pd.Period], Graded], date: pd.Period, spec: PortfolioSpec) -> _Moves:
    """From this date to the next period."""
    before, after = at(date), at(date + 1)
    later, moved, _with_lender = link(before.report, after.report)
    classes = len(spec.classes) + 1
    place, next_place = before.grade.astype(int), np.where(later >= 0, after.grade[later], -1).astype(int)
    moves = _cross_sums(place % classes, next_place % classes, before.balance, shape=(classes, classes))
    staying = np.minimum(place, next_place) >= len(spec.performing)
    still_owed = np.minimum(before.balance[staying], after.balance[later[staying]]).sum()
    return _Moves(_rates(moves[:-1], still_owed, spec), moved)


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
