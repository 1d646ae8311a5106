"""How many distinct loans stand behind each cohort and each of its groups."""

from functools import partial

import numpy as np
import pandas as pd

from models.losses.cohorts import Cohorts, RegistryCohorts
from models.losses.concentration import TOP, groupings
from models.losses.loans import checked_loans, loss_of
from models.losses.simulation import cohort_rows
from models.losses.spec import LossesSpec


def group_sizes(cohorts: Cohorts, spec: LossesSpec) -> pd.DataFrame:
    """period, segment, by, group, and its loans, its defaults and those of them that lose something.

    `by` is `cohort` for the whole, `lender_type` or `lender`; and in the spec's `detail_period`, `tail_` and each way
    to split the tail.
    """
    keys = spec.model_dump(include={"lenders", "lender_type", "lgd", "collateral_lgd"})
    tables = []
    for date in cohorts.dates:
        tables += cohorts.kept(
            ["sizes", keys, str(date) == spec.detail_period], date, partial(_at, cohorts, date, spec)
        )
    return pd.concat(tables, ignore_index=True)


def _at(cohorts: Cohorts, date: pd.Period, spec: LossesSpec) -> list[pd.DataFrame]:
    tables = []
    for cohort in cohort_rows(checked_loans(cohorts.at(date).loans, spec, notes=[])):
        loans = cohort.loans
        whole = pd.Categorical.from_codes(np.zeros(len(loans), dtype=np.int8), ["all"])
        ways = {name: loans[name].array if name in loans else whole for name in ("cohort", "lender_type", "lender")}
        if str(cohort.period) == spec.detail_period:
            top = np.argsort(-loans["exposure"].to_numpy(), kind="stable")[:TOP]
            ways |= {f"tail_{by}": labels for by, labels in groupings(loans, top).items()}
        # A registry has each loan once at a date, but a cohort table may repeat an id.
        may_repeat = not isinstance(cohorts, RegistryCohorts) and "loan_id" in loans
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
    return tables
