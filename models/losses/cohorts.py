"""Cohorts from a registry: the loans performing at a date, and whether they were in default a horizon later."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, msg
from models.core.periods import per_year, within
from models.core.series import require_columns
from models.losses.spec import LossesSpec
from models.portfolio.registry import RATINGS, Registry, grades, index_registry, segments
from models.portfolio.segments import segment_kind
from models.portfolio.spec import PUBLISHED_CLASS_DAYS

CARRIED = ["lender", "lender_type", "collateral", "lgd", "loan_id"]
GONE = "not_reported"


@dataclass(frozen=True)
class Cohorts:
    table: pd.DataFrame  # period, segment, exposure, default and the CARRIED columns
    funnel: pd.DataFrame | None = None  # period, step, loans, balance, share_of_balance
    transitions: pd.DataFrame | None = None  # segment, from, to, loans, balance and their shares; cohorts pooled
    notes: tuple[Message, ...] = ()


def build_cohorts(table: pd.DataFrame, spec: LossesSpec) -> Cohorts:
    """Rule `end` keeps the loans still reported at the horizon and judges them then; rule `ever` keeps all,
    and counts a default in any report up to the horizon."""
    registry, segment, balance = index_registry(table), segments(table), table["balance"].to_numpy(float)
    if not (balance > 0).any():
        raise InputError("Every balance is zero, negative or blank. Check that the right column is mapped to it.")
    steps = _steps(table["period"], spec.horizon)
    dates = _dates(pd.PeriodIndex(list(registry.reports)), steps, spec)
    bad, known, grade = _in_default(table, segment, spec)
    ever = dict(_ever_in_default(registry, bad, dates, steps)) if spec.default_rule == "ever" else {}
    funnel, kept, defaults = [], [], []
    moves = np.zeros((2, len(segment.categories), len(RATINGS), len(RATINGS) + 1))
    for count, date in enumerate(dates):
        progress.report(0.1 * count / len(dates))
        rows, end = registry.reports[date], registry.later(date, date + steps)
        amounts, reported = np.nan_to_num(balance[rows]).clip(min=0), (end >= 0) & known[end]
        exclusions = {
            "no_balance": amounts == 0,
            "no_rating": ~known[rows],
            "already_in_default": bad[rows],
            "not_reported_at_horizon": ~reported & (spec.default_rule == "end"),
        }
        keep = np.ones(len(rows), dtype=bool)
        funnel.append((date, "reported", len(rows), amounts.sum()))
        for name, excluded in exclusions.items():
            funnel.append((date, name, int((keep & excluded).sum()), amounts[keep & excluded].sum()))
            keep &= ~excluded
        funnel.append((date, "kept", int(keep.sum()), amounts[keep].sum()))
        kept.append(rows[keep])
        defaults.append((ever.pop(date) if spec.default_rule == "ever" else bad[end])[keep])
        if grade is not None:
            moves += _moves(segment.codes[rows], grade[rows], np.where(end >= 0, grade[end], -1), amounts, moves.shape)
    rows = np.concatenate(kept)
    if not len(rows):
        raise InputError("No loan is performing at the start of a cohort. Check the balances and the default rating.")
    columns = {
        "period": table["period"].array[rows],
        "segment": segment[rows],
        "exposure": balance[rows],
        "default": np.concatenate(defaults).view(np.int8),
        **{name: table[name].array[rows] for name in CARRIED if name in table},
    }
    steps_table = pd.DataFrame(funnel, columns=["period", "step", "loans", "balance"])
    steps_table["share_of_balance"] = steps_table["balance"] / steps_table.groupby("period")["balance"].transform(
        "first"
    )
    notes = (*registry.notes, *_exclusion_notes(steps_table, table))
    return Cohorts(pd.DataFrame(columns, copy=False), steps_table, _transitions(moves, segment), notes)


def _ever_in_default(
    registry: Registry, bad: np.ndarray, dates: pd.PeriodIndex, steps: int
) -> Iterator[tuple[pd.Period, np.ndarray]]:
    """One pass from the last report back, keeping each loan's next date in default."""
    next_default = np.full(registry.loans, np.iinfo(np.int32).max, dtype=np.int32)
    for date, rows in reversed(registry.reports.items()):
        if date in dates:
            yield date, next_default[registry.loan[rows]] <= date.ordinal + steps
        next_default[registry.loan[rows[bad[rows]]]] = date.ordinal


def _moves(
    segment: np.ndarray, before: np.ndarray, after: np.ndarray, amounts: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    live = (before >= 0) & (amounts > 0)
    cell = np.ravel_multi_index((segment[live], before[live], after[live]), shape[1:], mode="wrap")
    size = int(np.prod(shape[1:]))
    return np.stack([np.bincount(cell, weights, size) for weights in (None, amounts[live])]).reshape(shape)


def _transitions(moves: np.ndarray, segment: pd.Categorical) -> pd.DataFrame | None:
    if not moves.any():
        return None
    index = pd.MultiIndex.from_product([segment.categories, RATINGS, [*RATINGS, GONE]], names=["segment", "from", "to"])
    table = pd.DataFrame({"loans": moves[0].ravel().astype(int), "balance": moves[1].ravel()}, index=index)
    shares = table / table.groupby(["segment", "from"]).transform("sum")
    return table.join(shares.add_prefix("share_of_")).dropna().reset_index()


def _steps(periods: pd.Series, months: int) -> int:
    steps, rest = divmod(months, 12 // per_year(periods))
    if rest:
        raise InputError(
            "The registry reports every {step} months, so the horizon must be a multiple of that, not {months}.",
            step=12 // per_year(periods),
            months=months,
        )
    return steps


def _dates(reports: pd.PeriodIndex, steps: int, spec: LossesSpec) -> pd.PeriodIndex:
    if len(reports) == 1:
        raise InputError("The registry has a single date, {date}. Add a later report.", date=str(reports[0]))
    dates = reports[(reports + steps).isin(reports)]
    if dates.empty:
        raise InputError(
            "No two reports are {months} months apart: the registry runs from {first} to {last}. "
            "Choose a horizon that it covers.",
            months=spec.horizon,
            first=str(reports[0]),
            last=str(reports[-1]),
        )
    dates = dates[within(dates, spec.start, spec.end).to_numpy()]
    return dates[~dates.year.duplicated(keep="last")] if spec.cohorts == "yearly" else dates


def default_threshold(segment: str, spec: LossesSpec) -> int | str:
    """The first rating in default, or a number of days past due. Published: B for microcredit, else C."""
    given = spec.default_from.get(segment) if isinstance(spec.default_from, dict) else spec.default_from
    return given if given is not None else "B" if segment_kind(segment) == "microcredit" else "C"


def _in_default(
    rows: pd.DataFrame, segment: pd.Categorical, spec: LossesSpec
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """For each row: whether it is in default, whether that is known, and its place from A to E if it has one."""
    require_segments(spec.default_from, segment, "default_from")
    bad, known = np.zeros(len(rows), dtype=bool), np.zeros(len(rows), dtype=bool)
    grade = None if "rating" in rows else grades(rows, RATINGS, PUBLISHED_CLASS_DAYS)
    for code, name in enumerate(segment.categories):
        threshold, here = default_threshold(name, spec), segment.codes == code
        if isinstance(threshold, int):
            require_columns(rows, ["days_past_due"])
            days = rows["days_past_due"].to_numpy(float)[here]
            bad[here], known[here] = days >= threshold, ~np.isnan(days)
        elif threshold.upper() in RATINGS[1:]:
            grade = grades(rows, RATINGS, PUBLISHED_CLASS_DAYS) if grade is None else grade
            bad[here], known[here] = grade[here] >= RATINGS.index(threshold.upper()), grade[here] >= 0
        else:
            raise InputError(
                "Default cannot begin at '{rating}'. Choose a rating from B to E, or a number of days.",
                rating=threshold,
            )
    return bad, known, grade


def require_segments(setting: object, segment: pd.Categorical, key: str) -> None:
    """Refuse a setting by segment that names a segment which the data do not have."""
    for name in setting if isinstance(setting, dict) else []:
        if name not in segment.categories:
            raise InputError(
                "'{key}' names the segment '{name}', which is not in the data. Choose among: {segments}.",
                key=key,
                name=name,
                segments=list(segment.categories),
            )


def _exclusion_notes(funnel: pd.DataFrame, table: pd.DataFrame) -> Iterator[Message]:
    totals = funnel.groupby("step")[["loans", "balance"]].sum()
    if odd := int((~(table["balance"] >= 0)).sum()):
        yield msg("Registry rows with a negative or blank balance, which cannot start a cohort: {count:,}.", count=odd)
    loans, balance = totals.loc["not_reported_at_horizon"]
    if loans:
        yield msg(
            "Left out because they were no longer reported at the horizon: {loans:,.0f} loans, {share:.1%} of the "
            "balance. Written-off loans are among them; the rule that counts a default at any time keeps them.",
            loans=float(loans),
            share=float(balance / totals.loc["reported", "balance"]),
        )
