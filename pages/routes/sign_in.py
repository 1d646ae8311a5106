"""Signing in, with a local account or through OpenID Connect, and out."""

from typing import Any

from authlib.integrations.base_client import OAuthError
from authlib.integrations.flask_client import OAuth
from flask import Blueprint, Flask, abort, redirect, render_template, request, session, url_for
from joserfc.errors import JoseError
from requests import RequestException

from components.i18n import _, say, style
from models.core.messages import InputError
from pages.routes.gate import csrf_token
from services.storage.site import Site
from services.workspaces import accounts


def blueprint(server: Flask, site: Site) -> Blueprint:
    config, routes = site.config, Blueprint("sign_in", __name__, template_folder=".")
    client = None
    if config.oidc_issuer:
        client = OAuth(server).register(
            "provider",
            client_id=config.oidc_client_id,
            client_secret=config.oidc_client_secret,
            server_metadata_url=f"{config.oidc_issuer}/.well-known/openid-configuration",
            client_kwargs={"scope": "openid profile email", "code_challenge_method": "S256", "default_timeout": 10},
        )

    def page(error: str = "", status: int = 200) -> tuple[str, int]:
        texts = {
            "title": _("Sign in"),
            "user": _("User name"),
            "password": _("Password"),
            "provider": _("Use my institution's account"),
        }
        values = {
            "language": style().language,
            "prefix": config.path_prefix,
            "csrf": csrf_token(),
            "has_provider": bool(client),
        }
        return render_template("sign_in.html", texts=texts, error=error, **values), status

    def entered(token: str) -> Any:
        session.clear()  # a new CSRF token goes with the new session
        session["token"] = token
        csrf_token()
        return redirect(config.path_prefix)

    def unanswered() -> tuple[str, int]:
        return page(_("The identity provider did not confirm the sign-in. Try again, or ask the administrator."), 401)

    @routes.get("/sign-in")
    def form() -> Any:
        return page()

    @routes.post("/sign-in")
    def submit() -> Any:
        try:
            return entered(
                accounts.sign_in(
                    site, request.form.get("user", ""), request.form.get("password", ""), request.remote_addr or ""
                )
            )
        except InputError as error:
            return page(say(error.message), 429 if isinstance(error, accounts.Throttled) else 401)

    @routes.get("/sign-in/provider")
    def provider() -> Any:
        try:
            return client.authorize_redirect(url_for("sign_in.callback", _external=True)) if client else abort(404)
        except RequestException:
            return unanswered()

    @routes.get("/sign-in/callback")
    def callback() -> Any:
        try:
            claims = client.authorize_access_token()["userinfo"] if client else abort(404)
            return entered(accounts.sign_in_by_provider(site, config.oidc_issuer, claims, request.remote_addr or ""))
        except (OAuthError, JoseError, RequestException, KeyError):
            return unanswered()
        except InputError as error:
            return page(say(error.message), 401)

    @routes.post("/sign-out")
    def sign_out() -> Any:
        accounts.sign_out(site, session.pop("token", ""))
        return "", 204

    return routes
