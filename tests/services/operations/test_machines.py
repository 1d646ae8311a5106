"""Cartera starts on machines that are set up unlike the developer's."""

import mimetypes
import os
import re
import shutil
import subprocess
import sys

from tests.support.data import ROOT
from tests.support.samples import series_csv


def test_scripts_and_styles_keep_their_types_whatever_the_windows_registry_says(make_client, monkeypatch):
    mimetypes.init()
    for suffix in (".js", ".css", ".svg"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    http = make_client().http
    addresses = re.findall(r'(?:src|href)="(/[^"]+)"', http.get("").text)
    served = {
        (address.split("?")[0].rsplit(".", 1)[1], http.get(address).headers["Content-Type"].split(";")[0])
        for address in addresses
    }
    assert served == {("js", "text/javascript"), ("css", "text/css"), ("svg", "image/svg+xml")}


def test_it_runs_where_neither_the_installation_nor_the_home_folder_can_be_written(tmp_path):
    """A file stands where each cache folder would go, which stops the superuser too."""
    installed, home, temporary = tmp_path / "installed", tmp_path / "home", tmp_path / "temporary"
    for name in ("cartera", "components", "models", "pages", "services"):
        shutil.copytree(ROOT / name, installed / name, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(installed.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()
    home.touch()
    temporary.mkdir()
    (tmp_path / "s.csv").write_bytes(series_csv())
    script = """
import cartera, services.operations.warm_up
spec = {"kind": "var", "data": ["s.csv"], "variables": ["npl", "y0"], "method": "ols"}
cartera.run(spec).save("out", True)
print(cartera.__file__)
"""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_", "MPL"))}
    environment = inherited | {"PYTHONPATH": str(installed), "HOME": str(home), "TMPDIR": str(temporary)}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert str(installed) in done.stdout and "<img" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert list(temporary.iterdir()) == []


def test_compose_builds_its_image_once():
    shared, services = (ROOT / "compose.yaml").read_text().split("\nservices:")
    assert "build:" not in shared and services.count("build:") == 1
