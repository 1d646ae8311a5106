"""The macro model's record: from past origins, and given the macro path that followed, a year's defaults."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import InputError, Message, msg
from models.core.periods import per_year
from models.core.series import regular
from models.forecasting.scores import rmse
from models.macro import MacroSpec
from models.stress.averaging import weigh
from models.stress.rates import averaged_rate_model, rate_model

LEAST_YEARS = 4  # of default rates before the first origin
LEAST_ORIGINS, MOST_ORIGINS = 3, 16
DRAWS = 500
COLUMNS = ["period", "projected", "q05", "q95", "actual", "no_change"]


def backtest(
    table: pd.DataFrame, spec: MacroSpec, *, averaged: bool, on_index: bool, preferred: Collection[str]
) -> pd.DataFrame:
    """A row an origin, with sums of the default rate over the next year. No change is the sum over the year before.
    The model is fitted and weighed anew at each origin, and one at which it cannot be is left out."""
    frame = regular(table, [spec.target, *spec.regressors])
    year, rates = per_year(frame.index), frame[spec.target].dropna()
    possible = rates.index[LEAST_YEARS * year - 1 : len(rates) - year][::-1]
    origins = possible[:: max(year // 4, len(possible) // MOST_ORIGINS + 1)][::-1]
    rows = []
    for count, origin in enumerate(origins):
        progress.report(count / len(origins))
        past, then = table[table["period"] <= origin], frame.loc[origin + 1 : origin + year]
        unknown = then[spec.target] * np.nan
        try:
            with progress.watched(progress.Watcher()):
                if averaged:
                    model = averaged_rate_model(past, spec, unknown, weigh(past, spec, preferred), DRAWS)
                else:
                    model = rate_model(past, spec, unknown, on_index=on_index, draws=DRAWS)
            regressors = model.regressors(np.tile(then.to_numpy(), (DRAWS, 1, 1)), list(then))
        except InputError:
            continue
        sums = model.rates(regressors).sum(axis=1)
        actual, before = then[spec.target].sum(skipna=False), rates.loc[:origin].tail(year).sum()
        rows.append((origin, sums.mean(), *np.quantile(sums, [0.05, 0.95]), actual, before))
    return pd.DataFrame(rows, columns=COLUMNS).dropna()


def verdict(rows: pd.DataFrame) -> Message:
    if len(rows) < LEAST_ORIGINS:
        return msg("The history is too short for a backtest, which needs about six years of default rates.")
    return msg(
        "From {count} past origins, given the economy that followed, the error in a year's default rate was {mean:.2f} "
        "percentage points, against {other:.2f} for no change. The 90% band held {share:.0%} of the outcomes.",
        count=len(rows),
        mean=100 * rmse((rows["projected"] - rows["actual"]).to_numpy()),
        other=100 * rmse((rows["no_change"] - rows["actual"]).to_numpy()),
        share=float(rows["actual"].between(rows["q05"], rows["q95"]).mean()),
    )
