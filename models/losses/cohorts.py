"""Cohorts: the loans performing at a date, and whether they were in default a horizon later. They come one date at a
time, from a registry or from a table that has them ready."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg
from models.core.periods import per_year, within
from models.core.series import require_columns
from models.core.threads import parallel
from models.losses import funnel
from models.losses.spec import LossesSpec
from models.losses.thresholds import Thresholds, thresholds
from models.portfolio.debtors import with_worst_rating
from models.portfolio.ids import as_categorical
from models.portfolio.links import link
from models.portfolio.outline import BLANK, NEGATIVE, count_of
from models.portfolio.registry import ONE_SEGMENT, grades, segments
from models.portfolio.report import Ids, Report
from models.portfolio.reports import Reports, rows_by_date
from models.portfolio.spec import PUBLISHED_CLASS_DAYS

CARRIED = ["lender", "lender_type", "collateral", "lgd", "loan_id"]
Result = TypeVar("Result")


class Followed(NamedTuple):
    """One date's cohorts."""

    loans: pd.DataFrame  # period, segment, exposure, default, the CARRIED columns and, from a registry, any `grade`
    funnel: pd.DataFrame | None = None  # period, step, loans, balance, share_of_balance
    moves: pd.DataFrame | None = None  # for `funnel.transitions`
    moved: int = 0  # the loans that changed lender


class Status(NamedTuple):
    """Each array has a value for every row of a report."""

    in_default: np.ndarray
    known: np.ndarray  # whether the row has the rating or the days that tell
    grade: np.ndarray | None  # its place on the scale, or -1; None if there are ratings but only days are used


class Cohorts:
    """Those of a table with period, exposure and default."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.outline, self._rows = table, rows_by_date(table["period"])  # it has every label
        self.dates = pd.PeriodIndex(list(self._rows))
        self.notes: list[Message] = []

    def at(self, date: pd.Period) -> Followed:
        return Followed(self.outline.iloc[self._rows[date]])

    def kept(self, what: Any, date: pd.Period, compute: Callable[[], Result]) -> Result:
        """For work on one date's cohorts, as in `Reports.kept`."""
        return compute()


class RegistryCohorts(Cohorts):
    """Rule `end` keeps the loans still reported at the horizon and judges them then. Rule `ever` counts a default in
    any report up to the horizon, and keeps all loans but the others that vanish with their lender."""

    def __init__(self, reports: Reports, spec: LossesSpec) -> None:
        reports.require_usable()
        self.outline, self.spec = reports.outline, spec
        if not (self.outline["balance"] != 0).any() or self.outline[[NEGATIVE, BLANK]].sum().sum() == count_of(
            self.outline
        ):
            raise InputError("Every balance is zero, negative or blank. Check that the right column is mapped to it.")
        self.steps = horizon_steps(self.outline["period"], spec.horizon)
        self.dates = _dates(reports.dates, self.steps, spec)
        require_segments(spec.default_from, self.outline, "default_from")
        self.limits = thresholds(self.outline, spec)
        self.reports = _by_debtor(reports, self.limits) if spec.debtor_rating == "worst" else reports
        self.notes = [*self.limits.notes, *reports.notes]
        if odd := int(self.outline[[NEGATIVE, BLANK]].sum().sum()):
            text = msg(
                "Registry rows with a negative or blank balance, which cannot start a cohort: {count:,}.", count=odd
            )
            self.notes.append(text)
        self.keys = [self.limits.scale.classes, sorted(self.limits.by_segment.items())]
        self._in_default = lru_cache(maxsize=self.steps)(self._ids_in_default)

    def _within_horizon(self, date: pd.Period) -> list[pd.Period]:
        """The later reports that its cohorts rest on."""
        later = self.reports.dates[(self.reports.dates > date) & (self.reports.dates <= date + self.steps)]
        return list(later if self.spec.default_rule == "ever" else later[-1:])

    def kept(self, what: Any, date: pd.Period, compute: Callable[[], Result]) -> Result:
        dates = [date, *self._within_horizon(date)]
        return self.reports.kept([what, self.keys, self.spec.default_rule], dates, compute)

    def judged(self, date: pd.Period) -> tuple[Report, Status]:
        report = self.reports.at(date)
        return report, status_of(report.rows, self.limits)

    def _ids_in_default(self, date: pd.Period) -> Ids:
        def compute() -> Ids:
            report, status = self.judged(date)
            return report.ids.only(status.in_default)

        return self.reports.kept(["in default", self.keys], [date], compute)

    def at(self, date: pd.Period) -> Followed:
        (start, before), (end, after) = parallel(self.judged, [date, date + self.steps])
        rows = start.rows
        later, moved, with_lender = link(start, end)
        defaulted = (later >= 0) & after.in_default[later]
        if self.spec.default_rule == "ever":
            keys = pd.Index(start.ids.keys(with_lender))
            between = [self._in_default(each).keys(with_lender) for each in self._within_horizon(date)[:-1]]
            defaulted |= keys.isin(np.concatenate(between)) if between else False
            lost_from_sight = _gone_with_lender(start, end, later) & ~defaulted
        else:
            lost_from_sight = (later < 0) | ~after.known[later]
        amounts, segment = np.nan_to_num(rows["balance"].to_numpy(float)).clip(min=0), segments(rows)
        exclusions = {
            "no_balance": amounts == 0,
            "no_rating": ~before.known,
            "already_in_default": before.in_default,
            "not_reported_at_horizon": lost_from_sight,
        }
        keep, steps = funnel.exclude(date, amounts, exclusions)
        columns = {
            "period": rows["period"].array,
            "segment": segment,
            "exposure": amounts,
            "default": defaulted.view(np.int8),
        }
        columns |= {name: rows[name].array for name in CARRIED if name in rows}
        moves = None
        if before.grade is not None:
            columns["grade"] = before.grade
        if before.grade is not None and after.grade is not None:
            ratings = list(self.limits.scale.classes)
            moves = funnel.moves_of(
                segment, ratings, before.grade, np.where(later >= 0, after.grade[later], -1), amounts
            )
        return Followed(
            pd.DataFrame({name: each[keep] for name, each in columns.items()}, copy=False), steps, moves, moved
        )


def _by_debtor(reports: Reports, limits: Thresholds) -> Reports:
    if "debtor_id" not in reports.columns:
        raise InputError("A debtor's worst rating needs a column of debtors. Map it as 'debtor_id', or turn that off.")
    uses_ratings = any(isinstance(each, str) for each in limits.by_segment.values())
    change = partial(with_worst_rating, scale=limits.scale if uses_ratings else None)
    return reports.changed(["worst rating", limits.scale.classes], change, first=True)


def _gone_with_lender(start: Report, end: Report, later: np.ndarray) -> np.ndarray:
    """The missing loans of a lender that is gone or down to a tenth, unless most are found elsewhere. They were not
    seen to be sound."""
    if "lender" not in start.rows:
        return np.zeros(len(later), dtype=bool)
    lender, names = pd.factorize(start.ids.lender, size_hint=1000)
    loans, followed = np.bincount(lender), np.bincount(lender, later >= 0)
    at_the_end = pd.Series(end.ids.lender).value_counts().reindex(names, fill_value=0).to_numpy()
    return np.asarray(((at_the_end < loans / 10) & (followed < loans / 2))[lender] & (later < 0))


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


def status_of(rows: pd.DataFrame, limits: Thresholds) -> Status:
    """Judge each row by its segment's threshold of default."""
    segment = segments(rows)
    limit = [limits.by_segment[name] for name in segment.categories]
    by_days = np.array([isinstance(each, int) for each in limit])
    grade = None if by_days.all() and "rating" in rows else grades(rows, limits.scale, PUBLISHED_CLASS_DAYS)
    first = np.array(
        [each if isinstance(each, int) else limits.scale.place(each) or 0 for each in limit], dtype=np.int32
    )
    if grade is not None and not by_days.any():
        return Status(in_default=grade >= first[segment.codes], known=grade >= 0, grade=grade)
    require_columns(rows, ["days_past_due"])
    value = rows["days_past_due"].to_numpy(float)
    if grade is not None:
        value = np.where(by_days[segment.codes], value, np.where(grade >= 0, grade, np.nan))
    return Status(in_default=value >= first[segment.codes], known=~np.isnan(value), grade=grade)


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
