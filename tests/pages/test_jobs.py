import os
import threading

from services.jobs import queue
from tests.support.samples import registry_csv
from tests.support.server import until

LONG = {"replicates": 1_000_000, "sample_size": 50_000}


def working():
    return sum("execute" in thread.name for thread in threading.enumerate())


def started(client, values):
    client.add("r.csv", registry_csv())
    return client.open("losses").set(values, wait=False)


def test_a_first_histogram_comes_early_and_cancelling_frees_the_processor(client):
    shown = started(client, LONG)
    early = until(lambda: (again := shown.set({}, wait=False)).props(kind="Graph") and again)
    assert "A first picture" in early.texts("notice job")[0] and not early.exhibits
    assert working() == 1
    assert early.do("cancel", early.argument("cancel")).texts("notice")[0].startswith("Cancelled")
    until(lambda: not working(), 10)


def test_no_preview_is_replaced_since_windows_refuses_that_while_it_is_read(client, tmp_path, monkeypatch):
    def as_on_windows(source, target):
        if os.path.exists(target):
            raise PermissionError(13, "in use by another process")
        os.rename(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    shown, pictures = started(client, LONG), set()
    until(lambda: pictures.add(str(shown.set({}, wait=False).props(kind="Graph"))) or len(pictures - {"[]"}) > 2)
    running = shown.set({}, wait=False)
    assert running.errors == [] and running.press("cancel")
    until(lambda: not working(), 10)
    assert not list(tmp_path.rglob("*.preview"))


def test_a_very_long_run_asks_first(client):
    asked = started(client, LONG | {"sample_size": 600_000}).set({})
    assert "about 10 minutes" in asked.texts("notice warning")[0]
    until(lambda: not working(), 10)
    running = asked.do("resume", asked.argument("resume"), wait=False)
    assert running.reply["poll"]
    running.do("cancel", running.argument("cancel"))
    until(lambda: not working(), 20)


def test_a_user_runs_two_jobs_at_most_and_forsaken_ones_stop(client, monkeypatch):
    monkeypatch.setattr(queue, "UNWATCHED", 60)
    third = started(client, LONG).set({"seed": 2}, wait=False).set({"seed": 3}, wait=False)
    assert "Waiting for your other jobs" in third.texts("notice job")[0]
    assert working() == 2
    monkeypatch.setattr(queue, "UNWATCHED", 0)
    assert third.set({"replicates": 1_000}).exhibits
    until(lambda: not working(), 10)
