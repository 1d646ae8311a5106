"""The link to the OpenID provider: whose certificates it trusts, and why it failed."""

import re
import ssl
from typing import Any
from urllib.parse import urlsplit

import requests
from authlib.integrations.base_client import OAuthError
from authlib.integrations.flask_client import FlaskOAuth2App, OAuth
from authlib.integrations.requests_client import OAuth2Session
from flask import Flask
from joserfc.errors import JoseError
from requests.adapters import HTTPAdapter

from models.core.messages import InputError
from services.storage.config import Config, trusted_authorities

CHECK_CLIENT = "Check CARTERA_OIDC_CLIENT_ID and CARTERA_OIDC_CLIENT_SECRET."
CHECK_CLOCK = "Check this server's clock."
ADVICE = {  # by the error's code, or by the claim of the ID token that was refused
    "invalid_client": CHECK_CLIENT,
    "unauthorized_client": CHECK_CLIENT,
    "invalid_grant": "Check the clocks, and that the provider has <address>/sign-in/callback as the redirect address.",
    "invalid_scope": "Allow Cartera the scopes openid, profile and email.",
    "access_denied": "The user declined, or the provider does not admit them to Cartera.",
    "mismatching_state": "The browser did not bring back its cookie, or the page was old. Sign-in needs HTTPS.",
    "exp": CHECK_CLOCK,
    "iat": CHECK_CLOCK,
    "nbf": CHECK_CLOCK,
    "iss": "Check CARTERA_OIDC_ISSUER.",
    "aud": "Check CARTERA_OIDC_CLIENT_ID.",
}


def client_of(server: Flask, config: Config) -> Any:
    """Authlib's client. It trusts the system's authorities and the institution's, beside those of `requests`."""

    class Adapter(HTTPAdapter):
        def build_connection_pool_key_attributes(self, *request: Any, **options: Any) -> Any:
            host, pool = super().build_connection_pool_key_attributes(*request, **options)
            return host, {**pool, "ssl_context": trusted_authorities(config.oidc_ca_file)}

    class Session(OAuth2Session):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            self.mount("https://", Adapter())

    class Client(FlaskOAuth2App):
        client_cls = Session

    return OAuth(server).register(
        "provider",
        client_cls=Client,
        client_id=config.oidc_client_id,
        client_secret=config.oidc_client_secret,
        server_metadata_url=f"{config.oidc_issuer}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid profile email", "code_challenge_method": "S256", "default_timeout": 10},
    )


def reason_for(error: Exception) -> str:
    """Why a sign-in failed, for the server's log. No error's own text is quoted, since it may hold a code or token."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, requests.RequestException):
        return _of_connection(error)
    if isinstance(error, OAuthError):
        code = _code(error.error)
        return f"the exchange with the provider ended in '{code}'. {ADVICE.get(code, '')}".strip()
    if isinstance(error, JoseError):
        claim = _code(getattr(error, "claim", "signature"))
        return f"the ID token was refused ({_code(error.error)}: {claim}). {ADVICE.get(claim, '')}".strip()
    return (
        f"the provider's answer lacks an ID token, or is not OpenID Connect ({type(error).__name__}). "
        "Check CARTERA_OIDC_ISSUER, and that Cartera may ask for the scope openid."
    )


def _code(text: object) -> str:
    """The standard's codes are plain words. Anyone can put other text in the address."""
    return str(text) if re.fullmatch(r"[a-z_]{1,40}", str(text)) else "unknown"


def _of_connection(error: requests.RequestException) -> str:
    if isinstance(error, requests.JSONDecodeError):
        return "the provider's answer is not JSON. Check CARTERA_OIDC_ISSUER."
    asked = urlsplit(str(getattr(error.request, "url", "")))
    place = asked.netloc.rpartition("@")[2] + asked.path or "the provider"
    cause: BaseException = error
    while cause.__context__ and not isinstance(cause, ssl.SSLError):
        cause = cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return (
            f"the certificate of {place} is not trusted ({cause.verify_message}). If your institution has its own "
            "certificate authority, set CARTERA_OIDC_CA_FILE."
        )
    if error.response is not None:
        return f"{place} answered with status {error.response.status_code}. Check CARTERA_OIDC_ISSUER and the provider."
    return (
        f"{place} could not be reached ({type(error).__name__}: {type(cause).__name__}). Check CARTERA_OIDC_ISSUER, "
        "the firewall and HTTPS_PROXY."
    )
