"""Serve the app with gunicorn, or with waitress on Windows and macOS."""

import ipaddress
import socket
import sys
from collections.abc import Callable
from typing import Any

from models.core.messages import InputError
from services.operations.starting import Starting
from services.reading.options import MOST_UPLOAD_BYTES
from services.storage.config import Config
from services.storage.site import Site

THREADS = 16
WITHOUT_FORK = ("win32", "darwin")  # macOS may kill a forked process once NumPy has loaded the system's libraries
ROOM_FOR_NAMES = 2**22  # bytes, for the list of names and sizes that goes before the files of an upload


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def _require_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, OverflowError):
        raise InputError(
            "Cartera cannot listen on {host}, port {port}: it may be running already. Choose another with --port.",
            host=host,
            port=str(port),
        ) from None


def serve(load: Callable[[], Any], config: Config, host: str, port: int, workers: int) -> None:
    _require_free(host, port)
    Site(config).engine.dispose()  # so that a bad folder or a newer format is one clear message
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    print(f"Cartera is starting at http://{address}{config.path_prefix} with its data in {config.data_dir}", flush=True)
    if config.sign_in:
        print("Sign-in is required. Add an account with: cartera user add NAME", flush=True)
    if sys.platform in WITHOUT_FORK:
        if workers > 1:
            print("On this system Cartera serves from one process, whatever --workers says.", flush=True)
        serve_with_waitress(Starting(load), address, config)
    else:
        _serve_with_gunicorn(load, address, workers)


def serve_with_waitress(app: Any, address: str, config: Config) -> None:
    import waitress

    waitress.serve(
        app,
        listen=address,
        threads=THREADS,
        max_request_body_size=MOST_UPLOAD_BYTES + ROOM_FOR_NAMES,
        clear_untrusted_proxy_headers=config.sign_in and not config.proxies,  # the gate must see them to refuse them
    )


def _serve_with_gunicorn(load: Callable[[], Any], address: str, workers: int) -> None:
    from gunicorn.app.base import BaseApplication

    class Server(BaseApplication):
        def load_config(self) -> None:
            options = {"bind": address, "workers": workers, "threads": THREADS, "timeout": 300, "graceful_timeout": 5}
            for name, value in (options | {"loglevel": "warning", "control_socket_disable": True}).items():
                if name in self.cfg.settings:
                    self.cfg.set(name, value)

        def load(self) -> Any:
            return Starting(load)

    Server().run()
