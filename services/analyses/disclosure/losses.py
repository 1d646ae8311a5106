"""Loss distributions without the cells that rest on few loans.

A loss rests on the loans that defaulted, so it needs enough of those as well as enough loans.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from models.losses import Detail, LossesResult
from models.losses.concentration import TOP, detail_period
from services.analyses.disclosure.cells import NOTES, Gaps, few, hidden
from services.analyses.losses import loan_counts, loss_detail
from services.analyses.runner import Inputs
from services.datasets.withholding import too_few

MERGED = "(withheld)"  # the group that stands for the hidden ones
LORENZ_STRIDES = (1, 2, 5, 10, 25, 50)  # of the curve's 50 steps
_STEPS_IN_A_NOTE = ["reported", "not_reported_at_horizon"]
_COHORT = ["period", "segment"]
_AMOUNTS = ["loans", "most_loans", "balance", "share_of_loans", "share_of_balance"]


def shown_losses(inputs: Inputs, result: LossesResult, gaps: Gaps) -> LossesResult:
    """Small cohorts go whole, so the averages over cohorts are of those that remain."""
    if not (fewest := inputs.fewest):
        return result
    sizes, simulation = loan_counts(inputs, result.spec), result.simulation
    counts = sizes[sizes["by"] == "cohort"].reset_index(drop=True)  # in the order of the result's rows
    keep = (counts["loans"] >= fewest) & ~_few_defaults(counts, fewest) & (result.losses["sample_size"] >= fewest)
    if not keep.any():
        raise too_few(fewest)
    if not keep.all():
        gaps.append("*")
    has_top = (fewest <= TOP) & (counts["loans"] > TOP) & ~few(counts["loans"] - TOP, fewest)
    if not has_top.all():
        gaps.append("concentration")
    losses = result.losses.assign(top_10_share=result.losses["top_10_share"].where(has_top))[keep]
    by_type = [
        rows[~_small_groups(rows["lender_type"], sizes, cohort, "lender_type", fewest)]
        for cohort, rows in _by_cohort(simulation.by_lender_type, losses)
    ]
    gaps.append("exposures")  # a maximum is one loan
    if sum(map(len, by_type)) < len(simulation.by_lender_type):
        gaps.append("balances")
    funnel = _funnel(simulation.funnel, fewest, gaps, hide_kept=not keep.all())
    simulation = replace(
        simulation,
        books=simulation.books[keep].reset_index(drop=True),
        replicates=[simulation.replicates[row] for row in np.flatnonzero(keep)],
        full_size=[simulation.full_size[row] for row in np.flatnonzero(keep)],
        by_lender_type=pd.concat([simulation.by_lender_type[:0], *by_type]).drop(columns="maximum"),
        counts=simulation.counts[:0],
        funnel=funnel,
        transitions=_transitions(inputs, result, set(losses["segment"]), gaps),
    )
    notes = result.notes
    if funnel is not None and funnel["step"][funnel["balance"].isna()].isin(_STEPS_IN_A_NOTE).any():
        notes = [note for note in notes if "loans" not in note.values]
        if len(notes) < len(result.notes):
            gaps.append(NOTES)
    return replace(result, losses=losses.reset_index(drop=True), simulation=simulation, notes=notes)


def shown_detail(inputs: Inputs, result: LossesResult, gaps: Gaps) -> Detail:
    """`result` is what `shown_losses` gave."""
    detail = loss_detail(inputs, result.spec)
    if not (fewest := inputs.fewest):
        return detail
    sizes = loan_counts(inputs, result.spec, detail_period(result))
    contributions = [
        _contributions(part, sizes, cohort, fewest, gaps)
        for cohort, rows in _by_cohort(detail.contributions, result.losses)
        for by, part in rows.groupby("by", sort=False)
        if by != "loan"
    ]
    lenders = [
        _lenders(rows, sizes, cohort, fewest, gaps) for cohort, rows in _by_cohort(detail.lenders, result.losses)
    ]
    curves = []
    for cohort, rows in _by_cohort(detail.lorenz, result.losses):
        loans = _counts(sizes, cohort, "cohort")["loans"].sum()
        stride = next(stride for stride in LORENZ_STRIDES if loans * stride >= 50 * fewest)
        curves.append(rows[::stride])
        if stride > 1:
            gaps.append("lorenz")
    return Detail(
        contributions=pd.concat(contributions),
        largest=detail.largest[:0],
        lorenz=pd.concat(curves),
        lenders=pd.concat([detail.lenders[:0], *lenders]).drop(columns="maximum"),
        var_by_size=pd.concat(
            rows[rows["sample_size"] >= fewest] for _, rows in _by_cohort(detail.var_by_size, result.losses)
        ),
    )


def _by_cohort(table: pd.DataFrame, shown: pd.DataFrame) -> Iterator[tuple[tuple, pd.DataFrame]]:
    """The table's rows for each cohort that is shown."""
    cohorts = set(shown[_COHORT].itertuples(index=False, name=None))
    return ((cohort, rows) for cohort, rows in table.groupby(_COHORT, sort=False) if cohort in cohorts)


def _counts(sizes: pd.DataFrame, cohort: tuple, by: str) -> pd.DataFrame:
    period, segment = cohort
    rows = sizes[(sizes["period"] == period) & (sizes["segment"] == segment) & (sizes["by"] == by)]
    return rows.set_index("group")[["loans", "defaults", "losing"]]


def _few_defaults(counts: pd.DataFrame, fewest: int) -> pd.Series:
    """Whether few loans defaulted, few lost something, or few did not default."""
    sound = counts["loans"] - counts["defaults"]
    return few(counts["defaults"], fewest) | few(counts["losing"], fewest) | few(sound, fewest)


def _small_groups(labels: pd.Series, sizes: pd.DataFrame, cohort: tuple, by: str, fewest: int) -> pd.Series:
    """For each label, whether its exposure must be hidden."""
    loans = _counts(sizes, cohort, by)["loans"]
    unlabelled = max(_counts(sizes, cohort, "cohort")["loans"].sum() - loans.sum(), 0)
    return labels.map(hidden(loans, fewest, unlisted=unlabelled)).astype(bool)


def _small_losses(labels: pd.Series, sizes: pd.DataFrame, cohort: tuple, by: str, fewest: int) -> pd.Series:
    """For each label, whether its loss must be hidden."""
    counts = _counts(sizes, cohort, by)
    unlabelled = max(_counts(sizes, cohort, "cohort")["losing"].sum() - counts["losing"].sum(), 0)
    small = _small_groups(counts.index.to_series(), sizes, cohort, by, fewest) | _few_defaults(counts, fewest)
    return labels.map(hidden(counts["losing"], fewest, also=small, unlisted=unlabelled)).astype(bool)


def _lenders(rows: pd.DataFrame, sizes: pd.DataFrame, cohort: tuple, fewest: int, gaps: Gaps) -> pd.DataFrame:
    gone = _small_groups(rows["lender"], sizes, cohort, "lender", fewest)
    blank = _small_losses(rows["lender"], sizes, cohort, "lender", fewest)
    if not blank.any():
        return rows
    gaps.append("lenders")
    unranked = rows[blank & ~gone].assign(default_share=np.nan, loss_rate=np.nan).sort_values("lender")
    return pd.concat([rows[~blank], unranked])


def _contributions(rows: pd.DataFrame, sizes: pd.DataFrame, cohort: tuple, fewest: int, gaps: Gaps) -> pd.DataFrame:
    """One split of one cohort's tail. Hidden groups are added up, so the parts still make the whole."""
    merge = _small_losses(rows["group"], sizes, cohort, f"tail_{rows['by'].iloc[0]}", fewest)
    if not merge.any():
        return rows
    gaps.append("tail-*")
    sums = rows[merge][["exposure_share", "contribution"]].sum()
    return pd.concat([rows[~merge], rows[merge][:1].assign(group=MERGED, **sums)])


def _funnel(funnel: pd.DataFrame | None, fewest: int, gaps: Gaps, hide_kept: bool) -> pd.DataFrame | None:
    """The page adds up the cohorts, and a loan may be in many. A step has at least the loans of its fullest date.

    With `hide_kept`, the loans kept are hidden as well: less the cohorts shown, they would give the hidden ones.
    """
    if funnel is None:
        return None
    loans = funnel.groupby("step")["loans"].max().drop("reported")
    hide = hidden(loans, fewest)
    steps = list(hide.index[hide])
    if hide_kept:
        steps += ["kept", "reported"]
    if steps:
        gaps.append("funnel")
    blank = funnel["step"].isin(steps)
    return funnel.assign(**{name: funnel[name].mask(blank) for name in _AMOUNTS if name in funnel})


def _transitions(inputs: Inputs, result: LossesResult, segments: set[str], gaps: Gaps) -> pd.DataFrame | None:
    if (moves := result.simulation.transitions) is None:
        return None
    moves = moves[moves["segment"].isin(segments)]
    loans = moves["most_loans"]
    blank = loans.groupby([moves["segment"], moves["from"]]).transform(hidden, inputs.fewest).astype(bool)
    if blank.any():
        gaps.append("transitions-*")
    return moves.assign(**{name: moves[name].mask(blank) for name in _AMOUNTS})
