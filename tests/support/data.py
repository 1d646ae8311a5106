"""Tables that several tests use."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from services.reading.reader import read

ROOT = Path(__file__).parents[2]
REAL_DATA = Path(os.environ.get("CARTERA_TEST_DATA") or ROOT.parent / "shared" / "data")


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def dated(columns, start="2010-01", freq="M"):
    frame = pd.DataFrame(columns)
    frame.insert(0, "period", pd.period_range(start, periods=len(frame), freq=freq))
    return frame


def us_macro():
    return dated(macrodata.load_pandas().data, "1959Q1", "Q")


def clean(real, name):
    return read(real / "clean" / f"{name}.csv").table


def var_data(rows=72, k=3, seed=0, correlation=0.3, own=0.5, freq="M"):
    """A VAR(1) with equally correlated shocks."""
    rng = np.random.default_rng(seed)
    shocks = rng.multivariate_normal(
        np.zeros(k), correlation + (1 - correlation) * np.eye(k), rows + 30, method="cholesky"
    )
    values = np.zeros_like(shocks)
    for t in range(1, len(values)):
        values[t] = 0.2 + own * values[t - 1] + 0.15 * (k > 1) * np.roll(values[t - 1], 1) + shocks[t]
    return dated({f"y{i}": values[30:, i] for i in range(k)}, freq=freq)


def names(table):
    return list(table.columns[1:])
