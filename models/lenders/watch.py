"""The watch list: plain thresholds on a few ratios, each with a sentence. It is a place to start, and no rating."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from models.core.messages import Message, msg
from models.lenders.spec import WatchSpec
from models.stress.solvency.spec import Thresholds

LEAST_GAP = 0.01  # between a delinquency ratio and its peers', so that twice a tiny ratio is no reason
LEAST_RELATIVE_RISE = 0.25  # of a delinquency ratio in a year, so that a high one is not listed for a wobble
GRAVE = {"under_minimum": 3, "under_buffer": 2}  # the weight of these reasons in the order. The others have 1


class Standing(NamedTuple):
    """One ratio at the date, as fractions. Each has a place for every lender."""

    value: pd.Series
    peers: pd.Series  # their median
    a_year_before: pd.Series


def watch_list(standings: dict[str, Standing], spec: WatchSpec, thresholds: Thresholds, ratio: str) -> pd.DataFrame:
    """A row a reason, with the gravest lenders first. `ratio` names the standing that the `thresholds` are for."""
    found = list(_on_capital(standings[ratio], thresholds)) if ratio in standings else []
    found += _on_delinquency(standings["npl_ratio"], spec) if "npl_ratio" in standings else []
    found += _on_the_rest(standings, spec)
    rows = pd.DataFrame(found, columns=["lender", "rule", "reason"])
    gravity = rows["rule"].map(GRAVE).fillna(1).groupby(rows["lender"]).transform("sum")
    order = rows.assign(gravity=-gravity, first=rows.groupby("lender", sort=False).ngroup())
    return rows.loc[order.sort_values(["gravity", "first"], kind="stable").index].reset_index(drop=True)


def _on_capital(capital: Standing, thresholds: Thresholds) -> Iterator[tuple[str, str, Message]]:
    minimum, with_buffer = thresholds.minimum, thresholds.minimum + thresholds.buffer
    for lender, value in capital.value[capital.value < with_buffer].sort_values().items():
        if value < minimum:
            text = msg("Its capital is {share:.1%}, under the minimum of {level:.1%}.", share=value, level=minimum)
            yield lender, "under_minimum", text
        else:
            text = msg(
                "Its capital is {share:.1%}, under the {level:.1%} with the buffer.", share=value, level=with_buffer
            )
            yield lender, "under_buffer", text


def _on_delinquency(ratio: Standing, spec: WatchSpec) -> Iterator[tuple[str, str, Message]]:
    now, peers, before = ratio
    for lender in now[(now >= spec.times_peers * peers) & (now - peers >= LEAST_GAP)].sort_values().index[::-1]:
        text = msg(
            "Its delinquency is {share:.1%}, against {other:.1%} among its peers.",
            share=now[lender],
            other=peers[lender],
        )
        yield lender, "high_delinquency", text
    for lender in now.index[(now - before > spec.npl_rise) & (now >= (1 + LEAST_RELATIVE_RISE) * before)]:
        text = msg(
            "Its delinquency rose from {other:.1%} to {share:.1%} in a year.", share=now[lender], other=before[lender]
        )
        yield lender, "rising_delinquency", text


def _on_the_rest(standings: dict[str, Standing], spec: WatchSpec) -> Iterator[tuple[str, str, Message]]:
    if coverage := standings.get("coverage"):
        has_bad_loans = standings["npl_ratio"].value != 0 if "npl_ratio" in standings else coverage.value > 0
        for lender, value in coverage.value[(coverage.value < spec.coverage) & has_bad_loans].items():
            yield lender, "low_coverage", msg("Its provisions cover only {share:.0%} of its bad loans.", share=value)
    if returns := standings.get("return_on_assets"):
        for lender, value in returns.value[returns.value < 0].items():
            yield lender, "losses", msg("It lost {share:.2%} of its assets in the last year.", share=-value)
    elif returns := standings.get("return_on_equity"):
        for lender, value in returns.value[returns.value < 0].items():
            yield lender, "losses", msg("It lost {share:.1%} of its capital in the last year.", share=-value)
    if growth := standings.get("credit_growth"):
        for lender, value in growth.value[growth.value - growth.peers > spec.excess_growth].items():
            text = msg(
                "Its loans grew {share:.0%} in a year, against {other:.0%} among its peers.",
                share=value,
                other=growth.peers[lender],
            )
            yield lender, "fast_growth", text
