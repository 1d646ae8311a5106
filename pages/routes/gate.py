"""Every request passes here. Routes are closed unless OPEN names them or they serve assets/."""

import hmac
import re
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
from pages.routes.addresses import address, is_own
from services.operations.serving import is_loopback
from services.storage.config import Config
from services.storage.failures import explain
from services.storage.site import Site
from services.workspaces import accounts, refusals, workspace

CSRF_COOKIE, CSRF_HEADER = "cartera_csrf", "X-CSRFToken"
OPEN = {"sign_in.form", "sign_in.submit", "sign_in.provider", "sign_in.callback", "health"}
UPLOADS = {"files.upload", "files.upload_study", "files.upload_logo", "files.upload_template"}  # each has its own limit
FORMS = {"sign_in.submit", "sign_in.change_password"}  # they send the CSRF token as a field
PROXY_HEADER = re.compile(
    r"via|.*forwarded.*|.*-(real|client|connecting|originating|remote)-?(ip|addr)|client-ip"
    r"|x-(original|proxy|envoy|arr)-.*|x-(host|scheme)|front-end-https|cdn-loop",
    re.IGNORECASE,
)
WHY_NOT_SIGNED_IN = {  # for the server's log
    "csrf": "the form was old, or the browser did not bring back its cookie. Sign-in needs HTTPS.",
    "origin": "the form's Origin is not this server's address. Behind a proxy, set CARTERA_PROXIES, and have it send "
    "X-Forwarded-Host with the port.",
}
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


def _outsider(config: Config) -> tuple[str, str] | None:
    """If the request came by a way that is closed: a word for the audit log, and a sentence for the sender."""
    if not config.sign_in:
        is_forwarded = any(PROXY_HEADER.fullmatch(name) for name, _value in request.headers)
        if is_forwarded and not config.allow_proxy_without_sign_in:
            return "proxy", _(
                "This server has no sign-in, so it refuses requests that come through a proxy. Start it with --sign-in."
            )
        if not is_loopback(urlsplit(f"//{request.host}").hostname or ""):
            return "host", _(
                "This server answers only to localhost. To reach it by another name, start it with --sign-in."
            )
    if "Origin" in request.headers and not is_own(request.headers["Origin"].partition("://")[2], config):
        return "origin", _("The request came from another site, so it was refused.")
    return None


def _is_poll() -> bool:
    """Whether the page sent this request by itself, as it does while it waits for a job or for the server."""
    if not request.path.endswith("/_dash-update-component"):
        return False
    match request.get_json(silent=True):
        case {"inputs": [{"value": {"action": {"name": "poll"}}}, *_others]}:
            return True
    return False


def install(server: Flask, site: Site, script_hashes: Callable[[], list[str]]) -> None:
    config = site.config
    turns: dict[str, threading.Semaphore] = defaultdict(lambda: threading.Semaphore(MOST_AT_ONCE))

    def forbid(reason: str, text: str) -> Response:
        found = accounts.session_of(site, session.get("token", ""))
        refusals.record(site, found.user if found else "", "refused", detail=f"{reason} {address()}")
        if request.endpoint == "sign_in.submit":
            refusals.log_failed_sign_in(address(), WHY_NOT_SIGNED_IN[reason])
        return refusal(text, 403)

    @server.before_request
    def admit() -> Any:
        use(Style.of(request.cookies.get("cartera_language"), list(request.accept_languages.values())))
        if closed := _outsider(config):
            return forbid(*closed)
        if request.endpoint not in UPLOADS:
            request.max_content_length = MOST_BYTES
        found = None
        if request.endpoint not in OPEN and not str(request.endpoint).endswith("dash_assets.static"):
            found = accounts.session_of(site, session.get("token", "")) if config.sign_in else None
            if config.sign_in and not found:
                is_page = request.method == "GET" and "text/html" in request.headers.get("Accept", "")
                if is_page and "study" in request.args and re.fullmatch(r"(/[\w-]+)*/?", request.path):
                    session["wanted"] = request.full_path[:400]  # a colleague's link, to open after signing in
                return (
                    redirect(url_for("sign_in.form"))
                    if is_page
                    else refusal(_("Your session has ended. Sign in again."), 401)
                )
            g.site = site
            g.user = found.user if found else workspace.LOCAL
            g.last_workspace = found.workspace if found else None
        if config.sign_in and request.method not in ("GET", "HEAD", "OPTIONS"):
            sent = request.headers.get(CSRF_HEADER) or (request.form.get("csrf") if request.endpoint in FORMS else "")
            if not sent or not hmac.compare_digest(sent.encode(), session.get("csrf", "").encode()):
                return forbid(
                    "csrf", _("The page is out of date, or its cookies were refused. Reload it; sign-in needs HTTPS.")
                )
            if "user" in g:
                if not turns[g.user].acquire(timeout=QUEUE_SECONDS):
                    return refusal(_("You have too many requests running. Wait for them to end."), 429)
                g.turn = turns[g.user]
        if found and not _is_poll():
            accounts.note_use(site, found)
            g.session = found
        return None

    @server.teardown_request
    def release(_error: object) -> None:
        if turn := g.pop("turn", None):
            turn.release()
        if request.endpoint in UPLOADS and "session" in g:  # it may have taken longer than a session may idle
            accounts.note_use(site, g.session)

    @server.after_request
    def protect(response: Response) -> Response:
        policy = POLICY.format(scripts=" ".join(script_hashes()))  # Dash adds its inline scripts at the first request
        response.headers.update(
            {"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
        )
        if config.sign_in and config.secure_cookies:
            # Under a prefix the host is shared, and what lies below its name is not Cartera's to decide.
            reach = "; includeSubDomains" if config.path_prefix == "/" else ""
            response.headers["Strict-Transport-Security"] = f"max-age={365 * 24 * 3600}{reach}"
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
        if isinstance(error, workspace.Forbidden):
            refusals.record(site, g.get("user", ""), "refused", detail=f"route {request.endpoint}")
        return refusal(
            say(explain(error)),
            403 if isinstance(error, workspace.Forbidden) else 400 if isinstance(error, InputError) else 500,
        )


def csrf_token() -> str:
    return str(session.setdefault("csrf", secrets.token_urlsafe(24)))
