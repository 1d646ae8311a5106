import numpy as np
import pandas as pd
import pytest

from services.reading.breaks import breaks, splicing_factor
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


def kinds(table):
    typed = table.astype({name: "category" for name in table if table[name].dtype == "str"})
    return [(finding.kind, *finding.periods) for finding in check(typed, guess(typed)) if finding.kind]


def seasonal(months, peak):
    season = np.where(np.isin(np.arange(months) % 12, peak), 1.3, 1)
    return season * np.exp(np.random.default_rng(0).normal(0.002, 0.003, months).cumsum()) * 100


@pytest.mark.parametrize("months", [24, 36, 47, 120])
@pytest.mark.parametrize("peak", [[11], [9, 10, 11], [0, 1, 2, 3]])
def test_a_seasonal_peak_is_not_a_break(months, peak):
    assert kinds(dated({"x": seasonal(months, peak)})) == []


def test_a_change_of_base_is_found_among_seasons_of_its_size():
    wave = 100 + 12 * np.sin(np.arange(96) * np.pi / 3) + np.random.default_rng(0).normal(0, 0.3, 96)
    assert kinds(dated({"x": wave * np.where(np.arange(96) < 50, 1, 0.75)})) == [("break", "2014-02", "2014-03")]


def test_a_splice_restores_the_series_but_for_one_periods_surprise():
    true = dated({"x": seasonal(96, [11])}).set_index("period")["x"]
    rebased = true * np.where(np.arange(96) < 47, 1.5, 1)  # the new base begins in a December
    assert splicing_factor(rebased, true.index[47]) == pytest.approx(1 / 1.5, rel=0.01)


LAST = PANEL["period"] == PANEL["period"].max()
LAST_OF_U = LAST & (PANEL["lender"] == "u")


def scaled(table, rows, factor):
    return table.assign(**{name: table[name].mask(rows, factor * table[name]) for name in ("A", "D", "total")})


@pytest.mark.parametrize(
    ("table", "periods"),
    [
        (PANEL[~LAST_OF_U], ["2011-12"]),
        (scaled(PANEL, LAST_OF_U, 0), ["2011-12"]),
        (scaled(PANEL, LAST_OF_U, np.nan), ["2011-12"]),
        (PANEL[(PANEL["period"] < "2011-11") | (PANEL["lender"] > "x")], ["2011-12", "2011-11"]),
        (scaled(BALANCES, BALANCES.index == 23, 0.4), ["2011-12"]),
        (scaled(PANEL, LAST & (PANEL["lender"] == "v"), 2)[~LAST_OF_U], []),  # v has bought u
        (scaled(PANEL, PANEL["lender"] == "u", 0.01)[~LAST_OF_U], []),
    ],
)
def test_a_last_period_is_incomplete_if_loans_are_missing_from_it(table, periods):
    assert [period for kind, period, *_ in kinds(table) if kind == "incomplete"] == periods


@pytest.mark.parametrize(("last", "kind"), [(41, "doubtful"), (10, "incomplete")])
def test_a_registry_that_runs_off_is_not_taken_for_incomplete(last, kind):
    rows = [(str(loan), f"{2018 + n}-12") for n, count in enumerate([100, 80, 64, 51, last]) for loan in range(count)]
    table = pd.DataFrame(rows, columns=["loan_id", "period"]).assign(balance=5.0, rating="A")
    assert kinds(table.astype({"period": "period[M]"})) == [(kind, "2022-12")]


@pytest.mark.parametrize(("peak", "step"), [(1.3, 0.7), (1.1, 0.9), (1.3, 0.9), (1.3, 1.3), (1.3, 1)])
def test_a_change_of_base_in_january_is_told_from_the_end_of_a_december_peak(peak, step):
    periods = pd.period_range("2016-01", "2023-12", freq="M")
    trend = 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.005, len(periods)).cumsum())
    values = trend * np.where(periods.month == 12, peak, 1) * np.where(periods.year >= 2020, step, 1)
    assert [each.since for each in breaks(pd.DataFrame({"x": values}, periods))] == ["2020-01"] * (step != 1)
