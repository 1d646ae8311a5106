"""Cohorts from a registry: the loans performing at a date, and whether they were in default a horizon later."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, msg
from models.core.periods import per_year, within
from models.core.series import require_columns
from models.losses.spec import LossesSpec
from models.losses.thresholds import Thresholds, thresholds
from models.portfolio.registry import ONE_SEGMENT, Registry, as_categorical, grades, index_registry, segments
from models.portfolio.spec import PUBLISHED_CLASS_DAYS

CARRIED = ["lender", "lender_type", "collateral", "lgd", "loan_id"]
GONE = "not_reported"


@dataclass(frozen=True)
class Cohorts:
    table: pd.DataFrame  # period, segment, exposure, default and the CARRIED columns
    funnel: pd.DataFrame | None = None  # period, step, loans, balance, share_of_balance
    transitions: pd.DataFrame | None = None  # segment, from, to, loans, balance and their shares; cohorts pooled
    notes: tuple[Message, ...] = ()


class _Status(NamedTuple):
    """Each array has a value for every row of the registry."""

    in_default: np.ndarray
    known: np.ndarray  # whether the row has the rating or the days that tell
    grade: np.ndarray | None  # its place on the scale, or -1; None if there are ratings but only days are used


class _Step(NamedTuple):
    """A row of the funnel: the loans reported at a date, those that one exclusion removed, or those kept."""

    period: pd.Period
    step: str
    loans: int
    balance: float


class _Moves:
    """Loans and balances by (segment, rating at the start, rating at the horizon or GONE), summed over cohorts."""

    def __init__(self, segments: pd.Index, ratings: tuple[str, ...]) -> None:
        self.segments = segments
        self.ratings = list(ratings)
        self.shape = (len(segments), len(ratings), len(ratings) + 1)
        self.loans = np.zeros(np.prod(self.shape), dtype=int)
        self.balance = np.zeros(np.prod(self.shape))

    def add(self, segment: np.ndarray, before: np.ndarray, after: np.ndarray, amounts: np.ndarray) -> None:
        """One cohort. A grade of -1 in `after` wraps round to the last place, which is GONE."""
        live = (before >= 0) & (amounts > 0)
        cell = np.ravel_multi_index((segment[live], before[live], after[live]), self.shape, mode="wrap")
        self.loans += np.bincount(cell, minlength=len(self.loans))
        self.balance += np.bincount(cell, weights=amounts[live], minlength=len(self.balance))

    def table(self) -> pd.DataFrame | None:
        if not self.loans.any():
            return None
        levels = [self.segments, self.ratings, [*self.ratings, GONE]]
        index = pd.MultiIndex.from_product(levels, names=["segment", "from", "to"])
        table = pd.DataFrame({"loans": self.loans, "balance": self.balance}, index=index)
        shares = table / table.groupby(["segment", "from"]).transform("sum")
        return table.join(shares.add_prefix("share_of_")).dropna().reset_index()


def build_cohorts(table: pd.DataFrame, spec: LossesSpec) -> Cohorts:
    """Rule `end` keeps the loans still reported at the horizon and judges them then. Rule `ever` counts a default in
    any report up to the horizon, and keeps all loans but the others that vanish with their lender."""
    registry = index_registry(table)
    segment = segments(table)
    balance = table["balance"].to_numpy(float)
    if not (balance > 0).any():
        raise InputError("Every balance is zero, negative or blank. Check that the right column is mapped to it.")
    steps = horizon_steps(table["period"], spec.horizon)
    dates = _dates(pd.PeriodIndex(list(registry.reports)), steps, spec)
    require_segments(spec.default_from, table, "default_from")
    limits = thresholds(table, spec)
    status = _status(table, segment, limits)
    ever = dict(_ever_in_default(registry, status.in_default, dates, steps)) if spec.default_rule == "ever" else {}

    funnel: list[_Step] = []
    kept = []
    defaults = []
    moves = _Moves(segment.categories, limits.scale.classes)
    for count, date in enumerate(dates):
        progress.report(0.1 * count / len(dates))
        rows = registry.reports[date]
        at_horizon = registry.later(date, date + steps)
        amounts = np.nan_to_num(balance[rows]).clip(min=0)
        if spec.default_rule == "ever":
            defaulted = ever.pop(date)
            lost_from_sight = _gone_with_lender(registry, date, date + steps, at_horizon) & ~defaulted
        else:
            defaulted = status.in_default[at_horizon]
            lost_from_sight = (at_horizon < 0) | ~status.known[at_horizon]
        exclusions = {
            "no_balance": amounts == 0,
            "no_rating": ~status.known[rows],
            "already_in_default": status.in_default[rows],
            "not_reported_at_horizon": lost_from_sight,
        }
        keep = _exclude(date, amounts, exclusions, funnel)
        kept.append(rows[keep])
        defaults.append(defaulted[keep])
        if status.grade is not None:
            after = np.where(at_horizon >= 0, status.grade[at_horizon], -1)
            moves.add(segment.codes[rows], before=status.grade[rows], after=after, amounts=amounts)

    rows = np.concatenate(kept)
    if not len(rows):
        raise InputError("No loan is performing at the start of a cohort. Check the balances and the default rating.")
    columns = {
        "period": table["period"].array[rows],
        "segment": (as_categorical(table["segment"]) if "segment" in table else segment)[rows],
        "exposure": balance[rows],
        "default": np.concatenate(defaults).view(np.int8),
        **{name: table[name].array[rows] for name in CARRIED if name in table},
    }
    funnel_table = _funnel_table(funnel)
    return Cohorts(
        table=pd.DataFrame(columns, copy=False),
        funnel=funnel_table,
        transitions=moves.table(),
        notes=(*limits.notes, *registry.notes, *_exclusion_notes(funnel_table, table, spec)),
    )


def _gone_with_lender(registry: Registry, date: pd.Period, then: pd.Period, at_horizon: np.ndarray) -> np.ndarray:
    """The missing loans of a lender that is gone or down to a tenth, unless most are found elsewhere. They were not
    seen to be sound."""
    if "lender" not in registry.table:
        return np.zeros(len(at_horizon), dtype=bool)
    lenders = as_categorical(registry.table["lender"])
    count = len(lenders.categories) + 1  # the first place takes blanks, whose code is -1
    before, after = (lenders.codes[registry.reports[each]].astype(int) + 1 for each in (date, then))
    has_left = np.bincount(after, minlength=count) < np.bincount(before, minlength=count) / 10
    is_followed = np.bincount(before, at_horizon >= 0, count) >= np.bincount(before, minlength=count) / 2
    return (has_left & ~is_followed)[before] & (at_horizon < 0)


def _exclude(
    date: pd.Period, amounts: np.ndarray, exclusions: dict[str, np.ndarray], funnel: list[_Step]
) -> np.ndarray:
    """Which loans pass every exclusion. Adds to `funnel` what each removed of the loans that reached it."""
    keep = np.ones(len(amounts), dtype=bool)
    funnel.append(_Step(date, "reported", loans=len(amounts), balance=amounts.sum()))
    for name, excluded in exclusions.items():
        removed = keep & excluded
        funnel.append(_Step(date, name, loans=int(removed.sum()), balance=amounts[removed].sum()))
        keep &= ~excluded
    funnel.append(_Step(date, "kept", loans=int(keep.sum()), balance=amounts[keep].sum()))
    return keep


def _funnel_table(steps: list[_Step]) -> pd.DataFrame:
    table = pd.DataFrame(steps)
    reported = table.groupby("period")["balance"].transform("first")
    return table.assign(share_of_balance=table["balance"] / reported)


def _ever_in_default(
    registry: Registry, in_default: np.ndarray, dates: pd.PeriodIndex, steps: int
) -> Iterator[tuple[pd.Period, np.ndarray]]:
    """For each date, whether each of its rows' loans is in default in any of the next `steps` periods.

    One pass from the last report back, keeping each loan's next date in default.
    """
    next_default = np.full(registry.loans, np.iinfo(np.int32).max, dtype=np.int32)
    for date, rows in reversed(registry.reports.items()):
        if date in dates:
            yield date, next_default[registry.loan[rows]] <= date.ordinal + steps
        next_default[registry.loan[rows[in_default[rows]]]] = date.ordinal


def horizon_steps(periods: pd.Series, months: int) -> int:
    """The horizon in the registry's own periods."""
    steps, rest = divmod(months, 12 // per_year(periods))
    if rest:
        raise InputError(
            "The registry reports every {step} months, so the horizon must be a multiple of that, not {months}.",
            step=12 // per_year(periods),
            months=months,
        )
    return steps


def _dates(reports: pd.PeriodIndex, steps: int, spec: LossesSpec) -> pd.PeriodIndex:
    """The dates that start a cohort: those in the window with a report a horizon later, or each year's last."""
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
    return _yearly(dates, steps) if spec.cohorts == "yearly" else dates


def _yearly(dates: pd.PeriodIndex, steps: int) -> pd.PeriodIndex:
    """Each year's last date, unless it comes so soon after the one before that both would count the same defaults."""
    kept: list[pd.Period] = []
    for date in dates[~dates.year.duplicated(keep="last")]:
        if not kept or date >= kept[-1] + min(steps, per_year(dates)):
            kept.append(date)
    return pd.PeriodIndex(kept)


def _status(rows: pd.DataFrame, segment: pd.Categorical, limits: Thresholds) -> _Status:
    """Judge each row by its segment's threshold of default."""
    in_default = np.zeros(len(rows), dtype=bool)
    known = np.zeros(len(rows), dtype=bool)
    grade = None if "rating" in rows else grades(rows, limits.scale, PUBLISHED_CLASS_DAYS)
    for code, name in enumerate(segment.categories):
        threshold = limits.by_segment[name]
        here = segment.codes == code
        if isinstance(threshold, int):
            require_columns(rows, ["days_past_due"])
            days = rows["days_past_due"].to_numpy(float)[here]
            in_default[here] = days >= threshold
            known[here] = ~np.isnan(days)
        else:
            if grade is None:
                grade = grades(rows, limits.scale, PUBLISHED_CLASS_DAYS)
            in_default[here] = grade[here] >= (limits.scale.place(threshold) or 0)
            known[here] = grade[here] >= 0
    return _Status(in_default=in_default, known=known, grade=grade)


def require_segments(setting: object, table: pd.DataFrame, key: str) -> None:
    """Refuse a setting by segment that names a segment which the data do not have. One that a scope has left with no
    rows is still among the column's categories."""
    if not isinstance(setting, dict):
        return
    known = list(as_categorical(table["segment"]).categories) if "segment" in table else [ONE_SEGMENT]
    for name in setting:
        if name not in known:
            raise InputError(
                "'{key}' names the segment '{name}', which is not in the data. Choose among: {segments}.",
                key=key,
                name=name,
                segments=known,
            )


def _exclusion_notes(funnel: pd.DataFrame, table: pd.DataFrame, spec: LossesSpec) -> Iterator[Message]:
    totals = funnel.groupby("step")[["loans", "balance"]].sum()
    if odd := int((~(table["balance"] >= 0)).sum()):
        yield msg("Registry rows with a negative or blank balance, which cannot start a cohort: {count:,}.", count=odd)
    gone = totals.loc["not_reported_at_horizon"]
    size = {"loans": float(gone["loans"]), "share": float(gone["balance"] / totals.loc["reported", "balance"])}
    if gone["loans"] and spec.default_rule == "ever":
        yield msg(
            "Left out because their lender stopped reporting, and their ids cannot be followed: {loans:,.0f} loans, "
            "{share:.1%} of the balance. Its defaults that were reported still count; any later ones are unknown.",
            **size,
        )
    elif gone["loans"]:
        yield msg(
            "Left out because they were no longer reported at the horizon: {loans:,.0f} loans, {share:.1%} of the "
            "balance. Written-off loans are among them; the rule that counts a default at any time keeps them.",
            **size,
        )
