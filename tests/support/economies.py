"""Small economies whose truth is known, and their stress tests."""

import numpy as np
from scipy.special import ndtr

from models.core.specs import build
from models.stress import StressResult, StressSpec, cautions
from services.analyses.stress import stress_test
from tests.support.analyses import inputs
from tests.support.data import dated

SPEC = {
    "pd": {"performing": ["A"], "default": ["D"]},
    "macro": {"regressors": {"unemployment": 0}, "own_lag": False},
    "var": {"variables": ["unemployment", "activity"], "lags": 1, "iterations": 300, "chains": 1},
    "draws": 1_000,
}


def balances_with(rates, start="2010-01", freq="M"):
    """A book of 1,000 whose default rate is exactly `rates` from its second period on."""
    defaulted = [20.0]
    for rate in rates[1:]:
        defaulted.append(0.8 * defaulted[-1] + rate * (1000 - defaulted[-1]))
    return dated({"A": 1000 - np.array(defaulted), "D": defaulted}, start, freq)


def persistent(rng, rows, own=0.8, sd=0.3):
    values = rng.normal(0, sd, rows + 40)
    for t in range(1, len(values)):
        values[t] += own * values[t - 1]
    return values[40:]


def simulated(rows=120, seed=0, slope=0.1, noise=0.01, season=0.0, lag=0, start="2010-01", freq="M"):
    """Macro series, and the default rate that unemployment drives. Unemployment is `season` higher in every year's
    first period of the data."""
    rng = np.random.default_rng(seed)
    unemployment = 6 + persistent(rng, rows) + season * (np.arange(rows) % {"M": 12, "Q": 4}[freq] == 0)
    series = dated({"unemployment": unemployment, "activity": 2 + persistent(rng, rows)}, start, freq)
    return series, ndtr(-2.5 + slope * (np.roll(unemployment, lag) - 6) + rng.normal(0, noise, rows))


def stressed(series, rates, scenario=None, **keys):
    """Keys for `macro`, `var` and `pd` go over those of SPEC."""
    first = series["period"].iloc[0]
    spec = SPEC | keys | {table: SPEC[table] | keys.get(table, {}) for table in ("pd", "macro", "var")}
    balances = balances_with(rates, str(first), first.freqstr[0])
    return stress_test(inputs(series, balances, scenario=scenario), build(StressSpec, spec))


def said(result):
    return " ".join(map(str, cautions.notes(result) if isinstance(result, StressResult) else result.notes))


def warned(result):
    return " ".join(map(str, cautions.warnings(result)))


def losses(result):
    """The baseline's expected loss, and the scenario's."""
    return result.summary["expected_loss"].tolist()


def median_path(result, name, case="scenario"):
    paths = result.macro_paths
    return paths[(paths["scenario"] == case) & (paths["variable"] == name)]["q50"].to_numpy()
