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
if ROUNDS:  # its files take long to read
    STUDIES["costa_rica"] = ["published/cr_sugef_days_late_2006_2017.zip", "clean/costa_rica_macro.csv"]
QUICK = {"losses/replicates": 1_000, "stress/draws": 1_000, "forecasts/iterations": 500, "forecasts/draws": 1_000}


@pytest.mark.parametrize("name", STUDIES)
def test_no_sequence_of_actions_kills_a_page(request, client, caplog, name):
    files = [request.getfixturevalue("real") / path for path in STUDIES[name]]
    datasets = [client.store(path.name, path.read_bytes()) for path in files]
    user = Wanderer(client, f"{name} {SEED}", caplog, patience=8 if ROUNDS else 120, is_thrifty=not ROUNDS)

    def wander(pages, steps):
        """In a long run, it goes on while a page has controls that were not tried."""
        for page in user.random.sample(pages, len(pages)):
            shown, empty = user.open(page), 0
            for step in range(25 * steps if ROUNDS else steps):
                if step >= steps and not user.untried(page):
                    break
                shown = user.step(shown)
                empty = 0 if shown.exhibits or page not in STUDY_PAGES else empty + 1
                if empty == 4:  # its choices have left the study with no result, which hides the later controls
                    start_afresh()
                    shown = user.open(page)

    def start_afresh():
        client.study = "demo"
        if datasets:
            client.start(f"Study {len(user.trail)} {user.random.random()}", *datasets)
        else:
            client.open("study").do("copy")
        client.open_with("study", QUICK)

    start_afresh()
    for _round in range(ROUNDS or 1):
        wander(STUDY_PAGES, 6 if ROUNDS else 3)
        wander(["report", "study", "new_study", "workspaces"], 3 if ROUNDS else 2)
    for _round in range(ROUNDS or 1):  # last, since they change the data under the studies
        wander(["data", "bin"], 3)
        wander([*STUDY_PAGES, "report"], 0)

    print(f"{name}: {len(user.trail)} actions on {len(user.offered)} controls. Not reached: {user.untried()}")
    assert not user.faults, "\n".join(user.faults)
