import pytest
from playwright.sync_api import expect

from tests.support.legibility import CLIPPED_IN_PAGE, raw_texts
from tests.support.word import in_style, opened, parts_of

COUNT_INPUT = """for (const kind of ['click', 'keydown'])
  addEventListener(kind, (event) => {
    if (event.isTrusted) sessionStorage[kind] = Number(sessionStorage[kind] ?? 0) + 1;
  }, true);"""
IN_THE_FILE_DIALOG = 3  # two files, and Open


def test_from_costa_ricas_zip_to_a_spanish_chapter_in_fifteen_clicks(real, visit):
    user = visit(locale="es-CR")
    user.page.add_init_script(COUNT_INPUT)
    user.open()
    user.follow("Datos")
    files = [real / "published/cr_sugef_days_late_2006_2017.zip", real / "clean/costa_rica_macro.csv"]
    user.upload(*files, button="Subir archivos")
    (other,) = {each.name for each in files} - {user.field("Conjunto de datos").input_value()}
    user.leave_by("Crear un estudio con estos datos")
    user.field("Conjuntos de datos").click()
    with user.answered():
        user.page.get_by_role("option", name=other).click()
    user.field("Nombre").click()
    user.type("Nombre", "Costa Rica")
    user.leave_by("Crear el estudio")
    user.follow("Informe")
    user.press("Redactar el capítulo")
    name, word = user.download(user.page.get_by_role("button", name="Word", exact=True))
    clicks, keys = user.page.evaluate("[sessionStorage.click, sessionStorage.keydown]")
    assert int(clicks) + IN_THE_FILE_DIALOG <= 15 and keys is None

    assert name.endswith(".docx") and b'w:lang w:val="es-CR"' in parts_of(word)["word/styles.xml"]
    assert in_style(word, "Title", "Heading 1") == [
        *("Riesgo de crédito: Costa Rica", "Calidad de la cartera", "Perspectivas", "Prueba de tensión"),
        "Anexo: métodos, datos y supuestos",
    ]
    assert "se situó en 0,44% mensual en enero de 2017" in " ".join(in_style(word, "Normal"))
    assert in_style(word, "Caption")[0] == "Gráfico 1. Morosidad" and len(opened(word).inline_shapes) == 7
    assert raw_texts(each.text for each in opened(word).paragraphs) == []
    assert user.page.evaluate(CLIPPED_IN_PAGE) == []
    user.page.locator(".paragraph textarea").first.fill("La banca estatal explica el aumento.")
    word = user.download(user.page.get_by_role("button", name="Word", exact=True))[1]
    assert "La banca estatal explica el aumento." in in_style(word, "Normal")[0]
    user.follow("Indicador de incumplimiento")  # whose side panel has the classes' long names
    assert user.page.evaluate(CLIPPED_IN_PAGE) == []
    user.press("English")
    the_other_pages_have_the_zips_figures(user)


def the_other_pages_have_the_zips_figures(user):
    """Not a test of its own, since the zip takes long to read."""
    user.follow("Stress test")
    expect(user.card("losses").locator(".basis")).to_contain_text("the worst recession")
    baseline, recession = (float(row[1]) for row in user.rows("summary"))
    assert recession > 1.1 * baseline

    state, private = "BANCOS COMERCIALES DEL ESTADO", "BANCOS PRIVADOS Y COOPERATIVOS"
    user.follow("Forecasts")
    user.choose("Compare", "Types of lender")
    assert user.plotted("compared", f"{state}, forecast")[-1] > user.plotted("compared", f"{private}, forecast")[-1]
    assert user.card("compared").locator(".ytick").count() and not user.card("compared").locator(".y2tick").count()
    with user.answered():
        user.field("Compare").locator("xpath=..").get_by_label("Clear the choice").click()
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

    user.follow("Data")
    if user.field("Dataset").input_value().endswith(".csv"):
        user.choose("Dataset", "cr_sugef_days_late_2006_2017.zip")
    expect(user.figure("Kind of data")).to_have_text("Balances by class")
    expect(user.figure("Periods")).to_have_text("124")
