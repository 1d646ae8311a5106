"""Tie an account to another identity at the OpenID provider, so that its owner finds their workspaces again.

Only the administrator does this. Two providers may give one subject to two people, so Cartera never infers it.
"""

from typing import Any

from sqlalchemy import Row, UpdateBase, select, union

from models.core.messages import InputError
from services.storage.catalogue import datasets, deleted, documents, members, sessions, settings, users, workspaces
from services.storage.site import Site
from services.workspaces.accounts import everyone, require_user


def issuer_of(account: Row[Any]) -> str:
    """The provider's address that the account is tied to; empty for a local account."""
    return str(account.subject or "").partition(" ")[0]


def other_issuers(site: Site) -> list[str]:
    """The addresses, other than the one that is set, to which accounts in use are still tied."""
    tied = {issuer_of(account) for account in everyone(site) if not account.disabled}
    return sorted(tied - {"", site.config.oidc_issuer})


def to_account(site: Site, name: str, newer: str) -> None:
    """Whoever signs in as `newer` is `name` from now on. `newer` is removed, and `name` gets what it had."""
    require_user(site, name)
    require_user(site, newer)
    accounts = {account.name: account for account in everyone(site)}
    if name == newer or not accounts[newer].subject:
        raise InputError(
            "--from-account must name another account, which the identity provider made. Have the user sign in once, "
            "and look for the new name in: cartera user list"
        )
    _relink(site, accounts[name], accounts[newer].subject, accounts[newer])


def from_issuer(site: Site, earlier: str) -> list[str]:
    """The names of the accounts that were tied to the provider's earlier address, and are now tied to the one that is
    set. An account that one of their users has made at the new address meanwhile is joined to theirs."""
    earlier, issuer, accounts = earlier.rstrip("/"), site.config.oidc_issuer, everyone(site)
    if issuer in ("", earlier):
        raise InputError("Set CARTERA_OIDC_ISSUER to the provider's new address, and give --from-issuer the old one.")
    moving = [account for account in accounts if account.subject and issuer_of(account) == earlier]
    if not moving:
        raise InputError(
            "No account is tied to '{address}'. The addresses that accounts have are: {known}.",
            address=earlier,
            known=", ".join(sorted({issuer_of(account) for account in accounts} - {""})) or "–",
        )
    by_subject = {account.subject: account for account in accounts}
    for account in moving:
        subject = issuer + account.subject.removeprefix(earlier)
        _relink(site, account, subject, by_subject.get(subject))
    return [account.name for account in moving]


def _relink(site: Site, account: Row[Any], subject: str, newer: Row[Any] | None) -> None:
    """In one transaction. A local account loses its password, which would get round the provider's second factor."""
    changes: dict[str, Any] = {"subject": subject, "disabled": account.disabled or bool(newer and newer.disabled)}
    if not account.subject:
        changes["password"] = None
    site.write(
        *(_joining(site, account.name, newer.name) if newer else []),
        sessions.delete().filter_by(user=account.name),
        users.update().filter_by(name=account.name).values(changes),
    )
    site.record(account.name, "account_relinked", detail=newer.name if newer else "")


def _joining(site: Site, name: str, newer: str) -> list[UpdateBase]:
    """The statements that give `name` the workspaces of `newer`, and remove that account. The empty workspace of a
    first sign-in is dropped. Where both are members, the stronger role stays."""
    in_use = union(*(select(table.c.workspace) for table in (datasets, documents, deleted, members)))
    owned = select(workspaces.c.id).filter_by(owner=name)
    edited = [row.workspace for row in site.rows(select(members).filter_by(user=newer, role="editor"))]
    return [
        workspaces.delete().filter_by(owner=newer).where(workspaces.c.id.not_in(in_use)),
        workspaces.update().filter_by(owner=newer).values(owner=name),
        deleted.update().filter_by(user=newer).values(user=name),
        members.delete().filter_by(user=name).where(members.c.workspace.in_(edited)),
        members.delete()
        .filter_by(user=newer)
        .where(members.c.workspace.in_(select(members.c.workspace).filter_by(user=name))),
        members.update().filter_by(user=newer).values(user=name),
        members.delete().filter_by(user=name).where(members.c.workspace.in_(owned)),
        settings.delete()
        .filter_by(user=newer)
        .where(settings.c.workspace.in_(select(settings.c.workspace).filter_by(user=name))),
        settings.update().filter_by(user=newer).values(user=name),
        sessions.delete().filter_by(user=newer),
        users.delete().filter_by(name=newer),
    ]
