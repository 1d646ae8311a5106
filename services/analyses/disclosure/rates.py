"""The default indicator without the periods, classes and lenders that rest on few loans."""

from dataclasses import replace

import numpy as np
import pandas as pd

from models.core.periods import per_year
from models.indicator import PdResult, PdSpec
from models.portfolio.balances import select, unbalanced_lenders
from models.stress import StressResult
from services.analyses.disclosure.cells import Gaps, few, hidden
from services.analyses.indicator import balance_tables, by_lender, default_rates, loan_counts
from services.analyses.runner import Inputs
from services.datasets.sources import DATED, respelled
from services.datasets.withholding import too_few


def shown_rates(inputs: Inputs, spec: PdSpec, gaps: Gaps) -> PdResult:
    result = default_rates(inputs, spec)
    if not (fewest := inputs.fewest):
        return result
    periods = result.balances.index
    counts = _by_period(_loans(inputs, spec), periods)
    thin = _thin(counts, spec, fewest) | _thin_exits(inputs, spec, periods)
    rates = result.rates.mask(_and_next(thin, 1), axis=0)
    if rates["pd"].isna().all():
        raise too_few(fewest)
    rates["average_3"] = rates["average_3"].mask(_and_next(thin, 3))
    lgd = result.lgd
    if thin.any():
        gaps.append("*")
        lgd = None if lgd is None else lgd.astype(float).mask(_and_next(thin, per_year(periods)), axis=0)
    classes, change = result.classes, result.share_change.mask(thin, axis=0)
    if counts is not None:
        by_class = [f"pd_{name}" for name in spec.performing]
        thin_class = few(counts[spec.performing], fewest).any(axis=1)  # the other classes' PDs would give its own
        rates[by_class] = rates[by_class].mask(_and_next(thin_class, 1), axis=0)
        if thin_class.any() or thin.any():
            gaps += ["class*", "rates", "heat-map"]
            shown = rates[by_class]
            classes = classes.assign(mean=shown.mean().to_numpy(), maximum=shown.max().to_numpy())
        blank = counts[spec.classes].loc[change.index].apply(hidden, axis=1, fewest=fewest)
        change = change.mask(blank | blank.iloc[0])
        if blank.any(axis=None):
            gaps.append("shares")
    true_rates = _true_rates(inputs, spec, result, gaps)
    return replace(result, rates=rates, classes=classes, share_change=change, lgd=lgd, true_rates=true_rates)


def shown_by_lender(inputs: Inputs, spec: PdSpec, gaps: Gaps) -> pd.DataFrame:
    frame = by_lender(inputs, spec).indicator
    if not inputs.fewest or not frame.size or (loans := _loans(inputs, spec)) is None:
        return frame
    periods = default_rates(inputs, spec).balances.index
    shown = {}
    for lender in frame:
        thin = _thin(_by_period(loans[loans["lender"] == lender], periods), spec, inputs.fewest)
        shown[lender] = frame[lender].mask(_and_next(thin, 1))
        if shown[lender].count() < frame[lender].count():
            gaps.append("lenders")
    if (frame := pd.DataFrame(shown).dropna(axis=1, how="all")).empty:
        raise too_few(inputs.fewest)
    return frame


def require_large_book(inputs: Inputs, spec: PdSpec, periods: pd.PeriodIndex | None = None) -> None:
    """A model fitted on the default rate shows it in every period, so none may rest on few loans."""
    if not inputs.fewest:
        return
    periods = default_rates(inputs, spec).balances.index if periods is None else periods
    thin = _thin(_by_period(_loans(inputs, spec), periods), spec, inputs.fewest) | _thin_exits(inputs, spec, periods)
    if thin.any():
        raise too_few(inputs.fewest)


def require_large_lenders(inputs: Inputs, spec: PdSpec) -> None:
    """Each lender's projection starts from its defaulted loans over the last year, so none may rest on few loans."""
    if not inputs.fewest or (loans := _loans(inputs, spec)) is None or "lender" not in loans:
        return
    recent = loans[loans["period"] >= loans["period"].max() - per_year(loans["period"])]
    counts = recent.groupby(["period", "lender"], observed=True)[spec.classes].sum()
    if np.any(_thin(counts, spec, inputs.fewest)):
        raise too_few(inputs.fewest)


def shown_segments(inputs: Inputs, result: StressResult, gaps: Gaps) -> list[str]:
    """The segments of a stress test that may be listed. If the whole book is too small, nothing may be shown."""
    names = [book.name for book in result.books]
    if not (fewest := inputs.fewest):
        return names
    require_large_book(inputs, result.spec.pd, result.history.balances.index)
    if result.concentrated:
        loans = pd.Series([book.loans for book in result.books], names)
        if loans.sum() < fewest:
            raise too_few(fewest)
    elif names and (rows := _loans(inputs, result.spec.pd)) is not None:
        last = rows[rows["period"] == result.periods[0] - 1]
        loans = last.groupby("segment", observed=True)[result.spec.pd.performing].sum().max(axis=1)
        loans = loans.reindex(names, fill_value=0)
    else:
        return names
    hide = hidden(loans, fewest, also=loans == 0)
    if hide.any():
        gaps.append("segments")
    return list(hide.index[~hide])


def _loans(inputs: Inputs, spec: PdSpec) -> pd.DataFrame | None:
    """The chosen balances with counts of loans in place of amounts; None if they come from an aggregate."""
    optional = [spec.past_due or "past_due", spec.provisions, spec.write_offs]
    main = next((table for table in balance_tables(inputs, spec) if spec.classes[0] in table), None)
    if main is None:
        rows = select(loan_counts(inputs, spec).balances, spec)
    else:
        tables = [source.load() for source in inputs.sources.of(*DATED) if source.id in inputs.loan_level]
        if not any(spec.classes[0] in respelled(table, spec.classes) for table in tables):
            return None
        columns = [name for name in dict.fromkeys([*spec.classes, *optional]) if name in main]
        rows = select(main, spec)
        rows = rows.select_dtypes(exclude="number").join((rows[columns].fillna(0) != 0).astype(int))
    if spec.balanced and "lender" in rows:
        rows = rows[~rows["lender"].isin(unbalanced_lenders(rows, spec.classes))]
    return rows


def _by_period(loans: pd.DataFrame | None, periods: pd.PeriodIndex) -> pd.DataFrame | None:
    return None if loans is None else loans.groupby("period").sum(numeric_only=True).reindex(periods, fill_value=0)


def _thin(counts: pd.DataFrame | None, spec: PdSpec, fewest: int) -> pd.Series | bool:
    """For each period, whether few loans are performing, in default, or in one of the optional columns."""
    if counts is None:
        return False
    sides = [counts[spec.performing].sum(axis=1), counts[spec.default].sum(axis=1)]
    return few(pd.concat([*sides, counts.drop(columns=spec.classes)], axis=1), fewest).any(axis=1)


def _and_next(thin: pd.Series, periods: int) -> pd.Series:
    """A flow rests on the balances before it too."""
    return thin.astype(float).rolling(periods + 1, min_periods=1).max() > 0


def _thin_moves(inputs: Inputs, spec: PdSpec) -> pd.DataFrame:
    """For each period and rate that a registry shows, whether few loans moved or few stayed."""
    counted = loan_counts(inputs, spec)
    stock = counted.balances
    if spec.balanced and "lender" in stock:
        stock = stock[~stock["lender"].isin(unbalanced_lenders(stock, spec.classes))]
    before = stock.groupby("period")[spec.classes].sum().reindex(counted.rates.index - 1).set_axis(counted.rates.index)
    performing = before[spec.performing].sum(axis=1)
    bases = pd.DataFrame(
        {
            "pd": performing,
            "default_rate": performing,
            "exit_rate": before[spec.default].sum(axis=1),
            **{f"pd_{name}": before[name] for name in spec.performing},
        }
    )
    moved = (counted.rates * bases).round()
    return few(moved, inputs.fewest) | few(bases - moved, inputs.fewest)


def _thin_exits(inputs: Inputs, spec: PdSpec, periods: pd.PeriodIndex) -> pd.Series:
    if spec.exit_rate_from != "registry":
        return pd.Series(False, index=periods)
    return _thin_moves(inputs, spec)["exit_rate"].reindex(periods, fill_value=False)


def _true_rates(inputs: Inputs, spec: PdSpec, result: PdResult, gaps: Gaps) -> pd.DataFrame | None:
    if result.true_rates is None:
        return None
    blank = _thin_moves(inputs, spec).reindex(result.true_rates.index, fill_value=True)
    by_class = [f"pd_{name}" for name in spec.performing]
    for name in by_class:  # with the total, the others would give a hidden one
        blank[name] = blank[by_class].any(axis=1)
    if blank.any(axis=None):
        gaps += ["indicator", "class-*", "exit-rate"]
    return result.true_rates.mask(blank)
