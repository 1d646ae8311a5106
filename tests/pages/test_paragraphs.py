"""Text that was typed in a report outlives whatever is done next, here or in another tab."""

import time

import httpx
import pytest

from tests.support.commands import by_month
from tests.support.samples import balances_csv

NAME = "Financial stability report"


@pytest.fixture
def report(client):
    client.add("b.csv", balances_csv())
    page = client.open("indicator")
    for tab, key in [("", "indicator"), ("classes", "classes"), ("classes", "class-A")]:
        page.do("add_to_report", {"tab": tab, "key": key})
    return client.open("report")


def texts(shown):
    return [paragraph["text"] for paragraph in shown.paragraphs]


def printed(client, name=NAME):
    return client.http.post("download/report/html", params={"name": name}).text


def test_typing_and_buttons_of_a_page_that_was_not_redrawn_are_all_taken(client, report):
    first, _second, third = (paragraph["item"] for paragraph in report.paragraphs)
    for place, text in [(0, "O"), (1, "Two."), (2, "Three."), (0, "One.")]:
        assert report.write(place, text)["stored"]["text"] == text
    assert report.do("down", first).errors == report.do("up", third).errors == report.do("up", third).errors == []
    assert texts(client.open("report")) == ["Three.", "Two.", "One."]
    assert report.set({"title": "March"}).press("rename").reply["showing"] == "March"


def test_a_save_that_arrives_late_does_not_undo_a_later_one(client, report):
    report.write(0, "Later.", stamp=2)
    report.write(0, "Earl", stamp=1)
    assert texts(client.open("report"))[0] == "Later."


def test_a_removed_exhibit_keeps_its_place_and_takes_what_is_typed_meanwhile(client, report, monkeypatch):
    report.write(0, "Before.")
    other = client.open("report").press("remove")
    assert len(other.paragraphs) == 2 and "was removed" in other.texts("notice info")[0]
    assert "Removed exhibits" in report.write(0, "Before, and after.")["note"]
    assert "Before" not in printed(client)
    assert texts(other.press("put_back"))[0] == "Before, and after." and "Before, and after." in printed(client)

    client.open("report").press("remove")
    in_a_month = time.time() + 31 * 86_400
    monkeypatch.setattr("services.workspaces.report_documents.time.time", lambda: in_a_month)
    assert "put_back" not in client.open("report").press("down").everything


def test_the_draft_and_an_emptied_box_leave_the_text_among_the_earlier_ones(client, report):
    item, draft = report.paragraphs[0]["item"], texts(report)[0]
    for text in ("First try.", "Second try."):
        client.open("report").write(0, text)
        shown = client.open("report").do("redraft", item)
    assert (texts(shown)[0], shown.paragraphs[0]["earlier"]) == (draft, ["Second try.", "First try."])
    assert "returned this paragraph to its draft" in report.write(0, "From a stale tab.")["error"]
    shown = shown.do("use_text", {"item": item, "text": "First try."})
    assert (texts(shown)[0], shown.paragraphs[0]["earlier"]) == ("First try.", ["Second try."])
    assert shown.write(0, "")["stored"]["earlier"] == ["First try.", "Second try."]


def test_a_page_stays_with_a_report_that_is_renamed_under_it(client, report):
    client.open("report").set({"title": "A first one by name"}).do("new")
    client.open("report").set({"@report": NAME}).set({"title": "March"}).press("rename")
    report.write(0, "Mine.")
    moved = report.press("down")
    assert (moved.reply["showing"], moved.errors, texts(moved)[1]) == ("March", [], "Mine.")
    assert "now called ‘March’" in moved.texts("toast")[0]


def test_text_for_a_deleted_report_is_refused_with_the_way_back(client, report):
    client.open("report").press("delete")
    assert "Restore that from the bin" in report.write(0, "Mine.")["error"]
    client.open("bin").press("restore")
    report.write(0, "Mine.")
    assert "Mine." in printed(client)


def downloaded(shown):
    (address,) = [each["data-download"] for each in shown.props() if "/html" in each.get("data-download", "")]
    return shown.client.http.post(address, params=httpx.URL(address).params).text


def test_the_record_is_in_a_download_only_when_it_is_asked_for(report):
    assert "b.csv" not in downloaded(report) and "b.csv" in downloaded(report.set({"record": True}))


def test_a_download_follows_a_renamed_report_and_says_when_it_is_gone(client, report):
    client.open("report").set({"title": "March"}).press("rename")
    assert "<title>March" in downloaded(report)
    client.open("report").press("delete")
    assert "has just been deleted" in downloaded(report)


@pytest.fixture
def of_one_bank(client):
    client.add("b.csv", by_month("banco,A,E", ["Albatros", 900, 20], ["Bermejo", 400, 9]).encode())
    page = client.open("indicator").set({"lenders": ["Albatros"]})
    page.do("add_to_report", {"tab": "", "key": "indicator", "edits": {"title": "Defaults at Albatros"}})
    return page


def test_an_exhibit_that_is_updated_to_another_lender_drops_its_typed_title(client, of_one_bank):
    of_one_bank.set({"lenders": ["Bermejo"]})
    assert "in place of: Defaults at Albatros" in client.open("report").press("refresh").texts("toast")[0]
    assert "Bermejo" in printed(client) and "Albatros" not in printed(client)


def test_codes_never_take_the_place_of_the_text_that_is_edited(client, of_one_bank):
    of_one_bank.set({"scope/codes": True})
    client.open("report").write(0, "Albatros grew.")
    shown = client.open("report")
    assert texts(shown) == ["Albatros grew."] and "downloads print: L-" in shown.everything
    assert "Albatros" not in printed(client)


def test_a_viewer_cannot_write_or_read_what_was_set_aside(user):
    owner, viewer = user("owner"), user("viewer")
    page = owner.open("indicator")
    for _twice in range(2):
        page.do("add_to_report", {"tab": "", "key": "indicator"})
    report = owner.open("report")
    for place in (0, 1):
        report.write(place, "SECRET")
    report.press("remove").do("redraft", report.paragraphs[1]["item"])
    owner.open("workspaces").set({"user": "viewer"}).do("share")
    viewer.workspace, report.client = owner.workspace, viewer
    assert "Viewers cannot" in report.write(1, "Theirs.")["error"]
    shown = viewer.open("report")
    assert len(shown.props("card")) == 1 and "SECRET" not in shown.everything + printed(viewer)
