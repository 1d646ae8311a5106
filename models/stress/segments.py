"""Split a stress test's defaults over segments and, with a registry, over real exposures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from models.core.messages import InputError
from models.indicator import PdSpec, indicator
from models.losses.book import factor
from models.portfolio.balances import prepare, select
from models.portfolio.debtors import owners
from models.portfolio.links import link
from models.portfolio.migration import Graded, class_keys, graded
from models.portfolio.registry import segments
from models.portfolio.reports import Reports


@dataclass(frozen=True)
class Segment:
    name: str
    performing: float  # balance at the origin
    rate: float  # its usual default rate; only the odds between segments matter
    exposures: factor.Debtors | None = None  # from a registry: its debtors, as shares of the performing balance
    loans: int = 0  # and how many loans they have


class DefaultShares(NamedTuple):
    """The share of each segment's performing balance that defaults over the horizon: (segment, draw)."""

    expected: np.ndarray
    drawn: np.ndarray  # over its own loans; as expected where they are not known


def weights_of(books: list[Segment]) -> np.ndarray:
    """Each segment's share of the performing balance."""
    return np.array([book.performing for book in books]) / sum(book.performing for book in books)


def from_balances(tables: list[pd.DataFrame], spec: PdSpec) -> list[Segment]:
    """Each segment's last performing balance and mean default rate; none if the balances have no segments."""
    main = next((table for table in tables if spec.classes[0] in table and "segment" in table), None)
    if main is None:
        return []
    found = []
    for name in select(main, spec)["segment"].dropna().unique():
        own = spec.model_copy(update={"segment": name, "exit_rate_from": "fixed"})
        if not prepare(tables, own).frame[spec.performing].iloc[:-1].any(axis=None):
            continue  # the lenders in scope have never had such loans at risk
        result = indicator(tables, own)
        performing = result.balances[spec.performing].iloc[-1].sum()
        found.append(Segment(name, performing=performing, rate=result.rates["default_rate"].mean()))
    return found


def from_registry(whole: Reports, spec: PdSpec) -> list[Segment]:
    """Debtors of the last report in the window, and default rates from each report to the next."""
    reports = whole.selected(spec)
    at, keys = graded(reports, spec), class_keys(reports, spec)
    sums = [
        reports.kept(["segments", keys], pair, partial(_defaulting, at, *pair, spec))
        for pair in pairwise(reports.dates)
    ]
    last = at(reports.dates[-1])
    segment, at_risk, debtor = segments(last.report.rows), _at_risk(last, spec), owners(last.report.rows, "group")
    found = []
    for code, name in enumerate(segment.categories):
        if (own := (segment.codes == code) & (at_risk > 0)).any():
            defaulted, held = np.sum([np.zeros(2), *(each[name] for each in sums if name in each)], axis=0)
            amounts = np.bincount(pd.factorize(debtor[own])[0], at_risk[own])
            found.append(
                Segment(name, amounts.sum(), defaulted / held if held else 0.0, exposures_of(amounts), int(own.sum()))
            )
    if not found:
        raise InputError("No loan is performing in the registry's last report. Check the balances and the classes.")
    return found


def _at_risk(report: Graded, spec: PdSpec) -> np.ndarray:
    return np.where((report.grade >= 0) & (report.grade < len(spec.performing)), report.balance, 0)


def _defaulting(
    at: Callable[[pd.Period], Graded], date: pd.Period, then: pd.Period, spec: PdSpec
) -> dict[str, np.ndarray]:
    """For each segment, the performing balance that is in default at the later report, and all of it."""
    before, after = at(date), at(then)
    segment, at_risk, later = (
        segments(before.report.rows),
        _at_risk(before, spec),
        link(before.report, after.report).places,
    )
    defaulting = np.where((later >= 0) & (after.grade[later] >= len(spec.performing)), at_risk, 0)
    sums = np.column_stack([np.bincount(segment.codes, each) for each in (defaulting, at_risk)])
    return dict(zip(segment.categories, sums, strict=True))


def exposures_of(amounts: np.ndarray) -> factor.Debtors:
    """Debtors that all default with the chance Phi(x)."""
    return factor.split(amounts / amounts.sum(), np.zeros(len(amounts)), np.ones(len(amounts))).debtors


def default_shares(cumulative: np.ndarray, books: list[Segment], seed: int) -> DefaultShares:
    """Split the system's `cumulative` default rate, one for each draw, over the segments and their loans."""
    expected = _shifted_rates(cumulative, books)
    drawn = expected.copy()
    for place, book in enumerate(books):
        if book.exposures is not None:
            order = np.argsort(expected[place])
            drawn[place, order] = factor.draw(book.exposures, ndtri(expected[place, order]), (seed, 4, place)).losses
    return DefaultShares(expected, drawn)


def _shifted_rates(cumulative: np.ndarray, books: list[Segment]) -> np.ndarray:
    """p (segment, draw), with logit p[i] = logit(usual rate[i]) + k.

    Each draw has the one shift k that makes the weighted mean of p equal its `cumulative` rate. That mean is worked
    out on a grid of shifts, and k is interpolated. No usual rate counts as under a hundredth of the highest.
    """
    usual = np.array([book.rate for book in books])
    log_odds = logit(usual.clip(max(usual.max() / 100, 1e-6), 0.999))[:, None]
    grid = np.linspace(-25, 25, 5_001)
    mean_on_grid = weights_of(books) @ expit(log_odds + grid)
    shift = np.interp(logit(cumulative.clip(1e-9, 1 - 1e-6)), logit(mean_on_grid.clip(1e-300, 1 - 1e-12)), grid)
    return expit(log_odds + shift)
