"""A study with its chapter, as 35a1ecd stored it in format 2, and the figures and texts that it gave.

The data are invented. They are series with an appended file, lenders' accounts whose replaced version is in the bin,
and a registry stored by date. The study has codes for lenders, a saved scenario and a pinned forecast.
"""

import hashlib
import json
import re

import pytest

from services.datasets.store import Datasets
from services.exports.text import csv_pieces
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import report_documents, studies, workspace
from tests.services.storage.test_stored_data import FIXTURES, unpack
from tests.support.banks import NAMES
from tests.support.word import in_style, opened, word_of

EXPECTED = json.loads((FIXTURES / "format-2-chapter-expected.json").read_text(encoding="utf-8"))
CHAPTER = EXPECTED["chapter"]


@pytest.fixture
def analyst(make_client, tmp_path, form):
    unpack("2-chapter", form, tmp_path)
    client = make_client()
    client.study = EXPECTED["study"]
    return client


def as_csv(datasets, identity):
    parts = enumerate(datasets.rows_of(datasets.get(identity)))
    text = "\ufeff" + "".join(piece for place, part in parts for piece in csv_pieces(part, with_headings=not place))
    return {"rows": text.count("\n") - 1, "sha256": hashlib.sha256(text.encode()).hexdigest()}


def codes(client, study):
    return [row[:2] for row in client.open("lenders", study=study, tab="table").exhibits["lender-table"]["rows"]]


def percentages(paragraphs):
    return re.findall(r"[\d.]+%", " ".join(paragraphs))


@pytest.mark.parametrize("form", ["folder", "backup"])
def test_all_that_was_stored_is_there(analyst, tmp_path):
    local = workspace.enter(Site(Config(tmp_path / "data")), workspace.LOCAL)
    datasets = Datasets(local)
    assert {each.id: as_csv(datasets, each.id) for each in datasets.own} == EXPECTED["tables"]
    assert {each.id: [file.name for file in each.files] for each in datasets.own} == EXPECTED["dataset_files"]
    assert len(datasets.get(EXPECTED["registry"]).reports) == 3
    assert studies.get(local, EXPECTED["study"]).settings["scenarios/Severo"] == EXPECTED["scenario"]
    items = report_documents.load(local, CHAPTER["name"]).report.items
    assert [[item.section, item.page, item.key] for item in items] == CHAPTER["exhibits"]
    assert [item.commentary for item in items if item.commentary] == CHAPTER["edited"]
    assert codes(analyst, EXPECTED["study"]) == EXPECTED["codes"]

    analyst.open("bin").do("restore", EXPECTED["replaced"]["id"])
    datasets = Datasets(local)
    assert EXPECTED["replaced"]["table"] in [as_csv(datasets, each.id) for each in datasets.own]


@pytest.mark.parametrize("form", ["folder"])
def test_its_pages_and_its_word_chapter_give_what_they_gave(analyst):
    pages = {page: analyst.open(page) for page in EXPECTED["figures"]}
    assert {page: shown.texts("value") for page, shown in pages.items()} == EXPECTED["figures"]
    marks = {mark["name"]: mark["y"] for mark in pages["forecasts"].exhibits["fan"]["marks"]}
    assert marks["Pinned forecast"] == pytest.approx(EXPECTED["pinned"])
    losses = {row[0]: row[1] for row in analyst.open("stress", tab="compare").exhibits["compared"]["rows"]}
    assert losses == pytest.approx({row[0]: row[1] for row in EXPECTED["compared"]})

    report = analyst.open("report")
    assert report.errors == [] and EXPECTED["template"]["name"] in report.everything
    word = word_of(analyst, report)
    paragraphs = in_style(word, "Normal")
    assert in_style(word, "Heading 1") == CHAPTER["headings"]
    assert all(text in "\n".join(paragraphs) for text in CHAPTER["edited"])
    assert percentages(paragraphs) == percentages(CHAPTER["paragraphs"])  # drafts may be worded anew
    document = opened(word)
    assert document.sections[0].header.paragraphs[0].text == EXPECTED["template"]["header"]
    assert document.styles["Normal"].font.name == EXPECTED["template"]["font"]
    assert not [name for name in NAMES if name in document.element.xml]

    from_the_folders_key = EXPECTED["without_phrase"]
    assert codes(analyst, from_the_folders_key["study"]) == from_the_folders_key["codes"]
