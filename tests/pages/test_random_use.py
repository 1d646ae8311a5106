"""Random sequences of real actions on every page. docs/development.md says how to ask for a long run."""

import os

import pytest

from tests.support.client import STUDY_PAGES
from tests.support.wandering import Wanderer

SEED = int(os.environ.get("CARTERA_TEST_SEED", 1))
ROUNDS = int(os.environ.get("CARTERA_TEST_ROUNDS", 0))  # of the long run
STUDIES = {
    "demo": [],
    "india": ["clean/india_banks.csv", "clean/india_macro.csv"],
    "chile": ["analyst/chile_cuentas.xlsx", "analyst/chile_producto.xlsx", "analyst/chile_macro_mensual.xlsx"],
    "us": [
        "clean/us_household_balances.csv",
        *(f"published/us_fed_2022_{name}_domestic.csv" for name in ("historic", "baseline", "severely_adverse")),
    ],
}
if ROUNDS:  # their files take long to read
    STUDIES["costa_rica"] = ["published/cr_sugef_days_late_2006_2017.zip", "clean/costa_rica_macro.csv"]
    STUDIES["taiwan"] = ["clean/taiwan_cards_registry.csv"]
QUICK = {"losses/replicates": 1_000, "stress/draws": 1_000, "forecasts/iterations": 500, "forecasts/draws": 1_000}


@pytest.mark.parametrize("name", STUDIES)
def test_no_sequence_of_actions_kills_a_page(request, client, caplog, name):
    files = [request.getfixturevalue("real") / path for path in STUDIES[name]]
    datasets = [client.store(path.name, path.read_bytes()) for path in files]
    user = Wanderer(client, f"{name} {SEED}", caplog, patience=15 if ROUNDS else 3, is_thrifty=not ROUNDS)

    def wander(pages, steps):
        for page in user.random.sample(pages, len(pages)):
            shown = user.open(page)
            for _step in range(steps):
                shown = user.step(shown)

    for number in range(ROUNDS or 1):
        client.study = "demo"
        if datasets:
            client.start(f"Round {number}", *datasets)
        else:
            client.open("study").do("copy")
        client.open_with("study", QUICK)
        for _pass in range(2 if ROUNDS else 1):
            wander(STUDY_PAGES, 8 if ROUNDS else 3)
        wander(["report", "study", "new_study", "workspaces"], 6 if ROUNDS else 2)
    for _round in range(ROUNDS or 1):  # last, since they change the data under the studies
        wander(["data", "bin"], 6 if ROUNDS else 3)
        wander([*STUDY_PAGES, "report"], 1 if ROUNDS else 0)

    untried = sorted(control[:2] for control in user.offered if not user.tried[control])
    print(f"{name}: {len(user.trail)} actions; {len(user.offered)} controls were offered; not tried: {untried}")
    assert not user.faults, "\n".join(user.faults)
