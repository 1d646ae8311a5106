"""The loans of the book: those performing in a registry's last report, or else the last cohort's."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, grave, msg, some
from models.core.periods import parse_period
from models.losses.cohorts import Cohorts, RegistryCohorts, status_of
from models.losses.loans import checked_loans
from models.losses.spec import LossesSpec
from models.portfolio.debtors import named, owners
from models.portfolio.ids import as_categorical

MANY_LOANS = 0.05  # of the book's loans by number, for one debtor or group; and at least a hundred
NOTABLE = 0.01  # of the balance
SHARP_FALL = 0.25  # of the balance, from one report to the next
MOSTLY_SHARED = 0.8  # of the debtors, at several lenders


class Holdings(NamedTuple):
    date: pd.Period
    loans: pd.DataFrame  # `checked_loans`, with a `grade` that may be -1, and each one's `owner`
    notes: list[Message]


def holdings(cohorts: Cohorts, past: pd.DataFrame, spec: LossesSpec) -> Holdings:
    """`past` has a row for each past cohort, with its period and segment."""
    notes: list[Message] = []
    if isinstance(cohorts, RegistryCohorts):
        date, loans = _of_registry(cohorts, spec, notes)
    else:
        date, loans = _of_table(cohorts, past, spec, notes)
    if loans.empty:
        raise InputError("No loan is performing in the registry's last report. Check the balances and the classes.")
    loans = loans.assign(owner=owners(loans, spec.together), grade=loans.get("grade", -1))
    return Holdings(date, loans, [*notes, *_on_owners(loans, spec)])


def _of_registry(cohorts: RegistryCohorts, spec: LossesSpec, notes: list[Message]) -> tuple[pd.Period, pd.DataFrame]:
    """With an `end`, the last report that its cohorts reach."""
    dates = cohorts.reports.dates
    date = (
        dates[dates <= parse_period(spec.end).asfreq(dates.freq, "end") + cohorts.steps][-1] if spec.end else dates[-1]
    )
    rows = cohorts.reports.at(date).rows
    status, is_owed = status_of(rows, cohorts.limits), rows["balance"].to_numpy(float) > 0
    if (unrated := is_owed & ~status.known).any():
        text = msg(
            "Loans with no rating at the last date, which are not in the book: {count:,}, with {share:.1%} of the "
            "balance.",
            count=int(unrated.sum()),
            share=float(rows["balance"][unrated].sum() / rows["balance"][is_owed].sum()),
        )
        notes.append(text)
    if date > dates[0]:
        notes += _on_what_is_missing(cohorts.outline, dates[dates < date][-1], date)
    rows = rows.drop(columns=["exposure", "default", "grade"], errors="ignore").rename(columns={"balance": "exposure"})
    rows = rows.assign(default=np.int8(0), grade=-1 if status.grade is None else status.grade)
    return date, checked_loans(rows[is_owed & status.known & ~status.in_default], spec, [])


def _on_what_is_missing(outline: pd.DataFrame, earlier: pd.Period, date: pd.Period) -> list[Message]:
    """A few large loans can be missing from a report that has about its usual number of rows."""
    before, now = (outline[outline["period"] == each] for each in (earlier, date))
    if not (total := before["balance"].sum()) > 0:
        return []
    if "segment" in outline:
        gone = before[~before["segment"].isin(now["segment"])]
        if (share := gone["balance"].sum() / total) >= NOTABLE:
            text = grave(
                "Warning: the last report has no loans in {names}, which had {share:.0%} of the balance in the one "
                "before. They are not in the book.",
                names=some(gone["segment"].unique()),
                share=float(share),
            )
            return [text]
    if (fall := 1 - now["balance"].sum() / total) >= SHARP_FALL:
        text = grave(
            "Warning: the last report's balance is {share:.0%} under that of the one before. If it is incomplete, so "
            "is the book.",
            share=float(fall),
        )
        return [text]
    return []


def _of_table(
    cohorts: Cohorts, past: pd.DataFrame, spec: LossesSpec, notes: list[Message]
) -> tuple[pd.Period, pd.DataFrame]:
    """Each segment's last cohort."""
    last = past.groupby("segment")["period"].max()
    parts = []
    for date, names in last.groupby(last):
        loans = checked_loans(cohorts.at(date).loans, spec, [])
        parts.append(loans[loans["segment"].isin(names.index)].drop(columns="grade", errors="ignore"))
    notes.append(
        msg("A cohort table has no book of today, so the last cohort stands for it, over the table's own horizon.")
    )
    if len(earlier := last[last < last.max()]):
        text = msg(
            "These segments end earlier, and enter with their own last cohort: {names}.", names=some(earlier.index)
        )
        notes.append(text)
    return last.max(), pd.concat(parts, ignore_index=True).astype({"segment": "category"})


def _on_owners(loans: pd.DataFrame, spec: LossesSpec) -> list[Message]:
    if spec.together == "loan":
        return []
    if "debtor_id" not in loans and "group_id" not in loans:
        return [
            msg("The data name no debtors, so each loan counts as one. That understates the risk of large debtors.")
        ]
    notes, counts = [], np.bincount(loans["owner"])
    if "debtor_id" in loans and (unnamed := int((named(loans["debtor_id"]) < 0).sum())):
        notes.append(msg("Loans with no debtor's id, each of which counts as a debtor: {count:,}.", count=unnamed))
    if "debtor_id" in loans and (alike := _alike_but_for_zeros(loans["debtor_id"])):
        text = msg(
            "Debtors' ids that differ from another only by leading zeros, and count as different debtors: {count:,}.",
            count=alike,
        )
        notes.append(text)
    if counts.max() > max(100, MANY_LOANS * len(loans)):
        text = grave(
            "Warning: one debtor or group has {count:,} loans, which all default together. If its id is only a filler, "
            "clear it in the file.",
            count=int(counts.max()),
        )
        notes.append(text)
    if "lender" in loans and "debtor_id" in loans and len(counts) > 20:
        lender, debtor = pd.factorize(loans["lender"])[0], owners(loans, "debtor")
        one_of_its_lenders = np.empty(debtor.max() + 1, dtype=lender.dtype)
        one_of_its_lenders[debtor] = lender
        if (share := float((np.bincount(debtor, one_of_its_lenders[debtor] != lender) > 0).mean())) > MOSTLY_SHARED:
            text = grave(
                "Warning: {share:.0%} of the debtors owe several lenders. If each lender numbers its own customers, "
                "different debtors are being joined: let each loan default by itself.",
                share=share,
            )
            notes.append(text)
    return notes


def _alike_but_for_zeros(column: pd.Series) -> int:
    ids = as_categorical(column).categories.astype("str")
    return len(ids) - ids.str.lstrip("0").nunique() if ids.str.startswith("0").any() else 0
