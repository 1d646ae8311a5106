"""Supervisors' own downloads, dropped on the Data page as they are."""

from playwright.sync_api import expect

PAST_DUE = "Créditos Atrasados (criterio SBS)* / Créditos Directos"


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
