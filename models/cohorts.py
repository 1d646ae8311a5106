"""Cohorts from a registry: the loans performing at a date, and whether they were in default a horizon later."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.messages import InputError, Message, msg
from models.periods import per_year, within
from models.registry import RATINGS, grades, index_registry, segments
from models.series import require_columns
from models.specs import PUBLISHED_CLASS_DAYS, LossesSpec
from models.vocabulary import segment_kind

CARRIED = ["lender", "lender_type", "collateral", "lgd"]


@dataclass(frozen=True)
class Cohorts:
    table: pd.DataFrame  # period, segment, exposure, default and the CARRIED columns
    funnel: pd.DataFrame  # period, step, loans, balance, share_of_balance
    notes: list[Message]


def build_cohorts(table: pd.DataFrame, spec: LossesSpec) -> Cohorts:
    """Rule `end` keeps the loans still reported at the horizon and judges them then; rule `ever` keeps all,
    and counts a default in any report up to the horizon."""
    registry = index_registry(table)
    rows, segment = registry.rows, segments(registry.rows)
    steps = _steps(rows["period"], spec.horizon)
    bad, known = _in_default(rows, segment, spec)
    at = np.flatnonzero(rows["period"].isin(_dates(rows["period"], steps, spec)))
    reported, end = registry.later(at, steps)
    if spec.default_rule == "end":
        defaulted, gone = bad[end], ~(reported & known[end])
    else:
        bad_keys = np.append(registry.keys[bad], np.iinfo(np.int64).max)
        next_default = bad_keys[np.searchsorted(bad_keys, registry.keys[at], side="right")]
        defaulted, gone = next_default <= registry.keys[at] + steps, np.zeros(len(at), dtype=bool)
    start = rows.iloc[at]
    exclusions = {
        "no_balance": ~(start["balance"].to_numpy() > 0),
        "no_rating": ~known[at],
        "already_in_default": bad[at],
        "not_reported_at_horizon": gone,
    }
    funnel, keep = _funnel(start, exclusions)
    if not keep.any():
        raise InputError("No loan is performing at the start of a cohort. Check the balances and the default rating.")
    cohorts = pd.DataFrame(
        {"period": start["period"], "segment": segment[at], "exposure": start["balance"], "default": defaulted * 1.0}
    ).join(start[[name for name in CARRIED if name in start]])
    return Cohorts(cohorts[keep].reset_index(drop=True), funnel, registry.notes + _exclusion_notes(funnel))


def _steps(periods: pd.Series, months: int) -> int:
    steps, rest = divmod(months, 12 // per_year(periods))
    if rest:
        raise InputError(
            "The registry reports every {step} months, so the horizon must be a multiple of that, not {months}.",
            step=12 // per_year(periods),
            months=months,
        )
    return steps


def _dates(periods: pd.Series, steps: int, spec: LossesSpec) -> pd.PeriodIndex:
    reports = pd.PeriodIndex(periods.unique()).sort_values()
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


def _in_default(rows: pd.DataFrame, segment: pd.Categorical, spec: LossesSpec) -> tuple[np.ndarray, np.ndarray]:
    """For each row: whether it is in default, and whether that is known."""
    require_segments(spec.default_from, segment, "default_from")
    bad, known = np.zeros(len(rows), dtype=bool), np.zeros(len(rows), dtype=bool)
    grade = None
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
    return bad, known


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


def _funnel(start: pd.DataFrame, exclusions: dict[str, np.ndarray]) -> tuple[pd.DataFrame, np.ndarray]:
    """Loans and positive balance removed by each exclusion in turn, and the rows that remain."""
    keep = np.ones(len(start), dtype=bool)
    steps = {"reported": keep}
    for name, excluded in exclusions.items():
        steps[name], keep = keep & excluded, keep & ~excluded
    steps["kept"] = keep
    balance = start["balance"].clip(lower=0).fillna(0)
    parts = [
        pd.DataFrame({"loans": mask, "balance": balance * mask}).groupby(start["period"]).sum().assign(step=name)
        for name, mask in steps.items()
    ]
    funnel = pd.concat([part.assign(share_of_balance=part["balance"] / parts[0]["balance"]) for part in parts])
    funnel = funnel.sort_index(kind="stable").reset_index()
    return funnel[["period", "step", "loans", "balance", "share_of_balance"]], keep


def _exclusion_notes(funnel: pd.DataFrame) -> list[Message]:
    totals = funnel.groupby("step")[["loans", "balance"]].sum()
    loans, balance = totals.loc["not_reported_at_horizon"]
    if not loans:
        return []
    return [
        msg(
            "Left out because they were no longer reported at the horizon: {loans:,.0f} loans, {share:.1%} of the "
            "balance. Written-off loans are among them; the rule that counts a default at any time keeps them.",
            loans=loans,
            share=balance / totals.loc["reported", "balance"],
        )
    ]
