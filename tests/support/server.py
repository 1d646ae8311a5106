"""Real processes on the loopback address."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time

import httpx

from tests.support.client import Client
from tests.support.data import ROOT

CARTERA = [sys.executable, "-m", "cartera"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(condition, seconds=90, pause=0.1):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(pause)
    return found


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process:
    """A command and its children, which can be killed and started again."""

    def __init__(self, command, log, environment=None, ready=lambda: True, **options):
        self.command, self.log, self.ready, self.options = list(map(str, command)), log, ready, options
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith("CARTERA_")} | (
            environment or {}
        )

    def start(self):
        with self.log.open("ab") as output:
            options = {"cwd": ROOT, "start_new_session": True} | self.options
            self.process = subprocess.Popen(self.command, env=self.environment, stdout=output, stderr=output, **options)
        try:
            until(lambda: self.process.poll() is not None or self.ready())
        except BaseException:
            self.kill()
            raise
        assert self.process.poll() is None, self.log.read_text()
        return self

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL) if hasattr(os, "killpg") else self.process.kill()
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.kill()


class Server(Process):
    def __init__(self, folder, *flags, command=CARTERA, environment=None, prefix="/", **options):
        self.port, self.data = free_port(), folder / "data"
        self.url = f"http://127.0.0.1:{self.port}{prefix}"
        serve = [*command, "serve", "--port", self.port, "--data-dir", self.data, *flags]
        super().__init__(serve, folder / "server.log", environment, self.healthy, **options)

    def healthy(self):
        with contextlib.suppress(httpx.TransportError):
            return httpx.get(f"{self.url}health", trust_env=False, timeout=30).status_code == 200

    def kill(self):
        super().kill()
        until(lambda: not listening(self.port))

    def client(self):
        limits = httpx.Limits(max_keepalive_connections=0)  # so that requests spread over the workers
        return Client(httpx.Client(base_url=self.url, trust_env=False, timeout=300, limits=limits))
