"""What is stored survives: refused files, failed writes, a backup, and later versions of Cartera."""

import errno
import io
import json
import os
import sys
import zipfile

import pytest

from cartera.cli import main
from models.core.messages import InputError
from services.datasets import store
from services.storage import catalogue
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import workspace
from tests.support.data import ROOT
from tests.support.hostile_files import refused, stray_cell
from tests.support.samples import balances_csv
from tests.support.server import CARTERA, Server

FIXTURES = ROOT / "tests" / "fixtures"


def unpack(name, form, tmp_path):
    stored = FIXTURES / f"format-{name}-{form}.zip"
    if form == "folder":
        zipfile.ZipFile(stored).extractall(tmp_path / "data")
    else:
        assert main(["restore", str(stored), "--data-dir", str(tmp_path / "data")]) == 0


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("form", ["folder", "backup"])
def test_a_workspace_of_each_format_opens_whole(make_client, tmp_path, form, version):
    unpack(version, form, tmp_path)
    client, expected = make_client(), json.loads((FIXTURES / f"format-{version}-expected.json").read_text())
    for identity, text in expected["tables"].items():
        assert client.http.get(f"download/dataset/{identity}").text == text
    for page, spec in expected["specs"].items():
        shown = client.open(page)
        assert shown.errors == []
        assert {key: shown.reply["record"]["spec"][key] for key in spec} == spec
    assert "Rates up" in str(client.open("stress").set({"tab": "compare"}).exhibits["compared"])
    report = client.http.post("download/report/html", params={"name": "Financial stability report"}).text
    assert all(text in report for text in ("Banco de prueba", "Typed commentary.", "Edited title", "data:image/png"))
    remembered = client.add("new.csv", b"Fecha;Saldo\n2021-01;2.500\n2021-02;2.510")
    assert "2500.0" in client.http.get(f"download/dataset/{remembered}").text
    for identity, label in expected.get("labels", {}).items():
        assert label in client.open("data").set({"@data": identity}).everything
    for identity, text in expected.get("bin", {}).items():
        client.open("bin").do("restore", identity)
        assert client.http.get(f"download/dataset/{identity}").text == text


@pytest.mark.parametrize("form", ["folder", "backup", "study"])
def test_a_study_of_format_2_opens_whole(make_client, tmp_path, form, digits_as_released):
    expected = json.loads((FIXTURES / "format-2-studies-expected.json").read_text())
    if form == "study":
        client = make_client()
        client.study = client.http.put("upload/study", content=(FIXTURES / "format-2-study.zip").read_bytes()).json()[
            "id"
        ]
    else:
        unpack("2-studies", form, tmp_path)
        client = make_client()
        client.study = expected["id"]
        assert expected["basis"] in client.open("report").texts("basis")
        assert all(name in client.open("bin").everything for name in ("Descartado", "Informe de marzo, copy"))
    assert {page: client.open(page).texts("value") for page in expected["figures"]} == expected["figures"]
    assert client.open("indicator").exhibits["indicator"]["basis"] == expected["basis"]
    assert "is spliced in Jan 2013" in client.open("forecasts").exhibits["fan"]["caution"]
    assert "Doble" in str(client.open("stress", tab="compare").exhibits["compared"]["rows"])


def test_a_newer_format_is_refused(site):
    site.write(catalogue.meta.update().values(value="99"))
    with pytest.raises(InputError, match="newer Cartera"):
        Site(site.config)


def test_backup_and_restore(client, tmp_path, capsys):
    dataset = client.add("b.csv", balances_csv())
    archive, old, new = str(tmp_path / "backup.zip"), str(tmp_path / "data"), tmp_path / "new"
    assert main(["backup", archive, "--data-dir", old]) == 0
    assert main(["restore", archive, "--data-dir", old]) == 2
    (tmp_path / "cut.zip").write_bytes((tmp_path / "backup.zip").read_bytes()[:-99])
    assert main(["restore", str(tmp_path / "cut.zip"), "--data-dir", str(new)]) == 2
    assert "already holds data" in capsys.readouterr().err
    assert main(["restore", archive, "--data-dir", str(new)]) == 0
    restored = store.Datasets(workspace.enter(Site(Config(new)), workspace.LOCAL, None))
    assert next(restored.rows_of(restored.get(dataset))).to_csv(
        index=False, lineterminator="\n"
    ) == balances_csv().decode().replace("\r", "")


@pytest.mark.parametrize(
    ("writer", "failing"),
    [("os.fsync", 0), *(("os.rename", count) for count in range(4)), ("services.datasets.store.Datasets._save", 0)],
)
def test_a_failed_write_leaves_the_dataset_as_it_was(client, tmp_path, monkeypatch, writer, failing):
    def full(*arguments):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "full")
        return rename(*arguments)

    def state():
        files = [*(tmp_path / "data/workspaces").rglob("*"), *(tmp_path / "data/scratch").iterdir()]
        return client.http.get(f"download/dataset/{dataset}").text, sorted(files)

    dataset, calls, rename = client.add("b.csv", balances_csv()), iter(range(9)), os.rename
    before = state()
    monkeypatch.setattr(writer, full)
    assert "disk is full" in client.upload("c.csv", balances_csv(80), into=dataset).json()["error"]
    assert state() == before


def test_an_account_adopts_the_single_users_workspace(client, tmp_path, monkeypatch, capsys):
    dataset, where = client.add("b.csv", balances_csv()), ["--data-dir", str(tmp_path / "data")]
    monkeypatch.setattr("sys.stdin", io.StringIO("short\na long test password\n"))
    assert [
        main(["user", action, "ana", *where]) for action in ("adopt", "add", "add", "adopt", "disable", "list")
    ] == [2, 2, 0, 0, 0, 0]
    assert "ana\tpassword\tdisabled" in capsys.readouterr().out
    assert store.Datasets(workspace.enter(Site(Config(tmp_path / "data")), "ana", None)).get(dataset)
    assert main(["audit", *where]) == 0
    assert ",ana,account_disabled," in capsys.readouterr().out


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set with Linux's prlimit")
@pytest.mark.server
def test_bad_files_leave_a_server_capped_at_2_gb_up_and_its_workspace_intact(tmp_path):
    with Server(tmp_path, command=["prlimit", f"--data={2 * 2**30}", *CARTERA]) as server:
        client = server.client()
        dataset = client.add("b.csv", balances_csv())
        before = client.open("indicator").exhibits
        for name, (content, words) in refused().items():
            assert words in client.upload(name, content).json()["error"]
            assert words in client.upload(name, content, into=dataset).json()["error"]
        assert [path.name for path in (server.data / "workspaces/local").iterdir()] == [dataset]
        client.add("stray.xlsx", stray_cell("XFD600"))
        assert client.open("indicator").exhibits == before
    assert "Worker" not in server.log.read_text()
