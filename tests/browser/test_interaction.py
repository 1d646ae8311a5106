import csv
import io
import re
import zipfile

import docx
import openpyxl
import pypdf
import pytest
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect

from app import NAVIGATION, PAGES
from tests.support.samples import series_csv
from tests.support.server import until

CALLBACK = re.compile("_dash-update-component")


def file(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


@pytest.mark.parametrize("late", ["request", "reply"])
def test_a_slider_moved_away_and_back_ends_on_its_first_result(visit, late):
    user, held = visit(), []

    def hold_the_first(route):
        if held:
            route.continue_()
        else:
            held.append((route, route.fetch() if late == "reply" else None))

    user.open("forecasts")
    first, slider = user.plotted("fan", "Median forecast"), user.field("λ1, overall tightness")
    user.page.route(CALLBACK, hold_the_first)
    slider.press("ArrowLeft")
    until(lambda: user.page.wait_for_timeout(100) or held)
    with user.answered():
        slider.press("ArrowRight")
    ((route, reply),) = held
    assert route.request.post_data_json["inputs"][0]["value"]["values"]["forecasts/lambda1"] == 0.15
    with user.page.expect_response(CALLBACK):
        route.fulfill(response=reply) if reply else route.continue_()
    user.page.wait_for_timeout(500)
    assert user.plotted("fan", "Median forecast") == first
    expect(slider).to_be_focused()
    user.open("forecasts")
    assert user.plotted("fan", "Median forecast") == first


def test_every_format_downloads_what_is_plotted(visit):
    user = visit()
    user.open("indicator")
    card, plotted = user.card("indicator"), user.plotted("indicator", "Default rate")
    card.get_by_role("button", name="Export").click()
    card.get_by_label("Title", exact=True).fill("Figura 3")
    files = {
        form: user.download(card.get_by_role("button", name=form, exact=True))
        for form in ("PNG", "SVG", "PDF", "CSV", "Excel")
    }
    assert [name for name, _ in files.values()] == [
        f"Figura-3.{suffix}" for suffix in ("png", "svg", "pdf", "csv", "xlsx")
    ]
    image = Image.open(io.BytesIO(files["PNG"][1]))
    assert (image.width, round(image.info["dpi"][0])) == (2010, 300) and '"seed": 1' in image.info["Description"]
    assert all(text in files["SVG"][1].decode() for text in ("Figura 3", "synthetic demo data", "sha256"))
    pdf = pypdf.PdfReader(io.BytesIO(files["PDF"][1]))
    assert "Figura 3" in pdf.pages[0].extract_text() and not pdf.pages[0].images and "sha256" in pdf.metadata.subject
    rows = csv.DictReader(line for line in files["CSV"][1].decode("utf-8-sig").splitlines() if not line.startswith("#"))
    assert [float(row["Default rate"]) for row in rows] == plotted
    sheet = openpyxl.load_workbook(io.BytesIO(files["Excel"][1])).worksheets[0]
    assert [cell.value for cell in sheet["G"][5:]] == pytest.approx(plotted, rel=1e-14)
    assert "$G$6" in sheet._charts[0].series[-1].val.numRef.f
    card.get_by_label("Size").select_option("slide")
    assert Image.open(io.BytesIO(user.download(card.get_by_role("button", name="PNG"))[1])).height == 2250

    user.press("Add to the report")
    user.card("classes").get_by_role("button", name="Export").click()
    assert b"Periods clipped" in user.download(user.card("classes").get_by_role("button", name="CSV"))[1]
    bundle = user.download(user.page.get_by_role("button", name="Download spec and data"))[1]
    assert b"synthetic = true" in zipfile.ZipFile(io.BytesIO(bundle)).read("spec.toml")

    user.follow("Report")
    user.field("Default indicator: commentary").fill("Our reading.")
    word, excel, page, charts = (
        user.download(user.page.get_by_role("button", name=name))[1] for name in ("Word", "Excel", "HTML", "as a zip")
    )
    assert "Our reading." in [paragraph.text for paragraph in docx.Document(io.BytesIO(word)).paragraphs]
    assert openpyxl.load_workbook(io.BytesIO(excel)).worksheets[1]["A1"].value == "Figura 3"
    assert b"Our reading." in page and b"image/svg+xml" in page
    assert "01-Figura-3.pdf" in zipfile.ZipFile(io.BytesIO(charts)).namelist()


def test_awkward_names_stay_text_and_the_same_file_uploads_twice(visit):
    user = visit()
    user.open("data")
    awkward = file("<b>x</b>.csv", series_csv(y0="<b>x</b>", y1="=1+1", y2="a'; --"))
    user.upload(awkward)
    user.upload(awkward, answer="Keep both")
    expect(user.field("Dataset")).to_have_value("b>.csv (2)")
    user.start_study(name="<b>x</b>")
    user.follow("Forecasts")
    user.press("Drivers")
    assert user.card("fevd").locator(".legendtext").all_text_contents() == [
        "Non-performing loans",
        "<b>x</b>",
        "=1+1",
        "a'; --",
    ]
    assert user.page.locator("#results b").count() == 0


def test_the_language_follows_the_browser_and_switches_without_losing_work(visit):
    user = visit(locale="es-CO")
    user.open("indicator")
    user.slide("Tasa de salida", 5)
    rate = user.figure("Tasa de incumplimiento").inner_text()
    assert "," in rate and user.page.locator("html").get_attribute("lang") == "es"
    user.press("English")
    expect(user.figure("Default rate")).to_have_text(rate.replace(",", "."))
    expect(user.figure("Exit rate")).to_have_text("25%")
    mexican = visit(locale="es-MX")
    mexican.open("indicator")
    expect(mexican.figure("Tasa de incumplimiento")).to_have_text(rate.replace(",", "."))


def test_the_controls_work_from_the_keyboard(visit):
    user = visit()
    user.open("macro")
    keys = user.page.keyboard

    def tab_to(locator):
        for _ in range(120):
            if locator.evaluate("(element) => element === document.activeElement"):
                return
            keys.press("Tab")
        pytest.fail(f"Tab never reaches {locator}")

    def press(locator, *names):
        tab_to(locator)
        with user.answered():
            for name in names:
                keys.press(name)
                user.page.wait_for_timeout(300)  # a list takes keys only once it has opened

    press(user.field("Rate to explain"), "ArrowDown", "ArrowDown", "Enter")
    press(user.field("Series"), "Backspace")
    keys.press("Escape")
    press(user.field("Lag", "Inflation"), "Control+a", "5", "Enter")
    press(user.page.get_by_role("radio", name="Probit"), "ArrowRight")
    press(user.page.get_by_role("switch", name="own last value"), "Space")
    press(user.page.get_by_role("button", name="Checks"), "Enter")
    spec = user.page.evaluate("carteraScreen.record().spec")
    assert (
        spec["target"],
        spec["link"],
        spec["own_lag"],
        len(spec["regressors"]),
        spec["regressors"]["inflation"],
    ) == ("pd", "logit", False, 4, 5)
    tab_to(user.card("tests").get_by_role("button", name="Export"))
    with user.page.expect_download():
        for name in ("Enter", "Tab", "Enter"):
            keys.press(name)


def test_a_block_from_excel_pastes_into_the_scenario_grid(visit):
    user = visit(permissions=["clipboard-read", "clipboard-write"])
    user.open("stress")
    user.choose("Stated as", "Type or paste a path")
    user.choose("Series to set", "Inflation", "Lending rate")
    user.page.evaluate("navigator.clipboard.writeText('7.5\\t15\\n8\\t16.5\\n')")
    with user.answered():
        user.field("Inflation, Feb 2025").press("Control+v")
    expect(user.field("Lending rate, Mar 2025")).to_have_value("16.5")
    user.type("Inflation, Jan 2025", "6")
    assert user.page.evaluate("carteraScreen.record().spec.conditions.inflation") == {
        "2025-01": 6,
        "2025-02": 7.5,
        "2025-03": 8,
    }


@pytest.mark.parametrize(("scheme", "locale"), [("light", "en-US"), ("dark", "es-ES")])
def test_axe_finds_nothing_serious_and_nothing_overflows(visit, server, scheme, locale):
    server.client().open("indicator").do("add_to_report", {"tab": "", "key": "indicator"})
    user, found = visit(color_scheme=scheme, locale=locale, bypass_csp=True), []
    for page in [*NAVIGATION, PAGES["study"], PAGES["new_study"]]:
        user.open(page.path[1:])
        if page.name == "data":
            user.upload(
                file("lenders.csv", b"lender,loans,provisions,capital,rwa\nx,9,1,2,8"),
                button="Upload files" if scheme == "light" else "Subir archivos",
            )
        if page.name == "report":
            expect(user.card("indicator")).to_be_visible()
        user.page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
        for button in user.page.locator(".export > button").all()[:1]:
            button.click()
        rules = {"runOnly": ["color-contrast"]} if scheme == "dark" else {}  # the markup is the same in both
        violations = Axe().run(user.page, options={"resultTypes": ["violations"], **rules}).response["violations"]
        found += [
            (page.name, each["id"], each["nodes"][0]["html"][:150])
            for each in violations
            if each["impact"] in ("serious", "critical")
        ]
        assert user.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.name
    assert found == []


def test_a_page_says_when_the_server_does_not_answer_and_then_catches_up(visit):
    user = visit()
    user.open("indicator")
    before = user.figure("Default rate").inner_text()
    user.page.route(CALLBACK, lambda route: route.abort(), times=1)
    user.field("Exit rate").press("End")
    expect(user.page.locator("#offline")).to_be_visible()
    expect(user.page.locator("#offline")).to_be_hidden()
    expect(user.figure("Default rate")).not_to_have_text(before)
    user.problems.remove("Failed to load resource: net::ERR_FAILED")
