"""Which commands may make an installation, and where its catalogue goes."""

import io
import sqlite3
import zipfile
from contextlib import closing

import pytest

from cartera.cli import main
from models.core.messages import InputError
from services.operations import worker
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import accounts

PASSWORD = "a long test password"
NEED_ONE = ["backup good.zip", "audit", "worker", "user list"] + [
    f"user {action} ana" for action in ("password", "disable", "enable", "adopt")
]


@pytest.fixture(autouse=True)
def terminal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n" * 3))
    monkeypatch.setenv("CARTERA_BROKER_URL", "memory://")
    monkeypatch.setattr(worker, "WAIT_SECONDS", 0)
    (tmp_path / "good.zip").write_bytes(b"a good backup")


def everything(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("command", NEED_ONE)
@pytest.mark.parametrize(
    ("folder", "database"),
    [
        ("mistyped/data", ""),
        ("other", ""),
        ("blank", ""),
        ("right", ""),
        ("mistyped", "right.db"),
        ("other", "right.db"),
        ("right", "mistyped.db"),
        ("right", "other.db"),
    ],
)
def test_a_command_that_needs_an_installation_makes_nothing(tmp_path, monkeypatch, capsys, command, folder, database):
    Site(Config(tmp_path / "right", database_url="sqlite:///right.db")).engine.dispose()
    (tmp_path / "other").mkdir()
    (tmp_path / "blank").mkdir()
    (tmp_path / "blank/catalogue.sqlite").touch()
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("CREATE TABLE meta (anything)")
    monkeypatch.setenv("CARTERA_DATABASE_URL", database and f"sqlite:///{database}")
    before = everything(tmp_path)
    assert main([*command.split(), "--data-dir", folder]) == 2
    assert "no Cartera installation" in capsys.readouterr().err
    assert everything(tmp_path) == before


@pytest.mark.parametrize("database", ["", "sqlite:///elsewhere.db"])
def test_adding_the_first_user_says_that_it_made_an_installation(tmp_path, monkeypatch, capsys, database):
    monkeypatch.setenv("CARTERA_DATABASE_URL", database)
    assert main(["user", "add", "not a name", "--data-dir", "data"]) == 2
    assert not (tmp_path / "data").exists()
    assert main(["user", "add", "ana", "--data-dir", "data"]) == 0
    assert f"new installation in {tmp_path / 'data'}" in capsys.readouterr().err
    assert main(["user", "add", "luis", "--data-dir", "data"]) == 0
    assert main(["backup", "good.zip", "--data-dir", "data"]) == 0
    assert capsys.readouterr().err == ""


def test_a_worker_waits_for_the_web_server_to_make_the_installation(tmp_path, monkeypatch):
    config = Config(tmp_path / "data")
    monkeypatch.setattr(worker, "WAIT_SECONDS", 30)
    monkeypatch.setattr(worker.time, "sleep", lambda _seconds: accounts.add(Site(config), "ana", PASSWORD))
    assert [user.name for user in accounts.everyone(worker.awaited(config))] == ["ana"]


@pytest.mark.parametrize("name", ["a?b", "a%20b", "50%", "a#b", "año de crédito", "a?mode=memory", "[a]*"])
def test_the_catalogue_is_inside_a_folder_of_any_name(tmp_path, name):
    folder = tmp_path / "parent" / name
    accounts.add(Site(Config(folder)), "ana", PASSWORD)
    assert list(folder.parent.iterdir()) == [folder] and (folder / "catalogue.sqlite").is_file()
    assert main(["backup", "good.zip", "--data-dir", str(folder)]) == 0


@pytest.mark.parametrize(("name", "stray"), [("a?b", "a"), ("a%20b", "a b/catalogue.sqlite")])
def test_a_catalogue_left_outside_the_folder_is_not_replaced_by_an_empty_one(tmp_path, name, stray):
    config, stray = Config(tmp_path / name), tmp_path / stray
    accounts.add(site := Site(config), "ana", PASSWORD)
    site.engine.dispose()
    stray.parent.mkdir(exist_ok=True)
    (config.data_dir / "catalogue.sqlite").rename(stray)
    for create in (True, False):
        with pytest.raises(InputError, match="outside") as refusal:
            Site(config, create=create)
        assert f"'{stray}'" in str(refusal.value)
    stray.rename(config.data_dir / "catalogue.sqlite")
    assert [user.name for user in accounts.everyone(Site(config))] == ["ana"]


def test_a_new_folder_does_not_claim_its_neighbours_catalogue(tmp_path):
    accounts.add(Site(Config(tmp_path / "a b")), "ana", PASSWORD)
    (tmp_path / "a%20b").mkdir()
    assert accounts.everyone(Site(Config(tmp_path / "a%20b"))) == []


def test_a_damaged_catalogue_gives_a_sentence(tmp_path, capsys):
    (tmp_path / "catalogue.sqlite").write_text("not a database" * 100)
    assert main(["audit", "--data-dir", "."]) == 2
    assert "cannot be opened" in capsys.readouterr().err


def test_a_backup_replaces_neither_a_fuller_backup_nor_the_catalogue(tmp_path):
    with zipfile.ZipFile("good.zip", "w") as archive:
        archive.writestr("workspaces/local/1/a.upload", "data")
    assert main(["user", "add", "ana", "--data-dir", "mistyped"]) == 0
    before = (tmp_path / "good.zip").read_bytes()
    for target in ("good.zip", "mistyped/catalogue.sqlite", "mistyped"):
        assert main(["backup", target, "--data-dir", "mistyped"]) == 2
    assert (tmp_path / "good.zip").read_bytes() == before
    assert main(["user", "list", "--data-dir", "mistyped"]) == 0


@pytest.mark.parametrize("name", ["missing.zip", "good.zip"])
def test_restoring_what_is_no_backup_makes_no_installation(tmp_path, name):
    assert main(["restore", name, "--data-dir", "new"]) == 2
    assert not (tmp_path / "new").exists()
