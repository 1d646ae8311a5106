"""Second actions, on a server that is slow to take the first: nothing that was typed or set is lost."""

import io
import re
import secrets
import shutil

import docx
import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.browser import Visitor
from tests.support.samples import balances_csv
from tests.support.server import Server, until

SLOWED = """const fetchAtOnce = window.fetch;
window.fetch = async (url, options) => {
  if (sessionStorage.slowed && new RegExp(sessionStorage.slowed).test(url))
    await new Promise((resolve) => setTimeout(resolve, 1000));
  return fetchAtOnce(url, options);
};"""
SAVES, CALLBACKS = r"/paragraph\?", "_dash-update-component"


@pytest.fixture(scope="module")
def server(tmp_path_factory, demo_files):
    folder = tmp_path_factory.mktemp("slowed")
    shutil.copytree(demo_files, folder / "data" / "demo")
    with Server(folder) as running:
        yield running


class Writer(Visitor):
    """With a study and a report of their own. `colleague` works on the same ones."""

    def __init__(self, browser, server):
        super().__init__(browser, server.url)
        self.page.add_init_script(SLOWED)
        self.colleague, self.name = server.client(), secrets.token_hex(4)
        self.colleague.add(f"{self.name}.csv", balances_csv())
        self.colleague.open("report").set({"title": self.name}).do("new")
        page = self.colleague.open("indicator")
        for tab, key in [("", "indicator"), ("classes", "classes")]:
            page.do("add_to_report", {"tab": tab, "key": key})

    def start(self, path, slowed):
        self.open(f"{path}?study={self.colleague.study}")
        self.page.evaluate("(slowed) => (sessionStorage.slowed = slowed)", slowed)

    def box(self, place):
        return self.page.locator(".paragraph textarea").nth(place)

    def write(self, place, text):
        self.box(place).click()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.type(text)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def stored(self):
        return [each["text"] for each in self.colleague.open("report").paragraphs]

    def has_stored(self, *texts):
        until(lambda: self.page.wait_for_timeout(200) or self.stored()[: len(texts)] == list(texts), seconds=60)
        self.ready()
        for place, text in enumerate(texts):
            expect(self.box(place)).to_have_value(text)


@pytest.fixture
def user(browser, server):
    made = Writer(browser, server)
    yield made
    made.page.context.close()
    assert [each for each in made.problems if "Failed to load resource" not in each] == []


def test_type_and_at_once_download_move_or_leave(user):
    readers = {
        "Word": lambda file: [each.text for each in docx.Document(io.BytesIO(file)).paragraphs],
        "Excel": lambda file: [each.value for each in openpyxl.load_workbook(io.BytesIO(file)).worksheets[0]["B"]],
        "HTML, to print as PDF": lambda file: [file.decode()],
    }
    user.start("report", SAVES)
    for form, read in readers.items():
        user.write(0, f"For {form}.")
        assert any(f"For {form}." in (text or "") for text in read(user.download(user.button(form))[1]))

    user.write(0, "One.")
    user.write(1, "Two.")
    user.button("Move down").first.click()
    user.box(0).click()  # which moves while it is typed in
    user.page.keyboard.press("End")
    expect(user.box(0)).to_have_value("Two.")
    user.page.keyboard.type(" More.")
    user.has_stored("Two.", "One. More.")
    assert user.page.locator(".notice.error, .unsaved-text").count() == 0

    user.write(0, "Before the draft.")
    user.button("Return to the draft").first.click()
    user.box(0).focus()
    user.page.keyboard.type(" Added at once.")
    expect(user.box(0)).to_have_value(re.compile(r"^(?!Before the draft).+ Added at once\.$"))
    user.page.get_by_text("Earlier texts (1)").click()
    user.press("Use this text")
    user.write(1, "Before removing.")
    user.button("Remove").last.click()
    user.press("Undo")
    user.has_stored("Before the draft.", "Before removing.")

    user.write(0, "Before leaving.")
    user.follow("Data")
    assert user.stored()[0] == "Before leaving."


def test_type_and_at_once_reload_or_go_offline(user):
    user.start("report", SAVES)
    user.write(0, "Before a reload.")
    user.page.reload()
    user.has_stored("Before a reload.")

    user.page.context.set_offline(True)
    user.write(1, "With no connection.")
    user.button("Move up").last.click()
    expect(user.page.locator("#offline")).to_be_visible()
    assert user.stored()[1] != "With no connection."
    user.page.context.set_offline(False)
    user.has_stored("With no connection.", "Before a reload.")
    expect(user.page.locator("#offline")).to_be_hidden()

    user.page.route(re.compile(SAVES), lambda route: route.abort())
    user.write(0, "Never sent before the reload.")
    user.page.reload()
    expect(user.page.locator("#offline")).to_be_visible()
    user.page.unroute(re.compile(SAVES))
    user.has_stored("Never sent before the reload.")


def test_text_that_cannot_be_saved_stays_in_the_tab(user):
    user.start("report", "nothing")
    user.colleague.open("report").write(0, "Theirs.")
    user.write(0, "Mine.")
    expect(user.page.locator(".unsaved-text")).to_contain_text("now reads: Theirs.")
    user.page.reload()
    expect(user.box(0)).to_have_value("Mine.")
    user.button("Save mine instead").click()
    user.has_stored("Mine.")
    expect(user.page.locator(".earlier")).to_contain_text("Theirs.")

    user.colleague.open("report").set({"title": f"{user.name} renamed"}).press("rename")
    user.colleague.open("report").press("remove")
    user.write(0, "After the removal.")
    expect(user.page.locator(".paragraph .notice")).to_contain_text("was just removed")
    user.colleague.open("report").press("put_back")
    user.has_stored("After the removal.")

    user.colleague.open("report").press("delete")
    user.write(0, "For a deleted report.")
    user.follow("Data")
    expect(user.page.locator(".unsaved-text blockquote")).to_have_text("For a deleted report.")
    user.colleague.open("bin").press("restore")
    user.button("Try again").click()
    expect(user.page.locator(".unsaved-text")).to_have_count(0)
    assert user.stored()[0] == "For a deleted report."


def test_quick_changes_on_the_data_page_are_all_kept(user):
    user.start("data", "nothing")
    if user.field("Dataset").input_value() != f"{user.name}.csv":
        user.choose("Dataset", f"{user.name}.csv")
    user.unfold("What a column means")
    user.page.evaluate("(slowed) => (sessionStorage.slowed = slowed)", CALLBACKS)
    typed = {
        "Name": "Renamed",
        "Name in charts": "Sound loans",
        "Unit": "pesos",
        "Publisher": "The supervisor of banks",
    }
    for label, text in typed.items():
        user.field(label).click()
        user.page.keyboard.press("Control+a")
        user.page.keyboard.type(text, delay=400 if label == "Publisher" else 0)  # answers come while this is typed
    name, _content = user.download(user.page.get_by_role("link", name="Download as CSV"))
    assert name == "Renamed.csv" and user.page.locator(".notice.error").count() == 0
    user.field("Unit").fill("soles")
    user.field("Name in charts").fill("Current")
    user.field("Name in charts").blur()
    user.page.get_by_role("navigation").get_by_role("link", name="Default indicator").click()
    expect(user.card("indicator")).to_be_visible()
    user.start("data", "nothing")
    user.unfold("What a column means")
    assert {label: user.field(label).input_value() for label in typed} == typed | {
        "Unit": "soles",
        "Name in charts": "Current",
    }

    user.page.evaluate("(slowed) => (sessionStorage.slowed = slowed)", CALLBACKS)
    first = user.field("Column").input_value()
    user.field("Column").click()
    user.page.get_by_role("option", name="E", exact=True).click()
    expect(user.page.locator("[data-held]").first).to_be_visible()
    unit = "dollars, at the exchange rate of each month's last day"
    for label, text, delay in [("Publisher", "The central bank", 0), ("Unit", unit, 40)]:  # still the old column's
        user.field(label).focus()
        user.page.keyboard.press("Control+a")
        user.page.keyboard.type(text, delay=delay)  # the second goes on through the redrawing
    expect(user.field("Unit")).to_have_value(unit)
    user.page.reload()  # with the focus still in the box
    user.ready()
    user.page.evaluate("sessionStorage.slowed = ''")
    user.unfold("What a column means")
    assert (user.field("Column").input_value(), user.field("Unit").input_value()) == (first, "soles")
    user.choose("Column", "E")
    expect(user.field("Unit")).to_have_value(unit)
    expect(user.field("Publisher")).to_have_value("The central bank")


def test_an_export_follows_the_choice_that_was_just_made_and_drops_the_old_title(user):
    user.start("indicator", CALLBACKS)
    card = user.card("indicator")
    card.get_by_role("button", name="Export").click()
    card.get_by_label("Title", exact=True).fill("At the usual exit rate")
    user.field("Exit rate").press("End")
    card.get_by_role("button", name="Export").click()
    user.page.wait_for_selector("#screen[data-state=busy]")
    name, content = user.download(card.get_by_role("button", name="CSV", exact=True))
    assert name == "Default-indicator-and-default-rate.csv" and b"Exit rate: 100%" in content

    user.field("Exit rate").press("Home")
    user.page.wait_for_selector("#screen[data-state=busy]")
    user.page.reload()  # before the request has left
    expect(user.figure("Exit rate")).to_have_text("0%")
