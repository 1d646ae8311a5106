import io
import math
import os
import subprocess
import sys

import pytest

from cartera.cli import main
from services.storage.config import Config
from tests.support.data import ROOT
from tests.support.server import free_port

BAD = {
    "SESSION_HOURS": ["0,5", "0", "-1", "nan", "8h"],
    "IDLE_MINUTES": ["0", "half"],
    "QUOTA_GB": ["20 GB", "-1"],
    "PROXIES": ["yes", "1.5", "-1"],
    "MIN_DEBTORS": ["0", "five"],
    "ALLOW_PROXY_WITHOUT_SIGN_IN": ["no"],
    "PATH_PREFIX": ["/<risk>", "a?b", "https://example.test/risk", "../a"],
    "OIDC_ISSUER": ["example.test", "https://[", "https://example.test"],  # the last has no client id
    "OIDC_CA_FILE": ["/no/such/authority.pem", __file__, os.devnull],
    "BROKER_URL": ["SECRET", "rediz://:SECRET@127.0.0.1/0", "redis://:SECRET@127.0.0.1:port/0"],
    "DATABASE_URL": [
        "SECRET",
        "postgre://ana:SECRET@127.0.0.1/c",
        "mysql+pymysql://ana:SECRET@127.0.0.1/c",
        "postgresql+psycopg://ana:SECRET@127.0.0.1:port/c",
        "sqlite:///no/such/SECRET.db",
    ],
}


@pytest.mark.parametrize(("name", "value"), [(name, value) for name, values in BAD.items() for value in values])
def test_a_bad_setting_is_named_in_a_sentence_that_holds_no_secret(tmp_path, monkeypatch, capsys, name, value):
    monkeypatch.setenv(f"CARTERA_{name}", value)
    monkeypatch.setattr("sys.stdin", io.StringIO("a long test password\n"))
    assert main(["user", "add", "ana", "--data-dir", str(tmp_path)]) == 2
    said = capsys.readouterr().err
    assert f"CARTERA_{name}" in said and "SECRET" not in said and said.count("\n") == 1


def test_good_settings(tmp_path, monkeypatch):
    settings = {"SESSION_HOURS": "0.5", "IDLE_MINUTES": " 10 ", "SECURE_COOKIES": "true", "PATH_PREFIX": "risk/a-1.0"}
    for name, value in (settings | {"PROXIES": "2", "QUOTA_GB": "", "BROKER_URL": "redis://127.0.0.1/0"}).items():
        monkeypatch.setenv(f"CARTERA_{name}", value)
    assert Config.from_environment(tmp_path) == Config(
        tmp_path,
        session_hours=0.5,
        idle_minutes=10,
        path_prefix="/risk/a-1.0/",
        proxies=2,
        broker_url="redis://127.0.0.1/0",
    )


def test_settings_that_the_first_release_took_mean_what_they_did(tmp_path, monkeypatch):
    for name, value in {"SESSION_HOURS": "inf", "QUOTA_GB": "inf", "SECURE_COOKIES": "false"}.items():
        monkeypatch.setenv(f"CARTERA_{name}", value)
    config = Config.from_environment(tmp_path)
    assert (config.session_hours, config.quota_gb, config.secure_cookies) == (math.inf, math.inf, True)


@pytest.mark.parametrize("command", ["serve --workers 0", "worker --concurrency -1"])
def test_a_count_of_processes_is_at_least_one(capsys, command):
    with pytest.raises(SystemExit, match="2"):
        main([*command.split(), "--help"])
    assert "1 or more" in capsys.readouterr().err


@pytest.mark.server
@pytest.mark.skipif(sys.platform == "win32", reason="gunicorn does not run on Windows")
def test_gunicorn_stops_with_the_sentence(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "gunicorn", "app:server", f"--bind=127.0.0.1:{free_port()}", "--workers=2"],
        env=os.environ | {"CARTERA_DATA_DIR": str(tmp_path), "CARTERA_SESSION_HOURS": "0,5", "HOME": str(tmp_path)},
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode and "error: CARTERA_SESSION_HOURS" in done.stderr
    # gunicorn prints a traceback of its own if the second worker stops while it is halting for the first
    assert 'app.py", line' not in done.stderr.replace("wsgiapp.py", "") and "InputError" not in done.stderr
