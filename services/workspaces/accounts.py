"""Accounts, passwords and sessions."""

import functools
import hashlib
import re
import secrets
import time
from typing import Any

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import Row, func, select
from sqlalchemy.exc import IntegrityError

from models.core.messages import InputError
from services.storage.catalogue import attempts, sessions, users
from services.storage.files import digest
from services.storage.site import Site, new_id
from services.workspaces.workspace import LOCAL

SHORTEST_PASSWORD = 12
WINDOW = 15 * 60  # seconds
MOST_FAILURES = {"user": 5, "address": 50}

_hasher = PasswordHasher()


class Throttled(InputError):
    pass


def _hashed(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise InputError("A password needs at least {count} characters. Choose a longer one.", count=SHORTEST_PASSWORD)
    return _hasher.hash(password)


def add(site: Site, name: str, password: str) -> None:
    if name == LOCAL or not re.fullmatch(r"[a-z0-9][a-z0-9._@-]{0,79}", name):
        raise InputError("A user name is made of lower-case letters, digits and . _ @ -, and cannot be 'local'.")
    try:
        site.write(users.insert().values(name=name, password=_hashed(password)))
    except IntegrityError:
        raise InputError("The user '{name}' exists already. Choose another name.", name=name) from None
    site.record(name, "account_added")


def change(site: Site, name: str, password: str | None = None, disabled: bool | None = None) -> None:
    """Either change ends the user's sessions, and lifts their throttle."""
    values: dict[str, Any] = {"disabled": disabled} if password is None else {"password": _hashed(password)}
    require_user(site, name)
    site.write(
        sessions.delete().filter_by(user=name),
        attempts.delete().filter_by(key=digest("user", name)),
        users.update().filter_by(name=name).values(values),
    )
    site.record(name, "password_changed" if password else "account_disabled" if disabled else "account_enabled")


def require_user(site: Site, name: str) -> None:
    if not site.row(select(users.c.name).filter_by(name=name)):
        raise InputError("There is no user '{name}'. Add them with: cartera user add", name=name)


def everyone(site: Site) -> list[Row[Any]]:
    return site.rows(select(users.c.name, users.c.subject, users.c.disabled).order_by(users.c.name))


@functools.cache
def _decoy() -> str:
    """Checked for unknown users, so that their answer takes as long."""
    return _hasher.hash(secrets.token_hex())


def sign_in(site: Site, name: str, password: str, address: str) -> str:
    """A session token. The attempt is counted before it is checked, so that parallel guesses are throttled too."""
    name, now = name.strip().lower(), time.time()
    keys = {digest("user", name): MOST_FAILURES["user"], digest("address", address): MOST_FAILURES["address"]}
    mine = {key: new_id() for key in keys}
    site.write(
        attempts.delete().where(attempts.c.at < now - WINDOW),
        *(attempts.insert().values(id=mine[key], key=key, at=now) for key in keys),
    )
    uncount = attempts.delete().where(attempts.c.id.in_(mine.values()))
    if any(site.rows(select(func.count()).where(attempts.c.key == key))[0][0] > most for key, most in keys.items()):
        site.write(uncount)
        raise Throttled("Too many failed attempts. Wait 15 minutes, or ask the administrator to reset the password.")
    user = site.row(select(users).filter_by(name=name)) if name.isprintable() else None
    try:
        matches: bool = _hasher.verify(user.password if user and user.password else _decoy(), password)
    except VerificationError:
        matches = False
    if not (matches and user and not user.disabled):
        site.record(
            user.name if user else "", "sign_in_failed", detail=address
        )  # an unknown name may be a mistyped password
        raise InputError("The user name or the password is wrong.")
    site.write(uncount, attempts.delete().filter_by(key=digest("user", name)))
    return _open_session(site, name, address)


def sign_in_by_provider(site: Site, issuer: str, claims: dict[str, Any], address: str) -> str:
    """The provider's subject identifies the user. A name that is taken never opens the account that has it."""
    subject = f"{issuer} {claims['sub']}"
    wanted = re.sub(
        r"[^a-z0-9._@-]", "-", str(claims.get("preferred_username") or claims.get("email") or "user").lower()
    )[:60]
    for name in (wanted, f"{wanted}-{digest(subject)[:8]}"):
        if name != LOCAL and not site.row(
            select(users.c.name).where((users.c.subject == subject) | (users.c.name == name))
        ):
            site.write(users.insert().values(name=name, subject=subject))
    user = site.row(select(users).filter_by(subject=subject))
    if user is None or user.disabled:
        raise InputError("This account is disabled. Ask the administrator.")
    return _open_session(site, user.name, address)


def _stored(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _open_session(site: Site, name: str, address: str) -> str:
    token, now = secrets.token_urlsafe(32), time.time()
    expires = now + 3600 * site.config.session_hours
    site.write(
        sessions.delete().where(sessions.c.expires < now),
        sessions.insert().values(token=_stored(token), user=name, expires=expires),
    )
    site.record(name, "sign_in", detail=address)
    return token


def session_of(site: Site, token: str) -> Row[Any] | None:
    return site.row(select(sessions).filter_by(token=_stored(token)).where(sessions.c.expires > time.time()))


def choose_workspace(site: Site, token: str, workspace: str) -> None:
    site.write(sessions.update().filter_by(token=_stored(token)).values(workspace=workspace))


def sign_out(site: Site, token: str) -> None:
    if session := session_of(site, token):
        site.write(sessions.delete().filter_by(token=_stored(token)))
        site.record(session.user, "sign_out")
