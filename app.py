"""Builds the Dash app. `gunicorn app:server` serves it, always with sign-in."""

import functools
import gc
import mimetypes
import sys
import threading
from pathlib import Path
from typing import Any

import dash
from dash import Dash
from flask import Flask, g
from sqlalchemy import select
from werkzeug.middleware.proxy_fix import ProxyFix

from components.i18n import say, style
from components.shell import shell
from models.core.messages import InputError
from models.core.threads import limit_threads
from pages import (
    data,
    deleted,
    forecasting,
    indicator,
    lenders,
    losses,
    macro,
    overview,
    report,
    stress,
    study,
    workspaces,
)
from pages.engine import callbacks
from pages.routes import files, gate, paragraphs
from services.datasets import demo
from services.operations.starting import APP_FAILED_TO_LOAD
from services.operations.warm_up import warm_up
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces.sweep import sweep, sweep_hourly

NAVIGATION = [
    module.PAGE for module in (overview, data, indicator, macro, losses, forecasting, stress, lenders, report)
]
PAGES = {page.name: page for page in [*NAVIGATION, study.PAGE, study.NEW_PAGE, workspaces.PAGE, deleted.PAGE]}

# Python takes these from the Windows registry, where other programs change them, and a browser refuses a wrong one.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

# dash-mantine-components 3 leaves the page blank under React 18. The only other way to choose the version is the
# variable REACT_VERSION, which Dash calls experimental and reads only if it is set before Dash is first imported.
dash._dash_renderer._set_react_version("19.2.4")


class _Cartera(Dash):
    def interpolate_index(self, **parts: str) -> str:  # type: ignore[override]
        icon = f'<link rel="icon" href="{self.get_asset_url("favicon.svg")}">'
        return (
            super()
            .interpolate_index(**parts | {"favicon": icon})
            .replace("<html>", f'<html lang="{style().language}">', 1)
        )


def _frame() -> Any:
    account = g.user if g and "user" in g and g.site.config.sign_in else None
    return shell([(say(page.title), page.path) for page in NAVIGATION], account, gate.CSRF_COOKIE)


def _server(site: Site) -> Flask:
    for suffix, media_type in MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    config, server = site.config, Flask("cartera", static_folder=None)
    server.config.update(
        SECRET_KEY=site.secret_key(),
        SESSION_COOKIE_NAME="cartera_session",
        SESSION_COOKIE_PATH=config.path_prefix,
        SESSION_COOKIE_SECURE=config.secure_cookies,
        SESSION_COOKIE_SAMESITE="Lax",
    )
    server.register_blueprint(files.routes, url_prefix=config.path_prefix)
    server.register_blueprint(paragraphs.routes, url_prefix=config.path_prefix)
    if config.sign_in:
        from pages.routes import sign_in  # its libraries load slowly, and a single user needs none

        server.register_blueprint(sign_in.blueprint(server, site), url_prefix=config.path_prefix)
        if hops := config.proxies:
            server.wsgi_app = ProxyFix(server.wsgi_app, x_for=hops, x_proto=hops, x_host=hops)  # type: ignore[method-assign]

    @server.get(f"{config.path_prefix}health")
    def health() -> str:
        site.row(select(1))
        return "ok"

    return server


def create_app(config: Config, warm: bool = True) -> Dash:
    limit_threads()
    site = Site(config)
    sweep(site)
    server = _server(site)
    gate.install(server, site, lambda: list(app.csp_hashes()))  # before Dash, so that its checks come first
    app = _Cartera(
        __name__,
        server=server,  # type: ignore[arg-type]
        use_pages=True,
        pages_folder="",
        assets_folder=str(Path(__file__).parent / "assets"),
        url_base_pathname=config.path_prefix,
        title="Cartera",
        update_title="",
        suppress_callback_exceptions=True,
        include_pages_meta=False,
        csrf_token_name=gate.CSRF_COOKIE,
        csrf_header_name=gate.CSRF_HEADER,
    )
    app.layout = _frame
    callbacks.register(app, PAGES)
    if warm:
        threading.Thread(target=_prepare, args=[config], daemon=True).start()
        threading.Thread(target=sweep_hourly, args=[site], daemon=True).start()
    return app


def _prepare(config: Config) -> None:
    demo.datasets(config.data_dir)
    warm_up()
    gc.freeze()  # the libraries' objects never go, and walking them would stall a request now and then


@functools.cache
def _deployed() -> Flask:
    try:
        return create_app(Config.from_environment()).server
    except InputError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        raise SystemExit(APP_FAILED_TO_LOAD) from None


def __getattr__(name: str) -> Flask:
    """`server` is built when gunicorn asks for it, so that importing this module touches no folder."""
    if name != "server":
        raise AttributeError(name)
    return _deployed()
