"""Signing in, with a local account or through OpenID Connect, and out; and changing one's password."""

from typing import Any

from authlib.integrations.base_client import OAuthError
from authlib.integrations.flask_client import OAuth
from flask import Blueprint, Flask, abort, g, redirect, render_template, request, session, url_for
from joserfc.errors import JoseError
from requests import RequestException

from components.i18n import _, say, style
from models.core.messages import InputError
from pages.routes.gate import address, csrf_token
from services.storage.site import Site
from services.workspaces import accounts, passwords, refusals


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

    def render(template: str, **values: Any) -> str:
        frame = {"language": style().language, "prefix": config.path_prefix, "csrf": csrf_token()}
        return render_template(template, **frame, **values)

    def page(error: str = "", status: int = 200) -> tuple[str, int]:
        texts = {
            "title": _("Sign in"),
            "user": _("User name"),
            "password": _("Password"),
            "provider": _("Use my institution's account"),
        }
        return render("sign_in.html", texts=texts, error=error, has_provider=bool(client)), status

    def password_page(error: str = "", remark: str = "") -> str:
        """A remark takes the place of the form."""
        texts = {
            "title": _("Change password"),
            "current": _("Current password"),
            "new": _("New password"),
            "again": _("New password, again"),
            "advice": _("At least {count} characters. Several unrelated words work well.", count=passwords.SHORTEST),
            "back": _("Back to Cartera"),
        }
        return render("password.html", texts=texts, error=error, remark=remark, user=g.user)

    def entered(token: str, path: str = "") -> Any:
        accounts.sign_out(site, session.get("token", ""))  # any session that this browser had
        wanted = session.get("wanted")
        session.clear()  # a new CSRF token goes with the new session
        session["token"] = token
        csrf_token()
        return redirect(wanted if wanted and not path else config.path_prefix + path)

    def unanswered() -> tuple[str, int]:
        refusals.record(site, "", "sign_in_failed", detail=f"provider {address()}")
        return page(_("The identity provider did not confirm the sign-in. Try again, or ask the administrator."), 401)

    @routes.get("/sign-in")
    def form() -> Any:
        return page()

    @routes.post("/sign-in")
    def submit() -> Any:
        try:
            return entered(
                accounts.sign_in(site, request.form.get("user", ""), request.form.get("password", ""), address())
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
            return entered(accounts.sign_in_by_provider(site, config.oidc_issuer, claims, address()))
        except (OAuthError, JoseError, RequestException, KeyError):
            return unanswered()
        except InputError as error:
            return page(say(error.message), 401)

    @routes.get("/password")
    def password_form() -> Any:
        if not accounts.has_password(site, g.user):
            return password_page(
                remark=_(
                    "Your user name is {name}. You sign in with your institution's account, so change its "
                    "password there.",
                    name=g.user,
                )
            )
        if session.pop("password_changed", False):
            return password_page(remark=_("Your password has been changed, and your other sessions have ended."))
        return password_page()

    @routes.post("/password")
    def change_password() -> Any:
        current, new, again = (request.form.get(name, "") for name in ("current", "new", "again"))
        if new != again:
            return password_page(_("The two passwords differ. Try again.")), 400
        try:
            response = entered(accounts.change_own_password(site, g.user, current, new, address()), "password")
        except InputError as error:
            return password_page(say(error.message)), 429 if isinstance(error, accounts.Throttled) else 400
        session["password_changed"] = True
        return response

    @routes.post("/sign-out")
    def sign_out() -> Any:
        accounts.sign_out(site, session.pop("token", ""))
        return "", 204

    return routes
