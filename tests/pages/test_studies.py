"""A study is shared, so pages agree with each other and people do not overwrite each other."""

import io
import zipfile

import pandas as pd
import pytest

import cartera
from services.workspaces import workspace
from tests.support.client import PASSWORD
from tests.support.samples import balances_csv, banks, registry_csv, series_csv


def csv(table):
    return table.to_csv(index=False).encode()


def spec(shown):
    return shown.reply["record"]["spec"]


@pytest.fixture
def team(user):
    clients = [user(name) for name in ("ana", "beto", "carla")]
    clients[0].add("b.csv", csv(banks()))
    for client, name, role in ((clients[1], "beto", "editor"), (clients[2], "carla", "viewer")):
        workspace.named(user.site, "ana", clients[0].workspace).share(name, role)
        client.workspace, client.study = clients[0].workspace, clients[0].study
    return clients


def test_two_editors_changes_to_different_settings_are_both_kept_and_told(team):
    mine, theirs = (client.open("indicator") for client in team[:2])
    mine.set({"exit_rate": 0.3})
    theirs = theirs.set({"lenders": ["Alba"]})
    assert theirs.texts("toast") == ["ana has just changed this study. The page now shows those settings too."]
    for shown in (theirs, team[0].open("indicator")):
        assert (spec(shown)["exit_rate"], shown.control("lenders")) == (0.3, ["Alba"])


def test_a_change_to_a_setting_that_was_just_changed_is_refused_once(team):
    mine, theirs = (client.open("indicator") for client in team[:2])
    mine.set({"exit_rate": 0.3})
    refused = theirs.set({"exit_rate": 0.5})
    assert "ana has just changed that setting" in refused.errors[0] and refused.control("exit_rate") == 0.3
    assert refused.set({"exit_rate": 0.5}).errors == [] and spec(team[0].open("indicator"))["exit_rate"] == 0.5


@pytest.mark.parametrize(("action", "argument"), [("reset", None), ("add_to_report", {"tab": "", "key": "indicator"})])
def test_nothing_is_done_from_a_page_that_is_out_of_date(team, action, argument):
    mine, theirs = (client.open("indicator") for client in team[:2])
    mine.set({"since": "2012-01"})
    assert "nothing was done" in theirs.do(action, argument).errors[0]
    assert spec(team[0].open("indicator"))["since"] == "2012-01" and not team[0].open("report").props("card")


def test_a_request_that_arrives_late_does_not_undo_a_later_one(client):
    shown = client.open("indicator").set({"exit_rate": 0.3})
    key, tab = "definitions/exit_rate", {"visit": shown.visit, "seen": shown.reply["seen"]}
    for stamp, rate in ((2 * 10**15 + 1, 0.3), (2 * 10**15, 0.4)):
        client.ask("indicator", tab | {"values": {key: rate}, "changed": [key], "stamp": stamp})
    assert spec(client.open("indicator"))["exit_rate"] == 0.3


def test_a_viewer_moves_controls_and_saves_nothing(team):
    owner, _, viewer = team
    before = owner.open("indicator")
    moved = viewer.open("indicator").set({"lenders": ["Brisa"]}).set({"exit_rate": 0.5})
    assert moved.texts("value") != before.texts("value") and "nothing is saved" in moved.everything
    moved.do("remedy", {"remedy": "constant_lenders", "value": True})
    for action in ("copy", "delete"):
        viewer.open("study").do(action, owner.study)
    assert owner.open("indicator").reply["seen"] == before.reply["seen"]
    assert viewer.open("indicator").texts("value") == before.texts("value")


def test_a_link_is_followed_after_signing_in(team, make_client):
    link, stranger = f"/macro?workspace={team[0].workspace}&study={team[0].study}&tab=checks", make_client()
    stranger.http.get(link, headers={"Accept": "text/html"})
    assert stranger.sign_in("beto", PASSWORD).history[0].headers["Location"] == link


def test_a_study_is_renamed_copied_deleted_and_restored(client):
    client.add("b.csv", balances_csv())
    first, page = client.study, client.open("indicator").set({"exit_rate": 0.3})
    page.do("add_to_report", {"tab": "", "key": "indicator"})
    client.open("study").set({"@name": "March"}).do("copy")
    assert client.study != first and client.open("indicator").exhibits == page.exhibits
    client.open("indicator").set({"exit_rate": 0.6})
    assert "called ‘March’ already" in client.open("study").set({"@name": "March"}).errors[0]
    assert client.open("indicator", study=first).exhibits == page.exhibits
    client.open("study").press("delete")
    assert "was deleted" in page.set({"exit_rate": 0.1}).errors[0]
    assert "This is ‘March, copy’" in client.open("indicator", study=first).errors[0]
    assert client.open("report").errors == []
    client.open("bin").press("restore")
    again = client.open("indicator", study=first)
    assert again.exhibits == page.exhibits and again.set({"exit_rate": 0.1}).errors == []


def test_a_deleted_scenario_returns_to_its_study(client):
    shown = client.open("stress").set({"draws": 1_000, "scenario:severity": 2, "@name": "Twice"}).do("save_scenario")
    assert "Twice" not in shown.press("delete_scenario").set({"@name": "", "tab": "compare"}).exhibits
    client.open("bin").press("restore")
    assert client.open("stress", tab="compare").exhibits["compared"]["rows"][2][0] == "Twice"


def test_roles_are_proposed_and_what_does_not_fit_is_named(client):
    future = pd.DataFrame({"period": pd.period_range("2016-01", periods=6, freq="M"), "y0": 2})
    quarters = pd.DataFrame({"period": pd.period_range("2010Q1", periods=30, freq="Q"), "gdp": range(30)})
    files = {"s.csv": series_csv(), "adverse.csv": csv(future), "b.csv": balances_csv(), "q.csv": csv(quarters)}
    datasets = [client.store(name, content) for name, content in files.items()]
    shown = client.open("new_study").set({"datasets": datasets})
    roles, abilities = shown.texts("listing")
    assert "Jun 2016, monthly Scenario files" in roles and "Losses No It needs a registry" in abilities
    assert "‘b.csv’ is monthly and ‘q.csv’ is quarterly" in shown.texts("notice warning")[0]
    shown.do("create")
    assert "Scenario: adverse." in client.open("stress").set({"draws": 1_000}).exhibits["losses"]["basis"]


def test_the_scope_reaches_every_page_and_every_exhibit_says_so(client):
    for name, content in {
        "b.csv": csv(banks()),
        "s.csv": series_csv(),
        "r.csv": registry_csv(lenders=("Alba", "Brisa")),
    }.items():
        client.add(name, content)
    client.add("l.csv", b"lender,loans,provisions,capital,rwa\nAlba,900,9,90,800\nBrisa,400,4,50,300")
    client.open("macro").set({"target": "@default_rate", "search_max_lag": 1, "lenders": ["Brisa"]})
    for page in ("indicator", "macro", "losses", "stress"):
        shown = client.open_with(page, {"replicates": 1_000, "draws": 1_000})
        assert shown.texts("sentence")[0].startswith("Scope: Brisa.")
        for tab in shown.tabs:
            exhibits = shown.set({"tab": tab}).exhibits.values()
            assert all(each["basis"].startswith("Scope: Brisa. Default: ") for each in exhibits), (page, tab)
            assert [each["key"] for each in exhibits if "Alba" in str(each)] == []
    assert client.open("losses", tab="registry").exhibits["funnel"]["rows"][0][-3] == 200
    forecasts = client.open("forecasts")
    assert (
        "Brisa" not in forecasts.exhibits["fan"]["basis"]
        and "does not narrow ‘s.csv’" in forecasts.exhibits["fan"]["caution"]
    )


def test_a_choice_that_the_data_have_lost_is_named_and_stops_its_exhibit_alone(client):
    client.add("b.csv", csv(banks()))
    client.open("indicator").do("add_to_report", {"tab": "", "key": "indicator"})
    client.open("indicator").set({"lenders": ["Brisa"]}).do("add_to_report", {"tab": "", "key": "indicator"})
    client.store("b.csv", csv(banks().replace("Brisa", "Brisa Nueva")), known="replace")
    assert (
        "no longer in the study's data, so the results are without them: Brisa." in client.open("indicator").everything
    )
    report = client.open("report")
    assert len(report.errors) == len(report.props("card")) == 1
    for form in ("docx", "xlsx", "zip", "html"):
        response = client.http.post(
            f"download/report/{form}", params=client.http.params.set("name", report.reply["showing"])
        )
        assert response.status_code == 200
    assert "could not be made" in response.text and "It was made with Brisa" in response.text


def test_an_exhibit_keeps_its_settings_until_it_is_updated(client):
    client.add("b.csv", balances_csv())
    client.open("indicator").do("add_to_report", {"tab": "", "key": "indicator"})
    client.open_with("losses", {"replicates": 1_000})
    assert "has changed since" not in client.open("report").everything
    client.open("indicator").set({"exit_rate": 0.4})
    report = client.open("report")
    assert "Exit rate: 20%" in report.texts("basis")[0]
    assert "Exit rate: 40%" in report.press("refresh").texts("basis")[0]


def test_a_registry_with_days_only_has_one_default_on_both_pages(client):
    table = pd.read_csv(io.BytesIO(registry_csv(dates=("2021-11", "2021-12"))))
    table["days_past_due"] = table.pop("rating").map({"A": 0, "B": 40, "C": 80, "D": 120})
    client.add("r.csv", csv(table))
    client.open("indicator").set({"definitions/days:commercial:C": 75})
    before, after = (rows.set_index("loan_id")["days_past_due"] for _, rows in table.groupby("period"))
    losses = client.open_with("losses", {"replicates": 1_000, "tab": "years"}).exhibits["losses"]
    assert losses["rows"][0][losses["headings"].index("Defaults")] == ((before <= 75) & (after > 75)).sum()


def test_a_bundle_reproduces_each_page_and_is_imported_whole(client, tmp_path):
    cut = banks().query("period < '2015-12' or lender == 'Alba'").query("period > '2010-06' or lender != 'Cumbre'")
    series = pd.read_csv(io.BytesIO(series_csv()))
    series["npl"] *= (series["period"] < "2013-01") + 1
    for name, content in {"b.csv": csv(cut), "s.csv": csv(series), "r.csv": registry_csv()}.items():
        client.add(name, content)
    client.open("data").set({"@data": client.open("study").control("data/series")[0]}).set(
        {"column": "y0", "label:y0": "PIB"}
    )
    client.open_with(
        "forecasts", {"variables": ["npl", "y0"], "iterations": 500, "scope/start": "2010-09", "balanced": True}
    ).do("remedy", {"remedy": "splice", "columns": ["npl"], "value": "2013-01"})
    client.open_with("losses", {"replicates": 1_000, "start": "all"})
    client.open_with("stress", {"draws": 1_000, "scenario:severity": 2, "@name": "Twice"}).do("save_scenario").set(
        {"scenario:severity": 1}
    )
    pages = {page: client.open(page) for page in ("indicator", "macro", "losses", "forecasts", "stress")}
    content = client.http.post("download/study", json={}).content
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "study")

    def table(kind, name):
        return cartera.run(tmp_path / "study" / f"{kind}.toml").tables[name]

    def plotted(page, key, name):
        return next(mark["y"] for mark in pages[page].exhibits[key]["marks"] if mark["name"] == name)

    assert list(100 * table("pd", "pd")["default_rate"]) == plotted("indicator", "indicator", "Default rate")
    assert (
        list(table("var", "forecast_original").query("variable == 'npl'")["q50"])
        == plotted("forecasts", "fan", "Median forecast")[1:]
    )
    assert 100 * table("macro", "marginal_effects")["effect"][0] == pages["macro"].exhibits["effects"]["rows"][0][2]
    assert f"{table('losses', 'losses')['var'][0]:.2%}" == pages["losses"].texts("value")[1]
    once, twice = (table(name, "stress_summary")["expected_loss"][1] for name in ("stress", "stress-1-Twice"))
    assert 100 * once == pages["stress"].exhibits["summary"]["rows"][1][1] != 100 * twice

    imported = client.http.put("upload/study", content=content).json()["id"]
    assert imported != client.study
    for page, shown in pages.items():
        again = client.open(page, study=imported)
        assert (again.texts("value"), again.texts("sentence"), again.texts("basis")) == (
            shown.texts("value"),
            shown.texts("sentence"),
            shown.texts("basis"),
        )


def test_a_zip_that_is_not_as_it_was_downloaded_is_refused_and_leaves_nothing(client):
    client.add("b.csv", balances_csv())
    client.add("s.csv", series_csv())
    original = zipfile.ZipFile(io.BytesIO(client.http.post("download/study", json={}).content))
    before = client.open("new_study").reply["slots"]
    for changed, words in (
        ("pd.toml", "was edited"),
        ("study.json", "not a study's zip"),
        ("data/2-balances.parquet", ""),
    ):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            assert changed in original.namelist()
            for name in original.namelist():
                archive.writestr(name, original.read(name) + (b"\nx = 1" if name == changed else b""))
        assert words in client.http.put("upload/study", content=buffer.getvalue()).json()["error"]
    assert "not a study's zip" in client.http.put("upload/study", content=balances_csv()).json()["error"]
    assert client.open("new_study").reply["slots"] == before


@pytest.mark.parametrize("scope", [{"segment": "consumo"}, {"lenders": ["North"]}])
@pytest.mark.parametrize("kind", ["registry", "cohorts"])
def test_losses_within_a_scope_that_lacks_a_segment(client, scope, kind):
    loans = pd.read_csv(io.BytesIO(registry_csv()))
    loans["segment"] = loans["lender"].map({"North": "consumo", "South": "comercial"})
    if kind == "cohorts":
        loans = loans.assign(exposure=loans["balance"], default=(loans["rating"] > "C").astype(int))
        loans = loans[["period", "lender", "segment", "exposure", "default"]]
    client.add("r.csv", csv(loans))
    whole = client.open_with("losses", {"replicates": 1_000})
    narrowed = whole.set(scope)
    assert narrowed.errors == [] and narrowed.texts("value") == whole.texts("value")[3:]


def test_capital_is_stressed_only_for_whole_lenders_within_the_scope(client):
    table = banks().assign(segment="consumo")
    table["lender_type"] = table["lender"].map({"Alba": "Banco", "Brisa": "Caja", "Cumbre": "Caja"})
    accounts = (
        "lender,loans,provisions,capital,rwa\nAlba,4000,90,500,3500\nBrisa,2000,40,260,1800\nCumbre,990,9,120,900"
    )
    for name, content in {"b.csv": csv(table), "s.csv": series_csv(), "l.csv": accounts.encode()}.items():
        client.add(name, content)
    shown = client.open_with("stress", {"draws": 1_000, "lender_type": "Caja", "tab": "lenders"})
    assert {row[1] for row in shown.exhibits["lenders"]["rows"]} == {"Brisa", "Cumbre"}
    shown = shown.set({"segment": "consumo"})
    assert "lenders" not in shown.exhibits and "cannot be narrowed to the scope" in shown.everything
