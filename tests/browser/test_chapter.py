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
    user.follow("Indicador de incumplimiento")  # whose side panel has the classes' long names
    assert user.page.evaluate(CLIPPED_IN_PAGE) == []
