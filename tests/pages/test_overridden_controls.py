"""A control that another setting overrides is hidden, or the page says so beside it."""

import pytest

from tests.support.samples import registry_csv, series_csv


def expected_loss(shown):
    losses = shown.set({"tab": "years"}).exhibits["losses"]
    return losses["rows"][0][losses["headings"].index("Expected loss (%)")]


def test_a_segments_own_lgd_is_named_under_the_box_and_can_be_dropped(client):
    client.add("r.csv", registry_csv())
    shown = client.open_with("losses", {"replicates": 1_000, "lgd:all": 0.2})
    at_a_fifth = expected_loss(shown)
    typed = client.open("losses").set({"lgd": 60})
    assert any("LGD does not apply" in each for each in typed.texts("hint"))
    assert "LGD does not apply" in typed.texts("notes")[0]
    shared = typed.press("one_lgd")
    assert expected_loss(shared) == pytest.approx(3 * at_a_fifth) and "does not apply" not in shared.everything
    assert "losses/margin" in shared.reply["shown"]
    assert "losses/margin" not in shared.set({"sample_size": 50}).reply["shown"]


def test_the_scope_names_the_pages_that_pass_over_its_dates(client):
    client.add("s.csv", series_csv())
    shown = client.open_with("macro", {"end": "2015-06"})
    assert "dates of their own" not in shown.everything
    assert "which come first: Macro model." in shown.set({"scope/end": "2014-06"}).everything
