"""Deleting, restoring and purging."""

import gzip
import shutil
import threading
from contextlib import suppress

import httpx
import psutil
import pytest

from services.workspaces import workspace
from tests.support.samples import balances_csv, registry_csv, series_csv
from tests.support.server import Server, until

MARKER = "Zoraida"


def marked(loans=400):
    return registry_csv(loans, lenders=(f"Banco {MARKER}", "South")).replace(b"SECRET", MARKER.encode())


def holding_the_marker(*folders):
    found = []
    for path in (path for folder in folders for path in folder.rglob("*") if path.is_file()):
        content = path.read_bytes()
        if MARKER.encode() in content or (content.startswith((b"\x1f\x8b", b"PAR1")) and "demo" not in path.parts):
            found.append(path.name)  # packed files would hide it, so none may stay
    return found


def test_a_restored_dataset_has_its_table_its_settings_and_its_place_in_the_report(client):
    client.add("b.csv", balances_csv())
    before = client.open("indicator").set({"exit_rate": 0.4})
    before.do("add_to_report", {"tab": "", "key": "indicator"})
    client.open("data").press("delete")
    assert "b.csv" not in client.open("data").everything and "was deleted" in client.open("indicator").errors[0]
    assert "was restored" in client.open("bin").press("restore").texts("toast")[0]
    assert client.open("indicator").exhibits == before.exhibits
    assert client.open("report").errors == []
    assert client.open("bin").texts("sentence") == ["The bin is empty."]


def test_a_restored_report_never_replaces_one_of_its_name(client):
    client.add("b.csv", balances_csv())
    shown = client.open("indicator")
    shown.do("add_to_report", {"tab": "", "key": "indicator"})
    stale = client.open("report")
    stale.press("delete")
    shown.do("add_to_report", {"tab": "classes", "key": "class-A"})
    assert "Someone else changed" in stale.press("delete").errors[0]  # the same name and revision, another report
    client.open("bin").press("restore")
    keys = [
        [card["data-key"] for card in client.open("report").set({"@report": name}).props("card")]
        for name in ("Financial stability report", "Financial stability report (2)")
    ]
    assert keys == [["class-A"], ["indicator"]]


def test_renaming_a_report_puts_nothing_in_the_bin(client):
    client.open("indicator").do("add_to_report", {"tab": "", "key": "indicator"})
    assert client.open("report").set({"title": "March"}).press("rename").reply["showing"] == "March"
    assert not client.open("bin").props("bin")


def test_only_the_owner_purges_and_only_editors_restore(user):
    owner, editor, viewer, stranger = (user(name) for name in ("owner", "editor", "viewer", "stranger"))
    dataset = owner.add("SECRET.csv", balances_csv())
    for member, role in ((editor, "editor"), (viewer, "viewer")):
        workspace.named(user.site, "owner", owner.workspace).share(role, role)
        member.workspace = owner.workspace
    editor.open("data").press("delete")
    for other in (viewer, stranger):
        for action in ("purge", "restore"):
            refused = other.open("bin").do(action, dataset)
            assert refused.errors and "SECRET" not in refused.everything
    assert "Only the workspace's owner" in editor.open("bin").do("purge", dataset).errors[0]
    stale = owner.open("bin")
    editor.open("bin").press("restore")
    assert "no longer in the bin" in stale.press("purge").errors[0]
    assert owner.open("indicator").texts("figure")


def test_a_workspace_in_the_bin_is_closed_to_all_and_returns_whole(user):
    owner, member = user("owner"), user("member")
    first, dataset = owner.workspace, owner.add("b.csv", balances_csv())
    shown = owner.open("workspaces").set({"user": "member", "role": "editor"}).do("share")
    member.workspace = first
    shown.press("delete")
    assert owner.workspace != first and dataset not in owner.open("data").everything
    assert member.upload("s.csv", series_csv()).status_code == 400
    owner.open("bin").press("restore")
    assert member.open("indicator").texts("figure")


@pytest.mark.parametrize("page", ["data", "workspaces"])
def test_after_a_purge_no_marker_is_left(user, tmp_path, page):
    owner = user("owner")
    owner.add("r.csv.gz", gzip.compress(marked()))
    owner.open("data").set({"role:lender_type": None, "decimal": "."})
    shown = owner.open("losses").set({"lenders": [f"Banco {MARKER}"], "replicates": 1_000, "show_ids": True})
    shown.set({"tab": "concentration"}).do("add_to_report", {"tab": "concentration", "key": "largest"})
    owner.open("losses").set({"lenders": []})  # the study remembers the choice, to undo this
    report = owner.open("report")
    report.do("remove", report.argument("remove") | {"title": f"Loans of Banco {MARKER}"})
    assert holding_the_marker(tmp_path / "data")
    owner.open(page).press("delete")
    assert owner.open("bin").press("purge").errors == []
    assert holding_the_marker(tmp_path / "data") == []


def test_a_purge_takes_the_numbers_of_a_pinned_forecast(client):
    client.add("b.csv", balances_csv())
    assert client.open("forecasts").do("pin").reply["values"]["forecasts/pin"]["original"]
    client.open("data").press("delete")
    assert "forecasts/pin" in client.open("study").reply["values"]
    client.open("bin").press("purge")
    assert "forecasts/pin" not in client.open("study").reply["values"]


def test_a_purge_that_fails_says_so_and_can_be_finished(client, tmp_path, monkeypatch):
    def in_use(*_arguments, **options):
        if not options.get("ignore_errors"):
            raise PermissionError(13, "in use by another process")

    dataset = client.add("r.csv", marked())
    client.open("data").press("delete")
    with monkeypatch.context() as windows:
        windows.setattr(shutil, "rmtree", in_use)
        failed = client.open("bin").press("purge")
    assert "could not be removed" in failed.errors[0] and "Being purged" in failed.everything
    assert failed.do("restore", dataset).errors
    assert failed.press("purge").errors == [] and holding_the_marker(tmp_path / "data") == []


@pytest.mark.server
def test_a_worker_killed_while_reading_leaves_no_marker(tmp_path, demo_files):
    def upload():
        with suppress(httpx.TransportError):
            server.client().upload("next.csv.gz", large, into=dataset)

    (temporary := tmp_path / "temporary").mkdir()
    shutil.copytree(demo_files, tmp_path / "data" / "demo")
    heading, rows = marked().split(b"\n", 1)
    large = gzip.compress(b"\n".join([heading, *[rows] * 3_000]), 1)
    with Server(tmp_path, environment={"TMPDIR": str(temporary)}) as server:
        client = server.client()
        dataset = client.add("r.csv", marked())
        threading.Thread(target=upload).start()
        until(lambda: list(tmp_path.rglob("unpacked")), pause=0.005)
        (worker,) = psutil.Process(server.process.pid).children()
        (reader,) = worker.children()
        worker.kill()
        until(lambda: not reader.is_running() or reader.status() == psutil.STATUS_ZOMBIE)
        until(server.healthy)
        assert client.open("data").texts("figure")[2].startswith("Rows 800")
        client.open("data").press("delete")
        assert client.open("bin").press("purge").errors == []
        assert holding_the_marker(server.data, temporary) == []
