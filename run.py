"""Set Cartera up in .venv and run it. This file needs only Python.

python run.py serve [options]    or any other cartera command
python run.py test [options]     the tests; options go to pytest
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def call(*command: object) -> None:
    if code := subprocess.call([str(part) for part in command], cwd=ROOT):
        sys.exit(code)


def install(requirements: str) -> None:
    """Do nothing, and so need no network, unless the pinned versions have changed."""
    done = ROOT / ".venv" / f"{requirements}.installed"
    wanted = hashlib.sha256((ROOT / requirements).read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if done.exists() and done.read_text() == wanted:
        return
    print("Setting up. This takes a few minutes the first time.", flush=True)
    call(sys.executable, "-m", "venv", ROOT / ".venv")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    call(*pip, "-r", requirements)
    call(*pip, "--no-deps", "--editable", ".")
    call(PYTHON, "-m", "compileall", "-q", "app.py", "cartera", "components", "models", "pages", "services")
    done.write_text(wanted)


def install_browser() -> None:
    if os.environ.get("CARTERA_TEST_BROWSER") or any(
        map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    ):
        return
    if (
        Path("/etc/debian_version").exists()
        and os.geteuid() == 0
        and "Ubuntu" not in Path("/etc/os-release").read_text()
    ):
        call("apt-get", "update", "-qq")
        call("apt-get", "install", "-y", "-qq", "--no-install-recommends", "chromium", "fonts-liberation")
    else:
        call(PYTHON, "-m", "playwright", "install", "chromium")


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before anything has checked the version)
        sys.exit("Cartera needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("requirements-dev.txt")
        if "not server" not in arguments:
            install_browser()
        call(PYTHON, "-m", "pytest", *arguments[1:])
        return
    install("requirements.txt")
    command = [str(PYTHON), "-P", "-m", "cartera", *(arguments or ["serve"])]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


if __name__ == "__main__":
    main(sys.argv[1:])
