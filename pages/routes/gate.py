"""Every request passes here. Routes are closed unless OPEN names them or they serve assets/."""

import hmac
import secrets
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from flask import Flask, Response, g, jsonify, redirect, request, session, url_for
from werkzeug.exceptions import HTTPException

from components.i18n import Style, _, say, use
from models.core.messages import InputError
from services.operations.serving import is_loopback
from services.storage.failures import explain
from services.storage.site import Site
from services.workspaces import accounts, workspace

CSRF_COOKIE, CSRF_HEADER = "cartera_csrf", "X-CSRFToken"
OPEN = {"sign_in.form", "sign_in.submit", "sign_in.provider", "sign_in.callback", "health"}
MOST_BYTES = 16 * 2**20  # of any request but an upload
MOST_AT_ONCE = 4  # requests of one user that one process works on
QUEUE_SECONDS = 5
POLICY = (
    "default-src 'self'; script-src 'self' {scripts}; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def refusal(text: str, status: int) -> Response:
    response = jsonify(error=text)
    response.status_code = status
    return response


def install(server: Flask, site: Site, script_hashes: Callable[[], list[str]]) -> None:
    config = site.config
    turns: dict[str, threading.Semaphore] = defaultdict(lambda: threading.Semaphore(MOST_AT_ONCE))

    @server.before_request
    def admit() -> Any:
        use(Style.of(request.cookies.get("cartera_language"), list(request.accept_languages.values())))
        if not config.sign_in and not is_loopback(urlsplit(f"//{request.host}").hostname or ""):
            return refusal(
                _("This server answers only to localhost. To reach it by another name, start it with --sign-in."), 403
            )
        if "Origin" in request.headers and urlsplit(request.headers["Origin"]).netloc != request.host:
            return refusal(_("The request came from another site, so it was refused."), 403)
        if request.endpoint != "files.upload":
            request.max_content_length = MOST_BYTES
        if request.endpoint not in OPEN and not str(request.endpoint).endswith("dash_assets.static"):
            found = accounts.session_of(site, session.get("token", "")) if config.sign_in else None
            if config.sign_in and not found:
                is_page = request.method == "GET" and "text/html" in request.headers.get("Accept", "")
                return (
                    redirect(url_for("sign_in.form"))
                    if is_page
                    else refusal(_("Your session has ended. Sign in again."), 401)
                )
            g.site = site
            g.user = found.user if found else workspace.LOCAL
            g.last_workspace = found.workspace if found else None
        if config.sign_in and request.method not in ("GET", "HEAD", "OPTIONS"):
            sent = request.headers.get(CSRF_HEADER) or (
                request.form.get("csrf") if request.endpoint == "sign_in.submit" else ""
            )
            if not sent or not hmac.compare_digest(sent.encode(), session.get("csrf", "").encode()):
                return refusal(
                    _("The page is out of date, or its cookies were refused. Reload it; sign-in needs HTTPS."), 403
                )
            if "user" in g:
                if not turns[g.user].acquire(timeout=QUEUE_SECONDS):
                    return refusal(_("You have too many requests running. Wait for them to end."), 429)
                g.turn = turns[g.user]
        return None

    @server.teardown_request
    def release(_error: object) -> None:
        if turn := g.pop("turn", None):
            turn.release()

    @server.after_request
    def protect(response: Response) -> Response:
        policy = POLICY.format(scripts=" ".join(script_hashes()))  # Dash adds its inline scripts at the first request
        response.headers.update(
            {"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
        )
        if response.mimetype not in ("application/javascript", "text/javascript", "text/css"):
            response.headers["Cache-Control"] = "no-store"
        if config.sign_in and "user" in g and request.cookies.get(CSRF_COOKIE) != csrf_token():
            response.set_cookie(
                CSRF_COOKIE, csrf_token(), path=config.path_prefix, secure=config.secure_cookies, samesite="Lax"
            )
        return response

    @server.errorhandler(Exception)
    def failed(error: Exception) -> Any:
        if isinstance(error, HTTPException):
            return error
        return refusal(
            say(explain(error)),
            403 if isinstance(error, workspace.Forbidden) else 400 if isinstance(error, InputError) else 500,
        )


def csrf_token() -> str:
    return str(session.setdefault("csrf", secrets.token_urlsafe(24)))
