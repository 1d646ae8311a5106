"""Drive the pages in Chromium."""

import contextlib
import os
import shutil

from playwright.sync_api import expect, sync_playwright

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 120_000  # the first visit may wait for the models to compile

expect.set_options(timeout=PATIENCE // 2)


@contextlib.contextmanager
def chromium():
    """The system's Chromium or Chrome; failing that, Playwright's own."""
    installed = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=os.environ.get("CARTERA_TEST_BROWSER") or next(filter(None, installed), None), args=QUIET
        )


class Visitor:
    """One browser tab. `problems` gathers console errors, and requests to any origin but those allowed."""

    def __init__(self, browser, url, also=(), context=None, **options):
        self.url, self.problems = url, []
        options = {"viewport": {"width": 1366, "height": 768}, "locale": "en-US"} | options
        self.page = (context or browser.new_context(**options)).new_page()
        self.page.set_default_timeout(PATIENCE)
        allowed = (url, "data:", "blob:", *also)
        self.page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("request", lambda request: request.url.startswith(allowed) or self.problems.append(request.url))
        self.page.on("dialog", lambda dialog: dialog.accept())

    def ready(self):
        self.page.wait_for_selector("#screen[data-state=ready]")
        self.page.wait_for_function(
            "() => [...document.querySelectorAll('.dash-graph')].every((graph) => graph.querySelector('.main-svg'))"
        )

    @contextlib.contextmanager
    def answered(self):
        """Wait for the server's answer to what is done inside."""
        with self.page.expect_response(
            lambda response: (
                "reply.data" in (response.request.post_data or "") if response.request.method == "POST" else False
            )
        ):
            yield
        self.ready()

    def open(self, path=""):
        self.page.goto(self.url + path)
        self.ready()

    def follow(self, title):
        with self.answered():
            self.page.get_by_role("navigation").get_by_role("link", name=title).click()

    def upload(self, *files, button="Upload files", answer=""):
        with self.answered():
            with self.page.expect_file_chooser() as chooser:
                self.page.get_by_role("button", name=button).click()
            chooser.value.set_files(list(files))
            if answer:
                self.page.get_by_role("alertdialog").get_by_role("button", name=answer).click()

    def leave_by(self, name):
        """Press a button that loads another page."""
        with self.page.expect_event("load"):
            self.page.get_by_role("button", name=name, exact=True).click()
        self.ready()

    def start_study(self, *more, name=""):
        """From the Data page, with the dataset on show and these others."""
        self.leave_by("Start a study with these data")
        self.choose("Datasets", *more)
        if name:
            self.type("Name", name)
        self.leave_by("Create the study")

    def switch_to(self, study):
        with self.page.expect_event("load"):
            self.page.get_by_role("combobox", name="Study", exact=True).select_option(label=study)
        self.ready()

    def unfold(self, section):
        summary = self.page.locator("summary").get_by_text(section, exact=True)
        if summary.locator("..").get_attribute("open") is None:
            summary.click()

    def field(self, label, group=None):
        within = self.page.get_by_role("group", name=group, exact=True) if group else self.page
        return within.get_by_label(label, exact=True).and_(self.page.locator("input, textarea"))

    def choose(self, label, *options, group=None):
        for option in options:
            with self.answered():
                self.field(label, group).focus()
                self.page.keyboard.press("ArrowDown")
                self.page.get_by_role("option", name=option, exact=True).click()
        self.page.keyboard.press("Escape")

    def clear(self, label):
        while self.field(label).locator("xpath=..").locator(".mantine-Pill-root").count():
            with self.answered():
                self.field(label).press("Backspace")
        self.page.keyboard.press("Escape")

    def type(self, label, text, group=None):
        with self.answered():
            self.field(label, group).fill(text)
            self.field(label, group).blur()

    def press(self, name):
        with self.answered():
            self.page.get_by_role("button", name=name, exact=True).first.click()

    def slide(self, label, steps):
        with self.answered():
            for _ in range(abs(steps)):
                self.field(label).press("ArrowRight" if steps > 0 else "ArrowLeft")
            self.page.wait_for_timeout(250)

    def figure(self, label):
        return self.page.locator(".figure").filter(has=self.page.get_by_text(label, exact=True)).first.locator(".value")

    def card(self, key):
        return self.page.locator(f"[data-key='{key}']")

    def rows(self, key):
        return [row.split("\t") for row in self.card(key).locator("tbody tr").all_inner_texts()]

    def plotted(self, key, name, axis="y"):
        return (
            self.card(key)
            .locator(".js-plotly-plot")
            .evaluate(f"(plot, name) => plot.data.findLast((trace) => trace.name === name).{axis}", name)
        )

    def download(self, button):
        with self.page.expect_download() as started:
            button.click()
        return started.value.suggested_filename, started.value.path().read_bytes()
