"""A spec's scope and remedies, against the same data edited by hand."""

import numpy as np
import pandas as pd
import pytest

import cartera
from models.core.messages import InputError
from tests.support.data import dated

CLASSES = {"performing": ["A"], "default": ["D"]}
RNG = np.random.default_rng(3)
BANKS = pd.concat(
    [
        dated({"A": size * (100 + RNG.normal(0, 0.2, 30)), "D": size * (5 + RNG.normal(0, 0.1, 30))}).assign(
            lender=name
        )
        for name, size in {"Alba": 60, "Brisa": 30, "Cumbre": 10}.items()
    ],
    ignore_index=True,
)
LAST = BANKS["period"].max()
INDEX = dated({"index": 100 * np.exp(RNG.normal(0.003, 0.004, 60).cumsum())})
REBASED = INDEX.assign(index=INDEX["index"] * np.where(INDEX.index < 40, 1.5, 1))
VAR = {"kind": "var", "method": "ols", "variables": ["index"], "lags": 1}


def rates(table, **keys):
    result = cartera.run({"kind": "pd", "data": table, **CLASSES, **keys})
    return result.tables["pd"].set_index("period")["default_rate"], " ".join(result.notes)


def by_hand(table):
    sums = table.groupby("period")[["A", "D"]].sum()
    return ((sums["D"] - 0.8 * sums["D"].shift()) / sums["A"].shift()).clip(lower=0).dropna().to_numpy()


def test_an_incomplete_last_period_is_left_out_unless_it_is_kept():
    cut = BANKS[(BANKS["period"] < LAST) | (BANKS["lender"] != "Brisa")]
    found, notes = rates(cut)
    assert found.to_numpy() == pytest.approx(by_hand(BANKS)[:-1])
    assert "2012-06 looks incomplete, and is left out" in notes and "2 rows against a usual 3" in notes
    kept, notes = rates(cut, remedies={"incomplete": "keep"})
    assert kept.iloc[-1] == 0 and "looks cut off" in notes and "left out" not in notes


def test_a_period_may_be_incomplete_for_the_scope_alone():
    table = pd.concat([BANKS, BANKS[BANKS["lender"] == "Alba"].assign(lender="Gigante", A=9e5, D=4e4)])
    table = table[(table["period"] < LAST) | (table["lender"] != "Cumbre")]
    assert rates(table)[0].index[-1] == LAST
    assert rates(table, scope={"lenders": ["Brisa", "Cumbre"]})[0].index[-1] == LAST - 1


def test_constant_lenders_and_a_scope_apply_to_series_too():
    late = BANKS[(BANKS["period"] > "2010-06") | (BANKS["lender"] != "Cumbre")]
    others = BANKS[BANKS["lender"] != "Cumbre"]
    found, notes = rates(late, remedies={"constant_lenders": True})
    assert found.to_numpy() == pytest.approx(by_hand(others)) and "enter or leave: Cumbre" in notes
    spec = VAR | {"variables": ["D"]}
    expected = cartera.run(spec | {"data": others}).tables["forecast"]
    for keys in ({"remedies": {"constant_lenders": True}}, {"scope": {"lenders": ["Alba", "Brisa"]}}):
        pd.testing.assert_frame_equal(cartera.run(spec | keys | {"data": late}).tables["forecast"], expected)


def forecast(table, **keys):
    result = cartera.run(VAR | {"data": table} | keys)
    return result.tables["forecast"]["q50"].iloc[-1], " ".join(result.notes)


def test_a_break_is_spliced_started_after_or_declared_real():
    true = forecast(INDEX)[0]
    broken, notes = forecast(REBASED)
    assert abs(broken / true - 1) > 0.02 and "Possible break" in notes
    spliced, notes = forecast(REBASED, remedies={"splice": {"Index": "2013-05"}})
    values = REBASED["index"]
    usual = np.exp(np.median([np.log(values[may] / values[may - 1]) for may in (4, 16, 28, 52)]))
    linked = values.mask(values.index < 40, values * values[40] / values[39] / usual)
    assert spliced == pytest.approx(forecast(REBASED.assign(index=linked))[0])
    assert "is spliced in 2013-05" in notes and "Possible" not in notes
    after, notes = forecast(REBASED, remedies={"start": {"index": "2013-05"}})
    assert after == pytest.approx(forecast(INDEX[40:])[0]) and "Possible" not in notes
    assert forecast(REBASED, remedies={"end": {"index": "2013-04"}})[0] == pytest.approx(forecast(REBASED[:40])[0])
    real, notes = forecast(REBASED, remedies={"real": {"index": "2013-05"}})
    assert real == broken and "Possible" not in notes


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"remedies": {"splice": {"other": "2013-05"}}}, "no column 'other'"),
        ({"remedies": {"splice": {"index": "2031-05"}}}, "run from 2010-01"),
        ({"remedies": {"splice": {"index": "May"}}}, "not a period"),
        ({"remedies": {"slice": {}}}, "Unknown key 'slice'"),
        ({"remedies": "splice"}, "must be a table"),
        ({"scope": {"lenders": ["Alba"]}}, "No file has a column for the lender"),
    ],
)
def test_a_remedy_or_scope_that_cannot_apply_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        forecast(REBASED, **keys)


def test_files_of_different_frequencies_are_named(tmp_path):
    BANKS.to_csv(balances := tmp_path / "saldos.csv", index=False)
    quarters = pd.DataFrame({"period": pd.period_range("2010Q1", periods=30, freq="Q"), "gdp": RNG.normal(size=30)})
    quarters.to_csv(series := tmp_path / "pib.csv", index=False)
    macro = {"regressors": {"gdp": 0}}
    for spec in (
        {"kind": "macro", "target": "default_rate", "pd": CLASSES, **macro},
        {"kind": "stress", "pd": CLASSES, "macro": macro, "var": {"variables": ["gdp"]}},
        {"kind": "var", "variables": ["D", "gdp"]},
    ):
        with pytest.raises(InputError, match=r"'saldos.csv' is monthly and 'pib.csv' is quarterly"):
            cartera.run(spec | {"data": [balances, series]})
