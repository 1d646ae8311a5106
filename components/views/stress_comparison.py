"""Several scenarios beside the baseline that they share."""

import numpy as np
import pandas as pd

from components.content import Block
from components.exhibits import line, table, time_chart, where
from components.i18n import _, period_label
from components.views.indicator import per_period
from components.views.lenders.capital import ratio_units
from components.views.stress import summary_table
from components.words import word
from models.stress import StressResult
from services.exhibits.description import GREY

Case = tuple[str, StressResult, str]  # its label, its result, and which of that result's two cases it is


def comparison(on_screen: StressResult, others: dict[str, StressResult], with_capital: bool) -> list[Block]:
    cases = [(word("baseline"), on_screen, "baseline"), (_("The one on screen"), on_screen, "scenario")]
    cases += [(label, result, "scenario") for label, result in others.items()]
    losses = [where(result.summary, scenario=case).assign(scenario=label) for label, result, case in cases]
    shared = _(
        "All rest on loans to {period}, and on one model, horizon and baseline.",
        period=period_label(on_screen.periods[0] - 1),
    )
    summary = summary_table(pd.concat(losses), on_screen.spec, "compared", _("Scenarios side by side"))
    summary.note = f"{shared} {summary.note}"
    marks = []
    for place, (label, result, case) in enumerate(cases):
        medians = pd.Series(np.median(result.outcomes[case].rates, axis=0), index=result.periods)
        marks.append(line(label, medians, colour=GREY if case == "baseline" else place - 1, scale=100))
    title = _("Median default rate by scenario")
    rates = time_chart("compared-rates", title, per_period(on_screen.periods), marks, note=shared)
    return [summary, *([_capital(cases, on_screen.is_leverage, shared)] if with_capital else []), rates]


def _capital(cases: list[Case], is_leverage: bool, note: str) -> Block:
    rows = []
    for label, result, case in cases:
        terms, system = result.outcomes[case].capital.terms, where(result.solvency.whole_system, scenario=case)
        rows.append(system.assign(scenario=label, lgd=terms.lgd, income_haircut=terms.income_haircut))
    columns = {
        "scenario": (_("Scenario"), "text"),
        "lgd": (_("Loss given default"), "%1"),
        "income_haircut": (_("Haircut on income"), "%0"),
        "lowest_capital_ratio": (_("The system's lowest expected ratio"), "%1"),
        "final_capital_ratio": (_("The system's final ratio"), "%1"),
        "below_minimum": (_("Lenders under the minimum"), "0"),
    }
    title = _("Capital by scenario")
    return table("compared-capital", title, pd.concat(rows), columns, units=ratio_units(is_leverage), note=note)
