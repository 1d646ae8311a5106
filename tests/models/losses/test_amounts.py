"""Expected shortfall with ties, amounts of money, and the one-factor correlation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models.losses import Cohorts, LossesSpec, detail, simulate, summarise
from models.losses.distribution import risk_measures
from models.losses.full_size import full_size


def cohort(exposure, defaults, segment="a"):
    """The first `defaults` loans default."""
    default = 1 * (np.arange(len(exposure)) < defaults)
    return pd.DataFrame({"period": pd.Period("2022"), "segment": segment, "exposure": exposure, "default": default})


def run(table, **keys):
    spec = LossesSpec(**{"replicates": 1_000, "lgd": 0.5} | keys)
    return summarise(simulate(Cohorts(table), spec), spec)


def test_expected_shortfall_is_the_mean_of_the_worst_share_whatever_the_ties():
    assert risk_measures(np.r_[np.zeros(995), np.ones(5)], 0.99)["expected_shortfall"] == 0.5
    assert risk_measures(np.r_[np.zeros(900), np.ones(98), 6, 6], 0.99)["expected_shortfall"] == 2
    table = cohort(np.full(4_000, 100.0), 1)
    result = run(table, replicates=100_000)
    row = result.losses.iloc[0]
    assert row["var"] == 0 and row["expected_shortfall"] == pytest.approx(
        0.0125, abs=3 * row["expected_shortfall_error"]
    )
    parts = detail(Cohorts(table), result).contributions.groupby("by")["contribution"].sum()
    assert parts.tolist() == pytest.approx([row["expected_shortfall"]] * 2)


def test_provisions_are_the_exact_loss_however_large_the_sound_loans():
    assert run(cohort(np.r_[np.full(4_990, 100.0), np.full(10, 5e5)], 50)).losses["provisions"][0] == pytest.approx(
        2_500
    )


@pytest.mark.parametrize("confidence", [0.99, 0.999])
def test_capital_of_equal_loans_is_binomial_and_rises_with_the_defaults(confidence):
    counts = np.array([1, 3, 10, 50, 250])
    table = pd.concat(cohort(np.full(5_000, 100.0), count, f"d{count:03d}") for count in counts)
    capital = run(table.reset_index(drop=True), confidence=confidence).losses["capital"]
    assert capital.tolist() == pytest.approx(50 * (stats.binom.ppf(confidence, 5_000, counts / 5_000) - counts))
    assert capital.is_monotonic_increasing


@pytest.mark.parametrize(("loans", "defaults", "spread"), [(40, 5, 1), (3_000, 200, 2.5), (50_000, 500, 1)])
def test_the_distribution_at_full_size_matches_a_plain_bootstrap(loans, defaults, spread):
    rng = np.random.default_rng(0)
    losses = rng.lognormal(5, spread, defaults)
    totals = np.array([rng.choice(losses, count).sum() for count in rng.binomial(loans, defaults / loans, 20_000)])
    for level in (0.05, 0.5, 0.99):
        share_below = np.mean(totals <= full_size(losses, loans).quantile(level))
        assert share_below == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 20_000))


def test_a_million_defaults_are_normal():
    losses = np.random.default_rng(0).lognormal(5, 1, 10**6)
    sd = np.sqrt(losses @ losses - losses.sum() ** 2 / 10**7)
    assert full_size(losses, 10**7).quantile(0.99) - losses.sum() == pytest.approx(2.3263 * sd, rel=0.01)


def test_each_type_of_loan_has_its_own_correlation():
    corporate, retail = 0.24 - 0.12 * (1 - np.exp(-1.5)), 0.16 - 0.13 * (1 - np.exp(-1.05))  # at a PD of 3%
    expected = dict.fromkeys(
        ["PYME", "Hipotecario comercial", "Retail trade", "Personas jurídicas", "otros"], corporate
    )
    expected |= dict.fromkeys(["retail", "Personales", "Vehículos", "Consumo", "Microempresa", "Pessoa física"], retail)
    expected |= dict.fromkeys(["tarjetas de credito", "Credit cards", "Cartão", "Consumo revolvente"], 0.04)
    expected |= dict.fromkeys(["residential", "Vivienda", "Crédito imobiliário"], 0.15)
    result = run(pd.concat([cohort(np.full(500, 1.0), 15, name) for name in expected], ignore_index=True))
    assert result.losses.set_index("segment")["correlation"].to_dict() == pytest.approx(expected)
    assert "not known for otros," in str(result.notes[-2])
