"""The server's settings, from the environment. docs/deployment.md lists them."""

import math
import os
import re
import ssl
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from models.core.messages import InputError


@dataclass(frozen=True)
class Config:
    data_dir: Path
    sign_in: bool = True  # only `cartera serve` on a loopback address turns it off
    database_url: str = ""
    broker_url: str = ""
    path_prefix: str = "/"
    proxies: int = 0
    allow_proxy_without_sign_in: bool = False
    secure_cookies: bool = True
    session_hours: float = 8
    idle_minutes: int = 30
    quota_gb: float = 20  # of uploads in the workspaces that one user owns
    min_debtors: int = 5  # behind each figure that a viewer sees of loan-level data
    oidc_issuer: str = ""
    oidc_client_id: str = ""
    oidc_client_secret: str = ""
    oidc_ca_file: str = ""  # the institution's own certificate authority

    @classmethod
    def from_environment(cls, data_dir: Path | None = None, sign_in: bool = True) -> "Config":
        return cls(
            data_dir=(data_dir or Path(_text("DATA_DIR") or user_data_path("cartera", appauthor=False))).resolve(),
            sign_in=sign_in,
            database_url=_text("DATABASE_URL"),
            broker_url=_broker_url(),
            path_prefix=_path_prefix(),
            proxies=_count("PROXIES", cls.proxies),
            allow_proxy_without_sign_in=_switch("ALLOW_PROXY_WITHOUT_SIGN_IN", cls.allow_proxy_without_sign_in),
            secure_cookies=_text("SECURE_COOKIES") != "0",  # anything else, even "false", leaves them secure
            session_hours=_number("SESSION_HOURS", cls.session_hours),
            idle_minutes=_count("IDLE_MINUTES", cls.idle_minutes, least=5),  # activity is noted once a minute
            quota_gb=_number("QUOTA_GB", cls.quota_gb, zero=True),
            min_debtors=_count("MIN_DEBTORS", cls.min_debtors, least=1),
            oidc_issuer=_oidc_issuer(),
            oidc_client_id=_text("OIDC_CLIENT_ID"),
            oidc_client_secret=_text("OIDC_CLIENT_SECRET"),
            oidc_ca_file=_oidc_ca_file(),
        )


def _text(name: str) -> str:
    return os.environ.get(f"CARTERA_{name}", "")


def _number(name: str, default: float, zero: bool = False) -> float:
    try:
        value = float(_text(name) or default)
    except ValueError:
        value = math.nan
    if not (value > 0 or (zero and value == 0)):  # "inf" is no limit
        raise InputError(
            "CARTERA_{name} is '{value}'. Set it to a positive number with a point for decimals, such as 8 or 0.5.",
            name=name,
            value=_text(name),
        )
    return value


def _count(name: str, default: int, least: int = 0) -> int:
    text = _text(name).strip() or str(default)
    if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) < least:
        raise InputError(
            "CARTERA_{name} is '{value}'. Set it to a whole number, {least} or more.",
            name=name,
            value=text,
            least=least,
        )
    return int(text)


def _switch(name: str, default: bool) -> bool:
    text = _text(name).strip()
    if text.lower() not in ("", "0", "1", "true", "yes", "on"):
        raise InputError("CARTERA_{name} is '{value}'. Set it to 1 for yes or 0 for no.", name=name, value=text)
    return text != "0" if text else default


def _path_prefix() -> str:
    text = _text("PATH_PREFIX")
    parts = [part for part in text.split("/") if part]
    if any(not re.fullmatch(r"[\w.~@+=-]+", part) or part in (".", "..") for part in parts):
        raise InputError("CARTERA_PATH_PREFIX is '{value}'. Set it to a plain path, such as /risk/cartera.", value=text)
    return "/".join(["", *parts, ""])


def _broker_url() -> str:
    """The message does not quote it, since it may hold a password."""
    if not (url := _text("BROKER_URL")):
        return ""
    from kombu import Connection  # here, so that the commands without a broker do not wait for it

    try:
        usable = "://" in url and Connection(url).get_transport_cls()
    except (KeyError, ValueError, ImportError, AttributeError):
        usable = False
    if not usable:
        raise InputError(
            "CARTERA_BROKER_URL is not an address that Cartera can use. Write it like {example}.",
            example="redis://host:6379/0",
        )
    return url


def _oidc_issuer() -> str:
    issuer = _text("OIDC_ISSUER").rstrip("/")
    if issuer and not (re.fullmatch(r"https?://\S+", issuer) and _text("OIDC_CLIENT_ID")):
        raise InputError(
            "CARTERA_OIDC_ISSUER must be the provider's address, with its https://, and CARTERA_OIDC_CLIENT_ID must "
            "be set too. Correct them, or unset the first."
        )
    return issuer


def _oidc_ca_file() -> str:
    if file := _text("OIDC_CA_FILE"):
        trusted_authorities(file)
    return file


def trusted_authorities(file: str) -> ssl.SSLContext:
    """The system's certificate authorities, and those in this file: PEM text, or one certificate in binary DER."""
    context = ssl.create_default_context()
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the issuing authority will do, without its root
    try:
        if file and b"-----BEGIN" in (content := Path(file).read_bytes()):
            context.load_verify_locations(cafile=file)
        elif file:
            context.load_verify_locations(cadata=content)
    except (OSError, ValueError):
        raise InputError(
            "CARTERA_OIDC_CA_FILE is '{value}', which cannot be read or holds no certificate. Set it to the file of "
            "your certificate authority, in PEM or DER form.",
            value=file,
        ) from None
    return context
