import io
import time

import pytest

from models.core.messages import InputError
from services.datasets.store import Datasets
from services.operations.backup import backup, restore
from services.storage import catalogue
from services.storage.config import Config
from services.storage.site import RESERVE, Site
from services.workspaces import deleted, workspace
from services.workspaces.sweep import sweep
from tests.support.samples import balances_csv


@pytest.fixture
def stored(site):
    datasets = Datasets(workspace.enter(site, "ana"))
    datasets.upload("b.csv", io.BytesIO(balances_csv()))
    return datasets


def folder_of(datasets):
    return datasets.site.folder("workspaces", datasets.workspace.id) / datasets.own[0].id


def test_it_removes_what_a_killed_process_left_and_nothing_that_is_in_use(site, stored):
    folder = folder_of(stored)
    before, lost, dead = sorted(folder.iterdir()), folder.with_name("lost"), site.config.data_dir / "scratch/dead"
    for path in (lost / "new.part", lost / "a.upload", folder / "new.part", folder / "b.upload", dead / "unpacked"):
        path.parent.mkdir(exist_ok=True)
        path.touch()
    with site.scratch() as alive:
        assert sweep(site)
        assert alive.exists()
    assert not lost.exists() and not dead.exists() and sorted(folder.iterdir()) == before
    assert (site.config.data_dir / "reserve").stat().st_size == RESERVE


def test_with_the_wrong_database_it_removes_no_dataset(site, stored, tmp_path):
    before = sorted(folder_of(stored).iterdir())
    assert sweep(Site(Config(site.config.data_dir, database_url=f"sqlite:///{tmp_path / 'empty.sqlite'}")))
    assert sorted(folder_of(stored).iterdir()) == before


def test_the_bin_keeps_a_dataset_for_its_days_and_no_longer(site, stored, monkeypatch):
    folder, now = folder_of(stored), time.time()
    stored.delete(folder.name)
    for days, kept in ((workspace.BIN_DAYS - 0.1, True), (workspace.BIN_DAYS + 0.1, False)):
        monkeypatch.setattr(time, "time", lambda days=days: now + days * 86_400)
        assert sweep(site)
        assert folder.exists() == bool(deleted.listed(stored.workspace)) == kept


def test_a_dataset_that_the_first_release_left_unreachable_blocks_no_backup_and_goes(site, stored, tmp_path):
    folder = folder_of(stored)
    site.write(catalogue.workspaces.delete())
    next(folder.glob("*.upload")).unlink()
    assert backup(site, tmp_path / "backup.zip") == 0
    assert sweep(site)
    assert not folder.exists() and not site.rows(catalogue.datasets.select())


def test_an_empty_installation_replaces_no_backup(site, stored, tmp_path):
    backup(site, target := tmp_path / "backup.zip")
    good = target.read_bytes()
    with pytest.raises(InputError, match="holds no data"):
        backup(Site(Config(tmp_path / "mistyped earlier")), target)
    assert target.read_bytes() == good


def test_a_backup_holds_the_bin(site, stored, tmp_path):
    table = next(stored.rows_of(stored.own[0]))
    stored.delete(stored.own[0].id)
    stored.workspace.delete()
    backup(site, tmp_path / "backup.zip")
    restore(other := Site(Config(tmp_path / "other")), tmp_path / "backup.zip")
    assert sweep(other)
    new = workspace.enter(other, "ana")
    deleted.restore(new, *deleted.listed(new))
    old = workspace.named(other, "ana", stored.workspace.id)
    deleted.restore(old, *deleted.listed(old))
    again = Datasets(old)
    assert next(again.rows_of(again.own[0])).equals(table)
