"""A stored table that was damaged is rebuilt or refused, and never used or backed up."""

import subprocess
import sys
import zipfile

import numpy as np
import pyarrow.parquet as pq
import pytest

from services.operations import backup
from services.storage import cache
from services.storage.catalogue import datasets
from services.workspaces.sweep import sweep
from tests.support.commands import command
from tests.support.data import ROOT
from tests.support.samples import balances_csv, registry_csv


def tables_of(tmp_path, identity):
    """Largest first."""
    found = tmp_path.glob(f"data/workspaces/*/{identity}/*.parquet")
    return sorted((path for path in found if "labels" not in path.name), key=lambda path: -path.stat().st_size)


def restarted(tmp_path):
    cache.forget("local", tmp_path / "data/cache/local")


def flip(path):
    """One bit of the last balance in class D, which leaves a file that Parquet still reads."""
    content = bytearray(path.read_bytes())
    value = np.float64(balances_csv().splitlines()[-1].split(b",")[4]).tobytes()
    content[content.index(value[:5]) + 4] ^= 0x40
    path.write_bytes(content)


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def lose_uploads(tmp_path):
    for path in tmp_path.glob("data/workspaces/*/*/*.upload"):
        path.write_bytes(path.read_bytes().replace(b"920.0", b"820.0", 1))


def as_format_2(site):
    for row in site.rows(datasets.select()):
        body = {key: value for key, value in row.body.items() if key not in ("checksums", "cells")}
        site.write(datasets.update().filter_by(id=row.id).values(body=body))


@pytest.fixture
def stored(client, tmp_path):
    """A dataset's id, its table and its CSV."""
    identity = client.add("b.csv", balances_csv())
    text = client.http.get(f"download/dataset/{identity}").text
    restarted(tmp_path)
    return identity, tables_of(tmp_path, identity)[0], text


@pytest.mark.parametrize("harm", [flip, halve, lambda path: path.unlink()])
def test_a_damaged_table_is_rebuilt_from_its_upload(client, stored, harm):
    identity, table, text = stored
    good = table.read_bytes()
    harm(table)
    assert client.open("indicator").errors == [] and table.read_bytes() == good
    assert client.http.get(f"download/dataset/{identity}").text == text


def test_one_date_of_a_registry_is_checked_and_rebuilt(client, tmp_path):
    identity = client.add("r.csv", registry_csv())
    text = client.http.get(f"download/dataset/{identity}").text
    halve(tables_of(tmp_path, identity)[0])
    assert client.http.get(f"download/dataset/{identity}").text == text


def test_with_no_good_upload_every_page_says_so_and_the_dataset_can_be_deleted(client, stored, tmp_path):
    identity, table, _text = stored
    flip(table)
    lose_uploads(tmp_path)
    assert "is damaged or missing" in client.open("indicator").errors[0]
    assert "is damaged or missing" in client.http.get(f"download/dataset/{identity}").json()["error"]
    table.unlink()
    shown = client.open("data")
    assert "is damaged or missing" in shown.errors[0] and "intact" not in shown.everything
    assert "The stored copy of" in shown.press("again").errors[-1]
    assert shown.press("delete").errors == [] and client.open("bin").press("purge").errors == []


def test_uploading_the_file_again_mends_both(client, stored, tmp_path):
    identity, table, text = stored
    halve(table)
    lose_uploads(tmp_path)
    client.store("b.csv", balances_csv(), known="replace")
    assert client.http.get(f"download/dataset/{identity}").text == text


def test_an_older_table_is_compared_with_its_upload_when_first_used(client, stored, site, tmp_path):
    identity, table, text = stored
    as_format_2(site)
    assert "differs from" not in client.open("indicator").everything
    as_format_2(site)
    flip(table)
    restarted(tmp_path)
    assert "differs from" in client.open("indicator").exhibits["indicator"]["caution"]
    assert "differs from" not in client.open("data").press("again").everything
    restarted(tmp_path)
    assert client.http.get(f"download/dataset/{identity}").text == text


def test_a_table_that_another_version_of_parquet_wrote_is_rebuilt_too(client, stored, site, tmp_path):
    identity, table, text = stored
    pq.write_table(pq.read_table(table), table, compression="none")
    as_format_2(site)
    client.open("data")
    flip(table)
    restarted(tmp_path)
    assert client.http.get(f"download/dataset/{identity}").text == text


def test_a_backup_mends_what_it_can_and_else_keeps_the_good_backup(stored, tmp_path):
    _identity, table, _text = stored
    target, good = tmp_path / "backup.zip", table.read_bytes()
    halve(table)
    assert command("backup", target, "--data-dir", tmp_path / "data").code == 0
    assert zipfile.ZipFile(target).read(table.relative_to(tmp_path / "data").as_posix()) == good
    before = target.read_bytes()
    for harm in (lambda: lose_uploads(tmp_path), lambda: halve(table)):
        harm()
        refused = command("backup", target, "--data-dir", tmp_path / "data")
        assert refused.code == 2 and "b.csv" in refused.said and target.read_bytes() == before


def test_an_older_table_that_is_cut_off_fails_the_backup(stored, site, tmp_path):
    as_format_2(site)
    halve(stored[1])
    assert command("backup", tmp_path / "b.zip", "--data-dir", tmp_path / "data").code == 2
    assert not (tmp_path / "b.zip").exists()


def test_a_restore_names_what_came_damaged_and_keeps_the_rest(stored, tmp_path):
    command("backup", tmp_path / "good.zip", "--data-dir", tmp_path / "data")
    with zipfile.ZipFile(tmp_path / "good.zip") as good, zipfile.ZipFile(tmp_path / "bad.zip", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name)[: None if name == backup.INDEX else -9])
    restored = command("restore", tmp_path / "bad.zip", "--data-dir", tmp_path / "new")
    assert restored.code == 2 and "was restored" in restored.said and "b.csv" in restored.said
    assert list((tmp_path / "new").rglob("*.upload"))


def test_what_a_killed_backup_left_is_swept(site, tmp_path):
    killed = "import os, sys, zipfile, cartera.cli as c; zipfile.ZipFile.writestr = lambda *_: os._exit(9); c.main()"
    arguments = ["backup", tmp_path / "b.zip", "--data-dir", site.config.data_dir]
    assert subprocess.run([sys.executable, "-c", killed, *arguments], cwd=ROOT, check=False).returncode == 9
    (other := tmp_path / "film.part").touch()
    assert len(list(tmp_path.glob("*.part"))) == 2
    assert sweep(site) and list(tmp_path.glob("*.part")) == [other]


def test_a_damaged_result_in_the_cache_is_not_used(tmp_path):
    cache.store(path := tmp_path / "a.pickle", "3.25%")
    assert cache.load(path) == "3.25%"
    path.write_bytes(path.read_bytes().replace(b"3.25", b"3.58"))
    assert cache.load(path) is None
