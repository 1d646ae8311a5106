"""Every exhibit of two real studies, in Spanish, whose texts are the longer. test_pages.py has the demo in English."""

import pytest

from tests.support.client import STUDY_PAGES
from tests.support.legibility import clipped_in_picture, columns_without_unit, raw_texts, texts_of

STUDIES = {
    "Costa Rica": ("published/cr_sugef_days_late_2006_2017.zip", "clean/costa_rica_macro.csv"),
    "India": ("clean/india_banks.csv", "clean/india_macro.csv"),
}
QUICK = {"backtest_origins": 2, "search_max_lag": 1, "draws": 1_000, "iterations": 500}
SLOW_TABS = ("prior", "backtest")


@pytest.mark.parametrize("study", STUDIES)
def test_no_exhibit_has_a_raw_key_a_number_with_no_unit_or_clipped_text(make_client, real, study):
    client = make_client("es")
    client.start(study, *(client.store(path.partition("/")[2], (real / path).read_bytes()) for path in STUDIES[study]))
    found, drawn = {}, set()
    for page in STUDY_PAGES:
        first = client.open_with(page, QUICK)
        for shown in [first, *(first.set({"tab": tab}) for tab in first.tabs[1:] if tab not in SLOW_TABS)]:
            assert (
                shown.errors == raw_texts(shown.texts("figure") + shown.texts("sentence") + shown.texts("notes")) == []
            )
            for key, exhibit in shown.exhibits.items():
                found[page, key] = raw_texts(texts_of(exhibit)) + columns_without_unit(exhibit)
                if exhibit["type"] == "chart" and (family := (page, key.partition("-")[0])) not in drawn:
                    drawn.add(family)
                    found[page, key] += clipped_in_picture(exhibit, "column")
    assert len(found) > 60 and {place: faults for place, faults in found.items() if faults} == {}


def test_the_checks_find_what_they_look_for(client):
    exhibit = client.open("indicator").exhibits["indicator"]
    assert raw_texts(["PD of class Total_30Dias", "up 0.5 points", "b_2.csv"]) == ["5 points", "Total_30Dias"]
    table = {"type": "table", "key": "", "units": "", "headings": ["Mean"], "formats": ["g"], "rows": [[2.348]]}
    assert columns_without_unit(table) == ["Mean"]
    assert clipped_in_picture(exhibit) == []
    exhibit["rules"] = [{"axis": "y", "at": 1, "label": "far too long " * 20}]
    assert "far too long" in clipped_in_picture(exhibit)[0]


def test_a_note_names_cohorts_as_the_charts_do(make_client):
    (notes,) = make_client("es").open_with("losses", {"replicates": 1_000}).texts("notes")
    assert "Comercial dic 2010" in notes and "commercial" not in notes
