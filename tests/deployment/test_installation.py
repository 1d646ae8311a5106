"""Install into new environments outside the checkout: as the Dockerfile does, and from a git URL."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.support.data import ROOT
from tests.support.manual import python_in, write_example_files
from tests.support.samples import series_csv
from tests.support.server import Server, until

pytestmark = pytest.mark.deployment


def shell(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def runs_a_spec(environment, folder):
    (folder / "s.csv").write_bytes(series_csv())
    (folder / "spec.toml").write_text('kind = "var"\ndata = ["s.csv"]\nvariables = ["npl", "y0"]\nmethod = "ols"')
    command = ["run", "spec.toml", "--out", "out", "--report", "--language", "es"]
    shell(environment / "bin" / "cartera", *command, cwd=folder, env={"PATH": "/usr/bin:/bin"})
    assert "pronóstico" in (folder / "out/report.html").read_text()


def test_the_images_install_and_start_commands(tmp_path):
    recipe = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    environment, source = tmp_path / "environment", tmp_path / "source"
    source.mkdir()
    for name in shell("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name)
    shell(sys.executable, "-m", "venv", environment)
    path = {"PATH": f"{environment}/bin:/usr/bin:/bin", "PYTHONPATH": ""}
    path |= {"PIP_COMPILE": "0", "PYTHONDONTWRITEBYTECODE": ""}  # to compile only what is imported
    web = Server(tmp_path, cwd=tmp_path, environment=path | {"CARTERA_DATA_DIR": str(tmp_path / "image")})
    installs = re.findall(r"^RUN (pip .*)", recipe, re.MULTILINE)
    assert "pip wheel" in installs[-1]
    for command in installs:
        shell("sh", "-ec", command, cwd=source, env=web.environment)
    shutil.rmtree(source)
    runs_a_spec(environment, tmp_path)
    with Server(tmp_path, command=[environment / "bin" / "cartera"], cwd=tmp_path, environment=path) as server:
        client = server.client()
        assert "indicator" in client.open("indicator").exhibits
        assert "window.cartera" in client.http.get("assets/widgets.js").text

    start, check = (
        json.loads(re.search(rf"^{word}.*?(\[.*\])$", recipe, re.MULTILINE)[1]) for word in ("CMD", "HEALTHCHECK")
    )
    web.command = [part.replace("0.0.0.0:8050", f"127.0.0.1:{web.port}") for part in start]
    check = [part.replace("8050", str(web.port)) for part in check]
    assert subprocess.run(check, env=web.environment, capture_output=True).returncode != 0
    with web:
        until(lambda: subprocess.run(check, env=web.environment).returncode == 0)
        assert web.client().http.get("_dash-layout").status_code == 401


def test_from_a_git_url_for_a_notebook(tmp_path):
    environment = tmp_path / "environment"
    shell(sys.executable, "-m", "uv", "venv", "--python", sys.executable, environment)
    shell(
        sys.executable,
        "-m",
        "uv",
        "pip",
        "install",
        "--python",
        environment / "bin/python",
        f"cartera @ git+{ROOT.as_uri()}",
        cwd=tmp_path,
    )
    write_example_files(tmp_path)
    notebook = [environment / "bin" / "python", "-c", python_in("python.md")]
    assert "q95" in shell(*notebook, cwd=tmp_path, env={"PATH": "/usr/bin:/bin"}) and (tmp_path / "fan.html").exists()
    assert list(environment.glob("lib/*/site-packages/assets/widgets.js"))
