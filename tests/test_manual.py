"""The manual names real code, controls and pages, and its example page works."""

import re

import pytest

import app
from components.i18n import Style, say, use
from models.core.messages import Message
from pages.engine import page, screen
from services.workspaces import studies
from tests.support.data import ROOT
from tests.support.manual import python_in
from tests.support.strings import marked_texts


def test_the_files_and_functions_that_the_manual_names_exist():
    text = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    named = re.findall(r"`((?:models|services|components|pages|assets|tests)/[\w/.]+)`(?:, `(\w+)` \|)?", text)
    assert sum(bool(function) for _, function in named) > 5
    for path, function in named:
        assert (ROOT / path).exists() or path == "pages/series.py", path
        assert not function or f"def {function}(" in (ROOT / path).read_text(encoding="utf-8"), function


def test_the_smallest_page(make_client, monkeypatch):
    exec(python_in("pages.md"), module := {})
    monkeypatch.setitem(app.PAGES, "series", module["PAGE"])
    for importer in (page, screen):
        monkeypatch.setattr(importer, "PAGES", (*studies.PAGES, "series"))
    monkeypatch.setattr(studies, "PARTS", (*studies.PARTS, "series"))
    client = make_client("es")
    client.add("mine.csv", b"period,a,b\n2020-01,1,5\n2020-02,2,6\n2020-03,3,7.5")
    client.open("series").set({"series/column": "b"})
    shown = client.open("series")
    assert shown.texts("value") == ["7,500"]
    assert "mine.csv" in shown.exhibits["history"]["source"]


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    for manual in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", manual.read_text(encoding="utf-8")):
            path = manual.parent / target if target else manual
            assert path.exists() and (not anchor or anchor in anchors(path)), (manual.name, target, anchor)


@pytest.mark.parametrize(("name", "language"), [("tutorial.md", "en"), ("tutorial.es.md", "es")])
def test_the_tutorials_name_controls_as_the_pages_do(name, language):
    use(Style(language))
    on_pages = {say(Message(text)) for text in marked_texts() if "{" not in text} | {"Word"}
    named = set(re.findall(r"\*\*(.+?)\*\*", (ROOT / "docs" / name).read_text(encoding="utf-8")))
    assert len(named) > 10 and named - on_pages == set()
