"""Supervisors' own downloads, dropped on the Data page as they are."""

import pytest
from playwright.sync_api import expect

PAST_DUE = "Créditos Atrasados (criterio SBS)* / Créditos Directos"


def test_costa_ricas_zip_gives_the_default_rate_with_no_typing(real, visit):
    user = visit()
    user.open("data")
    user.upload(real / "published/cr_sugef_days_late_2006_2017.zip")
    expect(user.figure("Kind of data")).to_have_text("Balances by class")
    expect(user.figure("Periods")).to_have_text("124")
    balances = user.field("Dataset").input_value()
    user.upload(real / "clean/costa_rica_macro.csv")
    user.start_study(balances)
    user.follow("Stress test")
    expect(user.card("losses").locator(".basis")).to_contain_text("the worst recession")
    baseline, recession = (float(row[1]) for row in user.rows("summary"))
    assert recession > 1.1 * baseline

    state, private = "BANCOS COMERCIALES DEL ESTADO", "BANCOS PRIVADOS Y COOPERATIVOS"
    user.follow("Forecasts")
    user.clear("Variables")
    user.choose("Variables", f"Share in default - {state}", "Industrial production")
    user.unfold("Compare two segments")
    user.choose("Replace this variable", f"Share in default - {state}")
    user.choose("With this one", f"Share in default - {private}")
    assert user.plotted("fan", "Automatic forecast") != user.plotted("fan-other", "Automatic forecast")
    expect(user.card("fan-other")).to_contain_text(private)

    user.follow("Default indicator")
    expect(user.figure("Default rate")).to_have_text("0.44%")
    assert user.plotted("indicator", "Default rate")[-1] == pytest.approx(0.436547, abs=1e-5)
    user.press("Lenders")
    types, lenders = ({row[0]: row[1] for row in user.rows(key)} for key in ("rates-by-type", "rates-by-lender"))
    user.choose("Lender type", "BANCOS COMERCIALES DEL ESTADO")
    expect(user.figure("Default rate")).to_have_text(types["BANCOS COMERCIALES DEL ESTADO"] + "%")
    user.choose("Lenders", "BCR - Banco de Costa Rica")
    expect(user.figure("Default rate")).to_have_text(lenders["BCR - Banco de Costa Rica"] + "%")


def test_perus_folder_gives_each_banks_ratios(real, visit):
    user = visit()
    user.open("data")
    with user.answered():
        with user.page.expect_file_chooser() as chooser:
            user.page.get_by_role("button", name="Choose a folder").click()
        chooser.value.set_files(real / "published/pe_sbs_bank_indicators_2022")
    expect(user.figure("Periods")).to_have_text("12")
    _, content = user.download(user.page.get_by_text("Download as CSV"))
    assert content.decode().count(",Mibanco,") == 12 and "2022-12,Mibanco,14.22,6.8,5.57," in content.decode()
    user.start_study()
    user.follow("Forecasts")
    user.clear("Variables")
    user.field("Variables").fill("Mibanco")
    expect(user.page.get_by_role("option", name=f"{PAST_DUE} - Mibanco", exact=True)).to_be_visible()
