import re

from playwright.sync_api import expect


def test_from_indias_files_to_its_watch_list_and_shortfall(visit, real):
    user = visit(permissions=["clipboard-read"])
    user.open("data")
    files = {"india_banks.csv", "india_macro.csv"}
    user.upload(*(real / "clean" / name for name in files))
    user.start_study(*(files - {user.field("Dataset").input_value()}))
    user.follow("Lenders")
    expect(user.figure("Capital ratio")).to_have_text("16.8%")
    table = user.card("lender-table")
    assert user.rows("lender-table")[0][0] == "STATE BANK OF INDIA" and table.locator(".spark").count() > 400
    for _ in range(2):
        table.get_by_role("button", name="Delinquency ratio").click()
    ratios = [float(row[2]) for row in user.rows("lender-table")]
    assert ratios == sorted(ratios, reverse=True) and ratios[0] > 10 > ratios[-1]
    table.get_by_role("searchbox").fill("kotak")
    assert [row[0] for row in user.rows("lender-table")] == ["KOTAK MAHINDRA BANK LTD."]
    table.get_by_role("button", name="Copy").click()
    headings, copied = (row.split("\t") for row in user.page.evaluate("navigator.clipboard.readText()").splitlines())
    assert headings[2].startswith("Delinquency ratio") and copied == [
        each.strip() for each in user.rows("lender-table")[0]
    ]
    user.press("Watch list")
    assert all(reason.startswith(("Its ", "It ")) for _lender, reason in user.rows("watch-list"))

    user.unfold("Scope")
    with user.answered():
        user.page.get_by_role("switch", name="Codes in place of lenders' names").click()
    user.follow("Stress test")
    user.press("Lenders")
    expect(user.figure("Under the minimum")).to_have_text(re.compile(r"\d+ of 83"))
    assert all(re.fullmatch(r"L-\w{4}", row[1]) for row in user.rows("lenders"))
    user.card("lenders").get_by_role("button", name="Export").click()
    _name, content = user.download(user.card("lenders").get_by_role("button", name="CSV"))
    assert b"L-" in content and b"BANK " not in content
