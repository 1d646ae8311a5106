"""Accounts, passwords and sessions."""

import hashlib
import ipaddress
import re
import secrets
import time
from contextlib import suppress
from typing import Any

from sqlalchemy import Row, func, select
from sqlalchemy.exc import DBAPIError, IntegrityError

from models.core.messages import InputError
from services.storage.catalogue import activity, attempts, sessions, users
from services.storage.files import digest
from services.storage.site import Site, new_id
from services.workspaces import passwords, refusals
from services.workspaces.workspace import LOCAL

NAME = re.compile(r"[a-z0-9][a-z0-9._@-]{0,79}")
WINDOW = 15 * 60  # seconds
MOST_FAILURES = {"user": 5, "address": 50}
NOTE_USE_EVERY = 60  # seconds


class Throttled(InputError):
    pass


def require_valid_name(name: str) -> None:
    if name == LOCAL or not NAME.fullmatch(name):
        raise InputError("A user name is made of lower-case letters, digits and . _ @ -, and cannot be 'local'.")


def add(site: Site, name: str, password: str) -> None:
    require_valid_name(name)
    try:
        site.write(users.insert().values(name=name, password=passwords.hashed(password, name)))
    except IntegrityError:
        raise InputError("The user '{name}' exists already. Choose another name.", name=name) from None
    site.record(name, "account_added")


def change(site: Site, name: str, password: str | None = None, disabled: bool | None = None) -> None:
    """Either change ends the user's sessions, and lifts their throttle."""
    values: dict[str, Any] = (
        {"disabled": disabled} if password is None else {"password": passwords.hashed(password, name)}
    )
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


def has_password(site: Site, name: str) -> bool:
    return any(row.password for row in site.rows(select(users.c.password).filter_by(name=name)))


def _network(address: str) -> str:
    """What the limit on an address counts. One IPv6 machine can take any address of its /64 network."""
    return str(ipaddress.ip_network((address, 64), strict=False)) if ":" in address else address


def _why_refused(user: Row[Any] | None) -> str:
    if user is None:
        return "no account has that name."
    if user.disabled:
        return f"the account '{user.name}' is disabled."
    if not user.password:
        return f"the account '{user.name}' has no password, and signs in through the provider."
    return f"wrong password for '{user.name}'."


def _is_password(site: Site, name: str, password: str, address: str, failure: str) -> bool:
    """The attempt is counted before it is checked, so that parallel guesses are throttled too. `failure` is what the
    audit log calls a wrong one."""
    now, what = time.time(), "Sign-in" if failure == "sign_in_failed" else "A change of password"
    user = site.row(select(users).filter_by(name=name)) if name.isprintable() else None
    known = user.name if user else ""  # an unknown name may be a mistyped password, so it is not logged
    keys = {"user": digest("user", name), "address": digest("address", _network(address))}
    mine = {key: new_id() for key in keys.values()}
    site.write(
        attempts.delete().where(attempts.c.at < now - WINDOW),
        *(attempts.insert().values(id=identity, key=key, at=now) for key, identity in mine.items()),
    )
    uncount = attempts.delete().where(attempts.c.id.in_(mine.values()))
    left = {
        kind: MOST_FAILURES[kind] - site.rows(select(func.count()).where(attempts.c.key == key))[0][0]
        for kind, key in keys.items()
    }
    if min(left.values()) < 0:
        site.write(uncount)
        blocked = f"the name '{known or '?'}'" if left["user"] < 0 else "this address"
        refusals.log_failed_sign_in(address, f"{blocked} is blocked, after too many wrong passwords.", what)
        raise Throttled("Too many failed attempts. Wait 15 minutes, or ask the administrator to reset the password.")
    if passwords.matches(user.password if user else None, password) and user and not user.disabled:
        site.write(uncount, attempts.delete().filter_by(key=keys["user"]))
        return True
    refusals.log_failed_sign_in(address, _why_refused(user), what)
    refusals.record(site, known, failure, detail=address, quiet=0)
    if left["user"] <= 0:
        refusals.record(site, known, "locked_out", detail=f"name, from {address}")
    if left["address"] <= 0:
        refusals.record(site, "", "locked_out", detail=f"address {address}")
    return False


def sign_in(site: Site, name: str, password: str, address: str) -> str:
    """A session token."""
    name = name.strip().lower()
    if not _is_password(site, name, password, address, "sign_in_failed"):
        raise InputError("The user name or the password is wrong.")
    return _open_session(site, name, address)


def change_own_password(site: Site, name: str, current: str, new: str, address: str) -> str:
    """Every session of the user ends. The token of a new one is returned."""
    if not _is_password(site, name, current, address, "password_change_failed"):
        raise InputError("The current password is wrong. Type it again.")
    if new == current:
        raise InputError("The new password is the same as the current one. Choose another.")
    change(site, name, password=new)
    return _open_session(site, name, address)


def _names_for(subject: str, claims: dict[str, Any]) -> list[str]:
    """Owners share by name, and at many providers people choose their own `preferred_username`. So a name is an
    address that the provider has verified, or else it ends in a tag of the subject, which nobody chooses."""
    email = str(claims.get("email") or "")
    wanted = str(claims.get("preferred_username") or email).partition("@")[0]
    tagged = f"{re.sub(r'[^a-z0-9._-]', '-', wanted.lower())[:60] or 'user'}-{digest(subject)[:8]}"
    verified = claims.get("email_verified") in (True, "true") and "@" in email and email.isascii()
    return [email.lower(), tagged] if verified and NAME.fullmatch(email.lower()) else [tagged]


def sign_in_by_provider(site: Site, issuer: str, claims: dict[str, Any], address: str) -> str:
    """The provider's subject identifies the user. A name that is taken never opens the account that has it."""
    subject = f"{issuer} {claims['sub']}"
    account = select(users).filter_by(subject=subject)
    for name in _names_for(subject, claims):
        if not site.row(account):
            with suppress(IntegrityError):  # the name is taken
                site.write(users.insert().values(name=name, subject=subject))
                site.record(name, "account_added")
    user = site.row(account)
    if user is None or user.disabled:
        refusals.log_failed_sign_in(address, _why_refused(user) if user else "a new account's names are all taken.")
        refusals.record(site, user.name if user else "", "sign_in_failed", detail=address)
        raise InputError("This account is disabled. Ask the administrator.")
    return _open_session(site, user.name, address)


def _stored(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _open_session(site: Site, name: str, address: str) -> str:
    token, now = secrets.token_urlsafe(32), time.time()
    expires = now + 3600 * site.config.session_hours
    site.write(
        sessions.delete().where(sessions.c.expires < now),
        activity.delete().where(activity.c.token.not_in(select(sessions.c.token))),
        sessions.insert().values(token=_stored(token), user=name, expires=expires),
        activity.insert().values(token=_stored(token), seen=now),
    )
    site.record(name, "sign_in", detail=address)
    return token


def session_of(site: Site, token: str) -> Row[Any] | None:
    """Nothing, if the session has ended, run out its hours or been left idle."""
    now = time.time()
    return site.row(
        select(sessions, activity.c.seen)
        .join(activity, activity.c.token == sessions.c.token)
        .where(sessions.c.token == _stored(token), sessions.c.expires > now)
        .where(activity.c.seen > now - 60 * site.config.idle_minutes)
    )


def note_use(site: Site, session: Row[Any]) -> None:
    if (now := time.time()) - session.seen >= NOTE_USE_EVERY:
        with suppress(DBAPIError):  # as on a full disk, where the user must still be able to read and delete
            site.write(activity.update().filter_by(token=session.token).values(seen=now))


def choose_workspace(site: Site, token: str, workspace: str) -> None:
    site.write(sessions.update().filter_by(token=_stored(token)).values(workspace=workspace))


def sign_out(site: Site, token: str) -> None:
    if session := session_of(site, token):
        site.write(sessions.delete().filter_by(token=_stored(token)))
        site.record(session.user, "sign_out")
