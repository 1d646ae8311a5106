"""Seven ways in which pages once gave a wrong answer that looked right, on the files where that happened."""

import io
import re

import docx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import Visitor
from tests.support.plain import last_default_rate

COLOMBIA = "published/co_sfc_revolving_AtoE_by_bank_2015_2020.csv"
CLASSES = [f"_{number}_calificaci_n_de_riesgo" for number in (18, 20, 22, 24, 26)]
US = [
    "clean/us_household_balances.csv",
    *(f"published/us_fed_2022_{name}_domestic.csv" for name in ("historic", "severely_adverse")),
]


def study_of(server, real, name, *paths):
    """Made without the browser. Its query, for an address."""
    client = server.client()
    datasets = [client.store(path.rpartition("/")[2], (real / path).read_bytes()) for path in paths]
    if paths[0] == COLOMBIA:
        classes = {"classes:performing": CLASSES[:3], "classes:default": CLASSES[3:]}
        client.open("data").set({"@data": datasets[0]}).set({"kind": "balances"} | classes)
    return f"?study={client.start(name, *datasets)}"


def add_to_report(user, key):
    user.card(key).get_by_role("button", name="Export").click()
    user.press("Add to the report")


def word_text(user):
    _, content = user.download(user.page.get_by_role("button", name="Word"))
    document = docx.Document(io.BytesIO(content))
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    return [*(paragraph.text for paragraph in document.paragraphs), *cells], len(document.inline_shapes)


def test_one_banks_figures_name_the_bank_on_the_overview_in_the_picture_and_in_word(real, server, visit):
    user, bank = visit(), "Banco Caja Social"
    rows = pd.read_csv(real / COLOMBIA)
    user.open("indicator" + study_of(server, real, "Colombia", COLOMBIA))
    system = user.figure("Default rate").inner_text()
    user.choose("Lenders", bank)
    add_to_report(user, "indicator")
    own = user.figure("Default rate").inner_text()
    assert own != system and bank in rows.to_numpy()
    user.card("indicator").get_by_role("button", name="Export").click()
    svg, png = (user.download(user.card("indicator").get_by_role("button", name=form))[1] for form in ("SVG", "PNG"))
    assert f">Scope: {bank}" in svg.decode() and png.startswith(b"\x89PNG")  # one function draws both
    assert bank.encode() not in png  # its hidden record names no lender

    user.follow("Overview")
    expect(user.figure("Default rate")).to_have_text(own)
    expect(user.figure("Default rate").locator("..")).to_contain_text(bank)
    expect(user.page.locator(".sentence")).to_contain_text(f"Scope: {bank}")
    expect(user.card("heat-map").locator(".basis")).to_contain_text(bank)
    user.follow("Report")
    (quoting,) = (text for text in word_text(user)[0] if own in text)
    assert quoting.startswith(f"Scope: {bank}")


def test_another_countrys_files_reach_no_study_and_a_clash_of_frequencies_names_its_files(real, server, visit):
    user = visit()
    user.open("data" + study_of(server, real, "Colombia", "clean/colombia_balances.csv"))
    user.upload(real / "published/br_ibcbr_2008_2025.csv")
    expect(user.page.get_by_text("No study uses these data yet.")).to_be_visible()
    user.follow("Macro model")
    expect(user.page.locator("#results")).to_contain_text("This page needs one of these kinds of data in the study")
    assert "IBC" not in user.page.locator("#screen").inner_text() and not user.page.locator(".card").count()

    user.follow("Data")
    user.upload(real / "clean/india_macro.csv")
    user.press("Add to ‘Colombia’")
    for page in ("Macro model", "Stress test"):
        user.follow(page)
        expect(user.page.locator(".notice.error")).to_contain_text(
            "‘colombia_balances.csv’ is monthly and ‘india_macro.csv’ is quarterly"
        )


def test_a_finished_report_outlasts_an_unrelated_forecast_and_one_failure_blocks_no_download(real, server, visit):
    user = visit()
    user.open("stress" + study_of(server, real, "United States", *US))
    for key in ("default-rate", "losses", "waterfall", "defaulted", "summary"):
        add_to_report(user, key)
    user.press("Assumptions")
    add_to_report(user, "assumptions")
    user.follow("Report")
    before = word_text(user)

    user.follow("Data")
    user.upload(real / "published/pe_bcrp_policy_rate_Sep03.csv")
    user.press("Add to ‘United States’")
    user.follow("Forecasts")
    user.choose("Series from", "pe_bcrp_policy_rate_Sep03.csv")
    with user.answered():
        user.field("Series from").locator("xpath=..").locator(".mantine-Pill-remove").first.click()
    add_to_report(user, "fan")
    user.follow("Report")
    expect(user.page.locator(".card")).to_have_count(7)
    assert set(before[0]) <= set(word_text(user)[0])

    user.follow("Data")
    user.press("Delete")
    user.follow("Report")
    expect(user.page.locator(".notice.error")).to_have_count(1)
    texts, pictures = word_text(user)
    assert pictures == before[1] == 4 and "Table 3. This exhibit could not be made" in texts


def test_a_corrected_file_replaces_the_old_one(real, server, visit, tmp_path):
    user, corrected = visit(), tmp_path / "colombia_balances.csv"
    table = pd.read_csv(real / "clean" / corrected.name)
    table.loc[table.index[-1], "E"] += 40_000
    table.to_csv(corrected, index=False)
    user.open("data" + study_of(server, real, "Colombia", f"clean/{corrected.name}"))
    user.upload(corrected, answer="Replace")
    expect(user.field("Dataset")).to_have_value(corrected.name)
    user.follow("Overview")
    right, old = (
        last_default_rate(path, list("ABC"), list("DE")) for path in (corrected, real / "clean" / corrected.name)
    )
    assert user.figure("Default rate").inner_text() == right != old


def test_a_registry_has_one_definition_of_default_and_no_false_past_due_ratio(real, server, visit):
    user, path = visit(), "clean/taiwan_cards_registry.csv"
    loans = pd.read_csv(real / path)
    first, last = (loans[loans["period"] == date].set_index("loan_id") for date in ("2005-04", "2005-09"))

    def by_hand(rating):
        cohort = first.index[(first["balance"] > 0) & (first["rating"] < rating)]
        owed = last["balance"].clip(lower=0)
        return (
            f"{(last['rating'][cohort] >= rating).sum():,}",
            f"{owed[last['rating'] >= rating].sum() / owed.sum():.2%}",
        )

    user.open("losses" + study_of(server, real, "Taiwan", path))
    for rating, classes in (("D", "D, E"), ("C", "C, D, E")):
        defaults, share = by_hand(rating)
        assert user.rows("losses")[0][3] == defaults
        expect(user.card("histogram").locator(".basis")).to_contain_text(f"Default: from {rating}.")
        var = user.figure("VaR 99%").inner_text()
        user.follow("Overview")
        expect(user.figure("VaR 99%")).to_have_text(var)
        expect(user.figure("Share in default")).to_have_text(share)
        assert "Past-due ratio" not in user.page.locator("#results").inner_text()
        user.follow("Default indicator")
        expect(user.card("indicator").locator(".basis")).to_contain_text(f"Default: {classes}.")
        user.choose("Default begins at", "Rating C" if rating == "D" else "Rating B")
        user.follow("Losses")


def test_a_cut_off_month_and_a_change_of_base_reach_the_results_with_their_remedies(real, server, visit):
    user, findings = visit(), "#findings"
    user.open(study_of(server, real, "Colombia", COLOMBIA))
    right = last_default_rate(real / "clean/colombia_balances.csv", list("ABC"), list("DE"))
    expect(user.figure("Default rate")).to_have_text(right)
    expect(user.page.locator(findings)).to_contain_text("Aug 2020 looks incomplete, and is left out")
    user.press("Include it anyway")
    expect(user.figure("Default rate")).to_have_text("0.00%")
    expect(user.page.locator(".card .findings")).to_contain_text("Aug 2020, looks cut off")
    user.press("Leave it out")
    expect(user.figure("Default rate")).to_have_text(right)

    user.open("forecasts" + study_of(server, real, "Brazil", "published/br_ibcbr_2008_2025.csv"))
    expect(user.page.locator(findings)).to_contain_text("Possible break in ‘IBC-Br’")
    expect(user.card("fan").locator(".caution")).to_contain_text("not corrected")
    expect(user.figure("Convergence")).not_to_have_class(re.compile("good"))
    user.press("Splice the series")
    expect(user.card("fan").locator(".caution")).to_contain_text("spliced in Apr 2024")
    assert float(user.figure("Median forecast").inner_text()) == pytest.approx(106.6, rel=0.05)
    assert np.abs(np.diff(np.log(user.plotted("fan", "Observed")))).max() < 0.15


def test_a_stress_test_is_set_up_on_one_page_and_its_link_opens_the_same_result(real, visit):
    user, balances = visit(), real / US[0]
    series = ["Unemployment rate", "House Price Index (Level)", "Mortgage rate"]
    user.open("data")
    user.upload(*(real / path for path in US))
    user.start_study(*({path.rpartition("/")[2] for path in US} - {user.field("Dataset").input_value()}))
    expect(user.figure("Default rate")).to_have_text(
        last_default_rate(balances, ["current", "late_30", "late_60"], ["late_90", "late_120", "derogatory"])
    )
    user.follow("Stress test")
    expect(user.card("losses").locator(".basis")).to_contain_text("Scenario: Us fed 2022 severely adverse")
    automatic = [float(row[1]) for row in user.rows("summary")]
    assert automatic[1] > 1.5 * automatic[0]
    with user.answered():
        user.page.locator(".side").get_by_text("My own", exact=True).click()
    user.unfold("Macro model")
    user.clear("Series")
    user.choose("Series", *series)
    user.unfold("The economy's VAR")
    user.clear("Variables")
    transforms = user.field("Transform", group=series[1])
    expect(transforms.nth(1)).to_have_value("Growth, %")
    with user.answered():
        transforms.first.click()
        user.page.get_by_role("option", name="Yearly growth, %", exact=True).click()
    baseline, adverse = ([float(cell.replace(",", "")) for cell in row[1:]] for row in user.rows("summary"))
    assert adverse[0] > 1.5 * baseline[0]
    assert 14 < adverse[4] < 32  # within half of 2008-2010's 21%
    user.slide("Severity", -6)
    milder = user.figure("Expected loss").inner_text()
    assert baseline[0] < float(milder.rstrip("%")) < adverse[0]
    user.press("Assumptions")

    colleague = visit()
    colleague.open("?study=demo")
    colleague.open(user.page.url.removeprefix(user.url))
    expect(colleague.figure("Expected loss")).to_have_text(milder)
    assert colleague.rows("assumptions") == user.rows("assumptions") != []


def test_two_countries_in_two_tabs_never_affect_each_other(real, server, visit, browser):
    first = visit()
    second = Visitor(browser, server.url, context=first.page.context)
    first.open(study_of(server, real, "India", "clean/india_banks.csv", "clean/india_macro.csv"))
    study_of(server, real, "Bolivia", "clean/bolivia_balances.csv", "npl/chile.csv")
    india = first.page.locator(".figures").inner_text()
    second.open("indicator")
    second.switch_to("Bolivia")
    second.slide("Exit rate", 10)
    second.choose("To", "Dec 2019")
    second.follow("Forecasts")
    second.slide("Lags", 2)
    second.follow("Overview")
    bolivia = second.page.locator(".figures").inner_text()

    first.follow("Default indicator")
    expect(first.figure("Exit rate")).to_have_text("20%")
    first.page.go_back()
    expect(first.page.locator(".figures")).to_have_text(india, use_inner_text=True)
    first.follow("Default indicator")
    first.choose("Lenders", "STATE BANK OF INDIA")
    with first.page.context.expect_page() as opened:
        second.page.get_by_role("navigation").get_by_role("link", name="Overview").click(button="middle")
    second.open()  # with no study in its address, a tab keeps its own
    for page in (second.page, opened.value):
        expect(page.locator(".figures")).to_have_text(bolivia, use_inner_text=True)
    assert bolivia != india and second.problems == [] and not first.page.locator(".toast").count()
