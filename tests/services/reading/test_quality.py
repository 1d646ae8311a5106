import numpy as np
import pandas as pd
import pytest

from services.reading.natures import guess
from services.reading.quality import check
from tests.support.data import dated

CALM = 100 + np.sin(np.arange(24.0))
BALANCES = dated({"A": 9 * CALM, "D": CALM, "total": 10 * CALM})
PANEL = pd.concat([BALANCES.assign(lender=name) for name in "uvwxyz"], ignore_index=True)
REGISTRY = dated({"loan_id": ["1"] * 3, "balance": [5.0] * 3, "rating": ["A"] * 3})


def findings(table):
    texts = [name for name in table if table[name].dtype == "str"]
    typed = table.astype(dict.fromkeys(texts, "category"))
    return [str(finding) for finding in check(typed, guess(typed))]


@pytest.mark.parametrize("table", [BALANCES, PANEL, REGISTRY])
def test_sound_data_have_no_findings(table):
    assert findings(table) == []


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (BALANCES.drop(5), "no rows for 2010-06"),
        (dated({"x": np.where(np.arange(24) == 3, np.nan, CALM)}), "'x': no value for 2010-04"),
        (pd.concat([BALANCES, BALANCES[2:3]]), "more than one row: 2010-03"),
        (dated({"x": CALM * np.repeat([1, 0.7], 12)}), "break in 'x'"),
        (dated({"x": CALM * np.repeat([1, 0.01], 12)}), "percentages and fractions"),
        (dated({"Mora (%)": CALM / 4000}), "look like fractions"),
        (dated({"x": np.r_[CALM, 0, 0]}), "Zeros from 2012-01"),
        (BALANCES.assign(total=lambda t: t["total"].mask(t.index == 7, 900)), "do not add up to 'total' in 2010-08"),
        (BALANCES.assign(D=lambda t: t["D"].mask(t.index == 7, -1)), "Negative balances in 'D'"),
        (PANEL.drop([23, 47, 71]), "2011-12, looks cut off"),
        (PANEL.drop([0, 1]), "enter after the start: u (2010-03)"),
        (PANEL.drop([22, 23]), "leave before the end: u (2011-10)"),
        (REGISTRY.assign(rating=["A", "Z", "B"]), "fit no known scale: A, B, Z"),
        (pd.concat([REGISTRY, REGISTRY[:1]]), "repeat a loan and date: 1"),
    ],
)
def test_each_problem_is_found(table, words):
    assert any(words in finding for finding in findings(table)), findings(table)
