"""Whatever fails, a page keeps its controls, says what failed, and offers to undo the last change."""

import pytest

from components import figures
from components.views import indicator
from tests.support.samples import balances_csv


def failing_after(monkeypatch, module, name):
    """From when the list that this gives is filled."""
    plain, failing = getattr(module, name), []
    monkeypatch.setattr(module, name, lambda *given, **named: 1 / 0 if failing else plain(*given, **named))
    return failing


@pytest.mark.parametrize(("module", "name"), [(figures, "figure"), (indicator, "summary")])
def test_a_failure_leaves_the_controls_and_an_undo_that_outlives_a_reload(client, monkeypatch, module, name):
    failing = failing_after(monkeypatch, module, name)
    client.add("b.csv", balances_csv())
    before = client.open("indicator").set({"exit_rate": 0.3})
    failing.append(True)
    before.set({"exit_rate": 0.5})
    failed = client.open("indicator")
    assert "ZeroDivisionError" in failed.errors[0] and failed.control("exit_rate") == 0.5
    failing.clear()
    for shown in (failed.press("undo_change"), client.open("indicator")):
        assert (shown.errors, shown.control("exit_rate"), shown.exhibits) == ([], 0.3, before.exhibits)


def test_undo_goes_back_through_the_changes_that_the_page_rests_on(client):
    client.add("b.csv", balances_csv())
    working = client.open("indicator")
    failed = working.set({"rate:A": 150}).set({"rate:B": 7})
    client.open("macro").set({"link": "logit"})
    failed = client.open("indicator")
    once = failed.press("undo_change")
    assert once.errors and "indicator/rate:B" not in once.reply["values"]
    twice = once.press("undo_change")
    assert (twice.errors, twice.exhibits) == ([], working.exhibits) and twice.reply["values"]["macro/link"] == "logit"
    assert "Someone else changed" in twice.do("undo_change", once.argument("undo_change")).errors[0]


def test_a_viewer_returns_to_the_study_and_changes_nothing(user):
    owner, viewer = user("owner"), user("viewer")
    owner.open("indicator").set({"rate:A": 3})
    owner.open("workspaces").set({"user": "viewer"}).do("share")
    viewer.workspace = owner.workspace
    undone = viewer.open("indicator").set({"rate:A": 150}).press("undo_change")
    assert (undone.errors, undone.control("rate:A")) == ([], 3)
    assert owner.open("indicator").reply["values"]["indicator/rate:A"] == 3


@pytest.mark.parametrize(
    ("page", "values", "said"),
    [
        (
            "stress",
            {"draws": 1_000, "tab": "reverse", "limit:expected_loss": 150},
            "«Límite, %» es 150, pero debe ser como máximo 100.",
        ),
        ("lenders", {"npl_rise": -2.5}, "es -2,5, pero debe ser"),
        ("forecasts", {"chains": 0}, "«Cadenas» es 0, pero debe ser"),
    ],
)
def test_a_wrong_value_is_named_by_its_control_and_in_its_unit(make_client, page, values, said):
    (error,) = make_client("es-CO").open_with(page, values).errors
    assert said in error and "_" not in error


def test_other_pages_name_the_control_too(client):
    client.add("b.csv", balances_csv())
    assert "‘First row to read’ is 0" in client.open("data").set({"header_row": 0}).errors[0]
    client.open("indicator").set({"rate:A": 150})
    for shown in (client.open("overview"), client.open("report").do("draft")):
        assert "‘Provision rate of A, %’ is 150" in shown.everything
