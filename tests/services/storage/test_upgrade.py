"""Older formats are upgraded, with a way back. Format 1 becomes studies: the team's backup, and the figures that its
four users saw, come from release 0.1.0."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import numpy as np
import pytest
from sqlalchemy.exc import OperationalError

from cartera.cli import main
from models.core.messages import InputError
from models.macro.fitting import density
from models.stress.noise import Noise
from services.storage import upgrade
from services.storage.config import Config
from services.storage.site import Site
from services.storage.upgrade import WAY_BACK
from services.workspaces import studies, sweep, workspace
from tests.support.client import PASSWORD
from tests.support.data import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
EXPECTED = json.loads((FIXTURES / "format-1-team-expected.json").read_text())


def noise_as_released(fit):
    """Release 0.1.0 left the index where it was, which raised the mean rate. With that one correction undone, the
    stress test must give its very figures."""
    slopes = density(fit.x @ fit.coefficients, fit.link)
    unmoved = np.array([-99.0, 99.0])
    return Noise(np.sqrt((fit.residuals**2).sum() / (slopes**2).sum()), unmoved, unmoved)


@pytest.fixture
def member(make_client, tmp_path, monkeypatch):
    monkeypatch.setattr("models.stress.rates.noise_of", noise_as_released)
    assert main(["restore", str(FIXTURES / "format-1-team-backup.zip"), "--data-dir", str(tmp_path / "data")]) == 0
    make_client(sign_in=True)
    shared = workspace.accessible(Site(Config(tmp_path / "data")), "owner")[0]

    def signed_in(name):
        client = make_client()
        client.sign_in(name, PASSWORD)
        client.workspace = shared.id
        return client

    signed_in.studies = studies.listed(shared)
    return signed_in


@pytest.mark.parametrize("user", EXPECTED["pages"])
def test_each_user_finds_the_figures_that_they_had(member, user, digits_as_released):
    """Their losses had other filters than their indicator, so those are in a second study."""
    client, expected = member(user), dict(EXPECTED["pages"][user])
    losses = expected.pop("losses")
    assert {page: client.open(page).texts("value") for page in expected} == expected
    with_loans = [study.id for study in member.studies if "data/loans" in study.settings and not study.synthetic]
    assert losses in [client.open("losses", study=each).texts("value") for each in with_loans]


def test_reports_scenarios_and_settings_for_other_datasets_come_along(member):
    client = member("owner")
    report = client.open("report")
    drawn = [
        [y for y in graph["figure"]["data"][-1]["y"] if y is not None][-12:] for graph in report.props(kind="Graph")
    ]
    expected = [pytest.approx(values, abs=1e-6) for values in EXPECTED["report"]]
    assert report.errors == [] and drawn[:1] + drawn[3:] == expected[:1] + expected[3:]
    assert drawn[1][-1] < EXPECTED["report"][1][-1]  # a lender's capital, which no longer uses its provisions twice
    assert ": automatic forecast" in report.everything  # the third is the Overview's fan, which follows that page
    compared = client.open("stress", tab="compare").exhibits["compared"]["rows"]
    assert [row[0] for row in compared[1:]] == ["The one on screen", "From the file"] and compared[1][1:] == compared[
        2
    ][1:]
    assert "Dec 2015, looks cut off" in client.open("overview").texts("about-data")[0]
    (earlier,) = (study for study in member.studies if study.name.startswith("plain"))
    assert client.open("indicator", study=earlier.id).texts("value") == EXPECTED["earlier"]


def stored(folder):
    with closing(sqlite3.connect(folder / "catalogue.sqlite")) as catalogue:
        tables = ("meta", "workspaces", "datasets", "documents", "settings", "audit")
        rows = {table: sorted(catalogue.execute(f"select * from {table}")) for table in tables}
    return rows, {path.relative_to(folder): path.read_bytes() for path in folder.glob("workspaces/*/*/*")}


KILLED = """
import os, signal, sys
from pathlib import Path
from sqlalchemy import Engine, event
from services.storage import upgrade
from services.storage.config import Config
from services.storage.site import Site

writes = iter(range(999))

@event.listens_for(Engine, "after_cursor_execute")
def count(connection, cursor, statement, *_):
    is_copy = "before-format" in connection.engine.url.database
    is_counted = statement.startswith(("INSERT", "DELETE")) and is_copy == (sys.argv[2] == "copy")
    if is_counted and next(writes) == int(sys.argv[3]):
        os.kill(os.getpid(), signal.SIGKILL)

Site(Config(Path(sys.argv[1])))
"""


@pytest.fixture
def old_folder(tmp_path):
    zipfile.ZipFile(FIXTURES / "format-1-folder.zip").extractall(tmp_path / "data")
    return tmp_path / "data"


@pytest.mark.skipif(sys.platform == "win32", reason="it needs SIGKILL")
@pytest.mark.server
def test_an_upgrade_that_is_killed_at_any_write_loses_nothing(old_folder):
    before = stored(old_folder)
    for where, write in [("copy", 0), ("copy", 9), *(("catalogue", write) for write in range(7))]:
        killed = subprocess.run([sys.executable, "-c", KILLED, old_folder, where, str(write)], cwd=ROOT, check=False)
        assert killed.returncode == -signal.SIGKILL
        assert stored(old_folder) == before
    site = Site(Config(old_folder))
    (study, _demo) = studies.listed(workspace.enter(site, workspace.LOCAL))
    assert study.settings["definitions/exit_rate"] == 0.3 and "scenarios/Rates up" in study.settings
    assert stored(old_folder / WAY_BACK) == before


def test_the_way_back_outlasts_changes_but_not_a_purge(old_folder, make_client):
    before, client = stored(old_folder), make_client()
    shown = client.open("data")
    client.store("next.csv", b"Fecha;Saldo\n2020-03;1.250", into="0ac4fc9b36c305c5c4c761c5")
    shown.press("delete")
    assert stored(old_folder / WAY_BACK) == before
    client.open("bin").press("purge")
    assert not (old_folder / WAY_BACK).exists()


def test_the_way_back_goes_after_a_month(old_folder, monkeypatch):
    site, now = Site(Config(old_folder)), sweep.time.time()
    for days, is_kept in ((29, True), (31, False)):
        monkeypatch.setattr(sweep.time, "time", lambda days=days: now + days * sweep.DAY)
        sweep.sweep(site)
        assert (old_folder / WAY_BACK).exists() == is_kept


@pytest.fixture
def folder_of_format_2(tmp_path):
    zipfile.ZipFile(FIXTURES / "format-2-chapter-folder.zip").extractall(tmp_path / "data")
    return tmp_path / "data"


def format_of(folder):
    return dict(stored(folder)[0]["meta"])["format_version"]


def test_format_2_changes_only_its_number_and_is_kept_whole_once(folder_of_format_2):
    folder = folder_of_format_2
    rows, files = stored(folder)
    site = Site(Config(folder))
    assert format_of(folder) == "3" and stored(folder) == (rows | {"meta": stored(folder)[0]["meta"]}, files)
    site.record("ana", "sign_in")
    Site(Config(folder))
    assert stored(folder / "before-format-3") == (rows, files)
    assert (folder / "before-format-3" / "secret.key").read_text() == site.secret_key()


def test_an_upgrade_of_format_2_that_fails_at_its_end_changes_nothing(folder_of_format_2, monkeypatch):
    def failing(connection, rows):
        replace_rows(connection, rows)
        if WAY_BACK not in connection.engine.url.database:
            raise OperationalError("", {}, OSError("disk I/O error"))

    before, replace_rows = stored(folder_of_format_2), upgrade.replace_rows
    with monkeypatch.context() as patch, pytest.raises(InputError, match="cannot be opened"):
        patch.setattr(upgrade, "replace_rows", failing)
        Site(Config(folder_of_format_2))
    assert stored(folder_of_format_2) == before
    Site(Config(folder_of_format_2))
    assert format_of(folder_of_format_2) == "3" and stored(folder_of_format_2 / WAY_BACK) == before


@pytest.mark.parametrize("name", ["1", "2", "2-chapter"])
def test_an_older_backup_is_restored_and_backed_up_as_format_3(tmp_path, name):
    where = ["--data-dir", str(tmp_path / "data")]
    assert main(["restore", str(FIXTURES / f"format-{name}-backup.zip"), *where]) == 0
    assert format_of(tmp_path / "data") == "3"
    assert main(["backup", str(tmp_path / "new.zip"), *where]) == 0
    assert json.loads(zipfile.Path(tmp_path / "new.zip", "catalogue.json").read_bytes())["format_version"] == 3
    assert upgrade.ways_back(tmp_path / "data") == []  # the backup is its own way back


def test_an_earlier_upgrades_way_back_keeps_its_own_month(folder_of_format_2):
    (earlier := folder_of_format_2 / "before-format-2").mkdir()
    site = Site(Config(folder_of_format_2))
    for days, kept in ((29, ["before-format-2", "before-format-3"]), (31, ["before-format-3"])):
        os.utime(earlier, (sweep.time.time() - days * sweep.DAY,) * 2)
        sweep.sweep(site)
        assert [copy.name for copy in upgrade.ways_back(folder_of_format_2)] == kept


def test_a_purge_removes_every_way_back(folder_of_format_2, make_client):
    (folder_of_format_2 / "before-format-2").mkdir()
    client = make_client()
    client.open("data").set({"@data": client.store("b.csv", b"period,x\n2020Q1,1\n2020Q2,2")}).press("delete")
    assert len(list(folder_of_format_2.glob("before-*"))) == 2
    client.open("bin").press("purge")
    assert list(folder_of_format_2.glob("before-*")) == []
