"""The books and the capital, against hand calculations and a plain loop."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import expit, logit

from models.stress.loan_book import Start, loan_path, roll_forward
from models.stress.solvency import tables
from models.stress.solvency.books import StartingBooks
from models.stress.solvency.projection import Projection
from models.stress.solvency.spec import CapitalSpec, Thresholds

HAND = {"loans": 1000, "defaulted": 50, "provisions": 30, "capital": 120, "base": 800, "income": 30, "assets": np.nan}


def projected(lenders, rates, odds=None, year=1, growth=0.0, lgd=0.6, severity=1, **keys):
    lenders = pd.DataFrame(lenders, dtype=float)
    loans, defaulted = (lenders[name].to_numpy(copy=True) for name in ("loans", "defaulted"))
    start = Start(gross_loans=loans.sum(), defaulted_share=defaulted.sum() / loans.sum(), exit_rate=0.2)
    rates = np.array(rates, ndmin=2, dtype=float)
    system = roll_forward(rates, start, loan_path(growth, rates.shape[1], year), np.full(rates.shape[1], np.nan))
    odds = np.full((1, 1, len(lenders)), 0.01) if odds is None else odds
    return Projection(
        lenders=lenders,
        books=StartingBooks(loans=loans, defaulted=defaulted, odds=odds, year=year),
        system=system,
        start=start,
        terms=CapitalSpec(**keys).terms(lgd, Thresholds(0.10, 0.025), severity),
    )


def test_one_year_by_hand():
    """Required provisions are 30 + 9.5, N is 57, D becomes 97, and the year ends in a loss of 6.08."""
    case = projected([HAND], [0.06], general_provision=0.01, loan_yield=0.10)
    parts = tables.waterfall(case).iloc[1]
    expected = {"provision_top_up": -9.5, "provision_charge": -33.73, "lost_interest": -2.35, "final_capital": 104.42}
    assert parts[list(expected)].to_dict() == pytest.approx(expected) and parts["tax"] == parts["dividends"] == 0
    row = tables.by_lender(case, 0.99).iloc[0]
    assert (row["capital_ratio"], row["final_capital_ratio"], row["final_npl_ratio"]) == pytest.approx(
        (0.15, 0.130525, 0.097)
    )


@pytest.mark.parametrize(
    ("changes", "keys", "capital"),
    [
        ({"income": 134.2}, {}, 120 + 100 * 0.7 * 0.7),  # a profit of 100, after a charge of 34.2
        ({"income": 134.2, "capital": 40}, {}, 100),  # dividends stop at the buffer
        ({"income": 134.2, "capital": 20}, {}, 90),  # and none are paid under it
        ({"provisions": 50}, {}, 120 - 4.2),  # a surplus of provisions meets no new default
        ({"provisions": 50}, {"release_surplus": True}, 140 - 4.2),
        ({}, {"income_haircut": 0.5}, 120 + 15 - 34.2),
        ({"income": -10}, {"income_haircut": 0.5}, 120 - 15 - 34.2),
        ({}, {"downturn_lgd": 0.8}, 120 - 10 + 30 - 45.6),
        ({}, {"downturn_lgd": 0.8, "income_haircut": 0.5, "severity": None}, 120 - 4.2),  # the baseline has neither
    ],
)
def test_each_assumption_by_hand(changes, keys, capital):
    assert projected([HAND | changes], [0.06], **keys).means.capital[-1, 0] == pytest.approx(capital)


def test_a_loss_later_in_the_year_takes_back_its_tax_and_dividends():
    case = projected([HAND | {"income": 40}], [0, 0, 0, 0.2], year=4)
    assert case.means.capital[0, 0] == pytest.approx(120 + 10 * 0.49)
    assert case.means.tax[0] == case.means.dividends[0] == 0


def test_shortfalls_are_not_netted_and_count_at_their_worst():
    lenders = [HAND | {"capital": 70, "income": 100}, HAND | {"capital": 500}, HAND | {"capital": 82, "income": 0}]
    row = tables.whole_system(projected(lenders, [0.06]), 0.99, gdp=10_000).iloc[0]
    assert row["shortfall"] == pytest.approx(10 + 32.2) and row["shortfall_over_gdp"] == pytest.approx(0.00422)
    assert (row["below_minimum"], row["below_buffer"], row["assets_below_minimum"]) == (2, 2, pytest.approx(2 / 3))


@pytest.mark.parametrize("seed", range(4))
def test_loans_provisions_and_capital_reconcile_in_every_draw(seed):
    rng = np.random.default_rng(seed)
    count, draws, steps, lgd, general = 5, 12, 9, 0.5, 0.015
    loans = rng.lognormal(7, 1, count)
    shares = {
        "defaulted": (0, 0.1),
        "provisions": (0, 0.06),
        "capital": (-0.02, 0.2),
        "base": (0.6, 1),
        "income": (0, 0.2),
    }
    lenders = {"loans": loans} | {name: loans * rng.uniform(*bounds, count) for name, bounds in shares.items()}
    odds, rates = rng.lognormal(-4, 1, (draws, 3, count)), rng.uniform(0, 0.06, (draws, steps))
    case = projected(lenders, rates, odds, year=4, growth=8.0, lgd=lgd, general_provision=general, loan_yield=0.1)
    books, paths = case.paths(slice(None))
    assert books.new_defaults.sum(axis=2) == pytest.approx(loans.sum() * case.system.new_defaults)
    assert books.defaulted.sum(axis=2) == pytest.approx(loans.sum() * case.system.defaulted)
    required = lgd * lenders["defaulted"] + general * (loans - lenders["defaulted"])
    for draw in range(draws):
        defaulted, gross, provisions, lost = lenders["defaulted"], loans, required, 0
        for step in range(steps):
            index, performing = np.log(odds[draw, step // 4]), gross - defaulted
            aim = logit(rates[draw, step])
            shift = brentq(lambda k: logit(expit(index + k) @ performing / performing.sum()) - aim, -20, 15)  # noqa: B023
            assert books.new_defaults[draw, step] == pytest.approx(expit(index + shift) * performing, rel=1e-6)
            provisions = provisions - lgd * 0.2 * defaulted  # used up by the loans that leave default
            lost += 0.1 / 4 * ((defaulted + books.defaulted[draw, step]) / 2 - lenders["defaulted"])
            defaulted, gross = books.defaulted[draw, step], loans * 1.08 ** ((step + 1) / 4)
        assert provisions + paths.charge[draw] == pytest.approx(lgd * defaulted + general * (gross - defaulted))
        opening = lenders["capital"] - np.maximum(required - lenders["provisions"], 0)
        earned = lenders["income"] * steps / 4 - lost - paths.charge[draw] - paths.tax[draw] - paths.dividends[draw]
        assert paths.capital[draw, -1] == pytest.approx(opening + earned)
    assert paths.tax.any() and paths.dividends.any()
    parts = tables.waterfall(case)
    assert parts.loc[:, "starting_capital":"dividends"].sum(axis=1).tolist() == pytest.approx(
        list(parts["final_capital"])
    )
