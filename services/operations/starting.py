"""Answer a browser at once, while the app is still loading."""

import contextvars
import gc
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from typing import Any

APP_FAILED_TO_LOAD = 4  # the exit status at which gunicorn stops, instead of starting another worker
SEEN = "cartera_starting=1"
PAGE = """<!DOCTYPE html>
<html lang="es"><meta charset="utf-8"><title>Cartera</title>
<body style="font: 16px Georgia, serif; color: #1c2733; background: #f5f6f8; margin: 20vh auto; max-width: 30em">
<h1>Cartera</h1><p>Cartera se está iniciando.</p><p lang="en">Cartera is starting.</p>
"""


class Starting:
    """A WSGI app in front of the one that `load` gives.

    Until that is ready, a browser gets PAGE, which asks again. That second request waits, as all others do, and the
    browser shows PAGE meanwhile.
    """

    def __init__(self, load: Callable[[], Any]) -> None:
        self.loaded = threading.Event()
        context = contextvars.copy_context()  # Dash sets a variable of it on import, and needs it to build an app
        threading.Thread(target=context.run, args=[self._load, load], daemon=True).start()

    def _load(self, load: Callable[[], Any]) -> None:
        gc.disable()  # libraries leave no garbage as they load, and looking for it takes a sixth of the time
        try:
            self.app = load()
        except Exception:
            traceback.print_exc()
            sys.stderr.flush()
            os._exit(APP_FAILED_TO_LOAD)
        gc.freeze()
        gc.enable()
        self.loaded.set()

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        is_visit = environ["REQUEST_METHOD"] == "GET" and "text/html" in environ.get("HTTP_ACCEPT", "")
        if is_visit and not self.loaded.is_set() and SEEN not in environ.get("HTTP_COOKIE", ""):
            headers = {
                "Content-Type": "text/html; charset=utf-8",
                "Cache-Control": "no-store",
                "Refresh": "1",
                "Set-Cookie": f"{SEEN}; Max-Age=5; SameSite=Lax; HttpOnly",
            }
            start_response("200 OK", list(headers.items()))
            return [PAGE.encode()]
        self.loaded.wait()
        return self.app(environ, start_response)
