"""A finding about the data shows on the results whose rows it touches, and on no others."""

import io
import json

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.support.samples import banks, registry_csv, series_csv
from tests.support.sharing import owner_and_viewer


def csv(table):
    return table.to_csv(index=False).encode()


def remedy(shown, label):
    (argument,) = (each["data-argument"] for each in shown.props("button") if each["children"] == label)
    return shown.do("remedy", json.loads(argument))


@pytest.fixture
def rebased(client):
    series = pd.read_csv(io.BytesIO(series_csv()))
    series["index"] = (100 + series["y1"] / 5) * np.where(series["period"] < "2013-01", 1.4, 1)
    series["late"] = (50 + series["y2"] / 5).mask(series["period"] > "2015-09", 0)
    client.add("s.csv", csv(series))
    return client.open_with("forecasts", {"variables": ["npl", "index"], "method": "ols"})


def test_a_break_shows_only_where_its_series_and_both_its_sides_are_used(client, rebased):
    assert "Possible break in index in Jan 2013" in rebased.exhibits["fan"]["caution"]
    assert client.open("macro").set({"regressors": ["y0"]}).texts("about-data") == []
    assert "Possible break" in client.open("macro").set({"regressors": ["index"]}).exhibits["effects"]["caution"]
    for window, is_shown in ((("2013-01", None), False), ((None, "2012-12"), False), (("2012-12", None), True)):
        shown = client.open("forecasts").set({"start": window[0], "end": window[1]})
        assert bool(shown.texts("about-data")) == bool(shown.exhibits["fan"]["caution"]) == is_shown


@pytest.mark.parametrize(
    ("label", "caution"),
    [
        ("Splice the series", "is spliced in Jan 2013"),
        ("Start after the break", "only from Jan 2013"),
        ("It is real", ""),
    ],
)
def test_each_remedy_is_one_click_holds_on_other_pages_and_can_be_undone(client, rebased, label, caution):
    mended = remedy(rebased, label)
    assert (mended.texts("value") == rebased.texts("value")) == (not caution)
    for exhibit in (mended.exhibits["fan"], client.open("overview").exhibits["fan"]):
        assert caution in exhibit["caution"] and "Possible" not in exhibit["caution"]
    remedy(client.open("study"), "Undo")
    assert client.open("forecasts").exhibits == rebased.exhibits


def test_zeros_that_end_a_series_can_be_left_out(rebased):
    shown = rebased.set({"variables": ["late"]})
    assert shown.texts("figure")[0] == "Latest 0 Dec 2015 · Value in the file, which states no unit"
    assert remedy(shown, "End before it").texts("figure")[0].partition(" · ")[0].endswith("Sep 2015")


def test_lenders_that_enter_are_left_out_in_one_click(client):
    table = banks()
    client.add("b.csv", csv(table.query("period > '2012-06' or lender != 'Cumbre'")))
    shown = client.open("indicator")
    assert "Cumbre (Jul 2012)" in shown.texts("about-data")[0]
    steady = remedy(shown, "Keep a constant set of lenders").exhibits["indicator"]
    chosen = client.open("indicator").set({"balanced": False, "lenders": ["Alba", "Brisa"]})
    assert steady["marks"] == chosen.exhibits["indicator"]["marks"] and not chosen.texts("about-data")
    assert "lenders that report throughout" in steady["basis"]
    assert not chosen.set({"lenders": [], "scope/start": "2012-07"}).texts("about-data")


def test_every_export_has_the_scope_and_the_finding(client):
    client.add("b.csv", csv(banks().query("period < '2015-12' or lender == 'Alba'")))
    shown = client.open("indicator").set({"lenders": ["Alba", "Brisa"]})
    for tab, key in (("classes", "classes"), ("", "indicator")):
        shown.do("add_to_report", {"tab": tab, "key": key})

    def exported(key, form):
        return client.http.post("export", json={"exhibit": shown.exhibits[key], "format": form}).content

    def cells(content):
        return str([cell for row in openpyxl.load_workbook(io.BytesIO(content)).active.values for cell in row])

    word, page = (
        client.http.post(f"download/report/{form}", params={"name": "Financial stability report"}).content
        for form in ("docx", "html")
    )
    texts = [exported("indicator", form).decode() for form in ("svg", "csv")] + [page.decode()]
    texts += [cells(exported(key, "xlsx")) for key in ("indicator", "classes")]
    texts.append(" ".join(paragraph.text for paragraph in docx.Document(io.BytesIO(word)).paragraphs))
    for text in texts:
        assert "Scope: Alba, Brisa." in text and "Dec 2015 looks incomplete and is left out" in text.replace(",", "")


def test_a_registrys_incomplete_month_is_left_out_and_names_no_lender_to_a_viewer(make_client, tmp_path):
    owner, viewer = owner_and_viewer(make_client, tmp_path)
    dates = [f"2021-0{month}" for month in range(1, 6)]
    table = pd.read_csv(io.BytesIO(registry_csv(2000, dates=dates)))
    table.loc[table["loan_id"] == "SECRET0", ["lender", "balance"]] = "Tiny", 9e6
    owner.add("r.csv", csv(table.query("period < '2021-05' or lender != 'Tiny'")))
    for page in ("indicator", "losses"):
        shown = owner.open_with(page, {"replicates": 1_000})
        assert shown.errors == [] and "May 2021 looks incomplete, and is left out" in shown.texts("about-data")[0]
    assert "Tiny" in remedy(owner.open("indicator"), "Include it anyway").texts("about-data")[0]
    viewer.study = owner.study
    shown = viewer.open("indicator")
    assert "May 2021 looks incomplete" in shown.texts("about-data")[0] and "Tiny" not in shown.everything


def test_series_have_their_labels_and_units_and_the_source_line_their_publishers(client):
    client.add("s.csv", series_csv())
    said = {"label:npl": "Morosidad", "unit:npl": "% de la cartera", "publisher:npl": "SBX"}
    client.open("data").set({"column": "npl"} | said).set({"column": "y2", "publisher:y2": "INE"})
    shown = client.open_with("forecasts", {"variables": ["npl"], "method": "ols"})
    fan = shown.exhibits["fan"]
    assert (fan["title"], fan["units"]) == ("Forecast of Morosidad", "% de la cartera")
    assert fan["source"].startswith("Source: SBX;")
    assert shown.set({"variables": ["npl", "y0"]}).exhibits["fan"]["source"].startswith("Source: SBX, s.csv;")


def test_a_lender_that_skips_a_month_is_named_on_the_overview_with_its_remedy(client):
    client.add("b.csv", csv(banks().query("period != '2015-11' or lender != 'Brisa'")))
    shown = client.open("overview")
    assert "Brisa (Nov 2015)" in shown.exhibits["heat-map"]["caution"] and "break" not in shown.texts("about-data")[0]
    assert "see the finding" in shown.texts("detail")[0]
    rest = banks().query("lender != 'Brisa'").groupby("period")[list("ABCDE")].sum()
    defaulted, performing = rest["D"] + rest["E"], rest[list("ABC")].sum(axis=1)
    right = (defaulted.iloc[-1] - 0.8 * defaulted.iloc[-2]) / performing.iloc[-2]
    assert (
        remedy(shown, "Keep a constant set of lenders").texts("value")[0] == f"{right:.2%}" != shown.texts("value")[0]
    )


@pytest.mark.parametrize("is_merger", [True, False])
def test_a_constant_set_that_takes_over_a_lender_is_warned_of(client, is_merger):
    table = banks()
    leaving = (table["lender"] == "Cumbre") & (table["period"] >= "2014-01")
    table = table.assign(lender=table["lender"].mask(leaving, "Alba")) if is_merger else table[~leaving]
    client.add("b.csv", csv(table.groupby(["period", "lender"], as_index=False).sum()))
    caution = client.open_with("indicator", {"balanced": True}).exhibits["indicator"]["caution"]
    assert ("In Jan 2014 the lenders that are kept seem to take over" in caution) == is_merger


def test_a_remedy_leaves_another_files_column_of_that_name_alone(client):
    series = pd.read_csv(io.BytesIO(series_csv()))
    client.add("s.csv", csv(series.assign(E=(100 + series["y1"] / 5) * np.where(series["period"] < "2013-01", 1.4, 1))))
    client.add("b.csv", csv(banks()))
    client.open_with("forecasts", {"variables": ["npl", "E"], "method": "ols"})
    before = client.open("indicator")
    for label in ("Splice the series", "Start after the break"):
        assert "Jan 2013" in remedy(client.open("forecasts"), label).exhibits["fan"]["caution"]
        assert client.open("indicator").exhibits == before.exhibits != {}
        remedy(client.open("study"), "Undo")


def test_a_splice_that_a_corrected_file_no_longer_needs_says_so(client, rebased):
    remedy(rebased, "Splice the series")
    series = pd.read_csv(io.BytesIO(series_csv()))
    client.store("s.csv", csv(series.assign(index=100 + series["y1"] / 5)), known="replace")
    assert "though it shows no break there" in client.open("forecasts").exhibits["fan"]["caution"]


def test_a_registrys_last_date_is_judged_within_the_scope(client):
    table = pd.read_csv(io.BytesIO(registry_csv(2000, dates=[f"2021-0{month}" for month in range(1, 6)])))
    number = table["loan_id"].str.removeprefix("SECRET").astype(int)
    table["lender_type"] = np.where(number < 60, "Cooperative", "Bank")
    table["lender"] = table["lender"].mask(number < 25, "Delta")
    client.add("r.csv", csv(table.query("period < '2021-05' or lender != 'Delta'")))
    assert "incomplete" not in client.open("indicator").exhibits["indicator"]["caution"]
    narrowed = client.open("indicator").set({"lender_type": "Cooperative"}).exhibits["indicator"]
    assert "May 2021 looks incomplete, and is left out" in narrowed["caution"]
