"""What other code computed or queued is never taken for this code's."""

import pickle

import pytest
from sqlalchemy import select

from services.jobs.execution import execute
from services.storage import cache
from services.storage.catalogue import jobs
from services.storage.version import fingerprint
from tests.support.samples import registry_csv


@pytest.mark.parametrize("name", ["models/forecasting/bayes/gibbs.py", "services/analyses/stress.py"])
def test_the_fingerprint_follows_edits_and_moves_at_any_depth(tmp_path, name):
    path = tmp_path / name
    path.parent.mkdir(parents=True)
    seen = [fingerprint(tmp_path)]
    for change in (
        lambda: path.write_text("a"),
        lambda: path.write_text("b"),
        lambda: path.rename(path.with_stem("x")),
    ):
        change()
        seen.append(fingerprint(tmp_path))
    assert len(set(seen)) == 4


@pytest.mark.parametrize(
    "content",
    [b"cmodels.var\nVarResult\n.", b"cmodels.losses\nGone\n.", pickle.dumps(list(range(99)))[:-9], b""],
    ids=["moved module", "moved class", "cut short", "empty"],
)
def test_a_result_that_cannot_be_loaded_is_computed_again(client, tmp_path, content):
    cache.forget("local", tmp_path / "nothing")  # another test may have left the result in memory
    client.add("r.csv", registry_csv())
    before = client.open("losses").set({"replicates": 1_000}).exhibits
    stored = list((tmp_path / "data/cache").rglob("*.pickle"))
    assert stored
    cache.forget("local", tmp_path / "nothing")
    for path in stored:
        path.write_bytes(content)
    assert client.open("losses").exhibits == before


def test_a_job_of_the_first_release_is_not_run(site):
    payload = {"key": "k", "kind": "losses", "spec": "{}", "sources": []}
    row = {"workspace": "local", "user": "local", "task": "_simulation", "status": "queued", "tries": 0}
    site.write(jobs.insert().values(id="old", payload=payload, **row))
    execute(site, "old")
    assert "different versions" in site.row(select(jobs)).error["text"]
    assert not list(site.config.data_dir.rglob("*.pickle"))
