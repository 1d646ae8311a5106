"""What reaches a viewer of loan-level data. Whatever is named SECRET, and the amount LONE, must not."""

import io
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from components.content import Tab, View, exhibits_in
from pages.engine.viewers import Viewer
from services.analyses.losses import loss_distributions
from services.analyses.runner import Runner
from services.datasets.store import Datasets
from services.datasets.withholding import Withheld
from services.exhibits.description import Table
from services.jobs.queue import Pending
from services.storage.config import Config
from services.workspaces.workspace import Workspace
from tests.support.samples import series_csv
from tests.support.sharing import owner_and_viewer

PAGES = (
    "data",
    "study",
    "new_study",
    "overview",
    "indicator",
    "losses",
    "macro",
    "forecasts",
    "stress",
    "lenders",
    "report",
)
LONE = 7654321
QUICK = {"replicates": 1_000}


@pytest.fixture
def pair(make_client, tmp_path):
    owner, viewer = owner_and_viewer(make_client, tmp_path)
    owner.open("data").press("demo")  # hides it
    return owner, viewer


def csv(table):
    return table.to_csv(index=False).encode()


def registry(loans=1200, dates=("2021-11", "2021-12")):
    rng = np.random.default_rng(0)
    reports = [
        pd.DataFrame(
            {
                "loan_id": [f"SECRET{number}" for number in range(loans)],
                "period": date,
                "balance": rng.integers(100, 9000, loans),
                "rating": rng.choice(list("AAAAAABCDE"), loans),
                "lender": np.resize(["North", "South", "East"], loans),
                "segment": "commercial",
            }
        )
        for date in dates
    ]
    return pd.concat(reports, ignore_index=True)


def with_lone_loan(table, **labels):
    """One loan is large, defaults at the last date, and is alone under these labels."""
    lone = table["loan_id"] == "SECRET0"
    table.loc[lone, ["balance", "rating", *labels]] = [LONE, "A", *labels.values()]
    table.loc[lone & (table["period"] == table["period"].max()), "rating"] = "E"
    return table


def months(count):
    return list(pd.read_csv(io.BytesIO(series_csv(count)))["period"])


def unmapped(loans):
    table = registry(loans, months(30))
    late = table["balance"].where(table["rating"] > "B", 0)
    return pd.DataFrame(
        {"fecha": table["period"], "credito": table["loan_id"], "vigente": table["balance"] - late, "vencida": late}
    )


def every_tab(client, page):
    shown = client.open(page)
    return [shown, *(shown.set({"tab": tab}) for tab in shown.tabs)]


def leaks(client, pages=PAGES):
    return [
        (page, shown.reply["values"].get("tab"))
        for page in pages
        for shown in every_tab(client, page)
        if any(mark in shown.everything for mark in ("SECRET", str(LONE), f"{LONE:,}", "unexpected error"))
    ]


def column(exhibit, heading):
    return [row[exhibit["headings"].index(heading)] for row in exhibit["rows"]]


def test_the_setting(monkeypatch, tmp_path):
    assert Config.from_environment(tmp_path).min_debtors == 5
    monkeypatch.setenv("CARTERA_MIN_DEBTORS", "10")
    assert Config.from_environment(tmp_path).min_debtors == 10


def test_loans_that_look_like_balances_give_results_but_no_rows(pair):
    owner, viewer = pair
    dataset = owner.add("book.csv", csv(unmapped(200)))
    assert "SECRET" in owner.open("data").everything
    assert viewer.http.get(f"download/dataset/{dataset}").status_code == 403
    assert viewer.open("indicator").texts("figure") == owner.open("indicator").texts("figure") != []
    assert leaks(viewer) == []


def test_a_few_unmapped_loans_give_no_result(pair):
    owner, viewer = pair
    owner.add("book.csv", csv(unmapped(4)))
    assert owner.open("indicator").exhibits
    shown = viewer.open("indicator")
    assert not shown.exhibits and not shown.texts("figure") and "fewer than 5 loans" in shown.everything


def test_borrowers_in_columns_reach_no_control_setting_or_record(pair):
    owner, viewer = pair
    wide = pd.read_csv(io.BytesIO(series_csv(y0="SECRET a", y1="SECRET b", y2="SECRET c")))
    secret = owner.add("debts.csv", csv(wide.melt("period", var_name="deudor", value_name="saldo")))
    owner.open("forecasts").set({"variables": ["SECRET a", "SECRET b"], "transform:SECRET a": "level", "method": "ols"})
    owner.add("series.csv", series_csv())
    assert "SECRET" in owner.open("macro").set({"regressors": ["SECRET a"], "lag:SECRET a": 1}).everything
    viewer.open("data").set({"@data": secret})
    assert leaks(viewer) == []
    assert "not shown to be an aggregate" in viewer.open("macro").everything


def test_a_large_book_gives_its_ordinary_results(pair):
    owner, viewer = pair
    owner.add("r.csv", csv(registry(4000)))
    owner.open("losses").set(QUICK)
    differing = set()
    for page in ("losses", "indicator", "overview"):
        own_tabs = [shown for shown in every_tab(owner, page) if shown.reply["values"].get("tab") != "book"]
        for theirs, ours in zip(every_tab(viewer, page), own_tabs, strict=True):
            assert theirs.texts("figure") == ours.texts("figure") != []
            differing |= {
                key
                for key, exhibit in ours.exhibits.items()
                if theirs.exhibits.get(key, {}) | {"half": None} != exhibit | {"half": None}  # whatever its width
            }
    assert differing <= {"largest", "exposures", "tail-commercial", "rates-by-lender", "book-histogram"}
    assert "book" not in viewer.open("losses").tabs and "book-histogram" not in viewer.open("losses").exhibits
    assert "Maximum" not in viewer.open("losses").set({"tab": "amounts"}).exhibits["exposures"]["headings"]


@pytest.mark.parametrize("role", ["lender", "segment", "lender_type", "collateral"])
def test_a_loan_alone_under_a_label_is_neither_named_nor_measured(pair, role):
    owner, viewer = pair
    table = registry().assign(lender_type="private", collateral="none")
    owner.add("r.csv", csv(with_lone_loan(table, **{role: "SECRET label"})))
    owner.open("losses").set(QUICK | {"lgd:SECRET label": 0.3, "by": "lender"})
    assert leaks(owner, ["losses"])
    assert leaks(viewer) == []
    assert "histogram" in viewer.open("losses").exhibits


def test_a_hidden_lender_cannot_be_had_by_subtraction(pair):
    owner, viewer = pair
    owner.add("r.csv", csv(with_lone_loan(registry(), lender="SECRET bank")))
    assert len(owner.open("losses").set(QUICK | {"tab": "lenders"}).exhibits["lenders"]["rows"]) == 4
    lenders = viewer.open("losses", tab="lenders").exhibits["lenders"]
    assert len(lenders["rows"]) == 2 and "fewer than 5 loans" in lenders["note"]


def test_a_filter_that_leaves_few_defaults_gives_nothing(pair):
    owner, viewer = pair
    table = registry()
    table.loc[table["loan_id"].isin([f"SECRET{number}" for number in range(20)]), ["lender", "rating"]] = "Small", "A"
    owner.add("r.csv", csv(with_lone_loan(table)))
    for page in ("losses", "indicator"):
        assert owner.open(page).set(QUICK | {"lenders": ["Small"]}).texts("figure")
        shown = viewer.open(page)
        assert not shown.texts("figure") and not shown.exhibits and "fewer than 5 loans" in shown.everything
    assert not any("%" in figure for figure in viewer.open("overview").texts("figure"))


def test_draws_of_a_few_loans_are_withheld(pair):
    owner, viewer = pair
    owner.add("r.csv", csv(registry()))
    assert viewer.open_with("losses", QUICK).exhibits
    assert not viewer.open_with("losses", QUICK | {"sample_size": 2}).exhibits


def test_one_loan_is_not_counted_again_at_each_date(pair):
    owner, viewer = pair
    table = registry(dates=[f"{year}-12" for year in range(2014, 2022)])
    table.loc[table["loan_id"] == "SECRET0", ["balance", "rating"]] = LONE, None
    table = table[(table["rating"] != "E") | (table["loan_id"] == "SECRET1")]
    table.loc[table["loan_id"] == "SECRET1", "rating"] = "E"
    owner.add("r.csv", csv(table))
    ours = owner.open("losses").set(QUICK | {"tab": "registry"}).exhibits
    theirs = viewer.open("losses", tab="registry").exhibits
    assert 7 * LONE in column(ours["funnel"], "Balance") and 7 * LONE not in column(theirs["funnel"], "Balance")
    assert column(theirs["funnel"], "Balance").count(None) == 2
    assert ours["transitions-commercial"]["heat"]["values"][-1][4] == 100
    assert theirs["transitions-commercial"]["heat"]["values"][-1][4] is None


def test_a_transition_counts_its_loans_over_all_cohorts(pair):
    owner, viewer = pair
    table = registry(dates=(dates := [f"{year}-12" for year in range(2014, 2022)]))
    table["rating"] = table["rating"].replace("E", "D")
    for number, date in enumerate(dates[:6]):
        table.loc[(table["loan_id"] == f"SECRET{number}") & (table["period"] >= date), "rating"] = "E"
    owner.add("r.csv", csv(table))
    ours = owner.open("losses").set(QUICK | {"tab": "registry"}).exhibits["transitions-commercial"]
    theirs = viewer.open("losses", tab="registry").exhibits["transitions-commercial"]
    assert theirs["heat"]["values"][-1] == ours["heat"]["values"][-1] == [0, 0, 0, 0, 100, 0]


def test_a_small_cohort_gets_a_coarser_lorenz_curve_and_no_ten_largest(pair):
    owner, viewer = pair
    book = pd.DataFrame({"period": 2020, "exposure": range(100, 111), "default": [0, 1] * 5 + [0]})
    owner.add("c.csv", csv(pd.concat([book, book.assign(period=2021)])))
    owner.open("losses").set(QUICK | {"tab": "concentration"})
    exhibits = viewer.open("losses", tab="concentration").exhibits
    assert exhibits["lorenz"]["marks"][0]["x"] == [0, 50, 100]
    assert column(exhibits["concentration"], "Ten largest (%)") == [None, None]


def test_the_preview_of_a_running_job_is_guarded_too(pair, monkeypatch):
    def still_running(inputs, spec):
        job = SimpleNamespace(id="job", done=0.5, seconds=1, error=None)
        raise Pending("running", job, loss_distributions(replace(inputs, runner=Runner()), spec).simulation)

    owner = pair[0]
    owner.add("r.csv", csv(with_lone_loan(registry(), segment="SECRET segment")))
    monkeypatch.setattr("pages.losses.page.loss_distributions", still_running)
    ours, theirs = (client.open_with("losses", QUICK, wait=False) for client in pair)
    assert "SECRET" in ours.everything
    assert theirs.reply["poll"] and theirs.texts("figure") and "SECRET" not in theirs.everything


def test_an_exhibit_or_page_that_is_not_listed_as_safe_is_withheld(site):
    viewer = Viewer(Datasets(Workspace(site, "shared", "Shared", "eva", "viewer")))
    listed, new = (Table(key=key, title="", headings=[], formats=[], rows=[]) for key in ("listed", "new"))
    view = View(main=[listed, new], tabs={"more": Tab("More", lambda: [new])})
    cleared = viewer.cleared(view, ("listed",), [])
    assert exhibits_in([*cleared.main, *cleared.tabs["more"].build()]) == [listed]
    with pytest.raises(Withheld):
        viewer.cleared(view, None, [])


def test_an_error_quotes_no_cell(pair):
    owner, viewer = pair
    table = registry()
    table.loc[0, "rating"] = "SECRET"
    owner.add("r.csv", csv(table))
    assert "SECRET" in owner.open("losses").errors[0]
    assert leaks(viewer) == []
    assert "Ask an editor" in viewer.open("losses").everything


def test_a_thin_period_is_blank_and_stops_the_models_built_on_it(pair):
    owner, viewer = pair
    table = with_lone_loan(registry(300, dates := months(40)), segment="SECRET segment")
    owner.add("s.csv", series_csv(40))
    owner.add("clean.csv", csv(table))
    owner.open("forecasts").set({"variables": ["y0", "y1"], "method": "ols"})
    owner.open("macro").set({"target": "@default_rate", "regressors": ["y0"]})
    owner.open("stress").set({"draws": 1_000, "registry": True})
    assert viewer.open("stress").texts("figure") == owner.open("stress").texts("figure") != []
    assert leaks(viewer, ["stress", "macro", "indicator"]) == []
    thin = table["period"] == dates[20]
    table.loc[thin, "rating"] = ["E", *"A" * (thin.sum() - 1)]
    owner.add("thin.csv", csv(table))
    shown = viewer.open("indicator")
    assert column(shown.set({"tab": "numbers"}).exhibits["rates"], "Default rate (%)").count(None) == 2
    for page in ("macro", "stress"):
        assert owner.open(page).exhibits and not viewer.open(page).exhibits


def test_a_lender_with_few_loans_keeps_each_lenders_capital_from_viewers(pair):
    owner, viewer = pair
    accounts = pd.DataFrame({"lender": ["North", "South", "East"], "loans": 5e5, "capital": 9e4, "rwa": 4e5})
    owner.add("s.csv", series_csv(40))
    owner.add("l.csv", csv(accounts))
    table = registry(300, dates := months(40))
    owner.add("clean.csv", csv(table))
    quick = {"target": "@default_rate", "regressors": ["y0"]}
    owner.open("macro").set(quick)
    owner.open("forecasts").set({"variables": ["y0", "y1"], "method": "ols"})
    assert "shocks" in owner.open("stress").set({"draws": 1_000, "registry": True}).tabs
    shown = viewer.open("stress", tab="lenders")
    assert "solvency" in shown.exhibits and "shocks" not in shown.tabs  # which has the largest debtors
    thin = (table["period"] == dates[-1]) & (table["lender"] == "East")
    table.loc[thin, "rating"] = ["E", *"A" * (thin.sum() - 1)]
    owner.add("thin.csv", csv(table))
    assert "solvency" in owner.open("stress", tab="lenders").exhibits
    assert {"default-rate", "losses"} == set(viewer.open("stress", tab="lenders").exhibits)
    assert viewer.open("lenders").exhibits == {} != owner.open("lenders").exhibits


def text_in(content):
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content.decode(errors="ignore")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return " ".join(name + text_in(archive.read(name)) for name in archive.namelist())


def test_a_report_leaves_out_what_is_withheld_with_its_commentary(pair):
    owner, viewer = pair
    owner.add("r.csv", csv(with_lone_loan(registry(), lender="SECRET bank")))
    items = [
        ({"show_ids": True}, "concentration", "largest"),
        ({"by": "loan"}, "tail", "tail-commercial"),
        ({"lenders": ["SECRET bank"]}, "", "histogram"),
        ({}, "lenders", "lenders"),
        ({}, "years", "losses"),
    ]
    for values, tab, key in items:
        address = {"tab": tab, "key": key, "edits": {} if key == "losses" else {"title": "SECRET title"}}
        owner.open_with("losses", QUICK | {"show_ids": False, "by": "size", "lenders": []} | values | {"tab": tab}).do(
            "add_to_report", address
        )
    drafted = owner.open("report")
    for place, text in zip(range(len(drafted.paragraphs)), [*["SECRET words"] * 4, "Losses held steady."], strict=True):
        drafted.write(place, text)
    report, shown = owner.open("report"), viewer.open("report")
    assert "SECRET" in report.everything and "SECRET" not in shown.everything and not shown.errors
    assert [each["data-key"] for each in shown.props("card")] == [*["withheld"] * 3, "lenders", "losses"]
    for form in ("docx", "xlsx", "html", "zip"):
        response = viewer.http.post(f"download/report/{form}", params={"name": shown.reply["showing"]})
        text = text_in(response.content)
        assert response.status_code == 200 and "SECRET" not in text and "Withheld from viewers" in text
        assert form == "zip" or "Losses held steady." in text


def test_the_demo_keeps_its_results_and_its_report_gives_the_true_reason(make_client, tmp_path):
    owner, viewer = owner_and_viewer(make_client, tmp_path)
    ours = owner.open("losses").set(QUICK | {"tab": "amounts"})
    assert viewer.open("losses", tab="amounts").exhibits == ours.exhibits
    ours.set({"tab": "concentration"}).do("add_to_report", {"tab": "concentration", "key": "largest"})
    shown = viewer.open("report")
    assert "Withheld from viewers" in shown.everything and not shown.errors
