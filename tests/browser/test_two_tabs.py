"""A page that was left open acts on what it shows, or on nothing."""

import gzip
import io
import shutil

import pytest
from PIL import Image
from playwright.sync_api import expect

from services.storage import catalogue
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import accounts, workspace
from tests.support.browser import Visitor
from tests.support.client import PASSWORD
from tests.support.samples import balances_csv, registry_csv
from tests.support.server import Server, until


def file(name, content=None):
    return {"name": name, "mimeType": "text/csv", "buffer": content or balances_csv()}


def logo():
    Image.new("RGB", (9, 9)).save(picture := io.BytesIO(), "PNG")
    return file("logo.png", picture.getvalue())


@pytest.fixture(scope="module")
def office(tmp_path_factory, demo_files):
    folder = tmp_path_factory.mktemp("office")
    shutil.copytree(demo_files, folder / "data" / "demo")
    site = Site(Config(folder / "data"))
    for name in ("beto", "carla"):
        accounts.add(site, name, PASSWORD)
    with Server(folder, "--sign-in", environment={"CARTERA_SECURE_COOKIES": "0"}) as server:
        yield server, site


class Tabs:
    """One user. The first tab is in Scratch; the second, opened later, in Main. Both hold the same things."""

    def __init__(self, browser, server, site, user):
        accounts.add(site, user, PASSWORD)
        self.site, self.ids = site, {}
        self.client = client = server.client()
        client.sign_in(user, PASSWORD)
        for name in ("Scratch", "Main"):
            made = workspace.create(site, user, name)
            self.ids[name] = client.workspace = made.id
            for member in ("beto", "carla"):
                made.share(member, "viewer")
            for report in ("April", "March"):
                made.save_document("report", report, {"items": []}, 0)
            for dataset in ("keep.csv", "scrap.csv"):
                client.store(dataset, balances_csv())
        self.first = Visitor(browser, server.url)
        self.first.page.goto(server.url + "workspaces")
        self.first.page.get_by_label("User name").fill(user)
        self.first.page.get_by_label("Password").fill(PASSWORD)
        self.first.press("Sign in")
        self.enter(self.first, "Scratch")
        self.second = Visitor(browser, server.url, context=self.first.page.context)
        self.enter(self.second, "Main")

    def enter(self, tab, name):
        tab.open("workspaces")
        with tab.page.expect_event("load"):  # the page reloads, and the text below may be there before it does
            tab.card("workspaces").get_by_role("row", name=name).get_by_role("button").click()
        expect(tab.page.get_by_text(f"You are working in ‘{name}’")).to_be_visible()
        tab.ready()

    def rows(self, name=None):
        """All that is stored, or all of one workspace."""
        tables = (catalogue.workspaces, catalogue.datasets, catalogue.documents, catalogue.members, catalogue.deleted)
        rows = [(table.name, row._asdict()) for table in tables for row in self.site.rows(table.select())]
        return sorted(str(row) for row in rows if not name or self.ids[name] in row[1].values())

    def binned(self):
        return sorted(
            row.name for row in self.site.rows(catalogue.deleted.select()) if row.workspace in self.ids.values()
        )


@pytest.fixture
def tabs(browser, office, request):
    made = Tabs(browser, *office, user=request.node.name[:24].replace("_", "-"))
    yield made
    made.first.page.context.close()


def refused_upload(tab, chosen, button, words):
    with tab.page.expect_file_chooser() as chooser:
        tab.page.get_by_role("button", name=button).click()
    chooser.value.set_files([chosen])
    expect(tab.page.locator(".uploader .error").filter(has_text=chosen["name"])).to_contain_text(words)


def test_each_tab_keeps_to_its_own_workspace(tabs):
    tab, untouched = tabs.first, tabs.rows("Main")
    tab.type("User name", "beto")
    with tab.answered():
        tab.page.get_by_text("Editor", exact=True).first.click()
    tab.press("Give access")
    with tab.answered():
        tab.card("members").get_by_role("row", name="carla").get_by_role("button").click()
    assert tab.rows("members") == [["beto", "Editor", "Remove"]]
    tab.follow("Data")
    tab.press("Delete")
    tab.upload(file("new.csv"))
    tab.upload(file("newer.csv", balances_csv(80)), button="Append a newer file")
    assert b"2016-08" in tab.download(tab.page.get_by_role("link", name="Download as CSV"))[1]
    tab.open("report")  # a reload stays in the tab's workspace too
    expect(tab.page.locator(".account")).to_contain_text("Scratch")
    tab.press("Delete")
    tab.unfold("Institution")
    tab.upload(logo(), button="Upload a logo")
    assert all(text in str(tabs.rows("Scratch")) for text in ("newer.csv", "logo"))
    tab.open("workspaces")
    tab.unfold("Delete this workspace")
    tab.press("Delete it and all its data")
    until(lambda: tabs.binned() == ["April", "Scratch", "scrap.csv"])
    assert tabs.rows("Main") == untouched
    assert tab.problems == []


def test_a_stale_target_is_refused(tabs):
    tab, other = tabs.first, tabs.second
    tabs.client.workspace = tabs.ids["Scratch"]
    tabs.client.open_with("stress", {"draws": 1_000, "@name": "Severe"}).do("save_scenario")
    other.open(f"bin?workspace={tabs.ids['Scratch']}")

    def twice(page, act, words, prepare=lambda each: None):
        """The other tab acts first. This one, still showing the target, must then change nothing."""
        for each in (tab, other):
            each.open(page)
            prepare(each)
        act(other)
        before = tabs.rows()
        act(tab)
        expect(tab.page.locator(".toast.error")).to_contain_text(words)
        assert tabs.rows() == before

    def remove_beto(each):
        with each.answered():
            each.card("members").get_by_role("row", name="beto").get_by_role("button").click()

    def choose_scenario(each):
        each.unfold("Saved scenarios")
        if not each.field("Saved").input_value():
            each.choose("Saved", "Severe")

    twice("workspaces", remove_beto, "changed this")
    twice("report", lambda each: each.press("Delete"), "out of date")
    twice("data", lambda each: each.press("Delete"), "out of date")
    assert tabs.binned() == ["April", "scrap.csv"]
    twice("bin", lambda each: each.press("Purge"), "no longer in the bin")
    assert tabs.binned() == ["April"]

    for each in (tab, other):
        each.open("data")
    other.press("Delete")
    before = tabs.rows()
    refused_upload(tab, file("newer.csv"), "Append a newer file", "may have been deleted")
    assert tabs.rows() == before
    twice("stress", lambda each: each.press("Delete"), "nothing was done", choose_scenario)
    assert tabs.binned() == ["April", "Severe", "keep.csv"]


def test_pages_of_a_deleted_workspace_change_nothing(tabs, browser):
    stale = []
    for page in ("workspaces", "workspaces", "workspaces", "data", "report"):
        stale.append(tab := Visitor(browser, tabs.first.url, context=tabs.first.page.context))
        tab.open(f"{page}?workspace={tabs.ids['Scratch']}")
    deleting, sharing, unsharing, data, report = stale
    sharing.type("User name", "beto")
    for tab in (tabs.first, deleting):
        tab.unfold("Delete this workspace")
    tabs.first.press("Delete it and all its data")
    until(lambda: tabs.binned() == ["Scratch"])
    before = tabs.rows()

    refused_upload(data, file("new.csv"), "Upload files", "was deleted")
    refused_upload(data, file("newer.csv"), "Append a newer file", "was deleted")
    report.unfold("Institution")
    refused_upload(report, logo(), "Upload a logo", "was deleted")
    buttons = ("Delete it and all its data", "Give access", "Remove", "Delete", "Delete")
    for tab, button in zip(stale, buttons, strict=True):
        tab.press(button)
        expect(tab.page.locator(".notice.error")).to_contain_text("Nothing was changed")
    assert tabs.rows() == before
    with unsharing.answered():
        unsharing.page.get_by_role("link", name="Reload the page").click()
    expect(unsharing.page.locator(".toast")).to_contain_text("is gone")


def test_cancelling_a_file_that_is_being_read(visit, server):
    tab, scratch = visit(), server.data / "scratch"
    tab.open("data")
    heading, rows = registry_csv(4000).split(b"\n", 1)
    with tab.page.expect_file_chooser() as chooser:
        tab.page.get_by_role("button", name="Upload files").click()
    chooser.value.set_files([file("r.csv.gz", gzip.compress(b"\n".join([heading, *[rows] * 400]), 1))])
    expect(tab.page.get_by_text("Reading the file")).to_be_visible()
    until(lambda: list(scratch.rglob("unpacked")), pause=0.01)
    tab.page.get_by_role("button", name="Cancel").click()
    expect(tab.page.locator(".uploader .error")).to_contain_text("was cancelled")
    assert not list(scratch.glob("*/")) and not Site(Config(server.data)).rows(catalogue.datasets.select())
    tab.problems[:] = [each for each in tab.problems if "Failed to load resource" not in each]  # the upload's
