"""A department's installation on loopback: PostgreSQL, Redis, a Celery worker and two gunicorn workers."""

import glob
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.server import CARTERA, Process, Server, free_port, listening

PASSWORD = "a long test password"


def postgres(folder, port):
    tools = Path(max(glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=shutil.which("initdb"))).parent
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}  # PostgreSQL will not run as root
    if owner:
        shutil.chown(folder, "postgres")
    initialise = [tools / "initdb", "-D", folder / "db", "-U", "cartera", "-A", "trust", "-E", "UTF8", "--no-sync"]
    subprocess.run(initialise, check=True, capture_output=True, cwd=folder, **owner)

    def ready():
        return not subprocess.run([tools / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port)]).returncode

    command = [tools / "postgres", "-D", folder / "db", "-h", "127.0.0.1", "-p", port, "-k", folder]
    return Process(command, folder / "postgres.log", ready=ready, cwd=folder, **owner)


@pytest.fixture(scope="module")
def department(tmp_path_factory, demo_files):
    folder, database_port, redis_port = tmp_path_factory.mktemp("department"), free_port(), free_port()
    shutil.copytree(demo_files, folder / "data" / "demo")
    environment = {
        "CARTERA_DATA_DIR": str(folder / "data"),
        "CARTERA_DATABASE_URL": f"postgresql+psycopg://cartera@127.0.0.1:{database_port}/postgres",
        "CARTERA_BROKER_URL": f"redis://127.0.0.1:{redis_port}/0",
        "CARTERA_SECURE_COOKIES": "0",
    }
    redis = Process(
        ["redis-server", "--bind", "127.0.0.1", "--port", redis_port, "--save", ""],
        folder / "redis.log",
        ready=lambda: listening(redis_port),
        cwd=folder,
    )
    worker = Process(
        [*CARTERA, "worker"],
        folder / "worker.log",
        environment,
        lambda: "ready." in (folder / "worker.log").read_text(),
    )
    web = Server(folder, environment=environment)
    web.command = [
        sys.executable,
        "-m",
        "gunicorn",
        "app:server",
        f"--bind=127.0.0.1:{web.port}",
        "--workers=2",
        "--threads=8",
    ]

    def command(*arguments, text=""):
        return subprocess.run(
            [*CARTERA, *map(str, arguments)],
            input=text,
            env=web.environment,
            text=True,
            capture_output=True,
            check=True,
        ).stdout

    def sign_in(name):
        command("user", "add", name, text=PASSWORD)
        client = web.client()
        assert client.sign_in(name, PASSWORD).status_code == 200
        return client

    with (
        tempfile.TemporaryDirectory() as cluster,
        postgres(Path(cluster), database_port) as database,
        redis,
        web,
        worker,
    ):
        yield SimpleNamespace(web=web, worker=worker, redis=redis, sign_in=sign_in, command=command, folder=folder)
        database.process.send_signal(2)  # a fast shutdown, which also ends its children
        database.process.wait()
