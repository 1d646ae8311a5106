"""The automatic forecast, on series whose truth is known and on awkward ones."""

import numpy as np
import pandas as pd
import pytest

import cartera
from models.core.messages import InputError
from models.core.traits import Traits
from models.forecasting import VarSpec
from models.forecasting.automatic import automatic_forecast
from services.analyses.automatic_forecast import forecast_automatically
from tests.support.analyses import inputs
from tests.support.data import dated
from tests.support.economies import persistent, said

QUANTILES = ["q05", "q16", "q50", "q84", "q95"]


def auto(table, **keys):
    return forecast_automatically(inputs(table), VarSpec(**{"method": "auto", "target": "npl"} | keys))


def walk(rows=120, seed=0, sd=0.02):
    return 3 * np.exp(np.random.default_rng(seed).normal(0, sd, rows).cumsum())


@pytest.mark.parametrize(("freq", "year"), [("M", 12), ("Q", 4)])
def test_bands_cover_and_trends_are_followed(freq, year):
    """Growth is persistent, so the best forecast beats no change."""
    errors, flat, inside = [], [], []
    for seed in range(80):
        values = 4 * np.exp(persistent(np.random.default_rng(seed), 11 * year, 0.4 ** (2 / year), 0.1 / year).cumsum())
        spec = VarSpec(method="auto", target="npl", horizon=year)
        fan = automatic_forecast(dated({"npl": values[:-year]}, freq=freq), spec, {"npl": Traits()}, origins=1).forecast
        errors.append(np.log(fan["q50"].iloc[-1] / values[-1]))
        flat.append(np.log(values[-year - 1] / values[-1]))
        inside.append(fan["q05"].iloc[-1] < values[-1] < fan["q95"].iloc[-1])
    assert np.linalg.norm(errors) < np.linalg.norm(flat) and 0.85 <= np.mean(inside) < 1


def test_a_december_peak_is_forecast_in_december():
    table = dated({"npl": walk(117, sd=0.005) * np.where(np.arange(117) % 12 == 11, 1.3, 1)})
    median = auto(table).forecast.set_index("period")["q50"]
    assert median["2019-12"] / median["2019-11"] == pytest.approx(1.3, abs=0.02)
    assert median["2020-02"] == pytest.approx(table["npl"].iloc[-1], rel=0.03)


@pytest.mark.parametrize("size", [3, 0.3])
def test_a_past_crisis_does_not_steer_the_forecast(size):
    """It moves it by under half a year's ordinary noise, on average."""
    crisis = np.r_[np.ones(10), size ** np.sin(np.linspace(0, np.pi, 30)), np.ones(120)]
    ends = [
        [auto(dated({"npl": walk(160, seed) * each})).forecast["q50"][11] for each in (1, crisis)] for seed in range(8)
    ]
    assert np.abs(np.diff(np.log(ends))).mean() < 0.02 * np.sqrt(12) / 2


def test_bands_follow_recent_volatility():
    steps = np.random.default_rng(0).normal(size=144) * np.repeat([0.01, 0.05], 72)

    def width(changes):
        last = auto(dated({"npl": 3 * np.exp(changes.cumsum())})).forecast.iloc[-1]
        return np.log(last["q95"] / last["q05"])

    assert width(steps) > 1.25 * width(steps[::-1])


def test_a_rise_in_rates_is_named_as_the_driver_and_the_parts_add_up():
    rate = np.r_[np.full(108, 5.0), np.linspace(5, 9, 12)] + persistent(np.random.default_rng(1), 120, sd=0.1)
    result = auto(dated({"npl": walk(), "policy_rate": rate, "unrelated": walk(seed=2)}))
    parts = result.drivers.set_index("driver")["contribution"]
    assert parts.idxmax() == "policy_rate" and "unrelated" not in parts and "policy_rate" in str(result.account[-1])
    assert parts.sum() == pytest.approx(result.forecast["q50"].iloc[-1] - walk()[-1])


@pytest.mark.parametrize(
    ("values", "low", "high", "words"),
    [
        (np.linspace(3, 0.02, 60), 0, 100, ""),
        (100 - np.linspace(8, 0.1, 60), 0, 100, "cannot pass 100"),
        (walk(60, sd=0.2) / 100, 0, 1, ""),
        (np.where(np.arange(60) % 3, walk(60), 0), 0, 100, "is zero in"),
        (np.r_[walk(50), np.zeros(10)], 0, 100, "is zero in"),
        (np.r_[np.zeros(59), 1], 0, 100, "is zero in"),
        (walk(9), 0, 100, "under three years"),
        (walk(35), 0, 100, "under three years"),
        (np.where(np.arange(60) == 30, np.nan, walk(60)), 0, 100, "interpolation in 2012-07"),
        (walk(60) - 3.1, -np.inf, np.inf, ""),
    ],
)
def test_awkward_targets_get_an_ordered_forecast_within_bounds_and_a_caution(values, low, high, words):
    result = auto(dated({"npl": values}), horizon=36)
    fan = result.forecast[QUANTILES].to_numpy()
    assert (np.diff(fan) >= 0).all() and low <= fan.min() < fan.max() <= high and words in said(result)
    assert result.forecast["mean"].between(fan[:, 0], fan[:, -1]).all()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([2.5] * 60, "never changes"),
        ([0.0] * 60, "never changes"),
        (walk(7), "at least 8"),
        ([1, None, 2, None] * 9, "blank"),
    ],
)
def test_hopeless_targets_are_refused(values, words):
    with pytest.raises(InputError, match=words):
        auto(dated({"npl": np.array(values, dtype=float)}))


def test_ragged_and_constant_series_do_not_move_the_origin():
    table = dated({"npl": walk(), "inflation": walk(seed=1), "unemployment": walk(seed=2), "policy_rate": 4.0})
    result = auto(table.assign(inflation=table["inflation"][20:117], unemployment=table["unemployment"][:90]))
    assert str(result.forecast["period"][0]) == "2020-01" and "inflation" in set(result.drivers["driver"])
    assert "leaves out unemployment, policy_rate" in said(result)


def test_rows_after_the_end_change_nothing_and_the_record_is_of_real_forecasts():
    table = dated({"npl": walk(56), "policy_rate": walk(56, seed=1)})
    medians = [auto(table, end=str(table["period"][size - 1])).forecast["q50"].iloc[-1] for size in range(36, 45)]
    assert medians[0] == auto(table[:36]).forecast["q50"].iloc[-1]
    record, values = auto(table).record.iloc[-1], table["npl"].to_numpy()
    assert record["rmse"] == pytest.approx(np.sqrt(np.mean((medians - values[47:]) ** 2)))
    assert record["rmse_no_change"] == pytest.approx(np.sqrt(np.mean((values[35:44] - values[47:]) ** 2)))


@pytest.mark.parametrize("keys", [{}, {"variables": ["npl"]}, {"variables": ["policy_rate"]}])
def test_a_spec_writes_the_forecast_and_its_report(real, tmp_path, keys):
    result = cartera.run({"kind": "var", "method": "auto", "target": "npl", "data": [real / "npl/chile.csv"]} | keys)
    fan = result.tables["forecast_original"]
    assert list(fan) == ["period", "variable", "mean", *QUANTILES] and str(fan["period"][11]) == "2017-05"
    assert ("policy_rate" in set(result.tables["drivers"]["driver"])) == (keys != {"variables": ["npl"]})
    assert "fan" in result.figures


def test_state_and_private_lenders_are_forecast_from_their_balances():
    rows = [
        dated({"A": 1e4 * (100 - share), "E": 1e4 * share}).assign(lender=kind, lender_type=kind)
        for kind, share in (("State", walk(seed=1)), ("Private", 2 * walk(seed=2)))
    ]
    name = "share_in_default - Private"
    keys = {"kind": "var", "method": "auto", "data": [pd.concat(rows)], "target": name}
    expected = auto(dated({"npl": 2 * walk(seed=2)})).forecast["q50"]
    assert cartera.run(keys).tables["forecast_original"]["q50"].tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(("name", "last"), [("serie1", 97), ("remesas", 5e4)])
def test_an_index_or_an_amount_keeps_growing(name, last):
    values = np.exp(0.009 * np.arange(120)) * walk(sd=0.002)
    end = auto(dated({name: last * values / values[-1]}), target=name).forecast.iloc[-1]
    assert end["q50"] == pytest.approx(last * np.exp(0.108), rel=0.02)


def test_true_zeros_give_a_band_like_their_history():
    values = np.random.default_rng(0).normal(0.1, 0.25, 120).clip(0)
    end = auto(dated({"npl": values})).forecast.iloc[-1]
    assert end["q05"] == 0 and np.quantile(values, 0.8) < end["q95"] < 2 * values.max()
