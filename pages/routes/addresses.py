"""Where a request came from, and which address the browser has for Cartera, when a proxy stands between them."""

import ipaddress
import re
from contextlib import suppress
from urllib.parse import urlsplit

from flask import request

from services.storage.config import Config


def address() -> str:
    """The sender's IP address. Some proxies add its port, which changes with each connection, and any text may be
    passed on in its place."""
    sent = (request.remote_addr or "").strip()
    for text in (sent, re.sub(r":\d+$", "", sent)):
        with suppress(ValueError):
            found = ipaddress.ip_address(text.strip("[]").partition("%")[0])
            return str(getattr(found, "ipv4_mapped", None) or found)
    return "unknown"


def _without_port(host: str) -> str:
    return re.sub(r":\d+$", "", host)


def _with_forwarded_port(host: str, config: Config) -> str:
    ports = request.headers.get("X-Forwarded-Port", "").split(",")[-max(config.proxies, 1) :]
    port, is_trusted = ports[0].strip(), config.proxies or config.allow_proxy_without_sign_in
    is_missing = host == _without_port(host) and port not in ("80", "443")
    return f"{host}:{port}" if is_trusted and is_missing and re.fullmatch(r"[0-9]{1,5}", port) else host


def is_own(host: str, config: Config) -> bool:
    """Whether the page that sent this request, whose host and port these are, is one of Cartera's.

    nginx's usual X-Forwarded-Host has no port. Another port of that host may be another site, so the port counts
    only if the proxy states it too, or the browser vouches for it in Sec-Fetch-Site, which no page can set.
    """
    stated = [request.host]
    if not config.sign_in and config.allow_proxy_without_sign_in:
        stated += request.headers.getlist("X-Forwarded-Host")
    browser_says = request.headers.get("Sec-Fetch-Site")
    if not host or browser_says in ("same-site", "cross-site"):
        return False
    if host in stated:
        return True
    host_header = request.environ.get("werkzeug.proxy_fix.orig", {}).get("HTTP_HOST")
    name = _without_port(host)
    return name in stated and (
        browser_says == "same-origin" or host in (host_header, _with_forwarded_port(name, config))
    )


def public_root(config: Config) -> str:
    """Cartera's scheme, host and port as the browser has them, such as https://risk.bank.example:8443."""
    with suppress(ValueError):
        if is_own(last_page := urlsplit(request.referrer or "").netloc, config):
            return f"{request.scheme}://{last_page}"
    return f"{request.scheme}://{_with_forwarded_port(request.host, config)}"
