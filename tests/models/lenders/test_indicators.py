import numpy as np
import pandas as pd
import pytest

import cartera
from models.core.messages import InputError
from tests.support.banks import NAMES, panel
from tests.support.data import dated


def quarters(lender, loans, kind="bank", **amounts):
    usual = {"npl": 20.0, "provisions": 30.0, "provision_expense": 2.0, "write_offs": 3.0, "net_income": 4.0}
    usual |= {"capital": 150.0, "rwa": 1000.0, "assets": 1600.0}
    return dated({"loans": loans} | usual | amounts, "2022Q4", "Q").assign(lender=lender, lender_type=kind)


def run(*data, **keys):
    return cartera.run({"kind": "lenders", "data": list(data)} | keys)


@pytest.mark.parametrize("prices", [{"inflation": [10.0] * 5}, {"cpi": [100.0, 102, 105, 108, 110]}])
def test_each_indicator_by_hand(prices):
    accounts = pd.concat([quarters("Alba", [1000.0, 1050, 1100, 1150, 1210]), quarters("Brisa", [500.0] * 5, npl=50.0)])
    tables = run(accounts, dated(prices, "2022Q4", "Q")).tables
    expected = {
        "real_credit_growth": 0.10,
        "credit_growth": 0.21,
        "npl_ratio": 20 / 1210,
        "npl_with_write_offs": 32 / 1222,
        "coverage": 1.5,
        "cost_of_risk": 8 / 1102,
        "return_on_assets": 0.01,
        "return_on_equity": 16 / 150,
        "capital_ratio": 0.15,
        "leverage": 150 / 1600,
    }
    assert tables["lender_table"].set_index("lender").loc["Alba", list(expected)].to_dict() == pytest.approx(expected)
    system = tables["system_indicators"].iloc[-1]
    assert (system["npl_ratio"], system["coverage"], system["credit_growth"]) == pytest.approx(
        (70 / 1710, 60 / 70, 0.14)
    )


def test_neither_a_merger_nor_an_entry_is_growth():
    lenders = [quarters(name, [1000.0] * 5) for name in "CDE"]
    lenders += [
        quarters("Buyer", [1000.0, 1000, 1000, 1500, 1500]),
        quarters("Bought", [500.0] * 3),
        quarters("New", [900.0] * 5)[3:],
    ]
    result = run(pd.concat(lenders))
    assert result.tables["system_indicators"]["credit_growth"].iloc[-1] == 0
    assert result.tables["lender_table"].set_index("lender").loc["Buyer", "credit_growth"] == 0
    assert any("but not at the date: Bought" in note for note in result.notes)


def test_the_watch_list_gives_each_reason_and_lists_no_sound_lender():
    odd = {
        "Thin": {"capital": 90.0},
        "Near": {"capital": 110.0},
        "Bad": {"npl": 80.0, "provisions": 80.0},
        "Worse": {"npl": [20.0, 22, 25, 30, 35]},
        "Bare": {"provisions": 5.0},
        "Red": {"net_income": -8.0},
    }
    lenders = [quarters(name, [1000.0] * 5, **own) for name, own in (odd | {"Sound": {}, "Safe": {}}).items()]
    rows = run(pd.concat([*lenders, quarters("Fast", [1000.0, 1100, 1200, 1300, 1400])])).tables["watch_list"]
    assert list(rows["lender"][:2]) == ["Thin", "Near"]
    assert rows.set_index("lender")["reason"].to_dict() == {
        "Thin": "Its capital is 9.0%, under the minimum of 10.0%.",
        "Near": "Its capital is 11.0%, under the 12.5% with the buffer.",
        "Bad": "Its delinquency is 8.0%, against 2.0% among its peers.",
        "Worse": "Its delinquency rose from 2.0% to 3.5% in a year.",
        "Bare": "Its provisions cover only 25% of its bad loans.",
        "Red": "It lost 2.00% of its assets in the last year.",
        "Fast": "Its loans grew 40% in a year, against 0% among its peers.",
    }


def test_peers_are_the_others_of_its_group():
    accounts = panel()[1]
    last = accounts[accounts["period"] == "2014-06"].set_index("lender").eval("npl / loans")
    rows = run(accounts, end="2014-06").tables["peers"].query("indicator == 'npl_ratio'").set_index("lender")
    assert rows.loc[NAMES[0], ["peer_group", "peers"]].tolist() == ["bank", 2]
    assert rows.loc[NAMES[0], "peer_median"] == pytest.approx(last[[NAMES[1], NAMES[4]]].mean())
    by_size = run(accounts, peers="size").tables["lender_table"]
    assert list(by_size["peer_group"]) == list(np.repeat(["large_lenders", "medium_lenders", "small_lenders"], 2))


def test_balances_by_class_are_enough():
    rows = pd.DataFrame(
        {"lender": ["Alba", "Alba", "Brisa"], "segment": ["x", "y", "x"], "A": 80.0, "B": [15.0, 5, 0], "E": 5.0}
    )
    table = run(pd.concat([rows.assign(period=each) for each in ("2024-01", "2024-02")])).tables["lender_table"]
    assert table.loc[0, ["npl_ratio", "at_risk_ratio"]].tolist() == pytest.approx([10 / 190, 30 / 190])


def test_a_table_with_no_date_gets_none_and_one_with_no_lenders_is_refused():
    result = run(quarters("Alba", [1000.0]).drop(columns="period"))
    tables = result.tables
    assert any("taken as a whole year's" in note for note in result.notes)
    assert "period" not in tables["lender_indicators"] and tables["lender_table"]["return_on_assets"][0] == 4 / 1600
    with pytest.raises(InputError, match="No table has a row for each lender"):
        run(panel()[0])


def test_perus_published_ratios_keep_the_publishers_total(real):
    tables = run(real / "published/pe_sbs_bank_indicators_2022").tables
    late = "Créditos Atrasados (criterio SBS)* / Créditos Directos"
    assert tables["system_indicators"][late].iloc[[0, -1]].round(2).tolist() == [3.88, 3.95]
    assert round(tables["lender_table"].set_index("lender").loc["Mibanco", late], 2) == 5.57
    rules = tables["watch_list"].groupby("lender")["rule"].agg(list)
    assert rules["Alfin Banco"] == ["under_minimum", "losses"]
    assert "Citibank" not in rules  # its coverage is printed as 0, since it has no bad loans


def test_a_blank_takes_no_lender_off_the_watch_list():
    thin = quarters("Thin", [1000.0] * 5, capital=[90.0] * 4 + [np.nan], net_income=[-8.0, -8, np.nan, -8, -8])
    result = run(pd.concat([thin, quarters("Sound", [1000.0] * 5)]))
    assert list(result.tables["watch_list"]["rule"]) == ["under_minimum", "losses"]
    assert any("keep an earlier value: Thin" in note for note in result.notes)
