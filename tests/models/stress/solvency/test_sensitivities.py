import numpy as np
import pandas as pd
import pytest

import cartera

ACCOUNTS = pd.DataFrame(
    {"lender": ["Alba", "Brisa"], "loans": [1000, 400], "fx_loans": [200, 0], "provisions": [20, 30]}
    | {"capital": [130, 30], "rwa": [800, 400]}
)


def balances():
    rows = [["Alba", "firms", 500, 100, 20], ["Alba", "homes", 300, 50, 30], ["Brisa", "firms", 380, 0, 20]]
    rows = pd.DataFrame(rows, columns=["lender", "segment", "A", "B", "D"])
    return pd.concat([rows.assign(period=period) for period in ("2024-01", "2024-02", "2024-03")])


def registry(unit=1.0):
    rows = [["1", "x", 60, "A"], ["2", "x", 40, "B"], ["3", "y", 70, "A"], ["4", "z", 90, "D"], ["5", None, 10, "A"]]
    rows = pd.DataFrame(rows, columns=["loan_id", "debtor_id", "balance", "rating"])
    return rows.assign(lender="ALBA", period="2024-03", balance=unit * rows["balance"])


def run(*more, **keys):
    classes = {"performing": ["A", "B"], "default": ["D"]}
    result = cartera.run({"kind": "lenders", "data": [ACCOUNTS, balances(), *more], "lgd": 0.5, "pd": classes} | keys)
    return result.tables["sensitivities"].set_index("lender"), " ".join(result.notes)


def test_each_shock_by_hand():
    """Alba has 50 in default, so it lacks provisions of 5, and starts from 125."""
    table, notes = run(registry())
    capital = {
        "after_provisions": 125,
        "npl_rise": 125 - 0.5 * 25,
        "downgrade": 125 - 80 * (0.05 - 0.01) - 15 * (1 - 0.05),
        "segment_firms": 125 - 0.5 * 60,
        "segment_homes": 125 - 0.5 * 35,
        "largest_1": 125 - 0.5 * 100,
        "largest_3": 125 - 0.5 * 180,
        "depreciation": 125 - 0.5 * 0.15 * 200 * 0.95,
    }
    assert (800 * table.loc["Alba", list(capital)]).to_dict() == pytest.approx(capital)
    assert table.loc["(system)", "npl_rise"] == pytest.approx((112.5 + 25) / 1200)
    assert np.isnan(table.loc["Brisa", "largest_1"]) and "lack these lenders" in notes


def test_the_breaking_point_is_the_rise_that_reaches_the_minimum():
    table, _notes = run()
    assert table["breaking_point"].drop("(system)").tolist() == pytest.approx([1.8, 0])
    assert run(sensitivity={"npl_rise": 1.8})[0].loc["Alba", "npl_rise"] == pytest.approx(0.10)
    assert np.isnan(run(lgd=0.01)[0].loc["Alba", "breaking_point"])
    assert run(sensitivity={"npl_rise": 100})[0].loc["Alba", "npl_rise"] == pytest.approx((125 - 475) / 800)


def test_a_registry_in_another_unit_is_brought_to_that_of_the_accounts():
    table, notes = run(registry(unit=1e6))
    assert table.loc["Alba", "largest_1"] == pytest.approx(75 / 800) and "divided by 1,000,000" in notes


def test_provisions_that_only_the_balances_have_are_used():
    data = [ACCOUNTS.drop(columns="provisions"), balances().assign(provisions=-5.0)]
    result = cartera.run({"kind": "lenders", "data": data, "lgd": 0.5})
    assert result.tables["sensitivities"].set_index("lender").loc["Alba", "after_provisions"] == pytest.approx(
        115 / 800
    )
    assert result.tables["lender_table"].set_index("lender").loc["Alba", "coverage"] == pytest.approx(0.2)
