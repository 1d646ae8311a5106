"""How many distinct loans stand behind each cohort, each of its groups and each transition."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from models.losses.cohorts import GONE, Cohorts, horizon_steps
from models.losses.concentration import TOP, groupings
from models.losses.distribution import cohort_rows
from models.losses.loans import checked_loans, loss_of
from models.losses.spec import LossesSpec
from models.losses.thresholds import thresholds
from models.portfolio.registry import grades, index_registry, segments
from models.portfolio.spec import PUBLISHED_CLASS_DAYS


def group_sizes(cohorts: Cohorts, spec: LossesSpec) -> pd.DataFrame:
    """period, segment, by, group, and its loans, its defaults and those of them that lose something.

    `by` is `cohort` for the whole, `lender_type` or `lender`; and in the spec's `detail_period`, `tail_` and each way
    to split the tail.
    """
    tables = []
    for cohort in cohort_rows(checked_loans(cohorts.table, spec, notes=[])):
        loans = cohort.loans
        whole = pd.Categorical.from_codes(np.zeros(len(loans), dtype=np.int8), ["all"])
        ways = {name: loans[name].array if name in loans else whole for name in ("cohort", "lender_type", "lender")}
        if str(cohort.period) == spec.detail_period:
            top = np.argsort(-loans["exposure"].to_numpy(), kind="stable")[:TOP]
            ways |= {f"tail_{by}": labels for by, labels in groupings(loans, top).items()}
        # A registry has each loan once at a date, but a cohort table may repeat an id.
        may_repeat = cohorts.funnel is None and "loan_id" in loans
        loan = pd.Series(pd.factorize(loans["loan_id"])[0] if may_repeat else np.arange(len(loans)))
        counted = pd.DataFrame(
            {
                "loans": loan,
                "defaults": loan.where(loans["default"].to_numpy() > 0),
                "losing": loan.where(loss_of(loans) > 0),
            }
        )
        for by, labels in ways.items():
            groups = counted.groupby(labels, observed=True)
            counts = (groups.nunique() if may_repeat else groups.count()).rename_axis("group").reset_index()
            tables.append(cohort.labelled(counts.astype({"group": "str"}).assign(by=by)))
    return pd.concat(tables, ignore_index=True)


def transition_sizes(table: pd.DataFrame, dates: Iterable[pd.Period], spec: LossesSpec) -> pd.Series:
    """Loans by segment, from and to, over the cohorts that start at these dates. A loan counts once in a cell."""
    registry, segment = index_registry(table), segments(table)
    scale = thresholds(table, spec).scale
    ratings = list(scale.classes)
    grade = grades(table, scale, PUBLISHED_CLASS_DAYS)
    steps = horizon_steps(table["period"], spec.horizon)
    is_live = (grade >= 0) & (table["balance"].to_numpy(float) > 0)
    moves = []
    for date in dates:
        rows, later = registry.reports[date], registry.later(date, date + steps)
        after = np.where(later >= 0, grade[later], -1) % (len(ratings) + 1)  # -1 wraps round to GONE
        columns = {
            "segment": segment[rows],
            "from": pd.Categorical.from_codes(grade[rows], ratings),
            "to": pd.Categorical.from_codes(after, [*ratings, GONE]),
            "loan": registry.loan[rows],
        }
        moves.append(pd.DataFrame(columns)[is_live[rows]])
    return pd.concat(moves).groupby(["segment", "from", "to"], observed=False)["loan"].nunique()
