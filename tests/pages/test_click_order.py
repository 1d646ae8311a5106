"""What is chosen decides a result, and the order of the clicks does not."""

import io

import pandas as pd
import pytest

import cartera
from services.analyses.classes import ranking
from tests.support.samples import balances_csv, banks, series_csv

NAMES = {"A": "sanos", "B": "observados", "C": "riesgosos", "D": "malos", "E": "pesimos"}


def balances(order, names=None):
    table = pd.read_csv(io.BytesIO(balances_csv()))
    return table[["period", *order, "provisions"]].rename(columns=names or {})


def spec_of(shown):
    return shown.reply["record"]["spec"]


@pytest.mark.parametrize(
    ("columns", "order", "is_known"),
    [
        ("E D C B A", "A B C D E", True),
        ("A AA B H", "AA A B H", True),
        ("Total_C1 Total_A2 Total_B1 Total_A1", "Total_A1 Total_A2 Total_B1 Total_C1", True),
        ("Deficiente Normal Pérdida CPP", "Normal CPP Deficiente Pérdida", True),
        ("late_120 late_30 current late_90 late_60", "current late_30 late_60 late_90 late_120", True),
        ("D B A otros", "A B D otros", False),
        ("sanos observados malos", "sanos observados malos", False),
    ],
)
def test_classes_take_their_scales_order_or_the_files(columns, order, is_known):
    assert ranking(sorted(columns.split(), reverse=True), columns.split()) == (order.split(), is_known)


def test_a_class_that_is_moved_or_put_back_takes_its_place(client):
    client.add("b.csv", balances("EDCBA").to_csv(index=False).encode())
    first = client.open("indicator")
    assert first.set({"performing": ["A", "C", "B"]}).exhibits == first.exhibits
    moved = client.open("indicator").set({"performing": ["B", "A"], "default": ["D", "E", "C"]})
    assert spec_of(moved)["provision_rates"] == {"A": 0.01, "B": 0.05, "C": 0.2, "D": 0.5, "E": 1}
    assert "best first: A, B, C, D, E" in moved.everything


def test_classes_on_no_scale_follow_the_file_until_they_are_ranked(client):
    client.add("b.csv", balances("ACBDE", NAMES).to_csv(index=False).encode())
    client.open("study").set({"data/balances": client.open("data").reply["values"]["@data"]})
    best_first = list(NAMES.values())
    shown = client.open_with("indicator", {"performing": best_first[:3], "default": best_first[3:]})
    assert spec_of(shown)["performing"] == ["sanos", "riesgosos", "observados"]
    assert "their order is taken from the file" in shown.texts("notes")[0]
    assert "lacks" in shown.set({"definitions/class_order": best_first[:2]}).errors[0]
    ranked = client.open("indicator").set({"definitions/class_order": best_first})
    assert spec_of(ranked)["performing"] == best_first[:3] and "taken from the file" not in ranked.everything


def test_a_spec_keeps_an_order_of_its_own():
    def indicator(table, performing):
        spec = {"kind": "pd", "data": [table], "performing": performing, "default": ["D", "E"]}
        return list(cartera.run(spec).tables["pd"]["pd"])

    table = balances("ABCDE")
    swapped = table.rename(columns={"B": "C", "C": "B"})
    assert indicator(swapped, ["A", "C", "B"]) == indicator(table, ["A", "B", "C"]) != indicator(table, ["A", "C", "B"])


def test_no_other_choice_depends_on_the_order_of_its_clicks(client):
    client.start(
        "Banks", client.store("b.csv", banks().to_csv(index=False).encode()), client.store("s.csv", series_csv())
    )
    client.open_with("study", {"stress/draws": 1_000, "stress/horizon": 3, "stress/scenario:way": "shocks"})
    for page, key, chosen in (
        ("indicator", "lenders", ["Alba", "Brisa"]),
        ("macro", "regressors", ["y1", "y2"]),
        ("lenders", "indicators", ["npl_ratio", "credit_growth"]),
        ("stress", "scenario:shocked", ["y1", "y2"]),
    ):
        one = client.open_with(page, {key: chosen})
        other = one.set({key: chosen[::-1]})
        assert other.control(key) == chosen[::-1] and one.exhibits and one.exhibits == other.exhibits
