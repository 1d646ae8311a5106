"""A chapter's sentences must not mislead, whatever the files are."""

import io

import pandas as pd

from tests.support.economies import balances_with, simulated
from tests.support.samples import balances_csv, banks, registry_csv, series_csv
from tests.support.word import in_style, opened, word_of


def chapter(client):
    return word_of(client, client.open("report").do("draft"))


def body(word):
    return " ".join(in_style(word, "Normal"))


def test_a_registrys_measured_rate_and_its_horizon_are_in_the_text(client):
    dates = ("2021-01", "2021-02", "2021-03", "2021-04")
    client.add("r.csv", content := registry_csv(200, dates=dates))
    client.open_with("losses", {"replicates": 1_000, "horizon": 2})
    loans = pd.read_csv(io.BytesIO(content)).pivot(index="loan_id", columns="period")
    performing = loans["balance", "2021-03"][loans["rating", "2021-03"] != "D"]
    rate = performing[loans["rating", "2021-04"] == "D"].sum() / performing.sum()
    text = body(chapter(client))
    assert f"in the registry, the default rate was {rate:.2%} a month in April 2021" in text
    assert text.count("of their exposure, over 2 months") == text.count("of its exposure, over 2 months") == 1


def test_past_due_loans_are_told_from_the_classes_in_default(client):
    table = pd.read_csv(io.BytesIO(balances_csv())).assign(past_due=12.0).drop(columns="provisions")
    client.add("b.csv", table.to_csv(index=False).encode())
    last = table.iloc[-1]
    share = (last["D"] + last["E"]) / last[list("ABCDE")].sum()
    assert f"which are another measure, hold {share:.2%} of the loans" in body(chapter(client))


def test_a_file_named_after_a_lender_is_on_no_page_and_a_break_is_in_the_text(client):
    table = banks()
    table.loc[table["period"] >= table["period"].unique()[50], list("ABCDE")] *= 1_000
    client.add("Brisa 2022.csv", table.to_csv(index=False).encode())
    word = chapter(client)
    printed = " ".join(each.text for each in opened(word).paragraphs)
    assert "Brisa" not in printed and "Balances by class, Jan 2010 – Dec 2015." in printed
    assert "Possible break" in " ".join(in_style(word, "Cartera Warning")) and "are not compared" in body(word)


def test_a_series_that_is_no_ratio_of_bad_loans_gives_no_outlook(client):
    table = pd.read_csv(io.BytesIO(series_csv()))
    client.add("s.csv", table.rename(columns={"npl": "capital_ratio"}).to_csv(index=False).encode())
    assert "no part of a chapter" in client.open("report").do("draft").texts("toast")[0]
    client.start("Ratio", client.store("npl.csv", series_csv()))
    shown = client.open("report").do("draft")
    assert "lacks these sections: Portfolio quality, Credit losses, Stress test, Capital" in shown.texts("toast")[0]


def test_the_stress_test_says_where_it_and_its_scenario_start(client):
    series, rates = simulated()
    client.add("b.csv", balances_with(rates)[:-3].to_csv(index=False).encode())
    client.add("s.csv", series.to_csv(index=False).encode())
    client.open_with("stress", {"draws": 1_000})
    text = body(chapter(client))
    assert "starts from the loans of September 2019" in text and "acts only from January 2020" in text


def test_the_feds_adverse_file_is_the_scenario_and_its_main_driver_is_charted(client, real):
    names = ("historic", "baseline", "severely_adverse")
    paths = ["clean/us_household_balances.csv", *(f"published/us_fed_2022_{each}_domestic.csv" for each in names)]
    client.start("US", *(client.store(path.partition("/")[2], (real / path).read_bytes()) for path in paths))
    word = chapter(client)
    assert "this scenario: Us fed 2022 severely adverse domestic." in body(word)
    driver = body(word).rpartition("comes through ‘")[2].partition("’")[0]
    assert driver and any(caption.endswith(driver) for caption in in_style(word, "Caption"))
