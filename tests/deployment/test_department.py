import os
import subprocess
import threading

import httpx
import psutil
import pytest

from services.datasets import store
from services.operations.backup import restore
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import accounts, workspace
from tests.support.client import PASSWORD
from tests.support.samples import balances_csv, registry_csv
from tests.support.server import Server, until

pytestmark = pytest.mark.deployment
SLOW = {"replicates": 200_000, "sample_size": 20_000}


def running(client, seed):
    shown = client.open("losses", wait=False).set(SLOW | {"seed": seed}, wait=False)
    return until(lambda: (again := shown.set({}, wait=False)).props(kind="Graph") and again.reply["poll"] and again)


def kill_web_workers(web):
    for worker in psutil.Process(web.process.pid).children():
        worker.kill()


def test_upload_analysis_and_export_give_the_numbers_of_a_single_process(department, client, tmp_path):
    assert department.web.client().http.get("_dash-layout").status_code == 401
    assert len(psutil.Process(department.web.process.pid).children()) == 2
    remote = department.sign_in("first")
    results = []
    for each in (remote, client):
        each.add("r.csv", registry_csv())
        results.append(each.open("losses").set({"tab": "tail"}).exhibits)
    assert results[0] == results[1] and "tail-all" in results[0]
    assert "succeeded" in department.worker.log.read_text()
    assert not (department.web.data / "catalogue.sqlite").exists()
    assert remote.http.post("export", json={"exhibit": results[0]["histogram"], "format": "pdf"}).content.startswith(
        b"%PDF"
    )

    department.command("backup", tmp_path / "backup.zip")
    restore(site := Site(Config(tmp_path / "restored")), tmp_path / "backup.zip")
    stored = store.Datasets(workspace.enter(site, "first", None))
    assert sum(map(len, stored.rows_of(stored.own[0]))) == 800
    assert "SECRET" not in department.web.log.read_text() + department.worker.log.read_text()


def test_a_job_whose_worker_is_killed_is_run_again(department):
    client = department.sign_in("second")
    client.add("r.csv", registry_csv())
    shown = running(client, 2)
    department.worker.kill()
    department.worker.start()
    assert "histogram" in shown.set({}).exhibits


def test_a_job_outlives_the_web_workers(department):
    client = department.sign_in("third")
    client.add("r.csv", registry_csv())
    shown = running(client, 3)
    kill_web_workers(department.web)
    until(department.web.healthy)
    assert "histogram" in shown.set({}).exhibits


def test_an_upload_cut_by_a_killed_web_worker_changes_nothing(department):
    client, killed = department.sign_in("fourth"), threading.Event()
    dataset = client.add("r.csv", registry_csv())
    before, content = client.http.get(f"download/dataset/{dataset}").text, registry_csv(150_000, dates=["2022-12"])

    def interrupted():
        yield content[:3_000_000]
        until(lambda: list(department.web.data.rglob("incoming")))
        kill_web_workers(department.web)
        killed.set()
        yield content[3_000_000:]

    with pytest.raises(httpx.TransportError):
        client.upload("next.csv", interrupted(), into=dataset)
    assert killed.is_set()
    until(department.web.healthy)
    assert client.http.get(f"download/dataset/{dataset}").text == before
    client.add("next.csv", content, into=dataset)


def test_a_job_waits_out_a_restart_of_redis(department):
    client = department.sign_in("fifth")
    client.add("r.csv", registry_csv())
    department.redis.kill()
    shown = client.open("losses", wait=False)
    assert "job queue is not answering" in shown.texts("notice job")[0]
    department.redis.start()
    assert "histogram" in shown.set({}).exhibits


def test_a_job_in_a_killed_single_process_is_run_again(tmp_path):
    with Server(tmp_path) as server:
        client = server.client()
        client.add("r.csv", registry_csv())
        shown = running(client, 4)
        kill_web_workers(server)
        until(server.healthy)
        assert "histogram" in shown.set({}).exhibits


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "data").mkdir()
    if os.geteuid() or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", disk]).returncode:
        pytest.skip("needs the right to mount a small disk")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk(small_disk, tmp_path):
    with Server(tmp_path) as server:
        client = server.client()
        dataset = client.add("b.csv", balances_csv())
        client.add("r.csv", registry_csv())
        before = client.open("indicator")
        with pytest.raises(OSError, match="No space"):
            (small_disk / "filler").write_bytes(bytes(41 * 2**20))
        assert "disk is full" in client.upload("c.csv", balances_csv(80), into=dataset).json()["error"]
        assert "disk is full" in client.open("losses").errors[0]
        moved = before.set({"exit_rate": 0.4})
        assert "disk is full" in moved.errors[0] and moved.exhibits
        (small_disk / "filler").unlink()
        assert client.open("indicator").exhibits == before.exhibits
        assert "histogram" in client.open("losses").exhibits


def test_on_a_full_disk_one_can_sign_in_delete_and_purge(small_disk, tmp_path):
    accounts.add(site := Site(Config(small_disk)), "ana", PASSWORD)
    site.engine.dispose()
    with Server(tmp_path, "--sign-in", environment={"CARTERA_SECURE_COOKIES": "0"}) as server:
        client = server.client()
        client.sign_in("ana", PASSWORD)
        client.add("r.csv", registry_csv(30_000))
        with pytest.raises(OSError, match="No space"):
            (small_disk / "filler").write_bytes(bytes(41 * 2**20))
        later = server.client()
        assert later.sign_in("ana", PASSWORD).status_code == 200
        assert "purge it from the bin" in later.upload("r.csv", registry_csv(10_000)).json()["error"]
        later.open("data").press("delete")
        assert "was purged" in later.open("bin").press("purge").texts("toast")[0]
        later.add("r.csv", registry_csv(10_000))
