"""The backtest of the lenders' projections."""

import pandas as pd

from components.content import Block, Remark
from components.exhibits import line, table, time_chart
from components.i18n import _, say
from components.words import word
from models.stress.solvency import backtest
from services.exhibits.description import GREY


def record(rows: pd.DataFrame) -> list[Block]:
    verdict = " ".join(map(say, backtest.verdict(rows)))
    if rows["period"].nunique() < backtest.LEAST_ORIGINS:
        return [Remark(verdict)]

    def error(column: str) -> pd.Series:
        weighted = ((rows[column] - rows["actual"]).abs() * rows["loans"]).groupby(rows["period"]).sum()
        return weighted / rows.groupby("period")["loans"].sum()

    marks = [
        line(_("Projected"), error("projected"), 0, scale=100),
        line(word("no_change"), error("no_change"), GREY, scale=100, dashed=True, width=1.3),
    ]
    title = _("Error in the lenders' ratios of defaulted loans, a year ahead")
    units = _("Percentage points, weighted by loans; by origin")
    scores = backtest.scores(rows)
    labels = {
        "npl_ratio": _("Ratio of defaulted loans"),
        "provision_charge": _("Provision charge over loans"),
        "by_loans": _("By loans"),
        "equal": _("Equal"),
    }
    columns = {
        "measure": (_("Projected"), "text"),
        "weights": (_("Weights"), "text"),
        "cases": (_("Cases"), "0"),
        "error": (_("Mean error"), "%2"),
        "no_change_error": (_("Error of no change"), "%2"),
        "bias": (_("Bias"), "%2"),
        "coverage_90": (_("Within the 90% band"), "%0"),
    }
    scores = scores.assign(measure=scores["measure"].map(labels), weights=scores["weights"].map(labels))
    note = _("The system's path is given, so this tests only how it is shared out. Years with a merger are not scored.")
    return [
        time_chart("lenders-backtest", title, units, marks, unbroken=False, note=verdict),
        table("lenders-scores", _("The record of the lenders' projections"), scores, columns, note=note),
    ]
