"""Have the compiled code ready before the first request."""

import threading

import numpy as np
import pandas as pd

from models import forecasting, macro
from models.core.threads import stream
from models.forecasting.structure import impulse_responses
from models.losses.bootstrap import Book
from models.portfolio.links import link
from models.portfolio.report import report_of
from models.stress.segments import Segment, default_shares, exposures_of
from services.datasets.demo_economy import MACRO, PERIODS, macro_history

_running = threading.Lock()


def is_warming_up() -> bool:
    return _running.locked()


def warm_up() -> None:
    with _running:
        _run_each_kernel()


def _run_each_kernel() -> None:
    """In the order that a visitor is likely to need them."""
    series, rate = macro_history(stream(0), PERIODS[:60].rename("period"))
    table, name = series.assign(rate=rate).reset_index(), MACRO[0]
    report = report_of(pd.DataFrame({"loan_id": ["a"]}))
    link(report, report)
    Book(np.ones(4), np.arange(4.0), 4, 0).draw(0, 10)
    var = forecasting.VarSpec(variables=MACRO[:2], iterations=200, chains=1, conditions={name: {"2015-01": 0}})
    model = forecasting.forecast(table, var).model
    forecasting.condition(model, {each: {"2015-01": 0} for each in var.variables}, 200)
    impulse_responses(model)
    rates = macro.MacroSpec(target="rate", regressors={name: 0}, search_max_lag=1)
    macro.estimate(table, rates)
    macro.search(table, rates)
    default_shares(np.full(2, 0.1), [Segment("", 1, 0.1, exposures_of(np.ones(1)))], 0)
