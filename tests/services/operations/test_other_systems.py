"""What Cartera does for Windows, macOS, shared folders and workers elsewhere, as far as any system can show it."""

import os
import sqlite3
import stat
import sys
import threading
import time
from contextlib import closing
from functools import partial
from types import SimpleNamespace

import psutil
import pytest
import waitress
from sqlalchemy import select
from waitress.adjustments import Adjustments
from waitress.parser import HTTPRequestParser

from services.datasets.reading_process import run_apart
from services.jobs import execution, queue
from services.operations import serving
from services.storage.catalogue import jobs
from services.storage.site import Site
from services.workspaces import workspace
from tests.support.server import free_port, until


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_windows_and_macos_fork_no_worker_and_take_the_largest_upload(site, monkeypatch, platform):
    def refusal(size):
        parser = HTTPRequestParser(Adjustments(**options))
        parser.received(b"PUT /upload HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % size)
        return parser.error and parser.error.code

    options = {}
    monkeypatch.setattr(serving, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(serving, "Starting", lambda load: load)
    monkeypatch.setattr(serving, "_serve_with_gunicorn", lambda *_: pytest.fail("gunicorn forks its workers"))
    monkeypatch.setattr(waitress, "serve", lambda _app, **given: options.update(given))
    serving.serve(object, site.config, "127.0.0.1", free_port(), 2)
    assert [refusal(size) for size in (64 * 2**30 + 2**21 + 8, 65 * 2**30)] == [None, 413]


def test_the_reading_process_leaves_standard_input_to_its_libraries(tmp_path):
    """On Windows, a library that loads late waits on a pipe there while another thread reads it."""
    assert stat.S_ISCHR(run_apart(partial(os.fstat, 0), tmp_path, lambda: None).st_mode)
    assert run_apart(partial(os.read, 0, 1), tmp_path, lambda: None) == b""


def journal_of(site):
    site.record("ana", "sign_in")
    assert site.scrub()
    site.engine.dispose()
    with closing(sqlite3.connect(site.config.data_dir / "catalogue.sqlite")) as catalogue:
        return catalogue.execute("PRAGMA journal_mode").fetchone()[0]


@pytest.mark.skipif(sys.platform == "win32", reason="there a share is told by its path")
@pytest.mark.parametrize("kind", ["nfs4", "cifs", "smbfs", "fuse.sshfs"])
def test_a_catalogue_on_a_shared_folder_keeps_no_write_ahead_log(site, tmp_path, monkeypatch, kind):
    def opened_with(mounts):
        listed = [SimpleNamespace(mountpoint=str(place), fstype=fstype) for place, fstype in mounts.items()]
        monkeypatch.setattr(psutil, "disk_partitions", lambda all: listed)
        return Site(site.config)

    site.engine.dispose()
    assert journal_of(opened_with({"/": kind, tmp_path: "ext4", tmp_path / "dat": kind})) == "wal"
    assert journal_of(opened_with({"/": "ext4", tmp_path: kind})) == "delete"
    assert journal_of(holder := opened_with({"/": "ext4"})) == "delete"  # the machine that holds the folder
    assert len(holder.audit_log()) == 3


@pytest.mark.parametrize("ahead", [-3600, -11, 3600])
def test_a_workers_clock_neither_kills_its_job_nor_hides_its_death(site, monkeypatch, ahead):
    def job():
        return site.row(select(jobs))

    sent, finish, waited, clock = [], threading.Event(), [], time.time
    runner = queue.JobRunner(workspace.enter(site, workspace.LOCAL))
    site.write(jobs.insert().values(id="job", task="task", status="queued", tries=0, beat=clock(), **runner.mine))
    monkeypatch.setattr(execution, "time", SimpleNamespace(time=lambda: clock() + sum(waited) + ahead))
    monkeypatch.setattr(queue, "time", SimpleNamespace(time=lambda: clock() + sum(waited)))
    monkeypatch.setattr(execution._Execution, "run", lambda _self: finish.wait(30))
    monkeypatch.setattr(queue, "_send", lambda _site, identity: sent.append(identity) or True)
    (worker := threading.Thread(target=execution.execute, args=(site, "job"))).start()
    try:
        until(lambda: job().status == "running")
        for _ in range(2):
            assert runner._attend(job()) == "running"
            waited.append(queue.SILENCE + 1)
            until(lambda: job().beat is None, 5, pause=0.02)  # the next sign of life
    finally:
        finish.set()
        worker.join()
    until(lambda: not any("(beat)" in thread.name for thread in threading.enumerate()), pause=0.02)
    runner._attend(job())
    assert sent == []
    waited.append(queue.SILENCE + 1)
    assert runner._attend(job()) == "queued" and sent == ["job"]
