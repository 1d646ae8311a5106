"""Vintage curves: of the loans made in a year or quarter that are still reported, the share in default at each age.

Loans that were repaid or written off are in neither side of it, so it is no cumulative default rate.
"""

from functools import partial

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, minor
from models.losses.cohorts import RegistryCohorts, status_of
from models.losses.spec import LossesSpec
from models.portfolio.ids import as_categorical

YEARLY_FROM = 48  # months of reports. A shorter registry has a vintage a quarter


def vintages(cohorts: RegistryCohorts, spec: LossesSpec) -> tuple[pd.DataFrame, list[Message]]:
    """Rows of vintage, months, loans, defaults, default_share, default_rate (by balance) and `complete`; and notes.

    A point is complete if the registry covers that age for every month of the vintage. With quarterly or yearly
    reports, an age stands for the months up to the next.
    """
    reports, parts = cohorts.reports, []
    keys = ["vintages", cohorts.keys, spec.lenders, spec.lender_type]
    for done, date in enumerate(reports.dates):
        progress.report(done / len(reports.dates))
        parts.append(reports.kept(keys, [date], partial(_by_month, cohorts, date, spec)))
    rows = pd.concat(parts, ignore_index=True)
    is_usable, notes = rows["months"] >= 0, []
    if not is_usable.any():
        raise InputError(
            "No loan has an origination date, with its year and month, on or before its report. Check that column."
        )
    if unusable := int(rows["loans"][~is_usable].sum()):
        text = minor(
            "Rows whose origination is blank or after their date, which are in no vintage: {count:,}.", count=unusable
        )
        notes.append(text)
    rows, dates = rows[is_usable], reports.dates.asfreq("M", "end").asi8
    step = int(np.median(np.diff(dates))) if len(dates) > 1 else 1
    made = pd.PeriodIndex.from_ordinals(rows["made"].astype(int), freq="M")
    vintage = made.asfreq("Y" if dates[-1] - dates[0] >= YEARLY_FROM or step > 3 else "Q")
    ages = (rows["months"] // step * step).astype(int).to_numpy()
    sums = rows.groupby([vintage, ages])[["loans", "defaults", "balance", "defaulted"]].sum()
    table = sums.rename_axis(["vintage", "months"]).reset_index()
    first, last = (table["vintage"].array.asfreq("M", edge).asi8 for edge in ("start", "end"))
    table = table.assign(
        default_share=table["defaults"] / table["loans"],
        default_rate=table["defaulted"] / table["balance"],
        complete=(last + table["months"] <= dates[-1]) & (first + table["months"] + step > dates[0]),
    )
    return table.drop(columns=["balance", "defaulted"]), notes


def _by_month(cohorts: RegistryCohorts, date: pd.Period, spec: LossesSpec) -> pd.DataFrame:
    """One report's loans by the month in which they were `made`, which is blank if it is not known."""
    rows = cohorts.reports.at(date).rows
    status, balance = status_of(rows, cohorts.limits), rows["balance"].to_numpy(float)
    keep = status.known & (balance > 0)
    for column, chosen in (("lender", spec.lenders), ("lender_type", [spec.lender_type])):
        keep &= rows[column].isin(chosen).to_numpy() if any(chosen) else True
    labels = as_categorical(rows["origination"])
    codes, bad, size = labels.codes[keep].astype(np.intp) + 1, status.in_default[keep], len(labels.categories) + 1
    sums = {"loans": None, "defaults": bad, "balance": balance[keep], "defaulted": bad * balance[keep]}
    table = pd.DataFrame({name: np.bincount(codes, values, size) for name, values in sums.items()})
    table["made"] = [np.nan, *(pd.Period(label, "M").ordinal for label in labels.categories)]
    return table.assign(months=date.asfreq("M", "end").ordinal - table["made"])[table["loans"] > 0]
