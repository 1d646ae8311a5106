"""Signing in, with a local account or through OpenID Connect, and out; and changing one's password."""

from typing import Any

from flask import Blueprint, Flask, abort, g, redirect, render_template, request, session, url_for

from components.i18n import _, say, style
from models.core.messages import InputError
from pages.routes.addresses import address, public_root
from pages.routes.gate import csrf_token
from pages.routes.provider import client_of, reason_for
from services.storage.failures import log
from services.storage.site import Site
from services.workspaces import accounts, passwords, refusals, relinking


def blueprint(server: Flask, site: Site) -> Blueprint:
    config, routes = site.config, Blueprint("sign_in", __name__, template_folder=".")
    client = client_of(server, config) if config.oidc_issuer else None
    for earlier in relinking.other_issuers(site) if client else []:
        log.warning(
            "Some accounts are tied to %s, which is not CARTERA_OIDC_ISSUER, so their users will not find their "
            "workspaces. If the same provider has only changed its address, run: cartera user relink --from-issuer %s",
            earlier,
            earlier,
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

    def unanswered(error: Exception) -> tuple[str, int]:
        refusals.log_failed_sign_in(address(), reason_for(error))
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
        if client is None:
            abort(404)
        try:
            return client.authorize_redirect(public_root(config) + url_for("sign_in.callback"))
        except Exception as error:  # a provider can answer anything
            return unanswered(error)

    @routes.get("/sign-in/callback")
    def callback() -> Any:
        if client is None:
            abort(404)
        try:
            claims = client.authorize_access_token()["userinfo"]
        except Exception as error:
            return unanswered(error)
        try:
            return entered(accounts.sign_in_by_provider(site, config.oidc_issuer, claims, address()))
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
