"""The lenders' stress test, from accounts to tables."""

import numpy as np
import pandas as pd
import pytest

import cartera
from models.core.messages import InputError
from tests.support.banks import NAMES, STRESS, case, panel, said, stressed
from tests.support.economies import balances_with, simulated

AMOUNTS = [
    "loans",
    "npl",
    "provisions",
    "provision_expense",
    "pre_provision_income",
    "net_income",
    "capital",
    "rwa",
    "assets",
]


@pytest.fixture(scope="module")
def whole():
    return stressed(*panel())


def one_date(*rows, columns="lender loans provisions capital rwa", **keys):
    """Against a system of 1,000, with a default rate of 0.6% a month."""
    series, rates = simulated()
    return stressed(series, balances_with(rates), pd.DataFrame(rows, columns=columns.split()), **keys)


def test_accounts_and_series_are_enough_and_the_lenders_add_up_to_the_system(whole):
    for name in ("baseline", "scenario"):
        system = case(whole, "stress_summary", name)["expected_loss_amount"]
        assert case(whole, name=name)["expected_loss"].sum() == pytest.approx(system)
    rows = case(whole)
    assert list(rows.columns[:8]) == [
        *("scenario", "expected_loss", "provision_shortfall", "capital_ratio", "lowest_capital_ratio"),
        *("chance_below_minimum", "capital_needed", "capital_needed_at_confidence"),
    ]
    assert (rows["expected_loss"] / rows["loans"]).corr(rows["npl_ratio"]) > 0.9
    final = whole.tables["capital_paths"].query("scenario == 'scenario'").groupby("lender").last()
    assert final["mean"].to_dict() == pytest.approx(rows["final_capital_ratio"].to_dict())
    assert (final["q05"] < final["q50"]).all() and "Warning: at this LGD" not in said(whole)


def test_provisions_for_old_defaults_do_not_meet_new_ones():
    """They just cover today's defaults, so the whole loss comes out of capital."""
    result = one_date(["A", 1000, 13.5, 115, 1000])
    row, loss = case(result).loc["A"], case(result, "stress_summary")["expected_loss_amount"]
    top_up = max(0.45 * 1000 * row["npl_ratio"] - 13.5, 0)
    assert row["chance_below_minimum"] == 1 and row["capital_needed"] == pytest.approx(loss + top_up - 15)
    assert "the system's ratio of" in said(result) and "no income before provisions" in said(result)


def test_the_case_of_provisions_used_twice(real):
    row = case(cartera.run(real.parent / "cases/models/provisions_used_twice/spec.toml")).loc["A"]
    assert row["chance_below_minimum"] == 1 and row["capital_needed"] == pytest.approx(6.8, abs=0.15)


@pytest.mark.parametrize("share", [0.5, 0.3])
def test_splitting_a_lender_changes_no_expected_total(whole, share):
    series, accounts = panel()
    own = accounts[accounts["lender"] == NAMES[0]]
    parts = [
        own.assign(lender=name, **{each: part * own[each] for each in AMOUNTS})
        for name, part in (("Y", share), ("Z", 1 - share))
    ]
    split = stressed(series, pd.concat([accounts.drop(own.index), *parts]))
    for name in ("expected_loss", "provision_shortfall", "capital_needed"):
        assert case(split)[name].sum() == pytest.approx(case(whole)[name].sum(), rel=1e-6)
    for name in ("final_capital_ratio", "shortfall", "assets_below_minimum"):
        assert case(split, "solvency")[name] == pytest.approx(case(whole, "solvency")[name], rel=1e-6)
    assert case(whole, "solvency")["shortfall"] > 0


def test_own_shocks_are_sized_from_the_history():
    def width(spread, **keys):
        last = stressed(*panel(spread=spread), **keys).tables["capital_paths"].groupby("lender").last()
        return (last["q95"] - last["q05"]).mean()

    assert width(0.5) > 2 * width(0.1) > 2 * width(0.1, capital={"lender_shock": 0})


def test_lenders_that_are_part_of_the_system_keep_their_own_risk():
    series, accounts = panel()
    balances = accounts[["period", "lender"]].assign(A=accounts["loans"] - accounts["npl"], D=accounts["npl"])
    last = accounts[accounts["period"] == accounts["period"].max()].drop(columns=["period", "npl"])
    last = last.assign(**{each: last[each] / 1000 for each in AMOUNTS if each in last})  # in another unit, too
    keys = {"capital": {"lender_shock": 0}}
    everyone, two = (stressed(series, balances, rows, **keys) for rows in (last, last[:2]))
    assert case(two)["expected_loss"].tolist() == pytest.approx(case(everyone)["expected_loss"][:2].tolist())
    assert "hold 14% of the system's loans" in said(two) and "have loans but no accounts" in said(two)


def test_none_is_dropped_quietly():
    series, accounts = panel(names=[*NAMES, "Late", "Gap", "Bought", "Empty", "Gone"])
    period, lender, end = accounts["period"], accounts["lender"], accounts["period"].max()
    bought = accounts[(lender == "Bought") & (period > end - 8)]
    accounts.loc[(lender == NAMES[3]) & (period > end - 8), AMOUNTS] += bought[AMOUNTS].to_numpy()
    accounts.loc[lender == "Empty", ["loans", "npl", "provisions", "provision_expense"]] = 0.0
    accounts.loc[lender == NAMES[1], "capital"] = -50.0
    accounts.loc[lender == NAMES[2], "capital"] = np.nan
    absent = (lender == "Late") & (period < end - 3) | (lender == "Gap") & period.isin([end - 5, end - 20])
    result = stressed(series, accounts[~absent & ~((lender == "Gone") & (period > end - 2))].drop(bought.index))
    rows = case(result)
    assert set(rows.index) == {*NAMES, "Late", "Gap", "Empty"}
    for cause, name in {
        "entered in the last year": "Late",
        "skip a period": "Gap",
        "stopped reporting": "Bought, Gone",
        "taken others over": NAMES[3],
        "have no loans": "Empty",
        "negative capital": NAMES[1],
        "lack capital": NAMES[2],
    }.items():
        assert any(cause in note and name in note for note in result.notes), cause
    assert rows.loc["Empty", "expected_loss"] == 0 and rows.loc[NAMES[1], "capital_needed"] >= 250
    assert np.isnan(rows.loc[NAMES[2], "capital_needed"]) and rows.loc[NAMES[2], "expected_loss"] > 0
    assert rows["expected_loss"].sum() == pytest.approx(case(result, "stress_summary")["expected_loss_amount"])


def test_without_risk_weights_the_ratio_is_leverage_with_its_own_minimum():
    result = one_date(["A", 1000, 20, 90, 1500], columns="lender loans provisions capital assets")
    row = case(result, "solvency")
    assert (row["measure"], row["capital_ratio"], row["minimum"]) == ("leverage", 0.06, 0.03)
    assert "the ratio is leverage" in said(result)


def test_a_downturn_lgd_raises_the_systems_loss_and_is_a_driver(whole):
    result = stressed(*panel(), capital={"downturn_lgd": 0.6})
    losses, usual = (each.tables["stress_summary"]["expected_loss"] for each in (result, whole))
    assert losses.tolist() == pytest.approx([usual[0], usual[1] * 0.6 / 0.45])
    assert result.tables["drivers"]["extra_loss"].sum() == pytest.approx(losses[1] - losses[0])
    assert case(result)["expected_loss"].sum() == pytest.approx(losses[1] * 21_000)
    with pytest.raises(InputError, match="cannot be under the usual 45%"):
        stressed(*panel(), capital={"downturn_lgd": 0.3})


@pytest.mark.parametrize(
    ("changes", "keys", "warning"),
    [
        ({"provision_expense": 0.25}, {}, "An exit rate of about"),
        ({"pre_provision_income": 12}, {}, "not yearly or year to date"),
        ({"rwa": 1000}, {}, "in one unit"),
        ({}, {"capital": {"gdp": 50}}, "times GDP"),
    ],
)
def test_figures_that_do_not_fit_together_are_warned_of(whole, changes, keys, warning):
    series, accounts = panel()
    result = stressed(series, accounts.assign(**{name: by * accounts[name] for name, by in changes.items()}), **keys)
    assert warning in said(result) and warning not in said(whole)


def test_a_limit_on_capital_is_found_where_the_weakest_lender_reaches_it():
    limit = case(stressed(*panel(), severity=0.3))["lowest_capital_ratio"].min()
    result = stressed(*panel(), limit=limit, limit_on="capital_ratio")
    assert result.tables["reverse_stress"]["breaching_severity"][0] == pytest.approx(0.3, abs=0.006)


def test_a_limit_on_the_systems_capital_is_found_where_its_ratio_reaches_it():
    at_first = stressed(*panel(), severity=0.8)
    limit = case(at_first, "solvency")["lowest_capital_ratio"]
    system, weakest = (
        stressed(*panel(), limit=limit, limit_on=kind) for kind in ("system_capital_ratio", "capital_ratio")
    )
    first, other = (each.tables["reverse_stress"].iloc[0] for each in (system, weakest))
    assert other["breaching_severity"] < first["breaching_severity"] == pytest.approx(0.8, abs=0.006)
    assert (first["ratio_of"], other["ratio_of"]) == ("system", "weakest_lender")
    assert "Capital ratio of the system: " in said(system) and "of the weakest lender: " in said(weakest)


def test_the_backtest_sees_no_future_and_its_bands_cover_a_known_truth():
    series, accounts = panel(rows=120, names=[f"Lender {number}" for number in range(18)])
    result = cartera.run(STRESS | {"data": [series, accounts], "backtest": True})
    scores = result.tables["lender_backtest_scores"].set_index(["measure", "weights"])
    assert 0.8 < scores.loc["npl_ratio", "equal"]["coverage_90"] < 0.97
    assert abs(scores.loc["provision_charge", "by_loans"]["bias"]) < 1e-6  # the accounts book LGD times new defaults
    shorter = cartera.run({"kind": "lenders", "data": accounts, "end": "2016-12", "backtest": True}).tables[
        "lender_backtest"
    ]
    pd.testing.assert_frame_equal(shorter, result.tables["lender_backtest"][: len(shorter)])


@pytest.mark.parametrize("name", ["india_banks", "bolivia_lenders"])
def test_the_backtest_beats_no_change_on_real_panels(real, name):
    result = cartera.run({"kind": "lenders", "data": real / f"clean/{name}.csv", "backtest": True})
    scores = result.tables["lender_backtest_scores"].query("measure == 'npl_ratio'")
    assert (scores["error"] < scores["no_change_error"]).all() and scores["coverage_90"].between(0.8, 0.95).all()


def test_india_runs_from_its_two_files(real):
    data = [real / "clean/india_banks.csv", real / "clean/india_macro.csv"]
    result = cartera.run({"kind": "stress", "data": data, "draws": 500})
    last = pd.read_csv(data[0]).query("period == '2023Q3'").dropna(subset=["capital", "rwa"])
    assert case(result, "solvency")["capital_ratio"] == pytest.approx(last["capital"].sum() / last["rwa"].sum())
    assert set(last["lender"]) <= set(case(result).index) and "STATE BANK OF INDIA (2017Q2)" in said(result)


def test_accounts_may_be_split_over_files_of_other_frequencies_and_spellings(whole):
    series, accounts = panel()
    loans = accounts[["period", "lender", "loans", "npl", "provisions"]]
    quarters = accounts[accounts["period"].dt.month % 3 == 0].assign(period=lambda rows: rows["period"].dt.asfreq("Q"))
    capital = quarters[["period", "lender", "capital", "rwa"]].assign(lender=quarters["lender"].str.upper() + " S.A.")
    income = quarters[["period", "lender"]].join(3 * quarters[["pre_provision_income", "net_income"]])
    columns = ["expected_loss", "final_capital_ratio", "capital_needed"]
    pd.testing.assert_frame_equal(case(stressed(series, loans, capital, income))[columns], case(whole)[columns])
    assert "times the assets" in said(stressed(series, loans, capital.assign(rwa=capital["rwa"] / 1000)))


@pytest.mark.parametrize("dated", [True, False])
def test_regulatory_capital_comes_before_book_equity_and_is_named(dated):
    series, accounts = panel()
    rows = accounts if dated else accounts[accounts["period"] == "2015-12"].drop(columns="period")
    rows = rows.assign(**{"Patrimonio técnico": 0.2 * rows["rwa"]})
    result = stressed(series, rows, *([] if dated else [balances_with(simulated(72)[1])]))
    assert case(result, "solvency")["capital_ratio"] == pytest.approx(0.2) and "is used, and not capital" in said(
        result
    )
