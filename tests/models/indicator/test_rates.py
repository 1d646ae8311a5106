import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.stattools import grangercausalitytests

from models.core.messages import InputError
from models.indicator import PdSpec, by_group, indicator
from models.indicator.leading import _trend, granger_f, lead_lag
from models.portfolio import migration as migrations
from models.portfolio.reports import Reports
from services.datasets import demo_economy
from tests.support.data import clean, dated

CLASSES = {"performing": ["A", "B", "C"], "default": ["D", "E"]}
STEADY = {"A": 920, "B": 35, "C": 20, "D": 15, "E": 10}


def measure(table, spec):
    return migrations.measure(Reports.of(table), spec)


def steady(rows=2, **changes):
    return dated({name: [float(value)] * rows for name, value in STEADY.items()} | changes)


def run(table, **keys):
    return indicator([table], PdSpec(**CLASSES | keys))


def test_hand_check():
    rates = run(steady()).rates.iloc[0]
    assert rates[["pd_A", "pd_B", "pd_C", "pd", "default_rate"]].tolist() == pytest.approx(
        [5 / 920, 5 / 35, 5 / 20, 15 / 975, 5 / 975]
    )


def test_flows_are_chained_before_they_are_clipped():
    # D falls by 7, so 2 flow back out of it; C gains 6, so 4 came from B, and 4 from A.
    result = run(steady(C=[20, 26], D=[15, 8]))
    assert result.rates.iloc[0][["pd_A", "pd_B", "pd_C", "default_rate"]].tolist() == pytest.approx(
        [4 / 920, 4 / 35, 0, 0]
    )
    assert result.classes["share_clipped"].tolist() == [0, 0, 1]


@pytest.mark.parametrize("whole", [1, 100])
def test_shares_and_a_total_give_the_same_as_amounts(whole):
    amounts = steady(3, A=[920, 940, 990], D=[15, 18, 16])
    total = amounts[list(STEADY)].sum(axis=1)
    shares = amounts.assign(**{name: whole * amounts[name] / total for name in STEADY}, total=total)
    pd.testing.assert_frame_equal(run(shares, total="total").rates, run(amounts).rates)


def test_exit_rate_from_write_offs_and_its_band():
    rates = run(steady(off=[0, 10]), exit_rate_from="write_offs", write_offs="off").rates.iloc[0]
    assert rates[["exit_rate", "default_rate", "default_rate_low", "default_rate_high"]].tolist() == pytest.approx(
        [0.4, 10 / 975, 7.5 / 975, 12.5 / 975]
    )


def test_lgd_uses_the_consumer_share_and_is_capped():
    required = 920 * 0.015 + 35 * 0.05 + 20 * 0.2 + 15 * 0.5 + 10
    lgd = run(steady(held=[20, 99], share=[0.5, 0.5]), provisions="held", consumer_share="share").lgd
    assert lgd["lgd"].tolist() == pytest.approx([20 / required, 1])
    assert lgd["capped"].tolist() == [False, True]
    assert lgd["expected_loss"].iloc[1] == pytest.approx(5)


def test_a_quarterly_consumer_share_is_splined():
    shares = dated({"share": [0.2, 0.3, 0.25, 0.4]}, "2010Q1", "Q")
    result = indicator(
        [steady(12, held=[20] * 12), shares], PdSpec(**CLASSES, provisions="held", consumer_share="share")
    )
    assert result.balances["share"].iloc[2:].tolist() == pytest.approx(
        CubicSpline([3, 6, 9, 12], shares["share"])(range(3, 13))
    )


def test_a_lender_that_enters_is_reported_and_can_be_left_out():
    panel = pd.concat([steady(4).assign(lender="Old"), steady(4, D=[90] * 4).iloc[2:].assign(lender="New")])
    assert "New" in str(run(panel).notes[0])
    assert run(panel).rates["default_rate"].max() > 0.1
    assert run(panel, balanced=True).rates["default_rate"].tolist() == pytest.approx([5 / 975] * 3)
    lenders = by_group([panel], PdSpec(**CLASSES), run(panel), None, "lender").indicator
    assert lenders["Old"].tolist() == pytest.approx([15 / 975] * 3)
    assert lenders["New"].isna().tolist() == [True, True, False]


def test_an_empty_class_has_no_pd_and_says_so():
    result = run(steady(3, B=[0, 0, 0]))
    assert result.rates["pd_B"].isna().all()
    assert result.rates["pd"].tolist() == pytest.approx([10 / 940] * 2)
    assert "'B' is empty" in str(result.notes[0])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (steady(1), "Too few rows"),
        (steady(4).drop(2), "gap in the dates.*2010-03"),
        (steady(B=[1, -1]), "'B' is negative"),
    ],
)
def test_bad_balances_are_refused(table, words):
    with pytest.raises(InputError, match=words):
        run(table)


def test_granger_and_lead_lag_find_a_known_lead():
    rng = np.random.default_rng(1)
    cause = rng.standard_normal(120)
    effect = np.roll(cause, 3) + rng.standard_normal(120)
    expected = grangercausalitytests(np.column_stack([effect, cause]), [3])[3][0]["ssr_ftest"]
    test = granger_f(cause, effect, 3)
    assert (test.statistic, test.p_value, test.df_residual) == pytest.approx(expected[:3])
    assert lead_lag(pd.Series(cause), pd.Series(effect), 12).set_index("lead")["correlation"].idxmax() == 3


def test_the_demo_truth_is_recovered(economy):
    spec = PdSpec(**CLASSES, provisions="provisions")
    result = indicator([economy.balances], spec, measure(economy.registry, spec))
    assert result.rates["default_rate"].to_numpy() == pytest.approx(economy.true_rate.iloc[1:], rel=0.1)
    assert result.true_rates["exit_rate"].mean() == pytest.approx(demo_economy.EXIT_RATE, abs=0.005)
    assert result.true_rates["default_rate"].corr(result.rates["default_rate"]) > 0.99
    assert result.lgd["lgd"].to_numpy() == pytest.approx(demo_economy.TRUE_LGD)
    pd.testing.assert_frame_equal(
        indicator([], PdSpec(**CLASSES), measure(economy.registry, spec)).balances, result.balances[list("ABCDE")]
    )


def test_days_past_due_follow_each_segments_table():
    rows = [
        (loan, period, 100.0, 20.0, loan) for loan in ("commercial", "microcredit") for period in ("2020-01", "2020-02")
    ]
    registry = pd.DataFrame(rows, columns=["loan_id", "period", "balance", "days_past_due", "segment"]).astype(
        {"period": "period[M]"}
    )
    balances = measure(registry, PdSpec(**CLASSES)).balances.groupby("segment")[["A", "B"]].first()
    assert balances.to_numpy().tolist() == [[100, 0], [0, 100]]


def test_us_default_rate_follows_the_published_flow(real):
    spec = PdSpec(performing=["current", "late_30", "late_60"], default=["late_90", "late_120", "derogatory"])
    yearly = (
        100 * indicator([clean(real, "us_household_balances")], spec).rates["default_rate"].rolling(4).sum().dropna()
    )
    published = clean(real, "us_household_published_flows").set_index("period")["into_90_plus"][yearly.index]
    assert round(yearly.corr(published), 2) == 0.98
    assert round((yearly / published).mean(), 2) == 1.15


def test_taiwan_exit_rates(real):
    rates = measure(clean(real, "taiwan_cards_registry"), PdSpec(**CLASSES)).rates["exit_rate"]
    assert (round(rates.min(), 2), round(rates.max(), 2)) == (0.29, 0.43)


def test_partial_recoveries_are_exits():
    """Each month ten loans of 100 default among a thousand, and a fifth of each defaulted balance is recovered."""
    rows = []
    for month, period in enumerate(pd.period_range("2022-01", periods=12, freq="M")):
        for loan in range(1_000 + 10 * month):
            age = month - 1 - loan // 10
            rows.append((loan, period, 100 * 0.8 ** max(age, 0), "E" if age >= 0 else "A"))
    spec = PdSpec(**CLASSES, exit_rate_from="registry")
    migration = measure(pd.DataFrame(rows, columns=["loan_id", "period", "balance", "rating"]), spec)
    rates = indicator([], spec, migration).rates
    assert rates["exit_rate"].tolist() == pytest.approx([0.2] * 11)
    assert rates["default_rate"].tolist() == pytest.approx([0.01] * 11)


@pytest.mark.parametrize(
    ("freq", "words"),
    [
        ("M", "20% a month, or 93% a year. The default rate then averages 12.0% a year; with half that exit rate it "),
        (
            "Q",
            "or 59% a year. The default rate then averages 4.0% a year. The Nicaraguan study's 20% is a month's",
        ),
        ("Y", "20% every 12 months, or 20% a year. The default rate then averages 1.0% a year."),
    ],
)
def test_a_fixed_exit_rate_is_stated_by_the_year_with_its_effect(freq, words):
    result = indicator([dated({"A": [1000.0] * 9, "D": 50.0}, freq=freq)], PdSpec(performing=["A"], default=["D"]))
    assert result.rates["default_rate"].tolist() == pytest.approx([0.01] * 8) and words in str(result.notes[-1])


def test_the_trend_is_that_of_statsmodels():
    series = pd.Series(np.random.default_rng(1).normal(size=60).cumsum())
    assert _trend(series) == pytest.approx(hpfilter(series.to_numpy(), 9)[1])
