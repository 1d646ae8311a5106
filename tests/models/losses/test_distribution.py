import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models.core import progress
from models.core.messages import InputError
from models.losses import Cohorts, LossesSpec, RegistryCohorts, comparisons, detail, simulate, summarise
from models.losses.bootstrap import BLOCK, Book, sample_size
from models.losses.distribution import risk_measures
from models.losses.vasicek import basel_correlation, vasicek_quantile
from models.portfolio.reports import Reports
from tests.support.data import dated
from tests.support.plain import chunked_bootstrap


def loans(count=3000, seed=0, **columns):
    rng = np.random.default_rng(seed)
    table = {"exposure": rng.lognormal(5, 1.2, count), "default": 1.0 * (rng.random(count) < 0.06)}
    return pd.DataFrame({"period": pd.PeriodIndex(["2020"] * count, freq="Y"), **table, **columns})


def run(table, **keys):
    spec = LossesSpec(**{"replicates": 4000} | keys)
    return summarise(simulate(Cohorts(table), spec), spec)


@pytest.mark.parametrize("count", [7, 3000, 3 * BLOCK + 11])
def test_matches_a_plain_bootstrap(count):
    table = loans(count).assign(default=lambda t: 1.0 * (t.index % 5 < 2))
    exposure, loss = table["exposure"].to_numpy(), 0.5 * (table["exposure"] * table["default"]).to_numpy()
    ours, plain = Book(exposure, loss, 301, 1).draw(0, 30_000), chunked_bootstrap(exposure, loss, 301, 30_000)
    assert stats.ks_2samp(ours, plain).pvalue > 0.001
    found, expected = risk_measures(ours, 0.99), risk_measures(plain, 0.99)
    for key in ("expected_loss", "var", "expected_shortfall"):
        assert abs(found[key] - expected[key]) < 4 * np.sqrt(2) * expected[f"{key}_error"]


def test_equal_exposures_give_the_binomial():
    counts = np.rint(200 * Book(np.ones(40_000), 1.0 * (np.arange(40_000) < 2_000), 200, 2).draw(0, 100_000)).astype(
        int
    )
    expected = np.diff(np.r_[0, stats.binom.cdf(np.arange(2, 21), 200, 0.05), 1]) * 100_000
    assert stats.chisquare(np.bincount(counts.clip(2, 21))[2:], expected).pvalue > 0.001
    assert np.quantile(counts, 0.99) == stats.binom.ppf(0.99, 200, 0.05)


def test_a_seed_gives_one_result_whatever_the_threads_rounds_or_row_order():
    table, spec = loans(), LossesSpec(replicates=7_500)
    one = simulate(Cohorts(table), spec, threads=1).replicates[0]
    np.testing.assert_array_equal(one, simulate(Cohorts(table[::-1]), spec, threads=5).replicates[0])
    np.testing.assert_array_equal(one[:2_500], simulate(Cohorts(table), LossesSpec(replicates=2_500)).replicates[0])
    assert not np.array_equal(one, simulate(Cohorts(table), LossesSpec(replicates=7_500, seed=2)).replicates[0])


def test_monte_carlo_errors_are_the_spread_across_seeds():
    rows = pd.concat([run(loans(), seed=seed, sample_size=100).losses for seed in range(60)])
    for key in ("expected_loss", "var", "expected_shortfall"):
        assert rows[f"{key}_error"].mean() == pytest.approx(rows[key].std(), rel=0.3)


def test_sample_size_by_hand():
    assert sample_size(10_000, 0.1) == 3740  # n0 = 6.634897 * 0.09 / 0.0001 = 5971.4
    assert sample_size(20, 0.1) == sample_size(1000, 0) == 30


def test_published_check_values():
    assert comparisons.mann_whitney_z(770_168_544, 100_000, 100_000) == pytest.approx(-327.64, abs=0.005)
    assert comparisons.mann_whitney_z(122_700_613, 100_000, 100_000) == pytest.approx(-377.79, abs=0.005)
    assert comparisons.jarque_bera_p(2.39) == pytest.approx(0.303, abs=0.0005)


def test_comparisons_match_scipy():
    result = run(loans(segment=["a", "b"] * 1500))
    first, second = result.simulation.replicates
    assert comparisons.normality(result)["statistic"][0] == pytest.approx(stats.jarque_bera(first).statistic)
    assert comparisons.segment_tests(result)["superiority"][0] == pytest.approx(
        stats.mannwhitneyu(first, second).statistic / 4000**2
    )


def test_the_cycle_mixes_the_years_and_growth_is_each_years_mean():
    years = pd.concat(
        [loans(), loans(seed=1).assign(period=pd.Period("2021"), default=lambda t: 1.0 * (t.index % 4 == 0))]
    )
    result = run(years, lgd=1)
    cycle = comparisons.through_the_cycle(result).iloc[0]
    assert cycle["expected_loss"] == pytest.approx(result.losses["expected_loss"].mean())
    assert cycle["var"] == pytest.approx(np.quantile(result.simulation.replicates[1], 0.98), rel=1e-3)
    growth = comparisons.against_growth(result, dated({"gdp": np.arange(8.0)}, "2020Q1", "Q"), "gdp", False)
    assert growth["growth"].tolist() == [1.5, 5.5]


def test_one_factor_quantile():
    factor = np.random.default_rng(0).standard_normal(400_000)
    rates = stats.norm.cdf((stats.norm.ppf(0.02) - np.sqrt(0.15) * factor) / np.sqrt(0.85))
    assert vasicek_quantile(0.02, 0.15, 0.99) == pytest.approx(np.quantile(rates, 0.99), rel=0.02)
    assert basel_correlation("commercial", 0.01) == pytest.approx(0.12 + 0.12 * np.exp(-0.5))


def test_lgd_comes_from_the_loan_then_its_collateral_then_its_segment():
    table = loans(4, lgd=[0.9, np.nan, np.nan, np.nan], collateral=["none", "Bienes raíces", "none", "goats"]).assign(
        exposure=1.0, default=1.0
    )
    result = run(table, lgd=0.1, collateral_lgd={"all": {"none": 0.7}})
    assert result.losses["exact_loss"][0] == pytest.approx((0.9 + 0.4 + 0.7 + 0.1) / 4)
    assert "goats" in str(result.notes[0])


def test_contributions_add_up_and_find_the_large_loan():
    table = loans(400, lender=["x", "y"] * 200, loan_id=[f"secret{n}" for n in range(400)]).assign(exposure=1.0)
    table.loc[0, ["exposure", "default"]] = 60.0, 1.0
    result = run(table, sample_size=400, lgd=1)
    found = detail(Cohorts(table), result)
    assert found.contributions.groupby("by")["contribution"].sum().tolist() == pytest.approx(
        [result.losses["expected_shortfall"][0]] * 3
    )
    assert found.contributions.set_index("group")["contribution"]["#1"] > 0.85 * result.losses["expected_shortfall"][0]
    assert result.losses["herfindahl"][0] == pytest.approx((3600 + 399) / 459**2)
    assert found.var_by_size["var"].iloc[0] > found.var_by_size["var"].iloc[-1]
    assert "secret" not in found.largest.to_csv()
    assert detail(Cohorts(table), run(table, show_ids=True)).largest["loan_id"][0] == "secret0"


def test_previews_grow_into_the_result():
    class Collector(progress.Watcher):
        def report(self, done, preview):
            seen.extend([preview().replicates[0].copy()] if preview else [])

    seen = []
    with progress.watched(Collector()):
        final = run(loans(), replicates=30_000).simulation.replicates[0]
    assert len(seen[0]) == 2_000
    assert len(seen) > 2
    assert all(np.array_equal(part, final[: len(part)]) for part in seen)


def test_the_demo_shows_the_published_contrast(economy):
    spec = LossesSpec(cohorts="yearly", replicates=5_000)
    losses = summarise(simulate(RegistryCohorts(Reports.of(economy.registry), spec), spec), spec).losses.pivot(
        index="period", columns="segment"
    )
    assert (losses["expected_loss"]["microcredit"] > losses["expected_loss"]["commercial"]).all()
    assert (losses["unexpected_loss"]["commercial"] > losses["unexpected_loss"]["microcredit"]).all()


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"default": 0.0}, "No loan defaults"),
        ({"default": 2.0}, "must be 0 or 1"),
        ({"exposure": np.nan}, "missing or negative exposure"),
        ({"exposure": -1.0}, "missing or negative exposure"),
        ({"exposure": 0.0}, "Every exposure is zero"),
        ({"lgd": 45.0}, "between 0 and 1"),
    ],
)
def test_bad_cohorts_are_refused(columns, words):
    with pytest.raises(InputError, match=words):
        run(loans().assign(**columns))


def test_one_cohort_without_defaults_is_named():
    result = run(pd.concat([loans(segment="a"), loans(segment="b").assign(default=0.0)]), lgd=0.5)
    assert result.losses["var"].tolist()[1] == 0
    assert "No defaults in b 2020" in str(result.notes[0])
